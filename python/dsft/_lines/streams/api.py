"""``dsft.stream``."""

import dataclasses
import inspect
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dsft._base import checks
from dsft._base.errors import note
from dsft._files.load import LOAD_OPTIONS, Wanted, file_at, is_a_pipe, load
from dsft._files.piped import Piped
from dsft._lines.inputs import MIN_LENGTH
from dsft._lines.streams import cuts
from dsft._lines.streams.cuts import Interval, Pace
from dsft._lines.tones import fitted
from dsft._lines.tones.api import checked_wishes, lines_of, tones
from dsft._lines.tones.result import Tones
from dsft._lines.tones.sampling import Even, Uneven, as_wished, sampling_of
from dsft._lines.tones.worth import Worth
from dsft._signals.devices import is_on_a_device
from dsft._signals.reader import Readable, Reader
from dsft._signals.signal import as_signal

Options = dict[str, Any]

_OF_EACH_SAMPLE = ("times", "errors", "groups")


def stream(source: Any, count: int = 10, *, every: float, **options: Any) -> Iterator[Tones]:
    """Yield the `tones` of each interval of a signal, as soon as it has come.

    No sample is dropped. A short last interval is analysed if it has enough samples.

    Parameters
    ----------
    source : iterable, file object, signal or path
        Blocks of samples, of any lengths; a binary file object, a pipe or blocks of bytes, which
        hold WAV or the raw samples that ``format`` names; or whatever `tones` takes.
    count : int
        The most lines of each interval.
    every : float
        Its length: in seconds, or in samples if there is no rate. With ``times``, in their unit.
    **options
        As for `tones` and, for bytes or a path, for `load`.

    Yields
    ------
    Tones
        Its ``start`` is the interval's time, from which its phases count.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> x = np.cos(2 * np.pi * np.repeat([50, 60], 1000) * np.arange(2000) / 1000)
    >>> for lines in dsft.stream(np.array_split(x, 7), 1, every=1, sample_rate=1000):
    ...     print(lines.start, lines.frequency.round(6))
    0.0 [50.]
    1.0 [60.]
    """
    every, is_path = checks.positive("every", every), isinstance(source, str | os.PathLike)
    of_file = {name: options.pop(name) for name in LOAD_OPTIONS if name in options}
    options = _with_defaults(options | {"count": count})
    rate = None if options["sample_rate"] is None else checks.rate(options["sample_rate"])
    if is_path and not is_a_pipe(file_at(source, of_file.get("storage_options"))):
        columns = {
            name: options[name]
            for name in ("errors", "groups")
            if isinstance(options[name], str | bool)
        }
        source = load(source, sample_rate=rate, **of_file, **columns)
        options, of_file, is_path = options | dict.fromkeys(columns), {}, False
    is_a_file = hasattr(source, "read") and not hasattr(source, "shape")
    is_bytes = isinstance(source, bytes) or ("format" in of_file and _is_of_blocks(source))
    if not (is_path or is_a_file or is_bytes):
        if of_file:
            raise TypeError(f"{min(of_file)} is for bytes or a path, and these are samples")
        return _of_samples(source, every, rate, options)
    _require_no_columns(options)
    of_file.pop("storage_options", None)
    wanted = Wanted.of(Path(source if is_path else "-"), sample_rate=rate, **of_file)
    source = None if is_path else [source] if isinstance(source, bytes) else source
    return of_pipe(Piped(source, wanted), every, math.inf, options)


def _with_defaults(options: Options) -> Options:
    given = inspect.signature(tones).bind(None, **options)
    given.apply_defaults()
    return given.kwargs | {"count": given.args[1], "seed": checked_wishes(given.arguments).seed}


def _require_no_columns(options: Options) -> None:
    if any(options[name] is not None for name in _OF_EACH_SAMPLE):
        raise ValueError("times, errors and groups need the whole signal at once; give an array")


def _fewest(options: Options, is_fitted: bool) -> int:
    if options.get("at") is not None:
        return 2 * len(fitted.known_frequencies(options["at"])) + 2
    return fitted.FEWEST_SEARCHED if is_fitted else MIN_LENGTH


def _pace_of(every: float, rate: float | None, options: Options, is_fitted: bool = False) -> Pace:
    pace, fewest = Pace(every, rate), _fewest(options, is_fitted)
    if pace.samples < fewest:
        cure = "a longer one" if rate else "sample_rate (--sample-rate), or it counts samples"
        raise ValueError(
            f"every (--every) is {pace.samples:.6g} samples, and lines need {fewest}; give {cure}"
        )
    return pace


def of_pipe(piped: Piped, every: float, duration: float, options: Options) -> Iterator[Tones]:
    try:
        pace = _pace_of(every, piped.sample_rate, options)
        pace._replace(every=min(every, duration)).require_room(2 * piped.frame)
    except ValueError:
        piped.close()
        raise
    return _each(cuts.of_bytes(piped, pace, duration * (pace.rate or 1)), pace, options)


def _is_of_blocks(source: Any) -> bool:
    if isinstance(source, list | tuple):
        return not source or np.ndim(source[0]) > 0 or isinstance(source[0], bytes)
    return (
        isinstance(source, Iterable)
        and not hasattr(source, "shape")
        and not hasattr(source, "__array__")
    )


def _of_samples(source: Any, every: float, rate: float | None, options: Options) -> Iterator[Tones]:
    has_columns = any(options[name] is not None for name in _OF_EACH_SAMPLE)
    if is_on_a_device(source) and not has_columns:
        source = as_signal(source)
    if isinstance(source, Readable | Reader) and not has_columns:
        reader = as_signal(source)
        assert isinstance(reader, Reader)
        pace = _pace_of(every, rate or reader.sample_rate, options, reader.taken() is not None)
        return _each(cuts.of_recording(source, pace), pace, options)
    if _is_of_blocks(source):
        _require_no_columns(options)
        (pace := _pace_of(every, rate, options)).require_room(1)
        return _each(cuts.of_blocks(source, pace), pace, options)
    whole = sampling_of(source, options["times"], Worth(options["errors"], options["groups"]), rate)
    if isinstance(whole, Even):
        as_signal(whole.signal)  # for its errors
    pace = _pace_of(every, whole.rate, options, isinstance(whole, Uneven))
    return _each(cuts.of_sampling(whole, pace), pace, options)


def _each(intervals: Iterator[Interval], pace: Pace, options: Options) -> Iterator[Tones]:
    for span, part in intervals:
        taken = (
            part._reader.taken()
            if isinstance(part, Readable)
            else part.taken
            if isinstance(part, Uneven)
            else None
        )
        count = len(span) if taken is None else len(np.unique(taken.places))
        if isinstance(part, Even) and part.gaps is not None:
            count -= len(part.gaps)
        if count < _fewest(options, taken is not None):
            note(f"the interval from {pace.time_of(span):.10g} is left out: it has {count} samples")
            continue
        if isinstance(part, Even | Uneven):
            wishes, band, at = checked_wishes(options), options["band"], options["at"]
            known = None if at is None else fitted.known_frequencies(at)
            lines = lines_of(as_wished(part, band, wishes), band, known, wishes)
        else:
            lines = tones(part, **options)
        yield dataclasses.replace(lines, start=pace.time_of(span))
