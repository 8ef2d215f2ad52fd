"""A table as people save it gives what a clean one gives, or a message that settles it."""

import numpy as np
import pytest
from helpers import load_with_notes
from writers import save, spelt

import dsft

VALUES = np.round(1500 * np.sin(np.arange(40) * 0.9) + 0.125, 3)
TIMES = np.arange(40) / 400
CLEAN = "time,volts\n" + "".join(f"{t},{v}\n" for t, v in zip(TIMES, VALUES, strict=True))
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def rows(template, heading="", times=TIMES):
    lines = (
        template.format(i=i, t=t, v=v) for i, (t, v) in enumerate(zip(times, VALUES, strict=True))
    )
    return heading + "\n".join(lines) + "\n"


def with_line(number, line, text=CLEAN):
    lines = text.split("\n")
    lines[number - 1 : number] = [] if line is None else [line]
    return "\n".join(lines)


def stamps(form, step="15 min"):
    moments = np.datetime64("2024-03-01T20:00:00") + np.arange(40) * np.timedelta64(
        int(step.split()[0]), "m"
    )
    return [spelt(moment.item(), form) for moment in moments]


SAME = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "legacy code page": CLEAN.replace("volts", "°C").encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    **{f"separator {s!r}": CLEAN.replace(",", s) for s in (";", "\t", "|", " ", "   ", ", ")},
    "decimal comma": GERMAN,
    "declared separator": "sep=;\n" + GERMAN,
    "quoted decimal comma": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": rows('{t},"{v:,}"', "time,volts\n"),
    "title": "Bench 3, run 12\nExported 2024-05-06\n\n" + CLEAN,
    "numbers above": "Serial,Firmware\n1234,5\n" + CLEAN,
    "comments": "# logger v2\n" + CLEAN + "# end\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "empty first column": rows(",{t},{v}", ",time,volts\n"),
    "repeated heading": with_line(20, "time,volts\n" + CLEAN.split("\n")[19]),
    "wide digits": with_line(2, "\uff10\uff0e\uff10,0.125"),
    "dashes for units": with_line(1, "time,volts\n-,-"),
    "code fence": f"```\n{CLEAN}```\n",
    "unicode minus": CLEAN.replace("-", "−"),
    "milliseconds": rows("{t},{v}", "Time (ms),volts\n", 1000 * TIMES),
    "units row": rows("{t},{v}", "Time,Channel A\n(us),(V)\n", 1e6 * TIMES),
    "rounded times": rows("{t:.3f},{v}", "t,volts\n"),
    "epoch times": rows("{t:.4f},{v}", "timestamp,volts\n", 1.7e9 + TIMES),
    "counter and time": rows("{i},{t},{v}", ",time,volts\n"),
    "time last": rows("{v},{t}", "volts,time\n"),
    "rate in the header": rows("{v}", "Sample rate: 0.4 kHz\nvolts\n"),
    "rate in a comment": rows("{v}", "# fs = 400\n"),
    "interval in the header": rows("{i},{v}", "Record Length,40\nSample Interval,2.5e-3\nn,CH1\n"),
    "epoch milliseconds": rows("{t:.1f},{v}", "timestamp,volts\n", 1.7e12 + 1e3 * TIMES),
    "epoch nanoseconds": rows("{t:.0f},{v}", "time,volts\n", 1.7e18 + 1e9 * TIMES),
    "seconds of day": rows("{t},{v}", "seconds_of_day,volts\n", 40_000 + TIMES),
    "minutes and seconds": rows("59:{t:07.4f},{v}", "time,volts\n", 30 + TIMES),
    "a station's name": rows("{t},{v},Pier 17 North", "time,volts,station\n"),
    "a name like a number": rows("{t},17B,{v}", "time,site,volts\n"),
    "quoted line break": with_line(
        4, '0.005,1460.896,"see\n0.5,7\nabove"', rows("{t},{v},ok", "time,volts,remark\n")
    ),
    "quoted break in a heading": rows("{t},{v}", '"time\n(s)",volts\n'),
    "LabVIEW": rows(
        "\t{v}",
        "LabVIEW "
        "Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t1\t\nSamples\t40\t\nX0\t0\t\nDelta_X\t0.002500\t\n***End_of_Header***\t\t\nX_Value\ta\tComment\n",
    ),
    "increment under its name": rows(
        "{i},{v},", "X,CH1,Start,Increment,\nSequence,Volt,-1e-3,2.5e-03\n"
    ),
}


@pytest.mark.filterwarnings(
    "ignore:column . (gives no unit|is taken as)", "ignore:taking the sample rate"
)
@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_same_as_clean(tmp_path, content):
    recording = dsft.load(save(tmp_path, "a.csv", content))
    np.testing.assert_array_equal(recording, VALUES)
    assert recording.sample_rate == 400


@pytest.mark.parametrize(
    "content",
    [
        rows("{v}"),
        rows("\t{v}"),
        rows("{v}").replace(".", ","),
        rows("{i},{v}"),
        rows("{i},{v}", ",0\n"),
        ",".join(map(str, VALUES)),
    ],
    ids=["column", "indented", "decimal comma", "counter", "pandas", "one row"],
)
def test_with_no_rate(tmp_path, content):
    recording = dsft.load(save(tmp_path, "a.txt", content))
    np.testing.assert_array_equal(recording, VALUES)
    assert recording.sample_rate is None


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d,%H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%y %I:%M %p",
        "%d.%m.%Y %H:%M",
        "%d-%b-%Y %H:%M",
        "%d.%m.%Y,%H:%M",
        "%H:%M:%S",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
        "%Y%m%d,%H%M%S",
        "%Y%m%d,%H:%M",
        "%Y,%m,%d,%H,%M",
        "%y-%m-%d %H:%M",
        "%Y/%m/%d %H.%M.%S",
        "%a %b %e %H:%M:%S %Y",
        '"%A, %B %-d, %Y %-I:%M:%S %p"',
        "%-d. März %Y %H:%M",
        "%Y年%-m月%-d日 %H:%M",
        "%Y-%m-%d %H:%M:%S.000+05:30",
        "%Y-%m-%d %H:%M:%S CET",
    ],
)
def test_dates_give_the_rate(tmp_path, form):
    heading = "date,time,level\n" * (form == "%Y%m%d,%H%M%S")
    recording = dsft.load(save(tmp_path, "a.csv", rows("{t},{v}", heading, stamps(form))))
    np.testing.assert_array_equal(recording, VALUES)
    assert recording.sample_rate == pytest.approx(1 / 900, 1e-12)


def test_a_serial_date_is_not_the_signal(tmp_path):
    content = rows("45352,{t},{v}", "date,time,level\n", stamps("%H:%M"))
    np.testing.assert_array_equal(dsft.load(save(tmp_path, "a.csv", content)), VALUES)


@pytest.mark.parametrize(
    ("step", "rate", "told"),
    [(1 / 96, 1 / 900, "dates"), (1 / 24, 1 / 3600, "dates"), (0.01, 100, "seconds")],
)
def test_serial_dates_are_told_from_seconds_of_the_day(tmp_path, step, rate, told):
    content = "time,level\n" + "".join(f"{45352 + i * step:.8f},{i * i % 7}\n" for i in range(200))
    with pytest.warns(UserWarning, match=f"is taken as .*{told}"):
        recording = dsft.load(save(tmp_path, "a.csv", content))
    assert recording.sample_rate == pytest.approx(rate, 1e-6)


def test_columns_by_name_or_number(tmp_path):
    path = save(tmp_path, "a.csv", rows("{t},7,{v}", "time (s),Bias,Level (V)\n"))
    for channel in ("Level (V)", "level", 2, "2"):
        np.testing.assert_array_equal(dsft.load(path, channel=channel), VALUES)
    with pytest.warns(UserWarning, match=r"choose from 'Bias', 'Level \(V\)'"):
        assert dsft.load(path).channel == "'Level (V)'"
    with pytest.raises(ValueError, match="no column of numbers 'Gain'; choose from"):
        dsft.load(path, channel="Gain")


@pytest.mark.parametrize(
    ("content", "iq"),
    [
        (rows("{v}+2j"), None),
        (rows(" ({v:.6e}+2.0e+00j)"), None),
        (rows("{v} + 2i", "z\n"), None),
        (rows("{v},2"), True),
    ],
)
def test_complex_values(tmp_path, content, iq):
    np.testing.assert_array_equal(dsft.load(save(tmp_path, "a.csv", content), iq=iq), VALUES + 2j)


@pytest.mark.filterwarnings("ignore:column . gives no unit")
@pytest.mark.parametrize(
    ("content", "message", "options", "value"),
    [
        (
            with_line(5, "0.0075,0.943M"),
            "line 5: '0.943M'.*csv:flags",
            {"format": "csv:flags"},
            0.943,
        ),
        (with_line(5, "0.0075,0.943M"), "line 5: '0.943M'.*csv:si", {"format": "csv:si"}, 943e3),
        (
            "t;v\n" + "".join(f"{i};{7 - i % 5},250\n" for i in range(9)),
            "line 2: the comma in '7,250'",
            {"format": "csv:decimal-comma"},
            4.25,
        ),
        (
            "12,5\n7,25\n31,5\n8,75\n",
            "may be one number or two",
            {"format": "csv:decimal-comma"},
            8.75,
        ),
    ],
    ids=[
        "flag",
        "multiplier",
        "thousands",
        "two integers",
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(tmp_path, content, message, options, value):
    path = save(tmp_path, "a.csv", content)
    with pytest.raises(ValueError, match=message):
        dsft.load(path)
    assert dsft.load(path, **options)[3] == pytest.approx(value)


@pytest.mark.filterwarnings("ignore:column . gives no unit")
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_line(2, "0.0,overload"), "line 2: 'overload' is not a number"),
        (with_line(2, "about 0.0,1"), "line 2: 'about 0.0' is not a number"),
        (with_line(7, "#DIV/0!", rows("{v}")), "line 7: '#DIV/0!' is not a number"),
        (with_line(2, "inf,1"), "line 2: the time is missing"),
        (with_line(7, "broken", rows("{v}")), "line 7: 'broken' is not a number"),
        (with_line(30, "0.07,1,234.5"), "line 30 has more numbers"),
        (with_line(30, "0.07,(12.5)"), "line 30: .* is not a number"),
        (CLEAN + "Total,12.5\n", "line 42: 'Total' is not a number"),
        (rows("{t}", "time\n"), "only times or row numbers"),
        ("just some words\n", "no numbers"),
        (bytes(range(256)), "not text"),
        ("1," * 2**20, "longer than 1048576 characters"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_never_misread(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        dsft.load(save(tmp_path, "a.csv", content))


@pytest.mark.parametrize(
    ("setting", "rate"),
    [
        ("Sample interval: 10 usec", 1e5),
        ("dt = 1/1000 s", 1000),
        ("Sample rate: 48 000 Hz", 48_000),
        ("Sample rate: 100 mHz", 0.1),
        ("Sampling frequency (kHz),2.5", 2500),
        ("ADC sample rate = 1.25 MS/s", 1.25e6),
        ("Sample Interval,4,ns", 2.5e8),
        ("bits=16 fs=400 gain=2", 400),
        ("Sample rate: 6 samples/min", 0.1),
        ("Sample rate" + " " * 100_000 + "5 Hz", 5),
        ("Range FS: 10 V", None),
        ("Range FS: 10", None),
        ("Sample rate: 10 furlongs", None),
        ("Sample interval: 10 Hz", None),
        ("Sample rate: 1,000", None),
        ("Sample interval: 00:10:00", None),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_rate_needs_a_unit_that_is_understood_whole(tmp_path, setting, rate):
    recording, notes = load_with_notes(save(tmp_path, "a.csv", rows("{v}", f"{setting}\nvolts\n")))
    np.testing.assert_array_equal(recording, VALUES)
    assert recording.sample_rate == rate
    assert ("in the header" in notes) == bool(rate)


@pytest.mark.parametrize(
    ("heading", "row"),
    [
        ("time (s),T (degC),RH", "{t},{v},{i}.5"),
        ("T (degC),time (s)", "{v},{t}"),
        ("time (s),Time constant", "{t},{v}"),
        ("time (s),depth,level", "{t},0,{v}"),
    ],
)
def test_a_column_is_told_by_its_values(tmp_path, heading, row):
    recording, _ = load_with_notes(save(tmp_path, "a.csv", rows(row, heading + "\n")))
    np.testing.assert_array_equal(recording, VALUES)
    assert recording.sample_rate == 400


def test_dates_beat_a_meter(tmp_path):
    times = np.datetime64("2030-01-01T00:00") + 10 * np.arange(300)
    power = np.cos(np.arange(300)).round(3)
    lines = "".join(
        f"{t},{100 + i / 4},{p}\n" for i, (t, p) in enumerate(zip(times, power, strict=True))
    )
    recording, _ = load_with_notes(save(tmp_path, "a.csv", "date,energy,power\n" + lines))
    np.testing.assert_array_equal(recording, power)
    assert recording.sample_rate == pytest.approx(1 / 600)


def test_a_column_that_is_constant_only_at_first(tmp_path):
    late = np.append(np.zeros(3000), VALUES)
    content = "a,b\n" + "".join(f"{v},{i % 7}\n" for i, v in enumerate(late))
    np.testing.assert_array_equal(load_with_notes(save(tmp_path, "a.csv", content))[0], late)


def test_iq_skips_no_column(tmp_path):
    ramp = save(tmp_path, "a.csv", rows("{t},{v}"))
    np.testing.assert_array_equal(dsft.load(ramp, iq=True), TIMES + 1j * VALUES)
    with pytest.raises(ValueError, match="right after column 0"):
        dsft.load(save(tmp_path, "b.csv", rows("{v},ok,{v}")), iq=True)


@pytest.mark.parametrize("decimal", ".,")
def test_a_long_file_with_a_few_rough_lines(tmp_path, rng, decimal):
    values = rng.standard_normal(60_000).round(4)
    lines = [f"{i / 100};{v}".replace(".", decimal) for i, v in enumerate(values)]
    lines[30_000] += "\n# a remark\n"
    lines[45_000] = lines[45_000].replace("-", "−").replace(";", "; ")
    path = save(tmp_path, "a.csv", "t (s);v\n" + "\n".join(lines))
    np.testing.assert_array_equal(dsft.load(path), values)
    lines[50_000] = "500;broken"
    with pytest.raises(ValueError, match="line 50004: 'broken'"):
        dsft.load(save(tmp_path, "a.csv", "t (s);v\n" + "\n".join(lines)))
