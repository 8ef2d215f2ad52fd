"""How much more memory this process may take."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from dsft._base import system

_CGROUPS = Path("/sys/fs/cgroup")


def available_bytes() -> int:
    """Return the least of the free memory and the room in the control group and the rlimits."""
    room = list(system.memory_limits())
    for probe in (_free_memory, _room_in_cgroups):
        with contextlib.suppress(OSError, ValueError):  # not Linux, or not mounted
            room.extend(probe())
    return max(0, min(room))


def _fields(path: Path) -> dict[str, int]:
    rows = (line.split() for line in path.read_text().splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows}


def _free_memory() -> Iterator[int]:
    fields = _fields(Path("/proc/meminfo"))
    yield 1024 * fields.get("MemAvailable", fields["MemFree"])


def _room_in_cgroups() -> Iterator[int]:
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        _, controllers, name = line.split(":", 2)
        if controllers == "":
            root, limit, used = _CGROUPS, "memory.max", "anon"
        elif "memory" in controllers.split(","):
            root, limit, used = _CGROUPS / "memory", "memory.limit_in_bytes", "total_rss"
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (root / part for part in (group, *group.parents)):
            # "max" means no limit, and a container sees only its own folder.
            with contextlib.suppress(OSError, ValueError, KeyError):
                yield int((folder / limit).read_text()) - _fields(folder / "memory.stat")[used]
