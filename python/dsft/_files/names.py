"""The sample rate and the centre frequency that recording programs put in a file's name."""

import re
from typing import NamedTuple

from dsft._base.units import SI_PREFIXES

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc")
# rtl_433 takes a number of megahertz or of kilosamples, or one with its unit in full.
_TAG = re.compile(
    r"(?<![^_\- ])(?:fs[=_]?)?(\d+(?:[.p]\d+)?)([kMG]?)(Hz|sps)?(?![^_\- .])", re.IGNORECASE
)


class Tuning(NamedTuple):
    sample_rate: float | None = None
    center_frequency: float | None = None


def tuning_from(stem: str) -> Tuning:
    if gqrx := _GQRX.match(stem):
        return Tuning(float(gqrx[2]) or None, float(gqrx[1]))
    rate = centre = None
    for tag in _TAG.finditer(stem):
        prefix, unit = tag[2].upper(), (tag[3] or "").lower()
        value = float(tag[1].lower().replace("p", ".")) * SI_PREFIXES.get(prefix, 1)
        if unit == "sps" or (prefix, unit) == ("K", "") or (unit and tag[0][:2].lower() == "fs"):
            rate = value or None
        elif unit == "hz" or prefix == "M":
            centre = value
    return Tuning(rate, centre)


def stated_rate(stem: str) -> float | None:
    """Return the rate from a name that leaves no doubt, such as ``adc_Fs2p048GHz``."""
    stated = re.search(r"(?<![^_\- ])fs[=_]?[\d.p]+[kMG]?(Hz|sps)", stem, re.IGNORECASE)
    return tuning_from(stated[0]).sample_rate if stated else None
