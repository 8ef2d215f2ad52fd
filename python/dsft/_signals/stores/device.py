"""Arrays on a GPU or another device. Samples are gathered there, and only those come over."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._signals.costs import ON_DEVICE
from dsft._signals.fields import Box, FieldReader, cover
from dsft._signals.reader import Reader

_HOST = 1  # as DLPack numbers it
_IN_A_BOX = 2**22

# How a few samples reach NumPy. These three also take NumPy's arrays as indices.
_FETCHES: dict[str, Callable[[Any], Any]] = {
    "torch": lambda x: x.numpy(force=True),
    "cupy": lambda x: x.get(),
    "jax": np.asarray,
    "jaxlib": np.asarray,
}


def _library_of(x: Any) -> str | None:
    modules = (kind.__module__.partition(".")[0] for kind in type(x).__mro__)
    return next((module for module in modules if module in _FETCHES), None)


def is_on_a_device(x: Any) -> bool:
    """Return whether this is another library's array that NumPy cannot read in place."""
    is_foreign = _library_of(x) or hasattr(x, "__array_namespace__")
    if isinstance(x, np.ndarray) or not is_foreign or not hasattr(x, "__dlpack_device__"):
        return False
    try:
        return bool(x.__dlpack_device__()[0] != _HOST or np.asarray(x) is None)
    except (RuntimeError, TypeError, BufferError):  # as for a tensor that keeps its gradient
        return True


def _fetched(x: Any) -> NDArray[Any]:
    if library := _library_of(x):
        return np.asarray(_FETCHES[library](x))
    is_here = x.__dlpack_device__()[0] == _HOST
    return np.from_dlpack(x) if is_here else np.from_dlpack(x, device="cpu")


def _gathered(x: Any, indices: Sequence[NDArray[np.int64]]) -> NDArray[Any]:
    indices = [np.ascontiguousarray(each) for each in indices]
    if not _library_of(x):
        xp = x.__array_namespace__()
        dtype = xp.__array_namespace_info__().default_dtypes(device=x.device)["indexing"]
        indices = [xp.asarray(each, dtype=dtype, device=x.device) for each in indices]
    return _fetched(x[tuple(indices)])


def _is_real(x: Any) -> bool:
    return bool(_fetched(x[(slice(0, 1),) * x.ndim]).dtype.kind != "c")


class DeviceSignal(Reader):
    costs = ON_DEVICE

    def __init__(self, array: Any) -> None:
        self._array, self.length, self.is_real = array, int(array.shape[0]), _is_real(array)

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return _gathered(self._array, [indices])

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return _fetched(self._array[start:stop])


class DeviceField(FieldReader):
    costs = ON_DEVICE

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.is_real = array, tuple(array.shape), _is_real(array)

    def read(self, places: NDArray[np.int64]) -> NDArray[Any]:
        return _gathered(self._array, list(places.T))

    def boxes(self) -> Iterator[Box]:
        for origin, extents in cover(self.shape, (1,) * len(self.shape), _IN_A_BOX):
            part = tuple(slice(at, at + n) for at, n in zip(origin, extents, strict=True))
            yield origin, extents, _fetched(self._array[part]).ravel()
