"""The result of a transform."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self, final

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks
from dsft._engine import Answer
from dsft._signals.signal import Signal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROWS_SHOWN = 8


@final
class Spectrum:
    """The largest bins of a DFT, largest first, with figures that say how far to trust them.

    It is immutable, and unpacks as ``indices, values = result``. Transforms make it.
    """

    __module__ = "dsft"
    __slots__ = ("_answer", "_center_frequency", "_method", "_n", "_one_sided", "_sample_rate")
    _answer: Answer
    _n: int
    _method: str
    _one_sided: bool
    _sample_rate: float | None
    _center_frequency: float | None

    def __init__(self) -> None:
        raise TypeError("a Spectrum comes from a transform, such as dsft.sfft")

    @classmethod
    def _make(cls, answer: Answer, signal: Signal, method: str, one_sided: bool) -> Self:
        self = cls.__new__(cls)
        self._answer = answer
        self._n = len(signal)
        self._sample_rate = getattr(signal, "sample_rate", None)
        self._center_frequency = getattr(signal, "center_frequency", None)
        self._method = method
        self._one_sided = one_sided
        return self

    @property
    def indices(self) -> NDArray[np.int64]:
        """The bins' numbers, in ``0..n-1``."""
        return self._answer.indices

    @property
    def values(self) -> NDArray[np.complex128]:
        """The bins' values, as the matching NumPy transform gives them."""
        return self._answer.values

    @property
    def stderr(self) -> NDArray[np.float64]:
        """The standard error of each value: the rms size of its complex error."""
        return self._answer.stderr

    @property
    def residual(self) -> float:
        """An estimate of ``norm(X - result) / norm(X)``."""
        return self._answer.residual

    @property
    def detection_limit(self) -> float:
        """No bin outside the result is larger than this, in the units of ``values``."""
        return self._answer.detection_limit

    @property
    def blind_spot(self) -> float:
        """The largest share of the samples that could differ and go unnoticed in 1 run of 100."""
        return self._answer.blind_spot

    @property
    def samples_read(self) -> int:
        """How many samples were read. One that was read twice counts twice."""
        return self._answer.samples_read

    @property
    def n(self) -> int:
        """The signal's length."""
        return self._n

    @property
    def method(self) -> str:
        """The method that gave this result; never ``"auto"``."""
        return self._method

    @property
    def sample_rate(self) -> float | None:
        """The rate of the `Recording` that was transformed, in hertz, if it had one."""
        return self._sample_rate

    @property
    def center_frequency(self) -> float | None:
        """That recording's centre frequency, in hertz, if it had one."""
        return self._center_frequency

    def frequencies(self, sample_rate: float | None = None) -> NDArray[np.float64]:
        """Return each bin's frequency, as ``numpy.fft.fftfreq`` (or ``rfftfreq``) gives it.

        The rate is by default the recording's, or else 1.0.
        """
        rate = checks.positive(
            "sample_rate", (self._sample_rate or 1.0) if sample_rate is None else sample_rate
        )
        k = self.indices
        signed = k if self._one_sided else np.where(2 * k >= self._n, k - self._n, k)
        return np.asarray(signed * (rate / self._n), np.float64)

    def to_dense(self) -> NDArray[np.complex128]:
        """Return the whole spectrum, with zeros in the other bins."""
        dense = np.zeros(self._n // 2 + 1 if self._one_sided else self._n, np.complex128)
        dense[self.indices] = self.values
        return dense

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bins and the detection limit in dB, on these Matplotlib axes or new ones."""
        from dsft._plots.lines import plot_lines

        lines = self.frequencies(), np.abs(self.values)
        return plot_lines(
            ax, *lines, self.detection_limit, self._sample_rate, self._center_frequency, "Magnitude"
        )

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.indices, self.values))

    def __getstate__(self) -> dict[str, Any]:
        names: tuple[str, ...] = (
            "indices",
            "values",
            "stderr",
            "residual",
            "detection_limit",
            "samples_read",
            "n",
        )
        names += ("blind_spot", "method", "sample_rate", "center_frequency")
        state = {name: getattr(self, name) for name in names}
        return {**state, "one_sided": self._one_sided}

    def __setstate__(self, state: dict[str, Any]) -> None:
        indices, values, stderr = (np.array(state[key]) for key in ("indices", "values", "stderr"))
        for array in (indices, values, stderr):
            array.flags.writeable = False
        figures = (state["residual"], state["detection_limit"], state["samples_read"])
        self._answer = Answer(indices, values, stderr, *figures, state.get("blind_spot", np.nan))
        self._n = state["n"]
        self._method = state["method"]
        self._sample_rate = state["sample_rate"]
        self._center_frequency = state["center_frequency"]
        self._one_sided = state["one_sided"]

    def __repr__(self) -> str:
        lines = [
            f"Spectrum: {len(self)} of {self._n} bins by {self._method!r}, "
            f"from {self.samples_read} samples",
            f"  residual {self.residual:.2g}, detection limit {self.detection_limit:.2g}, "
            f"blind spot {self.blind_spot:.2g}",
        ]
        if len(self):
            lines.append(f"  {'index':>15} {'magnitude':>12} {'phase':>8} {'stderr':>9}")
        for k, value, error in zip(
            self.indices[:_ROWS_SHOWN], self.values, self.stderr, strict=False
        ):
            lines.append(f"  {k:15d} {abs(value):12.6g} {np.angle(value):8.4f} {error:9.2g}")
        if len(self) > _ROWS_SHOWN:
            lines.append(f"  and {len(self) - _ROWS_SHOWN} more")
        return "\n".join(lines)
