"""First estimates of the components: brain by ICA, artifact from the innovations."""

import numpy as np
from scipy.linalg import eigh

from ..linalg import local_covariance, ridged
from .arma import AR_ORDER, from_roots, prony
from .model import CONSTANT, StateSpace

FIRST_NOISE = 0.02  # of the observations' unit variance, until the likelihood says more
ICA_STEPS = 100  # a component: ICA only starts the search, so it need not converge
ICA_DAMPING = 0.2  # of FastICA's step: whole ones bounce chaotically on nearly Gaussian EEG
ICA_SAMPLES = 4000  # some hundreds a component are enough for a start
MIN_ARTIFACTS = 4  # the paper's number; even one muscle needs several to shape its spectrum
EXCESS = 2.0  # innovations with this many times their clean variance hold an artifact


def joined(segments: np.ndarray) -> np.ndarray:
    """Return segments (n_segments, n, n_times) end to end."""
    return np.hstack(list(segments))


def covariance(segments: np.ndarray) -> np.ndarray:
    """Return the covariance (n, n) of segments (n_segments, n, n_times), each centred."""
    return local_covariance(list(segments), segments.shape[2])


def ica_mixing(clean: np.ndarray, seed: int) -> np.ndarray:
    """Return the mixing matrix C (equation 1) of clean segments, by FastICA (cubic, deflation).

    Undamped, it magnifies rounding errors until each processor finds other components.
    """
    samples = joined(clean)
    samples = samples[:, :: -(-samples.shape[1] // ICA_SAMPLES)]
    root = np.linalg.cholesky(ridged(samples @ samples.T / samples.shape[1], 1e-9))
    white, found = np.linalg.solve(root, samples), np.zeros((len(root), 0))

    def deflated(direction: np.ndarray) -> np.ndarray:
        direction = direction - found @ (direction @ found)
        return direction / np.linalg.norm(direction)

    for start in np.random.default_rng(seed).standard_normal((len(root), len(root))):
        direction = deflated(start)
        for _ in range(ICA_STEPS):
            source = direction @ white
            target = deflated(white @ (source * source**2) / len(source) - 3 * direction)
            direction = deflated(direction + np.copysign(ICA_DAMPING, target @ direction) * target)
        found = np.c_[found, direction]
    return root @ found


def brain_model(clean: np.ndarray, mixing: np.ndarray, radius: float) -> StateSpace:
    """Return the components that ``mixing`` finds in clean segments, as ARMA(4, 3) blocks."""
    n, sources = len(mixing), (np.linalg.pinv(mixing) @ clean).swapaxes(0, 1)
    ar, ma, gains = (np.array(part) for part in zip(*(prony(s, radius) for s in sources)))
    return StateSpace(
        mixing * gains,
        ar,
        ma,
        np.full(n, AR_ORDER),
        np.full(n, FIRST_NOISE),
        np.tile(CONSTANT, (n, 1)),
    )


def mvar(segments: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Fit an MVAR model by least squares; return its system matrix and its states over time."""
    n, n_times = segments.shape[1:]
    lagged = [joined(segments[..., order - lag : n_times - lag]) for lag in range(order + 1)]
    states = np.vstack(lagged[1:])
    weights = np.linalg.lstsq(states.T, lagged[0].T)[0].T
    return np.vstack([weights, np.eye(n * (order - 1), n * order)]), states


def add_artifact_components(
    model: StateSpace, usual: np.ndarray, raised: np.ndarray, count: int | None, radius: float
) -> StateSpace:
    """Augment a model by the strongest modes of an MVAR model of its innovations (section 2.4).

    A real eigenvalue gives an AR(1) component and a complex pair an ARMA(2, 1) component.

    Parameters
    ----------
    model : StateSpace
        The brain's components.
    usual, raised : ndarray, shape (n_segments, n_observed, n_times)
        Its innovations on the clean and on the contaminated stretch.
    count : int | None
        Components to add. By default, one for each direction in which the innovations rose.
    radius : float
        Poles stay within it.
    """
    usual, raised = (part[..., AR_ORDER:] for part in (usual, raised))  # the filter starts blind
    reference = covariance(usual) + np.diag(model.noise)
    excess, filters = eigh(covariance(raised), reference)
    rank = max(int(np.sum(excess > EXCESS)), 1)
    count = count or max(rank, MIN_ARTIFACTS)
    filters = filters[:, -min(rank, count) :]
    rank = filters.shape[1]
    order = min(2 * -(-count // rank), raised.shape[2] // 2)  # two eigenvalues a component
    system, states = mvar(filters.T @ raised, order)
    poles, shapes = np.linalg.eig(system)
    modes = []
    for pole, shape, course in zip(poles, shapes[:rank].T, np.linalg.pinv(shapes) @ states):
        if pole.imag >= 0:
            roots = np.unique([pole, pole.conjugate()])
            # A block has one real topography: the long axis of the mode's ellipse.
            axis = np.linalg.svd(np.c_[shape.real, shape.imag], full_matrices=False)[0][:, 0]
            signal = len(roots) * (axis @ shape * course).real
            ar = from_roots(roots, radius, AR_ORDER)
            column = reference @ filters @ axis * np.convolve(signal, ar).std()
            modes.append((signal.var(), column, ar, len(roots)))
    _, columns, ars, orders = zip(*sorted(modes, key=lambda mode: -mode[0])[:count])
    return model.augmented(np.array(columns).T, np.array(ars), np.array(orders))
