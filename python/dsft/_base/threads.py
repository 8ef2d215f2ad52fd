"""Work on threads that ends soon after Ctrl-C or an error."""

import itertools
from collections.abc import Callable, Iterable
from typing import TypeVar

T = TypeVar("T")


def over_parts(
    work: Callable[[range, Callable[[], bool]], list[T]], parts: Iterable[range], workers: int
) -> list[T]:
    """Join the lists of ``work(part, is_stopping)``, which should ask that between its rows."""
    is_stopping = False

    def one(part: range) -> list[T]:
        return work(part, lambda: is_stopping)

    if workers < 2:
        return list(itertools.chain.from_iterable(map(one, parts)))
    from concurrent.futures import ThreadPoolExecutor  # slow to import

    with ThreadPoolExecutor(workers) as pool:
        try:
            return list(itertools.chain.from_iterable(pool.map(one, parts)))
        finally:
            is_stopping = True
