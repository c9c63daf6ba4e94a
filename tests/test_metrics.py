"""The papers' error measures, on signals whose error is known."""

import mne
import numpy as np
import pytest
from scipy.signal import freqz, lfilter

from mne_afop.metrics import error_ratio, spectral_error

NOISE = np.random.default_rng(0).standard_normal((3, 20_000))


def test_error_ratio_is_a_share_of_the_power_of_the_truth():
    assert error_ratio([[3.0, 4.0]], [[3.0, 3.0]]) == pytest.approx(1 / 25)
    assert error_ratio(NOISE, NOISE) == 0
    assert error_ratio(1e-6 * NOISE, 0.5e-6 * NOISE) == pytest.approx(0.25)


def test_spectral_error_is_per_channel_and_counts_loss_like_excess():
    gains = np.array([[1.0], [0.5], [2.0]])
    assert spectral_error(NOISE, gains * NOISE, 200) == pytest.approx([0, 6.0206, 6.0206], abs=1e-4)


def test_spectral_error_follows_a_filter_within_a_band():
    _, response = freqz([1, 0.8], worN=np.arange(20, 61, 2), fs=200)
    found = spectral_error(NOISE, lfilter([1, 0.8], 1, NOISE), 200, fmin=20, fmax=60)
    assert found == pytest.approx(np.abs(20 * np.log10(np.abs(response))).mean(), abs=0.05)


def test_spectral_error_compares_segments_of_different_lengths():
    assert spectral_error(NOISE[:, :12_000], NOISE[:, 12_000:], 200).max() < 0.6


def test_flat_channels_give_no_nan():
    flat = NOISE * [[0], [0], [1]]
    assert spectral_error(NOISE * [[0], [1], [1]], flat, 200).tolist() == [0, np.inf, 0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: error_ratio(NOISE, NOISE[:1]), "same channels"),
        (lambda: error_ratio(0 * NOISE, NOISE), "zero throughout"),
        (lambda: error_ratio(NOISE, NOISE * np.nan), "NaN"),
        (lambda: error_ratio([], []), "no samples"),
        (lambda: spectral_error(NOISE, NOISE[:1], 200), "same channels"),
        (lambda: spectral_error(NOISE, NOISE[:, :50], 200), "longer segments"),
        (lambda: spectral_error(NOISE, NOISE, 0), "positive"),
        (lambda: spectral_error(NOISE, NOISE, 200, fmin=150), "Widen the band"),
    ],
)
def test_bad_input_names_the_remedy(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_recording_is_not_an_array():
    raw = mne.io.RawArray(NOISE, mne.create_info(3, 200.0), verbose=False)
    with pytest.raises(TypeError, match="get_data"):
        error_ratio(raw, raw)
