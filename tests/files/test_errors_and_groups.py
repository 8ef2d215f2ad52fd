"""A table's columns of errors and of instruments."""

import json

import numpy as np
import pytest
from astropy.table import Table
from helpers import load_with_notes
from writers import save

import dsft
from dsft._cli import main

DAY = 86_400
OFFSETS = {"g": 16.8, "r": 16.0}


@pytest.fixture
def star(rng):
    days = np.sort(rng.uniform(0, 200, 120)).round(6)
    error = np.where(rng.random(120) < 0.2, 0.5, rng.uniform(0.01, 0.02, 120)).round(6)
    names = rng.choice(list(OFFSETS), 120)
    size = 0.05 * np.cos(2 * np.pi * days / 3.217) + error * rng.standard_normal(120)
    return {"t": days, "x": (size + [OFFSETS[n] for n in names]).round(6), "e": error, "g": names}


def write(folder, star, heading, order="txeg", rows=slice(None)):
    lines = zip(*(star[key][rows] for key in order), strict=True)
    return save(folder, "a.csv", heading + "".join(",".join(map(str, r)) + "\n" for r in lines))


def assert_as_from_arrays(recording, star):
    lines = dsft.tones(recording, band=(0, 2 / DAY))
    given = dsft.tones(star["x"], times=star["t"], errors=star["e"], groups=star["g"], band=(0, 2))
    assert 1 / given.frequency == pytest.approx([3.217], abs=0.01)
    np.testing.assert_allclose(lines.frequency * DAY, given.frequency, rtol=1e-6)
    np.testing.assert_allclose(lines.amplitude_stderr, given.amplitude_stderr, rtol=1e-3)
    assert lines.offsets == pytest.approx(OFFSETS, abs=0.01)


@pytest.mark.parametrize(
    ("heading", "order"),
    [
        ("time,mag,mag_err,filter\n", "txeg"),
        ("tel,errvel,time,vel\n", "getx"),
        ("time,RV,e_RV,Inst\n", "txeg"),
        ("time,vrad,svrad,instrument\n", "txeg"),
        ("time,flux,error,band\n", "txeg"),
        ("", "txeg"),
    ],
)
@pytest.mark.parametrize("is_by_instrument", [False, True])
def test_columns_are_recognised(tmp_path, star, heading, order, is_by_instrument):
    rows = np.argsort(star["g"], kind="stable") if is_by_instrument else slice(None)
    recording, notes = load_with_notes(write(tmp_path, star, heading, order, rows), time_unit="day")
    assert "as each sample's error" in notes
    assert "its own offset" in notes
    assert "grid" not in notes
    assert_as_from_arrays(recording, star)


def test_times_may_repeat(tmp_path, star):
    star["t"][1::10] = star["t"][::10]
    star["x"][1::10] = star["x"][::10] + 0.001
    star["g"][1::10], star["e"][1::10] = star["g"][::10], star["e"][::10]
    path = write(tmp_path, star, "time,mag,err,filter\n")
    recording = load_with_notes(path, time_unit="day")[0]
    assert dsft.tones(recording, band=(0, 2 / DAY)).samples_read == 120


def test_a_table_of_fits(tmp_path, star):
    names = ("TIME", "MAG", "MAG_ERR", "FILTER")
    Table(list(star.values()), names=names, units={"TIME": "d"}).write(tmp_path / "a.fits")
    assert_as_from_arrays(load_with_notes(tmp_path / "a.fits")[0], star)


def test_columns_are_named_or_turned_off(tmp_path, star):
    path = write(tmp_path, star, "time,x,doubt,who\n")
    for errors, groups in ("doubt", "who"), (2, 3):
        options = {"errors": errors, "groups": groups, "time_unit": "day"}
        assert_as_from_arrays(load_with_notes(path, **options)[0], star)
    with pytest.raises(ValueError, match=r"errors \(--errors\) names no column: 'e'; choose from"):
        load_with_notes(path, errors="e")
    path = write(tmp_path, star, "time,x,err,filter\n")
    recording, notes = load_with_notes(path, errors=False, groups=False)
    assert "tones" not in notes
    assert dsft.tones(recording, band=(0, 2)).offsets == {}


def test_an_error_that_is_not_positive(tmp_path, star):
    star["e"][7] = 0
    path = write(tmp_path, star, "time,x,err,filter\n")
    assert "line 9: the error in 'err' is 0" in load_with_notes(path)[1]
    with pytest.raises(ValueError, match="line 9: the error in 'err' is 0, and must be positive"):
        load_with_notes(path, errors="err")


def test_a_logger_s_spread_is_a_signal(tmp_path, rng):
    rows = "".join(f"{i},{rng.random():.3f},{rng.random():.3f}\n" for i in range(99))
    assert "error" not in load_with_notes(save(tmp_path, "a.csv", "time,wind,wind_std\n" + rows))[1]


def test_the_command(tmp_path, star, capsys):
    path = str(write(tmp_path, star, "time (days),x,doubt,who\n"))
    flags = ["--errors", "doubt", "--groups", "who", "--harmonics", "4", "--channel", "x"]
    assert main(["tones", path, *flags]) == 0
    assert "Offsets of the groups: g 16." in capsys.readouterr().out
    assert main(["tones", path, *flags, "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert said["offsets"]["r"]["real"] == pytest.approx(16, abs=0.01)
    assert 1 / said["tones"][0]["frequency"] / DAY == pytest.approx(3.217, abs=0.01)
