"""Channels that share their lines.

A line's shape in time comes from the channel that shows it best, and is fitted to all. A line
that has no waveform gets its sizes and phases from the cross-spectral matrix of its band.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._engine.lines import Lines, add_waves
from dsft._engine.modes import new_modes
from dsft._engine.uneven import Floats
from dsft._lines.inputs import Axis, Subject
from dsft._lines.many.together import faint_lines, frequency_step
from dsft._lines.tones.result import Tones
from dsft._lines.tones.search import Search, Wishes
from dsft._lines.tones.units import in_users_units
from dsft._lines.uneven import noise
from dsft._lines.uneven.report import columns_of, unscaled
from dsft._lines.uneven.transform import Complexes
from dsft._signals.signal import read_whole
from dsft._transforms.dense import require_dense_fits, require_dense_may_read

_SPARE_LINES = 20
_VALUES_IN_A_PIECE = 2**20
_STEPS = 2
_FLANK = 32


class _Fit(NamedTuple):
    factors: Complexes
    """[channel, line], by which a line's shape shows."""
    errors: Floats
    """Of either part of those."""
    floors: Floats
    """The amplitude of the noise in a bin there."""
    left: NDArray[Any]
    spectra: Complexes


def _reach_of(lines: Lines) -> Floats:
    return np.asarray(np.maximum(lines.width, np.abs(lines.decay) / (2 * np.pi)))


def _distinct(own: list[Lines], bins: int) -> tuple[Lines, NDArray[np.intp]]:
    """Return each line once, the strongest first, and the channel that shows it best."""
    lines = own[0].joined(*(each.columns for each in own[1:]))
    sources = np.repeat(np.arange(len(own)), [len(each.frequency) for each in own])
    reach = _reach_of(lines) + noise.SIGMAS * lines.frequency_stderr.clip(max=0.5)
    kept: list[int] = []
    # Each channel has had its own chance of a false line. A faint one that is true is found again.
    gains = (lines.amplitude / (lines.noise + 1e-300)) ** 2
    order = np.argsort(-gains, kind="stable")
    for i in order[
        gains[order] > noise.needed_evidence(np.array(np.inf), bins * len(own))
    ].tolist():
        is_near = np.abs(lines.frequency[kept] - lines.frequency[i]) < 0.5 + reach[kept] + reach[i]
        if not np.any(is_near & (sources[kept] != sources[i])):
            kept.append(i)
    order = np.array(kept, np.intp)[np.argsort(-lines.amplitude[kept], kind="stable")]
    return lines.only(order), sources[order]


def _shapes(lines: Lines, n: int, is_real: bool) -> Iterator[tuple[slice, NDArray[Any]]]:
    """Yield pieces of the record, and the columns of the fit there, the constant last."""
    starts = lines.peak_amplitude * np.exp(np.minimum(lines.decay, 0) + 1j * lines.phase)
    waves = list(zip(lines.frequency, starts, lines.decay, lines.onset, lines.courses, strict=True))
    size = max(1, _VALUES_IN_A_PIECE // (len(waves) + 1))
    for start in range(0, n, size):
        times = np.arange(start, min(n, start + size)) / n
        shapes = np.zeros((len(waves), len(times)), complex)
        for wave, shape in zip(waves, shapes, strict=True):
            add_waves([wave], times, shape)
        shapes /= lines.amplitude[:, None]
        parts = (shapes.real, -shapes.imag) if is_real else (shapes,)
        yield slice(start, start + size), np.vstack([*parts, np.ones(len(times))])


def _fit(samples: NDArray[Any], lines: Lines, sources: NDArray[np.intp], dither: Floats) -> _Fit:
    n, is_real, has_shape = samples.shape[1], samples.dtype.kind != "c", lines.have_waveforms
    shaped, count = lines.only(has_shape), int(has_shape.sum())
    sums = sum(
        columns.conj() @ np.vstack([columns, samples[:, part]]).T
        for part, columns in _shapes(shaped, n, is_real)
    )
    assert isinstance(sums, np.ndarray)
    inverse = np.linalg.pinv(sums[:, : len(sums)], 1e-13, hermitian=True)
    sizes, left = (inverse @ sums[:, len(sums) :]).T, samples + dither
    for part, columns in _shapes(shaped, n, is_real):
        left[:, part] -= sizes @ columns
    spectra = np.fft.fft(left) * ((1 + is_real) / n)

    steps = np.outer([-1, 1], noise.GUARD + np.arange(min(_FLANK, n // 8))).ravel()
    flanks = np.rint(lines.frequency).astype(np.intp)[:, None] + steps
    floors = np.sqrt(noise.medians(np.abs(spectra.take(flanks, 1, mode="wrap")) ** 2)[0])
    factors, errors = np.zeros(floors.shape, complex), np.zeros(floors.shape)
    spread = inverse.diagonal().real[:-1].reshape(1 + is_real, count).mean(axis=0)
    own = sizes[:, :count] + (1j * sizes[:, count:-1] if is_real else 0)
    factors[:, has_shape] = own / shaped.amplitude
    errors[:, has_shape] = floors[:, has_shape] * np.sqrt(spread * n / (2 + 2 * is_real))
    errors[:, has_shape] /= shaped.amplitude
    for i in np.flatnonzero(~has_shape):
        reach = max(noise.GUARD, round(_reach_of(lines)[i]))
        band = spectra.take(
            round(lines.frequency[i]) + np.arange(-reach, reach + 1), 1, mode="wrap"
        )
        factors[:, i], errors[:, i] = _mode_shape(band, sources[i])
    return _Fit(factors, errors, floors, left, spectra)


def _mode_shape(band: Complexes, source: int) -> tuple[Complexes, Floats]:
    """Return the leading singular vector of [channel, bin] over its source's part, and errors."""
    shapes, sizes, courses = np.linalg.svd(band, full_matrices=False)
    rest = band - sizes[0] * np.outer(shapes[:, 0], courses[0])
    doubts = np.sqrt(np.sum(np.abs(rest) ** 2, axis=1) / (band.shape[1] - 1) / 2) / sizes[0]
    unit = shapes[source, 0] + 1e-150
    factors = shapes[:, 0] / unit
    return factors, np.hypot(doubts, np.abs(factors) * doubts[source]) / abs(unit)


def _refined(lines: Lines, fit: _Fit) -> Lines:
    """Give each lone steady line the frequency that all channels show, if that is better."""
    frequency, errors = lines.frequency.copy(), lines.frequency_stderr.copy()
    for i in np.flatnonzero(_reach_of(lines) + lines.onset == 0):
        if np.sum(np.abs(lines.frequency - frequency[i]) < noise.GUARD + _reach_of(lines)) > 1:
            continue
        amplitudes = fit.factors[:, i] * lines.amplitude[i] * np.exp(1j * lines.phase[i])
        step, error = frequency_step(fit.left, fit.spectra, frequency[i], amplitudes)
        if error < 1.2 * errors[i] and abs(frequency[i]) > noise.GUARD:
            frequency[i], errors[i] = frequency[i] + step, error
    return lines._replace(frequency=frequency, frequency_stderr=errors)


def _with_faint(lines: Lines, places: Floats) -> Lines:
    apart = np.abs(places[:, None] - lines.frequency) - noise.SIGMAS * _reach_of(lines)
    modes = new_modes(places[apart.min(axis=1, initial=np.inf) > noise.GUARD], 1)
    columns = columns_of(modes, np.ones(len(modes)), 1)
    return lines.joined(columns | {"frequency_stderr": np.full(len(modes), 0.5)})


def _in_channel(lines: Lines, fit: _Fit, channel: int, own: Lines) -> Lines:
    factors, errors = fit.factors[channel], fit.errors[channel]
    sizes = np.abs(factors)
    # What the shape's own errors do is the same in every channel.
    is_steady = _reach_of(lines) + lines.onset == 0
    of_size = np.where(is_steady, 0, lines.amplitude_stderr)
    of_phase = np.where(is_steady, np.pi * lines.frequency_stderr, lines.phase_stderr)
    courses = (
        each and (*each[:3], each[3] * g) for each, g in zip(lines.courses, factors, strict=True)
    )
    seen = lines._replace(
        amplitude=lines.amplitude * sizes,
        peak_amplitude=lines.peak_amplitude * sizes,
        phase=np.angle(factors * np.exp(1j * lines.phase)),
        amplitude_stderr=np.hypot(errors * lines.amplitude, sizes * of_size),
        phase_stderr=np.hypot(errors / (sizes + 1e-300), of_phase * lines.have_waveforms).clip(
            max=np.pi
        ),
        noise=fit.floors[channel],
        courses=np.fromiter(courses, object, len(sizes)),
    )
    limit = own.limit
    for place, reach, size in zip(own.frequency, _reach_of(own), own.amplitude, strict=True):
        if not np.any(np.abs(lines.frequency - place) < noise.GUARD + reach + _reach_of(lines)):
            reach = noise.SIGMAS * (1 + reach)
            limit = limit.at_least(1.1 * size, place - reach, place + reach)
    return own._replace(**seen.columns, limit=limit)


def shared_lines(channels: list[tuple[Subject, Axis]], band: Any, wishes: Wishes) -> list[Tones]:
    """Return the same lines for each channel, by the sum of their powers."""
    subjects, axis = [each[0] for each in channels], channels[0][1]
    require_dense_may_read(axis.n, wishes.max_samples)
    require_dense_fits(4 * len(channels) * axis.n, axis.is_real)
    if wishes.method not in ("auto", "dense"):
        raise ValueError("shared reads every sample; leave out method")
    samples = np.array(
        [read_whole(each.signal) for each in subjects],
        float if axis.is_real else complex,
    )
    if not (is_finite := np.isfinite(samples).all(axis=1)).all():
        raise ValueError(f"row {is_finite.argmin()}: a sample is not finite; fill it in first")
    samples /= (scale := float(np.abs(samples.view(float)).max()) or 1)
    most = wishes.count + _SPARE_LINES
    dense = dataclasses.replace(wishes, count=most, method="dense")
    own = [
        Search(subject._replace(signal=row), band, dense).run()[0]
        for subject, row in zip(subjects, samples, strict=True)
    ]
    # What is rounding to a channel's own search is lost in this noise.
    dither = np.random.default_rng(0).standard_normal(samples.shape, np.float32).astype(float)
    dither *= (np.array([[each.rounding] for each in own]) + 1e-50) * np.sqrt(axis.n) / 8
    lines, sources = _distinct(own, axis.n)
    lines, sources = lines.only(np.arange(len(sources))[:most]), sources[:most]
    fit = _fit(samples, lines, sources, dither)
    lines = _with_faint(lines, faint_lines(fit.left, axis.bins_of(band), wishes.count))
    has_faint = len(lines.frequency) > len(sources)
    fit = _fit(samples, lines, sources, dither) if has_faint else fit
    for _ in range(_STEPS if has_faint else 1):
        fit = _fit(samples, lines := _refined(lines, fit), sources, dither)
    order = np.argsort(-np.linalg.norm(fit.factors, axis=0) * lines.amplitude, kind="stable")
    seen = (_in_channel(lines, fit, i, each).only(order) for i, each in enumerate(own))
    return [
        in_users_units(unscaled(each, scale, 0), "dense", channel[1])[: wishes.count]
        for each, channel in zip(seen, channels, strict=True)
    ]
