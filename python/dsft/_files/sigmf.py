"""SigMF: either file of a pair, or an archive, which is read where it lies."""

import contextlib
import itertools
import json
import math
import re
import tarfile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.evidence.signal import pick_channels
from dsft._files.formats import SIGMF_META
from dsft._files.opened import File, Opened, Request, SeveralChannelsError, listing, numbers
from dsft._files.raw import parse_format
from dsft._files.uncompressed import Layout, Uncompressed

META, DATA, ARCHIVE = SIGMF_META, ".sigmf-data", ".sigmf"
MAX_METADATA_BYTES = 2**26
_MOST_PLACED = 2**26
_MOST_MEMBERS = 10_000
_MOST_NEIGHBOURS = 500


class _Dataset(NamedTuple):
    path: File
    offset: int
    size: int


def _check_size(size: int) -> None:
    if size > MAX_METADATA_BYTES:
        raise ValueError(f"its metadata has {size} bytes, and the limit is {MAX_METADATA_BYTES}")


def _parse(text: bytes) -> dict[str, Any]:
    try:
        meta = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"its metadata is not JSON: {error}") from None
    if not isinstance(meta, dict) or not isinstance(meta.get("global"), dict):
        raise ValueError("its metadata has no 'global' object")
    return meta


def _data_name(meta: dict[str, Any], meta_name: str) -> str:
    name = meta["global"].get("core:dataset", meta_name.removesuffix(META) + DATA)
    if not isinstance(name, str) or re.search(r"[/\\\0]|^\w:|^\.{0,2}$", name):
        raise ValueError(f"core:dataset must name a file beside the metadata, not {name!r}")
    return name


def metadata_of(data: File) -> "File | None":
    """Return the file beside this one whose ``core:dataset`` names it."""
    paths: list[File] = [data.with_suffix(META), data.with_name(data.name + META)]
    absent: list[type[Exception]] = [FileNotFoundError, PermissionError, ValueError]
    if isinstance(data, Path):
        paths += itertools.islice(data.parent.glob(f"*{META}"), _MOST_NEIGHBOURS)
        absent.append(OSError)
    else:
        data.ask_for(path.name for path in paths)
    for path in paths:
        with contextlib.suppress(*absent):
            _check_size(path.stat().st_size)
            text = path.read_bytes()
            if b"core:dataset" in text and _data_name(_parse(text), path.name) == data.name:
                return path
    return None


def _open_pair(path: File) -> tuple[dict[str, Any], _Dataset]:
    meta_path = path.with_suffix(META)
    if path.suffix != META:
        meta_path = metadata_of(path) or meta_path
    if not meta_path.is_file():
        raise FileNotFoundError(
            f"{meta_path} is missing; "
            "to read the data without it, give format (--format), such as cf32"
        )
    _check_size(meta_path.stat().st_size)
    meta = _parse(meta_path.read_bytes())
    data_path = meta_path.with_name(_data_name(meta, meta_path.name))
    if not data_path.is_file():
        raise FileNotFoundError(
            f"{data_path}, the samples that {meta_path.name} describes, is missing"
        )
    return meta, _Dataset(data_path, 0, data_path.stat().st_size)


def _is_archive(path: File) -> bool:
    if path.suffix in (META, DATA) or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(262).endswith(b"ustar")


def _open_archive(path: File, wanted: str) -> tuple[dict[str, Any], _Dataset]:
    try:
        with path.open("rb") as stream, tarfile.open(fileobj=stream, mode="r:") as archive:
            members = {
                m.name: m for _, m in zip(range(_MOST_MEMBERS), archive, strict=False) if m.isfile()
            }
            metas = {
                PurePosixPath(name).stem: name
                for name in members
                if name.endswith(META) and "/._" not in f"/{name}"
            }
            if not (wanted in metas if wanted else len(metas) == 1):
                raise SeveralChannelsError(
                    f"it holds {len(metas)} recordings; "
                    f"name one with channel (--channel): {listing(list(metas))}",
                    list(metas),
                )
            name = metas[wanted] if wanted else next(iter(metas.values()))
            _check_size(members[name].size)
            file = archive.extractfile(members[name])
            assert file is not None
            meta = _parse(file.read())
    except (tarfile.TarError, OverflowError, MemoryError) as error:
        raise ValueError(f"it is not a whole tar archive ({error})") from None
    meta_path = PurePosixPath(name)
    data = members.get(name.removesuffix(meta_path.name) + _data_name(meta, meta_path.name))
    if data is None or data.issparse() or data.offset_data + data.size > path.stat().st_size:
        raise ValueError(f"the samples that {name!r} describes are missing, sparse or cut short")
    return meta, _Dataset(path, data.offset_data, data.size)


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    value = fields.get(key, default)
    if type(value) not in (int, float) or not default <= value < 2**63 or value % 1:
        raise ValueError(f"{key} must be a whole number from {default} on, not {value!r}")
    return int(value)


def _number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if value is not None and (
        type(value) not in (int, float) or not abs(value) < 1e300 or math.isnan(value)
    ):
        raise ValueError(f"{key} must be a number, not {value!r}")
    return None if value is None else float(value)


def _stretches(
    meta: dict[str, Any], captures: list[dict[str, Any]], size: int, frame: int
) -> list[tuple[int, int]]:
    """Return the offset and the size of the samples between the captures' headers."""
    end = size - _count(meta["global"], "core:trailing_bytes")
    first_index = _count(meta["global"], "core:offset")
    starts = [_count(capture, "core:sample_start") for capture in captures]
    first_index = first_index if min(starts, default=0) >= first_index else 0
    stretches = []
    position = samples = 0
    for start, capture in zip(starts, captures, strict=True):
        if header := _count(capture, "core:header_bytes"):
            stretch = (start - first_index - samples) * frame
            stretches.append((position, stretch))
            position, samples = position + stretch + header, start - first_index
    stretches.append((position, end - position))
    if any(stretch < 0 for _, stretch in stretches):
        raise ValueError(
            f"its captures, header_bytes and trailing_bytes do not fit its {size} bytes of data"
        )
    return stretches


def _unbroken_runs(
    meta: dict[str, Any], captures: list[dict[str, Any]], length: int
) -> list[tuple[int, int]]:
    """Return the first sample of each run between losses, and how many were lost before it."""
    indexed = [capture for capture in captures if "core:global_index" in capture]
    starts = [_count(capture, "core:sample_start") for capture in indexed]
    first = _count(meta["global"], "core:offset")
    first = first if min(starts, default=0) >= first else 0
    ahead = [
        _count(c, "core:global_index") - start for c, start in zip(indexed, starts, strict=True)
    ]
    runs = [(0, 0)]
    for start, lead in zip(starts, ahead, strict=True):
        if lead - ahead[0] != runs[-1][1] and runs[-1][0] < start - first < length:
            if lead - ahead[0] < runs[-1][1]:
                raise ValueError(
                    f"core:global_index goes back at sample {start}; split the recording there"
                )
            runs.append((start - first, lead - ahead[0]))
    return runs


def _counter_of(runs: list[tuple[int, int]], length: int) -> NDArray[np.float64] | None:
    if len(runs) == 1:
        return None
    said = (
        f"core:global_index tells of {runs[-1][1]} lost samples, the first at sample {runs[1][0]}"
    )
    if length > _MOST_PLACED:
        raise ValueError(
            f"{said}, and it is too long to place the rest; "
            "read its data file with format (--format), and slice that"
        )
    note(said)
    starts, lost = np.transpose(runs)
    return np.asarray(
        np.arange(length) + np.repeat(lost, np.diff(starts, append=length)), np.float64
    )


def open_sigmf(request: Request) -> Opened:
    channel = request.channel
    if request.file.suffix.lower() == ARCHIVE or _is_archive(request.file):
        wanted = ""
        if isinstance(channel, str) and not channel.isdecimal():
            wanted, _, number = channel.partition(":")
            channel = number or None
        meta, dataset = _open_archive(request.file, wanted)
    else:
        meta, dataset = _open_pair(request.file)

    datatype = meta["global"].get("core:datatype")
    raw = parse_format(datatype, rtl_sdr=False) if isinstance(datatype, str) else None
    if raw is None or datatype[0] not in "rc":
        raise ValueError(
            f"core:datatype must be one such as 'cf32_le' or 'ri16_le', not {datatype!r}"
        )
    captures = meta.get("captures", [])
    if not isinstance(captures, list) or not all(isinstance(c, dict) for c in captures):
        raise ValueError("its 'captures' is not a list of objects")

    channels = _count(meta["global"], "core:num_channels", 1)
    picked, name = pick_channels(channel, bool(request.iq) and not raw.is_complex, channels)
    listed = numbers(channels)
    if raw.is_complex:
        channels, picked = 2 * channels, [2 * picked[0], 2 * picked[0] + 1]
    frame = channels * raw.encoding.width
    stretches = _stretches(meta, captures, dataset.size, frame)
    layouts = (
        Layout.interleaved(dataset.offset + at, size, raw.encoding, channels, picked)
        for at, size in stretches
    )
    samples = Uncompressed(dataset.path, *layouts)
    if stretches[-1][1] % frame:
        note(f"the last {stretches[-1][1] % frame} bytes are not a whole sample, and are left out")

    centres = {_number(capture, "core:frequency") for capture in captures} - {None}
    if len(centres) > 1:
        note(
            "the captures have different centre frequencies, so none is given; "
            "slice out one of them"
        )
    rate = _number(meta["global"], "core:sample_rate")
    centre = centres.pop() if len(centres) == 1 else None
    return Opened(
        samples,
        f"SigMF {datatype}",
        name,
        rate if rate and rate > 0 else None,
        centre,
        dataset.size,
        listed,
        "core:sample_rate",
        counter=_counter_of(_unbroken_runs(meta, captures, samples.length), samples.length),
        is_counter_defined=True,
    )
