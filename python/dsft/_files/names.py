"""What recording programs put in a file's name."""

import re
from typing import NamedTuple

from dsft._base.errors import note
from dsft._base.quantities import hertz_per
from dsft._files.opened import Claim, Request, Weight

SIGMF_META = ".sigmf-meta"

_NUMBER = r"\d{1,12}(?:[.p]\d{1,12})?"
# Programs that write I and Q, whatever the suffix says.
_RADIOS = (
    r"^gqrx_\d{8}_\d{6}_(?P<centre>\d{1,12})_(?P<rate>\d{1,12})_fc",
    r"-(?P<centre>\d{1,12}(?:_\d{1,9})?[kKMG]?Hz)-(?P<rate>\d{1,12}(?:_\d{1,9})?[kKMG]?Sps)",  # URH
    r"\d\d-\d\d-\d\d(?:-\d+)?_(?P<rate>\d{1,12}SPS)_(?P<centre>\d{1,12}Hz)",  # SatDump
    r"^baseband_(?P<centre>\d{1,12}Hz)_",  # SDR++
    r"^\d{8}T\d{6}Z_(?P<centre>\d{1,12})_.*(?<=_)iq$",  # KiwiSDR
    rf"^HDSDR_.*_(?P<centre>{_NUMBER}kHz)_RF",
)
_TAG = re.compile(rf"(?<![^_\- ])((?i:fs)[=_]?)?({_NUMBER})([a-zA-Z]+)(?![^_\- .])")


class Tuning(NamedTuple):
    sample_rate: float | None = None
    center_frequency: float | None = None


def _hertz(text: str | None) -> float | None:
    if not (match := re.fullmatch(r"(\d+(?:[._p]\d+)?)(.*)", text or "")):
        return None
    size = hertz_per(match[2]) if match[2] else 1.0
    return float(f"{float(re.sub('[_p]', '.', match[1])) * (size or 0):.15g}") or None


def _radio(stem: str) -> re.Match[str] | None:
    return next(filter(None, (re.search(pattern, stem) for pattern in _RADIOS)), None)


def is_radio(stem: str) -> bool:
    return bool(_radio(stem) or re.search(r"(?i)_iq\b|_iq_", stem))


def _tuning(stem: str, is_iq: bool) -> Tuning:
    if radio := _radio(stem):
        return Tuning(_hertz(radio.groupdict().get("rate")), _hertz(radio["centre"]))
    rate = centre = None
    for key, number, unit in _TAG.findall(stem):
        if is_iq and unit in ("k", "M"):  # as rtl_433 writes a rate and a centre
            unit = "ksps" if unit == "k" else "MHz"
        if not hertz_per(unit):
            continue
        if key or unit.lower().endswith("sps"):
            rate = _hertz(number + unit)
        elif is_iq:
            centre = _hertz(number + unit)
    return Tuning(rate, centre)


def claims_of_name(request: Request) -> list[Claim]:
    rate = _tuning(request.file.stem, False).sample_rate
    return [Claim(rate, "the file's name", Weight.FILE_NAME)] if rate else []


def tuning_from(request: Request, is_iq: bool, wants_rate: bool = True) -> Tuning:
    """Return what the name says, and tell the user so. Only I and Q have a centre."""
    rate, centre = _tuning(request.file.stem, is_iq)
    rate = rate if wants_rate and request.sample_rate is None else None
    taken = [
        f"the {what}, {value:.12g} Hz,"
        for what, value in (("sample rate", rate), ("centre", centre))
        if value
    ]
    if taken:
        note(f"taking {' and '.join(taken)} from the file's name")
    return Tuning(rate, centre)
