"""Containers, tables and instruments' formats, each written by its own library or specification."""

import bz2
import gzip
import io
import lzma
import os
import pickle
import sys
import tarfile
import threading
import zipfile

import h5py
import netCDF4
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pyedflib
import pymseed
import pytest
import pyuff
import scipy.io
import soundfile
import xarray as xr
from helpers import load_with_notes, read_with_notes
from writers import save, sigmf, wav

import dsft

T = np.arange(2000) / 1000
X = np.round(1000 * np.cos(2 * np.pi * 50 * T) + 250 * np.cos(2 * np.pi * 120 * T))
CSV = ("time (s),x\n" + "".join(f"{t},{x}\n" for t, x in zip(T, X, strict=True))).encode()
STAMPS = np.datetime64("2030-01-01T23:59:59", "ms") + np.arange(2000)


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def write_tdms(path):
    with nptdms.TdmsWriter(path) as writer:
        for part in np.split(X, 4):
            writer.write_segment([nptdms.ChannelObject("g", "x", part, {"wf_increment": 1e-3})])


def write_tdms_with_times(path):
    with nptdms.TdmsWriter(path) as writer:
        writer.write_segment(
            [nptdms.ChannelObject("g", *c) for c in (("Time (ms)", 1e3 * T), ("x", X))]
        )


def write_edf(path):
    header = pyedflib.highlevel.make_signal_header("x", "uV", 1000, -32768, 32767)
    pyedflib.highlevel.write_edf(str(path), [X], [header])


def write_miniseed(path, rows=(slice(0, 2000),)):
    traces = pymseed.MS3TraceList()
    for some in rows:
        samples = X[some].astype(np.int32)
        traces.add_data(
            "FDSN:XX_STA__H_H_Z", samples, "i", 1000, starttime_seconds=1.9e9 + T[some][0]
        )
    traces.to_file(
        path, encoding=pymseed.DataEncoding.STEIM2, format_version=2, max_record_length=512
    )


def write_uff(path):
    function = pyuff.prepare_58(
        binary=0,
        func_type=1,
        rsp_node=1,
        rsp_dir=1,
        ref_node=1,
        ref_dir=1,
        data=X,
        x=T,
        id1="x",
        abscissa_spacing=1,
        abscissa_spec_data_type=17,
        ordinate_spec_data_type=12,
        orddenom_spec_data_type=0,
    )
    pyuff.UFF(str(path)).write_sets(
        [function, function | {"func_type": 4, "abscissa_spec_data_type": 18}], "add"
    )


def write_comtrade(path, rows=2000):
    channel = "1,IA,,,A,0.5,0,0,-32767,32767,1,1,P"
    start = "01/01/2030,00:00:00.000000"
    path.write_text(f"S,D,1999\n1,1A,0D\n{channel}\n50\n1\n1000,2000\n{start}\n{start}\nASCII\n1\n")
    path.with_suffix(".dat").write_text(
        "".join(f"{i + 1},{1000 * i},{2 * x:.0f}\n" for i, x in enumerate(X[:rows]))
    )


def write_sheet(path, times):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the run"])
    sheet = book.create_sheet("Data")
    for row in [("Bench 3",), (), ("time (s)", "x"), *zip(times.tolist(), X.tolist(), strict=True)]:
        sheet.append(row)
    sheet.merge_cells("A1:B1")
    book.save(path)


def write_netcdf(path, format):
    with netCDF4.Dataset(path, "w", format=format) as file:
        for name, size in (("time", None), ("lat", 1), ("two", 2)):
            file.createDimension(name, size)
        file.createVariable("time", "i4", ("time",))[:] = np.arange(2000)
        file["time"].units = "milliseconds since 2030-01-01"
        file.createVariable("time_bnds", "f8", ("time", "two"))[:] = np.column_stack([T, T])
        level = file.createVariable("level", "i2", ("time", "lat"))
        level.scale_factor, level.add_offset = 0.5, 100.0
        level[:] = X[:, None]


def write_zarr(path, version):
    encoding = {"x": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -1 - 2**14}}
    data = xr.Dataset({"x": ("time", X)}, {"time": STAMPS})
    data.to_zarr(path, zarr_format=version, encoding=encoding, consolidated=False)


def write_linked(path):
    with h5py.File(path.with_name("other.h5"), "w") as file:
        file["y"] = X
        file["y"].attrs.update(Xspacing=1e-3)
    with h5py.File(path, "w") as file:
        file["x"] = h5py.ExternalLink("other.h5", "y")
        file["loop"] = h5py.SoftLink("/")
        file["nowhere"] = h5py.SoftLink("/gone")


def write_arrow(path, writer):
    table = pa.table({"time": STAMPS, "x": X})
    with writer(path, table.schema) as file:
        file.write_table(table, 500)


def write_sigrok(path):
    pieces = {
        f"analog-1-2-{i + 1}": part.astype("<f4").tobytes()
        for i, part in enumerate(np.split(X, 10))
    }
    metadata = (
        "[device 1]\ncapturefile=logic-1\nsamplerate=1 kHz\nprobe1=D0\nanalog2=x\nunitsize=1\n"
    )
    zipped(path, version="2", metadata=metadata, **{"logic-1-1": bytes(2000)}, **pieces)


def sigmf_archive(folder):
    meta = sigmf(folder, X.tobytes(), "rf64_le", sample_rate=1000)
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for member in (meta, meta.with_suffix(".sigmf-data")):
            archive.add(member, member.name)
    return content.getvalue()


WRITERS = {
    "a.tdms": write_tdms,
    "times.tdms": write_tdms_with_times,
    "a.edf": write_edf,
    "a.mseed": write_miniseed,
    "XX.STA..HHZ.D.2030.001": write_miniseed,
    "a.uff": write_uff,
    "a.cfg": write_comtrade,
    "a.xlsx": lambda path: write_sheet(path, T),
    "dates.xlsx": lambda path: write_sheet(path, STAMPS),
    "a.parquet": lambda path: pa.parquet.write_table(
        pa.table({"name": ["a"] * 2000, "t": T, "x": X}), path
    ),
    "index.parquet": lambda path: pd.DataFrame(
        {"x": X}, pd.DatetimeIndex(STAMPS, tz="CET")
    ).to_parquet(path),
    "a.arrow": lambda path: write_arrow(path, pa.ipc.new_file),
    "a.arrows": lambda path: write_arrow(path, pa.ipc.new_stream),
    "3.nc": lambda path: write_netcdf(path, "NETCDF3_CLASSIC"),
    "4.nc": lambda path: write_netcdf(path, "NETCDF4"),
    "2.zarr": lambda path: write_zarr(path, 2),
    "3.zarr": lambda path: write_zarr(path, 3),
    "links.h5": write_linked,
    "struct.mat": lambda path: scipy.io.savemat(
        path, {"run": {"x": X, "info": {"Fs": 1000}, "name": "a"}}
    ),
    "times.npz": lambda path: np.savez(path, t=T, x=X),
    "a.sr": write_sigrok,
    "a.csv.gz": lambda path: path.write_bytes(gzip.compress(CSV)),
    "a.txt.bz2": lambda path: path.write_bytes(bz2.compress(CSV)),
    "a.log": lambda path: path.write_bytes(CSV),
    "a.zip": lambda path: zipped(path, **{"run/a.csv": CSV, "__MACOSX/._a.csv": "x"}),
    "b.sigmf.xz": lambda path: path.write_bytes(lzma.compress(sigmf_archive(path.parent))),
    "b.tar.gz": lambda path: path.write_bytes(gzip.compress(sigmf_archive(path.parent))),
    "capture.bin": lambda path: sigmf(
        path.parent, X.tobytes(), "rf64_le", sample_rate=1000, dataset=path.name
    ),
    "capture.cf32": lambda path: sigmf(
        path.parent, X.tobytes(), "rf64_le", sample_rate=1000, dataset=path.name
    ),
}


# These need the list of a folder, or lead to another file.
LOCAL_ONLY = {"2.zarr", "3.zarr", "links.h5", "capture.bin", "capture.cf32"}


@pytest.mark.parametrize(
    ("name", "is_remote"),
    [(name, False) for name in WRITERS]
    + [(name, True) for name in WRITERS if name not in LOCAL_ONLY],
)
def test_the_same_signal_in_every_format(tmp_path, request, name, is_remote):
    WRITERS[name](tmp_path / name)
    place = f"{request.getfixturevalue('server').url}/{name}?a=b" if is_remote else tmp_path / name
    recording = pickle.loads(pickle.dumps(load_with_notes(place)[0]))
    assert recording.sample_rate == 1000
    np.testing.assert_allclose(recording, X, atol=1e-9)


def test_a_damaged_parquet_file(tmp_path):
    WRITERS["a.parquet"](path := tmp_path / "a.parquet")
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(ValueError, match="pyarrow cannot read it"):
        dsft.load(path)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("a.tdms", "nptdms", "tdms"),
        ("a.mseed", "pymseed", "miniseed"),
        ("a.uff", "pyuff", "uff"),
        ("a.cfg", "comtrade", "comtrade"),
        ("a.xlsx", "python_calamine", "excel"),
        ("4.nc", "h5py", "hdf5"),
    ],
)
def test_a_damaged_file_and_a_missing_extra(tmp_path, monkeypatch, name, module, extra):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(ValueError, match=name):
        dsft.load(path)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"extra '{extra}'"):
        dsft.load(path)


@pytest.mark.parametrize(
    "name", ["a.tdms", "a.edf", "a.mseed", "a.uff", "3.nc", "4.nc", "a.csv.gz"]
)
def test_a_file_that_is_cut_short_is_never_read_in_silence(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    whole_notes = load_with_notes(path)[1]
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 5 + 1])
    try:
        recording, notes = load_with_notes(path)
    except ValueError:
        return
    assert notes != whole_notes
    np.testing.assert_allclose(recording, X[: len(recording)])


@pytest.mark.parametrize("is_last", [False, True])
def test_a_blank_record_of_miniseed_is_passed_over(tmp_path, is_last):
    path = tmp_path / "a.mseed"
    write_miniseed(path)
    whole_notes, content = load_with_notes(path)[1], path.read_bytes()
    place = len(content) if is_last else 1024
    path.write_bytes(content[:place] + b"000003".ljust(512) + content[place:])
    recording, notes = load_with_notes(path)
    assert notes == whole_notes
    np.testing.assert_array_equal(recording, X)


def test_the_padding_of_a_last_row_of_uff_is_left_out(tmp_path):
    path = tmp_path / "a.uff"
    write_uff(path)
    path.write_text(path.read_text().replace("      2000         1", "      1998         1"))
    np.testing.assert_allclose(load_with_notes(path)[0], X[:1998])


def test_gaps_in_instruments_files(tmp_path):
    write_miniseed(tmp_path / "a.mseed", (slice(0, 700), slice(720, 2000)))
    recording, notes = read_with_notes(tmp_path / "a.mseed")
    assert "filled 20 gaps" in notes
    np.testing.assert_array_equal(recording[720:], X[720:])
    write_comtrade(tmp_path / "a.cfg", 1500)
    recording, notes = load_with_notes(tmp_path / "a.dat")
    assert "reading the 1500" in notes
    np.testing.assert_array_equal(recording, X[:1500])


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_fill_values_and_masks(tmp_path, format):
    write_netcdf(tmp_path / "a.nc", format)
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file["level"][100:110] = np.ma.masked
        file.createVariable("whole", "f8", ("time",))[:] = X
        file.createVariable("short", "f8", ("time",))[:1990] = X[:1990]
        assert dsft.rsfft(file["whole"], 1).indices == [100]
        with pytest.raises(TypeError, match="masked"):
            dsft.rsfft(file["short"], 1)
        with pytest.raises(TypeError, match="masked"):
            dsft.sfft_many([file["short"][:], X], 1)
    for channel in ("level", "short"):
        recording, notes = read_with_notes(tmp_path / "a.nc", channel=channel)
        assert "filled 10 gaps" in notes or len(recording) == 1990
        assert recording.sample_rate == 1000
        assert np.abs(recording).max() == X.max()


def test_the_rate_comes_from_the_nearest_group(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["fs"] = 1
        for run, rate in (("a", 2), ("b", 3), ("c", None)):
            file[f"{run}/x"] = X
            if rate:
                file[f"{run}/fs"] = rate
        file["b/pairs"] = np.array(list(zip(X, -X, strict=True)), [("r", "i2"), ("i", "i2")])
        file["b/pairs"].attrs["sample_rate"] = "4 kHz"
        assert dsft.rsfft(file["a/x"].astype("f4"), 1).indices == [100]
        assert dsft.rsfft(file["b/pairs"].fields("r"), 1).indices == [100]
    for channel, rate in (("a/x", 2), ("b/x", 3), ("c/x", 1), ("b/pairs", 4000)):
        recording, notes = load_with_notes(tmp_path / "a.h5", channel=channel)
        assert recording.sample_rate == rate
        assert f"sample rate, {rate} Hz, from" in notes
    np.testing.assert_array_equal(recording, X - 1j * X)


def test_an_index_gives_the_rate():
    seconds = xr.DataArray(X, {"t": ("t", T, {"units": "s"})})
    for x in (
        pd.Series(X, STAMPS),
        pd.Series(X, pd.to_timedelta(T, "s")),
        seconds,
        seconds.chunk(500),
    ):
        assert dsft.rsfft(x, 1).frequencies() == [50]
        assert dsft.tones(x, 1).frequency == pytest.approx([50])
    assert dsft.rsfft(pd.Series(X), 1).sample_rate is None
    with pytest.warns(UserWarning, match="does not rise evenly"):
        assert dsft.rsfft(pd.Series(X, STAMPS).drop(STAMPS[500:600]), 1).sample_rate is None


def test_a_logic_probe_that_is_the_only_one_to_move(tmp_path):
    bits = (X > 0).astype("<u2")
    metadata = "[device 1]\nsamplerate = 1 MHz\nunitsize = 2\nprobe1 = PON\nprobe10 = DATA\n"
    zipped(tmp_path / "a.sr", metadata=metadata, **{"logic-1": (bits << 9 | 1).tobytes()})
    recording = dsft.load(tmp_path / "a.sr")
    assert (recording.channel, recording.sample_rate) == ("'DATA'", 1e6)
    np.testing.assert_array_equal(recording, bits)


@pytest.mark.parametrize(
    "content",
    [CSV, gzip.compress(CSV), wav(X.tobytes(), width=8, tag=3, rate=1000)],
    ids=["text", "gzip", "wav"],
)
def test_pipes(tmp_path, monkeypatch, content):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[content])
    writer.start()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    for path in (tmp_path / "pipe", "-"):
        recording = dsft.load(path)
        assert recording.sample_rate == 1000
        np.testing.assert_array_equal(recording, X)
    writer.join()


def test_an_mp3_of_variable_rate_has_no_seams(tmp_path, rng):
    sound = 0.5 * np.cos(np.arange(600_000) / 9) * rng.uniform(0.9, 1, 600_000)
    soundfile.write(tmp_path / "a.mp3", sound, 44_100)
    np.testing.assert_allclose(
        dsft.load(tmp_path / "a.mp3"), soundfile.read(tmp_path / "a.mp3")[0], atol=1e-6
    )


@pytest.mark.parametrize("decoded_whole", [0, 2**22])
def test_audio_of_many_channels_is_read_in_small_blocks(tmp_path, rng, monkeypatch, decoded_whole):
    stored = rng.integers(-1000, 1000, (3000, 1000), dtype=np.int16)
    soundfile.write(tmp_path / "a.aiff", stored, 8000)
    monkeypatch.setattr("dsft._files.audio._DECODED_WHOLE", decoded_whole)
    asked = []
    read = soundfile.SoundFile.read

    def counted_read(file, frames, **options):
        asked.append(frames * file.channels)
        return read(file, frames, **options)

    monkeypatch.setattr(soundfile.SoundFile, "read", counted_read)
    np.testing.assert_array_equal(dsft.load(tmp_path / "a.aiff", channel=3), stored[:, 3] / 2**15)
    assert max(asked) < stored.size / 4


def test_a_flac_of_unknown_length(tmp_path):
    soundfile.write(tmp_path / "a.flac", np.tile(X, 200).astype(np.int16), 1000)
    content = bytearray((tmp_path / "a.flac").read_bytes())
    content[22:26] = bytes(4)  # the total in STREAMINFO
    np.testing.assert_array_equal(
        dsft.load(save(tmp_path, "b.flac", bytes(content))), np.tile(X, 200) / 2**15
    )
