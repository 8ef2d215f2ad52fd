"""A few waves that fill a large array, from a small box of it and from scattered samples.

The box shows which waves there are. Samples from ever further out then settle their frequencies,
and show whether the waves and the noise are the same there.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._lines.planes.waves import Waves
from dsft._lines.planes.whole import DYNAMIC_RANGE, Found, waves_of_whole

Read = Callable[[NDArray[np.int64]], NDArray[Any]]
"""Of places, [sample, axis]."""

IN_THE_BOX, AT_THE_END = 9216, 8192
_ON_THE_WAY = 1024

# The faintest wave gets this many times the noise at each stage, which is this much wider.
_GAIN, _GROWTH = 100, 8
_SIGMAS = 5
_MOST_WAVES = 16
_MOST_STEPS, _SETTLED = 6, 0.1  # in bins


def _box_for(shape: tuple[int, ...]) -> NDArray[np.int64]:
    sides, room = np.array(shape), float(IN_THE_BOX)
    for left, axis in zip(range(len(shape), 0, -1), np.argsort(shape), strict=True):
        sides[axis] = min(shape[axis], round(room ** (1 / left)))
        room /= sides[axis]
    return sides


def _stepped(waves: Waves, places: NDArray[Any], values: NDArray[Any]) -> tuple[Waves, float]:
    """Take one step of least squares. Return the waves, and the variance of what they leave."""
    count, axes = len(waves.amplitude) - 1, places.shape[1]
    cycles = waves.frequency[1:] @ places.T + np.angle(waves.amplitude[1:, None]) / (2 * np.pi)
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    along, across = np.cos(angles), -np.sin(angles)
    sizes = np.abs(waves.amplitude[1:])
    constants: list[NDArray[Any]] = [np.ones(len(places), np.float32)]
    if is_real := values.dtype.kind != "c":
        along, across = 2 * along, 2 * across
    else:
        along, across = along - 1j * across, across + 1j * along
        constants.append(1j * constants[0])
    left = values - sizes @ along - (waves.amplitude[0].real if is_real else waves.amplitude[0])
    unit = np.abs(places).max(axis=0) + 1
    levered = across[:, None] * np.ascontiguousarray((places / unit).T, np.float32)
    columns = np.vstack([along, across, levered.reshape(-1, len(places)), *constants])
    columns, left = columns.view(np.float32), left.view(float)
    normal = (columns @ columns.T).astype(float)
    inverse = np.linalg.inv(normal + np.diag(1e-6 * normal.diagonal() + 1e-6))
    gradient = columns @ left.astype(np.float32)
    step = inverse @ gradient
    variance = max(float(left @ left - step @ gradient), 0) / (len(left) - len(step))
    errors = np.sqrt((variance + DYNAMIC_RANGE**2 * len(left)) * inverse.diagonal())
    per_turn = 1 / (2 * np.pi * sizes[:, None] * unit)
    moves = slice(2 * count, (2 + axes) * count)
    changes = (step[:count] + 1j * step[count : 2 * count]) * waves.amplitude[1:] / sizes
    shrinks = (sizes / np.abs(waves.amplitude[1:] + changes))[:, None]
    return waves._replace(
        frequency=waves.frequency + np.vstack([0 * unit, step[moves].reshape(-1, axes) * per_turn]),
        amplitude=waves.amplitude + np.append(complex(*step[moves.stop :]), changes),
        frequency_error=np.vstack([0 * unit, errors[moves].reshape(-1, axes) * per_turn * shrinks]),
        amplitude_error=np.append(errors[-1], errors[:count]),
    ), variance


def survey(
    read: Read, shape: tuple[int, ...], most: int, seed: int
) -> tuple[Found, float, complex] | None:
    """Return the waves, the scale of their samples and the mean that those lost, or None if the
    array is not the same throughout."""
    rng, sides, size = np.random.default_rng(seed), _box_for(shape), np.array(shape)
    first = (size - sides) // 2
    box = first + np.indices(sides.tolist()).reshape(len(shape), -1).T
    inner = read(box)
    mean = inner.mean()
    if not (scale := float(np.abs(inner - mean).max())):
        return None
    found = waves_of_whole(((inner - mean) / scale).reshape(sides), most, is_final=False)
    waves = found.waves
    if not 1 < len(waves.amplitude) <= _MOST_WAVES or waves.width.any():
        return None
    middle = (size - 1) / 2
    turns = waves.frequency @ (middle - first - (sides - 1) / 2)
    waves = waves._replace(amplitude=waves.amplitude * np.exp(2j * np.pi * turns))
    near, noise = _stepped(waves, box - middle, (inner - mean) / scale)
    waves, faintest = near, np.abs(near.amplitude[1:]).min()
    needed = int(np.clip(_GAIN * noise / faintest**2, _ON_THE_WAY, AT_THE_END))
    while np.any(sides < size):
        sides = np.minimum(size, _GROWTH * sides)
        count = needed if np.any(sides < size) else AT_THE_END
        places = (size - sides) // 2 + (rng.random((count, len(size))) * sides).astype(np.int64)
        values, places = (read(places) - mean) / scale, places - middle
        for step in range(_MOST_STEPS):
            some = count if step else needed
            before, (waves, variance) = waves, _stepped(waves, places[:some], values[:some])
            if some == count and np.all(
                np.abs(waves.frequency - before.frequency) * sides < _SETTLED
            ):
                break
        else:
            return None
    by_chance = _SIGMAS * math.sqrt(2 / IN_THE_BOX + 2 / AT_THE_END)
    doubts = _SIGMAS * np.hypot(waves.amplitude_error, near.amplitude_error)
    if abs(variance - noise) > by_chance * noise + (100 * DYNAMIC_RANGE) ** 2 or np.any(
        np.abs(np.abs(waves.amplitude) - np.abs(near.amplitude))[1:] > doubts[1:]
    ):
        return None
    return found._replace(waves=waves), scale, mean
