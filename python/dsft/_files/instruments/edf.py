"""EDF, EDF+ and BDF. Libraries refuse common files, or do not tell where EDF+D has gaps."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base.errors import note
from dsft._files.encodings import encoding_of
from dsft._files.evidence.signal import pick_named
from dsft._files.opened import Opened, Request, check_fits, loaded, one_rate
from dsft._files.uncompressed import Encoding

_HEADER = 256
_BYTES_AT_ONCE = 2**24

# Each is given for every signal in turn, in so many bytes.
_FIELDS = {
    "label": 16,
    "sensor": 80,
    "unit": 8,
    "low": 8,
    "high": 8,
    "least": 8,
    "most": 8,
    "filter": 80,
    "count": 8,
}


def _number(field: bytes, name: str) -> float:
    try:
        number = float(field.replace(b",", b".").strip(b"\0 "))
    except ValueError:
        number = np.nan
    if not abs(number) < 1e100:
        raise ValueError(f"its header gives {field.strip()!r} for {name}, which is no number")
    return number


class _File:
    def __init__(self, request: Request) -> None:
        self._path = request.path
        with self._path.open("rb") as file:
            head = file.read(_HEADER)
            count = int(_number(head[252:], "the number of signals"))
            table = file.read(_HEADER * max(0, count))
        if count < 1 or len(table) < _HEADER * count:
            raise ValueError("its header is cut short")
        self.encoding = request.encoding or encoding_of(table.replace(b"\0", b" "))
        self.fields: dict[str, list[bytes]] = {}
        for name, size in _FIELDS.items():
            self.fields[name] = [table[i * size : (i + 1) * size] for i in range(count)]
            table = table[count * size :]
        self.width = 3 if head[0] == 0xFF else 2
        self.has_gaps = head[192:197] in (b"EDF+D", b"BDF+D")
        self.seconds = _number(head[244:252], "the length of a record")
        self.counts = [
            int(_number(each, "the samples in a record")) for each in self.fields["count"]
        ]
        if min(self.counts) < 0 or not 0 < sum(self.counts) < 2**40:
            raise ValueError("its records hold no samples")
        self._starts = np.cumsum([0, *self.counts]) * self.width
        self._origin = _HEADER * (count + 1)
        stated = int(_number(head[236:244], "the number of records"))  # -1 while it is written
        whole, left = divmod(self._path.stat().st_size - self._origin, int(self._starts[-1]))
        self.records = min(whole, stated) if stated > 0 else whole
        if stated > whole:
            note(f"the header gives {stated} records; reading the {whole} that are there")
        elif left := left + (whole - self.records) * int(self._starts[-1]):
            note(f"the last {left} bytes are not among its records, and are left out")
        if not self.records:
            raise ValueError("it holds no samples")

    def bytes_of(self, signal: int) -> Iterator[NDArray[np.uint8]]:
        """Yield a signal's part of some records."""
        size = int(self._starts[-1])
        with self._path.open("rb") as file:
            file.seek(self._origin)
            for first in range(0, self.records, batch := max(1, _BYTES_AT_ONCE // size)):
                records = np.frombuffer(
                    file.read(size * min(batch, self.records - first)), np.uint8
                )
                yield records.reshape(-1, size)[
                    :, self._starts[signal] : self._starts[signal + 1]
                ].copy()

    def samples_of(self, signal: int) -> NDArray[Any]:
        check_fits(24 * self.records * self.counts[signal])
        low, high, least, most = (
            _number(self.fields[name][signal], "a range")
            for name in ("low", "high", "least", "most")
        )
        if least == most:
            raise ValueError("its header gives a signal no digital range")
        stored = np.concatenate(list(self.bytes_of(signal))).ravel()
        encoding = Encoding.full_scale("i", self.width)
        levels = encoding.decode(
            stored.view("V3" if self.width == 3 else encoding.dtype)
        ) * 2.0 ** (8 * self.width - 1)
        return np.asarray(low + (levels - least) * ((high - low) / (most - least)))

    def onsets(self, signal: int) -> NDArray[np.float64]:
        """In EDF+, each record's first annotation gives its time."""
        found = [
            re.match(rb"[+-]\d+\.?\d*", row.tobytes())
            for rows in self.bytes_of(signal)
            for row in rows
        ]
        if not all(found):
            raise ValueError("it is EDF+D, and one of its records does not give its time")
        return np.array([float(each[0]) for each in found if each])


def open_edf(request: Request) -> Opened:
    file = _File(request)
    labels = [label.decode(file.encoding, "replace").strip("\0 ") for label in file.fields["label"]]
    annotations = [i for i, label in enumerate(labels) if label[1:] == "DF Annotations"]
    signals = [i for i in range(len(labels)) if i not in annotations]
    names = [labels[i] for i in signals]
    picked, label = pick_named(request, names)
    rate = one_rate([file.counts[signals[i]] / (file.seconds or np.inf) for i in picked])
    samples, counter = loaded(picked, lambda i: file.samples_of(signals[i])), None
    if file.has_gaps and annotations and rate:
        firsts = np.round(file.onsets(annotations[0]) * rate)
        counter = (firsts[:, None] + np.arange(file.counts[signals[picked[0]]])).ravel()
    unit = file.fields["unit"][signals[picked[0]]].decode(file.encoding, "replace").strip("\0 ")
    return Opened(
        samples,
        "EDF",
        label,
        rate,
        channels=names,
        counter=counter,
        is_counter_defined=True,
        unit=unit,
    )
