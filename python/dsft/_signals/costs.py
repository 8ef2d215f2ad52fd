"""Predicted times and sizes, from which "auto" chooses. No clock is read, so a seed fixes a run.

Times are nanoseconds, on a 3 GHz Zen 3. Only their ratios to the engine's own, in
``peel/costs.hpp``, matter.
"""

from typing import NamedTuple

_REQUEST_NS = 100_000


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
    is_chunked: bool = False
    is_remote: bool = False

    def with_chunks_of(self, samples: int) -> "ReadCosts":
        """Spread what it takes to ask for a chunk over its samples."""
        return self._replace(streamed_ns=self.streamed_ns + _REQUEST_NS / samples)


IN_MEMORY = ReadCosts(3.5, 0, 2**28)
COMPUTED = ReadCosts(100, 100, 2**24)
IN_BYTES = ReadCosts(10, 4, 2**28)
IN_FILE = ReadCosts(15, 4, 2**28, window_overhead=2048)
STORED = ReadCosts(40, 12, 2**26, max_loaded=2**16, is_chunked=True)
# Estimated, and not measured: indices go out and samples come back, at 8 GB a second.
ON_DEVICE = ReadCosts(10, 1, 2**28)

# A request costs as much as a megabyte. Many are under way at once, which leaves about this.
REQUEST_BYTES = 2**17


def remote(bytes_a_sample: int, chunk: int = 1) -> ReadCosts:
    overhead = max(chunk, REQUEST_BYTES // bytes_a_sample)
    return STORED._replace(max_unasked_pass=2**23, window_overhead=overhead, is_remote=True)


# Over several axes nearly every sample has a cache line of its own.
FIELD_IN_MEMORY = ReadCosts(8, 0, 2**28)
STORED_FIELD = ReadCosts(150, 8, 2**26, is_chunked=True)
