"""The samples that were taken, where an even grid would have to invent some."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.uneven import Floats, uneven_dft

SAMPLES_COMPARED = 2**15
CLEARLY_SHARPER = 1.02
_CHANCE = 36  # four standard deviations of the difference of two sums of squared powers

# A solver's samples are where the waveform moves this much more than on average, and straight lines
# between them miss less than this share of its rms size.
_CROWDING = 1.5
_LARGEST_CHORD_ERROR = 0.05
_FEWEST_SOLVED = 32


class Taken(NamedTuple):
    places: Floats
    """In steps of the grid, from its first sample; rising."""
    values: NDArray[Any]
    is_on_grid: bool
    errors: Floats | None = None
    groups: NDArray[Any] | None = None
    """A label for each."""

    @property
    def are_equal(self) -> bool:
        return self.errors is None and self.groups is None

    def within(self, span: range) -> "Taken | None":
        """Return those of a slice of the grid, unless it skips samples that lie between its own."""
        if span.step != 1 and not self.is_on_grid:
            return None
        first, end = np.searchsorted(
            self.places, [min(span.start, span.stop), max(span.start + 1, span.stop)]
        )
        places = (self.places[first:end] - span.start) / span.step
        is_kept = (places >= 0) & (places < len(span)) & ((places % 1 == 0) | (span.step == 1))
        kept = np.flatnonzero(is_kept)[:: np.sign(span.step)]
        errors, groups = (None if each is None else each[first + kept] for each in self[3:])
        return Taken(places[kept], self.values[first + kept], self.is_on_grid, errors, groups)


def sharpening(values: NDArray[Any], places: Floats, rows: Floats) -> float:
    """Return how much more of the power lies in lines at these places than at those.

    The signal is the best witness of when it was sampled.
    """
    kept = np.flatnonzero(np.isfinite(values[:SAMPLES_COMPARED]))
    if len(kept) < 2:
        return 1
    some = values[kept].astype(np.result_type(values, float))
    some /= np.abs(some).max() or 1
    some -= some.mean()
    span = int(min(rows[kept[-1]], 4 * SAMPLES_COMPARED)) + 1
    own, even = (
        np.abs(uneven_dft(each[kept] / span - 0.5, some, -span, 0.5, 2 * span)).astype(float) ** 2
        for each in (places, rows)
    )
    # Noise alone must not make either clearly sharper.
    ballast = _CHANCE * np.sqrt(len(even)) * even.mean() ** 2 / (CLEARLY_SHARPER - 1) or 1
    return float((own @ own + ballast) / (even @ even + ballast))


def is_solved(times: Floats, values: NDArray[Any]) -> bool:
    """Return whether the times follow the waveform closely, as a solver's do.

    A fit would count the crowded edges too often, and interpolation loses nothing.
    """
    moves = np.diff(times, prepend=-np.inf) > 0
    times, values = times[moves], values[moves].astype(np.result_type(values, float))
    if len(times) < _FEWEST_SOLVED:
        return False
    steps = np.diff(times)
    with np.errstate(all="ignore"):
        bends = 2 * np.abs(np.diff(np.diff(values) / steps)) / (steps[1:] + steps[:-1])
        # A step that ends at a corner is as straight as its other end shows.
        errors = np.minimum(np.append(bends[0], bends), np.append(bends, bends[-1])) * steps**2
        variance = np.cov((values[1:] + values[:-1]) / 2, aweights=steps, ddof=0).real
        chord_error = np.sqrt(np.average(errors**2, weights=steps) / 120)
        if not chord_error**2 < _LARGEST_CHORD_ERROR**2 * variance:
            return False

    def motion(at: Floats) -> Floats:
        before, now, after = (np.interp(at + i * steps.mean(), times, values) for i in (-1, 0, 1))
        return np.array([np.abs(after - before).mean(), np.abs(after - 2 * now + before).mean()])

    own, usual = motion(times), motion(np.linspace(times[0], times[-1], len(times)))
    # Straight lines bend only at the samples, which at any times adds about twice their error.
    return bool(np.any((own > _CROWDING * usual) & (own > usual + 2 * chord_error)))
