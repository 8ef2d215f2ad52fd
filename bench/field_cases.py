"""Signals over several axes: arrays for the soak, and functions with known bins."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import dsft

Shape: TypeAlias = tuple[int, ...]
Array: TypeAlias = NDArray[np.complex128]
Bins: TypeAlias = NDArray[np.int64]


def phases(rng: Generator, count: int) -> Array:
    return np.asarray(np.exp(2j * np.pi * rng.random(count)))


def random_bins(rng: Generator, shape: Shape, count: int) -> Bins:
    """Return distinct bins, a row each."""
    bins = np.empty((0, len(shape)), np.int64)
    while len(bins) < count:
        bins = np.unique(np.vstack([bins, rng.integers(0, shape, (count, len(shape)))]), axis=0)
    return rng.permutation(bins)[:count]


def block_of_bins(rng: Generator, shape: Shape, extents: Shape, steps: Any = 1) -> Bins:
    inside = np.indices(extents).reshape(len(shape), -1).T
    return np.unique((rng.integers(0, shape) + inside * steps) % shape, axis=0)


def with_bins(shape: Shape, bins: Bins, amplitudes: Array) -> Array:
    spectrum = np.zeros(shape, complex)
    spectrum[tuple(bins.T)] = amplitudes
    return np.asarray(np.fft.ifftn(spectrum, norm="forward"))


def with_noise(rng: Generator, x: Array, decibels: float) -> Array:
    size = np.sqrt(np.mean(np.abs(x) ** 2) / 2) * 10 ** (-decibels / 20)
    return np.asarray(x + size * rng.standard_normal((*x.shape, 2)).view(complex)[..., 0])


def function_with_bins(shape: Shape, bins: Bins, amplitudes: Array) -> Any:
    """For axes so short that a double holds each phase to rounding."""
    period = math.lcm(*shape)
    assert len(shape) * max(shape) * period < 2**53
    steps = (bins * (period // np.array(shape))).T.astype(float)

    def samples(places: Bins) -> Array:
        runs = np.array_split(places, 1 + len(places) * len(bins) // 2**20)
        return np.concatenate(
            [
                np.exp(2j * np.pi / period * np.fmod(run @ steps, period)) @ amplitudes
                for run in runs
            ]
        )

    return dsft.from_function(samples, shape)


def _extents(rng: Generator, shape: Shape, count: int) -> Shape:
    """Return those of a box with at most so many bins."""
    extents = [1] * len(shape)
    for axis in rng.integers(0, len(shape), 4 * count):
        if extents[axis] < shape[axis] and math.prod(extents) * (1 + 1 / extents[axis]) <= count:
            extents[axis] += 1
    return tuple(extents)


def scattered(rng: Generator, shape: Shape, s: int) -> Array:
    return with_bins(shape, random_bins(rng, shape, s), phases(rng, s))


def wide_range(rng: Generator, shape: Shape, s: int) -> Array:
    sizes = 10 ** rng.uniform(-8, 0, s)
    return with_bins(shape, random_bins(rng, shape, s), sizes * phases(rng, s))


def block(rng: Generator, shape: Shape, s: int) -> Array:
    bins = block_of_bins(rng, shape, _extents(rng, shape, s))
    return with_bins(shape, bins, phases(rng, len(bins)))


def lattice(rng: Generator, shape: Shape, s: int) -> Array:
    """Half of them have equal values, and so are a few bright lines or spots."""
    extents = _extents(rng, shape, s)
    steps = np.maximum(1, np.array(shape) // extents // rng.choice([1, 1, 2, 3]))
    bins = block_of_bins(rng, shape, extents, steps)
    return with_bins(shape, bins, phases(rng, len(bins)) ** rng.integers(2))


def on_the_axes(rng: Generator, shape: Shape, s: int) -> Array:
    """A sum of functions of one variable each."""
    bins = np.unique(
        random_bins(rng, shape, s) * np.eye(len(shape), dtype=int)[rng.integers(0, len(shape), s)],
        axis=0,
    )
    return with_bins(shape, bins, phases(rng, len(bins)))


def in_noise(rng: Generator, shape: Shape, s: int) -> Array:
    clean = (scattered, block, lattice, on_the_axes)[rng.integers(4)](rng, shape, s)
    return with_noise(rng, clean, rng.uniform(-3, 100))


def fewer_in_noise(rng: Generator, shape: Shape, s: int) -> Array:
    return with_noise(rng, scattered(rng, shape, max(1, s // 2)), rng.uniform(0, 80))


def compressible(rng: Generator, shape: Shape, s: int) -> Array:
    count = min(math.prod(shape) // 2, 30 * s)
    sizes = np.arange(1, count + 1) ** -rng.uniform(0.8, 3)
    return with_bins(shape, random_bins(rng, shape, count), sizes * phases(rng, count))


def between_bins(rng: Generator, shape: Shape, s: int) -> Array:
    """Plane waves that do not end as they began."""
    places = np.indices(shape, sparse=True)
    x = np.zeros(shape, complex)
    for phase in phases(rng, 1 + s // 20):
        x += phase * math.prod(np.exp(2j * np.pi * rng.random() * place) for place in places)
    return x


def dead_columns(rng: Generator, shape: Shape, s: int) -> Array:
    """From 2% to 20% of the slices across one axis are zero: at random, in a run, or evenly."""
    x = scattered(rng, shape, s) + rng.choice([0, 3]) * math.sqrt(s)
    axis = rng.choice(np.flatnonzero(np.array(shape) >= min(16, max(shape))))
    n = shape[axis]
    count = math.ceil(n * rng.uniform(0.02, 0.2))
    dead = (rng.permutation(n)[:count], np.arange(count), np.arange(count) * (n // count))
    np.moveaxis(x, axis, 0)[(dead[rng.integers(3)] + rng.integers(n)) % n] = 0
    return with_noise(rng, x, rng.choice([300, rng.uniform(0, 40)]))


def faint_grating(rng: Generator, shape: Shape, s: int) -> Array:
    """Thin lines with a period that divides the axes, under noise."""
    places = np.indices(shape, sparse=True)
    period = int(rng.choice([2, 3, 4, 8, 16, 32]))
    across = sum(int(rng.integers(-1, 2)) * place for place in places)
    lines = np.broadcast_to(across, shape) % period == rng.integers(period)
    x = with_noise(rng, scattered(rng, shape, s), rng.uniform(0, 30))
    return np.asarray(x + lines * rng.uniform(0.2, 2) * math.sqrt(s))


FIELD_FAMILIES: dict[str, Callable[[Generator, Shape, int], Array]] = {
    family.__name__.replace("_", " "): family
    for family in (
        scattered,
        wide_range,
        block,
        lattice,
        on_the_axes,
        in_noise,
        fewer_in_noise,
        compressible,
        between_bins,
        dead_columns,
        faint_grating,
    )
}


def random_shape(rng: Generator, size: float) -> Shape:
    """Return one of about this size: equal axes or not, with many divisors or any."""
    axes = int(rng.choice([2, 2, 2, 3, 3, 4, 6]))
    shares = rng.dirichlet([2] * axes) if rng.random() < 0.6 else np.full(axes, 1 / axes)
    lengths = size**shares
    step = 2 ** np.round(np.log2(lengths) * rng.choice([0, 0, 0.6, 1]))
    return tuple(int(n) for n in np.maximum(1, np.round(lengths / step)) * step)


class Splines:
    """The ten-dimensional test function of Potts and Volkmer: products of periodic B-splines."""

    TERMS = ((2, (0, 2, 7)), (4, (1, 4, 5, 9)), (6, (3, 6, 8)))

    def __init__(self, n: int = 64) -> None:
        self.n = n
        self.shape = (n,) * 10
        k = np.arange(-(2**16), 2**16)
        self._norms = {m: np.sum(np.sinc(k / m) ** (2 * m)) ** -0.5 for m, _ in self.TERMS}
        means = [self._norms[m] ** len(axes) for m, axes in self.TERMS]
        self.energy = len(means) + sum(means) ** 2 - sum(mean**2 for mean in means)

    def _spline(self, m: int) -> NDArray[np.float64]:
        t = m * np.arange(self.n) / self.n
        terms = ((-1) ** j * math.comb(m, j) * np.maximum(t - j, 0) ** (m - 1) for j in range(m))
        return np.asarray(self._norms[m] * m * sum(terms) / math.factorial(m - 1))

    def __call__(self, places: Bins) -> NDArray[np.float64]:
        return np.asarray(sum(self._spline(m)[places[:, axes]].prod(1) for m, axes in self.TERMS))

    def coefficients(self, k: Bins) -> NDArray[np.float64]:
        """Return those of these signed bins."""
        total = np.zeros(len(k))
        for m, axes in self.TERMS:
            factors = self._norms[m] * (-1.0) ** k[:, axes] * np.sinc(k[:, axes] / m) ** m
            total += factors.prod(1) * ~np.delete(k, axes, 1).any(1)
        return total

    def error_of(self, result: dsft.SpectrumND) -> float:
        """Return the relative L2 distance of a result with ``norm="forward"`` from the function."""
        true = self.coefficients(np.rint(result.frequencies() * self.n).astype(np.int64))
        left = self.energy - np.sum(true**2) + np.sum(np.abs(result.values - true) ** 2)
        return math.sqrt(left / self.energy)
