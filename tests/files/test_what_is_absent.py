"""What a file lacks is no signal, and a break in its time is a gap."""

import json
import shutil
import struct

import h5py
import instrument_writers
import netCDF4
import nptdms
import numpy as np
import pytest
import scipy.io
import zarr
from astropy.io import fits
from helpers import cosine, load_with_notes
from writers import sigmf, wav

import dsft

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

F = 0.0123
ROWS = np.arange(8192)
WAVE = cosine(ROWS, F)
KEPT = np.r_[0:3000, 3037:8192]


def assert_line(x, frequency=F, amplitude=1):
    lines = dsft.tones(x, 1)
    assert lines.kind.tolist() == ["steady"]
    np.testing.assert_allclose([*lines.frequency, *lines.amplitude], [frequency, amplitude], 1e-3)
    return lines


@pytest.mark.parametrize("dtype", ["f4", "i2"])
@pytest.mark.parametrize("layout", ["vector", "rows", "columns"])
@pytest.mark.parametrize("is_remote", [False, True])
def test_hdf5_chunks_that_were_never_written(tmp_path, server, dtype, layout, is_remote):
    shape, chunks, line = {
        "vector": ((8192,), (512,), lambda part: part),
        "rows": ((2, 1, 8192), (1, 1, 512), lambda part: (1, 0, part)),
        "columns": ((8192, 2), (512, 2), lambda part: (part, 1)),
    }[layout]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        x = file.create_dataset("x", shape, dtype, chunks=chunks, fillvalue=7)
        for part in np.s_[512:2048], np.s_[4096:7168]:
            x[line(part)] = np.round(1e4 * WAVE[part])
    place = f"{server.url}/a.h5" if is_remote else tmp_path / "a.h5"
    assert_line(dsft.load(place, channel="x" if layout == "vector" else "x:1"), F, 1e4)


def test_true_zeros_are_samples(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", data=WAVE * (ROWS < 4096), chunks=(512,), compression="gzip")
    np.testing.assert_array_equal(dsft.load(tmp_path / "a.h5"), WAVE * (ROWS < 4096))


def test_a_long_recording_that_stopped_early(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (2**40,), "f8", chunks=(1000,))[:8192] = WAVE
        file.create_dataset("t", (2**40,), "f8", chunks=(3000,))[:8192] = ROWS / 50
    recording, notes = load_with_notes(tmp_path / "a.h5")
    assert f"only 8192 of {2**40} samples were written" in notes
    assert_line(recording, 50 * F)


@pytest.mark.parametrize("chunks", [None, (100,)])
def test_a_dataset_that_was_never_written(tmp_path, chunks):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("x", (1000,), "f8", chunks=chunks)
    with pytest.raises(ValueError, match="'/x' was never written"):
        dsft.load(tmp_path / "a.h5")


def test_virtual_datasets(tmp_path):
    layout = h5py.VirtualLayout((8192,), "f8")
    for name, part in ("one.h5", np.s_[:3000]), ("two.h5", np.s_[5000:]):
        with h5py.File(tmp_path / name, "w") as file:
            file["x"] = WAVE[part]
        layout[part] = h5py.VirtualSource(name, "x", WAVE[part].shape)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_virtual_dataset("x", layout)
    assert_line(tmp_path / "a.h5")
    shutil.copy(tmp_path / "a.h5", tmp_path / "b.h5")
    h5py.File(tmp_path / "empty.h5", "w").close()
    (tmp_path / "empty.h5").replace(tmp_path / "two.h5")
    with pytest.raises(ValueError, match=r"'two\.h5' lacks 'x'"):
        dsft.load(tmp_path / "b.h5")
    (tmp_path / "two.h5").unlink()
    with pytest.raises(ValueError, match=r"'two\.h5' is gone"):
        dsft.load(tmp_path / "b.h5")


@pytest.mark.parametrize("options", [{"zarr_format": 2}, {}, {"shards": (2048,)}])
@pytest.mark.parametrize("where", ["folder", "zip", "url"])
def test_zarr_names_its_absent_chunks(tmp_path, server, options, where):
    array = zarr.create_array(
        tmp_path / "a.zarr", shape=(8192,), chunks=(1024,), dtype="f8", **options
    )

    def place():
        if where == "zip":
            return shutil.make_archive(tmp_path / "a.zarr", "zip", tmp_path, "a.zarr")
        return tmp_path / "a.zarr" if where == "folder" else f"{server.url}/a.zarr"

    with pytest.raises(ValueError, match="no chunk of"):
        dsft.load(place())
    array[2048:] = WAVE[2048:]
    recording, notes = load_with_notes(place())
    assert ("are not stored" in notes, "0'" in notes, "7'" in notes) == (True, True, False)
    np.testing.assert_array_equal(recording, WAVE * (ROWS >= 2048))
    array[:] = WAVE
    assert "not stored" not in load_with_notes(place())[1]


@pytest.mark.parametrize("is_old", [False, True])
def test_nczarr(tmp_path, server, is_old):
    url = f"{(tmp_path / 'a.zarr').as_uri()}#mode=nczarr,file"
    with netCDF4.Dataset(url, "w") as file:
        run = file.createGroup("run")
        run.createDimension("time", 8192)
        run.createVariable("time", "f8", ("time",))[:] = ROWS / 50
        run.createVariable("x", "f4", ("time",), chunksizes=(1000,))[:6000] = WAVE[:6000]
        run.createVariable("mark", "S1", ("time",))[:] = "a"
    for path in (tmp_path / "a.zarr").rglob(".zattrs") if is_old else ():
        (own,) = path.parent.glob(".z[ag]r*")
        moved = {k: v for k, v in json.loads(path.read_text()).items() if k.startswith("_nczarr")}
        own.write_text(json.dumps(json.loads(own.read_text()) | moved))
        path.write_text("{}")
    for place in url, f"{server.url}/a.zarr":
        assert_line(place, 50 * F)


def test_netcdf_that_does_not_name_itself(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.createDimension("n", 8192)
        file.createVariable("x", "f4", ("n",))[:6000] = WAVE[:6000]
    with h5py.File(tmp_path / "a.nc", "a") as file:
        del file.attrs["_NCProperties"]
    assert_line(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("mission", "name", "severe", "mild"),
    [("TESS", "QUALITY", 128, 256), ("Kepler", "SAP_QUALITY", 256, 128), ("K2", "QUALITY", 4, 16)],
)
def test_severe_quality_flags(tmp_path, mission, name, severe, mild):
    flags = np.where(ROWS % 500 < 5, severe, mild * (ROWS % 2))
    columns = [
        fits.Column("TIME", "D", "s", array=ROWS),
        fits.Column("SAP_FLUX", "E", array=WAVE - 500 * (flags == severe)),
        fits.Column(name, "J", array=flags),
    ]
    primary = fits.PrimaryHDU(header=fits.Header({"TELESCOP": mission}))
    fits.HDUList([primary, fits.BinTableHDU.from_columns(columns)]).writeto(tmp_path / "a.fits")
    assert assert_line(tmp_path / "a.fits").samples_read == np.sum(flags != severe)


def test_a_null_is_a_stored_value(tmp_path):
    counts = np.where(ROWS % 99 == 5, -32768, np.round(1e4 * WAVE)) + 32768
    column = fits.Column("COUNTS", "I", null=-32768, bzero=32768, array=counts.astype("u2"))
    fits.BinTableHDU.from_columns([column]).writeto(tmp_path / "a.fits")
    assert_line(tmp_path / "a.fits", F, 1e4)


def comtrade(folder, year, kind, numbers, values, stated, is_one_file=False):
    settings = (
        f"S,D{f',{year}' * (year > 1991)}\r\n2,1A,1D\r\n1,V,,,V,0.5,0,0,-30000,30000,1,1,P\r\n"
        f"1,B,,,0\r\n50\r\n1\r\n1000,{stated}\r\n"
        + "01/01/2020,00:00:00.000000\r\n" * 2
        + f"{kind}\r\n1\r\n0,0\r\nB,3\r\n"
    ).encode()
    layout = {"BINARY": "<IIhH", "BINARY32": "<IIiH"}.get(kind)
    data = b"".join(
        struct.pack(layout, n + 1, 0, v, n % 2)
        if layout
        else f"{n + 1},,{v:>7},{n % 2}\r\n".encode()
        for n, v in zip(numbers, values, strict=True)
    )
    if is_one_file:
        head = f"--- file type: DAT {kind}: {len(data)} ---\r\n".encode()
        (folder / "a.cff").write_bytes(b"--- file type: CFG ---\r\n" + settings + head + data)
        return folder / "a.cff"
    (folder / "a.cfg").write_bytes(settings)
    (folder / "a.dat").write_bytes(data)
    return folder / "a.cfg"


@pytest.mark.parametrize("is_one_file", [False, True])
@pytest.mark.parametrize(
    ("year", "kind", "mark"),
    [
        (1991, "ASCII", 999_999),
        (1999, "ASCII", 99_999),
        (2013, "ASCII", ""),
        (2013, "ASCII", 99_999),
        (1999, "BINARY", -(2**15)),
        (2013, "BINARY32", -(2**31)),
    ],
)
def test_comtrade_with_marks_and_lost_rows(tmp_path, year, kind, mark, is_one_file):
    values = [mark if 50 <= n < 60 else round(2e4 * WAVE[n]) for n in KEPT]
    path = comtrade(tmp_path, year, kind, KEPT, values, 8192, is_one_file)
    assert assert_line(path, 1000 * F, 1e4).samples_read == len(KEPT) - 10
    np.testing.assert_array_equal(dsft.load(path, channel="B")[:3000], ROWS[:3000] % 2)


def test_comtrade_with_more_rows_than_it_says_or_no_numbers(tmp_path):
    values = np.round(2e4 * WAVE).astype(int)
    for numbers in ROWS, ROWS * 0, ROWS % 1000:
        recording, notes = load_with_notes(
            comtrade(tmp_path, 1999, "BINARY", numbers, values, 5000)
        )
        assert "the header gives 5000 samples; reading the 8192" in notes
        np.testing.assert_array_equal(recording, values / 2)


def test_a_marker_in_a_long_file(tmp_path, rng):
    x = cosine(np.arange(2**23), F).astype("f4")
    x[rng.integers(len(x), size=2000)] = -999
    np.save(tmp_path / "a.npy", x)
    with pytest.warns(UserWarning, match=r"at least \d+ samples hold -999.*a\.npy"):
        dsft.tones(dsft.load(tmp_path / "a.npy"), 1)


def captures(folder, x, *fields):
    return sigmf(folder, x.astype("<f4").tobytes(), "rf32_le", list(fields), sample_rate=1000)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({}, {"global_index": 3037}),
        ({"datetime": "2024-12-31T23:59:58Z"}, {"datetime": "2025-01-01T00:00:01.037000000Z"}),
        ({"datetime": "2024-01-01T00:00:00.0Z"}, {"datetime": "2024-01-01T01:00:03.037+01:00"}),
    ],
)
def test_sigmf_tells_of_a_break(tmp_path, first, second):
    parts = {"sample_start": 0, **first}, {"sample_start": 3000, **second}, {"sample_start": 5000}
    assert assert_line(captures(tmp_path, WAVE[KEPT], *parts), 1000 * F).n == 8192


@pytest.mark.parametrize(
    "seconds", [["00", "02", "05"], ["00.000", "02.504", "04.998"], ["07.5", "07.5", "07.5"]]
)
def test_a_coarse_or_jittery_clock_makes_no_break(tmp_path, seconds):
    parts = [
        {"sample_start": 2500 * i, "datetime": f"2024-01-01T00:00:{each}Z"}
        for i, each in enumerate(seconds)
    ]
    recording, notes = load_with_notes(captures(tmp_path, WAVE, *parts))
    assert (len(recording), notes) == (8192, "")


def test_captures_at_two_centres_are_channels(tmp_path):
    is_other = (ROWS >= 2000) & (ROWS < 3000)
    parts = [{"sample_start": at, "frequency": f} for at, f in ((0, 1e8), (2000, 2e8), (3000, 1e8))]
    path = captures(tmp_path, np.where(is_other, 3 * cosine(ROWS, 0.2), WAVE), *parts)
    assert "1: 1000 samples from 2000 at 200 MHz" in load_with_notes(path)[1]
    assert assert_line(path, 1000 * F).center_frequency == 1e8
    assert assert_line(dsft.load(path, channel=1), 200, 3).center_frequency == 2e8


def test_captures_that_lie_days_apart_are_channels(tmp_path):
    parts = [{"sample_start": 3000 * i, "datetime": f"2024-01-0{i + 1}T00:00:00Z"} for i in (0, 1)]
    path = captures(tmp_path, WAVE, *parts)
    assert [len(dsft.load(path, channel=each)) for each in (None, 0, 1)] == [5192, 3000, 5192]


def segment(path, channels, **options):
    with nptdms.TdmsWriter(str(path), **options) as file:
        file.write_segment([nptdms.ChannelObject("g", *each) for each in channels])


def test_tdms_with_a_pause_and_a_stale_index(tmp_path):
    start = np.datetime64("2024-01-01T00:00:00", "us")
    for part, options in (
        (ROWS[:1000], {"index_file": True}),
        (ROWS[1000:3000], {"mode": "a"}),
        (ROWS[3037:], {"mode": "a"}),
    ):
        wave = {"wf_increment": 1e-3, "wf_start_time": start + np.timedelta64(part[0], "ms")}
        channels = [("words", np.array(["a", "bcd"])), ("x", WAVE[part], wave)]
        segment(tmp_path / "a.tdms", channels, **options)
    assert assert_line(tmp_path / "a.tdms", 1000 * F).n == 8192


@pytest.mark.parametrize(("name", "unit"), [("t", ""), ("Zeit", "s"), ("x", "ms")])
def test_a_channel_of_times_in_tdms(tmp_path, name, unit):
    times = KEPT / (1 if unit == "ms" else 1000)
    segment(tmp_path / "a.tdms", [(name, times, {"unit_string": unit}), ("v", WAVE[KEPT])])
    assert_line(tmp_path / "a.tdms", 1000 * F)


@pytest.mark.parametrize("kind", ["npy", "rows.npy", "fields.npy", "npz", "mat"])
@pytest.mark.parametrize("times", ["lost rows", "uneven", "counts"])
def test_a_column_of_times_as_in_a_table(tmp_path, rng, kind, times):
    places = np.sort(rng.uniform(0, 8192, 4000)) if times == "uneven" else KEPT
    table = np.c_[places / (1 if times == "counts" else 1000), cosine(places, F)]
    path = tmp_path / f"a.{kind}"
    if kind == "mat":
        scipy.io.savemat(path, {"data": table})
    elif kind == "npz":
        np.savez(path, data=table)
    else:
        fields = np.rec.fromarrays(table.T, names="t,v")
        np.save(path, {"npy": table, "rows.npy": table.T, "fields.npy": fields}[kind])
    is_counted = times == "counts" and kind != "fields.npy"
    lines = assert_line(path, F if times == "counts" else 1000 * F)
    assert (lines.sample_rate is None) == is_counted


def test_a_slow_first_channel_is_no_clock(tmp_path):
    slow = np.sin(np.arange(8192) / 1000) ** 3
    np.save(tmp_path / "a.npy", np.c_[slow, WAVE])
    np.testing.assert_array_equal(dsft.load(tmp_path / "a.npy"), slow)


def test_the_last_of_two_variables_counts(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"x": np.zeros((3, 3))})
    scipy.io.savemat(tmp_path / "b.mat", {"x": WAVE})
    with (tmp_path / "a.mat").open("ab") as file:
        file.write((tmp_path / "b.mat").read_bytes()[128:])
    recording, notes = load_with_notes(tmp_path / "a.mat")
    assert "stored more than once" in notes
    np.testing.assert_array_equal(recording, WAVE)


@pytest.mark.parametrize("suffix", ["wav", "npy", "h5", "sigmf-meta"])
@pytest.mark.parametrize("repeats", [1, 2])
def test_a_file_that_is_replaced(tmp_path, suffix, repeats):
    path = tmp_path / f"a.{suffix}"

    def write(x):
        if suffix == "h5":
            with h5py.File(tmp_path / "new", "w") as file:
                file["x"] = x
            path.write_bytes((tmp_path / "new").read_bytes())
        elif suffix == "wav":
            path.write_bytes(wav(x.tobytes(), width=8, tag=3))
        else:
            np.save(path, x) if suffix == "npy" else captures(tmp_path, x)

    x = np.resize(WAVE, 2**22 + 1 if suffix == "h5" else 8192)  # or it would be kept whole
    write(x)
    recording = dsft.load(path)
    write(np.tile(x[::-1], repeats))
    with pytest.raises(OSError, match="has changed since it was opened"):
        dsft.tones(recording)


def test_a_file_that_only_grows(tmp_path):
    path = tmp_path / "a.wav"
    path.write_bytes(wav(WAVE.tobytes(), width=8, tag=3))
    recording = dsft.load(path)
    path.write_bytes(wav(np.tile(WAVE, 2).tobytes(), width=8, tag=3))
    np.testing.assert_array_equal(recording, WAVE)


@pytest.mark.parametrize(
    ("offset", "value"),
    [(24, 500), (160, 3000), (12, 144)],
    ids=["points", "buffer", "header"],
)
def test_sizes_that_do_not_add_up(tmp_path, offset, value):
    content = bytearray(instrument_writers.keysight(np.arange(1000), magic=b"RG01"))
    struct.pack_into("<I", content, offset, value)
    (tmp_path / "a.bin").write_bytes(content)
    with pytest.raises(ValueError, match="do not add up"):
        dsft.load(tmp_path / "a.bin")


def test_a_waveform_that_its_header_does_not_count(tmp_path):
    (tmp_path / "a.bin").write_bytes(instrument_writers.keysight(np.arange(1000)) + bytes(4000))
    with pytest.raises(ValueError, match="do not add up"):
        dsft.load(tmp_path / "a.bin")


@pytest.mark.parametrize(
    "heading",
    [
        "Time (s) rv (km/s) err (km/s)",
        "# time [s]\trv [km / s]   err",
        "time / s rv / km/s err / km/s",
        "time in s rv in km/s err",
        "time s rv km/s err km/s",
        "# Columns: time rv err",
    ],
)
def test_units_between_the_names(tmp_path, heading):
    np.savetxt(tmp_path / "a.txt", np.c_[ROWS / 8, WAVE, ROWS % 7], header=heading, comments="")
    recording = dsft.load(tmp_path / "a.txt", channel="rv")
    assert recording.sample_rate == 8
    np.testing.assert_array_equal(recording, WAVE)


def test_more_words_than_columns_name_none_wrongly(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.c_[ROWS, WAVE, ROWS % 7], header="time radial rv err")
    with pytest.raises(ValueError, match="no column of numbers 'rv'"):
        dsft.load(tmp_path / "a.txt", channel="rv")


def test_a_row_of_formats_under_the_names(tmp_path):
    np.savetxt(tmp_path / "a.txt", np.c_[ROWS, WAVE], header="Cycle level\nNumber in all ff.f m")
    np.testing.assert_array_equal(dsft.load(tmp_path / "a.txt", channel="level"), WAVE)
