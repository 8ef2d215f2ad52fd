"""Input is normalised once, here: into a NumPy array or a Reader."""

import os
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsft._signals.costs import IN_MEMORY, ReadCosts
from dsft._signals.devices import is_on_a_device
from dsft._signals.fields import FieldReader, ReadableField
from dsft._signals.labelled import is_labelled, rate_of_index
from dsft._signals.reader import NUMERIC_KINDS, Readable, Reader, as_numeric
from dsft._signals.stores.adapt import adapt, adapt_field, library_of, unwrap
from dsft._signals.stores.device import DeviceField, DeviceSignal

Signal: TypeAlias = NDArray[Any] | Reader
SignalLike: TypeAlias = ArrayLike | Readable | Reader | str | os.PathLike[str]
Field: TypeAlias = NDArray[Any] | FieldReader
FieldLike: TypeAlias = SignalLike | ReadableField


class Rated(np.ndarray[Any, Any]):
    """An array that came with its sample rate."""

    sample_rate: float | None = None


def costs_of(signal: Signal) -> ReadCosts:
    return signal.costs if isinstance(signal, Reader) else IN_MEMORY


def is_known_real(signal: Signal) -> bool:
    return signal.dtype.kind != "c" if isinstance(signal, np.ndarray) else signal.is_real


def read_whole(signal: Signal) -> NDArray[Any]:
    return signal if isinstance(signal, np.ndarray) else signal.read_all()


def as_signal(x: Any) -> Signal:
    if type(x) is np.ndarray and x.ndim == 1 and x.dtype.kind in NUMERIC_KINDS and x.size:
        return x
    if isinstance(x, Readable | Reader) and len(x):
        return x._reader if isinstance(x, Readable) else x
    if isinstance(x, ReadableField):
        raise TypeError("this function was given a shape; call sfftn, or give it a length")
    labelled = x if is_labelled(x) else None
    x = unwrap(x)
    is_stored, is_on_device = library_of(x) is not None, is_on_a_device(x)
    array = x if is_stored or is_on_device else as_numeric(x, "the signal")
    if len(array.shape) != 1:
        raise ValueError(
            f"the signal must be one-dimensional, not of shape {array.shape}; "
            "pass one row or channel, or call sfft_many or sfftn"
        )
    if array.shape[0] == 0:
        raise ValueError("the signal is empty; it needs at least one sample")
    if is_on_device:
        return DeviceSignal(array)
    signal: Signal = adapt(array) if is_stored else array
    if labelled is not None and (rate := rate_of_index(labelled)):
        rated = signal if isinstance(signal, Reader) else signal.view(Rated)
        rated.sample_rate = rate
        return rated
    return signal


def as_field(x: Any) -> Field | Signal:
    """Return a signal of any number of axes. One axis gives what `as_signal` does, if it can."""
    if type(x) is np.ndarray and x.ndim and x.dtype.kind in NUMERIC_KINDS and x.size:
        return x
    if isinstance(x, ReadableField):
        return x._reader
    if isinstance(x, Readable | Reader) or getattr(x, "ndim", 0) == 1:
        return as_signal(x)
    x = unwrap(x)
    is_stored, is_on_device = library_of(x) is not None, is_on_a_device(x)
    array = x if is_stored or is_on_device else as_numeric(x, "the signal")
    if not array.shape or 0 in array.shape:
        raise ValueError(
            f"the signal has shape {array.shape}; it needs at least one axis and one sample"
        )
    return DeviceField(array) if is_on_device else adapt_field(array) if is_stored else array
