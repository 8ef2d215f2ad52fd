"""SigMF: either file of a pair, or an archive, which is read where it lies."""

import contextlib
import itertools
import json
import re
import tarfile
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from dsft._base.errors import note
from dsft._files.breaks import counter_of
from dsft._files.captures import Capture, captures_of, count_in, number_in, signals_among
from dsft._files.evidence.signal import pick_channels
from dsft._files.names import SIGMF_META
from dsft._files.opened import (
    File,
    Opened,
    Request,
    SeveralChannelsError,
    listing,
    numbers,
    require_no_page,
    those_there,
)
from dsft._files.raw import parse_format
from dsft._files.uncompressed import Layout, Uncompressed

META, DATA, ARCHIVE = SIGMF_META, ".sigmf-data", ".sigmf"
MAX_METADATA_BYTES = 2**26
_NAMED = 6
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
    if (name := meta["global"].get("core:dataset")) is None:
        return meta_name.removesuffix(META) + DATA
    if not isinstance(name, str) or re.search(r"[/\\\0]|^\w:|^\.{0,2}$", name):
        raise ValueError(f"core:dataset must name a file beside the metadata, not {name!r}")
    return name


def metadata_of(data: File) -> "File | None":
    """Return the file beside this one whose ``core:dataset`` names it."""
    paths = those_there([data.with_suffix(META), data.with_name(data.name + META)])
    if isinstance(data, Path):
        paths += itertools.islice(data.parent.glob(f"*{META}"), _MOST_NEIGHBOURS)
    for path in paths:
        with contextlib.suppress(OSError, ValueError):
            _check_size(path.stat().st_size)
            text = path.read_bytes()
            if b"core:dataset" in text and _data_name(_parse(text), path.name) == data.name:
                return path
    return None


def has_metadata(data: File, by_stem: bool) -> bool:
    """Return whether a file beside this one names it or, if that is to count, shares its stem."""
    if metadata_of(data):
        return True
    for path in those_there([data.with_suffix(META)] * by_stem):
        # A server may answer every name with something.
        return isinstance(path, Path) or (
            path.facts.head.lstrip(b"\xef\xbb\xbf \t\r\n")[:1] == b"{"
            and b'"global"' in path.read_bytes()
        )
    return False


def _open_pair(path: File) -> tuple[dict[str, Any], _Dataset]:
    meta_path = path.with_suffix(META)
    if path.suffix != META:
        meta_path = metadata_of(path) or meta_path
    if not meta_path.exists():
        raise FileNotFoundError(
            f"{meta_path} is missing; "
            "to read the data without it, give format (--format), such as cf32"
        )
    require_no_page(meta_path)
    _check_size(meta_path.stat().st_size)
    meta = _parse(meta_path.read_bytes())
    data_path = meta_path.with_name(_data_name(meta, meta_path.name))
    if not data_path.exists():
        raise FileNotFoundError(
            f"{data_path}, the samples that {meta_path.name} describes, is missing"
        )
    require_no_page(data_path)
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


def _pick(
    channel: int | str | None, iq: bool, channels: int, signals: list[list[Capture]]
) -> tuple[list[Capture], list[int], str]:
    """Return a signal's captures, its channels and their name. Each signal has all the channels."""
    if channel is None and len(signals) > 1:
        lengths = [sum(capture.length for capture in captures) for captures in signals]
        channel = channels * lengths.index(max(lengths))
        said = [
            f"{i * channels}: {length} samples from {first.place:.0f}"
            + (f" at {first.centre / 1e6:.10g} MHz" if first.centre else "")
            for i, (length, (first, *_)) in enumerate(zip(lengths, signals[:_NAMED], strict=False))
        ]
        note(
            f"its captures differ in their centres, or lie far apart, so they are {len(signals)} "
            f"signals ({'; '.join(said)}); using channel {channel}, the longest. Choose another "
            "with channel (--channel)"
        )
    picked, name = pick_channels(channel, iq, channels * len(signals))
    if picked[0] // channels != picked[-1] // channels:
        raise ValueError(f"iq needs a channel after {picked[0]} in the same capture")
    return signals[picked[0] // channels], [each % channels for each in picked], name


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
    rate = number_in(meta["global"], "core:sample_rate")
    rate = rate if rate and rate > 0 else None
    channels, parts = count_in(meta["global"], "core:num_channels", 1), 1 + raw.is_complex
    frame = channels * parts * raw.encoding.width
    every, source = captures_of(meta, dataset.size, frame, request.sample_rate or rate)
    if not (signals := signals_among(every, frame)):
        raise ValueError("it holds no samples")
    captures, picked, name = _pick(channel, bool(request.iq) and parts == 1, channels, signals)
    picked = [2 * picked[0], 2 * picked[0] + 1] if raw.is_complex else picked
    layouts = (
        Layout.interleaved(
            dataset.offset + at, length * frame, raw.encoding, channels * parts, picked
        )
        for at, length, *_ in captures
    )
    samples = Uncompressed(dataset.path, *layouts)
    end = dataset.size - count_in(meta["global"], "core:trailing_bytes")
    if left := (end - every[-1].offset) % frame:
        note(f"the last {left} bytes are not a whole sample, and are left out")

    starts = np.cumsum([0.0, *(capture.length for capture in captures[:-1])])
    lost = np.array([capture.place for capture in captures]) - starts
    source = source if len(signals) == 1 else "the list of captures"
    return Opened(
        samples,
        f"SigMF {datatype}",
        name,
        rate,
        captures[0].centre,
        samples.length * frame,
        numbers(channels * len(signals)),
        "core:sample_rate",
        counter=counter_of(starts, lost, samples.length, source),
        is_counter_defined=True,
        data_file=dataset.path,
    )
