"""`dsft.load` on text, beside `numpy.loadtxt`."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import tables
from timing import interleaved_seconds

import dsft


def shapes() -> Iterator[tuple[str, Any, str]]:
    """Yield a name, a matrix whose last column is the signal, and the format of a row."""
    rng = np.random.default_rng(0)
    for rows in (10**6, 10**7):
        matrix = np.column_stack([np.arange(rows) / 1000, rng.standard_normal(rows).round(6)])
        yield f"{rows:,} rows of a time and a value", matrix, "%.3f,%.6f"
    yield "1,000,000 rows of one value", matrix[: 10**6, 1:], "%.6f"
    yield "1,000 by 1,000", rng.standard_normal((1000, 1000)).round(6), "%.6f"


def race(path: Path, matrix: Any) -> dict[str, float]:
    load = partial(dsft.load, path, channel=matrix.shape[1] - 1)
    np.testing.assert_array_equal(load(), matrix[:, -1])
    ours, theirs = interleaved_seconds(
        [lambda _: load(), lambda _: np.loadtxt(path, delimiter=",")], 5
    )
    return {"seconds": ours, "loadtxt seconds": theirs, "ratio": ours / theirs}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder) / "table.csv"
        for name, matrix, form in shapes():
            np.savetxt(path, matrix, form, ",")
            rows.append({"file": name, **race(path, matrix)})
    print(tables.markdown(rows))


if __name__ == "__main__":
    main()
