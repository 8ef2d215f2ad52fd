"""The built-in back-ends on their own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft import _engine
from dsft._base import checks
from dsft._signals.reader import as_numeric
from dsft._transforms.options import check_max_samples, check_seed
from dsft._transforms.paper.backend import Backend, run_on_bands
from dsft._transforms.paper.methods import BY_NAME, PaperMethod
from dsft._transforms.paper.setup import backend_for

# Beyond this a double no longer places a node well enough to give a frequency's phase.
MAX_BANDWIDTH = 2**40
_NAMES = {"gfft": BY_NAME["dmsft4"], **BY_NAME}


def ussft(
    func: Callable[[NDArray[np.float64]], ArrayLike],
    bandwidth: int,
    s: int,
    method: str | PaperMethod | Backend = "clw",
    *,
    max_samples: int | None = None,
    seed: int | None = 0,
) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
    """Return the ``s`` largest Fourier terms of a function that can be evaluated anywhere.

    Parameters
    ----------
    func : callable
        Takes an array of nodes in ``[-pi, pi)`` and returns ``sum(c[w] * exp(1j * w * node))``.
    bandwidth : int
        The frequencies lie in ``-bandwidth / 2 < w <= bandwidth / 2``; at most 2**40.
    s : int
        The most terms to return.
    method : str or method object
        ``"clw"``, ``"gfft"``, ``"deterministic"`` or ``"montecarlo"``, or one of the paper's
        methods, whose back-end is then used without its filter; or your own `Backend`.
    max_samples : int, optional
        Allows a run that would otherwise be refused as too long.
    seed : int or None
        As for `sfft`.

    Returns
    -------
    frequencies, coefficients : ndarray
        Signed, and largest first.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> frequencies, coefficients = dsft.ussft(lambda x: 3 * np.exp(-4000j * x), 10**6, 5)
    >>> frequencies, coefficients.real.round(6)
    (array([-4000]), array([3.]))
    """
    if not callable(func):
        raise TypeError(f"func must be callable, not {func!r}")
    bandwidth = checks.integer("bandwidth", bandwidth, 1, MAX_BANDWIDTH)
    s = min(checks.integer("s", s, 1), bandwidth)
    max_samples, seed = check_max_samples(max_samples), check_seed(seed)

    def evaluate(nodes: NDArray[np.float64]) -> NDArray[Any]:
        values = as_numeric(func(nodes.copy()), "the function's result")
        if values.shape != nodes.shape:
            raise ValueError(
                f"the function was given {len(nodes)} nodes and returned shape {values.shape}; "
                "it must return one value for each node"
            )
        if not np.isfinite(values).all():
            raise ValueError(f"the function is not finite at {nodes[~np.isfinite(values)][0]}")
        return values

    if isinstance(method, Backend):
        if max_samples is not None:
            raise ValueError("max_samples cannot be honoured: a back-end chooses its own nodes")
        return _largest(
            *run_on_bands(
                method,
                lambda nodes: evaluate(_in_period(nodes))[:, None].astype(complex),
                1,
                bandwidth,
                s,
            )[0],
            bandwidth,
            s,
        )
    if not isinstance(method, PaperMethod):
        method = _NAMES[checks.choice("method", method, _NAMES)]
    backend = backend_for(method, bandwidth, s, max_samples, taps=1, bands=1)
    answer = _engine.ussft(evaluate, bandwidth, s, backend, seed)
    return answer.indices.copy(), answer.values.copy()


def _in_period(nodes: NDArray[np.float64]) -> NDArray[np.float64]:
    is_inside = (-np.pi <= nodes) & (nodes < np.pi)
    return np.where(is_inside, nodes, (nodes + np.pi) % (2 * np.pi) - np.pi)


def _largest(
    frequencies: NDArray[np.int64], coefficients: NDArray[np.complex128], bandwidth: int, s: int
) -> tuple[NDArray[np.int64], NDArray[np.complex128]]:
    kept = np.flatnonzero((-bandwidth < 2 * frequencies) & (2 * frequencies <= bandwidth))
    kept = kept[np.argsort(-np.abs(coefficients[kept]), kind="stable")[:s]]
    return frequencies[kept], coefficients[kept]
