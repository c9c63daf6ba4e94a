"""Find the stretches that are too quiet to learn from.

A method that took them for the resting level would take all the rest for an artifact. Being small
is not enough, though: beside a cap that is off, the EEG itself is small.
"""

import numpy as np
from scipy import ndimage

WINDOW_SECONDS = 0.5
CHANNELS = 16  # that are looked at, at the most
EMPTY = 1e-4  # of the loud tenth's amplitude: a filtered dropout, or an amplifier at its limit
IDLE = 1 / 8  # of that amplitude, if no two channels are alike: an amplifier's own noise
ALIKE = 0.5  # correlation of a typical channel with its closest, which EEG always passes
SUPPRESSED = 1 / 4  # of the amplitude that a third of the other time passes


def quiet_masks(pieces: list[np.ndarray], sfreq: float, suppression: bool) -> list[np.ndarray]:
    """Return a mask (n_times,) of the dead time in each piece (n_channels, n_times).

    With ``suppression``, EEG that is far smaller than at other times counts too.
    """
    stride = max(round(sfreq / 128), 1)
    lengths = [
        min(round(WINDOW_SECONDS * sfreq / stride), piece.shape[1] // stride) for piece in pieces
    ]
    rows = np.argsort(pieces[0][:, ::stride].std(axis=1))[:: -(-len(pieces[0]) // CHANNELS)]
    windows = []
    for piece, length in zip(pieces, lengths):
        kept = piece[rows, ::stride]
        kept = kept[:, : kept.shape[1] // max(length, 1) * max(length, 1)].reshape(
            len(rows), -1, max(length, 1)
        )
        windows.append(kept - kept.mean(axis=2, keepdims=True))
    sizes = [np.sqrt(np.median((part**2).mean(axis=2), axis=0)) for part in windows]
    loud = np.quantile(np.hstack(sizes), 0.9)
    dead = [
        (size < EMPTY * loud) | _idle(part, size < IDLE * loud)
        for part, size in zip(windows, sizes)
    ]
    if suppression:
        least = SUPPRESSED * np.quantile(np.hstack(sizes)[~np.hstack(dead)], 0.65)
        dead = [
            mask | ndimage.binary_opening(size < least, [1, 1]) for mask, size in zip(dead, sizes)
        ]
    masks = [
        ndimage.binary_dilation(mask).repeat(max(length, 1) * stride)
        for mask, length in zip(dead, lengths)
    ]
    return [
        np.pad(mask, (0, max(piece.shape[1] - len(mask), 0)), "edge")[: piece.shape[1]]
        for mask, piece in zip(masks, pieces)
    ]


def _idle(windows: np.ndarray, small: np.ndarray) -> np.ndarray:
    """Return which of the ``small`` windows (n_channels, n, length) lie in a stretch of noise."""
    labels, count = ndimage.label(small)
    idle = np.zeros(len(small), bool)
    for label in range(1, count + 1 if len(windows) > 1 else 0):
        signals = windows[:, labels == label]
        signals = (signals / (np.linalg.norm(signals, axis=2, keepdims=True) + 1e-300)).reshape(
            len(windows), -1
        )
        likeness = np.abs(np.triu(signals @ signals.T, 1)) / (labels == label).sum()
        idle[labels == label] = np.median((likeness + likeness.T).max(axis=1)) < ALIKE
    return idle
