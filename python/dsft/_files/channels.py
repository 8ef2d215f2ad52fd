"""All the signals of a file."""

import warnings
from collections.abc import Callable

from dsft._files.opened import SeveralChannelsError
from dsft._files.recording import Recording

Opener = Callable[[str | None], Recording]


def all_channels(open_channel: Opener) -> list[str | None]:
    """Return what to ask the file for."""
    with warnings.catch_warnings(action="ignore"):  # each channel will have its own
        return _signals_in(open_channel, None)


def _signals_in(open_channel: Opener, within: str | None) -> list[str | None]:
    try:
        opened = open_channel(within)._opened
    except SeveralChannelsError as error:
        if within:
            raise
        names = [name for name in error.channels if name not in error.aside] or error.channels
        return [each for name in names for each in _columns_of(open_channel, name)]
    listed = [name for name in opened.channels if name not in opened.aside] or opened.channels
    if within:
        listed = [name for name in listed if name.startswith(f"{within}:")]
    if " as I and Q" in opened.channel:
        listed = listed[:-1:2]
    if len(listed) < 2:
        return [within]
    # A name that comes twice is asked for by its number.
    return [
        name if listed.count(name) == 1 else str(opened.channels.index(name, i))
        for i, name in enumerate(listed)
    ]


def _columns_of(open_channel: Opener, variable: str) -> list[str | None]:
    try:
        return _signals_in(open_channel, variable)
    except ValueError:  # it will be told when its turn comes
        return [variable]
