"""The lines of many signals."""

import dataclasses
import functools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from dsft._base import tables
from dsft._base.tables import rounded
from dsft._lines.tones.members import Line
from dsft._lines.tones.result import Tones
from dsft._plots.plane import plot_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Batch: TypeAlias = tuple[NDArray[np.int64], Tones, NDArray[Any] | None]
"""Some rows that have equally many lines, and those, one row's after another. With the rows'
offsets, the limit's sizes are [row, step]; without, it is the `Tones` of one row."""

_OF_A_ROW = ("offset", "trend", "detection_limit", "blind_spot", "samples_read")
_PADDING = {"kind": "", "harmonic": 0}
_ROWS_SHOWN = 20


def _of_a_row(batch: Batch, name: str) -> Any:
    _, lines, offsets = batch
    if offsets is None or name not in ("offset", "detection_limit"):
        return getattr(lines, name)
    return offsets if name == "offset" else lines._limit.sizes.max(axis=1)


@final
@dataclass(frozen=True, eq=False, repr=False)
class ManyTones:
    """The `Tones` of each row. It is immutable, and `tones_many` makes it.

    The members of a line, such as ``frequency``, are arrays by row and line. They are padded with
    NaN, but ``kind`` with ``""`` and ``harmonic`` with 0. ``offset``, ``trend``,
    ``detection_limit``, ``blind_spot`` and ``samples_read`` are arrays by row.
    """

    __module__ = "dsft"
    labels: Sequence[Any]
    """The rows' names, or else their numbers."""
    shared: bool
    """Whether a column is the same line in every row."""
    _count: int
    _batches: tuple[Batch, ...]

    def __len__(self) -> int:
        return len(self.labels)

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in (*Line._fields, *_OF_A_ROW):
            raise AttributeError(f"'ManyTones' has no member {name!r}")
        if name in _OF_A_ROW:
            parts = [np.broadcast_to(_of_a_row(each, name), len(each[0])) for each in self._batches]
            values = np.concatenate(parts or [np.empty(0)])[self._places]
        else:
            values = np.full((len(self), self._count), _PADDING.get(name, np.nan))
            values = values.astype("U9") if name == "kind" else values
            for rows, lines, _ in self._batches:
                each = len(lines) // len(rows)
                values[rows, :each] = getattr(lines, name).reshape(len(rows), each)
        values.flags.writeable = False
        self.__dict__[name] = values
        return values

    def __dir__(self) -> list[str]:
        return sorted({*object.__dir__(self), *Line._fields, *_OF_A_ROW})

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @functools.cached_property
    def _places(self) -> NDArray[np.intp]:
        """Of each row, among those of all batches."""
        return np.argsort(np.concatenate([np.empty(0), *(each[0] for each in self._batches)]))

    @functools.cached_property
    def _starts(self) -> NDArray[np.int64]:
        return np.cumsum([0, *(len(each[0]) for each in self._batches)])

    def __getitem__(self, row: int) -> Tones:
        place = self._places[range(len(self))[operator.index(row)]]
        which = int(np.searchsorted(self._starts, place, "right")) - 1
        (rows, lines, offsets), place = self._batches[which], place - self._starts[which]
        if offsets is None:
            return lines
        each, (edges, sizes) = len(lines) // len(rows), lines._limit
        part = slice(place * each, (place + 1) * each)
        columns: dict[str, Any] = {n: getattr(lines, n)[part] for n in Line._fields if n != "q"}
        return dataclasses.replace(
            lines,
            **columns,
            offset=offsets[place].item(),
            detection_limit=float(sizes[place].max()),
            _shown=lines._shown | {"limit": (edges, sizes[place]), "courses": [None] * each},
        )

    def _named(self, labels: Sequence[Any]) -> "ManyTones":
        return dataclasses.replace(self, labels=tuple(labels))

    def __iter__(self) -> Iterator[Tones]:
        return map(self.__getitem__, range(len(self)))

    def _columns(self) -> dict[str, NDArray[Any]]:
        rows, lines = np.nonzero(~np.isnan(self.frequency))
        labels = np.fromiter(self.labels, np.int64 if isinstance(self.labels, range) else object)
        return {"row": labels[rows], "line": lines} | {
            name: getattr(self, name)[rows, lines] for name in Line._fields
        }

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each line of each signal."""
        return tables.data_frame(self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw each line at its frequency and row, coloured by its level."""
        rows = np.nonzero(is_listed := ~np.isnan(self.frequency))[0]
        places = self.frequency[is_listed]
        first = self._batches[0][1] if self._batches else None
        unit = first._own_unit if first is not None else None
        rate = None if first is None else first.sample_rate
        name, size = unit or tables.unit_for(rate, np.append(places, 0))
        return plot_rows(ax, places / size, name, rows, self.amplitude[is_listed], self.labels)

    def _table(self) -> tuple[str, tables.Cells, int]:
        shown = range(min(len(self), _ROWS_SHOWN))
        cells = {
            "row": [tables.printable(str(self.labels[i])) for i in shown],
            "lines": [str(np.sum(~np.isnan(self.frequency[i]))) for i in shown],
            "first frequency": [f"{self.frequency[i, 0]:.9g}" for i in shown],
            "its amplitude": [f"{self.amplitude[i, 0]:.4g}" for i in shown],
            "detection limit": [rounded(self.detection_limit[i], 2) for i in shown],
        }
        caption = f"ManyTones: {len(self)} rows{' that share their lines' * self.shared}"
        return caption, cells, len(self) - _ROWS_SHOWN

    def __repr__(self) -> str:
        return tables.shown(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())
