"""Paths, records, tables and indices."""

import pickle
import sys
import time

import numpy as np
import pandas as pd
import pytest
from writers import save, wav

import dsft
from dsft._base import progress, tables

T = np.arange(80_000) / 8000
X = 0.5 * np.cos(2 * np.pi * 440 * T) + 0.1 * np.sin(2 * np.pi * 1000 * T)


@pytest.mark.parametrize("kind", [str, lambda path: path])
def test_a_path_is_a_signal(tmp_path, kind):
    path = kind(save(tmp_path, "a.wav", wav(X.tobytes(), width=8, tag=3)))
    assert dsft.tones(path).frequency == pytest.approx([440, 1000])
    assert dsft.tones(path, sample_rate=4000).frequency == pytest.approx([220, 500])
    assert dsft.rsfft(path, 1).frequencies() == pytest.approx([440])
    assert sorted(dsft.Plan(len(X), 2)(path).indices) == [4400, 75_600]
    assert dsft.rsfftn(path, 1).indices.tolist() == [[4400]]
    assert dsft.track(path, 1).frequency == pytest.approx(440, abs=0.01)
    assert dsft.distortion(path).sfdr == pytest.approx(20 * np.log10(5))
    assert dsft.overview(path, shape=(8, 8)).sample_rate == 8000
    with pytest.raises(FileNotFoundError):
        dsft.tones(kind(tmp_path / "b.wav"))


def test_an_open_recording_does_not_hold_its_file(tmp_path):
    recording = dsft.load(path := save(tmp_path, "a.s16", bytes(range(200))))
    assert recording[1] == 0x0302 / 2**15
    path.unlink()
    assert not path.exists()


def test_a_record_a_line():
    lines = dsft.tones(X, sample_rate=8000)
    assert [(round(f), round(a, 6)) for f, a, *_ in lines] == [(440, 0.5), (1000, 0.1)]
    assert (lines[-1].kind, lines[-1].phase) == ("steady", pytest.approx(-np.pi / 2))
    assert repr(pickle.loads(pickle.dumps(lines[0]))) == repr(lines[0])
    assert list(dsft.tones(np.zeros(100))) == []


def test_data_frames(monkeypatch):
    lines, bins = dsft.tones(X, sample_rate=8000), dsft.rsfft(X, 2)
    tracks = dsft.track(X, 2, sample_rate=8000, step=1)
    frame = lines.to_pandas()
    assert (tuple(frame), frame.kind.tolist()) == (lines[0]._fields, ["steady"] * 2)
    frame.loc[0, "amplitude"] = 7
    assert lines.amplitude[0] == pytest.approx(0.5)
    frame = bins.to_pandas()
    np.testing.assert_allclose(frame["value"], np.fft.rfft(X)[frame["index"]])
    assert frame.frequency.tolist() == pytest.approx([440 / 8000, 1000 / 8000])
    means = tracks.to_pandas().groupby("line").frequency.mean()
    assert means.to_dict() == pytest.approx({1: 440, 2: 1000})
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="extra 'pandas'"):
        lines.to_pandas()


def test_results_print_as_tables():
    for result, rows, number in (
        (dsft.tones(X, sample_rate=8000), 2, "440.0"),
        (dsft.rsfft(X, 2), 2, "4400"),
        (dsft.track(X, 1, sample_rate=8000, step=1), 9, "440.0"),
        (dsft.tones(np.zeros(100)), 0, "0 lines"),
    ):
        assert sum(line.lstrip()[0].isdigit() for line in str(result).splitlines()) == rows
        assert result._repr_html_().count("<tr>") == rows + 1
        assert number in str(result)
        assert number in result._repr_html_()
    assert "<b>" not in tables.as_html("<b>", {"<b>": ["<b>"]}, 0)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        *((name, 8000) for name in ("t", "time", "Time", "seconds", "time (s)", "timestamp")),
        ("t [ms]", 8e6),
        ("time_ms", 8e6),
        *((name, None) for name in (None, "x", "T", "time (frames)", "time_step")),
    ],
)
def test_an_index_that_is_named_like_a_time(name, rate):
    series = pd.Series(X, pd.Index(T, name=name))
    assert dsft.rsfft(series, 1).sample_rate == (rate and pytest.approx(rate))
    assert dsft.tones(series, 1).frequency == pytest.approx([440 / 8000 * (rate or 1)])


def test_a_mask_of_nothing_is_no_mask():
    for x in (np.ma.array(X), np.ma.masked_invalid(X)):
        assert dsft.rsfft(x, 1).indices.tolist() == [4400]
        assert dsft.overview(x, shape=(8, 8)).n == dsft.track(x, 1).n == len(X)
        assert dsft.rsfftn(x.reshape(2, -1), 1).indices.tolist() == [[0, 2200]]


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_long_pass_shows_progress(monkeypatch, capsys, is_terminal):
    def slowly(j):
        if len(j) >= 2**19 and not waited:
            waited.append(time.sleep(1.05 * progress.QUIET_SECONDS))
        return np.exp(2j * np.pi * (777 * j % 2**22) / 2**22)

    waited = []
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    dsft.sfft(dsft.from_function(slowly, 2**22), 1, verify=True)
    drawn = [text for text in capsys.readouterr().err.split("\r") if text]
    assert any(text.startswith("reading all [#") for text in drawn) == is_terminal
    assert not "".join(drawn[-1:]).strip()
