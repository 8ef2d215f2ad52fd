"""Dask's tasks: making, placing and joining them."""

import collections
import contextlib
import uuid
from collections.abc import Callable
from typing import Any

from dsft._base.extras import require

JOINED_AT_ONCE = 8
_PREFIX = "dsft."
# The scheduler remembers groups, so one for each task would fill its memory.
_GROUPS = 64


def _dask() -> Any:
    return require("dask", "dask", "a Dask array")


def _distributed() -> Any:
    return require("distributed", "dask", "a Dask cluster")


def name_of(function: Callable[..., Any]) -> str:
    return str(_dask().utils.funcname(function)).lstrip("_")


def _key(name: str) -> tuple[str, str]:
    """Return a new key, whose first part is its group.

    Dask places a group of five or more tasks on fewer inputs as if it had none, and brings the
    chunks to it. Spread over many groups, the tasks of a few chunks form no such group.
    """
    unique = uuid.uuid4()
    return f"{_PREFIX}{name}-{unique.int % _GROUPS}", unique.hex


def task(function: Callable[..., Any], *arguments: Any, name: str | None = None) -> Any:
    return _dask().delayed(function)(*arguments, dask_key_name=_key(name or name_of(function)))


def _client() -> Any:
    """Return the cluster's client, if one is the scheduler."""
    client = getattr(_dask().base.get_scheduler(), "__self__", None)
    return client if hasattr(client, "who_has") else None


def _is_in_a_task() -> bool:
    with contextlib.suppress(ValueError):
        _distributed().get_worker()
        return True
    return False


def keep_tasks_in_place() -> None:
    if (client := _client()) is not None:
        from dsft._signals.stores.dask_plugin import KeepInPlace

        client.register_plugin(KeepInPlace(_PREFIX))


def compute(*tasks: Any) -> tuple[Any, ...]:
    return tuple(_dask().compute(*tasks))


def joined(join: Callable[..., Any], tasks: list[Any]) -> list[Any]:
    """Return the next level of a tree, whose tasks each join a few of these in order."""
    return [
        task(join, *tasks[i : i + JOINED_AT_ONCE]) for i in range(0, len(tasks), JOINED_AT_ONCE)
    ]


def joined_by_worker(join: Callable[..., Any], tasks: list[Any]) -> list[Any]:
    """On a cluster, join the results where they come to lie, and return a task for each worker."""
    client = _client()
    # A task that waited for others would keep its worker from them.
    if client is None or _is_in_a_task():
        return tasks
    pending = set(client.compute(tasks))
    arrivals = _distributed().as_completed(pending, loop=client.loop)
    held: dict[str | None, list[Any]] = collections.defaultdict(list)
    try:
        for batch in arrivals.batches():
            pending.difference_update(batch)
            holders = client.who_has(batch)
            for future in batch:
                if future.status in ("error", "cancelled"):
                    future.result()
                own = held[min(holders[future.key], default=None)]
                own.append(future)
                if len(own) == JOINED_AT_ONCE:
                    # Ahead of the pieces, whose results would otherwise fill the memory.
                    together = client.submit(join, *own, key=_key(name_of(join)), priority=1)
                    pending.add(together)
                    arrivals.add(together)
                    own.clear()
    finally:
        client.cancel(list(pending))
    return [each for own in held.values() for each in joined(join, own)]
