"""`stream` is `tones` on each interval, whatever brings the samples."""

import gzip
import io
import itertools
import pickle
import threading
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

import dsft

RATE, N = 1000, 3500


@pytest.fixture
def x(rng):
    """Its pitch changes each second."""
    cycles = np.cumsum(100 + 50 * (np.arange(N) // RATE)) / RATE
    return np.round(8000 * np.cos(2 * np.pi * cycles) + rng.normal(0, 20, N)).astype("<i2")


def assert_is_tones_of_each(found, x, edges=(0, 1000, 2000, 3000, N), rate=RATE):
    found = list(found)
    assert [lines.start for lines in found] == [edge / (rate or 1) for edge in edges[:-1]]
    for lines, (start, stop) in zip(found, itertools.pairwise(edges), strict=True):
        expected = dsft.tones(x[start:stop], 2, sample_rate=rate)
        assert (lines.n, lines.method, len(lines)) == (expected.n, expected.method, len(expected))
        for name in "frequency", "amplitude", "phase":
            np.testing.assert_allclose(getattr(lines, name), getattr(expected, name), rtol=1e-6)


def wav_of(x):
    wavfile.write(file := io.BytesIO(), RATE, x)
    return file.getvalue()


def cut_at_random(rng, whole):
    edges = [0, *np.sort(rng.integers(len(whole), size=40)), len(whole)]
    return (whole[a:b] for a, b in itertools.pairwise(edges))


def test_signals_and_blocks(rng, x):
    shared = np.empty((700, 1))

    def into_one_buffer():
        for block in x.reshape(-1, 700, 1):
            shared[:] = block
            yield shared

    for source in (
        x,
        x.tolist(),
        [x],
        cut_at_random(rng, x),
        into_one_buffer(),
        [x[:10], x[10:1500].astype(np.float32), x[1500:].astype(float)],
        dsft.from_function(x.__getitem__, N),
    ):
        assert_is_tones_of_each(dsft.stream(source, 2, every=1, sample_rate=RATE), x)
    pitches = [lines.frequency[0] for lines in dsft.stream(x, every=1, sample_rate=RATE)]
    np.testing.assert_allclose(pitches, [100, 150, 200, 250], atol=0.01)


def test_with_no_rate_it_counts_samples_and_does_not_drift(x):
    edges = 0, 1167, 2333, N
    assert_is_tones_of_each(dsft.stream(iter([x]), 2, every=N / 3), x, edges, None)


def test_bytes_may_end_inside_a_sample(rng, x, tmp_path):
    (path := tmp_path / "a.bin").write_bytes(data := x.tobytes())
    with path.open("rb") as file, path.open("rb", 0) as raw:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(data)))
        for source in cut_at_random(rng, data), io.BytesIO(data), file, raw, unpacked, path, data:
            found = dsft.stream(source, 2, every=1, format="s16", sample_rate=RATE)
            assert_is_tones_of_each(found, x / 2**15)


@pytest.mark.parametrize("format", ["cu8", "cs16", "cf32", "s24", "i16_be", "f64"])
def test_a_file_object_gives_what_its_file_does(rng, tmp_path, format):
    """So many samples are surveyed, and only those that are read get converted."""
    n, path = 2**18, tmp_path / "a.bin"
    wave = np.exp(0.7j * np.arange(2 * n)) + rng.normal(0, 0.01, 2 * n)
    parts = wave.view(float) if format[0] == "c" else wave.real
    stored = {
        "cu8": lambda: (127.5 + 100 * parts).astype("u1"),
        "cs16": lambda: (9000 * parts).astype("<i2"),
        "cf32": lambda: parts.astype("<f4"),
        "s24": lambda: (2**22 * parts).astype("<i4").view("u1").reshape(-1, 4)[:, :3],
        "i16_be": lambda: (9000 * parts).astype(">i2"),
        "f64": lambda: parts,
    }[format]()
    path.write_bytes(stored.tobytes())
    whole = dsft.load(path, format=format)
    found = list(dsft.stream(io.BytesIO(stored.tobytes()), 1, every=n, format=format))
    assert [lines.method for lines in found] == ["peel"] * 2
    for lines, start in zip(found, (0, n), strict=True):
        expected = dsft.tones(whole[start : start + n], 1)
        np.testing.assert_allclose(lines[0][:3], expected[0][:3], rtol=1e-9)


@pytest.mark.parametrize(
    ("size", "trailer"),
    [(2 * N, b""), (2 * N, b"LIST\4\0\0\0INFO"), (0, b""), (2**32 - 1, b""), (1000, b"")],
    ids=["true", "tagged", "none", "unknown", "stale"],
)
def test_a_wav_header_need_not_know_its_size(x, size, trailer):
    data = wav_of(x)
    data = data[:40] + size.to_bytes(4, "little") + data[44:] + trailer
    assert_is_tones_of_each(dsft.stream(io.BytesIO(data), 2, every=1), x / 2**15)


def test_a_channel_and_a_path(x, tmp_path):
    (path := tmp_path / "a.wav").write_bytes(data := wav_of(np.stack([0 * x, x], axis=1)))
    for source in path, io.BytesIO(data):
        assert_is_tones_of_each(dsft.stream(source, 2, every=1, channel=1), x / 2**15)


def test_dates_and_uneven_times(rng, x):
    dates = pd.date_range("2024-05-01", periods=N, freq="ms")
    second = list(dsft.stream(pd.Series(x, dates), 1, every=1))[1]
    np.testing.assert_allclose(second.waveform(dates[1000:2000]), x[1000:2000], atol=100)
    t = 500 + np.sort(np.r_[0, rng.uniform(0, 10, 300), rng.uniform(20, 29.9, 300)])
    y = np.cos(2 * np.pi * np.where(t < 515, 2, 3) * t) + rng.normal(0, 0.01, len(t))
    with pytest.warns(UserWarning, match=r"from 10\S* is left out: it has 0 samples"):
        first, last = dsft.stream(y, 1, every=10, times=t, band=(0, 5))
    assert (first.start, last.start) == pytest.approx((0, 20), abs=0.05)
    assert (*first.frequency, *last.frequency) == pytest.approx((2, 3), abs=1e-3)
    np.testing.assert_allclose(last.waveform(t[-50:]), y[-50:], atol=0.05)


def test_gaps_cost_only_their_own_interval(x):
    y = x.astype("<f4")
    y[500], y[1000:2000] = np.nan, np.nan
    with pytest.warns(UserWarning, match="gap|left out") as said:
        found = list(dsft.stream(y.tobytes(), 1, every=1, format="f32", sample_rate=RATE))
    assert [(lines.start, round(lines.frequency[0])) for lines in found] == [
        (0, 100),
        (2, 200),
        (3, 250),
    ]
    assert any("from 1 is left out" in str(each.message) for each in said)


def test_a_last_interval_that_is_too_short_is_told(x):
    with pytest.warns(UserWarning, match="from 3480 is left out: it has 20 samples"):
        assert len(list(dsft.stream([x], every=1160))) == 3
    with pytest.warns(UserWarning, match="the last 1 bytes"):
        assert len(list(dsft.stream(x.tobytes() + b"\0", every=1000, format="s16"))) == 4


def test_an_interval_comes_before_any_later_block_is_asked_for(x):
    blocks = iter(x.reshape(-1, 500))
    lines = next(dsft.stream(blocks, every=1000))
    assert len(list(blocks)) == 5
    assert pickle.loads(pickle.dumps(lines[:1])).start == lines.start == 0


class Endless:
    def __init__(self, period):
        self.period, self.given, self.has_two = period, 0, threading.Event()

    def read(self, count):
        self.given += min(count, len(self.period))
        if self.given >= 2 * 2**21:
            self.has_two.set()
        return self.period[:count]


def test_a_file_is_read_one_interval_ahead_in_flat_memory():
    source = Endless((9000 * np.cos(np.pi / 8 * np.arange(2**14))).astype("<i2").tobytes())
    tracemalloc.start()
    try:
        found = dsft.stream(source, 1, every=2**20, format="s16")
        next(found)
        assert source.has_two.wait(20)
        assert source.given == 2 * 2**21
        for lines in itertools.islice(found, 30):
            assert lines.frequency == pytest.approx(1 / 16)
        found.close()
        assert tracemalloc.get_traced_memory()[1] < 2 * 2**21 + 2**21
    finally:
        tracemalloc.stop()


def test_an_error_of_the_source_comes_after_what_it_gave(x):
    class Failing(io.BytesIO):
        def read1(self, count):
            return super().read1(count) or open("there is no such file")  # noqa: PTH123

    found = dsft.stream(Failing(x[:1000].tobytes()), every=1000, format="s16")
    assert next(found).start == 0
    with pytest.raises(FileNotFoundError):
        next(found)


@pytest.mark.parametrize(
    ("source", "options", "cause"),
    [
        (np.ones(99), {"every": 0}, "every must be positive"),
        (np.ones(99), {"every": 1}, "1 samples, and lines need 32; give sample_rate"),
        (iter([]), {"every": 1e15}, "more memory than is free"),
        (io.BytesIO(), {"every": 1e15, "format": "cu8"}, "more memory than is free"),
        (io.BytesIO(b"1,2\n"), {"every": 50}, "only raw samples and WAV"),
        (io.BytesIO(b"RIFF\0\0\0\0WAVEfmt "), {"every": 50}, "before any data chunk"),
        (io.StringIO(), {"every": 50}, "open as text"),
        (np.ones((2, 99)), {"every": 50}, "one-dimensional"),
        (np.ones(99), {"every": 50, "channel": 1}, "channel is for bytes or a path"),
        (np.ones(99), {"every": 50, "format": "f32"}, "format is for bytes or a path"),
        (np.ones(99), {"every": 50, "colour": 1}, "colour"),
        (np.ones(99), {"every": 50, "method": "best"}, "method"),
        (iter([]), {"every": 50, "times": [1]}, "whole signal at once"),
    ],
)
def test_what_is_refused_at_once(source, options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        dsft.stream(source, **options)


def test_bad_blocks():
    for block, cause in (b"abc", "give their format"), (np.ones((50, 2)), "of one channel"):
        with pytest.raises((ValueError, TypeError), match=cause):
            next(dsft.stream([block], every=50))
