"""The block state-space model: independent ARMA components, mixed and observed in noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

CONSTANT = (1.0, 0.0, 0.0)  # the GARCH coefficients of a variance that stays at 1


@dataclass(frozen=True)
class StateSpace:
    """Equations 2 to 4. Each component has its own driving noise, of unit mean variance.

    Attributes
    ----------
    mixing : ndarray, shape (n_observed, n_components)
        The non-zero columns of the observation matrix.
    ar : ndarray, shape (n_components, 5)
        Autoregressive polynomials, padded with zeros.
    ma : ndarray, shape (n_components, 4)
        Moving-average polynomials, padded with zeros.
    orders : ndarray of int, shape (n_components,)
        The size ``p`` of each block, which holds an ARMA(p, p - 1) model.
    noise : ndarray, shape (n_observed,)
        The diagonal of R.
    garch : ndarray, shape (n_components, 3)
        The next noise variance is these times 1, the squared noise and the present variance.
    """

    mixing: np.ndarray
    ar: np.ndarray
    ma: np.ndarray
    orders: np.ndarray
    noise: np.ndarray
    garch: np.ndarray

    @cached_property
    def heads(self) -> np.ndarray:
        """Where each block starts in the state, and then the size of the state."""
        return np.r_[0, np.cumsum(self.orders)].astype(np.int64)

    @cached_property
    def feedback(self) -> np.ndarray:
        """The first columns of the blocks of A, end to end."""
        return np.concatenate([-ar[1 : p + 1] for ar, p in zip(self.ar, self.orders)])

    @cached_property
    def drive(self) -> np.ndarray:
        """The noise gains B of the blocks, end to end."""
        return np.concatenate([ma[:p] for ma, p in zip(self.ma, self.orders)])

    @cached_property
    def stationary_cov(self) -> np.ndarray:
        """The covariance of the state before any sample is seen."""
        # P = A P A' + B B' for all blocks at once: their padding only adds states that stay zero.
        count, size = self.ma.shape
        system = left_companion(-self.ar[:, 1:])
        twice = np.einsum("jab,jcd->jacbd", system, system).reshape(count, size**2, size**2)
        driven = (self.ma[:, :, None] * self.ma[:, None]).reshape(count, -1, 1)
        blocks = np.linalg.solve(np.eye(size**2) - twice, driven).reshape(count, size, size)
        cov = np.zeros((self.heads[-1],) * 2)
        for block, start, p in zip((blocks + blocks.mT) / 2, self.heads, self.orders):
            cov[start : start + p, start : start + p] = block[:p, :p]
        return cov

    def augmented(self, mixing: np.ndarray, ar: np.ndarray, orders: np.ndarray) -> "StateSpace":
        """Return the model with more components, whose moving-average part starts at zero."""
        return StateSpace(
            np.hstack([self.mixing, mixing]),
            np.vstack([self.ar, ar]),
            np.vstack([self.ma, np.eye(1, self.ma.shape[1]).repeat(len(ar), axis=0)]),
            np.r_[self.orders, orders],
            self.noise,
            np.vstack([self.garch, np.tile(CONSTANT, (len(ar), 1))]),
        )


def left_companion(feedback: np.ndarray) -> np.ndarray:
    """Return blocks (m, p, p) of the system matrix A (equation 2) from first columns (m, p)."""
    blocks = np.tile(np.eye(feedback.shape[1], k=1), (len(feedback), 1, 1))
    blocks[:, :, 0] = feedback
    return blocks
