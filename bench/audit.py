"""Holds a result against the true spectrum."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import dsft

# A Gaussian error of this many standard errors has a chance of 1e-16.
FAR_OUTSIDE = 6


@dataclass(frozen=True)
class Audit:
    missed: bool
    """A bin outside the result is larger than ``detection_limit``."""
    false_bins: int
    """Returned bins that hold less than half of what is claimed."""
    errors: NDArray[np.float64]
    """Each value's error, in standard errors."""
    residual_ratio: float
    """The stated residual over the true one; 1 if both are mere rounding."""
    excess: float
    """``norm(X - result)`` over the best possible with s bins; 1 at rounding."""
    keeps_promise: bool

    @property
    def silently_wrong(self) -> bool:
        return self.missed or self.false_bins > 0 or bool(np.any(self.errors > FAR_OUTSIDE))


def audit(
    result: dsft.Spectrum | dsft.SpectrumND,
    truth: NDArray[Any],
    s: int,
    *,
    floor: float | None = None,
    rtol: float = 0.05,
    rounding: float = 1e-10,
) -> Audit:
    floor = min(1e-4, 0.005 / s) if floor is None else floor
    indices = result.indices
    if indices.ndim > 1:
        indices, truth = np.ravel_multi_index(tuple(indices.T), truth.shape), truth.ravel()
    sizes = np.abs(truth)
    unit = float(sizes.max()) or 1.0
    sizes /= unit
    values, stderr = result.values / unit, result.stderr / unit
    error = np.abs(values - truth[indices] / unit)

    outside = np.delete(sizes, indices)
    largest_outside = float(outside.max(initial=0))
    left = float(np.sqrt(np.sum(outside**2) + np.sum(error**2)))
    total = float(np.linalg.norm(sizes)) or 1.0
    best = float(np.linalg.norm(np.partition(sizes, -s)[:-s])) if s < len(sizes) else 0.0
    negligible = rounding * total

    # A bin may be left out if it is rounding, under the floor, or within the errors of the s-th.
    excused = max(rounding, np.sqrt(floor) * left)
    if len(result) == s:
        excused = max(excused, float(np.min(np.abs(values) + 4 * np.sqrt(2) * stderr.max())))
    return Audit(
        missed=largest_outside > result.detection_limit / unit * (1 + 1e-12),
        false_bins=int(np.sum(sizes[indices] < np.abs(values) / 2)),
        errors=error / stderr,
        residual_ratio=max(result.residual * total, negligible) / max(left, negligible),
        excess=max(left, negligible) / max(best, negligible),
        keeps_promise=largest_outside <= excused and bool(np.all(stderr <= rtol * np.abs(values))),
    )
