"""From one of the paper's methods to the engine's structs, refusing what would take too long."""

import functools
import math
from dataclasses import dataclass

from dsft import _engine
from dsft._base.memory import available_bytes
from dsft._transforms.paper import filters, moduli
from dsft._transforms.paper.backend import Backend, run_on_bands
from dsft._transforms.paper.methods import (
    CLW,
    DMSFT,
    Deterministic,
    MonteCarlo,
    PaperMethod,
    name_of,
)

# About a quarter of an hour's reading.
MOST_SAMPLES = 2**35

_SECONDS_PER_SAMPLE = 3e-8
_BYTES_PER_VALUE = 16
_CHECK_SHARE = 9 / 8  # the engine holds back a ninth of max_samples for its check
_SMALLEST_CHECK = 2000
_CUSTOM_KAPPA = 16
_FEWEST_COLUMNS = 4


@dataclass(frozen=True)
class PaperSetup:
    name: str
    method: _engine.PaperMethod
    backend: _engine.Backend
    is_seeded: bool = True


def filter_for(method: PaperMethod, n: int) -> filters.Gaussian:
    if isinstance(method, DMSFT):
        return filters.for_gfft(method)
    if isinstance(method, CLW):
        return filters.band_limited(method.kappa)
    return filters.for_theorem(n, method)


def moduli_for(
    method: DMSFT | Deterministic | MonteCarlo, n: int, s: int, bands: int
) -> moduli.Moduli:
    if isinstance(method, DMSFT):
        return moduli.for_gfft(n, s, method, bands)
    return moduli.for_theorem(n, s, method.p if isinstance(method, MonteCarlo) else 0)


def set_up(method: PaperMethod | Backend, n: int, s: int, max_samples: int | None) -> PaperSetup:
    if not isinstance(method, PaperMethod):
        if max_samples is not None:
            raise ValueError("max_samples cannot be honoured: a back-end chooses its own nodes")
        gaussian = filters.band_limited(_CUSTOM_KAPPA)
        backend = _engine.python_backend(functools.partial(run_on_bands, method))
        return PaperSetup("custom", _engine.PaperMethod(*gaussian, False), backend)

    gaussian = filter_for(method, n)
    backend = backend_for(method, n, s, max_samples, 2 * gaussian.kappa + 1, gaussian.bands)
    is_guaranteed = isinstance(method, Deterministic | MonteCarlo)
    return PaperSetup(
        name_of(method),
        _engine.PaperMethod(*gaussian, is_guaranteed),
        backend,
        is_seeded=not isinstance(method, Deterministic),
    )


def backend_for(
    method: PaperMethod, n: int, s: int, max_samples: int | None, taps: int, bands: int
) -> _engine.Backend:
    """Return the back-end, for a sampler that reads ``taps`` samples a node."""
    name, columns = name_of(method), max(bands, _FEWEST_COLUMNS)
    if isinstance(method, CLW):
        prime = method.oversampling * s
        rows = prime * (math.log(max(n / prime, 1), method.beta) + 5)
        _refuse_if_costly(name, 2 * rows * taps, rows * columns, max_samples)
        return _engine.clw_backend(method.beta, method.oversampling)

    chosen = moduli_for(method, n, s, bands)
    samples = chosen.estimated_nodes() * taps
    _refuse_if_costly(name, samples, chosen.estimated_rows() * columns, max_samples)
    primes = chosen.listed()
    needed = math.ceil(chosen.most_nodes(primes) * taps * _CHECK_SHARE) + _SMALLEST_CHECK
    if max_samples is not None and max_samples < needed:
        raise ValueError(
            f"max_samples={max_samples} cannot be honoured: method {name!r} cannot stop early, "
            f"and needs up to {needed} samples here"
        )
    return chosen.backend(primes)


def _refuse_if_costly(name: str, samples: float, values: float, max_samples: int | None) -> None:
    size = values * _BYTES_PER_VALUE
    cost = (
        f"method {name!r} would read about {samples:.2g} samples here, in about "
        f"{samples * _SECONDS_PER_SAMPLE / 3600:.2g} hours and {size / 2**30:.2g} GiB"
    )
    if samples > max(MOST_SAMPLES, max_samples or 0):
        raise ValueError(f"{cost}; lower s, use method='auto', or allow it with max_samples")
    if size > 2**26 and size > available_bytes():
        raise ValueError(f"{cost}, more memory than is free; lower s or use method='auto'")
