"""Instruments' files, written from their makers' descriptions. Levels are whole numbers."""

import struct

import numpy as np

GAIN, OFFSET, STEP = 1 / 1024, 0.25, 1e-6


def lecroy(levels, order="<", width=2, segments=1, valid=None, unit=b"S", prefix=b"#9000000000"):
    data, times = (
        np.asarray(levels, f"{order}i{width}").tobytes(),
        bytes(16 * segments * (segments > 1)),
    )
    head = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0"))
    for place, layout, *values in (
        (32, "2H", width - 1, order == "<"),
        (36, "2I", len(head), 5),
        (48, "I", len(times)),
        (60, "I", len(data)),
        (116, "I", len(levels)),
        (124, "2I", *(valid or (0, len(levels) - 1))),
        (136, "3I", 1, 0, segments),
        (156, "2f", GAIN, -OFFSET),
        (176, "f", STEP),
        (244, "8s", unit),
    ):
        struct.pack_into(order + layout, head, place, *values)
    return prefix + bytes(head) + b"notes" + times + data


def isf(levels, dtype=">i2", short=False, text=False, points="Y"):
    kind = {"i": "RI", "u": "RP", "f": "FP"}[dtype[1]]
    shift = 128 * (kind == "RP")
    fields = {
        "BYT_Nr": dtype[2],
        "ENCdg": "ASCII" if text else "BINARY",
        "BN_Fmt": kind,
        "BYT_Or": "MSB" if dtype[0] == ">" else "LSB",
        "WFId": '"Ch1; YMULT 9"',
        "PT_Fmt": points,
        "XUNit": '"s"',
        "XINcr": f"{STEP:E}",
        "YMUlt": GAIN,
        "YOFf": shift + 4,
        "YZEro": OFFSET + 4 * GAIN,
    }
    lower = "abcdefghijklmnopqrstuvwxyz"
    head = ";".join(
        f"{key.rstrip(lower) if short else key.upper()} {value}" for key, value in fields.items()
    )
    data = (np.asarray(levels) + shift).astype(dtype).tobytes()
    curve = (
        ",".join(map(str, levels)).encode()
        if text
        else b"#%d%d" % (len(str(len(data))), len(data)) + data
    )
    return (f":WFMP:{head};:CURV " if short else f":WFMPRE:{head};:CURVE ").encode() + curve


def keysight(*channels, magic=b"AG10"):
    size = "Q" if magic.endswith(b"03") else "I"
    body = b""
    for number, levels in enumerate(channels, 1):
        data = (np.asarray(levels) * GAIN + OFFSET).astype("<f4").tobytes()
        body += struct.pack("<5If3d2I", 140, 1, 1, len(levels), 1, 0, 0, STEP, 0, 2, 1)
        body += bytes(56) + struct.pack("<16sdI", b"CH%d" % number, 0, 0)
        body += struct.pack(f"<I2H{size}", 8 + struct.calcsize(size), 1, 4, len(data)) + data
    return magic + struct.pack(f"<{size}I", len(body), len(channels)) + body


def edf(levels, rate, records=None, onsets=None, unit=b"uV"):
    """One signal, in records of a second, whose levels are tenths."""
    rows = np.asarray(levels, "<i2").reshape(-1, rate)
    signals = [(b"EEG", b"", unit, -1000, 1000, -10_000, 10_000, b"", rate, b"")]
    if onsets is not None:
        signals.append((b"EDF Annotations", b"", b"", -1, 1, -32768, 32767, b"", 8, b""))

    def fields(*pairs):
        return b"".join(
            (each if isinstance(each, bytes) else b"%d" % each).ljust(size) for each, size in pairs
        )

    head = fields((0, 168), (b"01.01.2000.00.00", 16), (256 * (1 + len(signals)), 8))
    head += fields(
        (b"" if onsets is None else b"EDF+D", 44),
        (records or len(rows), 8),
        (1, 8),
        (len(signals), 4),
    )
    for values, size in zip(
        zip(*signals, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True
    ):
        head += fields(*((value, size) for value in values))
    marks = (
        [b""] * len(rows)
        if onsets is None
        else [(b"+%d\x14\x14" % t).ljust(16, b"\0") for t in onsets]
    )
    return head + b"".join(row.tobytes() + mark for row, mark in zip(rows, marks, strict=True))
