"""Families in an even record, whose harmonics can be read from its spectrum one by one."""

from functools import partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Lines
from dsft._engine.modes import Modes, new_family
from dsft._engine.uneven import Floats
from dsft._lines.pooling.trials import MOST_FAMILIES, SAME_LINE, Rules, Trial, trials_in
from dsft._lines.uneven import noise
from dsft._lines.uneven.filling import fast_length
from dsft._lines.uneven.periodogram import distance
from dsft._lines.uneven.report import columns_of
from dsft._lines.uneven.transform import PER_BIN, REACH, Transform

_TRIALS = 6

# A rough sum misses less evidence than this, for lying between the points.
_DOUBT = 12


class _Spectrum:
    """Its bins are those of a record that is padded to a length of small factors."""

    def __init__(self, left: NDArray[Any], least: float) -> None:
        n, self._is_real = len(left), left.dtype.kind != "c"
        half = fast_length(n) // 2
        self.stretch, self.per_power = 2 * half / n, n / (1 + self._is_real)
        # The middle comes first, where the transform's times are 0.
        padded = np.zeros(2 * PER_BIN * half, np.float32 if self._is_real else np.complex64)
        padded[: n - half], padded[-half:] = left[half:], left[:half]
        if self._is_real:
            grid = np.fft.rfft(padded)
            grid = np.r_[grid[REACH:0:-1].conj(), grid, grid[-2 : -REACH - 2 : -1].conj()]
        else:
            grid = np.fft.fft(padded)
            grid = np.r_[grid[-PER_BIN * half - REACH :], grid[: PER_BIN * half + REACH + 1]]
        self.transform = Transform(grid, 0 if self._is_real else -half)
        self.gains = np.abs(self.transform.grid) ** 2 / np.float32(self.per_power)
        self._least = least**2 * self.per_power
        level = max(float(np.vdot(left, left).real) / self.per_power, self._least)
        self._white = noise.Noise(np.array(level), np.array(self.per_power))

    def amplitudes_at(self, frequencies: Floats) -> NDArray[Any]:
        return self.transform.at(frequencies) / self.per_power

    def noise_at(self, frequencies: NDArray[Any]) -> noise.Noise:
        by_bin, low = self.gains[::PER_BIN], self.transform.low
        flanks = noise.flanks_of(by_bin, frequencies - low, noise.FLANKS[1])
        return noise.noise_beside(
            flanks, noise.FLANKS[1:], self._white, lambda _: self.stretch, self._least
        )

    def evidence_at(self, frequencies: Floats, known: Floats) -> Floats:
        gains = np.abs(self.amplitudes_at(frequencies)) ** 2 * self.per_power
        return self.noise_at(frequencies).evidence(gains * (distance(frequencies, known) > 2))

    def refined(self, trial: Trial, slack: float, is_new: NDArray[np.bool_]) -> Trial:
        orders = np.flatnonzero(is_new) + 1.0
        weights = 1 / self.noise_at(trial.fundamental * orders).level
        steps = slack * np.linspace(-1, 1, 9)
        sums = (
            np.abs(self.amplitudes_at(np.outer(trial.fundamental + steps, orders))) ** 2 @ weights
        )
        best = int(sums[1:-1].argmax()) + 1
        left, middle, right = sums[best - 1 : best + 2]
        shift = np.clip((right - left) / max(4 * middle - 2 * left - 2 * right, 1e-300), -1, 1)
        return trial._replace(
            fundamental=float(trial.fundamental + steps[best] + shift * slack / 4)
        )

    def erase(self, frequencies: Floats) -> None:
        points = np.rint(PER_BIN * (frequencies - self.transform.low)).astype(np.intp)
        self.gains.put(points[:, None] + np.arange(-2 * PER_BIN, 2 * PER_BIN + 1), 0, mode="clip")


def _members(
    spectrum: _Spectrum, trial: Trial, is_new: NDArray[np.bool_], error: float
) -> tuple[Modes, Floats]:
    """Return those that are not lost in the noise, and its levels. ``error`` is the fundamental's,
    if a known line gives one."""
    places, orders = trial.frequencies[is_new], np.flatnonzero(is_new) + 1
    modes = new_family(trial.fundamental / spectrum.stretch, orders)
    turn = np.exp(1j * np.pi * (modes["frequency"] - places))
    modes["amplitude"], levels = (
        spectrum.amplitudes_at(places) * turn,
        spectrum.noise_at(places).level,
    )
    ratios = np.abs(modes["amplitude"]) ** 2 * spectrum.per_power / levels
    clear = np.maximum(ratios - 1, 0) ** 2 / np.maximum(ratios, 1)
    error = min(error, (2 * np.pi**2 / 3 * float(clear @ orders**2) + 1e-300) ** -0.5)
    modes["amplitude_error"] = spectrum.per_power**-0.5
    modes["frequency_error"] = orders * error / np.sqrt(levels / 2)
    modes["phase_error"] = np.hypot(
        modes["amplitude_error"] / (np.abs(modes["amplitude"]) + 1e-300),
        np.pi * modes["frequency_error"],
    )
    is_seen = ratios > noise.FAINTEST_MEMBER
    return modes[is_seen], levels[is_seen]


def _joined(lines: Lines, fundamental: float) -> Lines:
    """Return them with any family of every second, third or later harmonic as part of this one."""
    parts = np.rint(lines.fundamental / fundamental)
    miss = np.abs(lines.fundamental - parts * fundamental)
    is_part = (lines.harmonic > 0) & (parts > 1) & (lines.harmonic * miss < SAME_LINE)
    return lines._replace(
        harmonic=lines.harmonic * np.where(is_part, parts, 1).astype(np.int64),
        fundamental=np.where(is_part, fundamental, lines.fundamental),
    )


def with_families(
    lines: Lines, left: NDArray[Any], band: tuple[float, float], harmonics: int
) -> Lines:
    """Return the lines and the families in what those leave."""
    scale = float(np.abs(left.view(np.float64)).max()) or 1
    spectrum = _Spectrum(left / scale, max(lines.rounding / scale, 1e-6))
    stretch, transform = spectrum.stretch, spectrum.transform
    rules = Rules(harmonics, (band[0] * stretch, band[1] * stretch), transform.low, transform.high)
    found = []
    for _ in range(MOST_FAMILIES):
        known = lines.frequency * stretch
        errors = np.maximum(lines.frequency_stderr, lines.width) * stretch
        judged = []
        for rough in trials_in(spectrum.gains, 1, known, rules, _TRIALS)[:_TRIALS]:
            if rough.surplus < -_DOUBT:
                break
            error = (
                np.inf
                if rough.anchor < 0
                else errors[rough.anchor] * rough.fundamental / known[rough.anchor]
            )
            is_new = distance(rough.frequencies, known) >= SAME_LINE
            trial = spectrum.refined(
                rough, min(noise.SIGMAS * error, 0.5 / rough.harmonics), is_new
            )
            gains = spectrum.evidence_at(trial.frequencies[is_new], known)
            surplus = rules.surplus(trial, gains, len(known), float(gains.sum()))
            judged.append((trial._replace(surplus=surplus), error / stretch))
        if not judged or (best := max(judged, key=lambda each: each[0].surplus))[0].surplus < 0:
            break
        trial = rules.lowest(best[0], partial(spectrum.evidence_at, known=known))
        is_new = distance(trial.frequencies, known) >= SAME_LINE
        error = best[1] * trial.fundamental / best[0].fundamental
        orders = np.rint(known / trial.fundamental).astype(np.int64)
        is_member = distance(known, trial.frequencies) < SAME_LINE
        lines = lines._replace(
            harmonic=np.where(is_member, orders, lines.harmonic),
            fundamental=np.where(is_member, trial.fundamental / stretch, lines.fundamental),
        )
        modes, levels = _members(spectrum, trial, is_new, error)
        modes["amplitude"] *= scale
        modes["phase_error"] /= scale
        modes["frequency_error"] /= scale
        lines = lines.joined(columns_of(modes, levels * scale**2, spectrum.per_power))
        lines = lines.only(np.argsort(-lines.amplitude, kind="stable"))
        spectrum.erase(trial.frequencies)
        found.append(trial.fundamental / stretch)
    return reduce(_joined, sorted(found, key=abs), lines)
