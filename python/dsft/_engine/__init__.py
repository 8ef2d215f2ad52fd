"""The only door to the extension ``dsft._core``: its calls, their inputs and their answers."""

from dsft._core import (
    DEFAULT_RTOL,
    Backend,
    PaperMethod,
    PeelGoal,
    Task,
    clw_backend,
    default_floor,
    dense_bytes,
    dense_ns,
    primes_from,
    python_backend,
    residue_backend,
)
from dsft._engine.answer import Answer, Stop, Sums, warn_of_stop
from dsft._engine.calls import algorithm1, dense, peel, peel_each, sum_piece, ussft

__all__ = [
    "DEFAULT_RTOL",
    "Answer",
    "Backend",
    "PaperMethod",
    "PeelGoal",
    "Stop",
    "Sums",
    "Task",
    "algorithm1",
    "clw_backend",
    "default_floor",
    "dense",
    "dense_bytes",
    "dense_ns",
    "peel",
    "peel_each",
    "primes_from",
    "python_backend",
    "residue_backend",
    "sum_piece",
    "ussft",
    "warn_of_stop",
]
