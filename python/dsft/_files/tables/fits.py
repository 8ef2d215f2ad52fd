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
from dsft._signals.gaps import Place

_ROWS_SEEN = 1000

# What missions call a light curve, the most processed first.
_SIGNALS = ("PDCSAP_FLUX", "KSPSAP_FLUX", "FLUX", "SAP_FLUX", "RATE", "COUNTS", "MAG")


def open_fits(request: Request) -> Opened:
    fits = require("astropy.io.fits", "fits", "reading FITS")
    check_fits(2 * request.path.stat().st_size)
    with (
        reading_with("Astropy"),
        warnings.catch_warnings(action="ignore"),
        request.path.open("rb") as file,
    ):
        kinds = fits.BinTableHDU | fits.TableHDU
        tables = [unit for unit in fits.open(file, memmap=False) if isinstance(unit, kinds)]
        table = max(tables, key=lambda unit: unit.header["NAXIS2"], default=None)
        rows, listed = (table.data, list(table.columns)) if table is not None else (None, [])
        arrays = {i: np.asarray(rows.field(i)) for i in range(len(listed)) if rows is not None}
    if table is None:
        raise ValueError("it holds no table; for an image, read it with Astropy and call sfftn")

    # NaN is how FITS says that a row has no time.
    timed = [i for i in arrays if listed[i].name.upper() == "TIME" and arrays[i].dtype.kind == "f"]
    kept = np.arange(table.header["NAXIS2"])
    if timed and arrays[timed[0]].ndim == 1 and (is_empty := np.isnan(arrays[timed[0]])).any():
        note(f"{is_empty.sum()} rows have no time, and are left out")
        kept = kept[~is_empty]

    def values(i: int, count: int | None = None) -> NDArray[Any]:
        numbers = arrays[i][kept[:count]].astype(np.result_type(arrays[i], float))
        is_null = isinstance(listed[i].null, int) and arrays[i].dtype.kind in "iu"
        return np.where(numbers == listed[i].null, np.nan, numbers) if is_null else numbers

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
    usual = next((names[name] for name in _SIGNALS if name in names), None)

    def read(wanted: list[int], _: bool) -> tuple[dict[int, NDArray[Any]], Place]:
        return {i: values(i) for i in wanted}, lambda row: f"row {kept[row] + 1}"

    return open_table(request, "FITS", columns, read, usual=usual)
