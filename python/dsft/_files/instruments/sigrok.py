"""sigrok's session files: a zip archive of logic words and of analog channels."""

import configparser
import re
import zipfile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.quantities import rate_from
from dsft._files.evidence.signal import Role, pick_named
from dsft._files.opened import Opened, Request, check_fits, loaded, reading_with

_MOST_METADATA_BYTES = 2**20


def _pieces(archive: zipfile.ZipFile, stem: str, unit: int) -> NDArray[np.uint8]:
    """Return the member of that name, or its numbered pieces end to end, a row for each sample."""
    numbered = {
        int(match[1] or 0): member
        for member in archive.infolist()
        if (match := re.fullmatch(rf"{re.escape(stem)}(?:-(\d{{1,9}}))?", member.filename))
    }
    if not numbered or sorted(numbered) not in ([0], list(range(1, len(numbered) + 1))):
        raise ValueError(f"a piece of {stem!r} is missing")
    check_fits(3 * sum(member.file_size for member in numbered.values()))
    with reading_with("zipfile"):
        content = b"".join(archive.read(numbered[number]) for number in sorted(numbered))
    if not content:
        raise ValueError("it holds no samples")
    if len(content) % unit:
        raise ValueError(f"{stem!r} ends in the middle of a sample")
    return np.frombuffer(content, np.uint8).reshape(-1, unit)


def _open(request: Request, archive: zipfile.ZipFile) -> Opened:
    with reading_with("configparser"):
        metadata = configparser.ConfigParser(interpolation=None, strict=False)
        with archive.open("metadata") as file:
            metadata.read_string(file.read(_MOST_METADATA_BYTES).decode(errors="replace"))
        device = dict(metadata["device 1"])
        unit = max(1, int(device.get("unitsize", 1)))
    keys = [
        match for key in device if (match := re.fullmatch(r"(probe|analog)([1-9]\d{0,3})", key))
    ]
    keys = [key for key in keys if key[1] == "analog" or int(key[2]) <= 8 * unit]
    words = np.empty((0, 1), np.uint8)
    if any(key[1] == "probe" for key in keys):
        words = _pieces(archive, device.get("capturefile", "logic-1"), unit)
    changes = np.bitwise_or.reduce(words) ^ np.bitwise_and.reduce(words)

    def bit_of(words: NDArray[np.uint8], key: re.Match[str]) -> NDArray[Any]:
        byte, bit = divmod(int(key[2]) - 1, 8)
        return words[..., byte] >> bit & 1

    def read(channel: int) -> NDArray[Any]:
        key = keys[channel]
        if key[1] == "probe":
            return bit_of(words, key)
        return _pieces(archive, f"analog-1-{key[2]}", 4).view("<f4")[:, 0]

    names = [device[key[0]] for key in keys]
    busy = [i for i, key in enumerate(keys) if key[1] == "analog" or bit_of(changes, key)]
    picked, label = pick_named(
        request, names, [Role.SIGNAL if i in busy else Role.IDLE for i in range(len(names))]
    )
    samples = loaded(picked, read)
    samples.is_full_scale = all(keys[channel][1] == "probe" for channel in picked)
    return Opened(
        samples,
        "sigrok",
        label,
        rate_from(device.get("samplerate", ""), True),
        stored_bytes=samples.length,
        channels=names,
    )


def open_sigrok(request: Request) -> Opened:
    with reading_with("zipfile"):
        archive = zipfile.ZipFile(request.path)
    with archive:
        return _open(request, archive)
