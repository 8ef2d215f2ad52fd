"""Uneven times, lost rows and missing values."""

import pickle
import re
import warnings

import numpy as np
import pytest
from helpers import load_with_notes, read_with_notes
from writers import save, spelt

import dsft


def wave(times, frequency=7.3):
    return np.cos(2 * np.pi * frequency * times)


def table(folder, times, values, form="{:.9f}", heading="time (s),x"):
    lines = (f"{form.format(t)},{v}\n" for t, v in zip(times, values, strict=True))
    return save(folder, "a.csv", heading + "\n" + "".join(lines))


def assert_line(recording, frequency, tolerance):
    line = dsft.tones(recording, 1)
    assert line.frequency[0] == pytest.approx(frequency, rel=1e-4)
    assert line.amplitude[0] == pytest.approx(1, abs=tolerance)


STEPS = {
    "jitter": lambda rng: 0.01 * rng.uniform(0.8, 1.2, 3000),
    "a slower clock": lambda rng: np.repeat([0.01, 0.0125], 1500),
    "batches": lambda rng: 0.01 * np.tile([0.2, 0.2, 2.6], 1000) * rng.uniform(0.9, 1.1, 3000),
    "a solver": lambda rng: np.tile(0.02 / 1.5 ** np.r_[12:0:-1, np.zeros(8)], 150),
    "two step sizes": lambda rng: np.tile(np.repeat([0.03, 0.01], [20, 80]), 30),
}


@pytest.mark.parametrize("kind", STEPS)
def test_uneven_times_keep_a_line_up_to_the_frequency_that_is_noted(tmp_path, rng, kind):
    times = np.cumsum(STEPS[kind](rng))
    _, notes = read_with_notes(table(tmp_path, times, wave(times)))
    trusted = float(re.search(r"even grid.*Trust amplitudes up to (\S+) Hz", notes)[1])
    assert trusted > 2.5
    recording = load_with_notes(table(tmp_path, times, wave(times, trusted)))[0]
    assert_line(recording, trusted, 0.03)
    grid = np.asarray(read_with_notes(tmp_path / "a.csv")[0])
    on_grid = dsft.tones(grid, 1, sample_rate=recording.sample_rate)
    assert on_grid.amplitude[0] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    ("rate", "form", "start"),
    [
        (40_000, "{:.2E}", -0.025),
        (44_100, "{:.4f}", 0),
        (128, "{:.2f}", 0),
        (80, "{:.2f}", 5),
        (7, "{:.0f}", 0),
        (48_000, "{:.4g}", 0.09),
    ],
)
def test_times_that_are_only_rounded_give_the_exact_rate(tmp_path, rng, rate, form, start):
    values = rng.standard_normal(2000)
    recording = dsft.load(table(tmp_path, start + np.arange(2000) / rate, values, form))
    assert recording.sample_rate == rate
    np.testing.assert_array_equal(recording, values)


@pytest.mark.parametrize("lost", [[1000], [5, 6, 7, 1500], range(25, 1990, 50)], ids=str)
@pytest.mark.parametrize(
    ("form", "heading", "rate"), [("{:.2f}", "time (s),x", 100), ("{:.0f}", "n,x", None)]
)
def test_lost_rows(tmp_path, lost, form, heading, rate):
    kept = np.delete(np.arange(2000), lost)
    recording, notes = read_with_notes(
        table(tmp_path, kept / (rate or 1), wave(kept / 100), form, heading)
    )
    assert f"filled {len(lost)} gap" in notes
    assert recording.sample_rate == rate
    np.testing.assert_allclose(recording, np.interp(np.arange(2000), kept, wave(kept / 100)))


@pytest.mark.parametrize("jitter", [0, 0.2])
def test_more_than_a_few_lost_rows_need_fill(tmp_path, rng, jitter):
    times = np.delete(np.cumsum(1 + jitter * rng.uniform(-1, 1, 2000)), range(500, 700)) / 100
    path = table(tmp_path, times, wave(times))
    recording, notes = load_with_notes(path)
    assert ("tones leaves out 200 gaps" in notes) == (jitter == 0)
    assert_line(recording, 7.3, 1e-6)
    for needs_a_grid in (np.asarray, dsft.overview, lambda x: dsft.rsfft(x, 1)):
        with pytest.raises(ValueError, match=r"line 502: .*10% of the samples.*csv:fill"):
            needs_a_grid(recording)
    assert_line(load_with_notes(path, format="csv:fill")[0], 7.3, 0.11)
    assert len(dsft.load(path, sample_rate=100)) == 1800


def test_a_vast_gap_is_refused_quickly(tmp_path):
    times = np.append(np.arange(99.0), 1e14)
    recording = load_with_notes(table(tmp_path, times, wave(times)), format=":fill")[0]
    for use in (np.asarray, dsft.tones):
        with pytest.raises(ValueError, match="the limit is"):
            use(recording)


def test_rows_out_of_order(tmp_path):
    times = np.arange(500) / 100
    for rows, said in (
        (np.arange(500)[::-1], "newest row"),
        (np.r_[:7, 8, 7, 9:500], "sorted"),
        (np.r_[:300, 299:500], "repeat"),
    ):
        recording, notes = load_with_notes(table(tmp_path, times[rows], wave(times[rows])))
        assert said in notes
        assert recording.sample_rate == 100
        np.testing.assert_array_equal(recording, wave(times))
    with pytest.raises(ValueError, match="line 502: the times are uneven, and go back"):
        dsft.load(table(tmp_path, np.tile(times, 2), np.tile(wave(times), 2)))


@pytest.mark.parametrize(
    ("heading", "form", "start", "step"),
    [
        ("Year,Month,Day", "%Y,%-m,%-d", "2023-12-01", 86_400),
        ("YY,MM,DD,hh,mm", "%Y,%m,%d,%H,%M", "2024-02-28", 600),
        ("year,doy,hour", "%Y,%j,%H", "2024-12-30", 3600),
        ("date", "%Y%m%d", "2024-01-01", 86_400),
        ("date", "%Y%m%d%H", "2024-02-27", 3600),
        ("date", "%d/%m/%y", "1999-11-01", 86_400),
        ("date", "%m/%d/%y", "1999-11-01", 86_400),
        ("date", "%d-%b-%y", "1999-11-01", 86_400),
        ("time (mm:ss)", "%M:%S", "2024-01-01", 2),
        ("time", "%M:%S", "2024-01-01T00:58", 2),
        ("time", "%H:%M", "2024-01-01T23:00", 120),
    ],
)
def test_spellings_of_dates(tmp_path, rng, heading, form, start, step):
    values = rng.standard_normal(120)
    times = (np.datetime64(start, "s") + step * np.arange(120)).tolist()
    recording = dsft.load(
        table(tmp_path, [spelt(t, form) for t in times], values, "{}", heading + ",x")
    )
    assert recording.sample_rate == pytest.approx(1 / step, rel=1e-12)
    np.testing.assert_array_equal(recording, values)


def test_a_doubtful_clock_is_told_of(tmp_path, rng):
    times = [f"10:{i:02}" for i in range(50)]
    recording, notes = load_with_notes(table(tmp_path, times, rng.random(50), "{}", "time,x"))
    assert recording.sample_rate == pytest.approx(1 / 60)
    assert "hours and minutes" in notes


@pytest.mark.parametrize("minutes", [15, 60])
def test_summer_time(tmp_path, rng, minutes):
    times = np.arange("2024-03-01", "2024-11-15", minutes, "M8[m]")
    is_summer = (times >= np.datetime64("2024-03-31T02:00")) & (
        times < np.datetime64("2024-10-27T02:00")
    )
    values = rng.random(len(times))
    recording, notes = load_with_notes(
        table(tmp_path, times + 60 * is_summer, values, "{}", "date,x")
    )
    assert "summer time, 2 in all" in notes
    np.testing.assert_array_equal(recording, values)


@pytest.mark.parametrize("cell", ["", '""', "NaN", "∞", "-∞", "#N/A"])
@pytest.mark.parametrize("row", ["{v}", "{v},{v}", "{i}.5,{v}"])
def test_empty_cells(tmp_path, cell, row):
    values = wave(np.arange(200) / 100).round(4)
    lines = [row.format(i=i, v=cell if i in (50, 51, 120) else v) for i, v in enumerate(values)]
    recording, notes = read_with_notes(save(tmp_path, "a.csv", "\n".join(lines) + "\n\n"))
    assert "filled 3 gaps" in notes
    known = np.delete(np.arange(200), [50, 51, 120])
    np.testing.assert_allclose(recording, np.interp(np.arange(200), known, values[known]))


@pytest.mark.parametrize("marker", [-999, -999.9, 9999, -32768, 9.9e37])
def test_a_marker_is_told_of_and_can_be_made_a_gap(tmp_path, marker):
    values = wave(np.arange(2000) / 100).astype(np.float32)
    values[[3, 700, 701, 1999]] = marker
    np.save(tmp_path / "a.npy", values)
    notes = load_with_notes(tmp_path / "a.npy")[1]
    assert f"4 samples hold {marker:g}" in notes
    recording, notes = load_with_notes(tmp_path / "a.npy", missing=marker, sample_rate=100)
    assert "tones leaves out 4 gaps" in notes
    assert_line(recording, 7.3, 0.003)


def test_gaps_in_a_long_file_are_sought_once_one_is_met(tmp_path):
    values = wave(np.arange(4_200_000) / 100).astype(np.float32)
    gaps = np.r_[0, 2**20 - 2 : 2**20 + 3, 3_000_000:3_050_000]
    known = np.delete(np.arange(len(values)), gaps)
    expected = np.interp(np.arange(len(values)), known, values[known])
    values[gaps] = np.nan
    values.tofile(tmp_path / "a.f32")
    recording = pickle.loads(pickle.dumps(dsft.load(tmp_path / "a.f32", sample_rate=100)))
    with pytest.warns(UserWarning, match=f"{len(gaps)} gaps"):
        assert_line(recording, 7.3, 0.02)
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(recording, expected, atol=1e-6)

    values[:300_000] = np.inf
    values.tofile(tmp_path / "a.f32")
    recording = dsft.load(tmp_path / "a.f32", sample_rate=100)
    with pytest.warns(UserWarning, match="tones leaves out"):
        assert_line(recording, 7.3, 1e-6)
    with pytest.raises(ValueError, match="as :fill"):
        np.asarray(recording)


def star(folder, rng, heading):
    days = 52_000.3 + np.sort(rng.choice(3000, 60, replace=False) + rng.normal(0, 0.1, 60))
    return table(folder, days, 17 + 0.3 * wave(days, 1 / 0.6143), heading=heading)


def test_time_unit_serves_where_the_times_give_none(tmp_path, rng):
    for heading, unit, said in (("t,mag", "day", ""), ("time (days),mag", "ms", "is ignored")):
        recording, notes = load_with_notes(star(tmp_path, rng, heading), time_unit=unit)
        assert said in notes
        assert "as time in seconds" not in notes
        lines = dsft.tones(recording)
        assert (lines.method, lines.samples_read) == ("fit", 60)
        assert 1 / lines.frequency / 86400 == pytest.approx([0.6143])
    counted = table(tmp_path, np.arange(99), wave(np.arange(99) / 50), "{}", "n,x")
    assert dsft.load(counted, time_unit="hour").sample_rate == pytest.approx(1 / 3600)
    with pytest.raises(ValueError, match="time_unit must be a unit"):
        dsft.load(counted, time_unit="metre")


def test_fill_bridges_the_gaps_for_tones_too(tmp_path):
    times = np.arange(7000) / 100
    np.save(tmp_path / "a.npy", np.where(times % 7 < 6, wave(times), np.nan))
    fitted = load_with_notes(tmp_path / "a.npy", sample_rate=100)[0]
    assert len(dsft.tones(fitted)) == 1
    assert_line(fitted, 7.3, 1e-6)
    bridged = load_with_notes(tmp_path / "a.npy", sample_rate=100, format=":fill")[0]
    assert dsft.tones(bridged, 1).amplitude == dsft.tones(np.asarray(bridged), 1).amplitude


@pytest.mark.parametrize("part", [np.s_[650:5000], np.s_[:600], np.s_[6500:100:-3]], ids=str)
def test_a_slice_keeps_its_gaps(tmp_path, part):
    times = np.arange(7000) / 100
    path = table(tmp_path, times[times % 7 < 6], wave(times)[times % 7 < 6])
    lines = dsft.tones(load_with_notes(path)[0][part])
    np.testing.assert_allclose([*lines.frequency, *lines.amplitude], [7.3, 1], rtol=1e-6)
    np.testing.assert_allclose(lines.waveform(0), wave(times)[part][0], atol=1e-6)
