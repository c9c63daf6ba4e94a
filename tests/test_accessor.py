import mne
import pytest
from numpy.testing import assert_array_equal

import mne_afop
import mne_afop.accessor
from tests.contract.scenes import simulated
from tests.toys import Toy


@pytest.mark.parametrize("kind", ["raw", "epochs"])
def test_accessor_gives_what_the_functions_do(kind):
    raw = simulated(("blink", "muscle")).raw
    inst = raw if kind == "raw" else mne.make_fixed_length_epochs(raw, 2.0, preload=True)
    expected, model = mne_afop.clean(inst), Toy().fit(inst)
    assert_array_equal(inst.afop.clean().get_data(), expected.get_data())
    assert len(expected.annotations)
    assert inst.afop.annotate() == expected.annotations
    assert_array_equal(inst.afop.apply(model).get_data(), model.apply(inst).get_data())
    assert not len(inst.annotations)
