"""A table as people save it gives what a clean one gives, or a message that settles it."""

import numpy as np
import pytest
from writers import save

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
    return [moment.item().strftime(form) for moment in moments]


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
    "increment under its name": rows(
        "{i},{v},", "X,CH1,Start,Increment,\nSequence,Volt,-1e-3,2.5e-03\n"
    ),
}


@pytest.mark.filterwarnings("ignore:column . gives no unit")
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
    ],
)
def test_dates_give_the_rate(tmp_path, form):
    recording = dsft.load(save(tmp_path, "a.csv", rows("{t},{v}", times=stamps(form))))
    np.testing.assert_array_equal(recording, VALUES)
    assert recording.sample_rate == pytest.approx(1 / 900, 1e-12)


def test_a_serial_date_is_not_the_signal(tmp_path):
    content = rows("45352,{t},{v}", "date,time,level\n", stamps("%H:%M"))
    np.testing.assert_array_equal(dsft.load(save(tmp_path, "a.csv", content)), VALUES)


def test_columns_by_name_or_number(tmp_path):
    path = save(tmp_path, "a.csv", rows("{t},7,{v}", "time (s),Bias,Level (V)\n"))
    for channel in ("Level (V)", "level", 2, "2"):
        np.testing.assert_array_equal(dsft.load(path, channel=channel), VALUES)
    with pytest.warns(UserWarning, match=r"using 'Bias'; choose from 'Bias', 'Level \(V\)'"):
        assert dsft.load(path).channel == "'Bias'"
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


@pytest.mark.filterwarnings("ignore:column . gives no unit", "ignore:filled 1 gaps")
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
            with_line(5, "0.0075,"),
            "line 5: a value is missing.*csv:fill",
            {"format": "csv:fill"},
            VALUES[[2, 4]].mean(),
        ),
        (
            with_line(5, "0.0075,NaN"),
            "line 5: .*csv:fill",
            {"format": "csv:fill"},
            VALUES[[2, 4]].mean(),
        ),
        (
            with_line(9, None),
            "line 9: the times are uneven.*--sample-rate",
            {"sample_rate": 1},
            VALUES[3],
        ),
        (
            with_line(9, None, rows("{i},{v}")),
            "line 9: the times are uneven",
            {"sample_rate": 1},
            VALUES[3],
        ),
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
        "gap",
        "NaN",
        "lost row",
        "lost counted row",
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
        (with_line(2, "0.0,"), "line 2: a value is missing"),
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
