"""Holds slow lines against a random walk, whose bumps look like lines of a few cycles.

Such a line has too few bins beside it to show the noise. So the samples are averaged in cells, a
few to its cycle, and these are explained by a walk and white noise, with the line and without it.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.modes import STEADY, Modes, Samples, minus, new_modes, plus
from dsft._engine.uneven import Floats
from dsft._lines.uneven import noise

Flags = NDArray[np.bool_]

_CELLS_A_CYCLE = 8
_FEWEST_CELLS, _MOST_CELLS = 64, 256
_ROUNDING = 1e-13
_STRENGTHS_TRIED = 24
_EVIDENCE_OF_A_WALK = noise.SIGMAS**2 / 2

# A waveform is tried with so many harmonics, and so many bins off, since they mislead a line's fit.
_HARMONICS = 4
_DETUNINGS = np.linspace(-0.15, 0.15, 7)


def _ladder(times: Floats) -> dict[float, NDArray[np.intp]]:
    """Return the first sample of each cell that has any, by the cells' width, the widest first."""
    ladder: dict[float, NDArray[np.intp]] = {}
    width, firsts = 1.0, np.zeros(1, np.intp)
    while len(firsts) <= _MOST_CELLS and width > _ROUNDING:
        if np.all(times[firsts] == times[np.append(firsts[1:], 0) - 1]):
            return ladder | {0.0: firsts}
        if len(firsts) >= _FEWEST_CELLS:
            ladder[width] = firsts
        middles = (np.floor((times[firsts] + 0.5) / width) + 0.5) * width - 0.5
        firsts = np.union1d(firsts, np.searchsorted(times, middles))
        firsts, width = firsts[firsts < len(times)], width / 2
    return ladder


class _Cells:
    """Turns samples into numbers that are independent, both in a walk and in white noise."""

    def __init__(
        self, times: Floats, weights: Floats | None, firsts: NDArray[np.intp], is_real: bool
    ) -> None:
        weights = np.ones(len(times)) if weights is None else weights + 1e-20
        self._times, self._weights, self._firsts, self._is_real = times, weights, firsts, is_real
        counts = np.add.reduceat(weights, firsts)
        roots, middles = np.sqrt(counts), np.add.reduceat(weights * times, firsts) / counts
        spans = times[np.append(firsts[1:], 0) - 1] - times[firsts]
        # Between two times a walk's variance is their distance. Its mean is sorted first, and goes.
        apart = np.abs(middles[:, None] - middles) + np.diag(spans / 3)
        mean = np.outer(roots, roots) / counts.sum()
        rest = np.eye(len(counts)) - mean
        walk, basis = np.linalg.eigh(-rest @ (apart * np.outer(roots, roots)) @ rest - mean)
        self._basis = basis[:, 1:].T / roots
        walk = np.repeat(np.maximum(walk[1:] / walk[-1], _ROUNDING), 2 - is_real)
        strengths = np.append(0, np.geomspace(1, 100 / np.median(walk), _STRENGTHS_TRIED))
        variances = 1 + strengths[:, None] * walk
        self.variances = variances / np.exp(np.log(variances).mean(axis=1, keepdims=True))
        """[noise, number], from white on. Scaled so, the likelier noise leaves the less energy."""

    def of(self, values: NDArray[Any]) -> Floats:
        sums = np.add.reduceat(self._weights * values, self._firsts)
        return np.asarray((self._basis @ sums).view(np.float64))

    def of_modes(self, modes: Modes) -> Floats:
        """Return [mode, cosine or sine, number]."""
        nothing = np.zeros(len(self._times), float if self._is_real else complex)
        units = np.repeat(modes, 2)
        units["amplitude"] = np.tile([1, 1j], len(modes))
        rows = [self.of(plus(Samples(self._times), nothing, unit)) for unit in units[:, None]]
        return np.reshape(rows, (len(modes), 2, self.variances.shape[1]))


class _Fit:
    """Generalised least squares of some lines' shapes, in each of the noises."""

    def __init__(self, numbers: Floats, shapes: Floats, variances: Floats) -> None:
        rows, each = shapes.reshape(-1, len(numbers)), np.arange(len(shapes))
        weighted = rows / variances[:, None]
        inverse = np.linalg.pinv(weighted @ rows.T, _ROUNDING, hermitian=True)
        sizes = np.einsum("vij,vj->vi", inverse, weighted @ numbers)
        self._left = np.sum((numbers - sizes @ rows) ** 2 / variances, axis=1) + 1e-300
        own = np.linalg.pinv(
            inverse.reshape(len(sizes), len(each), 2, len(each), 2)[:, each, :, each]
        )
        sizes = sizes.reshape(len(sizes), len(each), 2)
        self._without = self._left + np.einsum("vmi,mvij,vmj->mv", sizes, own, sizes).clip(0)
        self._looks = max(len(numbers) - len(rows), 1) / 2
        self._weights = np.sum((inverse[0] @ rows).reshape(shapes.shape) ** 2, axis=1)
        self._variances = variances

    def evidence(self) -> Floats:
        return np.asarray(self._looks * np.log(self._without.min(axis=1) / self._left.min()))

    def evidence_over(self, fewer: "_Fit") -> float:
        return float(self._looks * np.log(fewer._left.min() / self._left.min()))

    def _is_a_walk(self, energies: Floats) -> bool:
        return bool(self._looks * np.log(energies[0] / energies.min()) > _EVIDENCE_OF_A_WALK)

    def is_a_walk(self) -> bool:
        return self._is_a_walk(self._left)

    def is_a_walk_without(self, line: int) -> bool:
        return self._is_a_walk(self._without[line])

    def levels(self) -> Floats:
        """Return those of white noise that would disturb a plain fit as much as a walk, if any."""
        noises = self._variances[self._left.argmin()] * self._left.min() / self._looks
        shares = self._weights / (self._weights.sum(axis=1, keepdims=True) + 1e-300)
        return np.asarray(shares @ noises * self.is_a_walk())


def _survivors(numbers: Floats, shapes: Floats, variances: Floats, needed: Floats) -> Flags:
    """Bumps can vouch for each other. So all go, the weakest first, and the best stage counts."""
    is_kept = np.ones(len(shapes), bool)
    best, lost, least = is_kept.copy(), 0.0, 0.0
    while np.isfinite(needed[is_kept]).any():
        fit = _Fit(numbers, shapes[is_kept], variances)
        weakest = int(np.argmin(surplus := fit.evidence() - needed[is_kept]))
        is_kept[np.flatnonzero(is_kept)[weakest]] = False
        lost += surplus[weakest]
        if lost < least and fit.is_a_walk_without(weakest):
            best, least = is_kept.copy(), lost
    return best


def _repeats(cells: _Cells, numbers: Floats, others: Floats, cycles: float, needed: float) -> bool:
    """Whether a waveform, such as that of an eccentric orbit, does what one cosine could not."""
    orders, evidence = np.arange(1, _HARMONICS + 1), 0.0
    without = _Fit(numbers, others, cells.variances)
    for fundamental in cycles + _DETUNINGS:
        harmonics = cells.of_modes(new_modes(fundamental * orders))
        fit = _Fit(numbers, np.concatenate([others, harmonics]), cells.variances)
        evidence = max(evidence, fit.evidence_over(without))
    # By chance that is a sum of one exponential for each harmonic.
    return bool(evidence - np.log1p(np.cumprod(evidence / orders[:-1]).sum()) > needed)


def gain_beside_a_walk(
    times: Floats, weights: Floats | None, values: NDArray[Any], family: Modes
) -> tuple[float, Flags]:
    """Return the log of the likelihood that a family's slow members add, and which those are."""
    cycles = np.abs(family["frequency"])
    width, firsts = min(_ladder(times).items(), default=(1.0, np.zeros(0, np.intp)))
    if cycles.min() * width * _CELLS_A_CYCLE > 1:
        return 0.0, cycles < 0
    cells, is_slow = _Cells(times, weights, firsts, values.dtype.kind != "c"), cycles * width < 0.5
    is_slow &= np.arange(len(family)) < len(firsts) / 4
    numbers = cells.of(minus(Samples(times), values, family[~is_slow]))
    shapes = cells.of_modes(family[is_slow])
    within, without = (_Fit(numbers, each, cells.variances) for each in (shapes, shapes[:0]))
    return within.evidence_over(without), is_slow & without.is_a_walk()


def against_a_walk(
    times: Floats,
    weights: Floats | None,
    rest: NDArray[Any],
    lines: Modes,
    is_sure: Flags,
    bins: float,
) -> tuple[Flags, Floats]:
    """Return which lines stand, and the walk's level at each. ``rest`` is what they leave."""
    cycles, is_steady = np.abs(lines["frequency"]), lines["freedom"] == STEADY
    needed = np.where(is_steady & ~is_sure, noise.needed_evidence(cycles, bins), -np.inf)
    stands, levels, ladder = np.ones(len(lines), bool), np.zeros(len(lines)), _ladder(times)
    rungs = np.sum(np.outer(cycles, list(ladder)) * _CELLS_A_CYCLE > 1, axis=1)
    for rung, (width, firsts) in reversed(list(enumerate(ladder.items()))):
        if not (is_own := is_steady & (rungs == rung)).any():
            continue
        cells, is_seen = (
            _Cells(times, weights, firsts, rest.dtype.kind != "c"),
            cycles * width < 0.5,
        )
        numbers = cells.of(plus(Samples(times), rest, lines[is_seen | ~stands]))
        which = np.flatnonzero(is_seen & stands)
        shapes = cells.of_modes(lines[which])
        is_kept = _survivors(numbers, shapes, cells.variances, needed[which])
        if not is_kept.all():
            top = which[np.argmin(is_kept)]
            if _repeats(cells, numbers, shapes[is_kept], lines["frequency"][top], needed[top]):
                orders = cycles[which] / cycles[top]
                is_kept |= np.abs(orders - orders.round().clip(1)) * cycles[top] < 0.5
        stands[which] = is_kept | ~is_own[which]
        if np.any(stands & is_own):
            fit = _Fit(numbers, shapes[stands[which]], cells.variances)
            levels[stands & is_own] = fit.levels()[is_own[stands & is_seen]]
    return stands, levels
