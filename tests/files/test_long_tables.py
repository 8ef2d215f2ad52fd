"""Tables of many batches, in which the library's rows meet irregular ones; and encodings."""

import subprocess
import sys
import warnings

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest

import dsft
from dsft._cli import main
from dsft._files.text.body import Body

ROWS = 100_000
X = np.cos(0.3 * np.arange(ROWS)).round(6)
SECONDS = np.datetime64("2030-01-30T00:00:00") + np.arange(ROWS)
DATES = np.datetime_as_string(SECONDS).tolist()


def numbered(form):
    return [form.format(i / 1000, x) for i, x in enumerate(X)]


def dated(form):
    return [form.format(date, x) for date, x in zip(DATES, X, strict=True)]


PLAIN = {
    "commas": lambda: (["time (s),x", *numbered("{},{}")], 1000),
    "signs and CRLF": lambda: (["time (s),x\r", *numbered("{:+.6E},{:+.8E}\r")], 1000),
    "aligned": lambda: (["time(s) x", *numbered("  {:10.3f}\t{:12.6f}  ")], 1000),
    "quoted": lambda: (['"time (s)","x"', *numbered('"{}","{}"')], 1000),
    "trailing": lambda: (["time (s),x,", *numbered("{},{},")], 1000),
    "decimal comma": lambda: (["t/s;x", *(r.replace(".", ",") for r in numbered("{};{}"))], 1000),
    "ISO": lambda: (["time,x", *dated("{},{}")], 1),
    "ISO with a zone": lambda: (["time,x", *dated("{}.000000001+02:00,{}")], 1),
    "slashes": lambda: (["time,x", *(row.replace("-", "/", 2) for row in dated("{},{}"))], 1),
}


def load(tmp_path, lines, encoding="utf-8", **options):
    (path := tmp_path / "a.csv").write_bytes("\n".join(lines).encode(encoding))
    with warnings.catch_warnings(action="ignore"):
        return dsft.load(path, **options)


@pytest.mark.parametrize("name", PLAIN)
def test_the_library_reads_all_of_a_plain_table(tmp_path, monkeypatch, name):
    monkeypatch.setattr(Body, "_irregular", None)
    lines, rate = PLAIN[name]()
    recording = load(tmp_path, lines)
    assert recording.sample_rate == rate
    np.testing.assert_array_equal(recording, X)


@pytest.mark.parametrize("name", PLAIN)
def test_remarks_and_headings_deep_in_the_body_are_left_out(tmp_path, name):
    lines, rate = PLAIN[name]()
    lines[70_000:70_000] = ["# restarted", lines[0], "", "#" + lines[5]]
    for given in (None, rate):
        recording = load(tmp_path, lines, sample_rate=given)
        assert recording.sample_rate == rate
        np.testing.assert_array_equal(recording, X)


def test_lines_keep_their_numbers_after_irregular_ones(tmp_path):
    lines, _ = PLAIN["commas"]()
    lines[30_000:30_000] = ["# a", "# b"]
    lines[90_000] = lines[90_000].partition(",")[0] + ",oops!"
    with pytest.raises(ValueError, match="line 90001: 'oops!' is not a number"):
        load(tmp_path, lines)
    lines[90_000] = ",0.5"
    with pytest.raises(ValueError, match="line 90001: the time is missing"):
        load(tmp_path, lines)


def test_an_empty_cell_is_a_gap(tmp_path, monkeypatch):
    lines, _ = PLAIN["ISO"]()
    lines[50_001] = DATES[50_000] + ","
    monkeypatch.setattr(Body, "_irregular", None)
    expected = np.where(np.arange(ROWS) == 50_000, (X[49_999] + X[50_001]) / 2, X)
    with pytest.warns(UserWarning, match="filled 1 gap"):
        np.testing.assert_allclose(load(tmp_path, lines), expected, atol=1e-15)


@pytest.mark.parametrize("row", [65_535, 65_536, 65_537])
def test_summer_time_is_undone_wherever_it_falls(tmp_path, row):
    dates = np.datetime64("2030-03-31T02:00:00") + np.arange(ROWS) - row
    dates[row:] += 3600
    pyarrow.parquet.write_table(pyarrow.table({"time": dates, "x": X}), tmp_path / "a.parquet")
    with pytest.warns(UserWarning, match="summer time|taking the sample rate") as notes:
        recording = dsft.load(tmp_path / "a.parquet")
    assert any("summer time" in str(note.message) for note in notes)
    assert recording.sample_rate == 1
    np.testing.assert_array_equal(recording, X)


def test_rounded_times_with_one_lost_row(tmp_path):
    lines = ["time (s),x", *(f"{i / 48_000:.6f},{x}" for i, x in enumerate(X))]
    assert load(tmp_path, lines).sample_rate == 48_000
    del lines[77_777]
    recording = load(tmp_path, lines)
    assert (len(recording), recording.sample_rate) == (ROWS, 48_000)


def test_a_table_is_read_without_pandas(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "\n".join(["time,x", *dated("{},{}")[:99], DATES[99] + ","])
    )
    code = (
        "import sys, dsft; assert 'pyarrow' not in sys.modules; dsft.load(sys.argv[1]); "
        "assert 'pyarrow' in sys.modules and 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "ignore", "-c", code, path], check=True)


@pytest.mark.parametrize(
    ("name", "encoding", "is_found"),
    [
        ("U (µV)", "cp1252", True),
        ("Ω∞−", "utf-8", True),
        ("電圧", "utf-16", True),
        ("Napięcie źródła", "cp1250", False),
        ("Τάση", "cp1253", False),
        ("電圧、測定", "shift_jis", False),
        ("Напряжение", "cp1251", False),
    ],
)
@pytest.mark.parametrize("form", ["{},{}", "{:>30}\t{:>30}"])
def test_any_code_page_gives_the_numbers_and_encoding_gives_the_names(
    tmp_path, capsys, name, encoding, is_found, form
):
    lines = [form.format("time (s)", name), *numbered(form)[:50]]
    recording = load(tmp_path, lines, encoding)
    np.testing.assert_array_equal(recording, X[:50])
    assert (recording.channel == repr(name)) == is_found
    assert main(["tones", str(tmp_path / "a.csv"), "--channel", name, "--encoding", encoding]) == 0
    assert "47.7" in capsys.readouterr().out


@pytest.mark.parametrize("encoding", ["latin-0x", "zip", ""])
def test_an_unknown_encoding(tmp_path, encoding):
    with pytest.raises(ValueError, match=r"there is no encoding .* such as cp1250"):
        dsft.load(tmp_path / "a.csv", encoding=encoding)


def test_a_character_may_straddle_the_bytes_that_tell_the_encoding(tmp_path):
    for shift in range(3):
        lines = [" " * shift + "# " + "電" * 30_000, "time (s),電圧", *numbered("{},{}")[:50]]
        assert load(tmp_path, lines).channel == "'電圧'"
