"""What travels in the passes over 2^28 samples that lie on a cluster of two workers."""

import pickle
import time
from collections.abc import Callable
from typing import Any
from unittest import mock

import dask.array as da
import distributed
import numpy as np
import tables

import dsft

LENGTH, CHUNK = 2**28, 2**24


def samples_of(j: Any) -> Any:
    noise = np.random.default_rng(j[0]).standard_normal(len(j), np.float32)
    return (np.cos(0.7 * j) + noise).astype(np.float32)


def between_workers(client: Any) -> int:
    return sum(client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total).values())


def measure(client: Any, call: Callable[[Any], Any], signal: Any) -> dict[str, Any]:
    sizes, gather = [], client.gather

    def counting_gather(*futures: Any, **options: Any) -> Any:
        results = gather(*futures, **options)
        sizes.append(len(pickle.dumps(results)))
        return results

    before, began = between_workers(client), time.monotonic()
    with mock.patch.object(client, "gather", counting_gather):
        call(signal)
    # What the workers send out includes what reaches the client.
    sent = between_workers(client) - before
    return {
        "to the client, %": 100 * sum(sizes) / signal.nbytes,
        "sent by workers in all, %": 100 * sent / signal.nbytes,
        "time, s": time.monotonic() - began,
    }


def main() -> None:
    calls: dict[str, Callable[[Any], Any]] = {
        "tones": lambda x: dsft.tones(x, 3, verify=True),
        "overview": lambda x: dsft.overview(x, verify=True),
        "track": lambda x: dsft.track(x, 1, verify=True),
        "sfft": lambda x: dsft.sfft(x, 4, verify=True),
    }
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        cluster.get_client() as client,
    ):
        indices = da.arange(LENGTH, chunks=CHUNK)
        signal = indices.map_blocks(samples_of, meta=np.empty(0, np.float32)).persist()
        distributed.wait(signal)
        rows = [{"call": name} | measure(client, call, signal) for name, call in calls.items()]
    print(tables.markdown(rows))


if __name__ == "__main__":
    main()
