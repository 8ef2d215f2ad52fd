"""``dsft.tones_many``."""

import contextlib
import inspect
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from dsft._base import checks
from dsft._base.errors import about_row
from dsft._base.extras import require
from dsft._base.threads import over_parts
from dsft._engine.lines import dominant_lines, whole_request
from dsft._files.paths import naming_its_file
from dsft._lines.inputs import subject_of
from dsft._lines.many.result import Batch, ManyTones
from dsft._lines.many.rows import Rows, rows_of
from dsft._lines.many.shared import shared_lines
from dsft._lines.tones.api import axis_of, checked_wishes, tones
from dsft._lines.tones.sampling import Even, sampling_of
from dsft._lines.tones.search import Wishes, may_dominate
from dsft._lines.tones.units import in_users_units
from dsft._lines.tones.worth import Worth
from dsft._signals.stores.adapt import library_of, unwrap
from dsft._signals.stores.dask.tasks import parts_of_rows

Options = dict[str, Any]

_OF_EACH_SAMPLE = ("times", "errors", "groups")
_SAMPLES_IN_A_BATCH = 2**20


@naming_its_file
def tones_many(
    x: Any, count: int = 10, *, axis: int | str = -1, shared: bool = False, **options: Any
) -> ManyTones:
    """Return the `tones` of each of many signals.

    Parameters
    ----------
    x : array_like, list or path
        A matrix, an xarray object, a DataFrame, a list of signals, or a file for all its channels.
        A Dask array is searched on its workers.
    count : int
        The most lines of each.
    axis : int or str
        The axis or dimension that time runs along. By default a DataFrame's named columns are the
        signals.
    shared : bool
        The rows are channels of one thing. Lines are sought in all together, and column ``j`` is
        the same line in each row, with that row's own amplitude and phase.
    **options
        As for `tones`. ``times``, ``errors`` and ``groups`` are for all rows, or have a row for
        each. Each of the ``workers`` takes whole rows.

    Returns
    -------
    ManyTones

    Examples
    --------
    >>> import numpy as np, dsft
    >>> turns = np.cos(2 * np.pi * np.outer([0.31, 0.3123], np.arange(1024)))
    >>> dsft.tones_many(turns, 1).frequency.round(9)
    array([[0.31  ],
           [0.3123]])
    """
    given = inspect.signature(tones).bind(None, count, **options)
    given.apply_defaults()
    wishes = checked_wishes(given.arguments)
    options = {**given.kwargs, "seed": wishes.seed}
    rate = None if options["sample_rate"] is None else checks.rate(options["sample_rate"])
    rows = rows_of(x, axis, rate)
    width = wishes.count if options["at"] is None else np.size(options["at"])
    if (shared := checks.flag("shared", shared)) and options["at"] is None and len(rows.labels):
        if wishes.harmonics > 1 or any(options[name] is not None for name in _OF_EACH_SAMPLE):
            raise ValueError("shared takes no times, errors, groups or harmonics; leave those out")
        found = shared_lines(_even_channels(rows, rate), options["band"], wishes)
        batches: list[Batch] = [(np.array([i]), each, None) for i, each in enumerate(found)]
    elif library_of(unwrap(rows.matrix)) == "dask":
        batches = _on_dask_workers(rows, wishes, options)
    else:
        batches = _on_threads(rows, 0, wishes, options)
    labels = rows.labels if isinstance(rows.labels, range) else tuple(rows.labels)
    return ManyTones(labels, shared, width, tuple(batches))


def _even_channels(rows: Rows, rate: float | None) -> list[Any]:
    channels = []
    for i, label in enumerate(rows.labels):
        with about_row(label):
            signal = rows.signal(i)
            sampling = sampling_of(signal, None, Worth(), rate)
            if not isinstance(sampling, Even) and sampling.file is not None:
                sampling = Even(
                    sampling.file, sampling.rate, sampling.clock, sampling.center_frequency
                )
            if not isinstance(sampling, Even) or sampling.gaps is not None:
                raise ValueError("shared needs even samples with no gaps; fill those in first")
            subject = subject_of(sampling.signal, sampling.rate, "tones_many")
            channels.append((subject, axis := axis_of(subject, sampling)))
            first = channels[0][1]
            for what, own, other in (
                ("length", axis.n, first.n),
                ("sample rate", axis.sample_rate or 0, first.sample_rate or 0),
                ("centre frequency", axis.center_frequency or 0, first.center_frequency or 0),
            ):
                if not np.isclose(own, other, rtol=0.01 / axis.n, atol=0):
                    raise ValueError(
                        f"shared needs rows of one {what}, but this has {own or 'none'} and the "
                        f"first has {other or 'none'}; make them alike, or leave out shared"
                    )
            if axis.is_real != first.is_real:
                raise ValueError("shared needs rows that are all real or all complex")
    return channels


def _where_lines_dominate(rows: Rows, part: range, wishes: Wishes, options: Options) -> list[Batch]:
    """The engine goes through a matrix's rows by itself. It gives what `tones` would."""
    if rows.matrix is None or not may_dominate(rows.matrix.shape[1], wishes):
        return []
    block = unwrap(rows.matrix[part.start : part.stop])
    is_plain = all(options[name] is None for name in (*_OF_EACH_SAMPLE, "at"))
    if not is_plain or np.ma.is_masked(block):
        return []
    samples = np.asarray(block)
    with contextlib.suppress(ValueError, TypeError):  # which that row's own call will name
        sampling = sampling_of(rows.signal(part.start), None, Worth(), options["sample_rate"])
        if isinstance(sampling, Even):
            axis = axis_of(subject_of(sampling.signal, sampling.rate, "tones_many"), sampling)
            request = whole_request(wishes.count, axis.bins_of(options["band"]), axis.n)
            numbers, lines, offsets = dominant_lines(list(samples), request, has_picture=False)
            if len(numbers):
                found = in_users_units(lines._replace(samples_read=axis.n), "dense", axis)
                return [(part.start + numbers, found, offsets.real if axis.is_real else offsets)]
    return []


def _of_rows(options: Options, rows: Any) -> Options:
    return options | {
        name: options[name][rows] for name in _OF_EACH_SAMPLE if _is_by_row(options[name])
    }


def _is_by_row(given: Any) -> bool:
    return (
        len(given) > 0 and np.ndim(given[0]) > 0 if isinstance(given, list) else np.ndim(given) == 2
    )


def _on_threads(rows: Rows, first: int, wishes: Wishes, options: Options) -> list[Batch]:
    """The rows are numbered from ``first`` on."""
    count, workers = len(rows.labels), min(wishes.workers, len(rows.labels))
    for name in _OF_EACH_SAMPLE:
        if _is_by_row(options[name]) and len(options[name]) != count:
            raise ValueError(f"there are {count} rows, and {name} has {len(options[name])}")
    options = options | {"workers": max(1, wishes.workers // max(count, 1))}

    def some(part: range, is_stopping: Callable[[], bool]) -> list[Batch]:
        batches = [] if is_stopping() else _where_lines_dominate(rows, part, wishes, options)
        done = batches[0][0] if batches else np.empty(0)
        for i in np.setdiff1d(part, done).astype(int).tolist():
            if is_stopping():
                break
            with about_row(rows.labels[i]):
                lines = tones(rows.signal(i), wishes.count, **_of_rows(options, i))
            batches.append((np.array([i]), lines, None))
        return [(first + numbers, *rest) for numbers, *rest in batches]  # type: ignore[misc]

    size = 1 if rows.matrix is None else _SAMPLES_IN_A_BATCH // max(rows.matrix.shape[1], 1)
    size = max(1, min(size, count if workers < 2 else count // (4 * workers)))
    parts = [range(count)[i : i + size] for i in range(0, count, size)]
    return over_parts(some, parts, workers)


def _on_block(block: Any, labels: Any, first: int, settings: tuple[Wishes, Options]) -> list[Batch]:
    return _on_threads(Rows(labels, block.__getitem__, block), first, *settings)


def _on_dask_workers(rows: Rows, wishes: Wishes, options: Options) -> list[Batch]:
    dask, array = require("dask", "dask", "a Dask array"), unwrap(rows.matrix)
    if (parts := parts_of_rows(array)) is None:
        return _on_threads(rows._replace(matrix=None), 0, wishes, options)
    tasks = [
        dask.delayed(_on_block)(
            rows.matrix[part],
            dask.delayed(rows.labels[part], traverse=False),
            part.start,
            dask.delayed((wishes, _of_rows(options, part)), traverse=False),
        )
        for part in parts
    ]
    return list(itertools.chain.from_iterable(dask.compute(*tasks)))
