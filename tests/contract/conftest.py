"""Each test that takes ``case`` runs on every preprocessor. Shared fixtures must not be changed."""

import warnings

import pytest

from tests.contract.registry import CASES
from tests.contract.scenes import simulated


@pytest.fixture(autouse=True)
def _no_silent_nan():
    warnings.filterwarnings("error", "divide by zero|invalid value|overflow|Mean of empty")


@pytest.fixture(scope="session", params=CASES, ids=lambda case: case.name)
def case(request):
    return request.param


@pytest.fixture(scope="session")
def scene(case):
    return simulated(case.treats)


@pytest.fixture(scope="session")
def model(case, scene):
    return case.make().fit(scene.raw)


@pytest.fixture(scope="session")
def cleaned(model, scene):
    return model.apply(scene.raw)
