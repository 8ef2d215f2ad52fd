"""The plain calls."""

from dsft._engine import DEFAULT_RTOL
from dsft._engine.windows import Window
from dsft._signals.signal import SignalLike
from dsft._transforms.choice import run
from dsft._transforms.options import Method, Norm
from dsft._transforms.spectrum import Spectrum


def sfft(
    x: SignalLike,
    s: int,
    *,
    method: Method = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> Spectrum:
    """Return the ``s`` largest bins of ``numpy.fft.fft(x)``, from a small part of ``x``.

    The bins are ``X[k] = sum(x[j] * exp(-2j * pi * j * k / n))``. The search goes on until only
    rounding is left, or the ``s`` largest are known to within their errors, or every bin that
    holds more than ``floor`` of the remaining energy is found.

    Parameters
    ----------
    x : array_like, signal or path
        One-dimensional, of any length. An array is never copied or changed.
    s : int
        The most bins to return. It is only an upper bound.
    method : str, method object or Backend
        ``"peel"`` is the sparse method and ``"dense"`` is a whole FFT and a selection.
        ``"auto"`` peels, and turns dense when that is cheaper and fits in memory. The paper's
        methods are ``"dmsft4"``, ``"dmsft6"``, ``"clw"``, ``"deterministic"`` and
        ``"montecarlo"``, or `DMSFT`, `CLW`, `Deterministic`, `MonteCarlo` or a `Backend`.
    norm : {"backward", "ortho", "forward"}
        As in `numpy.fft`.
    floor : float, optional
        The share of the remaining energy below which a bin may be left out. The default is
        ``min(1e-4, 0.005 / s)``; 0 asks for the true top ``s``, whatever it costs.
    rtol : float
        The largest standard error of a value, relative to its size.
    verify : bool
        Add one pass over all samples, which gives exact values and notices any NaN, spike or burst.
    max_samples : int, optional
        Stop the search after this many samples, with a `ConvergenceWarning`.
    seed : int or None
        The same seed gives the same result; None draws a new one.
    workers : int
        Threads to use, or -1 for every core. The result does not depend on it.
    window : str or tuple, optional
        ``"hann"``, ``"blackmanharris"``, ``"flattop"`` or ``("kaiser", beta)``. The result is
        that of ``x * scipy.signal.get_window(window, len(x))``.

    Returns
    -------
    Spectrum

    Examples
    --------
    >>> import numpy as np, dsft
    >>> n = 1_000_003
    >>> t = np.arange(n)
    >>> x = 2 * np.exp(2j * np.pi * (440 * t % n) / n) + np.exp(2j * np.pi * (9001 * t % n) / n)
    >>> indices, values = dsft.sfft(x, 10)
    >>> indices, abs(values / n).round(9)
    (array([ 440, 9001]), array([2., 1.]))
    """
    return run(x, seed, "sfft", s, method, norm, floor, rtol, verify, max_samples, workers, window)


def rsfft(
    x: SignalLike,
    s: int,
    *,
    method: Method = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> Spectrum:
    """Return the ``s`` largest bins of ``numpy.fft.rfft(x)``, for a real ``x``.

    Indices run from 0 to ``n // 2``, so a cosine is one bin. The arguments are those of `sfft`.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> t = np.arange(480_000) / 48_000
    >>> dsft.rsfft(np.sin(2 * np.pi * 440 * t), 1).frequencies(48_000)
    array([440.])
    """
    return run(x, seed, "rsfft", s, method, norm, floor, rtol, verify, max_samples, workers, window)


def isfft(
    x: SignalLike,
    s: int,
    *,
    method: Method = "auto",
    norm: Norm | None = "backward",
    floor: float | None = None,
    rtol: float = DEFAULT_RTOL,
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
    window: Window | None = None,
) -> Spectrum:
    """Return the ``s`` largest entries of ``numpy.fft.ifft(x)``.

    The arguments are those of `sfft`.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> echo = np.zeros(100_000)
    >>> echo[[20, 7000]] = 3, 1
    >>> indices, values = dsft.isfft(np.fft.fft(echo), 5)
    >>> indices, values.real.round(9)
    (array([  20, 7000]), array([3., 1.]))
    """
    return run(x, seed, "isfft", s, method, norm, floor, rtol, verify, max_samples, workers, window)
