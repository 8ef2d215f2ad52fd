"""How many requests go out at once: fewer when the server says that it is busy."""

import asyncio
import contextlib
from collections.abc import AsyncIterator


class Throttle:
    """Its methods run in one event loop."""

    def __init__(self, most: int) -> None:
        self._most, self._limit = most, float(most)
        self.under_way = 0
        self._resumes = 0.0
        self._room = asyncio.Event()

    @contextlib.asynccontextmanager
    async def place(self) -> AsyncIterator[None]:
        while True:
            await asyncio.sleep(self._resumes - asyncio.get_running_loop().time())
            if self.under_way < int(self._limit):
                break
            self._room.clear()
            await self._room.wait()
        self.under_way += 1
        try:
            yield
            self._limit = min(self._limit + 1 / self._limit, self._most)  # one more a round
        finally:
            self.under_way -= 1
            self._room.set()

    def slow_down(self, seconds: float) -> None:
        """After a refusal. Those that are still under way are as many as the server will take."""
        self._limit = min(self._limit, self.under_way or self._limit)
        self._resumes = max(self._resumes, asyncio.get_running_loop().time() + seconds)
