"""Remove mains hum, and no more of the spectrum than it fills.

Each line is shifted down to zero frequency, where it is a slowly changing amplitude and phase. That
is split into ever faster parts, and a part goes only where it stands above the spectrum beside the
line. Steady hum so costs 0.3 Hz on either side, and hum that flickers is still followed.
"""

from functools import lru_cache

import numpy as np

from . import judgement
from .grid import (
    CELLS,
    PAD,
    SINGLE,
    TINY,
    cell_length,
    energy,
    filtered,
    hop_products,
    like,
    low_pass_taps,
    mirror,
    pooled,
    power,
    quantile,
    smoothed,
    widened,
)
from .repair import Repair, Stretches, touched

MAINS = (50.0, 60.0)  # Hz
HARMONICS = 8
AMPLIFIER_RATES = (200.0, 250.0, 256.0, 500.0, 512.0)  # Hz: aliases outlive a resampling
LOWEST = 14.0  # Hz: an alias below this is left, since it could be a brain rhythm
LINE = 4.0  # power against the spectrum beside it, from which a harmonic is looked after
ALIAS = 0.2  # of the mains' amplitude on a channel: an alias that is larger is something else
BESIDE = 7.0  # Hz below a line, where the spectrum under it is measured
REACHES = (48, 18, 7)  # cells of the smoothers that split it: they pass 0.3, 0.8 and 2 Hz
CLEAR = 4.0  # power against that spectrum, at which half of a part goes
LOOK = 8  # cells of the quick look that spares clean channels the rest
FEW = 0.1  # share of those looks, up to which the suspect ones are first judged by themselves
_HOP, _REACH = 2, 3  # cells that are shifted at once, and seen on either side


def find_lines(freqs: np.ndarray, spectra: np.ndarray, sfreq: float) -> np.ndarray:
    """Return the frequencies to watch, the mains first, from spectra (n_segments, n, n_freqs)."""
    mean = quantile(np.moveaxis(spectra, 0, -1).copy(), 0.75)

    def folded(line: float, rate: float) -> float:
        return abs(line - rate * round(line / rate))

    def height(line: float) -> float:
        off = np.abs(freqs - line)
        sides = [(off > 3) & (off < 7) & side for side in (freqs < line, freqs > line)]
        floors = [mean[:, side].mean(axis=1) for side in sides if side.any()]
        if not floors or line < LOWEST or line > sfreq / 2:
            return 0.0
        return float((mean[:, off.argmin()] / (np.max(floors, axis=0) + 1e-12 * mean.max())).max())

    mains = max(MAINS, key=lambda line: height(folded(line, sfreq)))
    if height(folded(mains, sfreq)) < LINE:  # it can still set in later
        return np.array([line for line in MAINS if line <= sfreq / 2])
    lines = [folded(mains, sfreq)]
    for rate in (sfreq, *AMPLIFIER_RATES):
        for harmonic in range(2, HARMONICS + 1):
            line = folded(harmonic * mains, rate)
            if np.abs(np.subtract(lines, line)).min() > BESIDE + 2 and height(line) > LINE:
                lines.append(line)
    return np.array(lines)


def _smoother(reach: int) -> np.ndarray:
    """Return taps that follow a parabola, so that a line a little off its frequency passes."""
    lags, window = np.arange(-reach, reach + 1), np.hanning(2 * reach + 3)[1:-1]
    second, fourth = window @ lags**2, window @ lags**4
    taps = window * (fourth - second * lags**2)
    return taps / taps.sum()


class Line:
    """One frequency, moved to a complex amplitude per cell and back."""

    def __init__(self, frequency: float, sfreq: float) -> None:
        self._cell = cell = cell_length(sfreq)
        self._turn = 2 * np.pi * frequency / sfreq  # per sample
        self.room = sfreq / 2 - frequency  # Hz: its mirror image lies twice as far
        samples = np.arange(-_REACH * cell, (_HOP + _REACH) * cell)
        lags = ((samples[:, None] + 0.5) / cell - np.arange(_HOP) - 0.5) / CELLS
        taps = low_pass_taps(lags, CELLS / 2, _REACH / CELLS)
        probe = low_pass_taps(lags.mean(axis=1, keepdims=True), 0, _REACH / CELLS)
        probe *= np.sqrt((taps**2).sum(axis=0).mean() / (probe**2).sum())
        probe = probe * np.exp(2j * np.pi * BESIDE * samples / sfreq)[:, None]
        down = np.c_[taps, probe] * np.exp(-1j * self._turn * samples)[:, None]
        self._down = (down - np.abs(down) * down.sum(axis=0) / np.abs(down).sum(axis=0)).view(float)
        samples, cells = np.arange(_HOP * cell), np.arange(-_REACH, _HOP + _REACH)
        lags = (cells[:, None] + 0.5 - (samples + 0.5) / cell) / CELLS
        up = low_pass_taps(lags, CELLS / 2, _REACH / CELLS) * (2 if self.room > 0.5 else 1)
        up = up * np.exp(1j * self._turn * (samples - cells[:, None] * cell))
        self._up = np.stack([up.real, -up.imag], axis=1).reshape(-1, len(samples))

    def _carrier(self, n_cells: int) -> np.ndarray:
        return np.exp(1j * self._turn * self._cell * np.arange(n_cells)).astype(np.complex64)

    def down(self, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the amplitude's two parts (2, n, n_cells), and the power that noise gives it."""
        both = hop_products(data, _HOP * self._cell, self._down).view(np.complex64)
        turned = both[..., :_HOP] * self._carrier(both.shape[1] * _HOP)[::_HOP, None].conj()
        turned = turned.reshape(len(data), -1)
        noise = energy(both[..., _HOP:].view(SINGLE)).repeat(_HOP, axis=1)
        return np.array([turned.real, turned.imag]), noise

    def up(self, amplitude: np.ndarray) -> np.ndarray:
        """Return the signal (n, n_times) of an amplitude (2, n, n_cells)."""
        turned = (amplitude[0] + 1j * amplitude[1]) * self._carrier(amplitude.shape[2])
        return hop_products(turned.view(SINGLE), 2 * _HOP, self._up).reshape(len(turned), -1)


_line = lru_cache(maxsize=32)(Line)  # the fit and each run ask for the same


class Hum:
    """Finds and estimates hum at some frequencies (n_lines,), of which the first is the mains."""

    def __init__(self, frequencies: np.ndarray, sfreq: float) -> None:
        self._frequencies, self._sfreq, self._cell = frequencies, sfreq, cell_length(sfreq)
        self._lines = [_line(frequency, sfreq) for frequency in frequencies.tolist()]
        self._smoothers = [_smoother(reach) for reach in REACHES]
        window = np.hanning(LOOK * self._cell + 2)[1:-1, None]
        turns = np.outer(np.arange(len(window)), np.r_[frequencies, frequencies - BESIDE]) / sfreq
        self._probes = (np.exp(2j * np.pi * turns) * window * np.sqrt(8) / window.sum()).view(float)

    def __call__(self, data: np.ndarray, n_times: int) -> Repair | None:
        """Return the hum of a padded block that holds ``n_times`` samples."""
        if not self._lines or n_times < 4 * self._cell:
            return None
        n_cells, suspect = -(-n_times // self._cell), self._suspects(data, n_times)
        for line, asked in zip(self._lines, suspect):
            asked[self._by_chance(line, data, asked, n_cells)] = False
        rows = np.flatnonzero(suspect.any(axis=(0, 2)))
        if not len(rows):
            return None
        given, signal = data[rows], np.zeros((len(rows), data.shape[1]), data.dtype)
        mains = np.zeros((len(rows), data.shape[1] // self._cell), data.dtype)
        self._carry_on(given, n_times)
        for frequency, line, asked in zip(self._frequencies, self._lines, suspect[:, rows]):
            if not len(own := np.flatnonzero(asked.any(axis=1))):
                continue
            amplitude, noise = line.down(given if len(own) == len(rows) else given[own])
            for part in (*amplitude, noise):
                mirror(part, PAD, n_cells)
            estimate = self._estimate(amplitude, noise, line.room, asked[own].repeat(LOOK, axis=1))
            if line is self._lines[0]:
                mains[own] = np.sqrt(power(estimate))
            elif all(frequency % known for known in MAINS):
                estimate *= np.minimum(ALIAS * mains[own] / (np.sqrt(power(estimate)) + TINY), 1)
            if (found := estimate.any(axis=(0, 2))).any():
                for row, wave in zip(own[found], line.up(estimate[:, found])):
                    signal[row] += wave
        if not signal.any():
            return None
        mirror(signal, PAD * self._cell, n_times)
        where = Stretches(touched(signal, self._cell))
        return Repair(where, where.taken(signal), rows=rows) if len(where.cells) else None

    def _suspects(self, data: np.ndarray, n_times: int) -> np.ndarray:
        """Return where a quick look at each half second shows a line: (n_lines, n, n_looks)."""
        seen = data.reshape(-1, len(self._probes)) @ like(self._probes, data)
        on, beside = smoothed(pooled(seen**2, 2).T.reshape(2, len(self._lines), len(data), -1), 4)
        least = {name: sign.no**2 for name, sign in judgement.HUM.items()}
        found = (on > least["size"]) & (on > least["prominence"] * beside)
        return widened(found, 2) | (n_times < 4 * len(self._probes))

    def _by_chance(
        self, line: Line, data: np.ndarray, suspect: np.ndarray, n_cells: int
    ) -> np.ndarray:
        """Return the rows whose few suspect looks hold no hum, and so need no more work."""
        rim, counts = (REACHES[1] + 2 * CELLS) // LOOK + 1, suspect.sum(axis=1)
        inside = suspect[:, PAD // LOOK + rim : max((PAD + n_cells) // LOOK - rim, 0)].sum(axis=1)
        few = (counts > 0) & (counts == inside) & (counts < FEW * suspect.shape[1])
        if few.any():  # the rows end to end
            asked = (suspect & few[:, None]).repeat(LOOK)
            where = Stretches(asked, rim * LOOK)
            shares = self._shares(*line.down(where.taken(data.reshape(1, -1))))[0][0]
            few[where.cells[(shares > 0) & asked[where.cells]] // (len(asked) // len(few))] = False
        return few

    def _shares(
        self, amplitude: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return how much of a line is hum (n, n_cells), and its amplitude and noise, smoothed."""
        taps = self._smoothers[1]
        middle, noise = filtered(amplitude, taps), smoothed(noise, CELLS) + TINY
        strength = -widened(-smoothed(power(middle), CELLS // 2), CELLS)
        weight = judgement.weigh(
            judgement.HUM,
            prominence=np.sqrt(strength / (float(taps @ taps) * noise)),
            size=np.sqrt(2 * strength),
        )
        return judgement.share(weight), middle, noise

    def _estimate(
        self, amplitude: np.ndarray, noise: np.ndarray, room: float, asked: np.ndarray
    ) -> np.ndarray:
        """Return the hum within a line's amplitude (2, n, n_cells), near the cells of a mask."""
        estimate, passes = np.zeros_like(amplitude), [float(t @ t) for t in self._smoothers]
        shares, middle, noise = self._shares(amplitude, noise)
        shares *= asked
        if not len(rows := np.flatnonzero(shares.any(axis=1))):
            return estimate
        amplitude, noise = amplitude[:, rows], noise[rows]
        slow, fast = (filtered(amplitude, taps) for taps in self._smoothers[::2])
        steps = [slow, middle[:, rows], fast] + [amplitude] * bool(room > BESIDE)
        widths, total = np.diff([*passes, 1.0]).tolist(), slow.copy()
        for coarse, fine, width, reach in zip(steps, steps[1:], widths, (*REACHES[1:], 4)):
            detail = fine - coarse
            ratio = np.minimum(smoothed(power(detail), reach) / (CLEAR * width * noise), 1e6) ** 2
            total += detail * (ratio / (1 + ratio))
        estimate[:, rows] = total * smoothed(widened(shares[rows], 2 * CELLS), CELLS // 2)
        return estimate

    def _carry_on(self, data: np.ndarray, n_times: int) -> None:
        """Continue the hum a little way into the padding, where its mirror image is out of step."""
        pad, reach = PAD * self._cell, (_REACH + 1) * self._cell
        length = min(n_times, 2 * reach)
        times = np.arange(-reach, length) + 0.5
        phases = 2 * np.pi * np.outer(times, self._frequencies) / self._sfreq
        waves = np.c_[np.cos(phases), np.sin(phases)]
        design = np.c_[waves, np.vander(times / length, 4)][reach:]
        taper = np.sqrt(np.hanning(length + 2)[1:-1])
        solver = np.linalg.pinv(design * taper[:, None], 1e-6)[: waves.shape[1]] * taper
        # A cosine mirrors into itself, and a sine changes sign.
        change = waves[:reach] * np.repeat([0, 2], len(self._frequencies))
        for view in data[:, pad - reach :], data[:, : pad + n_times + reach][:, ::-1]:
            view[:, :reach] += view[:, reach : reach + length] @ solver.T @ change.T
