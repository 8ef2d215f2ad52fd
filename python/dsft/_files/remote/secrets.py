"""What a pickle may hold of a URL and its options. It may end on a disk, or in a cache."""

import sys
from collections.abc import Mapping
from types import FrameType
from typing import Any

from dsft._files import urls

# These pickle only to hand an object to another process of the same user, or to copy it.
_CARRIERS = frozenset(
    {
        "copy",
        "dask.multiprocessing",
        "distributed.protocol.pickle",
        "joblib.externals.loky.backend.reduction",
        "multiprocessing.reduction",
    }
)

# Any other option may be a key.
_PLAIN_OPTIONS = frozenset(
    {"account_name", "anon", "endpoint_url", "host", "port", "profile", "project", "region_name"}
    | {"client_kwargs", "requester_pays", "timeout", "use_ssl", "version_aware"}
)


def may_be_sent() -> bool:
    """Return whether a carrier is pickling. ``__reduce__`` is not told, so the stack must say."""
    frame: FrameType | None = sys._getframe(2)
    while frame and "cloudpickle" in frame.f_globals.get("__name__", ""):
        frame = frame.f_back
    return frame is not None and frame.f_globals.get("__name__") in _CARRIERS


def without_secrets(options: Mapping[str, Any]) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return without_secrets(value)
        return urls.shown(value) if isinstance(value, str) else value

    return {name: plain(value) for name, value in options.items() if name in _PLAIN_OPTIONS}
