"""Units that suit a frequency or a time."""

from collections.abc import Sequence

_MOST_AXES_SHOWN = 12

SECONDS_PER_DAY = 86_400
SI_PREFIXES = {
    "p": 1e-12,
    "n": 1e-9,
    "u": 1e-6,
    "µ": 1e-6,
    "m": 1e-3,
    "k": 1e3,
    "K": 1e3,
    "M": 1e6,
    "G": 1e9,
}

# Slower records than this are tides and weather rather than vibration.
_DAILY_BELOW_HZ = 0.02


def time_unit(sample_rate: float | None, longest: float) -> tuple[str, float]:
    """Return a unit's name and size, for times up to ``longest``."""
    if sample_rate is None:
        return "samples", 1.0
    units = (
        ("days", SECONDS_PER_DAY, 3),
        ("h", 3600, 3),
        ("s", 1, 1),
        ("ms", 1e-3, 1),
        ("µs", 1e-6, 1),
    )
    return next(
        ((name, size) for name, size, least in units if longest >= least * size), ("ns", 1e-9)
    )


def frequency_unit(sample_rate: float | None, largest: float) -> tuple[str, float]:
    """Return a unit's name and size, for frequencies up to ``largest``."""
    if sample_rate is None:
        return "cycles/sample", 1.0
    if sample_rate < _DAILY_BELOW_HZ:
        return "cycles/day", 1 / SECONDS_PER_DAY
    for name, size in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if largest >= (10 * size if name == "kHz" else size):
            return name, size
    return "Hz", 1.0


def slow_unit(seconds: float | None) -> tuple[str, float] | None:
    """Return the name and size of a cycle in a unit of time, if that is a minute or more."""
    names = {60: "min", 3600: "hour", SECONDS_PER_DAY: "day", 7 * SECONDS_PER_DAY: "week"}
    if seconds is None or seconds < 60:
        return None
    return f"cycles/{names.get(round(seconds), 'year')}", 1 / seconds


def shape_text(numbers: Sequence[int], separator: str = " x ") -> str:
    """Return one number for each axis, or for the first few of many."""
    shown = list(map(str, numbers))
    if len(shown) > _MOST_AXES_SHOWN:
        shown[_MOST_AXES_SHOWN - 2 :] = [f"... ({len(numbers)} axes)"]
    return separator.join(shown)
