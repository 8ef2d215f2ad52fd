"""Tells a stored array by its type's module, and wraps it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dsft._signals.fields import FieldReader
    from dsft._signals.stores.chunked import Chunked

_LIBRARIES = ("h5py", "zarr", "dask", "xarray")

# Where an array has no chunks, windows this near each other are read in one slice.
_UNCHUNKED = 4096


def library_of(x: Any) -> str | None:
    """Return the library that holds this array out of memory, if any."""
    if not (hasattr(x, "shape") and hasattr(x, "dtype")):
        return None
    modules = (kind.__module__.partition(".")[0] for kind in type(x).__mro__)
    return next((module for module in modules if module in _LIBRARIES), None)


def unwrap(x: Any) -> Any:
    """Return the NumPy or Dask array inside an xarray one; one that is still on disk stays."""
    if library_of(x) == "xarray" and (x.chunks is not None or getattr(x, "variable", x)._in_memory):
        return x.data
    return x


def _chunks_of(array: Any) -> Sequence[int] | None:
    chunks = getattr(getattr(array, "_dset", array), "chunks", None)  # h5py's views have none
    if library_of(array) == "xarray":
        chunks = array.encoding.get("chunks") or array.encoding.get("chunksizes")
    return chunks if chunks and len(chunks) == len(array.shape) else None  # it may be indexed


def adapt_field(array: Any) -> "FieldReader":
    from dsft._signals.fields import cover
    from dsft._signals.stores.dask.field import DaskField
    from dsft._signals.stores.stored_field import StoredField

    if library_of(array) == "dask":
        return DaskField(array)
    _, in_one_run = next(cover(array.shape, (1,) * len(array.shape), _UNCHUNKED))
    return StoredField(array, _chunks_of(array) or in_one_run)


def adapt(array: Any, axis: int = 0, lines: Sequence[int] = (0,)) -> "Chunked":
    from dsft._signals.stores.chunked import Sliced, ZarrSignal
    from dsft._signals.stores.dask.vector import DaskSignal

    library = library_of(array)
    if library == "dask":
        return DaskSignal(array if array.ndim == 1 else array.swapaxes(0, axis)[:, lines[0]])
    chunks = _chunks_of(array)
    chunk = int(chunks[axis]) if chunks else _UNCHUNKED
    return (ZarrSignal if library == "zarr" else Sliced)(array, chunk, axis, lines)
