"""Windows over the whole signal, in their periodic form."""

import functools
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks

Window: TypeAlias = str | tuple[str, float]

HANN_CUBED = "hann3"
MAX_KAISER_BETA = 50
_DEFAULT_KAISER_BETA = 14.0

# Each is the sum of c[m] cos(pi m u), for u from -1 to 1.
COSINE_SUMS = {
    "hann": (0.5, 0.5),
    HANN_CUBED: (10 / 32, 15 / 32, 6 / 32, 1 / 32),
    "blackmanharris": (0.35875, 0.48829, 0.14128, 0.01168),
    "flattop": (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368),
}

_SERIES_DEGREE = 48
_NEGLIGIBLE_TERM = 1e-14


def check_window(window: Any, n: int) -> Window | None:
    if window is None:
        return None
    if isinstance(window, tuple | list) and len(window) == 2 and window[0] == "kaiser":
        checked: Window = ("kaiser", checks.between("window beta", window[1], 0, MAX_KAISER_BETA))
    else:
        name = "".join(filter(str.isalnum, window.lower())) if isinstance(window, str) else window
        name = checks.choice("window", name, (*COSINE_SUMS, "kaiser"))
        checked = (name, _DEFAULT_KAISER_BETA) if name == "kaiser" else name
    return checked if n > 1 else None


def _shape(window: Window, u: NDArray[np.float64]) -> NDArray[np.float64]:
    if isinstance(window, str):
        return np.asarray(np.polynomial.chebyshev.chebval(np.cos(np.pi * u), COSINE_SUMS[window]))
    return np.asarray(np.i0(window[1] * np.sqrt((1 - u) * (1 + u))) / np.i0(window[1]))


@functools.lru_cache(maxsize=16)
def chebyshev_series(window: Window) -> list[float]:
    """Return the window as the engine takes it: a series in ``2 * u**2 - 1``."""
    chebyshev = np.polynomial.chebyshev  # NumPy imports it on first use
    x = chebyshev.chebpts1(_SERIES_DEGREE + 1)
    series = chebyshev.chebfit(x, _shape(window, np.sqrt((x + 1) / 2)), _SERIES_DEGREE)
    return [float(term) for term in chebyshev.chebtrim(series, _NEGLIGIBLE_TERM)]
