"""Files that say two things, or that change on the way."""

import shutil
from pathlib import Path

import h5py
import hdf5plugin
import netCDF4
import nptdms
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest
import scipy.io
import zarr
from helpers import load_with_notes
from writers import save, sigmf

import dsft
from dsft._cli import main

ROWS = np.arange(2000)
CYCLES = 0.05025
WAVE = 2 * np.cos(2 * np.pi * CYCLES * ROWS)


def table(folder, heading, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return save(folder, "a.csv", "\n".join([*filter(None, [heading]), *rows, ""]))


def assert_wave(path, rate, said="", **options):
    recording, notes = load_with_notes(path, **options)
    assert said in notes
    assert recording.sample_rate == (rate and pytest.approx(rate, rel=1e-3))
    lines = dsft.tones(recording, 1)
    assert lines.frequency[0] / (rate or 1) == pytest.approx(CYCLES, rel=1e-3)
    assert lines.amplitude[0] == pytest.approx(2, rel=1e-3)
    return recording


def test_a_vague_key_loses_and_info_says_so(tmp_path, capsys):
    scipy.io.savemat(
        tmp_path / "a.mat", {"run": {"rate": 25.0, "x": WAVE, "sr": 48828.0, "dt": 2.048e-5}}
    )
    assert_wave(tmp_path / "a.mat", 48828, "25 Hz from 'run/rate' is set aside")
    main(["info", str(tmp_path / "a.mat")])
    out = capsys.readouterr().out
    assert all(
        said in out for said in ("'run/sr': used", "'run/dt': agrees", "'run/rate': set aside")
    )


def test_info_tells_why_a_column_is_the_signal(tmp_path, capsys):
    main(
        [
            "info",
            str(table(tmp_path, "time (s),energy,I,Q", ROWS, (1 + WAVE**2).cumsum(), WAVE, -WAVE)),
        ]
    )
    out = capsys.readouterr().out
    for said in ("'I', 'Q': a signal", "'energy': a meter", "'time (s)': times", "I and Q, since"):
        assert said in out


def test_two_keys_alike_that_disagree_are_refused(tmp_path):
    np.savez(tmp_path / "a.npz", x=WAVE, fs=100, sample_rate=300)
    table(tmp_path, "Sample rate: 100 Hz\nSampling interval: 1 ms\nv", WAVE)
    for name in ("a.npz", "a.csv"):
        with pytest.raises(
            ValueError, match=r"two sample rates, 100 Hz .* and .*00 Hz .*--sample-rate"
        ):
            load_with_notes(tmp_path / name)
        assert_wave(tmp_path / name, 7, sample_rate=7)


@pytest.mark.parametrize("key", ["Tinterval", "Spacing", "sampleInterval"])
def test_keys_of_scopes(tmp_path, key):
    np.savez(tmp_path / "a.npz", x=WAVE, **{key: 1e-5})
    assert_wave(tmp_path / "a.npz", 1e5, key)


def test_a_step_that_counts_i_and_q_apart(tmp_path):
    iq = 2 * np.exp(2j * np.pi * CYCLES * ROWS)
    np.savez(tmp_path / "a.npz", x=iq, sampleInterval=5e-7, sampleRate=1e6, centerFreq=1e8)
    table(
        tmp_path,
        "Sample Interval,5e-07\nIQ_centerFrequency,1.0e+08\n\nTIME,CH1",
        np.arange(4000) * 5e-7,
        iq.view(float),
    )
    for name in ("a.npz", "a.csv"):
        assert assert_wave(tmp_path / name, 1e6).center_frequency == 1e8


def test_times_beat_a_key_and_a_key_gives_times_their_unit(tmp_path):
    assert_wave(table(tmp_path, "fs = 20\ntime (min),v", ROWS, WAVE), 1 / 60, "20 Hz from")
    assert_wave(table(tmp_path, "fs = 250\ntime,v", 4 * ROWS, WAVE), 250, "as milliseconds")
    assert_wave(
        table(tmp_path, "fs = 250\ntime,v", 7 * ROWS, WAVE),
        250,
        "the times in column 0 is set aside",
    )


@pytest.mark.parametrize("header", ["Sample Rate = 250 Hz\n", ""])
@pytest.mark.parametrize("lost", [0, 30])
def test_times_of_arrival_lose(tmp_path, rng, header, lost):
    rows = np.delete(ROWS, np.s_[700 : 700 + lost])
    arrivals = (
        np.maximum.accumulate(4 * rows + rng.exponential(12, len(rows))).astype(int) + 1712345678000
    )
    fast = 3 * np.cos(1.5 * rows) * (not header)
    path = table(
        tmp_path, header + "Sample Index,v,Timestamp", rows % 256, WAVE[rows] + fast, arrivals
    )
    recording, notes = load_with_notes(path)
    assert "when samples arrived" in notes
    assert (len(recording), recording.sample_rate) == (2000, pytest.approx(250, rel=0.005))
    assert dsft.tones(recording).amplitude == pytest.approx([3, 2][bool(header) :])


@pytest.mark.parametrize("jitter", [0.15, 0.45])
def test_true_times_are_kept_beside_a_nominal_rate(tmp_path, rng, jitter):
    times = ROWS + rng.uniform(-jitter, jitter, 2000)
    recording = load_with_notes(table(tmp_path, "fs = 1\ntime (s),v", times, np.cos(2 * times)))[0]
    assert dsft.tones(recording).amplitude == pytest.approx([1])


def test_an_epoch_that_ends_in_zeros(tmp_path):
    assert_wave(
        table(tmp_path, "time,v", [f"{1723450003 + i / 128:.3f}" for i in ROWS[:600]], WAVE[:600]),
        128,
    )


@pytest.mark.parametrize("start", [45_000, 738_000, 2_460_000.5])
def test_dates_as_days(tmp_path, start):
    np.savez(tmp_path / "a.npz", time=start + ROWS / 24, y=WAVE)
    assert_wave(tmp_path / "a.npz", 1 / 3600, "dates")


def test_samples_that_sigmf_says_were_lost(tmp_path):
    kept = np.delete(ROWS, np.r_[500:507, 1207:1208])
    captures = [{"sample_start": i, "global_index": 9000 + int(kept[i])} for i in (0, 500, 1200)]
    path = sigmf(
        tmp_path, WAVE[kept].astype("<f4").tobytes(), "rf32_le", captures, sample_rate=1000
    )
    assert len(assert_wave(path, 1000, "8 lost samples")) == 2000


@pytest.mark.parametrize("duty", [0.3, 0.5])
def test_a_list_of_changes_holds_its_levels(tmp_path, duty):
    times = np.append((np.arange(500)[:, None] + [0, duty]).ravel(), 500) / 1000
    path = table(tmp_path, "Time [s],Channel 0", times.round(9), [*[1, 0] * 500, "X"])
    lines = dsft.tones(load_with_notes(path)[0], 1)
    np.testing.assert_allclose(
        [*lines.frequency, *lines.amplitude, lines.offset],
        [1000, 2 / np.pi * np.sin(np.pi * duty), duty],
        rtol=2e-3,
    )


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("name", "owners", "delay"), [("where", ["a", "b"], 0), ("sensor_id", [7, 9], 3)]
)
def test_sensors_that_take_turns(tmp_path, suffix, name, owners, delay):
    times = (10 * ROWS[:, None] + [0, delay]).ravel()
    frame = pd.DataFrame(
        {"time (s)": times, name: owners * 2000, "v": np.c_[WAVE, ROWS % 7].ravel()}
    )
    path = tmp_path / f"a.{suffix}"
    getattr(frame, f"to_{suffix}")(path, index=False)
    assert_wave(path, 0.1, f"using '{owners[0]}'")
    np.testing.assert_array_equal(dsft.load(path, channel=f"v:{owners[1]}"), ROWS % 7)


def test_sensors_with_nothing_to_tell_them_apart_are_refused(tmp_path):
    with pytest.raises(ValueError, match="2 sensors in turn"):
        dsft.load(table(tmp_path, "time (s),v", ROWS.repeat(2), np.c_[WAVE, WAVE + 9].ravel()))


def test_rows_that_are_not_samples(tmp_path):
    turns = table(
        tmp_path,
        "2 channels\nLeft and right on alternate lines.\nSample Rate: 8000 Hz.",
        np.c_[ROWS % 7, WAVE].ravel(),
    )
    assert_wave(turns, 8000, channel=1)
    rows = "\n".join(" ".join(map(str, WAVE[i : i + 6])) for i in ROWS[::6])
    np.testing.assert_array_equal(
        assert_wave(save(tmp_path, "a.ascii", f"X, 2000 samples, 40 sps\n{rows}"), 40), WAVE
    )
    with pytest.raises(ValueError, match="decibels"):
        dsft.load(table(tmp_path, "Sample values on dB scale.", WAVE))


def test_parts_of_a_date_are_no_signal(tmp_path):
    dates = pd.date_range("2030", periods=2000, freq="30min")
    parts = {name.title(): getattr(dates, name) * 1.0 for name in ("year", "day", "hour", "minute")}
    pd.DataFrame({"index": dates, **parts, "v": WAVE}).to_parquet(tmp_path / "a.parquet")
    assert_wave(tmp_path / "a.parquet", 1 / 1800)
    dates = pd.date_range("2030", periods=2000, freq="h")
    assert_wave(
        table(
            tmp_path,
            "",
            3600 * ROWS,
            dates.year,
            dates.month,
            dates.day,
            dates.hour,
            WAVE,
            separator=" ",
        ),
        1 / 3600,
    )


def test_text_as_instruments_write_it(tmp_path):
    assert_wave(table(tmp_path, "time (s),Vg=1V,Vg=2V", ROWS, ROWS % 7, WAVE), 1, channel="Vg=2V")
    assert_wave(
        table(tmp_path, "Zeit\tKanal\n\0Sekunden\t(mV)", 3 * ROWS, WAVE, separator="\t"), 1 / 3
    )
    clipped = np.where(abs(WAVE) > 1.95, np.where(WAVE > 0, "∞", "-∞"), WAVE.astype(str))
    recording = assert_wave(table(tmp_path, "time (s),v", ROWS, clipped), 1, "clipped")
    with pytest.warns(UserWarning, match="filled"):
        assert abs(np.asarray(recording)).max() <= 1.95


def test_spreadsheets_of_text_and_of_long_durations(tmp_path):
    for time_of, value_of, rate in (
        (lambda i: f"{i / 100:.2f}", str, 100),
        (lambda i: i / 144, float, 1 / 600),
    ):
        book = openpyxl.Workbook()
        book.active.append(["time (s)" if rate == 100 else "time", "v"])
        for i in range(600):
            book.active.append([time_of(i), value_of(WAVE[i])])
            book.active.cell(i + 2, 1).number_format = "@" if rate == 100 else "h:mm:ss"
        book.save(tmp_path / "a.xlsx")
        assert_wave(tmp_path / "a.xlsx", rate)


def test_arrow_s_dictionaries_dots_and_folders(tmp_path):
    pyarrow.feather.write_feather(
        pa.table({"v": pa.array(WAVE).dictionary_encode()}), tmp_path / "a.feather"
    )
    assert_wave(tmp_path / "a.feather", None)
    pyarrow.parquet.write_table(
        pa.table({"a": [{"x": 1.0}] * 2000, "a.x": WAVE}), tmp_path / "a.parquet"
    )
    assert_wave(tmp_path / "a.parquet", None, channel="a.x")
    pyarrow.parquet.write_to_dataset(
        pa.table({"v": WAVE, "day": ROWS // 150}), tmp_path / "b", ["day"]
    )
    np.testing.assert_array_equal(dsft.load(tmp_path / "b"), WAVE)


def test_hdf5_tables_and_filters_and_zipped_zarr(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["log"] = np.rec.fromarrays([ROWS / 1000, WAVE], names="time,value")
    assert_wave(tmp_path / "a.h5", 1000)
    with h5py.File(tmp_path / "b.h5", "w") as file:
        file.create_dataset("v", data=WAVE, **hdf5plugin.Zstd())
    assert_wave(tmp_path / "b.h5", None)
    zarr.create_array(tmp_path / "a.zarr", data=WAVE, chunks=(300,))
    assert_wave(shutil.make_archive(tmp_path / "a.zarr", "zip", tmp_path, "a.zarr"), None)


@pytest.mark.parametrize("dtype", ["u2", "u4", "i8"])
def test_netcdf_s_unwritten_values_and_its_coordinates(tmp_path, dtype):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        file.sampling_rate = "20 Hz"
        file.createDimension("obs", 2000)
        file.createVariable("when", "f8", "obs")[:] = ROWS
        file["when"].units = "minutes since 2000-01-01"
        file.createVariable("v", dtype, "obs").setncatts(
            {"scale_factor": 1e-3, "add_offset": -5, "coordinates": "when"}
        )
        file["v"][:900], file["v"][920:] = WAVE[:900], WAVE[920:]
    assert_wave(tmp_path / "a.nc", 1 / 60, "20 gaps")


@pytest.mark.parametrize(
    "format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]
)
def test_netcdf_3_that_lacks_its_last_value(tmp_path, format):
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=format) as file:
        file.title, file.made = "odd length", np.array([1, 2, 3], "i2")
        file.createDimension("obs", None)
        file.createVariable("v", "f8", "obs").units = "m"
        file["v"][:] = WAVE
    assert_wave(tmp_path / "a.nc", None)
    with pytest.raises(ValueError, match="cut short"):
        dsft.load(save(tmp_path, "b.nc", (tmp_path / "a.nc").read_bytes()[:-8]))


def test_a_mat_file_with_an_object(tmp_path, monkeypatch):
    def fail(*_, **__):
        raise TypeError("'NoneType' object is not iterable")  # as SciPy does, which writes none

    scipy.io.savemat(tmp_path / "a.mat", {"v": WAVE, "fs": 2000.0})
    monkeypatch.setattr(scipy.io, "whosmat", fail)
    assert_wave(tmp_path / "a.mat", 2000, "objects")


def bytes_read():
    return int(Path("/proc/self/io").read_text().split()[1])


def write_tdms(path, x, chunks):
    with nptdms.TdmsWriter(path) as file:
        for part in np.array_split(x, chunks):
            file.write_segment([nptdms.ChannelObject("g", "v", part)])


def write_hdf5(path, x, chunks):
    with h5py.File(path, "w") as file:
        file.create_dataset("v", data=x, chunks=(len(x) // chunks,), compression="lzf")


def write_zarr(path, x, chunks):
    zarr.create_array(path, data=x, chunks=(len(x) // chunks,))


@pytest.mark.skipif(not Path("/proc/self/io").exists(), reason="it needs the count of bytes read")
@pytest.mark.parametrize("chunks", [1, 7, 500])
@pytest.mark.parametrize("suffix", ["tdms", "hdf5", "zarr"])
def test_no_file_is_read_much_more_than_twice(tmp_path, rng, suffix, chunks):
    x = np.cos(np.arange(2**22 + 2**20)) + rng.standard_normal(2**22 + 2**20)
    path = tmp_path / f"a.{suffix}"
    {"tdms": write_tdms, "hdf5": write_hdf5, "zarr": write_zarr}[suffix](
        path, x.astype("f4"), chunks
    )
    before = bytes_read()
    lines = dsft.tones(load_with_notes(path)[0], 1, verify=True)
    assert bytes_read() - before < 2.3 * 4 * len(x)
    assert lines.amplitude == pytest.approx([1], abs=0.01)
