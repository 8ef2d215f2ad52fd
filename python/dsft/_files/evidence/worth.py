"""Which columns say how much a sample is worth: its error, and its filter or instrument."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

_SURE = "error|errors|err|stderr|uncertainty|uncert|unc|sigma"
# In a logger's even rows, these are a spread or a difference, and signals of their own.
_AT_UNEVEN_TIMES = "std|stdev|stddev|sd|sig|s|d|e|er"

_GROUP = re.compile(
    r"(filter|filt|fid|band|passband|bandpass|tel|telescope|ins|inst|instr|instrument|spectrograph"
    r"|observatory|observer|camera|group)[ _]?(id|name|code|no)?"
)
_MOST_UNNAMED_GROUPS = 16


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _owner_of(column: int, names: Mapping[int, str], is_uneven: bool) -> int | None:
    """Return the column whose error this is by its name, as ``e_rv`` or ``magerr`` or ``err``."""
    own, others = _letters(names[column]), {i: _letters(n) for i, n in names.items() if i != column}
    before = max((i for i in others if i < column), default=min(others, default=None))
    if re.fullmatch(f"{_SURE}|±" + "|dy|std|sd|sig" * is_uneven, own or names[column]):
        return before
    for words in (_SURE, _AT_UNEVEN_TIMES)[: 1 + is_uneven]:
        matches = (
            re.fullmatch(form, own) for w in words.split("|") for form in (f"{w}(.+)", f"(.+){w}")
        )
        stems = [match[1] for match in matches if match]
        if found := [i for i, other in others.items() if other in stems]:
            return found[0]
        if stems and words is _SURE:
            if found := [
                i for i, other in others.items() if any(len(s) > 2 and s in other for s in stems)
            ]:
                return min(found, key=lambda i: (abs(i - column), i))
            if is_uneven and before == column - 1:
                return before
    return None


def error_columns(
    names: Mapping[int, str], heads: Mapping[int, NDArray[Any]], is_uneven: bool
) -> dict[int, int]:
    """Return the column of errors of each that has one, among some that may be signals."""
    found: dict[int, int] = {}
    for i in names:
        owner = _owner_of(i, names, is_uneven) if names[i] else None
        if owner is not None and i not in found and _is_positive(heads[i]):
            found.setdefault(owner, i)
    return found


def _is_positive(head: NDArray[Any]) -> bool:
    return head.dtype.kind != "c" and len(head) > 0 and bool(np.mean(head > 0) > 0.9)


def look_like_errors(head: NDArray[Any], signal: NDArray[Any]) -> bool:
    """For a column with no name: a signal scatters by about its errors, or more."""
    return _is_positive(head) and len(signal) > 1 and bool(np.median(head) < 2 * signal.std())


def is_named_a_group(name: str) -> bool:
    return bool(_GROUP.fullmatch(name))


def look_like_groups(labels: NDArray[Any]) -> bool:
    """For a column of text with no name."""
    return len(np.unique(labels)) <= min(_MOST_UNNAMED_GROUPS, len(labels) / 4)
