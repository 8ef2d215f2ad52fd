"""`sfft_many` equals the single calls."""

import dask.array as da
import h5py
import numpy as np
import pytest
import xarray
import zarr
from helpers import assert_exact, assert_same
from signals import in_white_noise, random_bins, synthesize

import dsft

N = 2**17


@pytest.fixture
def rows(rng):
    return np.array([in_white_noise(rng, N, 5) for _ in range(5)])


@pytest.mark.parametrize("workers", [1, 2, -1])
@pytest.mark.parametrize("axis", [0, -1])
@pytest.mark.parametrize(
    "wrap",
    [
        np.asarray,
        xarray.DataArray,
        lambda x: da.from_array(x, chunks=[2 if n == 5 else 50_000 for n in x.shape]),
    ],
    ids=["numpy", "xarray", "dask"],
)
def test_equals_the_single_calls(rows, workers, axis, wrap):
    options = {"seed": 7, "norm": "ortho", "method": "peel"}
    results = dsft.sfft_many(
        wrap(rows.T if axis == 0 else rows), 5, axis=axis, workers=workers, **options
    )
    for result, row in zip(results, rows, strict=True):
        assert_same(result, dsft.sfft(row, 5, **options))


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("library", ["h5py", "zarr", "dask"])
def test_stored_matrices(rng, tmp_path, monkeypatch, library, axis):
    monkeypatch.setattr("dsft._signals.stores.dask.tasks._LARGEST_JOINED", 1000)
    bins = [random_bins(rng, N, 4) for _ in range(3)]
    matrix = np.stack([synthesize(N, *row) for row in bins], axis=1 - axis)
    chunks = (20_000, 2)[:: -1 if axis else 1]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = {
            "h5py": lambda: file.create_dataset("x", data=matrix, chunks=chunks),
            "zarr": lambda: zarr.array(matrix, chunks=chunks),
            "dask": lambda: da.from_array(matrix, chunks=chunks),
        }[library]()
        for result, row in zip(dsft.sfft_many(stored, 4, axis=axis, workers=2), bins, strict=True):
            assert_exact(result, N, *row)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("wrap", [np.asarray, lambda x: da.from_array(x, chunks=(2, -1))])
def test_an_error_names_its_row(rows, workers, wrap):
    rows[3, 77] = np.nan
    with pytest.raises(ValueError, match="row 3: the signal has a NaN at index 77"):
        dsft.sfft_many(wrap(rows), 5, verify=True, workers=workers)


def test_shapes():
    assert dsft.sfft_many(np.ones((0, 8)), 1) == []
    for x, axis, message in (
        (np.ones(8), -1, "two-dimensional"),
        (np.ones((2, 8)), 2, "axis"),
        (np.ones((2, 0)), 1, "length"),
    ):
        with pytest.raises(ValueError, match=message):
            dsft.sfft_many(x, 1, axis=axis)


@pytest.mark.parametrize("kind", ["xarray", "turned", "dask", "pandas"])
def test_the_rate_of_an_index_reaches_each_row(kind):
    xarray, t = pytest.importorskip("xarray"), np.arange(4000) / 1000
    rows = xarray.DataArray(
        np.exp(2j * np.pi * np.outer([50, 60], t)), dims=("row", "time"), coords={"time": t}
    )
    matrix, axis = {
        "xarray": (rows, -1),
        "turned": (rows.T, 0),
        "dask": (rows.chunk(), 1),
        "pandas": (rows.T.to_pandas(), 0),
    }[kind]
    assert [each.frequencies()[0] for each in dsft.sfft_many(matrix, 1, axis=axis)] == [50, 60]
