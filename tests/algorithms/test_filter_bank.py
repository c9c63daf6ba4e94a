import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_afop.algorithms.afop.filter_bank import Band, FilterBank, Spectrum


def split(data, sfreq):
    bank = FilterBank(sfreq)
    spectrum = Spectrum(bank, data)
    return np.array([spectrum.within(band) for band in bank.bands])


@pytest.mark.parametrize("sfreq", [50, 64, 100, 256.41, 5000])
@pytest.mark.parametrize("n_times", [1, 2, 90, 9001])
def test_bands_sum_to_the_input(sfreq, n_times):
    data = np.random.default_rng(0).standard_normal((3, n_times)) + 5
    assert_allclose(split(data, sfreq).sum(axis=0), data, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("index", "hertz"), list(enumerate([2, 6, 10.5, 16, 30, 80])))
def test_a_sine_lands_in_its_band_with_no_phase_shift(index, hertz):
    wave = np.sin(2 * np.pi * hertz * np.arange(2560) / 256 + 1)
    expected = np.outer(np.eye(6)[index], wave)
    assert_allclose(split(wave[None], 256)[:, 0, 200:-200], expected[:, 200:-200], atol=1e-3)


def test_a_block_with_its_margin_equals_the_whole():
    data = np.random.default_rng(1).standard_normal((2, 6000))
    reach = FilterBank(200).reach
    part = split(data[:, 1234 - reach : 4321 + reach], 200)[..., reach:-reach]
    assert_allclose(part, split(data, 200)[..., 1234:4321], rtol=0, atol=1e-12)


@pytest.mark.parametrize("hertz", [49.9, 50, 60.1])
def test_hum_does_not_leak_even_at_the_ends(hertz):
    hum = np.sin(2 * np.pi * hertz * np.arange(1000) / 256 + np.arange(4)[:, None])
    assert np.abs(Spectrum(FilterBank(256), hum).within(Band(32, 46))).max() < 3e-3


def test_spans_and_mixes_give_the_same_samples():
    rng = np.random.default_rng(2)
    spectrum, band = Spectrum(FilterBank(100), rng.standard_normal((3, 9000))), Band(8, 13)
    whole, mix = spectrum.within(band), rng.standard_normal((2, 3))
    part = spectrum.within(band, spans=np.array([[800, 1900]]))
    assert_allclose(part[:, 800:1900], whole[:, 800:1900], atol=1e-12)
    assert not part[:, 5000:].any()
    assert_allclose(spectrum.within(band, mix=mix), mix @ whole, atol=1e-12)
