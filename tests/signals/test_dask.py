"""Dask arrays, on threads and on a cluster of two processes."""

import os
import pickle
import signal
import time
from pathlib import Path

import dask
import dask.array as da
import distributed
import numpy as np
import pytest
from helpers import assert_exact, assert_same
from signals import add_noise, exact, random_bins, tone_function, white_noise

import dsft
from dsft._signals.stores import dask_signal

N = 2**21
EVEN = (4096,) * 512
UNEVEN = (1, 0, 3000, 5191) * 256


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(**options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def lazy_tones(bins, chunks, log, hook=None):
    """Each chunk notes its first index, and the process that made it, in the file `log`."""
    samples = tone_function(N, *bins)

    def make(j):
        if hook:
            hook()
        if len(j):
            with Path(log).open("a") as file:
                file.write(f"{j[0]} {os.getpid()}\n")
        return samples(j)

    return da.arange(N, chunks=(chunks,)).map_blocks(make, meta=np.empty(0, complex))


@pytest.mark.parametrize("chunks", [EVEN, UNEVEN], ids=["even", "uneven"])
@pytest.mark.parametrize("on_cluster", [False, True])
def test_windows_are_cut_where_the_chunks_live(
    rng, request, tmp_path, monkeypatch, chunks, on_cluster
):
    rounds = []
    fetch = dask_signal.DaskSignal._fetch
    monkeypatch.setattr(
        dask_signal.DaskSignal, "_fetch", lambda self, j: rounds.append(j) or fetch(self, j)
    )
    bins = random_bins(rng, N, 8)
    scheduler = request.getfixturevalue("client") if on_cluster else "threads"
    travelled = []
    compute = dask.compute

    def counting_compute(*tasks):
        results = compute(*tasks, scheduler=scheduler)
        travelled.extend(result.nbytes for result in results)
        return results

    monkeypatch.setattr("dask.compute", counting_compute)
    result = dsft.sfft(lazy_tones(bins, chunks, tmp_path / "log"), 8)
    assert_exact(result, N, *bins)

    made, processes = np.loadtxt(tmp_path / "log", int).T
    edges = np.cumsum([0, *chunks])
    touched = [np.unique(edges[np.searchsorted(edges, j, side="right") - 1]) for j in rounds]
    assert sorted(made) == sorted(np.concatenate(touched))
    assert len(made) < len(chunks) / 2
    assert sum(travelled) <= 16 * result.samples_read
    assert (os.getpid() in processes) != on_cluster


@pytest.mark.parametrize("on_cluster", [False, True])
def test_the_pass_is_made_where_the_chunks_live(rng, request, monkeypatch, on_cluster):
    x = add_noise(exact(rng, 2**19, 4), white_noise(rng, 2**19), 20)
    scheduler = request.getfixturevalue("client") if on_cluster else "threads"
    travelled = []
    compute = dask.compute

    def counting_compute(*tasks):
        results = compute(*tasks, scheduler=scheduler)
        travelled.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr("dask.compute", counting_compute)
    chunks = (1, 0, 30_000, 2**15 - 30_001) * 16
    result = dsft.sfft(da.from_array(x, chunks=(chunks,)), 4, verify=True)
    np.testing.assert_allclose(result.values, np.fft.fft(x)[result.indices], rtol=1e-12)
    assert (len(result), result.blind_spot) == (4, 0)
    assert sum(travelled) < x.nbytes / 8


def test_many_runs_on_the_workers(rng, client):
    rows = np.array([exact(rng, 2**13, 3) for _ in range(4)])
    matrix = da.from_array(rows, chunks=(1, 3000))
    with (
        client.as_current(),
        distributed.get_task_stream(client) as stream,
    ):
        results = dsft.sfft_many(matrix, 3, method="peel")
    assert sum("_on_block" in str(task["key"]) for task in stream.data) == 4
    for result, row in zip(results, rows, strict=True):
        assert_same(result, dsft.sfft(row, 3, method="peel"))


def test_a_worker_that_stops_in_mid_run(rng, client, tmp_path):
    bins = random_bins(rng, N, 8)
    log, stopped = tmp_path / "log", tmp_path / "stopped"
    victim = min(client.run(os.getpid).values())

    def stop_once_under_way():
        time.sleep(0.005)  # so that both workers get a share
        if os.getpid() == victim and log.exists() and log.read_text().count(f" {victim}\n") >= 3:
            stopped.touch()
            os.kill(victim, signal.SIGKILL)

    with client.as_current():
        result = dsft.sfft(lazy_tones(bins, EVEN, log, stop_once_under_way), 8)
    assert stopped.exists()
    assert_exact(result, N, *bins)
    client.wait_for_workers(2, timeout=60)


def test_bad_chunks():
    x = da.ones(10**6, chunks=1000)
    with pytest.raises(ValueError, match=r"should have shape \(1000,\), not \(999,\)"):
        dsft.sfft(x.map_blocks(lambda block: block[1:], dtype=float), 1)
    with pytest.raises(ZeroDivisionError):
        dsft.sfft(x.map_blocks(lambda block: 1 / 0, meta=np.empty(0)), 1)
    with pytest.raises(ValueError, match="compute_chunk_sizes"):
        dsft.sfft(x[x > 0], 1)
