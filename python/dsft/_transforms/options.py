"""The options of a transform, checked once."""

import os
from typing import Any, Literal, NamedTuple, TypeAlias

from dsft._base import checks
from dsft._engine.windows import Window, check_window
from dsft._transforms.paper.backend import Backend
from dsft._transforms.paper.methods import BY_NAME, PaperMethod

Norm = Literal["backward", "ortho", "forward"]
Kind = Literal["sfft", "rsfft", "isfft"]
Method: TypeAlias = str | PaperMethod | Backend

MAX_WORKERS = 256
METHOD_NAMES = ("auto", "peel", "dense", *BY_NAME)
_NORMS = ("backward", "ortho", "forward")


class Options(NamedTuple):
    """As the caller gave them, until `checked` has been through them."""

    kind: Kind
    n: int
    s: int
    method: Method
    norm: str | None
    floor: float | None
    rtol: float
    verify: bool
    max_samples: int | None
    workers: int
    window: Window | None

    def checked(self) -> "Options":
        n = checks.length("the signal's length", self.n)
        return Options(
            kind=self.kind,
            n=n,
            s=min(checks.integer("s", self.s, 1), n // 2 + 1 if self.kind == "rsfft" else n),
            method=check_method(self.method),
            norm=checks.choice("norm", "backward" if self.norm is None else self.norm, _NORMS),
            floor=None if self.floor is None else checks.between("floor", self.floor, 0, 1),
            rtol=checks.positive("rtol", self.rtol),
            verify=checks.flag("verify", self.verify),
            max_samples=check_max_samples(self.max_samples),
            workers=check_workers(self.workers),
            window=check_window(self.window, n),
        )


def check_method(method: Any) -> Method:
    if isinstance(method, type):
        raise TypeError(f"method must be an instance, such as {method.__name__}(), not the class")
    if isinstance(method, PaperMethod | Backend):
        return method
    return BY_NAME.get(checks.choice("method", method, METHOD_NAMES), method)


def check_max_samples(max_samples: Any) -> int | None:
    return None if max_samples is None else checks.integer("max_samples", max_samples, 1)


def check_workers(workers: Any) -> int:
    count = checks.integer("workers", workers, -1, MAX_WORKERS)
    if count == 0:
        raise ValueError("workers must be at least 1, or -1 for every core, not 0")
    if count > 0:
        return count
    from dsft._base.system import core_count  # its imports would slow dsft's own

    return min(core_count(), MAX_WORKERS)


def check_seed(seed: Any) -> int:
    """Return the engine's 64-bit seed."""
    if type(seed) is int and 0 <= seed < 2**64:
        return seed
    if seed is None:
        return int.from_bytes(os.urandom(8))
    return checks.integer("seed", seed, 0) % (2**64 - 59)  # a prime, so every bit counts
