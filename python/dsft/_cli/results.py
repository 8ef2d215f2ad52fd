"""What the command says of lines, of bins, of distortion and of a file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.tables import Cells, Unit, decibels, frequency_columns, printable, rounded, table
from dsft._base.units import frequency_unit
from dsft._cli.report import Report
from dsft._files.opened import listing
from dsft._files.recording import Recording
from dsft._lines.distortion.result import Distortion
from dsft._lines.tones.cells import cells_of_tones
from dsft._lines.tones.result import Tones
from dsft._transforms.spectrum import Spectrum

_INFO_COLUMNS = ("format", "samples", "sample rate", "duration", "centre")
_NOTABLY_HIGHER = 1.5


def _trust(result: Spectrum | Tones, claim: str) -> str:
    if result.method == "dense":
        read = f"Read all {result.n:,} samples (dense FFT), so there is no blind spot"
    elif result.method == "fit" and result.blind_spot == 0:
        read = f"Fitted to all {min(result.samples_read, result.n):,} samples at their own times"
    elif result.blind_spot == 0:
        read = f"Found by {result.method!r}, and verified on all {result.n:,} samples"
        read += ", so there is no blind spot"
    else:
        share = (
            f"{rounded(100 * result.samples_read / result.n, 2)}%"
            if result.samples_read < result.n
            else "with repeats"
        )
        read = (
            f"Read {result.samples_read:,} of {result.n:,} samples ({share}, by "
            f"{result.method!r}); "
            f"a burst within the blind spot, {rounded(100 * result.blind_spot, 2)}% of the "
            "samples, may be missed without --verify"
        )
    return f"{read}. {claim}"


def _figures(result: Spectrum | Tones) -> dict[str, Any]:
    names = ("n", "sample_rate", "center_frequency", "method", "samples_read", "detection_limit")
    return {name: getattr(result, name) for name in (*names, "blind_spot")}


def _limit_in_words(tones: Tones, given_unit: Unit | None) -> str:
    """Return the limit that holds over most of the band, and where it is higher."""
    limit = tones._limit
    if limit.largest <= _NOTABLY_HIGHER * limit.usual:
        return f"{decibels(limit.largest)} dB"
    usual = limit.sizes[limit.sizes <= _NOTABLY_HIGHER * limit.usual].max()
    places = int(np.sum(np.diff(limit.sizes > usual, prepend=False) & (limit.sizes > usual)))
    top = limit.sizes.argmax()
    highest = limit.edges[top : top + 2].mean()
    unit, size = given_unit or frequency_unit(tones.sample_rate, abs(highest))
    others = f", the highest of {places} places" * (places > 1)
    return (
        f"{decibels(usual)} dB over most of the band, or {decibels(limit.largest)} dB near "
        f"{highest / size:.4g} {unit}{others}"
    )


def of_tones(tones: Tones, has_band: bool, unit: Unit | None, has_periods: bool) -> Report:
    offset = f"Constant offset {tones.offset:.5g}.\n" if tones.offset else ""
    if tones.offsets:
        each = ", ".join(
            f"{printable(str(name))} {value:.5g}" for name, value in tones.offsets.items()
        )
        offset = f"Offsets of the groups: {each}.\n"
    if tones._has_notable_trend:
        offset += (
            f"A trend of {rounded(tones.trend, 2)} rms is too slow to be a line, and is left out.\n"
        )
    where = f" {tones._chosen_band}" if tones._chosen_band else " in the band" * has_band
    claim = f"No other line{where} is above {_limit_in_words(tones, unit)}"
    claim = claim if tones.detection_limit else "They are all the same"
    figures = _figures(tones) | {"offset": {"real": tones.offset.real, "imag": tones.offset.imag}}
    figures["trend"] = tones.trend
    figures["offsets"] = {
        str(name): {"real": value.real, "imag": value.imag} for name, value in tones.offsets.items()
    }
    summary = "No line stands out.\n\n" * (not len(tones)) + f"{offset}{_trust(tones, claim)}."
    cells = cells_of_tones(tones, unit, has_periods)
    return Report(figures, cells, summary, "tones", tones._columns())


def amplitudes_of(spectrum: Spectrum) -> tuple[NDArray[np.float64], float]:
    """Return those of the bins' waves, as `tones` counts them, and the limit on any other's."""
    halves = 1 + spectrum._form.one_sided
    has_twin = 2 * spectrum.indices % spectrum.n > 0
    amplitudes = np.abs(spectrum.values) / spectrum.n * np.where(has_twin, halves, 1)
    return amplitudes, spectrum.detection_limit / spectrum.n * halves


def of_bins(spectrum: Spectrum, unit: Unit | None) -> Report:
    indices, values = spectrum.indices, spectrum.values
    amplitudes, limit = amplitudes_of(spectrum)
    cells: Cells = {}
    if len(spectrum):
        cells = {
            "index": [str(k) for k in indices],
            **frequency_columns(
                spectrum.sample_rate,
                spectrum.center_frequency,
                spectrum.frequencies(),
                np.full(len(spectrum), 0.1 * (spectrum.sample_rate or 1) / spectrum.n),
                unit,
            ),
            "magnitude": [f"{abs(v):.6g}" for v in values],
            "+/-": [rounded(error, 1) for error in spectrum.stderr],
            "amplitude": [f"{amplitude:.4g}" for amplitude in amplitudes],
            "dB": list(map(decibels, amplitudes)),
            "phase (rad)": [f"{phase:.3f}" for phase in np.angle(values)],
        }
    claim = (
        f"These hold {1 - spectrum.residual**2:.1%} of the energy, and no other bin is above "
        f"{decibels(limit)} dB."
    )
    columns: dict[str, NDArray[Any]] = {"index": indices, "frequency": spectrum.frequencies()}
    columns |= {"real": values.real, "imag": values.imag, "stderr": spectrum.stderr}
    figures = _figures(spectrum) | {"residual": spectrum.residual}
    summary = "No bin stands out.\n\n" * (not len(spectrum)) + _trust(spectrum, claim)
    return Report(figures, cells, summary, "bins", columns)


def _text_of_distortion(figures: Distortion, harmonics: int, has_band: bool) -> str:
    unit, size = frequency_unit(figures.sample_rate, abs(figures.frequency))
    where = " in the band" * has_band
    lines = {
        "fundamental": f"{figures.frequency / size:.8g} {unit}"
        + " from the centre" * bool(figures.center_frequency),
        "amplitude": f"{figures.amplitude:.6g} ({decibels(figures.amplitude)} dB)",
        "THD": f"{figures.thd:.2f} dB ({rounded(figures.thd_percent, 3)}%), over harmonics 2 to "
        f"{harmonics}{where}",
        "SFDR": f"{figures.sfdr:.2f} dB{where}",
        "SNR": f"{figures.snr:.2f} dB{where}",
        "SINAD": f"{figures.sinad:.2f} dB{where}",
        "ENOB": f"{figures.enob:.2f} bits, if the sine fills the converter's range",
        "judged": figures._judged(),
    }
    levels = {
        "harmonic": [str(order) for order in figures.harmonic],
        f"frequency ({unit})": [f"{each / size:.6g}" for each in figures.harmonic_frequency],
        "level (dBc)": [f"{level:.1f}" for level in figures.harmonic_level],
    }
    text = "\n".join(f"{name:12} {value}" for name, value in lines.items())
    return f"{text}\n\n{table(levels)}" if len(figures.harmonic) else text


def of_distortion(figures: Distortion, harmonics: int, has_band: bool) -> Report:
    unit, size = frequency_unit(figures.sample_rate, 0)
    cells = {f"frequency ({unit})": [f"{figures.frequency / size:.8g}"]}
    cells["amplitude"] = [f"{figures.amplitude:.6g}"]
    for name in ("THD (dB)", "SFDR (dB)", "SNR (dB)", "SINAD (dB)", "ENOB (bits)"):
        cells[name] = [f"{getattr(figures, name.split()[0].lower()):.2f}"]
    cells["THD (%)"] = [rounded(figures.thd_percent, 3)]
    members = vars(figures) | {"thd_percent": figures.thd_percent}
    arrays = {name: np.array(each).tolist() for name, each in members.items() if np.ndim(each)}
    row = {name: each for name, each in members.items() if name not in arrays}
    row |= {"start": arrays["stretches"][0][0], "end": arrays["stretches"][-1][1]}
    levels = zip(arrays["harmonic"], arrays["harmonic_level"], strict=True)
    row |= {f"harmonic_{order}": level for order, level in levels}
    text = _text_of_distortion(figures, harmonics, has_band)
    return Report(members | arrays, cells, own_text=text, own_row=row)


def of_channels(channels: Sequence[str]) -> Report:
    """For a file that holds several signals, of which none was chosen."""
    text = f"channels     {printable(', '.join(channels))}\nChoose one with --channel to see more."
    cells = {"format": [""], "choose from": [printable(listing(channels))]}
    return Report({"channels": list(channels)}, cells, own_text=text)


def of_recording(recording: Recording) -> Report:
    rate, centre, n = recording.sample_rate, recording.center_frequency, len(recording)

    def hertz(value: float, rate: float | None) -> str:
        unit, size = frequency_unit(rate, abs(value))
        return f"{value / size:.10g} {unit.replace('cycles/', 'a ')}"

    lines = {
        "format": recording.format,
        "channel": recording.channel,
        "samples": f"{n:,} {'real' if recording._reader.is_real else 'complex'}",
        "sample rate": hertz(rate, rate) if rate else "not known; give --sample-rate",
    }
    if rate:
        lines |= {
            "duration": f"{n / rate:.7g} s",
            "bin width": hertz(float(f"{rate / n:.4g}"), rate),
        }
    if taken := recording._reader.taken():
        how = "the others are gaps" if taken.is_on_grid else "at uneven times"
        lines["samples"] += f" on an even grid; {len(taken.values):,} were taken, {how}"
    if centre:
        lines["centre"] = hertz(centre, 1)
    channels = list(recording._opened.channels)
    if len(channels) > 1:
        lines["channels"] = ", ".join(channels)
    figures = {
        "format": recording.format,
        "channel": recording.channel,
        "n": n,
        "complex": not recording._reader.is_real,
    }
    figures |= {
        "sample_rate": rate,
        "center_frequency": centre,
        "duration": rate and n / rate,
        "channels": channels,
        "evidence": list(recording._opened.evidence),
    }
    rows = [
        *lines.items(),
        *(("evidence" * (not i), each) for i, each in enumerate(recording._opened.evidence)),
    ]
    cells = {name: [printable(lines[name])] for name in _INFO_COLUMNS if name in lines}
    text = "\n".join(f"{name:12} {printable(text)}" for name, text in rows)
    return Report(figures, cells, own_text=text)
