"""What the command says of a picture and of tracks."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.units import time_unit
from dsft._cli.report import Report, printable
from dsft._cli.tables import table, to_their_errors, unit_for
from dsft._lines.overview import Overview
from dsft._lines.track import Tracks

_ROWS_SHOWN = 20
_MEASURES = ("frequency", "amplitude", "frequency_stderr", "amplitude_stderr")


def _trust(result: Overview | Tracks) -> str:
    if result.blind_spot == 0:
        return f"Read all {result.n:,} samples."
    gap = result.blind_spot * result.n / (result.sample_rate or 1)
    unit, size = time_unit(result.sample_rate, gap)
    return (
        f"Read {result.samples_read:,} of {result.n:,} samples; an event of up to "
        f"{float(f'{gap / size:.2g}'):g} {unit} may be missed without --verify."
    )


def of_overview(seen: Overview, picture: Path) -> Report:
    return Report({}, f"Wrote {printable(str(picture))}. {_trust(seen)}")


def _known(values: NDArray[np.float64], errors: NDArray[np.float64], digits: int) -> list[str]:
    """Return these to their errors, and a dash for NaN."""
    is_known = np.isfinite(values)
    texts = iter(
        to_their_errors(values[is_known], errors[is_known], digits) if is_known.any() else ()
    )
    return [next(texts) if known else "-" for known in is_known]


def _table_of(tracks: Tracks) -> str:
    stride = -(-len(tracks.time) // _ROWS_SHOWN)
    rows = slice(stride // 2, None, stride)
    unit, size = time_unit(tracks.sample_rate, tracks.time[-1])
    columns = {f"time ({unit})": [f"{time / size:.6g}" for time in tracks.time[rows]]}
    known = tracks.frequency[np.isfinite(tracks.frequency)]
    unit, size = unit_for(tracks.sample_rate, known if len(known) else np.zeros(1))
    for i, frequency in enumerate(tracks.frequency[:, rows]):
        columns[f"line {i + 1} ({unit})"] = _known(
            frequency / size, tracks.frequency_stderr[i, rows] / size, 9
        )
        amplitude = np.where(np.isnan(frequency), np.nan, tracks.amplitude[i, rows])
        columns[f"amplitude {i + 1}"] = _known(
            amplitude, np.minimum(tracks.amplitude_stderr[i, rows], amplitude / 10), 4
        )
    shown = (
        f"\n\nThis is one in {stride} of {len(tracks.time)} points; --csv gives all."
        if stride > 1
        else "\n"
    )
    centre = (
        f"\nFrequencies are from {tracks.center_frequency / 1e6:.10g} MHz."
        if tracks.center_frequency
        else ""
    )
    return table(columns) + shown + centre


def of_tracks(tracks: Tracks) -> Report:
    names = ("n", "sample_rate", "center_frequency", "samples_read", "blind_spot")
    figures: dict[str, Any] = {name: getattr(tracks, name) for name in names}
    figures |= {name: getattr(tracks, name).tolist() for name in ("time", *_MEASURES)}
    lines, times = np.indices(tracks.frequency.shape).reshape(2, -1)
    columns = {"line": lines + 1, "time": tracks.time[times]}
    columns |= {name: getattr(tracks, name).ravel() for name in _MEASURES}
    listed = _table_of(tracks) if len(tracks) else "No line stands out.\n"
    return Report(figures, f"{listed}\n{_trust(tracks)}", columns=columns)
