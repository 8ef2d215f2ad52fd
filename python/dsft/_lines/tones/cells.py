"""Lines as the cells of a table, for the command line and for a printed result."""

import numpy as np

from dsft._base.tables import (
    Cells,
    Unit,
    decibels,
    frequency_columns,
    rounded,
    to_their_errors,
    unit_for,
)
from dsft._base.units import time_unit
from dsft._lines.tones.members import Members

# No more is shown, in bins and in an amplitude's digits, however clean the signal.
_FINEST_BINS = 1e-4
_AMPLITUDE_DIGITS = 4


def cells_of_tones(
    tones: Members, given_unit: Unit | None = None, has_periods: bool = False
) -> Cells:
    if not len(tones):
        return {}
    rate = tones.sample_rate
    errors = np.maximum(tones.frequency_stderr, _FINEST_BINS * (rate or 1) / tones.n)
    unit, size = given_unit or unit_for(rate, tones.frequency)
    first, *absolute = frequency_columns(
        rate, tones.center_frequency, tones.frequency, errors, given_unit
    ).items()
    # Lines that are slower than a hertz are known by their periods.
    if has_periods or (rate and not tones.center_frequency and np.abs(tones.frequency).max() < 1):
        periods = 1 / np.maximum(np.abs(tones.frequency), errors)
        name, length = time_unit(rate, 3 * float(periods.min()))
        if unit.startswith("cycles/"):
            name, length = unit.removeprefix("cycles/") + "s", 1 / size
        cells = to_their_errors(periods / length, periods**2 * errors / length)
        absolute.append((f"period ({name})", cells))
    columns = {
        first[0]: first[1],
        "+/-": [rounded(error / size, 1) for error in tones.frequency_stderr],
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
        doubts = [rounded(error, 1) for error in tones.amplitude_stderr]
        columns = dict([*pairs[:-3], ("+/-", doubts), *pairs[-3:-1]])
        columns["+/- (rad)"] = [rounded(error, 1) for error in tones.phase_stderr]
    if tones.width.any():
        columns["width"] = [rounded(w / size, 2) if w else "" for w in tones.width]
    if np.any(tones.kind != "steady"):
        columns["peak"] = [
            "" if kind == "steady" else rounded(peak, 3)
            for kind, peak in zip(tones.kind, tones.peak_amplitude, strict=True)
        ]
    if tones.decay.any():
        time, per = (unit.removeprefix("cycles/"), size) if "/" in unit else ("s", 1.0)
        # No more digits than its error allows, nor fewer than two.
        with np.errstate(divide="ignore", invalid="ignore"):
            known = np.log10(np.abs(tones.decay) / tones.decay_stderr)
        digits = np.clip(np.nan_to_num(known + 1, nan=4), 2, 4).astype(int)
        for name, values in (f"decay (/{time})", tones.decay / per), ("Q", tones.q):
            columns[name] = [
                rounded(value, count) if decay else ""
                for value, count, decay in zip(values, digits, tones.decay, strict=True)
            ]
        if tones.onset.any():
            columns[f"onset ({time})"] = [f"{t * per:.4g}" if t else "" for t in tones.onset]
    if tones.harmonic.any():
        columns["family"] = [
            f"{order} x {fundamental / size:.5g}" if order else ""
            for order, fundamental in zip(tones.harmonic, tones.fundamental, strict=True)
        ]
    return columns
