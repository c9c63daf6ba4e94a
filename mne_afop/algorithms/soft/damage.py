"""What cannot be repaired: electrodes that are bad throughout, and spans that stay unusable."""

import numpy as np

from ..layout import Layout
from ..linalg import spectrum
from .background import pooled, quiet_covariance
from .frames import TINY, energy, gram

MIN_RANK = 6  # with fewer directions, the other channels predict too little of any channel
NOISY = 12.0  # times the usual slow variance that the other channels do not predict
LONELY = 0.7  # share of a bad electrode's variance that they do not predict

WILD = 150.0  # power against the background, in many directions at once
DIRECTIONS = 6  # that many: the largest spike or seizure has a few sources, a movement has all
ROUGH = 1.5  # times the weight on fine spatial detail that the background has
HUGE = 3600.0  # power against the background: 60 times its amplitude, for a whole second


def taming_gains(coefs: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return 1 for each channel, but for a bad one the gain that makes it as small as the others.

    A bad channel's slow signal is large and its own, even in the quiet frames of ``coefs``, shape
    (n_frames, n_channels, n_coefs). Muscle is too fast to count, and a focal slow wave is predicted
    by its neighbours.
    """
    gains = np.ones(len(basis))
    if basis.shape[1] < MIN_RANK:
        return gains
    quiet = coefs[quiet_covariance(basis.T @ coefs)[1]]
    if len(quiet) * coefs.shape[2] < 6 * len(basis):  # too few samples to predict from
        return gains
    cov = pooled(quiet)
    variances, directions = spectrum(cov)
    reach = energy(directions)  # under 1 where a reference ties the channels together
    own = reach**2 / np.maximum(energy(directions / np.sqrt(variances)), TINY)
    bad = (own > NOISY * np.median(own)) & (own > LONELY * np.diag(cov))
    if bad.sum() <= len(bad) // 4:
        gains[bad] = np.sqrt(np.median(own) / own[bad])
    return gains


def trusted_layout(layout: Layout, gains: np.ndarray) -> Layout:
    """Return a layout in which bad channels have no place, so that no field is judged on them."""
    nowhere = np.vstack([layout.positions, np.full(3, np.nan)])
    return Layout(nowhere, np.c_[layout.derivation, gains < 1])


def unusable(coefs: np.ndarray, outside: np.ndarray, colour: np.ndarray) -> np.ndarray:
    """Return the mask of the frames that no brain could have made.

    Like the potato, this looks at the eigenvalues of a frame's covariance against the background.
    Their distance would flag any spike, so it asks for many large ones.

    Parameters
    ----------
    coefs : ndarray, shape (n_frames, rank, n_coefs)
        Whitened frames, with muscle and electrode faults removed.
    outside : ndarray, shape (n, rank)
        The directions that the eyes do not reach.
    colour : ndarray, shape (n_channels, rank)
        Takes whitened frames back to the channels.
    """
    n, n_coefs, colour = len(outside), coefs.shape[2], colour @ outside.T
    many = min(DIRECTIONS, n)
    which = np.flatnonzero(energy(coefs.reshape(len(coefs), -1)) > WILD * many * n_coefs)
    left = outside @ coefs[which]
    power = energy(left).sum(axis=1) / (n * n_coefs)
    plain = energy(colour @ left).sum(axis=1) / (energy(colour).sum() * n_coefs)
    sizes = np.linalg.eigvalsh(gram(left.swapaxes(1, 2)))[:, -many] / n_coefs
    mask = np.zeros(len(coefs), bool)
    mask[which] = (plain > HUGE) | (sizes > WILD) & (power > ROUGH * plain) & (many >= 4)
    return mask
