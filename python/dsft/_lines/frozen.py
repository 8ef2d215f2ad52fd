"""What the results of `tones`, `tonesn`, `overview`, `track` and `distortion` share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsft._base.pickles import migrated


class Frozen:
    """A dataclass whose arrays are read-only, and whose old pickles open."""

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(migrated(self, state))
        self.__post_init__()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Frozen):
    n: int
    sample_rate: float | None
    center_frequency: float | None
    samples_read: int
