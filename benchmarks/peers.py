"""Other automatic cleaners as functions from Raw to Raw, fit included, at usual settings."""

import mne
import numpy as np


def denoise_asr(raw: mne.io.BaseRaw, cutoff: float = 20.0) -> mne.io.BaseRaw:
    from mne_denoise.asr import ASR

    return ASR(cutoff=cutoff).fit_transform(raw)


def meegkit_asr(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Calibrate on the first minute and clean a second at a time, as meegkit's example does."""
    from meegkit.asr import ASR

    data, second = raw.get_data(), round(raw.info["sfreq"])
    model = ASR(sfreq=second, cutoff=20)
    model.fit(data[:, : 60 * second])
    parts = [model.transform(data[:, at : at + second]) for at in range(0, raw.n_times, second)]
    return mne.io.RawArray(np.hstack(parts), raw.info)


def bss_cca(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """In 10 s segments, drop the sources whose autocorrelation is as low as muscle's."""
    from mne_denoise.bss_cca import BSSCCA

    return BSSCCA(rho_threshold=0.8, segment_len=10.0).fit_transform(raw)


def ica(raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
    """Fit Picard on a high-passed copy, and drop what MNE's own detectors call eye or muscle."""
    filtered = raw.copy().filter(1, None)
    model = mne.preprocessing.ICA(method="picard", random_state=0).fit(filtered)
    eyes = model.find_bads_eog(filtered, ["Fp1", "F8"], threshold=0.7, measure="correlation")[0]
    return model.apply(raw.copy(), exclude=[*eyes, *model.find_bads_muscle(filtered)[0]])
