"""Which of a file's channels is the signal, and whether it is I and Q."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

from dsft._base.errors import note
from dsft._files.opened import Request, listing


class Role(enum.Enum):
    """What a channel seems to be, the likeliest signal first."""

    USUAL = "the format's usual signal"
    SIGNAL = "a signal"
    METER = "a meter that only rises"
    ERROR = "another column's errors"
    IDLE = "idle or a status"
    SHORT = "too short beside the others"
    CLOCK = "times, counts or an axis"
    LABEL = "a label or a flag"


_RANKS = {role: rank for rank, role in enumerate(Role)}


class Candidate(NamedTuple):
    name: str
    role: Role = Role.SIGNAL


def by_merit(request: Request, candidates: Sequence[Candidate]) -> list[int]:
    """Return their numbers, the likeliest signal first. Equals keep their order."""
    for role in Role:
        if len(candidates) > 1 and (
            names := [each.name for each in candidates if each.role == role]
        ):
            request.evidence.append(f"{listing(names)}: {role.value}")
    return sorted(range(len(candidates)), key=lambda i: _RANKS[candidates[i].role])


def likeliest(request: Request, candidates: Sequence[Candidate]) -> list[int]:
    """Return the numbers of those that no other beats."""
    order = by_merit(request, candidates)
    return [i for i in order if candidates[i].role == candidates[order[0]].role]


def is_iq(request: Request, sign: str | None, what: str) -> bool:
    """The user decides, or else a ``sign`` in the file, that ``what`` are I and Q."""
    if request.iq is not None or sign is None:
        return bool(request.iq)
    request.evidence.append(f"I and Q, since {sign}")
    note(f"{sign}, so {what} are taken as I and Q; else give iq=False (--no-iq)")
    return True


def pick_channels(
    channel: int | str | None, iq: bool, count: int, default: int = 0
) -> tuple[list[int], str]:
    """Return one channel of ``count``, or two as I and Q, and how to call that."""
    if isinstance(channel, str):
        if not channel.isdecimal():
            raise ValueError(
                f"this file's channels have no names; give channel a number below {count}"
            )
        channel = int(channel)
    first = default if channel is None else channel
    if iq and first + 1 >= count:
        raise ValueError(f"iq needs channels {first} and {first + 1}, and this file has {count}")
    if first >= count:
        raise ValueError(f"there is no channel {first}; this file has {count}, numbered from 0")
    if iq:
        return [first, first + 1], f"channels {first} and {first + 1} as I and Q"
    if channel is None and count > 1:
        other = ", or two as I and Q with iq (--iq)" if count == 2 else ""
        note(f"using channel {first} of {count}; choose another with channel (--channel){other}")
    return [first], f"channel {first}"


def pick_named(
    request: Request, names: Sequence[str], roles: Sequence[Role] | None = None
) -> tuple[list[int], str]:
    """Return one of these channels, or it and the next as I and Q, and how to call that."""
    channel = request.channel
    choices = likeliest(request, list(map(Candidate, names, roles or [Role.SIGNAL] * len(names))))
    if not names:
        raise ValueError("it holds no channel of samples")
    if channel is None:
        first = choices[0]
    elif found := [i for i, name in enumerate(names) if channel == name] or [
        i
        for i, name in enumerate(names)
        if str(channel).casefold() in (name.casefold(), name.casefold().rpartition("/")[2])
    ]:
        if len(found) > 1:
            raise ValueError(
                f"channels {found[0]} and {found[1]} are both {channel!r}; give channel "
                "(--channel) as a number"
            )
        first = found[0]
    elif str(channel).isdecimal() and int(channel) < len(names):
        first = int(channel)
    else:
        raise ValueError(
            f"it has no channel {channel!r}; choose from {listing(names)}, or count from 0"
        )
    if request.iq:
        if first + 1 == len(names):
            raise ValueError(f"iq needs a channel after {names[first]!r}, and there is none")
        return [first, first + 1], f"{names[first]!r} and {names[first + 1]!r} as I and Q"
    if channel is None and len(choices) > 1:
        note(f"using {names[first]!r}; choose from {listing(names)} with channel (--channel)")
    return [first], repr(names[first])
