"""Tables in which the rows of several sensors take turns, and a column tells whose each is."""

import itertools
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.opened import listing
from dsft._files.tables.column import Column, bare

_NAME = re.compile(
    r"(.*[ _.])?(sensor|device|node|station|probe|channel|tag|topic|source|variable|metric|id)"
    r"([ _]?(id|name|no))?"
)
_FEWEST_TURNS = 3


class Label(NamedTuple):
    """A column of text."""

    name: str
    head: list[Any]


def find_sensors(
    columns: Mapping[int, Column], labels: Mapping[int, Label], times: NDArray[Any] | None
) -> tuple[int, str] | None:
    """Return that column and its name. ``times`` are the first of the table's."""
    repeats = (
        times is not None
        and len(times) > 1
        and np.mean(np.all(times[1:] == times[:-1], axis=1)) > 0.25
    )
    numbered = {
        i: Label(column.name, column.head.tolist())
        for i, column in columns.items()
        if _NAME.fullmatch(bare(column.name))
        and not column.is_moment
        and column.holds_integers(0, 2**53)
    }
    for i, (name, head) in {**labels, **numbered}.items():
        takes_turns = np.mean([a != b for a, b in itertools.pairwise(head)] or [0]) > 0.4
        is_few = 1 < len(set(head)) <= len(head) / _FEWEST_TURNS
        # A column of numbers that is called a channel is as a rule a signal.
        is_named = i in labels or bare(name) != "channel"
        if takes_turns and is_few and (repeats or (is_named and _NAME.fullmatch(bare(name)))):
            return i, name or f"column {i}"
    return None


def rows_of(owners: NDArray[Any], name: str, wanted: str | None) -> tuple[NDArray[np.intp], str]:
    """Return the rows of one sensor, by default the first that has many, and what it is called."""
    distinct, firsts, which = np.unique(owners, return_index=True, return_inverse=True)
    counts = np.bincount(which)
    names = [
        f"{each:.15g}" if isinstance(each, float) else str(each).strip()
        for each in distinct.tolist()
    ]
    choices = listing([names[i] for i in np.argsort(firsts)])
    if wanted is None:
        wanted = names[which[np.argmax(counts[which] > counts.max() / 2)]]
        note(
            f"the rows of several take turns, as {name!r} says; using {wanted!r}. "
            f"Give channel (--channel) as COLUMN:NAME for any of {choices}"
        )
    elif wanted not in names:
        raise ValueError(f"{name!r} is never {wanted!r}; choose from {choices}")
    return np.flatnonzero(
        np.isin(which, [i for i, each in enumerate(names) if each == wanted])
    ), wanted
