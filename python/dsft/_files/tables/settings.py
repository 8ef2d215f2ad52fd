"""The sample rate that the lines above a table state."""

import itertools
import re
from collections.abc import Sequence

from dsft._base import quantities
from dsft._base.errors import note
from dsft._files.names import tuning_from
from dsft._files.opened import Opened, Request

_SETTING = re.compile(
    rf"(?<![^\W_])(?P<key>{quantities.KEY})(?:[ _]?[(\[](?P<unit>[^)\]]{{0,20}})[)\]]|"
    rf"_(?P<suffix>[a-z]{{1,5}}))?"
    r"[ \t:=,;]{1,8}(?=[+.]?\d)",
    re.IGNORECASE,
)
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


def stated_rate(request: Request, opened: Opened, rows: Sequence[Sequence[str]]) -> float | None:
    """Return the rate beside its key or under it, or else in the name, unless times give it."""
    if request.sample_rate or (opened.times and opened.times.unit):
        return None
    rows = [[" ".join(cell.split())[:_LONGEST_CELL] for cell in row[:64]] for row in rows]
    texts = ["\t".join(filter(None, row)) for row in rows]
    for keys, values in itertools.pairwise(rows):
        texts += [f"{key} {value}" for key, value in zip(keys, values, strict=False)]
    found = [setting for text in texts if (setting := _rate_in(text))]
    for rate, words in found:
        if rate:
            note(f"taking the sample rate, {rate:.12g} Hz, from {words!r} in the header")
            return rate
    if found:
        note(f"the header's {found[0][1]!r} is not understood as a rate")
    return tuning_from(request, False).sample_rate
