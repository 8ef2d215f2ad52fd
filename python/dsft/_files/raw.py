"""Files with no header."""

import re
from typing import NamedTuple

from dsft._base.errors import note
from dsft._files.evidence.signal import is_iq, pick_channels
from dsft._files.names import is_radio, tuning_from
from dsft._files.opened import Opened, Request, numbers
from dsft._files.uncompressed import Encoding, Framing, Uncompressed
from dsft._signals.reader import Reader

_ALIASES = {
    "complex16u": "cu8",
    "complex16s": "cs8",
    "complex32s": "cs16",
    "complex32u": "cu16",
    "complex": "cf32",
    "complex64": "cf32",
    "complex128": "cf64",
    "cfile": "cf32",
    "fc32": "cf32",
    "fc64": "cf64",
    "sc8": "cs8",
    "sc16": "cs16",
    "c8": "cs8",
    "c16": "cs16",
    "float": "f32",
    "double": "f64",
    "short": "s16",
}
_NAME = re.compile(r"([cr]?)(float|uint|int|[fsiu])(8|16|24|32|64)(?:_?([lb])e)?")
_RTL_SDR_ZERO = 127.5


class RawFormat(NamedTuple):
    encoding: Encoding
    is_complex: bool


def parse_format(name: str, rtl_sdr: bool = True) -> RawFormat | None:
    """Return the format that a name such as ``cs16``, ``cf32_le`` or ``float32`` stands for."""
    match = _NAME.fullmatch(_ALIASES.get(name, name))
    if not match:
        return None
    kind, width = match[2][0].replace("s", "i"), int(match[3]) // 8
    if kind == "f" and width not in (2, 4, 8):
        return None
    zero = _RTL_SDR_ZERO if rtl_sdr and (match[1], kind, width) == ("c", "u", 1) else None
    return RawFormat(
        Encoding.full_scale(kind, width, ">" if match[4] == "b" else "<", zero), match[1] == "c"
    )


def framing_of_raw(request: Request, name: str) -> Framing:
    raw = parse_format(name)
    assert raw is not None
    sign = "this is a radio capture by its name" if is_radio(request.file.stem) else None
    is_pair = raw.is_complex or is_iq(request, sign, "its samples")
    picked, channel = pick_channels(
        request.channel, is_pair and request.iq is not False, 1 + is_pair
    )
    tuning, channels = tuning_from(request, is_pair), numbers(1 + is_pair)

    def opened(samples: Reader) -> Opened:
        return Opened(
            samples,
            f"raw {name}",
            channel,
            *tuning,
            channels=channels,
            rate_source="the file's name",
        )

    return Framing(raw.encoding, 1 + is_pair, picked, opened)


def open_raw(request: Request, name: str) -> Opened:
    framing, size = framing_of_raw(request, name), request.file.stat().st_size
    if left := size % framing.size:
        note(f"the last {left} bytes are not a whole {name} sample, and are left out")
    return framing.opened(Uncompressed(request.file, framing.layout(0, size)))
