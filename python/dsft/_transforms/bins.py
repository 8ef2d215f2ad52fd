"""What the results of all transforms have, whatever their axes."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base import tables
from dsft._base.pickles import migrated
from dsft._base.tables import rounded
from dsft._engine import Answer
from dsft._transforms.evaluate import sum_waves
from dsft._transforms.form import Form

_ROWS_SHOWN = 10
_ARRAYS = ("indices", "values", "stderr")
_FIGURES = ("residual", "detection_limit", "samples_read")


class Bins:
    __slots__ = ("_answer", "_center_frequency", "_form", "_method", "_sample_rate")
    _answer: Answer
    _method: str
    _form: Form
    _sample_rate: float | None
    _center_frequency: float | None

    @property
    def indices(self) -> NDArray[np.int64]:
        """The bins' numbers, in ``0..n-1`` on each axis."""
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

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[NDArray[Any]]:
        return iter((self.indices, self.values))

    def __getstate__(self) -> dict[str, Any]:
        names = (*_ARRAYS, *_FIGURES, "blind_spot", "method", "sample_rate", "center_frequency")
        return {name: getattr(self, name) for name in names} | self._form._asdict()

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = migrated(self, state)
        arrays = [np.array(state[name]) for name in _ARRAYS]
        for array in arrays:
            array.flags.writeable = False
        figures = [state[name] for name in _FIGURES]
        self._answer = Answer._make([*arrays, *figures, state["blind_spot"], 0])
        self._method = state["method"]
        self._sample_rate = state["sample_rate"]
        self._center_frequency = state["center_frequency"]
        self._form = Form(state["one_sided"], state["is_inverse"], state["factor"])

    def _signed(self, shape: tuple[int, ...]) -> NDArray[np.int64]:
        """Return a row for each bin, in which the upper half of an axis is negative."""
        k = self.indices.reshape(-1, len(shape))
        is_negative = 2 * k >= shape
        is_negative[:, -1] &= not self._form.one_sided
        return np.asarray(k - is_negative * shape, np.int64)

    def _sum_at(self, places: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
        form = self._form
        if math.isnan(form.factor):
            raise ValueError(
                "this result was stored by dsft 0.2 or earlier, without its norm and direction; "
                "transform the signal again to evaluate it"
            )
        bins = self._signed(shape) * (-1 if form.is_inverse else 1)
        amplitudes = self.values / form.factor
        if form.one_sided:
            amplitudes = amplitudes * np.where(2 * bins[:, -1] % shape[-1], 2, 1)
        sums = sum_waves(places.reshape(-1, len(shape)), bins, amplitudes, shape)
        return (sums.real.copy() if form.one_sided else sums).reshape(places.shape[:-1])[()]

    def _size_and_names(self, indices: NDArray[np.int64]) -> tuple[str, dict[str, list[str]]]:
        """Return the spectrum's size in words, and the columns that name these bins."""
        raise NotImplementedError

    def _table(self) -> tuple[str, dict[str, list[str]], int]:
        size, cells = self._size_and_names(self.indices[:_ROWS_SHOWN])
        caption = (
            f"{type(self).__name__}: {len(self)} of {size} bins by {self._method!r}, "
            f"from {self.samples_read} samples\n"
            f"  residual {self.residual:.2g}, detection limit {rounded(self.detection_limit, 2)}, "
            f"blind spot {self.blind_spot:.2g}"
        )
        cells |= {
            "magnitude": [f"{abs(value):.6g}" for value in self.values[:_ROWS_SHOWN]],
            "phase": [f"{phase:.4f}" for phase in np.angle(self.values[:_ROWS_SHOWN])],
            "stderr": [rounded(error, 2) for error in self.stderr[:_ROWS_SHOWN]],
        }
        return caption, cells, len(self) - _ROWS_SHOWN

    def __repr__(self) -> str:
        return tables.shown(*self._table())

    def _repr_html_(self) -> str:
        return tables.as_html(*self._table())
