"""``dsft.tonesn``."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsft._base import checks
from dsft._files.paths import loaded_if_path
from dsft._lines.planes import survey
from dsft._lines.planes.result import TonesND
from dsft._lines.planes.whole import Found, waves_of_whole
from dsft._lines.uneven.find import normalised
from dsft._lines.uneven.noise import SIGMAS
from dsft._signals.fields import FieldReader
from dsft._signals.signal import FieldLike, as_field
from dsft._transforms.dense import require_dense_fits, require_dense_may_read
from dsft._transforms.options import check_max_samples, check_seed, check_workers

MAX_COUNT, MAX_AXES, MIN_LENGTH = 1000, 4, 16

# So many more peaks are fitted than are asked for, since they leak into the others.
_SPARE = 6

# From the first size on an array is surveyed. Up to the second, it is read whole unless that finds
# as many waves as were asked for.
_SURVEYED, _CHEAP = 2**19, 2**22


class _Samples:
    def __init__(self, field: NDArray[Any] | FieldReader) -> None:
        self._field, self.count = field, 0
        self.is_real = field.dtype.kind != "c" if isinstance(field, np.ndarray) else field.is_real

    def _checked(self, values: NDArray[Any]) -> NDArray[Any]:
        self.count += values.size
        if not np.isfinite(values).all():
            raise ValueError("a sample is not finite; fill it in first, as numpy.nan_to_num does")
        return np.array(
            values.real if self.is_real else values, float if self.is_real else complex, order="C"
        )

    def at(self, places: NDArray[np.int64]) -> NDArray[Any]:
        if isinstance(self._field, np.ndarray):
            return self._checked(self._field[tuple(places.T)])
        return self._checked(self._field.read(np.ascontiguousarray(places)))

    def whole(self) -> NDArray[Any]:
        if isinstance(self._field, np.ndarray):
            return self._checked(self._field)
        values = np.empty(self._field.shape, float if self.is_real else complex)
        for origin, extents, samples in self._field.boxes():
            part = tuple(slice(at, at + n) for at, n in zip(origin, extents, strict=True))
            values[part] = self._checked(samples).reshape(extents)
        return values


def tonesn(
    x: FieldLike,
    count: int = 10,
    *,
    spacing: float | Sequence[float] = 1.0,
    method: str = "auto",
    verify: bool = False,
    max_samples: int | None = None,
    seed: int | None = 0,
    workers: int = 1,
) -> TonesND:
    """Return up to ``count`` plane waves of an image or a volume, strongest first.

    They may lie between the bins. Each peak is listed once, and a real wave not again as its
    mirror image. The constant and any shading are no waves.

    Parameters
    ----------
    x : array_like or signal
        Of up to four axes, as for `sfftn`.
    count : int
        The most waves to return; at most 1,000.
    spacing : float or sequence
        The distance between samples, along all axes or along each.
    method : {"auto", "dense"}
        By default, a large array that holds a few waves throughout is only sampled.
    verify : bool
        Use every sample, as ``"dense"`` does.
    max_samples, seed, workers
        As for `sfft`, but that one thread does the work.

    Returns
    -------
    TonesND

    Examples
    --------
    >>> import numpy as np, dsft
    >>> y, x = np.ogrid[:200, :300]
    >>> waves = dsft.tonesn(5 + 2 * np.cos(2 * np.pi * (0.1234 * y + 0.0567 * x)))
    >>> waves.frequency.round(6), waves.amplitude.round(6)
    (array([[0.1234, 0.0567]]), array([2.]))
    """
    count, seed = checks.integer("count", count, 1, MAX_COUNT), check_seed(seed)
    verify, max_samples = checks.flag("verify", verify), check_max_samples(max_samples)
    check_workers(workers)
    if method not in ("auto", "dense"):
        raise ValueError(f"method must be 'auto' or 'dense', not {method!r}")
    field = as_field(loaded_if_path(x))
    if not isinstance(field, np.ndarray | FieldReader):
        field = field.read_all()
    shape, size = tuple(field.shape), math.prod(field.shape)
    if len(shape) > MAX_AXES or max(shape) < MIN_LENGTH:
        raise ValueError(
            f"tonesn needs up to {MAX_AXES} axes, one with {MIN_LENGTH} samples or more, and the "
            f"shape is {shape}; ask sfftn for bins instead"
        )
    steps, samples = checks.spacings(spacing, len(shape)), _Samples(field)
    may_read_all = size <= (max_samples or size)
    may_survey = (max_samples or size) >= survey.IN_THE_BOX + 8 * survey.AT_THE_END
    if method == "auto" and not verify and may_survey and (size >= _SURVEYED or not may_read_all):
        seen = survey.survey(samples.at, shape, count + _SPARE, seed)
        if seen and (len(seen[0].waves.amplitude) > count or size > _CHEAP or not may_read_all):
            return _in_users_units(*seen, count, shape, steps, samples, "survey")
    require_dense_may_read(size, max_samples)
    require_dense_fits(3 * size, samples.is_real)
    values, scale, mean = normalised(samples.whole().ravel(), rounding=1e-9)
    found = waves_of_whole(values.reshape(shape), count + _SPARE)
    return _in_users_units(found, scale, mean * scale, count, shape, steps, samples, "dense")


def _in_users_units(
    found: Found,
    scale: float,
    mean: complex,
    count: int,
    shape: tuple[int, ...],
    spacing: NDArray[np.float64],
    samples: _Samples,
    method: str,
) -> TonesND:
    order = 1 + np.argsort(-np.abs(found.waves.amplitude[1:]), kind="stable")
    waves, unlisted = found.waves.only(order[:count]), found.waves.only(order[count:])
    limit = (np.abs(unlisted.amplitude) + SIGMAS * unlisted.amplitude_error).max(
        initial=found.limit
    )
    middle, sizes = (np.array(shape) - 1) / 2, np.abs(waves.amplitude)
    phase = np.angle(waves.amplitude * np.exp(-2j * np.pi * (waves.frequency @ middle)))
    frequency = waves.frequency - np.floor(waves.frequency + 0.5)
    if samples.is_real:
        # As in rfftn, the last axis is positive; or, where it is near 0, the one before.
        is_clear = np.abs(frequency * shape) > 0.5
        deciding = len(shape) - 1 - is_clear[:, ::-1].argmax(axis=1)
        signs = np.sign(frequency[np.arange(len(frequency)), deciding])
        frequency, phase = frequency * signs[:, None], phase * signs
    doubts = np.linalg.norm(2 * np.pi * waves.frequency_error * middle, axis=1)
    doubts = np.hypot(doubts, waves.amplitude_error / (sizes + 1e-300))
    offset, unit = complex(mean + scale * found.waves.amplitude[0]), scale * (1 + samples.is_real)
    return TonesND(
        frequency=frequency / spacing,
        amplitude=sizes * unit,
        phase=phase,
        frequency_stderr=waves.frequency_error / spacing,
        amplitude_stderr=waves.amplitude_error * unit,
        phase_stderr=np.where(waves.has_phase, doubts.clip(max=np.pi), np.pi),
        width=waves.width / spacing,
        offset=offset.real if samples.is_real else offset,
        detection_limit=float(limit * unit),
        shape=shape,
        spacing=tuple(spacing.tolist()),
        method=method,
        samples_read=samples.count,
        _has_phase=waves.has_phase,
        _picture=found.picture * np.float32(min(unit, 1e30)),
    )
