"""Writes files by their specifications, without the product's help."""

import json
import re
import struct

import numpy as np


def chunk(name, body, order="<", size=None):
    return (
        name
        + struct.pack(order + "I", len(body) if size is None else size)
        + body
        + b"\0" * (len(body) % 2)
    )


def pcm(frames, width, order="<"):
    """Integers as WAV stores them: unsigned in 8 bits, and signed in more."""
    byteorder = "little" if order == "<" else "big"
    values = (int(v) + (128 if width == 1 else 0) for v in np.ravel(frames))
    return b"".join(v.to_bytes(width, byteorder, signed=width > 1) for v in values)


def wav(
    data,
    *,
    channels=1,
    width=2,
    rate=8000,
    tag=1,
    magic=b"RIFF",
    extensible=False,
    before=b"",
    after=b"",
    size=None,
):
    order = ">" if magic == b"RIFX" else "<"
    frame = channels * width
    fmt = struct.pack(
        order + "HHIIHH",
        0xFFFE if extensible else tag,
        channels,
        rate,
        rate * frame,
        frame,
        8 * width,
    )
    if extensible:
        fmt += struct.pack(order + "HHIIHH", 22, 8 * width, 0, tag, 0, 0x10) + bytes.fromhex(
            "800000aa00389b71"
        )
    if magic == b"RF64":
        before, size = chunk(b"ds64", struct.pack("<QQQI", 0, len(data), 0, 0)) + before, 0xFFFFFFFF
    body = b"WAVE" + before + chunk(b"fmt ", fmt, order) + chunk(b"data", data, order, size) + after
    return magic + struct.pack(order + "I", len(body)) + body


def sigmf(folder, data, datatype, captures=({"sample_start": 0},), **fields):
    def core(entries):
        return {f"core:{key}": value for key, value in entries.items()}

    meta = {
        "global": core({"datatype": datatype, "version": "1.2.0", **fields}),
        "captures": [core(c) for c in captures],
    }
    (folder / "a.sigmf-meta").write_text(json.dumps(meta))
    (folder / fields.get("dataset", "a.sigmf-data")).write_bytes(data)
    return folder / "a.sigmf-meta"


def save(folder, name, content):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def spelt(moment, form):
    """As strftime, which on Windows knows no %-d and no letters beyond its code page."""

    def field(match):
        text = moment.strftime(f"%{match[2]}")
        return str(int(text)) if match[1] else text

    return re.sub(r"%(-?)(.)", field, form)
