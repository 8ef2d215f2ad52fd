"""`dsft.load` on CSV and Parquet beside pandas, each run in a process of its own."""

import multiprocessing
import resource
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tables

_RUNS = 3


def by_dsft(path: Path) -> Any:
    import dsft

    return dsft.load(path, channel="x")


def by_pandas(path: Path) -> Any:
    import pandas

    if path.suffix == ".parquet":
        return pandas.read_parquet(path)["x"]
    return pandas.read_csv(path, parse_dates=["time"] if "dates" in path.name else None)["x"]


def write(path: Path, rows: int) -> None:
    import pandas

    counts = np.arange(rows)
    x = np.random.default_rng(0).standard_normal(rows).round(6)
    times = {
        "numbers": counts / 1000,
        "dates": np.datetime64("2030-01-01T00:00:00") + counts,
        "rounded": (counts / 48_000).round(6),
    }
    table = pandas.DataFrame({"time": times[path.stem], "x": x})
    (table.to_csv if path.suffix == ".csv" else table.to_parquet)(path, index=False)


def timed(load: Callable[[Path], Any], small: Path, path: Path) -> tuple[float, float, float]:
    """Return the seconds, the peak memory and the sum. The small file loads the modules."""
    warnings.simplefilter("ignore")
    load(small)
    start = time.perf_counter()
    samples = load(path)
    seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak, float(np.sum(np.asarray(samples)))


def apart(function: Callable[..., Any], *arguments: Any) -> Any:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def races(folder: Path) -> Iterator[dict[str, Any]]:
    (folder / "small").mkdir()
    for name in ("numbers.csv", "dates.csv", "rounded.csv", "numbers.parquet", "dates.parquet"):
        small, path = folder / "small" / name, folder / name
        apart(write, small, 1000)
        for rows in (10**6, 10**7):
            apart(write, path, rows)
            runs = [
                [apart(timed, by, small, path) for by in (by_dsft, by_pandas)] for _ in range(_RUNS)
            ]
            ours, theirs = np.median(runs, axis=0)
            np.testing.assert_allclose(ours[2], theirs[2])
            yield {
                "file": name,
                "rows": rows,
                "seconds": ours[0],
                "speed, of pandas's": theirs[0] / ours[0],
                "memory, of pandas's": ours[1] / theirs[1],
            }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print(tables.markdown(list(races(Path(folder)))))


if __name__ == "__main__":
    main()
