"""The signal, the rate and the band, checked once for everything that looks for lines."""

from typing import Any, NamedTuple

import numpy as np

from dsft._base import checks
from dsft._base.units import SECONDS_PER_DAY, frequency_unit
from dsft._files.paths import loaded_if_path
from dsft._lines.clock import Clock
from dsft._signals.signal import Signal, as_signal

MIN_LENGTH = 32


class Axis(NamedTuple):
    """What turns bins into the caller's frequencies."""

    n: int
    per_bin: float
    is_real: bool
    sample_rate: float | None
    center_frequency: float | None
    clock: Clock = Clock()
    coverage: float = 1
    """The share of a grid's samples that were taken."""
    chosen_band: str = ""
    """In words, if the times chose it."""
    groups: tuple[Any, ...] = ()

    def bins_of(self, band: Any) -> tuple[float, float]:
        """Return the edges of a band in bins: those of the whole spectrum for None."""
        half = self.n / 2
        lowest = 0.0 if self.is_real else -half
        low, high = edges_of(band)
        if high / self.per_bin <= lowest or low / self.per_bin >= half:
            unit = "Hz" if self.sample_rate else "cycles a sample; give sample_rate for hertz"
            if frequency_unit(self.sample_rate, 0)[0] == "cycles/day":
                unit += f" (a cycle a day is {1 / SECONDS_PER_DAY:.4g} Hz, or 1/day in --band)"
            raise ValueError(
                f"band {low:g} to {high:g} lies outside the signal's frequencies, which run from "
                f"{lowest * self.per_bin:g} to {half * self.per_bin:g} {unit}"
                + (" from the centre" if self.center_frequency and self.sample_rate else "")
            )
        return max(low / self.per_bin, lowest), min(high / self.per_bin, half)


def edges_of(band: Any) -> tuple[float, float]:
    if band is None:
        return -np.inf, np.inf
    if isinstance(band, str | bytes) or not hasattr(band, "__len__") or len(band) != 2:
        raise TypeError(f"band must be a pair (low, high), not {band!r}")
    low, high = (edge if edge in (np.inf, -np.inf) else checks.real("band", edge) for edge in band)
    if low >= high:
        raise ValueError(f"band must rise from low to high, not from {low:g} to {high:g}")
    return low, high


class Subject(NamedTuple):
    signal: Signal
    is_real: bool
    sample_rate: float | None
    center_frequency: float | None

    @property
    def per_bin(self) -> float:
        """A bin's width, in the units of frequencies."""
        return (self.sample_rate or 1.0) / len(self.signal)

    @property
    def axis(self) -> Axis:
        return Axis(len(self.signal), self.per_bin, *self[1:])


def subject_of(x: Any, sample_rate: Any, caller: str, fewest: int = MIN_LENGTH) -> Subject:
    signal = as_signal(loaded_if_path(x, sample_rate))
    if len(signal) < fewest:
        raise ValueError(
            f"{caller} needs at least {fewest} samples, not {len(signal)}; ask for bins instead"
        )
    rate = getattr(signal, "sample_rate", None) if sample_rate is None else sample_rate
    rate = None if rate is None else checks.rate(rate)
    if isinstance(signal, np.ndarray):
        return Subject(signal, signal.dtype.kind != "c", rate, None)
    is_real = signal.shows_real()
    return Subject(
        signal.as_real() if is_real else signal,
        is_real,
        rate,
        signal.center_frequency,
    )
