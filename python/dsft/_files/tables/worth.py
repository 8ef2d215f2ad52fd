"""A table's columns of errors and of groups: those that are asked for, or else those that show."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.evidence import worth
from dsft._files.opened import Request, listing
from dsft._files.tables.column import Column, bare
from dsft._files.tables.sensors import Label
from dsft._signals.gaps import Place

_COLUMNS_SEEN = 64


def _asked(wish: int | str, option: str, names: Mapping[int, str]) -> int:
    for form in (str, str.casefold, bare) if isinstance(wish, str) else ():
        if found := [
            i for i, name in names.items() if name and form(name) == form(str(wish).strip())
        ]:
            return found[0]
    if str(wish).isdecimal() and int(wish) in names:
        return int(wish)
    choices = listing([name or str(i) for i, name in sorted(names.items())])
    raise ValueError(
        f"{option} (--{option}) names no column: {wish!r}; choose from {choices}, or count from 0"
    )


def _said(column: int, name: str) -> str:
    return repr(name) if name else f"column {column}"


def groups_column(
    request: Request, columns: Mapping[int, Column], labels: Mapping[int, Label]
) -> tuple[int, Label] | None:
    """Return the one that is asked for, or is named like a filter or an instrument."""
    if request.groups is False:
        return None
    names = {i: each.name for i, each in columns.items() if not each.is_moment}
    names |= {i: each.name for i, each in labels.items()}
    if request.groups is None:
        named = (i for i in sorted(names) if worth.is_named_a_group(bare(names[i])))
        found = next((i for i in named if i in labels or _are_codes(columns[i])), None)
    else:
        found = _asked(request.groups, "groups", names)
    if found is None:
        return None
    return found, labels.get(found) or Label(names[found], columns[found].read_head().tolist())


def _are_codes(column: Column) -> bool:
    return column.holds_integers(0, 2**31) and worth.look_like_groups(column.head)


def within_a_group(columns: Mapping[int, Column], label: Label) -> dict[int, Column]:
    """Return the columns with the first rows of the commonest group, in which times do rise."""
    distinct, which = np.unique(np.array(label.head, str), return_inverse=True)
    rows = np.flatnonzero(which == np.bincount(which).argmax()) if len(distinct) else which

    def cut(column: Column) -> Column:
        def head() -> NDArray[Any]:
            values = column.read_head()
            return values[rows[rows < len(values)]] if len(rows) > 2 else values

        return Column(column.headings, head, column.is_moment)

    return {i: cut(column) for i, column in columns.items()}


def error_columns(
    request: Request, columns: Mapping[int, Column], is_uneven: bool
) -> dict[int, int]:
    """Return the column of errors for each of these that has one."""
    numeric = {i: each for i, each in columns.items() if not each.is_moment}
    if request.errors is not None and request.errors is not False:
        asked = _asked(request.errors, "errors", {i: each.name for i, each in numeric.items()})
        return {i: asked for i in numeric if i != asked}
    some = dict(list(numeric.items())[:_COLUMNS_SEEN])
    names = {i: bare(each.name) for i, each in some.items()}
    return worth.error_columns(
        names, {i: each.head for i, each in some.items() if names[i]}, is_uneven
    )


def unnamed_errors(columns: Mapping[int, Column], signal: int) -> int | None:
    """With no headings, it is the custom for uneven times that the errors follow the values."""
    after = columns.get(signal + 1)
    if after is None or after.is_moment or after.name or columns[signal].name:
        return None
    return signal + 1 if worth.look_like_errors(after.head, columns[signal].head) else None


def checked_errors(
    request: Request,
    column: int,
    name: str,
    errors: NDArray[Any],
    signal: NDArray[Any],
    place: Place,
) -> NDArray[np.float64] | None:
    errors, said = errors.real.astype(np.float64), _said(column, name)
    is_bad = np.isfinite(signal) & ~(np.isfinite(errors) & (errors > 0))
    if is_bad.any():
        first = int(is_bad.argmax())
        cause = f"{place(first)}: the error in {said} is {errors[first]:g}, and must be positive"
        if request.errors is not None:
            raise ValueError(f"{cause}; mend it, or leave out errors (--errors)")
        note(f"{cause}, so that column is not used")
        return None
    request.evidence.append(f"{said}: the errors")
    if request.errors is None:
        note(f"tones takes {said} as each sample's error; else give errors=False (--no-errors)")
    return errors


def checked_groups(
    request: Request, column: int, name: str, labels: NDArray[Any]
) -> NDArray[Any] | None:
    if labels.dtype.kind in "SU":
        labels = np.char.strip(
            np.char.decode(labels, errors="replace") if labels.dtype.kind == "S" else labels
        )
    elif np.all(labels % 1 == 0):
        labels = labels.astype(np.int64)
    if request.groups is None:
        if np.all(labels == labels[:1]) or not (name or worth.look_like_groups(labels)):
            return None
        note(
            f"tones gives each label in {_said(column, name)} its own offset; "
            "else give groups=False (--no-groups)"
        )
    request.evidence.append(f"{_said(column, name)}: the groups")
    return labels
