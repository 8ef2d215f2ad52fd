"""The result of `distortion`."""

from dataclasses import dataclass
from typing import final

import numpy as np
from numpy.typing import NDArray

from dsft._lines.frozen import Result


@final
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Distortion(Result):
    """How clean a tone is. It is immutable, and `distortion` makes it."""

    __module__ = "dsft"
    frequency: float
    """Of the fundamental: in hertz from the centre, or in cycles a sample."""
    amplitude: float
    thd: float
    """The harmonics' power over the fundamental's, in dB."""
    sfdr: float
    """The fundamental over the largest component but its own skirt and the constant, in dB."""
    snr: float
    """The fundamental's power over all but its harmonics' and the constant's, in dB."""
    sinad: float
    """The same, with the harmonics counted."""
    enob: float
    """``(sinad - 1.76) / 6.02``: the effective bits, if the sine fills the converter's range."""
    harmonic: NDArray[np.int64]
    """The orders of the harmonics that count."""
    harmonic_frequency: NDArray[np.float64]
    """Where each lies, once it is folded about Nyquist."""
    harmonic_level: NDArray[np.float64]
    """Each one's power over the fundamental's, in dB."""
    stretches: NDArray[np.float64]
    """A row for the start and the end of each part that was judged: in seconds, or in samples."""

    @property
    def thd_percent(self) -> float:
        """The harmonics' amplitude over the fundamental's, in per cent."""
        return float(100 * 10 ** (self.thd / 20))

    def _judged(self) -> str:
        """Return in words which part of the signal the figures are of."""
        if not len(self.stretches):
            return "in an unknown part"
        unit, count = "s" if self.sample_rate else "samples", len(self.stretches)
        span = f"from {self.stretches[0, 0]:.6g} to {self.stretches[-1, 1]:.6g} {unit}"
        total = np.diff(self.stretches).sum()
        return span if count == 1 else f"in {count} stretches {span}, {total:.3g} {unit} in all"

    def __repr__(self) -> str:
        pairs = zip(self.harmonic, self.harmonic_level, strict=True)
        levels = ", ".join(f"{order}: {level:.1f}" for order, level in pairs)
        return (
            f"Distortion: frequency {self.frequency:.10g}, amplitude {self.amplitude:.6g}, from "
            f"{self.samples_read} samples of {self.n}, judged {self._judged()}\n"
            f"  thd {self.thd:.2f} dB ({self.thd_percent:.3g}%), sfdr {self.sfdr:.2f} dB, "
            f"snr {self.snr:.2f} dB, sinad {self.sinad:.2f} dB, enob {self.enob:.2f}"
            + f"\n  harmonics (dB) {levels}"
            * bool(levels)
        )
