"""Files on a web server: what is fetched, and what comes of it."""

import gc
import gzip
import itertools
import json
import pickle
import re
import shutil
import sys
import tempfile
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from web_server import made_capture
from writers import sigmf, wav

import dsft
from dsft._cli import main
from dsft._files.remote.site import Site

LINES = {0.0123456789: 1.0, 0.1777777123: 0.8, 0.4012345678: 0.6}
N = 2**25
BINS = [1_234_567, 9_876_543]


@pytest.fixture
def capture(server):
    """64 GiB at 0 dB."""
    server.made["a.f32"] = made_capture(2**34, LINES, 1.0)
    return f"{server.url}/a.f32"


@pytest.fixture(scope="module")
def cosines():
    j = np.arange(N)
    return sum(np.cos(2 * np.pi / N * (k * j % N), dtype=np.float32) for k in BINS)


def assert_no_byte_twice(server):
    spans = sorted((reply.path, *reply.span) for reply in server.log if reply.status < 300)
    assert spans
    for (path, _, stop), (next_path, start, _) in itertools.pairwise(spans):
        assert path != next_path or stop <= start


def test_the_lines_of_64_gib(server, capture, capsys):
    assert main(["tones", capture, "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    found = np.array([[line["frequency"], line["amplitude"]] for line in said["tones"]])
    np.testing.assert_allclose(found[:, 0], list(LINES), rtol=0, atol=0.05 / 2**34)
    np.testing.assert_allclose(found[:, 1], list(LINES.values()), atol=0.01)
    assert (said["method"], said["blind_spot"] > 0) == ("peel", True)
    assert said["requests"] == len(server.log) <= 400
    assert said["bytes_fetched"] == server.bytes_sent <= 32e6
    assert_no_byte_twice(server)


def test_a_view_takes_a_request_a_column(server, capture, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert main(["view", capture + "?token=hush"]) == 0
    last = capsys.readouterr().out.splitlines()[-1]
    assert re.fullmatch(rf"Fetched [\d.]+ MB in {len(server.log):,} requests\.", last)
    assert len(server.log) <= 1100
    assert b"hush" not in (tmp_path / "a.png").read_bytes()
    assert_no_byte_twice(server)


def test_an_overview_from_afar_has_the_true_levels(capture):
    seen = dsft.overview(dsft.load(capture), shape=(256, 20))
    rows = [np.abs(seen.frequency - frequency).argmin() for frequency in LINES]
    np.testing.assert_allclose(seen.power[rows].mean(axis=1) ** 0.5, list(LINES.values()), rtol=0.1)
    np.testing.assert_allclose(seen.level.mean(), 2**0.5, rtol=0.03)


def write_hdf5(path, x, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/x", data=x, **options)


def write_netcdf(path, x, format, length=None):
    with netCDF4.Dataset(path, "w", format=format) as file:
        file.createDimension("step", length)
        file.createVariable("x", "f4", "step")[:] = x


WRITERS = {
    "a.f32": lambda path, x: x.tofile(path),
    "a.wav": lambda path, x: path.write_bytes(wav(x.tobytes(), width=4, tag=3)),
    "a.sigmf-meta": lambda path, x: sigmf(path.parent, x.tobytes(), "rf32_le"),
    "a.npy": np.save,
    "a.npz": np.savez,
    "chunks.h5": lambda path, x: write_hdf5(path, x, chunks=(2**14,)),
    "packed.h5": lambda path, x: write_hdf5(path, x, chunks=(2**14,), compression="lzf"),
    "plain.h5": write_hdf5,
    "column.h5": lambda path, x: write_hdf5(path, np.c_[x, x]),
    "3.nc": lambda path, x: write_netcdf(path, x, "NETCDF3_64BIT_OFFSET", N),
    "4.nc": lambda path, x: write_netcdf(path, x, "NETCDF4", N),
    "a.zarr": lambda path, x: zarr.create_array(path, data=x, chunks=(2**15,), compressors=None),
    "shards.zarr": lambda path, x: zarr.create_array(
        path, data=x, chunks=(2**15,), shards=(2**22,), compressors=None
    ),
}


@pytest.mark.filterwarnings("ignore:using the variable")
@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_read_by_ranges(server, tmp_path, monkeypatch, cosines, name):
    rounds, run = [], Site.run
    monkeypatch.setattr(Site, "run", lambda *given: rounds.append(given[1]) or run(*given))
    WRITERS[name](tmp_path / name, cosines)
    recording = dsft.load(f"{server.url}/{name}", channel=1 if name == "column.h5" else None)
    result = dsft.rsfft(recording, 2, norm="forward")
    assert (result.method, sorted(result.indices)) == ("peel", BINS)
    np.testing.assert_allclose(result.values, 0.5, atol=1e-5)
    assert server.bytes_sent < cosines.nbytes / 5
    assert sum(map(bool, rounds)) <= 20
    part = slice(5_000_000, 8_000_000)
    np.testing.assert_array_equal(recording[part], cosines[part])
    assert_no_byte_twice(server)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(recording))[-9:], cosines[-9:])
    shutil.rmtree(tmp_path)


def test_a_pass_fetches_each_byte_once_in_few_requests(server, tmp_path, cosines):
    cosines.tofile(tmp_path / "a.f32")
    result = dsft.rsfft(dsft.load(f"{server.url}/a.f32"), 2, verify=True)
    assert (sorted(result.indices), result.blind_spot) == (BINS, 0)
    assert server.bytes_sent == cosines.nbytes
    assert len(server.log) < 400


@pytest.mark.parametrize("name", ["a.wav", "a.csv"])
def test_all_channels_share_what_is_fetched(server, tmp_path, capsys, name):
    x = np.cos(2 * np.pi * np.outer(np.arange(16_000) / 8000, [500, 1500])) / 2
    (tmp_path / "a.wav").write_bytes(wav((2**15 * x).astype("<i2").tobytes(), channels=2))
    np.savetxt(tmp_path / "a.csv", x, "%.5f", ",", header="left,right")
    arguments = ["--channel", "all", "--sample-rate", "8000", "-s", "1", "--json"]
    assert main(["tones", f"{server.url}/{name}", *arguments]) == 0
    said = json.loads(capsys.readouterr().out)
    np.testing.assert_allclose([line["frequency"] for line in said["tones"]], [500, 1500])
    assert said["requests"] == len(server.log)
    assert said["bytes_fetched"] == (tmp_path / name).stat().st_size
    assert_no_byte_twice(server)


def test_a_cache_that_is_too_small_costs_only_requests(server, tmp_path, cosines, monkeypatch):
    monkeypatch.setattr("dsft._files.remote.cache.MOST_BYTES", 1000)
    write_hdf5(tmp_path / "a.h5", cosines[: 2**23], chunks=(2**17,))
    recording = dsft.load(f"{server.url}/a.h5")
    np.testing.assert_array_equal(recording[: 2**19], cosines[: 2**19])


@pytest.mark.parametrize("format", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])
@pytest.mark.parametrize("width", [3, 5000])
def test_netcdf_s_records(server, tmp_path, rng, format, width):
    short, wide = rng.integers(-99, 99, 41), rng.standard_normal((41, width))
    with netCDF4.Dataset(tmp_path / "a.nc", "w", format=format) as file:
        file.createDimension("step", None)
        file.createDimension("place", width)
        file.createVariable("short", "i2", "step")[:] = short
        file.createVariable("wide", "f8", ("step", "place"))[:] = wide
    for place in (tmp_path / "a.nc", f"{server.url}/a.nc"):
        np.testing.assert_array_equal(dsft.load(place, channel="short"), short)
        second = wide[:, 2] if width < 41 else wide[2]
        np.testing.assert_array_equal(dsft.load(place, channel="wide:2"), second)


@pytest.mark.filterwarnings("ignore:chunks of .* are not stored")
def test_a_zarr_group_on_a_web_server_needs_a_name_or_a_list(server, tmp_path):
    x = np.r_[np.arange(64.0), np.zeros(64)]  # the second chunk is not written
    zarr.create_group(tmp_path / "a.zarr").create_array("x", data=x, chunks=(64,))
    with pytest.raises(ValueError, match="cannot be listed; name one with channel"):
        dsft.load(f"{server.url}/a.zarr/")
    np.testing.assert_array_equal(dsft.load(f"{server.url}/a.zarr", channel="x"), x)
    np.testing.assert_array_equal(dsft.load(f"{server.url}/a.zarr/x"), x)
    with pytest.raises(FileNotFoundError, match="404"):
        dsft.load(f"{server.url}/b.zarr")

    server.fault = lambda reply: reply.path.endswith("c/0") and setattr(reply, "status", 403)
    with pytest.raises(PermissionError):
        dsft.load(f"{server.url}/a.zarr/x")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("version", [2, 3])
def test_a_store_that_xarray_wrote(server, tmp_path, version):
    x, times = np.arange(100.0) % 7, np.arange(100).astype("datetime64[s]")
    xr.Dataset({"x": ("time", x)}, {"time": times}).to_zarr(
        tmp_path / "a.zarr", zarr_format=version
    )
    recording = dsft.load(f"{server.url}/a.zarr")
    assert recording.sample_rate == 1
    np.testing.assert_array_equal(recording, x)


def test_a_download_shows_progress_and_leaves_nothing(server, tmp_path, monkeypatch, capsys):
    (tmp_path / "spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "spare"))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr("dsft._base.progress.QUIET_SECONDS", 0)
    monkeypatch.setattr("dsft._files.load._KEPT_IN_MEMORY", 10)
    x = np.arange(50_000, dtype="f4") % 7
    (tmp_path / "a.f32.gz").write_bytes(gzip.compress(x.tobytes(), 0))
    recording = dsft.load(f"{server.url}/a.f32.gz?key=hush")
    assert "downloading [#" in capsys.readouterr().err
    assert {path.name for path in (tmp_path / "spare").rglob("*.*")} == {"a.f32.gz", "a.f32"}

    sent = pickle.dumps(recording[5:])
    del recording
    gc.collect()
    assert not any((tmp_path / "spare").iterdir())
    np.testing.assert_array_equal(pickle.loads(sent), x[5:])


def test_a_download_that_would_not_fit_is_refused_at_once(server):
    server.made["a.flac"] = made_capture(2**50, LINES, 1.0)
    with pytest.raises(MemoryError, match="set TMPDIR"):
        dsft.load(f"{server.url}/a.flac")
    assert server.bytes_sent < 1e5


def test_a_gap_does_not_start_a_download(server, capture):
    whole = server.made["a.f32"]
    server.made["a.f32"] = whole._replace(read=lambda start, stop: b"\xff" * (stop - start))
    with pytest.raises(ValueError, match="would fetch the whole file"):
        dsft.tones(dsft.load(capture))
    assert server.bytes_sent < 32e6


def test_options_and_odd_names_reach_the_server(server, tmp_path):
    np.save(tmp_path / "é 1.npy", np.arange(5))
    url = server.url.replace("//", "//me:p%40ss@") + "/é 1.npy?sig=a%2Fb%3D"
    assert len(dsft.load(url, storage_options={"headers": {"X-Key": "1"}})) == 5
    first = server.log[0]
    assert first.path == "/%C3%A9%201.npy?sig=a%2Fb%3D"
    assert (first.asked["X-Key"], first.asked["Authorization"]) == ("1", "Basic bWU6cEBzcw==")
    assert len(dsft.load(Path(f"{server.url}/é 1.npy"))) == 5
    assert len(dsft.load((tmp_path / "é 1.npy").as_uri())) == 5


def test_another_of_fsspec_s_systems():
    import fsspec

    with fsspec.open("memory://folder/a.sigmf-data", "wb") as file:
        file.write(np.arange(9, dtype="f4").tobytes())
    with fsspec.open("memory://folder/a.sigmf-meta", "w") as file:
        json.dump({"global": {"core:datatype": "rf32_le"}}, file)
    np.testing.assert_array_equal(dsft.load("memory://folder/a.sigmf-meta"), np.arange(9))


def test_a_missing_extra_and_an_unknown_protocol(monkeypatch):
    with pytest.raises(ValueError, match=r"^nosuch://host/a.wav: .*not known"):
        dsft.load("nosuch://me:hush@host/a.wav?hush")
    monkeypatch.setitem(sys.modules, "fsspec", None)
    with pytest.raises(ImportError, match="extra 'remote'"):
        dsft.load("http://127.0.0.1/a.wav")
