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
    """Fit extended Picard on a high-passed copy, and drop what ICLabel calls an artifact."""
    from mne_icalabel import label_components

    raw = raw.copy().load_data()
    if raw.get_montage() is None:
        raw.set_montage("colin27_1020", match_case=False, on_missing="ignore")
    filtered = raw.copy().pick("eeg").filter(1, None)
    options = {"ortho": False, "extended": True}
    count = mne.compute_rank(filtered, tol=1e-4, tol_kind="relative")["eeg"]
    model = mne.preprocessing.ICA(count, method="picard", fit_params=options, random_state=0)
    labels = label_components(filtered, model.fit(filtered), "iclabel")["labels"]
    artifacts = [index for index, label in enumerate(labels) if label not in ("brain", "other")]
    return model.apply(raw, exclude=artifacts)
