"""The frequency, size and phase of each line, by least squares on the bins around it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsft._lines.bins import (
    MAIN_LOBE,
    NOISE_BANDWIDTH,
    SCALLOPING,
    Bins,
    noise_correlation,
    offset_from_sizes,
    response,
)
from dsft._lines.peaks import Peaks

# Lines nearer than this are fitted together. Farther off, the window is below 1e-8.
_NEIGHBOURHOOD = 24
_LARGEST_GROUP = 12

_ITERATIONS = 12
_CONVERGED = 1e-10  # bins
_DERIVATIVE_STEP = 1e-5  # bins

# A line is broad if it misfits a steady tone by this share of its size and this many noise levels.
_BROAD_MISFIT = 0.02
_BROAD_OVER_NOISE = 3


@dataclass
class Line:
    """A complex tone of this amplitude, at ``peak + offset`` bins."""

    peak: int
    radius: int
    offset: float = 0.0
    amplitude: complex = 0j
    offset_error: float = 0.0
    size_error: float = 0.0
    phase_error: float = 0.0
    is_broad: bool = False


def fit_lines(bins: Bins, peaks: Peaks) -> tuple[list[Line], complex]:
    """Return the lines, strongest first, and the constant offset."""
    if not len(bins.indices):
        return [], 0j
    signed = np.where(2 * peaks.position > bins.n, peaks.position - bins.n, peaks.position)
    lines = [Line(int(k), int(r)) for k, r in sorted(zip(signed, peaks.radius, strict=True))]

    groups: list[list[Line]] = [[]]
    for line in lines:
        last = groups[-1]
        if last and (line.peak - last[-1].peak > _NEIGHBOURHOOD or len(last) == _LARGEST_GROUP):
            groups.append([])
        groups[-1].append(line)
    constant = bins.constant
    for group in filter(None, groups):
        if min(abs(line.peak) for line in group) <= _NEIGHBOURHOOD:
            constant = bins.constant + _fit_group(bins, group, with_constant=True)
        else:
            _fit_group(bins, group, with_constant=False)

    # Two broad peaks side by side are the edges of one line that drifts.
    kept: list[Line] = []
    for line in lines:
        if (
            kept
            and line.is_broad
            and kept[-1].is_broad
            and line.peak - kept[-1].peak <= _NEIGHBOURHOOD
        ):
            kept[-1] = max(kept[-1], line, key=lambda edge: abs(edge.amplitude))
        else:
            kept.append(line)
    kept_peaks = np.array([line.peak for line in kept])
    for line in kept:
        if line.is_broad:
            _measure_by_power(bins, line, kept_peaks)
    return sorted(kept, key=lambda line: -abs(line.amplitude)), constant


def _columns(
    bins: Bins, k: NDArray[np.int64], peaks: NDArray[np.int64], offsets: NDArray[np.float64]
) -> NDArray[np.complex128]:
    """Return what the real and the imaginary part of each amplitude put into the bins."""
    direct = response((k[:, None] - peaks) - offsets, bins.n)
    mirrored = response((k[:, None] + peaks) % bins.n + offsets, bins.n) if bins.is_real else 0
    return np.stack([direct + mirrored, 1j * (direct - mirrored)])


def _solve(
    columns: NDArray[np.complex128], target: NDArray[np.complex128]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the real coefficients that fit best, and the matrix that gave them."""
    matrix = np.concatenate([columns.real, columns.imag])
    inverse = np.linalg.pinv(matrix, rcond=1e-6)
    return inverse @ np.concatenate([target.real, target.imag]), inverse


def _fit_group(bins: Bins, group: list[Line], with_constant: bool) -> complex:
    count = len(group)
    peaks = np.array([line.peak for line in group])
    k = np.unique(
        np.append(peaks, [0] * with_constant).astype(np.int64)[:, None]
        + np.arange(1 - MAIN_LOBE, MAIN_LOBE)
    )
    at, known = bins.find(k)
    k, noise = k[known], np.hypot(bins.errors[at[known]], bins.noise)
    seen = bins.at(k)
    offsets = np.clip(
        offset_from_sizes(*np.abs(bins.at(peaks + np.array([[-1], [0], [1]])))), -0.5, 0.5
    )
    constants = response(k, bins.n)[:, None] * np.array([1] if bins.is_real else [1, 1j])
    constants = constants if with_constant else constants[:, :0]

    # Gauss-Newton on the frequencies, with the amplitudes solved for at each step.
    for iteration in range(_ITERATIONS + 1):
        linear = np.hstack([*_columns(bins, k, peaks, offsets), constants])
        parts = _solve(linear, seen)[0]
        amplitudes = parts[:count] + 1j * parts[count : 2 * count]
        sizes = np.maximum(np.abs(amplitudes), np.finfo(float).tiny)
        ahead, behind = (
            _columns(bins, k, peaks, offsets + h) for h in (_DERIVATIVE_STEP, -_DERIVATIVE_STEP)
        )
        slopes = (ahead - behind) / (2 * _DERIVATIVE_STEP)
        slopes = (slopes[0] * amplitudes.real + slopes[1] * amplitudes.imag) / sizes
        misfit = seen - linear @ parts
        steps, inverse = _solve(np.hstack([slopes, linear]), misfit)
        moved = np.clip(offsets + steps[:count] / sizes, -1, 1)
        if iteration == _ITERATIONS or np.abs(moved - offsets).max() < _CONVERGED:
            break
        offsets = moved

    covariance = inverse @ np.kron(np.eye(2) / 2, noise_correlation(k)) @ inverse.T
    for i, line in enumerate(group):
        near = np.abs(k - line.peak) < MAIN_LOBE
        line.offset, line.amplitude = float(offsets[i]), complex(amplitudes[i])
        _set_errors(line, covariance[i::count, i::count][:3, :3], misfit[near], noise[near])
    return complex(*parts[2 * count :])


def _set_errors(
    line: Line,
    covariance: NDArray[np.float64],
    misfit: NDArray[np.complex128],
    noise: NDArray[np.float64],
) -> None:
    """The covariance is for unit noise, of the offset times the size, and the amplitude's parts."""
    own_misfit, own_noise = (float(np.sqrt(np.mean(np.abs(v) ** 2))) for v in (misfit, noise))
    size = abs(line.amplitude) or 1.0
    cos, sin = line.amplitude.real / size, line.amplitude.imag / size
    directions = np.array([[1 / size, 0, 0], [0, cos, sin], [0, -sin / size, cos / size]])
    spreads = np.sqrt(np.abs(np.diag(directions @ covariance @ directions.T)))
    line.offset_error, line.size_error, line.phase_error = max(own_noise, own_misfit) * spreads
    if len(noise) == 1:  # one bin says only that the line is nearer to it than to the next
        line.offset_error, line.phase_error = 0.5, np.pi
        line.size_error = max(line.size_error, (SCALLOPING - 1) * size)
    line.is_broad = own_misfit > max(_BROAD_MISFIT * size, _BROAD_OVER_NOISE * own_noise)


def _measure_by_power(bins: Bins, line: Line, other_peaks: NDArray[np.int64]) -> None:
    """Give a broad line the amplitude of its whole power, its centroid, and its width as error."""
    gaps = bins.gap(other_peaks, line.peak)
    reach = max(1, min(4 * line.radius, int(gaps[gaps > 0].min(initial=bins.n)) // 2))
    if bins.is_real:  # or it would take in its own harmonics
        reach = min(reach, max(MAIN_LOBE - 1, abs(line.peak) // 2))
    own = bins.gap(bins.indices, line.peak) <= reach
    offsets = (bins.indices[own] - line.peak + bins.n // 2) % bins.n - bins.n // 2
    powers = np.abs(bins.values[own]) ** 2
    line.offset = float(np.average(offsets, weights=powers))
    line.offset_error = float(np.sqrt(np.average((offsets - line.offset) ** 2, weights=powers)))
    size = float(np.sqrt(powers.sum() / NOISE_BANDWIDTH))
    line.amplitude = complex(size * np.exp(1j * np.angle(line.amplitude)))
    line.phase_error = np.pi
