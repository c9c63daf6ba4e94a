import mne
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mne_afop import Chain
from tests.contract.scenes import assert_same
from tests.toys import Toy, recording


@pytest.mark.parametrize(
    ("shapes", "delay"), [([False], 1), ([True], 0), ([False, True, False], 2)], ids=str
)
def test_an_engine_with_a_short_margin_gives_the_offline_result(shapes, delay):
    raw = recording()
    raw[[0], 800:805] = np.nan
    model = Chain([Toy(recursive=shape) for shape in shapes]).fit(raw)
    stream, data, out, marks = model.stream(), raw.get_data(), [], mne.Annotations([], [], [])
    for start in range(0, 2000, 37):
        out.append(stream.process(data[:, start : start + 37]))
        marks += stream.annotations
    assert stream.delay == delay
    assert_array_equal(data, raw.get_data())
    out, lag = np.hstack(out), 100 * delay
    assert_same(out[:, lag:], model.apply(raw).get_data()[:, : 2000 - lag])
    assert (out[:, :lag] == data[:, :1]).all()
    assert "BAD_flat" not in marks.description
    assert set(marks.onset[marks.description == "BAD_NAN"]) == {8.0}


def test_a_first_sample_that_is_nan_does_not_fill_the_delay():
    raw = recording()
    data = raw.get_data()
    data[:, 0] = np.nan
    out = Toy().fit(raw).stream().process(data)
    assert np.flatnonzero(np.isnan(out).any(axis=0)).tolist() == [100]


def test_a_stream_in_another_unit_is_reported():
    raw = recording()
    with pytest.warns(RuntimeWarning, match="1e\\+06 times.*Convert"):
        Toy().fit(raw).stream().process(1e6 * raw.get_data())


def test_integer_streams_are_rounded():
    raw = recording().apply_function(lambda data: np.round(1e7 * data))
    model, data = Toy(recursive=True).fit(raw), raw.get_data()
    out, _ = model.stream()(data.T.astype(np.int16), raw.times, raw.info)
    assert out.dtype == np.int16
    assert_array_equal(out.T, model.stream().process(data).round())


def test_wrong_chunks():
    raw = recording()
    stream, data = Toy().fit(raw).stream(), raw.get_data(stop=10)
    for chunk in (data.T, data[0], data[:5]):
        with pytest.raises(ValueError, match=r"shape \(6, n_times\)"):
            stream.process(chunk)
    with pytest.raises(ValueError, match="missing.*O2"):
        stream(data[:5].T, raw.times[:10], raw.copy().drop_channels("O2").info)
    stream(data.T, raw.times[:10], raw.info)
    with pytest.raises(ValueError, match="changed"):
        stream(data.T, raw.times[:10], raw.copy().pick(raw.ch_names[::-1]).info)
    with pytest.raises(ValueError, match="changed"):
        stream(data.T, raw.times[:10], raw.copy().resample(50).info)


def declaring(info, power):
    info = info.copy()
    for channel, own in zip(info["chs"], np.broadcast_to(power, 6)):
        channel["unit_mul"] = int(own)
    return info


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("power", [-6, -3, [-6, -6, -3, -6, 0, -9]], ids=str)
def test_a_declared_unit_is_honoured_and_kept(power):
    raw = recording()
    model, size = Toy().fit(raw), 10.0 ** np.broadcast_to(power, 6)
    data, stream = raw.get_data().T / size, model.stream()
    info = declaring(raw.info, power)
    out = np.vstack([stream(part, np.zeros(len(part)), info)[0] for part in np.split(data, [1, 9])])
    assert_same((out * size).T, model.stream().process(raw.get_data()))
    assert_array_equal(out[100:300], data[:200])  # before the first burst
    assert np.abs(out[100:] - data[:-100]).max() > data.std(axis=0).min()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scale", [1, 1e6], ids=["converted by the caller", "fitted as it comes"])
def test_a_stream_that_already_matches_the_fit_is_not_converted(scale):
    raw = recording().apply_function(lambda data: scale * data)
    model = Toy().fit(raw)
    out = model.stream(declaring(raw.info, -6)).process(raw.get_data())
    assert_array_equal(out, model.stream().process(raw.get_data()))
