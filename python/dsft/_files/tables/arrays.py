"""From pyarrow's columns to NumPy's."""

from typing import Any

import numpy as np
import pyarrow
from numpy.typing import NDArray

_LONGEST_TEXT = 64


def is_text(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def _of_text(cells: Any) -> NDArray[Any]:
    """Cells of one length, as dates have, need no object each."""
    if cells.type == pyarrow.string() and not cells.null_count:
        ends = np.frombuffer(cells.buffers()[1], np.int32, len(cells) + 1, 4 * cells.offset)
        width = int(ends[1] - ends[0])
        if 0 < width <= _LONGEST_TEXT and np.all(np.diff(ends) == width):
            values = np.frombuffer(cells.buffers()[2], f"S{width}", len(cells), ends[0])
            if values.view(np.uint8).max() < 128:
                return values
    return np.array([(cell or "")[:_LONGEST_TEXT] for cell in cells.to_pylist()])


def _of_chunk(cells: Any) -> NDArray[Any]:
    kind = cells.type
    if is_text(kind):
        return _of_text(cells)
    is_date = pyarrow.types.is_timestamp(kind)
    if not (is_date or kind == pyarrow.float64()):
        return np.asarray(cells.to_numpy(zero_copy_only=False))
    # That would import pandas if it is installed, which takes longer than a million rows.
    (known, data), rows = cells.buffers(), slice(cells.offset, cells.offset + len(cells))
    values = np.frombuffer(data, f"M8[{kind.unit}]" if is_date else "f8", rows.stop)[rows]
    if not cells.null_count:
        return values
    is_known = np.unpackbits(np.frombuffer(known, np.uint8), bitorder="little")[rows]
    return np.where(is_known, values, np.array("nat" if is_date else "nan", values.dtype))


def numpy_of(column: Any) -> NDArray[Any]:
    """A null becomes NaN, NaT or empty text. The array may be a view that cannot be written."""
    chunks = [_of_chunk(each) for each in getattr(column, "chunks", [column]) if len(each)]
    return chunks[0] if len(chunks) == 1 else np.concatenate(chunks)
