"""Whether a whole DFT may be taken."""

import math

from dsft import _engine
from dsft._base.units import shape_text

# Asking the system costs as much as an FFT this small.
_ALWAYS_FITS = 2**24
_NEVER_FITS = 2**40  # samples; factoring more would itself take long
_BYTES_PER_BIN = 16


def _dense_bytes(n: int, is_real: bool) -> int:
    return 32 * n if n >= _NEVER_FITS else _engine.dense_bytes(n, is_real)


def dense_ns(n: int, is_real: bool) -> float:
    """Return the time of the dense method on samples in memory."""
    return 30.0 * n if n >= _NEVER_FITS else _engine.dense_ns(n, is_real)


def require_dense_may_read(n: int, max_samples: int | None) -> None:
    if max_samples is not None and max_samples < n:
        raise ValueError(
            f"method='dense' reads all {n} samples, more than "
            f"max_samples={max_samples}; raise it or use another method"
        )


def require_dense_fits(n: int, is_real: bool) -> None:
    if not dense_fits(n, is_real):
        raise MemoryError(
            f"method='dense' needs about {_dense_bytes(n, is_real) / 2**30:.3g} GiB "
            "for this length, more than is free; use method='auto'"
        )


def dense_fits(n: int, is_real: bool) -> bool:
    return _fits(_dense_bytes(n, is_real))


def field_fits(size: int) -> bool:
    return _fits(_BYTES_PER_BIN * size + _ALWAYS_FITS // 2)


def require_field_fits(shape: tuple[int, ...]) -> None:
    if not field_fits(math.prod(shape)):
        raise MemoryError(
            f"a dense transform of shape {shape_text(shape)} needs more memory than is free; "
            "use method='auto', with max_samples if the spectrum is not sparse"
        )


def require_bins_fit(shape: tuple[int, ...]) -> None:
    if not _fits(_BYTES_PER_BIN * math.prod(shape)):
        raise MemoryError(
            f"a dense spectrum of shape {shape_text(shape)} needs more memory than is free; "
            "use its indices and values, or evaluate()"
        )


def _fits(needed: int) -> bool:
    if needed <= _ALWAYS_FITS:
        return True
    from dsft._base.memory import available_bytes  # its imports would slow dsft's own

    return needed <= available_bytes()
