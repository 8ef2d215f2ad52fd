"""The sample rates that the lines above a table state."""

import itertools
import re
from collections.abc import Sequence

from dsft._base import quantities
from dsft._base.errors import note
from dsft._files.names import claims_of_name
from dsft._files.opened import Claim, Request, Weight

_SETTING = re.compile(
    rf"(?<![^\W_])(?P<key>{quantities.KEY})(?:[ _]?[(\[](?P<unit>[^)\]]{{0,20}})[)\]]|"
    rf"_(?P<suffix>[a-z]{{1,5}}))?"
    r"[ \t:=,;]{1,8}(?=[+.]?\d)",
    re.IGNORECASE,
)
_BY_UNIT = re.compile(r"(?<![\w.,])\d+\.?\d*[ \t]?[kMG]?(?:(?i:sps)|Sa?/s)\b")
_LONGEST_CELL = 300


def _is_whole(setting: re.Match[str]) -> bool:
    """Return whether the key stands for itself: "Range FS" does not, but "ADC sample rate" does."""
    before = setting.string[: setting.start()][-20:]
    follows_word = re.search(r"[^\W\d_]{3}[ _]$", before) and not re.search(r"\d ?\w+ $", before)
    return len(setting["key"]) >= len("sample rate") - 1 or not follows_word


def _rate_in(text: str) -> tuple[float | None, str] | None:
    """Return what the first setting in a line gives, and its words."""
    setting = next(filter(_is_whole, _SETTING.finditer(text)), None)
    if setting is None:
        return None
    value, word, *_ = *re.split(r"[\t;]|,(?!\d)", text[setting.end() :][:60]), ""
    # The next cell may be the unit, but a number or a name there is no part of this value.
    is_short = len(word := word.strip()) < 4 and not re.search(r"\d", word)
    if is_short or quantities.hertz_per(word) or quantities.seconds_per(word):
        value = f"{value} {word}"
    rate = quantities.rate_from(
        value, bool(setting["rate"]), (setting["unit"] or setting["suffix"] or "").strip()
    )
    return rate, " ".join(f"{setting[0]}{value}".split())


def has_rate(text: str) -> bool:
    return _rate_in(text) is not None


def claims_of(request: Request, rows: Sequence[Sequence[str]], has_times: bool) -> list[Claim]:
    """Return the rates beside their keys, or else under them, and any in the file's name."""
    rows = [[" ".join(cell.split())[:_LONGEST_CELL] for cell in row[:64]] for row in rows]
    lines = ["\t".join(filter(None, row)) for row in rows]
    stacked = [
        f"{key} {value}"
        for keys, values in itertools.pairwise(rows)
        for key, value in zip(keys, values, strict=False)
    ]
    found = [setting for text in lines if (setting := _rate_in(text))]
    if not any(rate for rate, _ in found):
        found += [setting for text in stacked if (setting := _rate_in(text))]
    # A key that speaks of samples is nearer the mark than "dt" or "scan rate".
    claims = [
        Claim(rate, f"{words!r} in the header", Weight.KEY, "sampl" not in words.lower())
        for rate, words in found
        if rate
    ]
    for words in _BY_UNIT.findall("\n".join(lines)):
        if rate := quantities.rate_from(words := words.replace("\t", " "), True):
            claims.append(Claim(rate, f"{words!r} in the header", Weight.VAGUE_KEY))
    if found and not (claims or has_times or request.sample_rate):
        note(f"the header's {found[0][1]!r} is not understood as a rate")
    return claims + claims_of_name(request)
