"""Dask arrays, on threads and on a cluster of two processes."""

import itertools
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
import scipy.signal
from helpers import assert_exact, assert_same, block_powers
from signals import add_noise, exact, random_bins, tone_function, white_noise
from web_server import made_capture

import dsft
from dsft._lines.pictures import frames
from dsft._lines.tones import fitted
from dsft._signals.stores.chunked import Sliced
from dsft._signals.stores.dask import field, jobs, vector

N = 2**21
EVEN = (4096,) * 512
UNEVEN = (1, 0, 3000, 5191) * 256
RAGGED = (1, 0, 300_001, 77, 700_000, 30_000, 18_497)


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    settings = {
        # Else a worker that one test killed is retired while the next one has it restarted.
        "distributed.deploy.lost-worker-timeout": "1h",
    }
    with (
        dask.config.set(settings),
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
    fetch = vector.DaskSignal._fetch
    monkeypatch.setattr(
        vector.DaskSignal, "_fetch", lambda self, j: rounds.append(j) or fetch(self, j)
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


@pytest.mark.parametrize("window", [None, "hann"])
@pytest.mark.parametrize("on_cluster", [False, True])
def test_the_pass_is_made_where_the_chunks_live(rng, request, monkeypatch, on_cluster, window):
    x = add_noise(exact(rng, 2**19, 4), white_noise(rng, 2**19), 20)
    scheduler = request.getfixturevalue("client") if on_cluster else "threads"
    travelled = []
    compute = dask.compute

    def counting_compute(*tasks):
        results = compute(*tasks, scheduler=scheduler)
        travelled.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr("dask.compute", counting_compute)
    monkeypatch.setattr(vector.DaskSignal, "_slice", counting(travelled))
    chunks = (1, 0, 30_000, 2**15 - 30_001) * 16
    result = dsft.sfft(da.from_array(x, chunks=(chunks,)), 4, window=window, verify=True)
    spectrum = np.fft.fft(x * scipy.signal.get_window(window or "boxcar", len(x)))
    np.testing.assert_allclose(result.values, spectrum[result.indices], rtol=1e-12)
    assert sorted(result.indices) == sorted(np.argsort(np.abs(spectrum))[-4:])
    assert (result.method, result.blind_spot) == ("peel", 0)
    assert sum(travelled) < x.nbytes / 8


@pytest.fixture
def travelled(client, monkeypatch):
    """The bytes of each result that the cluster sends to the client."""
    sizes, compute = [], dask.compute

    def counting_compute(*tasks):
        results = compute(*tasks, scheduler=client)
        sizes.append(len(pickle.dumps(results)))
        return results

    monkeypatch.setattr("dask.compute", counting_compute)
    monkeypatch.setattr(vector.DaskSignal, "_slice", counting(sizes))
    with client.as_current():
        yield sizes


def counting(sizes, fetch=vector.DaskSignal._slice):
    return lambda self, start, stop: sizes.append(8 * (stop - start)) or fetch(self, start, stop)


def scattered(client, x, sizes):
    """The workers take turns."""
    workers = itertools.cycle(client.nthreads())
    chunks = [
        client.scatter(chunk, workers=next(workers), hash=False)
        for chunk in np.split(x, np.cumsum(sizes)[:-1])
    ]
    return da.concatenate(
        [
            da.from_delayed(chunk, (size,), x.dtype)
            for chunk, size in zip(chunks, sizes, strict=True)
        ]
    )


def hum_and_burst(rng, n, dtype):
    j = np.arange(n)
    x = np.exp(0.7j * j) + 0.1 * np.exp(2.1j * j) * (np.abs(j - 0.37 * n) < n / 300)
    x += 0.01 * rng.standard_normal(2 * n).view(complex)
    return x.astype(dtype) if dtype is np.complex64 else x.real.astype(dtype)


def assert_same_passes(stored, x):
    # Which bins a pass zooms in on follows from the survey, and that from the size of the chunks.
    in_chunks = Sliced(x, max(stored.chunks[0]))
    lines, expected, plain = (dsft.tones(each, 5, verify=True) for each in (stored, in_chunks, x))
    assert np.all(np.abs(lines.amplitude - plain.amplitude) < 2 * plain.amplitude_stderr)
    assert (lines.method, lines.blind_spot, lines.kind.tolist()) == (
        "peel",
        0,
        ["steady", "varying"],
    )
    np.testing.assert_allclose(lines.frequency, np.array([0.7, 2.1]) / (2 * np.pi), atol=1e-5)
    np.testing.assert_allclose(lines.amplitude, expected.amplitude, rtol=1e-4)
    seen, expected = (dsft.overview(each, shape=(64, 37), verify=True) for each in (stored, x))
    np.testing.assert_allclose(seen.power, expected.power, rtol=2e-6)
    np.testing.assert_allclose(seen.level, expected.level, rtol=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize("chunks", [2**21, (1, 0, 777_776, 4_222_223, 7), 50_001])
def test_passes_in_pieces_give_the_array_s_answer(rng, monkeypatch, dtype, chunks):
    monkeypatch.setattr(jobs, "_JOBS_AT_ONCE", 20)
    x = hum_and_burst(rng, 5_000_007, dtype)
    assert_same_passes(da.from_array(x, chunks=(chunks,)), x)


def test_little_of_a_pass_travels(rng, client, travelled):
    x = hum_and_burst(rng, 2**24, np.float64)
    stored = scattered(client, x, (2**22,) * 4)
    dsft.tones(stored, 5)
    search = sum(travelled)
    travelled.clear()
    assert_same_passes(stored, x)
    assert sum(travelled) - search < 0.04 * x.nbytes


def transfers(client):
    """The key and the bytes of all that went from one worker to another."""
    logs = client.run(lambda dask_worker: list(dask_worker.transfer_incoming_log)).values()
    return [item for log in logs for each in log for item in each["keys"].items()]


def names_moved(client):
    return [dask.utils.key_split(key) for key, _ in transfers(client)]


@pytest.mark.parametrize("chunks", [2, 3, 4, 5])
def test_only_rims_move_however_few_chunks_there_are(client, chunks):
    size = 2**22
    x = np.arange(chunks * size)
    stored = vector.DaskSignal(scattered(client, x, (size,) * chunks))
    starts = np.arange(size // 2 - 5, len(x) - 10, size // 2)[:, None]
    client.run(lambda dask_worker: dask_worker.transfer_incoming_log.clear())
    with client.as_current():
        sums = stored.map_windows(lambda _, samples: samples.sum(), starts, 10)
    assert sums == (10 * starts[:, 0] + 45).tolist()
    assert names_moved(client) == ["dsft.rim"] * (chunks - 1)


def test_a_cluster_gives_the_bits_that_threads_give_and_keeps_no_plugin(rng, client):
    x, sizes = hum_and_burst(rng, 5_000_000, np.float64), (250_000,) * 20
    plugins = client.run_on_scheduler(lambda dask_scheduler: sorted(dask_scheduler.plugins))
    with client.as_current():
        found = dsft.tones(scattered(client, x, sizes), 2, verify=True)
    assert len(found) == 2
    assert found.frequency[0] == pytest.approx(0.7 / (2 * np.pi), abs=1e-9)
    assert client.run_on_scheduler(lambda dask_scheduler: sorted(dask_scheduler.plugins)) == plugins

    on_threads = dsft.tones(da.from_array(x, chunks=(sizes,)), 2, verify=True)
    for name in ("frequency", "amplitude", "phase", "amplitude_stderr", "detection_limit"):
        np.testing.assert_array_equal(getattr(found, name), getattr(on_threads, name))


@pytest.mark.parametrize("window", [None, "hann"])
@pytest.mark.parametrize("chunks", [(512, 512), ((1, 0, 1000, 1047), (2000, 48))], ids=str)
def test_several_axes_are_picked_and_summed_on_the_workers(rng, travelled, chunks, window):
    rows, columns = np.ogrid[:2048, :2048]
    noise = da.random.default_rng(rng.integers(99)).standard_normal((2048, 2048), chunks=chunks)
    stored = 0.01 * noise + da.exp(2j * np.pi * (77 * da.asarray(rows) - 300 * columns) / 2048)
    x = stored.compute()
    travelled.clear()
    result = dsft.sfftn(stored, 1, method="peel", window=window, verify=True)
    taper = scipy.signal.get_window(window or "boxcar", 2048)
    spectrum = np.fft.fft2(x * np.outer(taper, taper))
    assert (result.method, result.blind_spot, result.indices.tolist()) == ("peel", 0, [[77, 1748]])
    np.testing.assert_allclose(result.values, spectrum[77, 1748], rtol=1e-12)
    assert result.samples_read > x.size
    assert 0 < sum(travelled) < 0.1 * x.nbytes


def test_a_task_can_make_a_pass(client):
    def lines():
        x = da.cos(0.7 * da.arange(5_000_000, chunks=1_000_000))
        return dsft.tones(x, 1, verify=True)

    tasks = [client.submit(lines, workers=each, pure=False) for each in client.nthreads()]
    for task in tasks:
        assert task.result(timeout=120).frequency == pytest.approx([0.7 / (2 * np.pi)], abs=1e-12)


def test_a_verified_track_is_made_where_the_chunks_live(travelled):
    n = 2**24
    sweep = da.cos(0.5 * (j := da.arange(n, chunks=3_000_000, dtype=float)) + 0.1 * j**2 / n)
    found = dsft.track(sweep, 1, verify=True)
    np.testing.assert_allclose(
        found.frequency[0], (0.5 + 0.2 * found.time / n) / (2 * np.pi), atol=1e-5
    )
    assert found.blind_spot == 0
    picture, phases = travelled  # whatever the length
    assert picture < 8.01 * 2**22
    assert phases < picture / 8


@pytest.mark.parametrize("step", [10_007, 300_000.5, 900_000])
@pytest.mark.parametrize("chunks", [RAGGED, (2**18,) * 4], ids=["ragged", "even"])
def test_frames_that_borders_cut_are_whole(rng, monkeypatch, chunks, step):
    monkeypatch.setattr(jobs, "_JOBS_AT_ONCE", 6)
    x, block = rng.standard_normal(sum(chunks)), 1024
    layout = frames.Layout(block, int(len(x) // step), 0, step)
    stored = vector.DaskSignal(da.from_array(x, chunks=(chunks,)))
    seen = frames.read_frames(stored, layout, None, np.arange(1, block // 2 + 1), 1)

    starts = np.arange(0, len(x) - block + 1, block // 4)
    powers = block_powers(x, starts, block, np.arange(1, block // 2))
    frame = (starts + block // 2) // step
    expected = [powers[frame == i].mean(axis=0) for i in range(layout.frames)]
    np.testing.assert_allclose(seen.power, expected, rtol=2e-6)


@pytest.mark.parametrize("s", [3, 250])
@pytest.mark.parametrize("window", [None, "hann"])
def test_a_transform_s_pass_in_ragged_chunks(rng, s, window):
    sizes = (300_001, 700_000, 30_078, 18_497)
    x = add_noise(exact(rng, sum(sizes), s), white_noise(rng, sum(sizes)), 20)
    stored = da.from_array(x, chunks=(sizes,))
    result = dsft.sfft(stored, s, window=window, verify=True, method="peel")
    spectrum = np.fft.fft(x * scipy.signal.get_window(window or "boxcar", len(x)))
    assert sorted(result.indices) == sorted(np.argsort(np.abs(spectrum))[-s:])
    np.testing.assert_allclose(result.values, spectrum[result.indices], rtol=1e-12)
    assert (result.method, result.blind_spot) == ("peel", 0)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
@pytest.mark.parametrize(("size", "each"), [(20_011, 1), (150_001, 1), (150_001, 3)])
def test_placed_blocks_may_cross_borders(rng, client, size, each, dtype):
    x, block = hum_and_burst(rng, 12 * size, dtype), 60_000
    stored = vector.DaskSignal(scattered(client, x, (size,) * 12))
    # The hum lies outside the band.
    layout, edges = frames.Layout(block, 20, 0, len(x) / 20), np.arange(6_700, 6_720)
    starts = np.linspace(0, len(x) - block, 20 * each).astype(np.int64)
    with client.as_current():
        seen = frames.read_frames(stored, layout, starts, edges, 1)
    powers = block_powers(x, starts, block, edges[:-1])
    np.testing.assert_allclose(seen.power, powers.reshape(20, each, -1).mean(axis=1), rtol=2e-6)


def test_a_real_chunk_among_complex_ones_adds_to_the_same_channels(rng):
    x, block = (
        rng.standard_normal(8000) + 1j * (np.arange(8000) % 7) * (np.arange(8000) > 4000),
        4096,
    )
    stored = da.from_array(x, chunks=4000).map_blocks(np.real_if_close, dtype=complex)
    layout, edges = frames.Layout(block, 1, 0, len(x)), np.arange(-10, 10)
    seen = frames.read_frames(vector.DaskSignal(stored), layout, np.array([2000]), edges, 1)
    np.testing.assert_allclose(seen.power, block_powers(x, [2000], block, edges[:-1]), rtol=2e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_a_track_in_a_narrow_band_is_made_where_the_chunks_live(rng, client, travelled, dtype):
    x = hum_and_burst(rng, sum(RAGGED), dtype)
    options = {"band": (0.111, 0.112), "step": 10_000, "verify": True}
    found = dsft.track(scattered(client, x, RAGGED), [0.1114], **options)
    expected = dsft.track(x, [0.1114], **options)
    np.testing.assert_allclose(found.frequency, 0.7 / (2 * np.pi), atol=1e-7)
    np.testing.assert_allclose(found.frequency, expected.frequency, rtol=1e-10)
    np.testing.assert_allclose(found.amplitude, expected.amplitude, rtol=1e-6)
    assert found.blind_spot == 0
    # The first read is that of the search for lines, which takes so short a signal whole.
    assert 0 < sum(travelled[1:]) < 0.02 * x.nbytes


@pytest.mark.parametrize(
    "chunks", [(*RAGGED, 1_500_001, 1_400_003), 50_001], ids=["ragged", "short"]
)
@pytest.mark.parametrize(("step", "dtype"), [(20_000, np.float64), (1_300_000, np.complex64)])
def test_blocks_may_be_longer_than_chunks(rng, monkeypatch, step, chunks, dtype):
    monkeypatch.setattr(jobs, "_JOBS_AT_ONCE", 10)
    x = hum_and_burst(rng, sum(RAGGED) + 2_900_004, dtype)
    block, edges = 2**16, np.arange(21_850, 21_950)
    layout = frames.Layout(block, len(x) // step, 0, step)
    seen = frames.read_frames(
        vector.DaskSignal(da.from_array(x, chunks=(chunks,))), layout, None, edges, 1
    )

    starts = np.arange(0, len(x) - block + 1, block // 4)
    powers = block_powers(x, starts, block, edges[:-1])
    frame = (starts + block // 2) // step
    assert len(np.unique(frame)) >= layout.frames - 3
    for i in np.unique(frame[frame < layout.frames]):
        np.testing.assert_allclose(seen.power[i], powers[frame == i].mean(axis=0), rtol=2e-6)


@pytest.mark.parametrize("chunks", [RAGGED, 5000], ids=["ragged", "short"])
@pytest.mark.parametrize("scale", [1, 1e-100])
def test_a_sampled_picture_is_the_array_s(rng, monkeypatch, chunks, scale):
    monkeypatch.setattr(jobs, "_JOBS_AT_ONCE", 7)
    monkeypatch.setattr(vector.DaskSignal, "read", None)
    x = scale * hum_and_burst(rng, sum(RAGGED), np.float64)
    x[500_000:600_000] = 0
    seen = dsft.overview(da.from_array(x, chunks=(chunks,)), shape=(64, 30))
    expected = dsft.overview(x, shape=(64, 30))
    assert 0 < seen.samples_read == expected.samples_read < len(x) / 2
    np.testing.assert_allclose(seen.power, expected.power, rtol=1e-7)
    np.testing.assert_array_equal(seen.level, expected.level)


@pytest.mark.parametrize("dtype", [np.float64, np.complex64])
def test_known_frequencies_are_fitted_where_the_chunks_live(
    rng, client, travelled, monkeypatch, dtype
):
    monkeypatch.setattr(fitted, "_MOST_UNASKED", 1000)
    x = hum_and_burst(rng, sum(RAGGED), dtype)
    x[400_000:] *= 3
    at = np.array([0.7, 2.1]) / (2 * np.pi)
    found = dsft.tones(scattered(client, x, RAGGED), at=at, verify=True)
    waves = np.exp(2j * np.pi * np.outer(np.arange(len(x)), at))
    columns = [waves] if dtype is np.complex64 else [waves.real, waves.imag]
    fit = np.linalg.lstsq(np.hstack([*columns, np.ones((len(x), 1))]), x, rcond=None)[0]
    np.testing.assert_allclose(
        found.amplitude, np.linalg.norm(fit[:-1].reshape(-1, 2), axis=0), rtol=1e-7
    )
    expected = dsft.tones(x, at=at, verify=True)
    np.testing.assert_allclose(found.amplitude_stderr, expected.amplitude_stderr, rtol=1e-3)
    assert sum(travelled) < 0.01 * x.nbytes


@pytest.mark.parametrize(
    "call",
    [
        lambda x: dsft.overview(x, shape=(4096, 500), verify=True),
        lambda x: dsft.tones(x, at=[0.1], verify=True),
        lambda x: frames.read_frames(
            vector.DaskSignal(x),
            frames.Layout(400_000, 1, 0, len(x)),
            np.array([290_000]),
            np.arange(5),
            1,
        ),
    ],
    ids=["overview", "at", "a cut block"],
)
def test_a_nan_is_named_by_its_place_in_the_whole(monkeypatch, call):
    monkeypatch.setattr(fitted, "_MOST_UNASKED", 1000)
    x = np.ones(sum(RAGGED))
    x[654_321] = np.nan
    with pytest.raises(ValueError, match=r" 654321[ ;]"):
        call(da.from_array(x, chunks=(RAGGED,)))


def test_a_burst_in_silence_is_found_where_it_lives(travelled):
    n = 2**24
    j = da.arange(n, chunks=2**22)
    found = dsft.tones(da.where(abs(j - 11_111_111) < 900, da.cos(0.7 * j), 0), 1, verify=True)
    assert found.frequency == pytest.approx([0.7 / (2 * np.pi)], abs=1e-4)
    assert sum(travelled) < 8 * n / 4


def test_a_worker_that_stops_in_a_pass(rng, client, tmp_path):
    bins = random_bins(rng, N, 8)
    log, stopped = tmp_path / "log", tmp_path / "stopped"

    def stop_once_under_way():
        if log.exists() and log.read_text().count("\n") >= 6 and not stopped.exists():
            stopped.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    options = {"shape": (64, 16), "verify": True}
    with client.as_current():
        seen = dsft.overview(lazy_tones(bins, (N // 16,) * 16, log, stop_once_under_way), **options)
    assert stopped.exists()
    expected = dsft.overview(tone_function(N, *bins)(np.arange(N)), **options)
    np.testing.assert_allclose(seen.power, expected.power, rtol=2e-6, atol=1e-20)
    client.wait_for_workers(2, timeout=60)


def test_a_worker_that_stops_with_its_sums(client, monkeypatch, tmp_path):
    j, stopped = da.arange(5_000_000, chunks=250_000), tmp_path / "stopped"
    stored = da.cos(0.7 * j) + 0.1 * da.cos(2.1 * j)
    expected, join = dsft.tones(stored, 2, verify=True), vector.join_pieces

    def stop_once(*results, **options):
        if not stopped.exists():
            stopped.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return join(*results, **options)

    monkeypatch.setattr(vector, "join_pieces", stop_once)
    with client.as_current():
        found = dsft.tones(stored, 2, verify=True)
    assert stopped.exists()
    assert len(found) == 2
    np.testing.assert_array_equal(found.amplitude, expected.amplitude)
    client.wait_for_workers(2, timeout=60)


def test_a_worker_that_stops_in_a_pass_over_several_axes(client, monkeypatch, tmp_path):
    rows, stopped, sum_box = da.arange(1024, chunks=256), tmp_path / "stopped", field._summed
    x = da.exp(2j * np.pi * (5 * rows[:, None] + 900 * rows) / 1024)

    def stop_once(recipe, origin, *rest):
        if origin == (512, 512) and not stopped.exists():
            stopped.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return sum_box(recipe, origin, *rest)

    monkeypatch.setattr(field, "_summed", stop_once)
    with client.as_current():
        result = dsft.sfftn(x, 1, method="peel", verify=True)
    assert stopped.exists()
    assert (result.method, result.blind_spot, result.indices.tolist()) == ("peel", 0, [[5, 900]])
    np.testing.assert_allclose(result.values, 1024**2, rtol=1e-12)
    client.wait_for_workers(2, timeout=60)


def test_a_recording_of_a_url_can_be_sent_to_a_worker(client, server):
    server.made["a.f32"] = made_capture(2**30, {0.123456789: 1}, 0.1)
    server.fault = lambda reply: setattr(
        reply, "status", reply.status if "hush" in reply.path and "X-Key" in reply.asked else 403
    )
    recording = dsft.load(
        f"{server.url}/a.f32?sign=hush", storage_options={"headers": {"X-Key": "1"}}
    )
    for call in dsft.tones, lambda *arguments: dsft.tones(*arguments):
        lines = client.submit(call, recording, 1).result()
        assert lines.frequency == pytest.approx([0.123456789], abs=1e-10)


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
