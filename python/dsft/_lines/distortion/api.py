"""``dsft.distortion``: chooses the tone and the stretches to judge, and adds up their fits."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks
from dsft._base.errors import note
from dsft._files.paths import naming_its_file
from dsft._lines.distortion import steady
from dsft._lines.distortion.fit import Band, Fit, fit_sine, folded, is_within, largest_other
from dsft._lines.distortion.result import Distortion
from dsft._lines.inputs import MIN_LENGTH, Subject, subject_of
from dsft._lines.pictures.frames import samples_of, windows_of
from dsft._lines.tones.api import tones, tones_on_grid
from dsft._lines.tones.members import Line
from dsft._lines.tones.result import Tones
from dsft._lines.tracks.courses import NEARNESS
from dsft._signals.signal import Signal, SignalLike

MAX_HARMONICS = 100

# A longer signal is judged by a few excerpts, where some frames have shown the tone.
_LONGEST_WHOLE = 2**20
_EXCERPTS, _EXCERPT_LENGTH = 8, 2**18
_FRAMES_SEEN = 128
_MOST_PIECES = 64

# A fit that leaves this share of the fundamental's power may have missed its wandering.
_POOR_FIT = 0.01
_FEWEST_CYCLES = 8

# A line that has less than this share of a near one's amplitude is a spur beside it, and no tone.
_SPUR_SHARE = 0.1
_LINES_SEEN = 20
_NEIGHBOURHOOD = 0.25
_FEWEST_BEATS = 4


class _Stretch(NamedTuple):
    start: int
    samples: NDArray[Any]

    def part(self, kept: slice) -> "_Stretch":
        return _Stretch(self.start + kept.start, self.samples[kept])


class _Judged(NamedTuple):
    stretch: _Stretch
    fit: Fit
    is_steady: bool


def _candidates(subject: Subject, near: float | None, band: Band | None) -> tuple[Tones, int]:
    """Return some lines in cycles a sample, and the samples read to find them."""
    subject = subject._replace(sample_rate=1)
    if near is None:
        lines = tones_on_grid(subject, 3, band)
        return lines, lines.samples_read
    reach = _NEIGHBOURHOOD * abs(near) + 2 / len(subject.signal)
    around = tones_on_grid(subject, _LINES_SEEN, (near - reach, near + reach))
    lines = around if len(around) else tones_on_grid(subject, _LINES_SEEN)
    return lines, lines.samples_read + around.samples_read * (lines is not around)


def _nearest(lines: Tones, near: float, rate: float) -> Line:
    distances = np.abs(lines.frequency - near)
    is_near = distances <= NEARNESS * abs(near) + 2 / lines.n + lines.width
    largest = lines.amplitude[is_near if is_near.any() else slice(None)].max()
    line = lines[np.where(lines.amplitude < _SPUR_SHARE * largest, np.inf, distances).argmin()]
    if not is_near.any():
        note(f"no tone is near {near * rate:.6g}; the nearest is at {line.frequency * rate:.6g}")
    return line


def _length_to_part(line: Line, lines: Tones) -> float:
    """Return the samples that tell a tone from a second one, whose beats are no unsteadiness.

    Sidebands come in pairs, or in crowds.
    """
    first, second, *_ = *(each for each in lines if each.frequency != line.frequency), None, None
    if first is None or first.kind != "steady" or line.kind != "steady":
        return 0
    is_lone = second is None or second.amplitude < first.amplitude / 2
    return is_lone * _FEWEST_BEATS / abs(first.frequency - line.frequency)


def _excerpts(signal: Signal, cycles: float, frame: int) -> tuple[list[_Stretch], bool]:
    """Return some where the tone is on, and whether it was on wherever a frame looked."""
    n = len(signal)
    if n <= _LONGEST_WHOLE:
        return [_Stretch(0, np.ascontiguousarray(samples_of(signal, 0, n)))], True
    # At random, or they would beat against a signal that repeats.
    shares = (
        np.arange(_FRAMES_SEEN) + np.random.default_rng(0).random(_FRAMES_SEEN)
    ) / _FRAMES_SEEN
    places = (shares * (n - frame)).astype(np.int64)
    if frame:
        tone = steady.phasors(windows_of(signal, places, frame), cycles)
        places = places[steady.is_at_its_level(tone)]
    chosen = places[(2 * np.arange(_EXCERPTS) + 1) * len(places) // (2 * _EXCERPTS)]
    excerpts, end = [], 0
    for start in np.clip(chosen + (frame - _EXCERPT_LENGTH) // 2, 0, n - _EXCERPT_LENGTH).tolist():
        if start >= end:
            end = start + _EXCERPT_LENGTH
            excerpts.append(_Stretch(start, np.ascontiguousarray(samples_of(signal, start, end))))
    return excerpts, len(places) == _FRAMES_SEEN


class _Judge(NamedTuple):
    line: Line
    n: int
    harmonics: int
    band: Band | None

    def of(self, stretch: _Stretch) -> _Judged | None:
        line, length = self.line, len(stretch.samples)
        if length < self.n:
            reach = (
                min(abs(line.frequency) / 10, 4 * max(line.width, line.frequency_stderr))
                + 2 / length
            )
            near = tones(stretch.samples, 1, band=(line.frequency - reach, line.frequency + reach))
            if not len(near):
                return None
            line = near[0]
        fit = fit_sine(stretch.samples, line.frequency, self.harmonics, self.band)
        return _Judged(stretch, fit, line.kind == "steady")

    def of_steady_part(self, excerpt: _Stretch, frame: int) -> _Judged | None:
        part = excerpt.part(steady.steady_part(excerpt.samples, self.line.frequency, frame))
        if (judged := self.of(part)) is None:
            return None
        inner = part.part(steady.without_rough_ends(judged.fit.left, frame))
        return self.of(inner) if MIN_LENGTH <= len(inner.samples) < len(part.samples) else judged

    def of_pieces(self, whole: list[_Judged], shortest: float) -> list[_Judged]:
        """Return pieces so short that wandering no longer passes for noise, if that helps."""
        best, rng = whole, np.random.default_rng(0)
        length = max(len(each.stretch.samples) for each in whole) // 4
        while length >= max(shortest, _FEWEST_CYCLES / abs(self.line.frequency), 8 * MIN_LENGTH):
            tiles = [
                each.stretch.part(slice(start, start + length))
                for each in whole
                for start in range(0, len(each.stretch.samples) - length + 1, length)
            ]
            count = min(len(tiles), max(_EXCERPTS, min(_MOST_PIECES, _EXCERPT_LENGTH // length)))
            chosen = (rng.choice(some) for some in np.array_split(range(len(tiles)), count))
            pieces = [piece for i in chosen if (piece := self.of(tiles[i]))]
            if pieces and _noise_share(pieces) < 0.7 * _noise_share(best):
                best = pieces
            length //= 4
        return best


def _mean(parts: list[_Judged], values: list[Any]) -> Any:
    return np.average(values, axis=0, weights=[len(part.stretch.samples) for part in parts])


def _noise_share(parts: list[_Judged]) -> float:
    noise, tone = _mean(parts, [(part.fit.noise, part.fit.fundamental) for part in parts])
    return float(noise / tone)


def _decibels(power: Any, reference: float) -> Any:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.divide(power, reference))


def _figures(subject: Subject, parts: list[_Judged], band: Band | None, read: int) -> Distortion:
    fits, rate = [part.fit for part in parts], subject.sample_rate or 1
    tone, noise = _mean(parts, [(fit.fundamental, fit.noise) for fit in fits])
    cycles = _mean(parts, [fit.cycles * fit.fundamental for fit in fits]) / tone
    powers = _mean(parts, [fit.harmonics for fit in fits])
    orders = np.arange(2, len(powers) + 2)
    places = folded(orders * cycles, subject.is_real)
    counts = is_within(places, band)
    if np.isnan(powers[counts]).any():
        note(
            "some harmonics fold onto each other, the fundamental or 0, and cannot be told from "
            "those"
        )
    counts &= ~np.isnan(powers)
    powers = powers[counts]
    spur = _mean(parts, [largest_other(part.stretch.samples, part.fit, band) for part in parts])
    sinad = -float(_decibels(noise + powers.sum(), tone))
    spans = [(start, start + len(samples)) for (start, samples), *_ in parts]
    return Distortion(
        frequency=float(cycles * rate),
        amplitude=math.sqrt(tone),
        thd=float(_decibels(powers.sum(), tone)),
        sfdr=-float(_decibels(powers.max(initial=spur), tone)),
        snr=-float(_decibels(noise, tone)),
        sinad=sinad,
        enob=(sinad - 10 * math.log10(1.5)) / (20 * math.log10(2)),
        harmonic=orders[counts],
        harmonic_frequency=places[counts] * rate,
        harmonic_level=_decibels(powers, tone),
        stretches=np.array(spans) / rate,
        n=len(subject.signal),
        sample_rate=subject.sample_rate,
        center_frequency=subject.center_frequency,
        samples_read=read,
    )


def _in_cycles(subject: Subject, fundamental: Any) -> float:
    cycles = checks.real("fundamental", fundamental) / (rate := subject.sample_rate or 1)
    if not 0 < (cycles if subject.is_real else abs(cycles)) <= 0.5:
        unit = "Hz" if subject.sample_rate else "cycles a sample; give sample_rate for hertz"
        raise ValueError(
            f"fundamental must be a frequency of the signal, not {fundamental:g}; those run from "
            f"{0 if subject.is_real else -rate / 2:g} to {rate / 2:g} {unit}"
        )
    return cycles


@naming_its_file
def distortion(
    x: SignalLike,
    *,
    harmonics: int = 6,
    sample_rate: float | None = None,
    fundamental: float | None = None,
    band: tuple[float, float] | None = None,
) -> Distortion:
    """Return the distortion and the noise of a signal that is meant to be one sine.

    It needs no coherent sampling and no window. Harmonics that fold about Nyquist count. Silence,
    fades and dropouts do not: the figures are those of the stretch where the tone is steady.

    Parameters
    ----------
    x, sample_rate
        As for `tones`.
    harmonics : int
        The highest order that counts as distortion. Higher ones count as noise.
    fundamental : float, optional
        Judge the tone nearest this frequency. By default, the strongest in the band.
    band : (float, float), optional
        Only the noise, the spurs and the harmonics that lie in it count.

    Returns
    -------
    Distortion

    Examples
    --------
    >>> import numpy as np, dsft
    >>> eight_bits = np.round(127.5 * np.sin(0.1234 * np.arange(50_000)) - 0.5)
    >>> round(dsft.distortion(eight_bits).enob, 1)
    8.0
    """
    subject = subject_of(x, sample_rate, "distortion")
    harmonics = checks.integer("harmonics", harmonics, 2, MAX_HARMONICS)
    n = len(subject.signal)
    low, high = subject.axis.bins_of(band)
    band = None if band is None else (low / n, high / n)
    near = None if fundamental is None else _in_cycles(subject, fundamental)
    lines, read = _candidates(subject, near, band)
    if not len(lines):
        where = "the band" if band and near is None else "this signal"
        raise ValueError(f"no line stands out of {where}, so it has no fundamental")
    line = lines[0] if near is None else _nearest(lines, near, subject.sample_rate or 1)
    if not 1e-100 < line.amplitude < 1e100:
        raise ValueError(
            "the fundamental's amplitude must be from 1e-100 to 1e100; scale the signal"
        )
    shortest = _length_to_part(line, lines)
    frame = steady.frame_for(line.frequency, n, line.snr, shortest)
    excerpts, is_always_on = _excerpts(subject.signal, line.frequency, frame)
    judge = _Judge(line, n, harmonics, band)
    parts = [part for excerpt in excerpts if (part := judge.of_steady_part(excerpt, frame))]
    if not parts:
        raise ValueError("the tone is in none of the excerpts; slice out a part where it is on")
    if not all(part.is_steady for part in parts) or _noise_share(parts) > _POOR_FIT:
        parts = judge.of_pieces(parts, shortest)

    seen = sum(len(excerpt.samples) for excerpt in excerpts)
    figures = _figures(subject, parts, band, read + seen + (seen < n) * _FRAMES_SEEN * frame)
    is_whole = (
        len(parts) == len(excerpts) and sum(len(part.stretch.samples) for part in parts) == seen
    )
    if not (is_always_on and is_whole):
        note(f"the tone is not steady throughout, so it is judged {figures._judged()}")
    return figures
