"""Draw EEG as stacked traces."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .figures import plain


def microvolts(volts: float) -> str:
    """Return a voltage as text, to three digits and with no exponent."""
    return f"{np.format_float_positional(volts * 1e6, 3, fractional=False, trim='-')} µV"


def _centred(values: np.ndarray) -> np.ndarray:
    """Return each row minus its median, with what is not finite masked."""
    masked = np.ma.masked_invalid(values)
    return masked - np.ma.median(masked, axis=1, keepdims=True)


def trace_spacing(values: np.ndarray, peak: float) -> float:
    """Return a round spacing, in volts, for a background and an artifact with this peak."""
    typical = np.median(np.ma.filled(_centred(values).std(axis=1), 0))
    wanted = max(6 * typical, peak / 1.5) or 1e-6
    steps = 10 ** np.floor(np.log10(wanted)) * np.array([1, 1.5, 2, 3, 5, 7, 10])
    return float(steps[np.abs(np.log(steps / wanted)).argmin()])


def draw_traces(
    ax: Axes,
    times: np.ndarray,
    values: np.ndarray,
    names: Sequence[str],
    spacing: float,
    colour: str,
) -> None:
    """Draw rows (n_channels, n_times) from the top down, positive up, ``spacing`` volts apart."""
    offsets = -np.arange(len(names))
    ax.plot(times, _centred(values).T / spacing + offsets, color=colour, linewidth=0.6)
    ax.set_yticks(offsets, [plain(name)[:24] for name in names], fontsize=8)
    ax.set(xlabel="Time (s)", ylim=(-len(names) - 1, 3))
    ax.margins(x=0)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
