"""HDF5, Zarr, Dask and xarray arrays of several axes."""

import collections
import math

import dask.array
import field_cases as cases
import field_soak
import h5py
import numpy as np
import pytest
import xarray
import zarr

import dsft


def counted(x, chunks):
    """Return a Dask array, and how often each of its chunks was computed."""
    reads = collections.Counter()

    def note(block, block_id=None):
        reads[block_id] += 1
        return block

    array = dask.array.from_array(x, chunks, name=False)
    return array.map_blocks(note, meta=np.empty((0,) * x.ndim, x.dtype)), reads


@pytest.fixture(params=["hdf5", "unchunked", "zarr", "dask", "uneven", "xarray", "xarray on disk"])
def store(request, tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:

        def on_disk(x):
            array = xarray.DataArray(x, name="x")
            array.to_zarr(tmp_path / "a", encoding={"x": {"chunks": (32, 50)}}, consolidated=False)
            return xarray.open_zarr(tmp_path / "a", chunks=None, consolidated=False)["x"]

        yield {
            "hdf5": lambda x: file.create_dataset("x", data=x, chunks=(32, 50)),
            "unchunked": lambda x: file.create_dataset("x", data=x),
            "zarr": lambda x: zarr.array(x, chunks=(32, 50)),
            "dask": lambda x: dask.array.from_array(x, (32, 50)),
            "uneven": lambda x: dask.array.from_array(x, ((100, 0, 7, 193), (1, 239))),
            "xarray": xarray.DataArray,
            "xarray on disk": on_disk,
        }[request.param]


def test_a_store_gives_what_the_array_gives(rng, store):
    x = cases.scattered(rng, (300, 240), 8).real
    stored = store(x)
    for options in ({"method": "peel"}, {"method": "peel", "verify": True}, {"method": "dense"}):
        result = dsft.rsfftn(stored, 10, **options)
        assert result.method == options["method"]
        np.testing.assert_allclose(result.to_dense(), np.fft.rfftn(x), atol=1e-10 * x.size)


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [
        ((2048, 2048), (64, 64)),
        ((1031, 1033), (32, 32)),
        ((500, 64, 64), (1, 64, 64)),
        ((160,) * 3, (16,) * 3),
        ((2048, 1024), (4, 1024)),
    ],
    ids=str,
)
@pytest.mark.parametrize(("snr", "share"), [(None, 0.15), (20, 0.4)])
def test_few_chunks_are_read_and_each_once(rng, shape, chunks, snr, share):
    x = cases.scattered(rng, shape, 12)
    x = x if snr is None else cases.with_noise(rng, x, snr)
    stored, reads = counted(x, chunks)
    result = dsft.sfftn(stored, 12)
    assert result.method == "peel"
    assert not field_soak.faults_of(result, np.fft.fftn(x), 12)
    assert len(reads) < share * math.prod(stored.numblocks)
    assert max(reads.values()) == 1


@pytest.mark.parametrize("family", ["block", "lattice", "on the axes", "between bins"])
def test_bins_that_rows_cannot_part(rng, family):
    x = cases.FIELD_FAMILIES[family](rng, (768, 768), 9)
    result = dsft.sfftn(zarr.array(x, chunks=(96, 96)), 9, method="peel")
    assert result.method == "peel"
    assert not field_soak.faults_of(result, np.fft.fftn(x), 9)
