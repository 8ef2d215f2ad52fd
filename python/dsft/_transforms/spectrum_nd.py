"""The result of a transform over several axes."""

import math
from typing import TYPE_CHECKING, Any, Self, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._base import checks
from dsft._base.units import shape_text
from dsft._engine import Answer
from dsft._transforms.bins import Bins
from dsft._transforms.dense import require_bins_fit
from dsft._transforms.evaluate import check_places
from dsft._transforms.form import Form
from dsft._transforms.spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@final
class SpectrumND(Bins):
    """The largest bins of a DFT over all axes, with the figures of a `Spectrum`.

    It is immutable, and unpacks as ``indices, values = result``. ``indices`` has a row for each
    bin, so ``X[tuple(indices.T)]`` picks them from a dense transform.
    """

    __module__ = "dsft"
    __slots__ = ("_shape",)
    _shape: tuple[int, ...]

    def __init__(self) -> None:
        raise TypeError("a SpectrumND comes from a transform, such as dsft.sfftn")

    @classmethod
    def _make(cls, answer: Answer, shape: tuple[int, ...], method: str, form: Form) -> Self:
        self = cls.__new__(cls)
        self._answer = answer
        self._shape = shape
        self._sample_rate = self._center_frequency = None
        self._method = method
        self._form = form
        return self

    @classmethod
    def _of_one_axis(cls, spectrum: Spectrum) -> Self:
        answer = spectrum._answer._replace(indices=spectrum.indices[:, None])
        self = cls._make(answer, (spectrum.n,), spectrum.method, spectrum._form)
        self._sample_rate, self._center_frequency = spectrum.sample_rate, spectrum.center_frequency
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        """The signal's shape."""
        return self._shape

    def frequencies(self, spacing: ArrayLike = 1.0) -> NDArray[np.float64]:
        """Return each bin's frequency on each axis, as ``numpy.fft.fftfreq`` gives it.

        ``spacing`` is the distance between samples, on all axes or on each. The last axis of
        `rsfftn` goes by ``rfftfreq``.
        """
        steps = checks.spacings(spacing, len(self._shape))
        return np.asarray(self._signed(self._shape) / (steps * self._shape), np.float64)

    def evaluate(self, places: ArrayLike) -> NDArray[Any]:
        """Return the signal as these bins make it, at places of shape ``(..., d)``.

        Places are counted in samples and may be fractional. Bins count as signed frequencies.
        The result is real for `rsfftn`, and does not depend on ``norm``.
        """
        array = check_places(places)
        if array.shape[-1:] != (len(self._shape),):
            raise ValueError(
                f"each place must have {len(self._shape)} coordinates, along the last axis; "
                f"these have shape {array.shape}"
            )
        return self._sum_at(array, self._shape)

    def to_dense(self) -> NDArray[np.complex128]:
        """Return the whole spectrum, with zeros in the other bins."""
        *others, last = self._shape
        shape = (*others, last // 2 + 1 if self._form.one_sided else last)
        require_bins_fit(shape)
        dense = np.zeros(math.prod(shape), np.complex128)
        strides = np.cumprod((*shape[1:], 1)[::-1])[::-1]
        dense[self.indices @ strides] = self.values
        return dense.reshape(shape)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the bins over the two longest axes, with their sizes in dB as colours."""
        from dsft._plots.plane import plot_plane

        longest = sorted(range(len(self._shape)), key=lambda axis: -self._shape[axis])
        axes = sorted(longest[:2])
        sizes = np.abs(self.values)
        return plot_plane(ax, self.frequencies()[:, axes], axes, sizes, self.detection_limit)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "shape": self._shape}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self._shape = state["shape"]

    def _size_and_names(self, indices: NDArray[np.int64]) -> tuple[str, dict[str, list[str]]]:
        return shape_text(self._shape), {"index": [shape_text(k, ", ") for k in indices.tolist()]}
