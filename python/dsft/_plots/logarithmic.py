"""A logarithmic frequency axis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_DECADES_A_SIDE = 3


def fit_scale(ax: Any, name: str, frequencies: NDArray[np.float64]) -> None:
    """Suit the axis "x" or "y" to these, if it is logarithmic. Negative ones get a side too."""
    from matplotlib import ticker

    axis = getattr(ax, f"{name}axis")
    sizes = np.abs(frequencies[np.isfinite(frequencies) & (frequencies != 0)])
    if axis.get_scale() != "log":
        return
    if not len(sizes):
        ax.set(**{f"{name}scale": "linear"})
        return
    if np.any(frequencies < 0):
        least = 10 ** np.floor(np.log10(max(sizes.min(), sizes.max() / 10**_DECADES_A_SIDE)))
        getattr(ax, f"set_{name}scale")("symlog", linthresh=least, linscale=0.5)
    # Powers of ten may be too few to read it by.
    if sizes.max() < 10 * sizes.min():
        axis.set_major_locator(ticker.MaxNLocator(8, steps=[1, 2, 5, 10]))
        axis.set_minor_locator(ticker.NullLocator())
    elif sizes.max() < 1000 * sizes.min() and axis.get_scale() == "log":
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:.10g}"))
    axis.set_minor_formatter(ticker.NullFormatter())


def share_along(ax: Any, name: str, places: Any) -> NDArray[np.float64]:
    """Return how far along the axis these lie, from 0 to 1."""
    forward = getattr(ax, f"{name}axis").get_transform().transform
    low, high = forward(np.array(getattr(ax, f"get_{name}lim")()))
    return np.asarray((forward(np.asarray(places, float)) - low) / (high - low))
