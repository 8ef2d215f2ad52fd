"""From the command's arguments to recordings: files, channels, excerpts and frequencies."""

import argparse
import contextlib
import functools
import glob
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import dsft
from dsft._base.errors import note
from dsft._base.progress import slider
from dsft._files import urls
from dsft._files.channels import all_channels
from dsft._files.load import Wanted, file_at, is_a_pipe, load_file
from dsft._files.opened import File

if TYPE_CHECKING:
    from dsft._files.piped import Piped
    from dsft._files.remote.link import Traffic

NO_RATE = "the file gives no sample rate, so frequencies are in cycles a sample; give --sample-rate"

_OPTIONS = ("format", "sample_rate", "iq", "missing", "time_unit", "encoding", "errors", "groups")


def expanded(files: Sequence[str]) -> list[str]:
    """The shells of Windows leave wildcards to the program."""
    names = []
    for file in files:
        is_pattern = bool({"*", "?"} & set(file)) and not urls.url_in(file)
        matches = glob.glob(file.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        names += [file] if file in matches or not matches else sorted(matches)
    return names


class Subject:
    """A file that the command names. All its channels share one connection."""

    def __init__(self, given: str) -> None:
        self._given, url = given, urls.url_in(given)
        self.shown = urls.shown(url) if url else given
        self.name = urls.name_in(url) if url else Path(given).name

    @functools.cached_property
    def file(self) -> File:
        return file_at(self._given, None)

    @property
    def traffic(self) -> "Traffic | None":
        return None if isinstance(self.file, Path) else self.file.site.traffic


def wanted_of(arguments: argparse.Namespace, subject: Subject, channel: str | None) -> Wanted:
    options = {name: getattr(arguments, name) for name in _OPTIONS}
    return Wanted.of(subject.file, channel=channel, **options)


def _load(arguments: argparse.Namespace, subject: Subject, channel: str | None) -> dsft.Recording:
    with slider("opening"):
        return load_file(wanted_of(arguments, subject, channel))


def piped_from_start(arguments: argparse.Namespace, wanted: Wanted) -> "Piped":
    from dsft._files.piped import Piped

    piped = Piped(None, wanted)
    if arguments.start or arguments.duration is not None:
        piped.bytes.skip(round(arguments.start * _rate_of(piped)) * piped.frame)
    return piped


def recording_of(
    arguments: argparse.Namespace, subject: Subject, channel: str | None
) -> dsft.Recording:
    if arguments.duration is not None and is_a_pipe(subject.file):
        from dsft._files.piped import can_be_piped

        if can_be_piped(wanted := wanted_of(arguments, subject, channel)):
            with (
                slider("reading"),
                contextlib.closing(piped_from_start(arguments, wanted)) as piped,
            ):
                return _excerpt(
                    piped.first(arguments.duration * _rate_of(piped)), 0, arguments.duration
                )
    return _excerpt(_load(arguments, subject, channel), arguments.start, arguments.duration)


def _rate_of(signal: "dsft.Recording | Piped") -> float:
    if signal.sample_rate is None:
        raise ValueError(
            "--start and --duration are in seconds, and the file gives no rate; give --sample-rate"
        )
    return signal.sample_rate


def has_several_channels(arguments: argparse.Namespace) -> bool:
    return len(set(arguments.channels)) > 1 or "all" in arguments.channels


def channels_of(arguments: argparse.Namespace, subject: Subject) -> Sequence[str | None]:
    """Return what to ask the file for."""
    if not has_several_channels(arguments):
        return arguments.channels[:1] or [None]
    if is_a_pipe(subject.file):
        raise ValueError("several channels read a file several times, so they take no pipe")
    if "all" not in arguments.channels:
        return list(dict.fromkeys(arguments.channels))
    names = all_channels(functools.partial(_load, arguments, subject))
    return ["all"] if "all" in names else names


def _excerpt(recording: dsft.Recording, start: float, duration: float | None) -> dsft.Recording:
    if not start and duration is None:
        return recording
    rate = _rate_of(recording)
    length = len(recording) / rate
    first = round(min(start, length) * rate)
    excerpt = recording[
        first : None if duration is None else first + round(min(duration, length) * rate)
    ]
    if not len(excerpt):
        raise ValueError(
            f"--start and --duration leave no samples of this recording's {length:.6g} s"
        )
    if duration is not None and start + duration > length + 1 / rate:
        note(f"the recording ends at {length:.6g} s, so only {len(excerpt) / rate:.6g} s are used")
    return excerpt


def _may_be_absolute(recording: dsft.Recording, low: float, high: float) -> bool:
    """Whether these cannot be offsets from the centre, and fit as they are."""
    centre, half = recording.center_frequency or 0, (recording.sample_rate or 0) / 2
    given = [edge for edge in (low, high) if math.isfinite(edge)]
    fits = low <= centre + half and high >= centre - half
    return bool(centre and half and given) and min(given) > half and fits


def band_from_centre(
    recording: dsft.Recording, band: Sequence[float] | None
) -> tuple[float, float] | None:
    if band is None:
        return None
    origin = recording.center_frequency or 0 if _may_be_absolute(recording, *band) else 0
    return band[0] - origin, band[1] - origin


def from_centre(recording: dsft.Recording, places: Sequence[float] | None) -> list[float] | None:
    centre = recording.center_frequency or 0
    if places is None:
        return None
    return [each - centre * _may_be_absolute(recording, each, each) for each in places]
