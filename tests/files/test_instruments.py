"""Oscilloscopes' formats, EDF, COMTRADE, FITS and their kin, and the formats that are refused."""

import struct

import nptdms
import numpy as np
import pyedflib
import pytest
from astropy.io import fits
from helpers import load_with_notes
from instrument_writers import GAIN, OFFSET, STEP, edf, isf, keysight, lecroy
from writers import save

import dsft

LEVELS = np.round(100 * np.cos(0.3 * np.arange(1000))).astype(int)
VOLTS = LEVELS * GAIN + OFFSET

SCOPES = {
    "LeCroy": lecroy(LEVELS),
    "LeCroy, bytes": lecroy(LEVELS, ">", 1, prefix=b""),
    "LeCroy, big-endian, padded": lecroy(np.r_[9, 9, LEVELS, 9], ">", valid=(2, 1001)),
    "ISF": isf(LEVELS),
    "ISF, short keys": isf(LEVELS, "<u1", short=True),
    "ISF, floats": isf(LEVELS, "<f4"),
    "ISF, text": isf(LEVELS, text=True),
    "Keysight": keysight(LEVELS),
    "Rigol": keysight(LEVELS, magic=b"RG03"),
}


@pytest.mark.parametrize("kind", SCOPES)
def test_scopes_give_volts_and_seconds(tmp_path, kind):
    recording = dsft.load(save(tmp_path, "a.bin", SCOPES[kind]))
    assert recording.sample_rate == 1 / STEP
    np.testing.assert_allclose(recording, VOLTS, atol=1e-12)


@pytest.mark.parametrize("kind", ["LeCroy", "ISF", "Keysight"])
def test_a_scope_s_file_that_is_cut_short(tmp_path, kind):
    recording, notes = load_with_notes(save(tmp_path, "a.bin", SCOPES[kind][:-401]))
    assert "the header gives 1000 samples" in notes
    np.testing.assert_allclose(recording, VOLTS[: len(recording)])


def test_segments_and_waveforms_are_channels(tmp_path):
    path = save(tmp_path, "a.trc", lecroy(np.r_[0 * LEVELS, LEVELS], segments=2))
    assert "'segment 1', 'segment 2'" in load_with_notes(path)[1]
    np.testing.assert_allclose(dsft.load(path, channel=1), VOLTS)
    path = save(tmp_path, "a.bin", keysight(0 * LEVELS, LEVELS))
    np.testing.assert_allclose(dsft.load(path, channel="CH2"), VOLTS)
    np.testing.assert_allclose(dsft.load(path, iq=True), OFFSET + 1j * VOLTS)


def sac():
    return (
        struct.pack("<70f6i4i", *[-12345.0] * 70, *[0] * 6, 6, 0, 0, 50).ljust(440, b"\0")
        + b"-12345  " * 24
        + bytes(200)
    )


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.trc", lecroy(LEVELS, unit=b"Hz"), "not in seconds"),
        ("a.isf", isf(LEVELS, points="ENV"), "pairs of values"),
        ("a.sac", sac(), "SAC file.*ObsPy"),
        ("a.bin", b"<SALEAE>" + bytes(99), "Saleae.*CSV"),
        ("a.raw", b"Title: a\nDate: b\nPlotname: c\nValues:\n0 1\n2\n", "SPICE"),
        ("a.raw", "Title: a\nPlotname: c\nBinary:\n".encode("utf-16-le"), "SPICE"),
        ("a.wfm", b"\x0f\x0f:WFM#003" + bytes(99), "Tektronix"),
        ("a.txt", b"$date today $end\n#0\n1!\n", "VCD"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_not_read_is_refused_by_name(tmp_path, name, content, said):
    with pytest.raises(ValueError, match=said) as refusal:
        dsft.load(save(tmp_path, name, content))
    assert "f32" not in str(refusal.value)


@pytest.mark.parametrize("kind", [pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS])
def test_edf_as_another_reader_has_it(tmp_path, rng, kind):
    path, most = (
        str(tmp_path / "a.edf"),
        2**23 - 1 if kind == pyedflib.FILETYPE_BDFPLUS else 2**15 - 1,
    )
    headers = [
        pyedflib.highlevel.make_signal_header(name, "uV", rate, -3, 9, -most, most)
        for name, rate in (("slow", 10), ("fast", 250))
    ]
    pyedflib.highlevel.write_edf(
        path, [rng.uniform(-3, 9, 4 * n) for n in (10, 250)], headers, file_type=kind
    )
    recording = dsft.load(path, channel="fast")
    assert recording.sample_rate == 250
    np.testing.assert_allclose(recording, pyedflib.highlevel.read_edf(path)[0][1], atol=1e-12)


@pytest.mark.parametrize(
    ("options", "cut", "said"),
    [
        ({"records": -1}, 0, ""),
        ({"unit": b"\xb5V"}, 0, ""),
        ({"onsets": range(10)}, 0, ""),
        ({}, 250, "gives 10 records"),
    ],
)
def test_edf_as_recorders_write_it(tmp_path, capfd, options, cut, said):
    content = edf(LEVELS, 100, **options)
    recording, notes = load_with_notes(save(tmp_path, "a.edf", content[: len(content) - cut]))
    assert said in notes if said else not notes
    np.testing.assert_allclose(recording, LEVELS[: 800 if cut else None] / 10, atol=1e-9)
    assert capfd.readouterr().out == ""


def test_edf_with_pauses(tmp_path):
    onsets = np.r_[0:4, 9:15]
    times = (onsets[:, None] + np.arange(100) / 100).ravel()
    content = edf(np.round(500 * np.cos(2 * np.pi * 7.31 * times)), 100, onsets=onsets)
    lines = dsft.tones(load_with_notes(save(tmp_path, "a.edf", content))[0], 1)
    np.testing.assert_allclose([*lines.frequency, *lines.amplitude], [7.31, 50], rtol=1e-3)


def comtrade(folder, name, stretches, rows, encoding="ascii"):
    rates = "".join(f"{rate},{end}\r\n" for rate, end in stretches)
    start = "01/01/2020,00:00:00.000000\r\n"
    settings = (
        f"A,1,1999\r\n1,1A,0D\r\n1,{name},A,,V,0.5,0,0,-999,999,1,1,S\r\n50\r\n"
        f"{len(stretches)}\r\n{rates}{start * 2}ASCII\r\n1\r\n"
    )
    save(folder, "a.dat", rows)
    return save(folder, "a.cfg", settings.encode(encoding))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Напряжение", "cp1251"), ("母线电压", "gbk"), ("Uré", "cp1252")]
)
def test_comtrade_in_a_code_page_and_with_blank_lines(tmp_path, name, encoding):
    rows = "".join(f"{i + 1},0,{level}\r\n\r\n" for i, level in enumerate(LEVELS))
    path = comtrade(tmp_path, name, [(1200, 1000)], rows, encoding)
    for recording in dsft.load(path, channel=0), dsft.load(path, channel=name, encoding=encoding):
        assert recording.sample_rate == 1200
        np.testing.assert_array_equal(recording, LEVELS / 2)


def test_comtrade_with_two_rates(tmp_path):
    rows = "".join(f"{i + 1},0,{level}\n" for i, level in enumerate(LEVELS))
    recording, notes = load_with_notes(
        comtrade(tmp_path, "U", [(50, 100), (3200, 400), (3200, 700), (50, 1000)], rows)
    )
    assert "its sample rate changes" in notes
    assert recording.sample_rate == 3200
    np.testing.assert_array_equal(recording, LEVELS[100:700] / 2)


def tdms(path, *segments):
    with nptdms.TdmsWriter(path) as file:
        for channels in segments:
            file.write_segment(
                [
                    nptdms.ChannelObject("g", name, VOLTS, {"wf_increment": step})
                    for name, step in channels.items()
                ]
            )
    return path


def test_tdms_whose_rate_changes(tmp_path):
    path = tdms(
        tmp_path / "a.tdms", {"Time Signal": 1e-3, "b": 1e-2}, {"Time Signal": 1e-3, "b": 2e-2}
    )
    recording = load_with_notes(path)[0]
    assert (recording.channel, recording.sample_rate) == ("'g/Time Signal'", 1000)
    with pytest.raises(ValueError, match="its sample rate changes"):
        dsft.load(path, channel="b")


def test_a_fits_light_curve(tmp_path):
    days = 1400 + np.arange(3000) / 720
    flux = 1000 + 5 * np.cos(2 * np.pi * 12.1 * days)
    days[1000:1500], flux[1000:1500], flux[7] = np.nan, 0, np.nan
    columns = [
        fits.Column("TIME", "D", "BJD - 2457000, days", array=days),
        fits.Column("TIMECORR", "E", "d", array=np.sin(days)),
        fits.Column("PIXELS", "4E", array=np.ones((3000, 4))),
        fits.Column("PDCSAP_FLUX", "D", "e-/s", array=flux),
    ]
    fits.HDUList([fits.PrimaryHDU(), fits.BinTableHDU.from_columns(columns)]).writeto(
        tmp_path / "a.fits"
    )
    lines = dsft.tones(load_with_notes(tmp_path / "a.fits")[0])
    np.testing.assert_allclose(
        [*lines.frequency * 86400, *lines.amplitude, lines.offset], [12.1, 5, 1000]
    )
    fits.PrimaryHDU(np.ones((9, 9))).writeto(tmp_path / "b.fits")
    with pytest.raises(ValueError, match="no table"):
        dsft.load(tmp_path / "b.fits")
