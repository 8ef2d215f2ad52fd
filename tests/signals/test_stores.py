"""HDF5, Zarr and xarray arrays are read in place, and each chunk at most once a round."""

import collections
import io
import subprocess
import sys

import h5py
import numpy as np
import pytest
import xarray
import zarr
from helpers import assert_exact, load_with_notes
from signals import add_noise, random_bins, synthesize, white_noise

import dsft
from dsft._signals.stores.adapt import adapt
from dsft._signals.stores.chunked import Chunked

N = 2**21


@pytest.fixture(scope="module")
def signal():
    bins = random_bins(np.random.default_rng(0), N, 20)
    return synthesize(N, *bins), *bins


class CountingFile(io.FileIO):
    reads = 0

    def readinto(self, buffer):
        count = super().readinto(buffer)
        self.reads += count
        return count


class CountingStore(zarr.storage.WrapperStore):
    def __init__(self, store, gets=None):
        super().__init__(store)
        self.gets = collections.Counter() if gets is None else gets

    async def get(self, key, prototype, byte_range=None):
        self.gets[key] += key.startswith("c/")
        return await super().get(key, prototype, byte_range)


@pytest.fixture
def rounds(monkeypatch):
    """The indices of each request that the engine makes."""
    asked = []
    take = Chunked.take
    monkeypatch.setattr(
        Chunked, "take", lambda self, indices: asked.append(indices) or take(self, indices)
    )
    return asked


def chunks_touched(rounds, chunk):
    return collections.Counter(
        k for indices in rounds for k in np.unique(indices // chunk).tolist()
    )


@pytest.mark.parametrize("chunk", [4096, 5003])
def test_hdf5(signal, tmp_path, rounds, chunk):
    x, *bins = signal
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset(
            "x", data=x, chunks=(chunk,), fletcher32=True
        )  # a filter forces whole chunks
    with CountingFile(tmp_path / "a.h5") as raw, h5py.File(raw, rdcc_nbytes=0) as file:
        assert_exact(dsft.sfft(file["x"], 20), N, *bins)
        touched = chunks_touched(rounds, chunk).total()
        assert len(rounds) <= 3
        assert touched * chunk * 16 <= raw.reads < touched * chunk * 16 + 100_000
        assert raw.reads < x.nbytes / 2


@pytest.mark.parametrize("chunk", [4096, 5003])
def test_zarr(signal, tmp_path, rounds, chunk):
    x, *bins = signal
    zarr.create_array(tmp_path, data=x, chunks=(chunk,))
    store = CountingStore(zarr.storage.LocalStore(tmp_path, read_only=True))
    array = zarr.open_array(store, mode="r")
    assert_exact(dsft.sfft(array, 20), N, *bins)
    assert +store.gets == {f"c/{k}": count for k, count in chunks_touched(rounds, chunk).items()}
    assert store.gets.total() < array.nchunks / 2

    store.gets.clear()
    rounds.clear()
    assert_exact(dsft.sfft(array, 20, verify=True), N, *bins)
    assert store.gets.total() == chunks_touched(rounds, chunk).total() + array.nchunks


def test_noise_takes_few_rounds_of_few_windows(signal, rng, rounds):
    x = add_noise(signal[0], white_noise(rng, N), 0)
    result = dsft.sfft(zarr.array(x, chunks=2**16), 20)
    assert result.method == "peel"
    np.testing.assert_array_equal(np.sort(result.indices), signal[1])
    assert len(rounds) <= 3
    assert sum(np.count_nonzero(np.diff(indices) != 1) for indices in rounds) < 500


@pytest.mark.parametrize("kind", ["contiguous", "hdf5", "zarr", "sharded", "xarray"])
def test_windows_that_cross_chunks_and_wrap(tmp_path, kind):
    x = np.arange(1000.0)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if kind == "xarray":
            xarray.Dataset({"x": ("t", x)}).to_zarr(
                tmp_path / "a", encoding={"x": {"chunks": 70}}, consolidated=False
            )
        array = {
            "contiguous": lambda: file.create_dataset("x", data=x),
            "hdf5": lambda: file.create_dataset("x", data=x, chunks=(70,), compression="gzip"),
            "zarr": lambda: zarr.array(x, chunks=70),
            "sharded": lambda: zarr.create_array(
                tmp_path / "b", data=x, chunks=(70,), shards=(280,)
            ),
            "xarray": lambda: xarray.open_zarr(tmp_path / "a", chunks=None, consolidated=False).x,
        }[kind]()
        starts = np.array([990, 60, 65, 0, 500])
        reader = adapt(array)
        np.testing.assert_array_equal(
            reader.read(starts, 200), (starts[:, None] + np.arange(200)).ravel() % 1000
        )
        np.testing.assert_array_equal(reader.read_all(), x)


@pytest.mark.parametrize("chunks", [None, {}])
def test_xarray_stays_on_disk(signal, tmp_path, chunks):
    x, *bins = signal
    xarray.Dataset({"x": ("t", x)}).to_zarr(
        tmp_path, encoding={"x": {"chunks": 8192}}, consolidated=False
    )
    array = xarray.open_zarr(tmp_path, chunks=chunks, consolidated=False).x
    assert_exact(dsft.sfft(array, 20), N, *bins)
    assert not array.variable._in_memory
    assert_exact(dsft.sfft(xarray.DataArray(x), 20), N, *bins)


def test_every_transform_and_no_dense_fallback(rng):
    n = 2**20
    array = zarr.array(np.cos(2 * np.pi * 1000.25 * np.arange(n) / n), chunks=4096)
    assert dsft.tones(array, 1, sample_rate=n).frequency == pytest.approx([1000.25], abs=1e-4)
    assert dsft.rsfft(array, 1).indices == [1000]
    assert (
        set(dsft.isfft(array, 2).indices) == set(dsft.Plan(n, 2)(array).indices) == {1000, n - 1000}
    )
    assert dsft.sfft(zarr.array(white_noise(rng, n), chunks=4096), 5).method == "peel"


def test_errors_from_storage(signal, tmp_path):
    failure = OSError("the disk is on fire")

    class Failing(h5py.Dataset):
        def __getitem__(self, key):
            raise failure

    class Short(h5py.Dataset):
        def __getitem__(self, key):
            return super().__getitem__(key)[:-1]

    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("x", data=signal[0])
        with pytest.raises(OSError, match="on fire") as caught:
            dsft.sfft(Failing(dataset.id), 5)
        assert caught.value is failure
        with pytest.raises(ValueError, match=r"asked for shape .* and gave"):
            dsft.sfft(Short(dataset.id), 5)
        with pytest.raises(ValueError, match="one-dimensional"):
            dsft.sfft(file.create_dataset("y", (10**6, 10**6), float, chunks=True), 5)
        with pytest.raises(TypeError, match="numeric"):
            dsft.sfft(file.create_dataset("z", data=[b"a"]), 5)


def test_load_hdf5_and_zarr(tmp_path):
    x = np.sin(np.arange(500.0))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("run/x", data=x).attrs["sample_rate"] = 250
        file["pair"] = np.column_stack([x, -x])
    group = zarr.open_group(tmp_path / "a.zarr")
    group.create_array("run/x", data=x, attributes={"sample_rate": 250})
    group.create_array("pair", data=np.column_stack([x, -x]))
    for name in ("a.h5", "a.zarr"):
        with pytest.raises(ValueError, match="several variables"):
            dsft.load(tmp_path / name)
        with pytest.warns(UserWarning, match="250 Hz, from the attribute"):
            recording = dsft.load(tmp_path / name, channel="/run/x")
        assert recording.sample_rate == 250
        np.testing.assert_array_equal(recording[3::2], x[3::2])
        np.testing.assert_array_equal(
            dsft.load(tmp_path / name, channel="pair", iq=True), x - 1j * x
        )
    np.testing.assert_array_equal(load_with_notes(tmp_path / "a.zarr" / "run" / "x")[0], x)


def test_load_matlab_7_3(tmp_path):
    z = np.exp(1j * np.arange(50.0))
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["z"] = z.view([("real", float), ("imag", float)])[None]
        file["Fs"] = [[8000.0]]
        file.create_dataset("title", data=np.uint16([[104], [105]])).attrs["MATLAB_class"] = (
            np.bytes_("char")
        )
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    recording, notes = load_with_notes(tmp_path / "a.mat")
    assert "using the variable 'z'" in notes
    assert recording.sample_rate == 8000
    np.testing.assert_array_equal(recording, z)


def test_formats_are_imported_only_when_used(tmp_path):
    np.save(tmp_path / "a.npy", np.ones(9))
    code = """if True:
        import sys, dsft
        names = ("containers.arrays", "containers.stores", "sigmf", "text", "wav", "audio")
        formats = {f"dsft._files.{name}" for name in names}
        assert not formats & set(sys.modules)
        dsft.load(sys.argv[1])
        assert formats & set(sys.modules) == {"dsft._files.containers.arrays"}
    """
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.npy"], check=True)


def test_extras_are_imported_only_when_used():
    extras = {"dask", "h5py", "zarr", "xarray", "scipy", "soundfile", "matplotlib"}
    code = f"import sys, dsft._cli; dsft.sfft([1, 2], 1); assert not {extras} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("n", [2**21, 2_097_143])
@pytest.mark.parametrize("holder", ["file", "zarr", "function"])
def test_the_rounding_of_single_precision_is_no_noise_to_search(tmp_path, n, holder):
    bins = [123_456, 876_543]
    x = sum(np.cos(2 * np.pi / n * (k * np.arange(n) % n)) for k in bins).astype(np.float32)
    x.tofile(tmp_path / "a.f32")
    stored = {
        "file": lambda: dsft.load(tmp_path / "a.f32"),
        "zarr": lambda: zarr.create_array({}, data=x, chunks=(4096,)),
        "function": lambda: dsft.from_function(x.__getitem__, n),
    }[holder]()
    result = dsft.rsfft(stored, 5, method="peel", max_samples=n // 20, norm="forward")
    assert sorted(result.indices) == bins
    np.testing.assert_allclose(result.values, 0.5, atol=1e-6)
