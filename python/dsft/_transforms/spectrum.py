"""The result of a transform."""

from typing import TYPE_CHECKING, Any, Self, cast, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import checks, tables
from dsft._engine import Answer
from dsft._signals.signal import Signal
from dsft._transforms.bins import Bins
from dsft._transforms.evaluate import check_places
from dsft._transforms.form import Form

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@final
class Spectrum(Bins):
    """The largest bins of a DFT, largest first, with figures that say how far to trust them.

    It is immutable, and unpacks as ``indices, values = result``. Transforms make it.
    """

    __module__ = "dsft"
    __slots__ = ("_n",)
    _n: int

    def __init__(self) -> None:
        raise TypeError("a Spectrum comes from a transform, such as dsft.sfft")

    @classmethod
    def _make(cls, answer: Answer, signal: Signal, method: str, form: Form) -> Self:
        self = cls.__new__(cls)
        self._answer = answer
        self._n = len(signal)
        self._sample_rate = getattr(signal, "sample_rate", None)
        self._center_frequency = getattr(signal, "center_frequency", None)
        self._method = method
        self._form = form
        return self

    @classmethod
    def _fields(cls, signal: Signal, method: str, form: Form) -> dict[str, Any]:
        """Return what `_make` sets, with the class `Answer` in place of an answer."""
        blank = cls._make(cast("Answer", Answer), signal, method, form)
        return {name: getattr(blank, name) for name in (*Bins.__slots__, *cls.__slots__)}

    @property
    def n(self) -> int:
        """The signal's length."""
        return self._n

    def frequencies(self, sample_rate: float | None = None) -> NDArray[np.float64]:
        """Return each bin's frequency, as ``numpy.fft.fftfreq`` (or ``rfftfreq``) gives it.

        The rate is by default the recording's, or else 1.0.
        """
        rate = checks.rate((self._sample_rate or 1.0) if sample_rate is None else sample_rate)
        return np.asarray(self._signed((self._n,))[:, 0] * (rate / self._n), np.float64)

    def evaluate(self, places: ArrayLike) -> NDArray[Any]:
        """Return the signal as these bins make it, at any places.

        Places are counted in samples and may be fractional. Bins count as signed frequencies.
        The result is real for `rsfft`, and does not depend on ``norm``.
        """
        return self._sum_at(check_places(places)[..., None], (self._n,))

    def to_dense(self) -> NDArray[np.complex128]:
        """Return the whole spectrum, with zeros in the other bins."""
        dense = np.zeros(self._n // 2 + 1 if self._form.one_sided else self._n, np.complex128)
        dense[self.indices] = self.values
        return dense

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each bin."""
        columns = {"index": self.indices, "frequency": self.frequencies(), "value": self.values}
        polar = {"magnitude": np.abs(self.values), "phase": np.angle(self.values)}
        return tables.data_frame(columns | polar | {"stderr": self.stderr})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bins and the detection limit in dB, on these Matplotlib axes or new ones."""
        from dsft._plots.lines import plot_lines

        lines = self.frequencies(), np.abs(self.values)
        return plot_lines(
            ax, *lines, self.detection_limit, self._sample_rate, self._center_frequency, "Magnitude"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "n": self._n}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._n = state["n"]

    def _size_and_names(self, indices: NDArray[np.int64]) -> tuple[str, tables.Cells]:
        cells = {"index": list(map(str, indices))}
        if self._sample_rate:
            cells["frequency (Hz)"] = [f"{f:.10g}" for f in self.frequencies()[: len(indices)]]
        return str(self._n), cells
