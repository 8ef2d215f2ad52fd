"""Results as a table, as JSON and as CSV."""

import csv
import json
import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.units import frequency_unit
from dsft._files.recording import Recording
from dsft._lines.result import Tones
from dsft._transforms.spectrum import Spectrum

_MOST_DIGITS = 12


def printable(text: str) -> str:
    """Return text from a file with anything that could steer a terminal spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@dataclass(frozen=True)
class Report:
    figures: dict[str, Any]
    text: str
    list_name: str = ""
    columns: dict[str, NDArray[Any]] | None = None

    def rows(self) -> list[dict[str, Any]]:
        columns = self.columns or {}
        return [
            dict(zip(columns, row, strict=True))
            for row in zip(*(c.tolist() for c in columns.values()), strict=True)
        ]

    def print_json(self) -> None:
        listed = {self.list_name: self.rows()} if self.list_name else {}
        print(json.dumps(self.figures | listed, indent=2))

    def print_csv(self) -> None:
        writer = csv.DictWriter(sys.stdout, list(self.columns or self.figures), lineterminator="\n")
        writer.writeheader()
        for row in self.rows() if self.columns else [self.figures]:
            writer.writerow({name: _inert(value) for name, value in row.items()})


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from taking a name out of a file for a formula."""
    if not isinstance(value, str):
        return value
    return "'" * value.startswith(("=", "+", "-", "@")) + printable(value)


def _decibels(size: float) -> str:
    return f"{20 * math.log10(size):.1f}" if size > 0 else "-inf"


def _table(columns: dict[str, list[str]]) -> str:
    widths = [max(map(len, [name, *cells])) for name, cells in columns.items()]
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)


def _unit_for(result: Spectrum | Tones, frequencies: NDArray[Any]) -> tuple[str, float]:
    """Return the unit of the strongest line, unless another would need too many digits in it."""
    sizes = np.abs(frequencies)
    return frequency_unit(result.sample_rate, max(sizes[0], sizes.max() / 1000))


def _frequency_columns(
    result: Spectrum | Tones, frequencies: NDArray[Any], resolution: float
) -> dict[str, list[str]]:
    """Return the frequencies, with as many decimals as the resolution earns."""
    origins = {"frequency": 0.0}
    if result.center_frequency and result.sample_rate:
        origins = {"from centre": 0.0, "absolute": result.center_frequency}
    columns = {}
    for name, origin in origins.items():
        largest = float(np.abs(frequencies + origin).max())
        unit, size = _unit_for(result, frequencies + origin)
        decimals = max(
            0, math.ceil(-math.log10(max(resolution, largest * 10**-_MOST_DIGITS) / size))
        )
        columns[f"{name} ({unit})"] = [f"{(f + origin) / size:.{decimals}f}" for f in frequencies]
    return columns


def _trust(result: Spectrum | Tones, verified: bool, claim: str) -> str:
    if result.method == "dense":
        read = f"Read all {result.n:,} samples (dense FFT)"
    elif verified:
        read = f"Found by {result.method!r}, and verified on all {result.n:,} samples"
    else:
        share = (
            f"{100 * result.samples_read / result.n:.2g}%"
            if result.samples_read < result.n
            else "with repeats"
        )
        read = (
            f"Read {result.samples_read:,} of {result.n:,} samples ({share}, by "
            f"{result.method!r}); "
            "a short burst may be missed without --verify"
        )
    return f"{read}. {claim}"


def _figures(result: Spectrum | Tones) -> dict[str, Any]:
    names = ("n", "sample_rate", "center_frequency", "method", "samples_read", "detection_limit")
    return {name: getattr(result, name) for name in names}


def of_tones(tones: Tones, verified: bool) -> Report:
    table = "No line stands out."
    if len(tones):
        resolution = max(
            float(tones.frequency_stderr.min()), 1e-4 * (tones.sample_rate or 1) / tones.n
        )
        size = _unit_for(tones, tones.frequency)[1]
        first, *absolute = _frequency_columns(tones, tones.frequency, resolution).items()
        table = _table(
            {
                first[0]: first[1],
                "+/-": [f"{error / size:.1g}" for error in tones.frequency_stderr],
                **dict(absolute),
                "amplitude": [f"{a:.5g}" for a in tones.amplitude],
                "dB": [_decibels(a) for a in tones.amplitude],
                "phase (rad)": [
                    f"{p:.3f}" if e < 1 else "-"
                    for p, e in zip(tones.phase, tones.phase_stderr, strict=True)
                ],
            }
        )
    offset = f"Constant offset {tones.offset:.5g}.\n" if tones.offset else ""
    claim = f"No other steady line is above {_decibels(tones.detection_limit)} dB."
    figures = _figures(tones) | {"offset": {"real": tones.offset.real, "imag": tones.offset.imag}}
    names = (
        "frequency",
        "amplitude",
        "phase",
        "frequency_stderr",
        "amplitude_stderr",
        "phase_stderr",
    )
    text = f"{table}\n\n{offset}{_trust(tones, verified, claim)}"
    return Report(figures, text, "tones", {name: getattr(tones, name) for name in names})


def of_bins(spectrum: Spectrum, verified: bool) -> Report:
    indices, values = spectrum.indices, spectrum.values
    table = "No bin stands out."
    if len(spectrum):
        table = _table(
            {
                "index": [str(k) for k in indices],
                **_frequency_columns(
                    spectrum, spectrum.frequencies(), 0.1 * (spectrum.sample_rate or 1) / spectrum.n
                ),
                "magnitude": [f"{abs(v):.6g}" for v in values],
                "+/-": [f"{error:.1g}" for error in spectrum.stderr],
                "dB": [_decibels(abs(v)) for v in values],
                "phase (rad)": [f"{phase:.3f}" for phase in np.angle(values)],
            }
        )
    claim = (
        f"These hold {1 - spectrum.residual**2:.1%} of the energy, and no other bin is above "
        f"{_decibels(spectrum.detection_limit)} dB."
    )
    columns: dict[str, NDArray[Any]] = {"index": indices, "frequency": spectrum.frequencies()}
    columns |= {"real": values.real, "imag": values.imag, "stderr": spectrum.stderr}
    figures = _figures(spectrum) | {"residual": spectrum.residual}
    return Report(figures, f"{table}\n\n{_trust(spectrum, verified, claim)}", "bins", columns)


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
    if centre:
        lines["centre"] = hertz(centre, 1)
    figures = {
        "format": recording.format,
        "channel": recording.channel,
        "n": n,
        "complex": not recording._reader.is_real,
    }
    figures |= {"sample_rate": rate, "center_frequency": centre, "duration": rate and n / rate}
    return Report(
        figures, "\n".join(f"{name:12} {printable(text)}" for name, text in lines.items())
    )
