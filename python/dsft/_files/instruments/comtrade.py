"""COMTRADE, through the package comtrade."""

from typing import Any

import numpy as np

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.evidence.signal import Role, pick_named
from dsft._files.opened import File, Opened, Request, Stamps, check_fits, loaded, reading_with
from dsft._files.text.lines import decoded, legacy_encoding

_OPTIONS = {"use_numpy_arrays": True, "use_double_precision": True, "ignore_warnings": True}


def _beside(path: File, suffix: str) -> File:
    lower, upper = path.with_suffix(suffix), path.with_suffix(suffix.upper())
    return upper if not lower.is_file() and upper.is_file() else lower


def _read(request: Request) -> Any:
    comtrade = require("comtrade", "comtrade", "reading COMTRADE")
    path = request.file
    if path.suffix.lower() == ".cff":
        path = request.path
        with reading_with("comtrade"), path.open("rb") as file:
            head = file.read(2**20).partition(b"file type: DAT")[0]
            return comtrade.load(str(path), encoding=legacy_encoding(head), **_OPTIONS)
    text = decoded((_beside(path, ".cfg") if path.suffix.lower() == ".dat" else path).read_bytes())
    text = "\n".join(filter(str.strip, text.removeprefix("\ufeff").replace("\r", "\n").split("\n")))
    with reading_with("comtrade"):
        settings, record = comtrade.Cfg(ignore_warnings=True), comtrade.Comtrade(**_OPTIONS)
        settings.read(text)
        check_fits(8 * settings.sample_rates[-1][1] * (settings.channels_count + 1))
        data = _beside(path, ".dat").read_bytes()
        if settings.ft.upper() == "ASCII":
            record.read(
                text,
                "\n".join(
                    row for row in data.decode("latin-1").splitlines() if row.strip("\x1a\0 \t")
                ),
            )
        else:
            record.read(text, data)
    return record


def _fastest_stretch(rates: list[list[Any]], count: int) -> tuple[float, range]:
    """``rates`` has each stretch's rate and its last sample. Neighbours may have one rate."""
    ends = [
        (rate, end)
        for (rate, end), after in zip(rates, [*rates[1:], [None]], strict=True)
        if rate != after[0]
    ]
    starts = [0, *(end for _, end in ends)]
    stretches = [
        (float(rate), range(start, min(end, count)))
        for (rate, end), start in zip(ends, starts, strict=False)
    ]
    rate, rows = max(stretches, key=lambda stretch: stretch[0] * bool(stretch[1]))
    if len(stretches) > 1:
        others = ", ".join(f"{each:g}" for each in sorted({each for each, _ in stretches}))
        note(
            f"its sample rate changes ({others} Hz); using the first stretch at {rate:g} Hz, "
            f"samples {rows.start + 1} to {rows.stop}"
        )
    return rate, rows


def open_comtrade(request: Request) -> Opened:
    record = _read(request)
    names = [*record.analog_channel_ids, *record.status_channel_ids]
    picked, label = pick_named(
        request,
        names,
        [Role.SIGNAL if i < record.analog_count else Role.IDLE for i in range(len(names))],
    )
    times = np.asarray(record.time, np.float64)
    # The library leaves zeros for the rows that a data file lacks.
    count = int(np.flatnonzero(times).max(initial=0)) + 1
    if count < len(times):
        note(f"the header gives {len(times)} samples; reading the {count} that are there")
    rate, rows = _fastest_stretch(record.cfg.sample_rates, count)
    part = slice(rows.start, rows.stop)
    samples = loaded(picked, lambda i: np.asarray([*record.analog, *record.status][i])[part])
    if 0 < rate < np.inf:
        return Opened(samples, "COMTRADE", label, rate, channels=names)
    return Opened(
        samples,
        "COMTRADE",
        label,
        channels=names,
        stamps=Stamps(times[part], 1, "its data file", is_defined=True),
    )
