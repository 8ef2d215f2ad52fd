"""FITS tables, through Astropy."""

import functools
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._base.extras import require
from dsft._files.opened import Opened, Request, check_fits, reading_with
from dsft._files.tables.choice import open_table
from dsft._files.tables.column import Column
from dsft._files.tables.sensors import Label
from dsft._signals.gaps import Place

_ROWS_SEEN = 1000

# What missions call a light curve, the most processed first.
_SIGNALS = ("PDCSAP_FLUX", "KSPSAP_FLUX", "FLUX", "SAP_FLUX", "RATE", "COUNTS", "MAG")

# The flags of a cadence that is of no use, from each mission's manual of its data. Both have an
# attitude tweak, safe mode, coarse and Earth pointing, and a momentum dump.
_POINTING = 1 | 2 | 4 | 8 | 32
_KEPLER = _POINTING | 256 | 16384 | 65536 | 1048576  # excluded, an anomaly, no data, a thruster
_TESS = _POINTING | 16 | 128 | 16384  # an Argabrightening, excluded, a bad calibration
_SEVERE = {"KEPLER": _KEPLER, "K2": _KEPLER, "TESS": _TESS}


def _flagged(mission: str, columns: dict[str, NDArray[Any]]) -> NDArray[np.bool_] | None:
    quality = columns.get("QUALITY", columns.get("SAP_QUALITY"))
    if (
        mission not in _SEVERE
        or quality is None
        or quality.ndim > 1
        or quality.dtype.kind not in "iu"
    ):
        return None
    return np.asarray(quality.astype(np.int64) & _SEVERE[mission] != 0)


def _is_null(stored: NDArray[Any], null: Any) -> NDArray[np.bool_]:
    """TNULL is a stored integer, or in a table of text a string."""
    if stored.dtype.kind == "S" and null is not None:
        return np.asarray(np.char.strip(stored) == str(null).strip().encode())
    is_integer = isinstance(null, int) and stored.dtype.kind in "iu"
    return (
        np.asarray(stored.astype(np.int64) == null) if is_integer else np.zeros(len(stored), bool)
    )


def open_fits(request: Request) -> Opened:
    fits = require("astropy.io.fits", "fits", "reading FITS")
    check_fits(2 * request.path.stat().st_size)
    with (
        reading_with("Astropy"),
        warnings.catch_warnings(action="ignore"),
        request.path.open("rb") as file,
    ):
        kinds = fits.BinTableHDU | fits.TableHDU
        units = fits.open(file, memmap=False)
        primary, tables = units[0].header, [unit for unit in units if isinstance(unit, kinds)]
        table = max(tables, key=lambda unit: unit.header["NAXIS2"], default=None)
        rows, listed = (table.data, list(table.columns)) if table is not None else (None, [])
        stored: Any = np.array(rows, subok=False)  # before TSCAL and TZERO
        arrays = {i: np.asarray(rows.field(i)) for i in range(len(listed)) if rows is not None}
    if table is None:
        raise ValueError("it holds no table; for an image, read it with Astropy and call sfftn")

    # NaN is how FITS says that a row has no time.
    timed = [i for i in arrays if listed[i].name.upper() == "TIME" and arrays[i].dtype.kind == "f"]
    kept = np.arange(table.header["NAXIS2"])
    if timed and arrays[timed[0]].ndim == 1 and (is_empty := np.isnan(arrays[timed[0]])).any():
        note(f"{is_empty.sum()} rows have no time, and are left out")
        kept = kept[~is_empty]

    mission = str(table.header.get("TELESCOP") or primary.get("TELESCOP", "")).upper()
    is_flagged = _flagged(mission, {listed[i].name.upper(): each for i, each in arrays.items()})
    if is_flagged is not None and (count := is_flagged[kept].sum()):
        note(f"{count} rows have a severe quality flag, and are gaps")

    def values(i: int, count: int | None = None) -> NDArray[Any]:
        chosen = kept[:count]
        is_gap = _is_null(stored[stored.dtype.names[i]][chosen], listed[i].null)
        if is_flagged is not None and arrays[i].dtype.kind == "f" and i not in timed:
            is_gap |= is_flagged[chosen]
        return np.where(is_gap, np.nan, arrays[i][chosen].astype(np.result_type(arrays[i], float)))

    def unit(column: Any) -> str:
        own = table.header.get("TIMEUNIT", "") if column.name.upper() == "TIME" else ""
        return str(column.unit or own)

    columns = {
        i: Column([column.name, unit(column)], functools.partial(values, i, _ROWS_SEEN))
        for i, column in enumerate(listed)
        if i in arrays and arrays[i].ndim == 1 and arrays[i].dtype.kind in "biufc"
    }
    if not columns or not len(kept):
        raise ValueError("it holds no column of numbers")
    names = {column.name.upper(): i for i, column in columns.items()}
    labels = {
        i: Label(listed[i].name, each[kept[:_ROWS_SEEN]].tolist())
        for i, each in arrays.items()
        if each.ndim == 1 and each.dtype.kind == "U"
    }
    usual = next((names[name] for name in _SIGNALS if name in names), None)

    def read(wanted: list[int], _: bool) -> tuple[dict[int, NDArray[Any]], Place]:
        found = {i: arrays[i][kept].astype(str) if i in labels else values(i) for i in wanted}
        return found, lambda row: f"row {kept[row] + 1}"

    return open_table(request, "FITS", columns, read, labels, usual)
