"""Arrays on a GPU or another device. Samples are gathered there, and only those come over."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._signals import devices
from dsft._signals.costs import ON_DEVICE
from dsft._signals.fields import Box, FieldReader, cover
from dsft._signals.reader import Reader

_IN_A_BOX = 2**22


def _is_real(x: Any) -> bool:
    return bool(devices.fetched(x[(slice(0, 1),) * x.ndim]).dtype.kind != "c")


class DeviceSignal(Reader):
    costs = ON_DEVICE

    def __init__(self, array: Any) -> None:
        self._array, self.length, self.is_real = array, int(array.shape[0]), _is_real(array)

    def take(self, indices: NDArray[np.int64]) -> NDArray[Any]:
        return devices.gathered(self._array, [indices])

    def block(self, start: int, stop: int) -> NDArray[Any]:
        return devices.fetched(self._array[start:stop])


class DeviceField(FieldReader):
    costs = ON_DEVICE

    def __init__(self, array: Any) -> None:
        self._array, self.shape, self.is_real = array, tuple(array.shape), _is_real(array)

    def read(self, places: NDArray[np.int64]) -> NDArray[Any]:
        return devices.gathered(self._array, list(places.T))

    def boxes(self) -> Iterator[Box]:
        for origin, extents in cover(self.shape, (1,) * len(self.shape), _IN_A_BOX):
            part = tuple(slice(at, at + n) for at, n in zip(origin, extents, strict=True))
            yield origin, extents, devices.fetched(self._array[part]).ravel()
