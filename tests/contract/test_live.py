"""Live streams."""

import gc
import types
from itertools import cycle

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.contract.scenes import SFREQ, assert_same, covered

SHORT = 1000  # samples: enough to fill every buffer of a stream


def feed(stream, data, sizes):
    """Return the output for chunks of these sizes in turn, and the samples flagged as bad."""
    out, at, flagged = [], 0, np.zeros(data.shape[1], bool)
    for size in cycle(sizes):
        chunk = data[:, at : at + size]
        out.append(stream.process(chunk))
        assert out[-1].shape == chunk.shape
        for mark in stream.annotations:
            if mark["description"].startswith("BAD_"):
                start = round(mark["onset"] * SFREQ)
                flagged[start : start + round(mark["duration"] * SFREQ)] = True
        if (at := at + size) >= data.shape[1]:
            return np.hstack(out), flagged


@pytest.fixture(scope="session")
def busy(scene):
    """Input and truth over the 12 s that hold most artifact."""
    given, truth = (raw.get_data() for raw in scene)
    power = np.cumsum(np.sum((given - truth)[:19] ** 2, axis=0))
    start = int(np.argmax(power[2100:-300] - power[300:-2100]))
    return given[:, start : start + 2400], truth[:, start : start + 2400]


@pytest.fixture(scope="session")
def streamed(model, busy):
    return feed(model.stream(), busy[0], [50])


def aligned(model, out, *inputs):
    lag = round(model.stream().delay * SFREQ)
    return out[:, lag:], *(data[:, : out.shape[1] - lag] for data in inputs)


def test_delay_is_stated_and_true(case, model, busy, streamed):
    assert 0 <= model.stream().delay <= case.delay
    out, given = aligned(model, streamed[0], busy[0])
    assert_array_equal(out[19:], given[19:])
    if not case.repairs:
        assert_array_equal(out, given)
    if case.delay < 1:  # a causal method gives what it gives offline
        offline = model.apply(mne.io.RawArray(busy[0], model.info_))
        assert_same(streamed[0], offline)
        assert_array_equal(streamed[1], covered(offline, "BAD_"))


def test_findings_come_on_time(case, model, scene, busy):
    """A repair is reported as it leaves the delay, and a verdict within a step of its cause."""
    stream, data = model.stream(), busy[0]
    if not case.repairs:
        data = scene.truth.get_data(stop=2400)
        data[3, 1205:] += 1e-3
    for stop in range(10, 2401, 10):
        stream.process(data[:, stop - 10 : stop])
        found = stream.annotations
        if len(found) and (case.repairs or stop > 1205):
            break
    began = found.onset[0] if case.repairs else 1205 / SFREQ
    assert (found.onset + found.duration <= stop / SFREQ + 1e-9).all()
    assert stop / SFREQ - began <= case.delay + 10 / SFREQ + 1e-9 or not case.gated


def test_stream_treats_the_artifact(case, model, busy, streamed):
    out, given, truth = (data[:19] for data in aligned(model, streamed[0], *busy))
    left = out - truth if case.repairs else (out - truth) * ~streamed[1][: out.shape[1]]
    assert np.linalg.norm(left) < 0.8 * np.linalg.norm(given - truth)
    assert streamed[1].mean() < 0.9


def test_no_seams(model, busy, streamed):
    """A seam is a step in what was removed, where the true artifact has none as large."""
    out, given, truth = (data[:19] for data in aligned(model, streamed[0], *busy))
    steps = np.abs(np.diff(given - out)).max(axis=0)
    assert steps.max() <= 1.2 * np.abs(np.diff(given)).max()
    error = np.linalg.norm(np.diff(out - truth), axis=0) ** 2
    for period in (40, 50):  # a hop, and a chunk
        phases = error[: len(error) // period * period].reshape(-1, period).mean(axis=0)
        assert phases.max() <= 4 * np.median(phases)


def test_chunk_size_does_not_matter(model, busy, streamed):
    out, flagged = feed(model.stream(), busy[0][:, :SHORT], [1, 0, 7, 333, 2, 64])
    assert_same(out, streamed[0][:, :SHORT])
    assert_array_equal(flagged[:600], streamed[1][:600])


def test_nan_chunk(case, model, busy, streamed):
    data = busy[0].copy()
    data[:, 300:350] = np.nan
    out, flagged = feed(model.stream(), data, [50])
    assert flagged[300:350].all()
    out, given, truth = aligned(model, out, data, busy[1])
    assert_array_equal(np.isnan(out), np.isnan(given))
    left = (out - truth) * (case.repairs or ~flagged[: out.shape[1]])
    assert np.linalg.norm(left[:19, 350:]) < 0.85 * np.linalg.norm((given - truth)[:19, 350:])


def held_bytes(root):
    """Return the size of all that an object keeps alive, code aside."""
    seen, todo, total = set(), [root], 0
    while todo:
        item = todo.pop()
        if id(item) in seen or isinstance(item, type | types.ModuleType | types.FunctionType):
            continue
        seen.add(id(item))
        total += item.__sizeof__()
        todo += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total


def test_memory_is_constant(model, busy):
    stream, sizes = model.stream(), []
    for n_times in (SHORT, 400, 400):
        feed(stream, busy[0][:, :n_times], [200])
        sizes.append(held_bytes(stream))
    assert sizes[2] - sizes[1] < 2000  # the 2 s themselves take 67,000 bytes


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_callback_as_mne_lsl_calls_it(model, scene, busy, streamed, dtype):
    """mne-lsl passes (n_times, n_channels) and writes both results to the end of its buffers."""
    order = np.arange(21)[::-1]
    info = scene.raw.copy().pick(order).info
    stream = model.stream()
    assert callable(stream)
    buffer, times = np.zeros((SHORT, 21), dtype), np.zeros(SHORT)
    for start in range(0, SHORT, 125):
        data = busy[0][order, start : start + 125].T.astype(dtype)
        stamps = 5000 + np.arange(start, start + 125) / SFREQ
        data, stamps = stream(data, stamps, info)
        assert (data.dtype, stamps.dtype) == (dtype, np.float64)
        buffer, times = np.roll(buffer, -stamps.size, axis=0), np.roll(times, -stamps.size)
        buffer[-stamps.size :], times[-stamps.size :] = data, stamps
    assert_same(buffer.T[order], streamed[0][:, :SHORT], 1e-9 if dtype is np.float64 else 1e-3)
    assert_allclose(times, 5000 + np.arange(SHORT) / SFREQ - stream.delay, rtol=0, atol=1e-9)
