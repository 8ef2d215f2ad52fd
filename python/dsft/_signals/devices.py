"""How samples on a GPU or another device reach NumPy."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_HOST = 1  # as DLPack numbers it

# These three also take NumPy's arrays as indices.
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
    if isinstance(x, np.ndarray) or not hasattr(x, "__dlpack_device__"):
        return False
    if not (_library_of(x) or hasattr(x, "__array_namespace__")):
        return False
    try:
        return bool(x.__dlpack_device__()[0] != _HOST or np.asarray(x) is None)
    except (RuntimeError, TypeError, BufferError):  # as for a tensor that keeps its gradient
        return True


def fetched(x: Any) -> NDArray[Any]:
    if library := _library_of(x):
        return np.asarray(_FETCHES[library](x))
    is_here = x.__dlpack_device__()[0] == _HOST
    return np.from_dlpack(x) if is_here else np.from_dlpack(x, device="cpu")


def on_host(x: Any) -> Any:
    """For what is needed whole. Anything that is on no device stays as it is."""
    return fetched(x) if is_on_a_device(x) else x


def gathered(x: Any, indices: Sequence[NDArray[np.int64]]) -> NDArray[Any]:
    indices = [np.ascontiguousarray(each) for each in indices]
    if not _library_of(x):
        xp = x.__array_namespace__()
        dtype = xp.__array_namespace_info__().default_dtypes(device=x.device)["indexing"]
        indices = [xp.asarray(each, dtype=dtype, device=x.device) for each in indices]
    return fetched(x[tuple(indices)])
