"""Times and rates as people write them. A unit is understood whole, or not at all."""

import re

from dsft._base.units import SECONDS_PER_DAY, SI_PREFIXES

_SPELLED = {
    "pico": "p",
    "nano": "n",
    "micro": "u",
    "milli": "m",
    "kilo": "k",
    "mega": "M",
    "giga": "G",
}
_SECONDS = {"millis": 1e-3, "micros": 1e-6, "nanos": 1e-9}
_SECONDS |= dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0)
_SECONDS |= dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0)
_SECONDS |= dict.fromkeys(
    ("d", "day", "days", "jd", "mjd", "bjd", "hjd", "rjd"), float(SECONDS_PER_DAY)
)
_SECONDS |= dict.fromkeys(("week", "weeks"), 7.0 * SECONDS_PER_DAY)
_SECONDS |= dict.fromkeys(("yr", "year", "years"), 365.25 * SECONDS_PER_DAY)
_PREFIX = rf"({'|'.join(_SPELLED)}|[pnuµμmkg]?)"
_TIME = re.compile(rf"{_PREFIX}(s|secs?|seconds?|sek|sekunden)", re.IGNORECASE)
_RATE = re.compile(
    rf"{_PREFIX}(?:hz|hertz|sps|(?:s|sa|samples?|pts|points|1|)(?:/| per )(\w+))", re.IGNORECASE
)

_RATE_KEY = (
    r"sampl(?:e|ing)?[ _-]?(?:rate|freq(?:uency)?)|(?:scan|acquisition)[ _-]?rate|f_?s|srate"
)
_STEP_KEY = (
    r"sampl(?:e|ing)[ _-]?(?:interval|period|time)|(?:wf|x)?[ _]?increment|delta[ _-]?[xt]"
    r"|time[ _-]?(?:step|increment)|xspacing|t_?interval|dt"
)
KEY = rf"(?P<rate>{_RATE_KEY})|{_STEP_KEY}"
"""A pattern for the name of a rate, or of a step in time."""

_NUMBER = r"(?:\d{1,3}(?:[ '’]\d{3})+(?![\d.,])|\d+(?:[.,]\d*)?|\.\d+)(?:[eE][+-]?\d{1,3})?"
_QUANTITY = re.compile(rf"\+?({_NUMBER})(?: ?/ ?({_NUMBER}))?(?![\d.]|,\d|[-+*:]\d) ?(.*)")
_UNIT = re.compile(r"[(\[]?([^\s,;:=()\[\]]*(?: per \w+)?)(\s*[:=])?")

TIME_NAME = re.compile(
    r"(t|ts|x_value|[a-z]{0,12}[ _.]?time([ _]?stamps?)?s?|zeit|temps|tiempo|tempo|tijd|elapsed"
    r"|epoch|unix|(milli|micro|nano)?sec(ond)?s?|millis|micros|ms|us|[bhmr]?jd|date|datum"
    r"|year|month|day|hour|minute)([ _/].*)?"
)


def seconds_per(unit: str) -> float | None:
    if (time := _TIME.fullmatch(unit := unit.lower().replace("μ", "µ"))) and time[1] != "g":
        return SI_PREFIXES.get(_SPELLED.get(time[1], time[1]), 1.0)
    return _SECONDS.get(unit)


def hertz_per(unit: str) -> float | None:
    if not (rate := _RATE.fullmatch(unit)):
        return None
    prefix = _SPELLED.get(rate[1].lower(), rate[1].replace("g", "G"))
    # Nobody who writes "mhz" or "msps" means milli.
    prefix = "M" if unit in ("mhz", "msps") else prefix
    per = seconds_per(rate[2]) if rate[2] else 1.0
    size = SI_PREFIXES.get(prefix) if prefix else 1.0
    return size / per if size and per else None


def unit_of_time_in(heading: str) -> float | None:
    """Return the seconds in a heading's unit, as of ``time (ms)`` or ``seconds_of_day``."""
    brackets = re.findall(r"[(\[]([^)\]]*)", heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", brackets[-1] if brackets else heading)
    words = re.findall(r"[^\W\d_]+", spaced.lower())
    after = ["", *words]
    units = (
        seconds_per(word) for word, before in zip(words, after, strict=False) if before != "of"
    )
    return next(filter(None, units), None)


def rate_from(text: str, is_rate: bool, unit: str = "") -> float | None:
    """Return the rate that ``48 000 Hz`` or ``1/1000 s`` gives. ``unit`` is that of its key."""
    quantity = _QUANTITY.match(text.strip())
    # The comma in 1,000 may mark decimals or thousands: better no rate than a wrong one.
    if not quantity or re.fullmatch(r"[1-9]\d{0,2},\d{3}", quantity[1]):
        return None
    top, bottom = (
        float(re.sub(r"[ '’]", "", n).replace(",", ".")) for n in (quantity[1], quantity[2] or "1")
    )
    own = _UNIT.match(quantity[3])
    unit = own[1].rstrip(".") if own and own[1] and not own[2] else unit
    if is_rate and unit in ("k", "K", "M", "G"):
        unit += "Hz"
    size = (hertz_per if is_rate else seconds_per)(unit) if unit else 1.0
    if not (size and bottom and 1e-30 < (value := top / bottom * size) < 1e30):
        return None
    return float(f"{value if is_rate else 1 / value:.15g}")
