"""What the command says of lines, of bins, of distortion and of a file."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.units import frequency_unit
from dsft._cli.report import Report, printable
from dsft._cli.tables import decibels, frequency_columns, table, to_their_errors, unit_for
from dsft._files.recording import Recording
from dsft._lines.distortion import Distortion
from dsft._lines.result import Tones
from dsft._transforms.spectrum import Spectrum

# No more is shown, in bins and in an amplitude's digits, however clean the signal.
_FINEST_BINS = 1e-4
_AMPLITUDE_DIGITS = 4

_SIZES = (("GB", 10**9), ("MB", 10**6), ("kB", 1000), ("bytes", 1))

_TONE_COLUMNS = (
    "frequency",
    "amplitude",
    "phase",
    "frequency_stderr",
    "amplitude_stderr",
    "phase_stderr",
    "kind",
    "decay",
    "peak_amplitude",
    "harmonic",
    "fundamental",
    "noise_density",
    "snr",
)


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
            f"{100 * result.samples_read / result.n:.2g}%"
            if result.samples_read < result.n
            else "with repeats"
        )
        read = (
            f"Read {result.samples_read:,} of {result.n:,} samples ({share}, by "
            f"{result.method!r}); "
            f"a burst within the blind spot, {100 * result.blind_spot:.2g}% of the samples, "
            "may be missed without --verify"
        )
    return f"{read}. {claim}"


def _figures(result: Spectrum | Tones) -> dict[str, Any]:
    names = ("n", "sample_rate", "center_frequency", "method", "samples_read", "detection_limit")
    return {name: getattr(result, name) for name in (*names, "blind_spot")}


def _table_of_tones(tones: Tones, given_unit: tuple[str, float] | None) -> str:
    rate = tones.sample_rate
    errors = np.maximum(tones.frequency_stderr, _FINEST_BINS * (rate or 1) / tones.n)
    unit, size = given_unit or unit_for(rate, tones.frequency)
    first, *absolute = frequency_columns(
        rate, tones.center_frequency, tones.frequency, errors, given_unit
    ).items()
    if given_unit or (unit == "cycles/day" and tones.method == "fit"):
        periods = size / np.maximum(np.abs(tones.frequency), errors)
        absolute.append(
            (
                f"period ({unit.removeprefix('cycles/')}s)",
                to_their_errors(periods, periods**2 * errors / size),
            )
        )
    columns = {
        first[0]: first[1],
        "+/-": [f"{float(f'{error / size:.1g}'):g}" for error in tones.frequency_stderr],
        **dict(absolute),
        "amplitude": to_their_errors(
            tones.amplitude,
            np.minimum(tones.amplitude_stderr, tones.amplitude / 10),
            _AMPLITUDE_DIGITS,
        ),
        "dB": [decibels(a) for a in tones.amplitude],
        "phase (rad)": [
            f"{p:.3f}" if e < 1 else "-"
            for p, e in zip(tones.phase, tones.phase_stderr, strict=True)
        ],
        "kind": tones.kind.tolist(),
    }
    if not tones.frequency_stderr.any():  # they were given, so the amplitudes are the result
        pairs = [pair for pair in columns.items() if pair[0] != "+/-"]
        doubts = [f"{error:.1g}" for error in tones.amplitude_stderr]
        columns = dict([*pairs[:-3], ("+/-", doubts), *pairs[-3:-1]])
        columns["+/- (rad)"] = [f"{error:.1g}" for error in tones.phase_stderr]
    if np.any(tones.kind != "steady"):
        columns["peak"] = [
            "" if kind == "steady" else f"{peak:.3g}"
            for kind, peak in zip(tones.kind, tones.peak_amplitude, strict=True)
        ]
    if tones.decay.any():
        time, per = (unit.removeprefix("cycles/"), size) if "/" in unit else ("s", 1.0)
        columns[f"decay (/{time})"] = [f"{d / per:.4g}" if d else "" for d in tones.decay]
    if tones.harmonic.any():
        columns["family"] = [
            f"{order} x {fundamental / size:.5g}" if order else ""
            for order, fundamental in zip(tones.harmonic, tones.fundamental, strict=True)
        ]
    return table(columns)


def of_tones(tones: Tones, has_band: bool, unit: tuple[str, float] | None) -> Report:
    listed = _table_of_tones(tones, unit) if len(tones) else "No line stands out."
    offset = f"Constant offset {tones.offset:.5g}.\n" if tones.offset else ""
    where = f" {tones._chosen_band}" if tones._chosen_band else " in the band" * has_band
    limit, clear_limit = decibels(tones.detection_limit), decibels(tones._clear_limit)
    claim = f"No other line{where} is above {limit} dB"
    if tones._clear_limit < tones.detection_limit / 2:
        claim += f", and no steady one above {clear_limit} dB away from those that vary"
    figures = _figures(tones) | {"offset": {"real": tones.offset.real, "imag": tones.offset.imag}}
    text = f"{listed}\n\n{offset}{_trust(tones, claim)}."
    return Report(figures, text, "tones", {name: getattr(tones, name) for name in _TONE_COLUMNS})


def of_bins(spectrum: Spectrum) -> Report:
    indices, values = spectrum.indices, spectrum.values
    listed = "No bin stands out."
    if len(spectrum):
        listed = table(
            {
                "index": [str(k) for k in indices],
                **frequency_columns(
                    spectrum.sample_rate,
                    spectrum.center_frequency,
                    spectrum.frequencies(),
                    np.full(len(spectrum), 0.1 * (spectrum.sample_rate or 1) / spectrum.n),
                ),
                "magnitude": [f"{abs(v):.6g}" for v in values],
                "+/-": [f"{error:.1g}" for error in spectrum.stderr],
                "dB": [decibels(abs(v)) for v in values],
                "phase (rad)": [f"{phase:.3f}" for phase in np.angle(values)],
            }
        )
    claim = (
        f"These hold {1 - spectrum.residual**2:.1%} of the energy, and no other bin is above "
        f"{decibels(spectrum.detection_limit)} dB."
    )
    columns: dict[str, NDArray[Any]] = {"index": indices, "frequency": spectrum.frequencies()}
    columns |= {"real": values.real, "imag": values.imag, "stderr": spectrum.stderr}
    figures = _figures(spectrum) | {"residual": spectrum.residual}
    return Report(figures, f"{listed}\n\n{_trust(spectrum, claim)}", "bins", columns)


def of_distortion(figures: Distortion, harmonics: int) -> Report:
    unit, size = frequency_unit(figures.sample_rate, abs(figures.frequency))
    lines = {
        "fundamental": f"{figures.frequency / size:.8g} {unit}"
        + " from the centre" * bool(figures.center_frequency),
        "amplitude": f"{figures.amplitude:.6g} ({decibels(figures.amplitude)} dB)",
        "THD": f"{figures.thd:.2f} dB ({100 * 10 ** (figures.thd / 20):.3g}%), over harmonics 2 to "
        f"{harmonics}",
        "SFDR": f"{figures.sfdr:.2f} dB",
        "SNR": f"{figures.snr:.2f} dB",
        "SINAD": f"{figures.sinad:.2f} dB",
        "ENOB": f"{figures.enob:.2f} bits, if the sine fills the converter's range",
    }
    text = "\n".join(f"{name:12} {value}" for name, value in lines.items())
    return Report(dataclasses.asdict(figures), text)


def of_channels(channels: Sequence[str]) -> Report:
    """For a file that holds several signals, of which none was chosen."""
    text = f"channels     {printable(', '.join(channels))}\nChoose one with --channel to see more."
    return Report({"channels": list(channels)}, text)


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
    return Report(figures, "\n".join(f"{name:12} {printable(text)}" for name, text in rows))


def with_traffic(report: Report, recording: Recording) -> Report:
    if (traffic := recording._opened.traffic) is None:
        return report
    requests, size = traffic.requests, traffic.bytes
    unit, scale = next(each for each in _SIZES if size >= each[1] or each[1] == 1)
    amount = f"{float(f'{size / scale:.3g}'):g} {unit}"
    return dataclasses.replace(
        report,
        figures=report.figures | {"requests": requests, "bytes_fetched": size},
        traffic=f"Fetched {amount} in {requests:,} request{'s' * (requests != 1)}.",
    )
