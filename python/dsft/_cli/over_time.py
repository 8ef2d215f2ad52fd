"""What the command says of a picture and of tracks."""

import numpy as np

from dsft._base.tables import Unit, rounded
from dsft._base.units import time_unit
from dsft._cli.report import Report, Row
from dsft._lines.pictures.overview import Overview
from dsft._lines.tracks.result import MEASURES, Tracks, cells_of_tracks, stride_of


def _trust(result: Overview | Tracks) -> str:
    if result.blind_spot == 0:
        return f"Read all {result.n:,} samples."
    gap = result.blind_spot * result.n / (result.sample_rate or 1)
    unit, size = time_unit(result.sample_rate, gap)
    return (
        f"Read {result.samples_read:,} of {result.n:,} samples; an event of up to "
        f"{rounded(gap / size, 2)} {unit} may be missed without --verify."
    )


def _figures(result: Overview | Tracks) -> Row:
    names = ("n", "sample_rate", "center_frequency", "samples_read", "blind_spot")
    return {name: getattr(result, name) for name in names}


def of_overview(seen: Overview) -> Report:
    """Its list is the mean spectrum."""
    power = seen.power.mean(axis=1)
    with np.errstate(divide="ignore"):
        columns = {
            "frequency": seen.frequency,
            "amplitude": np.sqrt(power),
            "dB": 10 * np.log10(power),
        }
    return Report(_figures(seen), {}, _trust(seen), "spectrum", columns)


def of_tracks(tracks: Tracks, unit: Unit | None) -> Report:
    figures = _figures(tracks)
    figures |= {name: getattr(tracks, name).tolist() for name in ("time", *MEASURES)}
    remarks = [] if len(tracks) else ["No line stands out.\n"]
    if len(tracks) and (stride := stride_of(tracks)) > 1:
        remarks.append(f"This is one in {stride} of {len(tracks.time)} points; --csv gives all.")
    if len(tracks) and tracks.center_frequency:
        remarks.append(f"Frequencies are from {tracks.center_frequency / 1e6:.10g} MHz.")
    summary = "\n".join([*remarks, _trust(tracks)])
    return Report(figures, cells_of_tracks(tracks, unit), summary, columns=tracks._columns())
