"""Plain rows of a text table, which pyarrow reads."""

from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv
from numpy.typing import NDArray

from dsft._files.tables.arrays import numpy_of
from dsft._files.tables.moments import read_moments
from dsft._files.text.dialect import ONE_COLUMN, WHITESPACE, Table, has_comment

_GAPS = ["", "NA", "N/A", "#N/A", "null", "NULL", "None"]
_ISO_DATES = [pyarrow.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")]


def _squeezed(data: bytes) -> bytes:
    """Return it with one space for each run of blanks, and none at either end of a line."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    is_spare = codes == ord(" ")
    is_spare[1:] &= codes[:-1] <= ord(" ")
    return bytes(codes[~is_spare]).replace(b" \n", b"\n")


class PlainRows:
    def __init__(self, table: Table, decimal: str, wanted: list[int], usual: int) -> None:
        """Beyond the ``usual`` number of cells, a plain row has only empty ones."""
        self._table, self._decimal, self._wanted = table, decimal, wanted
        line = table.rows[len(table.rows) // 2][1]
        self._names = [str(i) for i in range(len(line))]
        self._types = {str(i): pyarrow.null() for i in range(usual, len(line))}
        for i in wanted:
            kind = table.columns.get(i)
            self._types[str(i)] = pyarrow.float64() if kind == "number" else pyarrow.string()
            for dates in _ISO_DATES if kind == "moment" and i < len(line) else ():
                if self._read(f'"{line[i]}"\n'.encode(), ",", ["0"], {"0": dates}):
                    self._types[str(i)] = dates
                    break

    def _read(self, data: bytes, separator: str, names: list[str], types: dict[str, Any]) -> Any:
        try:
            return pyarrow.csv.read_csv(
                pyarrow.py_buffer(data),
                pyarrow.csv.ReadOptions(
                    use_threads=False, block_size=len(data) + 1, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=_GAPS,
                    decimal_point=self._decimal,
                ),
            )
        except (pyarrow.ArrowInvalid, pyarrow.ArrowKeyError):
            return None

    def columns_of(self, batch: str) -> list[NDArray[Any]] | None:
        """Return the wanted columns, or None unless every line is a plain row."""
        separator, data = self._table.separator, batch.encode()
        if has_comment(batch) or not separator.isascii():
            return None
        rows = self._read(
            _squeezed(data) if separator == WHITESPACE else data,
            "\x1f" if separator == ONE_COLUMN else separator,
            self._names,
            self._types,
        )
        if not rows or ('"' in batch and len(rows) != batch.count("\n")):  # a stray quote
            return None
        columns = [self._values(i, numpy_of(rows[str(i)])) for i in self._wanted]
        if any(own.ndim == 2 and np.isnan(own[:, 3]).any() for own in columns):
            return None
        # A row that holds nothing may be layout.
        values = [own for own in columns if own.dtype.kind != "U"]
        is_blank = all(own.ndim == 1 for own in values) and np.all([*map(np.isnan, values)], 0)
        return None if np.any(is_blank) else columns

    def _values(self, column: int, values: NDArray[Any]) -> NDArray[Any]:
        if column not in self._table.columns:
            return values.astype(str)
        return read_moments(values) if values.dtype.kind in "SU" else values
