"""What travels in the passes over 2^28 samples that lie on a cluster of two workers."""

import argparse
import itertools
import pickle
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import dask.array as da
import distributed
import numpy as np
import psutil
import tables

import dsft

LENGTH = 2**28
BAND = (0.111, 0.112)
SCALES = {"float32": 1, "int16": 2000, "int8": 16}


def chunk_at(start: int, size: int, dtype: str) -> Any:
    noise = np.random.default_rng(start).standard_normal(size, np.float32)
    return (SCALES[dtype] * (np.cos(0.7 * np.arange(start, start + size)) + noise)).astype(dtype)


def signal_on(client: Any, size: int, dtype: str) -> Any:
    """Neighbours lie on different workers, which is the worst case."""
    workers = itertools.cycle(client.nthreads())
    chunks = [
        client.submit(chunk_at, at, size, dtype, workers=next(workers))
        for at in range(0, LENGTH, size)
    ]
    distributed.wait(chunks)
    return da.concatenate([da.from_delayed(chunk, (size,), dtype) for chunk in chunks])


def between_workers(client: Any) -> int:
    return sum(client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total).values())


def on_loopback() -> int:
    """Tasks and messages too, and twice what the scheduler hands on. Other programs add to it."""
    interfaces = psutil.net_io_counters(pernic=True).items()
    return sum(each.bytes_sent for name, each in interfaces if name.lower().startswith("lo"))


def measure(client: Any, call: Callable[[Any], Any], signal: Any) -> dict[str, Any]:
    sizes, gather = [], client.gather

    def counting_gather(*futures: Any, **options: Any) -> Any:
        results = gather(*futures, **options)
        sizes.append(len(pickle.dumps(results)))
        return results

    before, wire_before, began = between_workers(client), on_loopback(), time.monotonic()
    with mock.patch.object(client, "gather", counting_gather):
        call(signal)
    # What the workers send out includes what reaches the client.
    sent = between_workers(client) - before
    return {
        "to the client, %": 100 * sum(sizes) / signal.nbytes,
        "sent by workers in all, %": 100 * sent / signal.nbytes,
        "on the wire, %": 100 * (on_loopback() - wire_before) / signal.nbytes,
        "time, s": time.monotonic() - began,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dtype", choices=SCALES, default="float32")
    parser.add_argument("--chunk", type=int, default=24, help="log2 of the chunks' length")
    arguments = parser.parse_args()
    calls: dict[str, Callable[[Any], Any]] = {
        "sfft": lambda x: dsft.sfft(x, 4, verify=True),
        "sfft, window": lambda x: dsft.sfft(x, 4, window="hann", verify=True),
        "tones": lambda x: dsft.tones(x, 3, verify=True),
        "tones, at": lambda x: dsft.tones(x, at=[0.7 / (2 * np.pi)], verify=True),
        "overview": lambda x: dsft.overview(x, verify=True),
        "track": lambda x: dsft.track(x, 1, verify=True),
        "track, 8 points": lambda x: dsft.track(x, 1, step=30_000_000, verify=True),
        "track, band and step": lambda x: dsft.track(x, 1, band=BAND, step=400_000, verify=True),
        "track, band": lambda x: dsft.track(x, 1, band=BAND, verify=True),
        "overview, band": lambda x: dsft.overview(x, band=BAND, verify=True),
    }
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        signal = signal_on(client, 2**arguments.chunk, arguments.dtype)
        rows = [{"call": name} | measure(client, call, signal) for name, call in calls.items()]
    print(tables.markdown(rows))


if __name__ == "__main__":
    main()
