"""Whether a whole DFT fits in memory."""

from dsft import _engine

# Asking the system costs as much as an FFT this small.
_ALWAYS_FITS = 2**24
_NEVER_FITS = 2**40  # samples; factoring more would itself take long


def dense_bytes(n: int, is_real: bool) -> int:
    return 32 * n if n >= _NEVER_FITS else _engine.dense_bytes(n, is_real)


def dense_fits(n: int, is_real: bool) -> bool:
    needed = dense_bytes(n, is_real)
    if needed <= _ALWAYS_FITS:
        return True
    from dsft._base.memory import available_bytes  # its imports would slow dsft's own

    return needed <= available_bytes()
