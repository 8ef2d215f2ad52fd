"""Predicted times and sizes, from which "auto" chooses. No clock is read, so a seed fixes a run.

Times are nanoseconds, measured on a 2 GHz Skylake with ``bench/run.py``. Only their ratios to
the engine's own constants, in ``peel/tuning.hpp``, matter.
"""

import math
from typing import NamedTuple


class ReadCosts(NamedTuple):
    scattered_ns: float
    """To read and filter a sample in a window."""
    streamed_ns: float
    """To read a sample in a pass over all."""
    max_unasked_pass: int
    """The longest signal that is verified on mere suspicion: a few seconds' work."""
    window_overhead: int = 0
    """What reaching a window costs, in samples."""
    max_loaded: int = 2**48
    """The longest signal that "auto" may read whole into memory."""


IN_MEMORY = ReadCosts(3.5, 0, 2**28)
COMPUTED = ReadCosts(210, 200, 2**24)
IN_FILE = ReadCosts(40, 10, 2**28, window_overhead=2048)
STORED = ReadCosts(100, 30, 2**26, max_loaded=2**16)

_DENSE_CALL_NS = 40_000.0
_DENSE_NS_PER_STAGE_IN_CACHE = 2.7
_DENSE_NS_PER_STAGE_IN_MEMORY = 4.2
_CACHED_LENGTH = 2**15
_REAL_SHARE = 0.42
_CHIRP_FACTOR = 5.0  # NumPy pads a length with a large prime factor, and transforms three times
_LARGEST_DIRECT_FACTOR = 300


def _roughness(n: int) -> float:
    """Return how much slower NumPy's FFT of this length is than that of a smooth one."""
    extra_stages = 0.0
    rest = n
    for factor in range(2, _LARGEST_DIRECT_FACTOR):
        while rest % factor == 0:
            rest //= factor
            extra_stages += factor / 8 if factor > 11 else 0
        if rest == 1:
            return min(_CHIRP_FACTOR, 1 + extra_stages / max(1.0, math.log2(n)))
    return _CHIRP_FACTOR


def dense_ns(n: int, is_real: bool) -> float:
    """Return the time of the dense method on samples in memory."""
    roughness = _roughness(n)
    stage = _DENSE_NS_PER_STAGE_IN_CACHE if n <= _CACHED_LENGTH else _DENSE_NS_PER_STAGE_IN_MEMORY
    share = _REAL_SHARE if is_real and roughness < _CHIRP_FACTOR else 1.0
    return _DENSE_CALL_NS + share * roughness * stage * n * math.log2(n)
