"""The building blocks of soft projection, against plain references."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mne_afop.algorithms.soft.frames import PAD_CELLS, Frames
from mne_afop.algorithms.soft.small import inverses

from mne_afop.algorithms.soft import bursts, hum, jumps, level


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("sfreq", [64.0, 100.0, 256.41])
def test_frames_give_the_signal_back(rng, sfreq):
    frames = Frames(sfreq, 4)
    data = rng.normal(size=(3, 10 * frames.hop))
    which, out = np.arange(frames.count(data)), np.zeros_like(data)
    coefs = frames.forward(data, which)
    frames.add_back(out, which, coefs)
    inner = slice(frames.hop, -frames.hop)
    np.testing.assert_allclose(out[:, inner], data[:, inner], atol=1e-12)
    np.testing.assert_allclose(frames.lowest(data, 12), coefs[..., :12], atol=1e-5)


@settings(max_examples=20)
@given(count=st.integers(1, 40), size=st.integers(1, 60))
def test_inverses_equal_numpys(count, size):
    factors = np.random.default_rng(size).normal(size=(count, size, 2 * size + 3))
    stack = factors @ factors.swapaxes(1, 2)
    np.testing.assert_allclose(inverses(stack), np.linalg.inv(stack), atol=1e-10)


@pytest.mark.parametrize("cell", [6, 16, 64])
def test_cell_power_is_that_of_the_filtered_signal(rng, cell):
    data, taps = rng.normal(size=(2, 80 * cell)), rng.normal(size=2 * cell)
    filtered = np.array([np.correlate(row, taps)[: 78 * cell] for row in data])
    expected = (filtered.reshape(2, 78, cell)[..., :: max(cell // 16, 1)] ** 2).mean(axis=2)
    np.testing.assert_allclose(bursts.cell_power(data, taps, cell)[:, 1:-1], expected, rtol=1e-4)


def test_the_level_follows_drift_and_not_a_pop(rng):
    times = np.arange(20 * 256) / 256
    wanted = rng.normal(size=(4, len(times)))
    wanted[0] += 100 * (times > 10) * np.exp(-np.abs(times - 10) / 0.3)
    data = wanted + 5e4 + rng.normal(0, 20, (4, 1)) * times
    out = level.levelled(data, 16)
    error = np.abs(out[:, PAD_CELLS * 16 :][:, : len(times)] - wanted)
    assert error[1:].max() < 1
    assert error[0].sum() < 0.5 * wanted[0].sum()  # a high-pass filter would take all of its area


@pytest.mark.parametrize(("sfreq", "seen_at"), [(256.0, 50.07), (128.0, 50.07), (80.0, 29.93)])
def test_hum_is_found_and_set_aside_up_to_the_edges(rng, sfreq, seen_at):
    noise = rng.normal(size=(4, int(20.3 * sfreq)))
    data = noise + 50 * np.sin(2 * np.pi * 50.07 * np.arange(noise.shape[1]) / sfreq)
    lines, cells = hum.find_lines([data], sfreq)
    np.testing.assert_allclose(lines, [seen_at], atol=0.01)
    assert np.abs(hum.without_hum(data, lines, sfreq, round(cells * sfreq / 16)) - noise).max() < 2
    assert not len(hum.find_lines([noise], sfreq)[0])


def test_jumps_are_recovered_from_noise(rng):
    steps = np.zeros((2, 600))
    steps[:, [100, 130, 400]] = np.outer([1, 0.5], [15, -15, 20])
    eye, brain = steps.copy(), rng.normal(size=steps.shape)
    for t in range(1, 600):
        eye[:, t] += jumps.HOLD * eye[:, t - 1]
        brain[:, t] += 0.7 * brain[:, t - 1]
    error = jumps.denoised(eye + brain, np.eye(2) / 2, 0.7) - eye
    assert np.linalg.norm(error) < 0.4 * np.linalg.norm(brain)
