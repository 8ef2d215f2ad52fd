"""What a cluster's scheduler is given, so that it moves no chunk to a worker that is idle."""

from typing import Any

from distributed import SchedulerPlugin

# A smaller input is a file's name or a seed, and the task that makes samples of it should move.
_SMALLEST_CHUNK_BYTES = 2**16
# Dask fuses the steps from a chunk to its first use into one or two.
_MOST_STEPS = 4


def _has_a_chunk_to_itself(task: Any) -> bool:
    return len(task.dependencies) == 1 and all(
        len(chunk.dependents) == 1 and chunk.nbytes >= _SMALLEST_CHUNK_BYTES
        for chunk in task.dependencies
    )


class KeepInPlace(SchedulerPlugin):  # type: ignore[misc]
    """Exempts from work stealing the tasks named ``prefix...``, and those that hand them a chunk.

    A task is restricted to a worker only once Dask has chosen that one, and only while it is there.
    A restriction from the client would outlive the worker, and the task would wait for ever.
    """

    idempotent = True

    def __init__(self, prefix: str) -> None:
        self.name = f"{prefix}keep-in-place"
        self._prefix = prefix
        self._held: set[Any] = set()

    def start(self, scheduler: Any) -> None:
        self._scheduler = scheduler

    def transition(self, key: Any, start: str, finish: str, *_: Any, **__: Any) -> None:
        if start == "processing" and key in self._held:
            self._held.remove(key)
            self._scheduler.set_restrictions({key: []})
        if finish == "processing":
            task = self._scheduler.tasks[key]
            if not task.worker_restrictions and (self._is_own(task) or self._hands_on(task)):
                self._held.add(key)
                self._scheduler.set_restrictions({key: [task.processing_on.address]})

    def _is_own(self, task: Any) -> bool:
        return bool(task.prefix.name.startswith(self._prefix))

    def _hands_on(self, task: Any) -> bool:
        if not _has_a_chunk_to_itself(task):
            return False
        for _ in range(_MOST_STEPS):
            if not task.dependents:
                return False
            task = next(iter(task.dependents))
            if self._is_own(task):
                return True
        return False
