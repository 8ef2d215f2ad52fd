"""Plane waves, and their least-squares fit to a whole box of samples under a window."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats
from dsft._lines.uneven.transform import Complexes

# A shorter axis has no room for a window.
_FEWEST_TAPERED = 5


class Waves(NamedTuple):
    """The first is the constant. In real samples each has a mirror image of the same size."""

    frequency: Floats
    """[wave, axis], in cycles a sample."""
    amplitude: Complexes
    """At the middle of the box."""
    frequency_error: Floats
    amplitude_error: Floats
    width: Floats
    has_phase: NDArray[np.bool_]

    @staticmethod
    def at(frequency: Floats, amplitude: Complexes) -> "Waves":
        none, has_phase = np.zeros(frequency.shape), np.ones(len(frequency), bool)
        return Waves(frequency, amplitude, none, none[:, 0].copy(), none.copy(), has_phase)

    def only(self, which: Any) -> "Waves":
        return Waves(*(each[which] for each in self))


class Taper:
    """A window along each axis, whose values add up to 1."""

    def __init__(self, shape: tuple[int, ...], is_flat: bool) -> None:
        self.places = [np.arange(n) - (n - 1) / 2 for n in shape]
        windows = [
            np.cos(np.pi * each / len(each)) ** (0 if is_flat or len(each) < _FEWEST_TAPERED else 2)
            for each in self.places
        ]
        self.windows = [each / each.sum() for each in windows]
        self.share = float(np.prod([each @ each for each in self.windows]))
        """Of a sample's variance, in a bin."""
        pairs = list(zip(self.windows, self.places, strict=True))
        self.spreads = np.array([w @ t**2 for w, t in pairs]) + 1e-100
        self.levers = np.array([(w * t) @ (w * t) / (w @ w) for w, t in pairs]) ** 0.5

    def frequency_errors(self, amplitude: Complexes, amplitude_error: Floats) -> Floats:
        turns = amplitude_error / (np.abs(amplitude) + 1e-300) / (2 * np.pi)
        return np.asarray(np.minimum(np.outer(turns, self.levers / self.spreads), 0.5))

    def phasors(self, axis: int, frequencies: Floats) -> Complexes:
        """Return [place, wave]."""
        return np.exp(2j * np.pi * np.outer(self.places[axis], frequencies))


def with_mirrors(waves: Waves, is_real: bool) -> tuple[Floats, Complexes]:
    """Return the frequencies and the amplitudes of all complex waves."""
    mirrored = slice(1, None if is_real else 1)
    return (
        np.vstack([waves.frequency, -waves.frequency[mirrored]]),
        np.append(waves.amplitude, waves.amplitude[mirrored].conj()),
    )


def _moments(x: NDArray[Any], probes: list[Complexes]) -> Complexes:
    """Return the sums of ``x`` with each wave's probes, [place, plain or levered, wave].

    They are [wave, 1 + axis]: with no lever, and then with one along each axis.
    """
    last, count = probes[-1].reshape(len(probes[-1]), -1), probes[-1].shape[2]
    flat = x.reshape(-1, len(last))
    sums = flat @ last if x.dtype.kind == "c" else (flat @ last.view(float)).view(complex)
    for probe in reversed(probes[:-1]):
        sums = sums.reshape(-1, len(probe), sums[0].size // count, count)
        levered = np.einsum("rpw,pw->rw", sums[:, :, 0], probe[:, 1])[:, None]
        plain = np.einsum("rpmw,pw->rmw", sums, probe[:, 0])
        sums = np.concatenate([plain[:, :1], levered, plain[:, 1:]], axis=1)
    return np.asarray(sums.reshape(-1, count).T)


def polished(x: NDArray[Any], waves: Waves, taper: Taper, steps: int) -> Waves:
    """Take Gauss and Newton's steps, for each wave in what all of them leave."""
    is_real = x.dtype.kind != "c"
    for _ in range(steps):
        frequencies, amplitudes = with_mirrors(waves, is_real)
        count, probes, seen = len(waves.frequency), [], []
        for axis, (window, places) in enumerate(zip(taper.windows, taper.places, strict=True)):
            phasors = taper.phasors(axis, frequencies[:, axis])
            plain = window[:, None] * phasors[:, :count].conj()
            probes.append(np.stack([plain, places[:, None] * plain], axis=1))
            seen.append([plain.T @ phasors, probes[-1][:, 1].T @ phasors])
        known = [
            functools.reduce(np.multiply, (each[a == axis] for a, each in enumerate(seen)))
            for axis in range(-1, x.ndim)
        ]
        moments = _moments(x, probes)
        change = np.linalg.lstsq(
            known[0][:, :count], moments[:, 0] - known[0] @ amplitudes, rcond=1e-3
        )[0]
        # A wave that is its own mirror image would get each change twice.
        is_own = np.r_[False, np.abs(known[0][1:, count:].diagonal()) > 0.5] if is_real else False
        waves = waves._replace(amplitude=waves.amplitude + change / (1 + is_own))
        left = moments[:, 1:] - (np.array(known[1:]) @ with_mirrors(waves, is_real)[1]).T
        turns = (left / (waves.amplitude[:, None] + 1e-300)).imag / (2 * np.pi * taper.spreads)
        turns[is_own | (np.arange(count) == 0)] = 0
        reach = 0.5 / np.array(x.shape)
        waves = waves._replace(frequency=waves.frequency + turns.clip(-reach, reach))
    return waves
