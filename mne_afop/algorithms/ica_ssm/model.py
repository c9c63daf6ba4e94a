"""The block state-space model: independent ARMA components, mixed and observed in noise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, solve_discrete_lyapunov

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
        blocks = []
        for start, stop in zip(self.heads, self.heads[1:]):
            drive = self.drive[start:stop]
            cov = solve_discrete_lyapunov(
                left_companion(self.feedback[start:stop]), np.outer(drive, drive)
            )
            blocks.append((cov + cov.T) / 2)
        return np.ascontiguousarray(block_diag(*blocks))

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
    """Return one block of the system matrix A (equation 2) from its first column."""
    block = np.eye(len(feedback), k=1)
    block[:, 0] = feedback
    return block
