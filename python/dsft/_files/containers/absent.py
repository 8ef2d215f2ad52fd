"""What an HDF5 file lacks, though it gives its fill value there: chunks, and virtual sources."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.containers.stored import Reopened
from dsft._signals.reader import Reader

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Box = tuple[tuple[int, ...], tuple[int, ...]]
"""The first and the last place on each axis."""


class _Holed(Reader):
    """NaN where the file gave its ``blank`` and ``is_absent`` holds. It takes indices."""

    def __init__(
        self, stored: Reader, blank: Any, chunk: int, is_absent: Callable[[Indices], Flags]
    ) -> None:
        self._stored, self._blank, self._chunk, self._is_absent = stored, blank, chunk, is_absent
        self.length, self.is_real, self.costs = stored.length, stored.is_real, stored.costs

    def _marked(
        self, samples: NDArray[Any], index_of: Callable[[Indices], Indices]
    ) -> NDArray[Any]:
        is_blank = samples.real == self._blank
        if not is_blank.any():
            return samples
        blanks = np.flatnonzero(is_blank)
        # What lies in one chunk with a value was written, which spares reading that chunk again.
        beside = np.flatnonzero(is_blank[1:] != is_blank[:-1])
        written = index_of(beside + is_blank[beside]) // self._chunk
        blanks = blanks[~np.isin(index_of(blanks) // self._chunk, written)]
        absent = blanks[self._is_absent(index_of(blanks))] if len(blanks) else blanks
        if len(absent):
            samples = samples.astype(np.result_type(samples, np.float32))
            samples[absent] = np.nan
        return samples

    def take(self, indices: Indices) -> NDArray[Any]:
        return self._marked(self._stored.take(indices), indices.__getitem__)

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return self._marked(self._stored.block(start, stop), lambda places: start + places)


class _Unwritten:
    """Chunks are looked up one by one, since to list them all may take many reads."""

    def __init__(self, array: Reopened, axis: int, line: int) -> None:
        self._array, self._axis, self._line = array, axis, line
        self._known: dict[int, bool] = {}

    def __call__(self, indices: Indices) -> Flags:
        size, axes = int(self._array.chunks[self._axis]), len(self._array.shape)
        chunks, own = np.unique(indices // size, return_inverse=True)
        new = [chunk for chunk in chunks.tolist() if chunk not in self._known]
        places = [(chunk * size, self._line)[:axes][:: -1 if self._axis else 1] for chunk in new]
        self._known.update(zip(new, self._array.lacks(places), strict=True))
        return np.array([self._known[chunk] for chunk in chunks.tolist()])[own]


def has_chunks(dataset: Any) -> bool:
    return dataset.id.chunk_iter(lambda _: True) is not None


def _written_length(dataset: Any, stored: Reader, axis: int) -> int:
    """Return how far a recording got in the room that was made for it."""
    starts: list[int] = []
    dataset.id.chunk_iter(lambda chunk: starts.append(chunk.chunk_offset[axis]))
    last = max(starts)
    samples = stored.block(last, min(last + dataset.chunks[axis], stored.length))
    is_blank = (samples == 0) | (samples == stored.take(np.array([stored.length - 1])))
    return last + len(samples) - int(np.argmin(np.append(is_blank[::-1], False)))


def _require_sources(dataset: Any) -> None:
    """HDF5 would give the fill value for one that is gone. It seeks them in this order."""
    own = Path(dataset.file.filename)
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(own.parent))
    folders = [*map(Path, filter(None, prefixes.split(os.pathsep))), own.parent, Path()]
    for name, inner in {(each.file_name, each.dset_name) for each in dataset.virtual_sources()}:
        if "%b" in name + inner:  # as many as there are
            continue
        given = own.resolve() if name == "." else Path(name)
        short = given.name if given.is_absolute() else given
        places = [*[given] * given.is_absolute(), *(folder / short for folder in folders)]
        cure = "put it back beside this file, or name another dataset"
        if (path := next(filter(Path.is_file, places), None)) is None:
            raise ValueError(
                f"{dataset.name!r} is virtual, and its source {name!r} is gone; {cure}"
            )
        with type(dataset.file)(path, "r") as source:
            if inner not in source:
                raise ValueError(f"{dataset.name!r} is virtual, and {name!r} lacks {inner!r}")


def _outside(edges: Indices, indices: Indices) -> Flags:
    """``edges`` holds the sorted starts, and the sorted stops, of what is mapped."""
    started, stopped = (np.searchsorted(each, indices, side="right") for each in edges)
    return np.asarray(started == stopped)


def _mapped(dataset: Any, axis: int, across: list[int], line: int) -> Indices | None:
    try:
        boxes: list[Box] = [each.vspace.get_select_bounds() for each in dataset.virtual_sources()]
    except (RuntimeError, ValueError):  # a selection with no end
        return None
    boxes = [box for box in boxes if all(box[0][i] <= line <= box[1][i] for i in across)]
    spans = np.array([(first[axis], last[axis] + 1) for first, last in boxes], np.uint64)
    return np.sort(np.minimum(spans, dataset.shape[axis]).astype(np.int64).reshape(-1, 2).T)


def with_gaps(
    dataset: Any, array: Reopened, is_remote: bool, axis: int, picked: list[int]
) -> Reader:
    """Return a line of the array, with NaN for what was never written."""
    stored = array.reader(is_remote, axis, picked)
    long_axes = [i for i, size in enumerate(dataset.shape) if size != 1]
    if not long_axes:
        return stored
    own_axis = long_axes.pop(axis)
    blank = 0 if dataset.dtype.names else np.real(dataset.fillvalue)
    if dataset.is_virtual:
        _require_sources(dataset)
        edges = _mapped(dataset, own_axis, long_axes, picked[0])
        return (
            stored
            if edges is None
            else _Holed(stored, blank, 1, functools.partial(_outside, edges))
        )
    never = f"{dataset.name!r} was never written; name another dataset"
    if not dataset.chunks:
        if not (dataset.external or dataset.id.get_storage_size()):
            raise ValueError(never)
        return stored
    unwritten = _Unwritten(array, axis, picked[0])
    if not is_remote and unwritten(np.array([stored.length - 1]))[0]:
        if not has_chunks(dataset):
            raise ValueError(never)
        length = _written_length(dataset, stored, own_axis)
        note(f"of {dataset.name!r}, only {length} of {stored.length} samples were written")
        stored.length = length
    return _Holed(stored, blank, dataset.chunks[own_axis], unwritten)
