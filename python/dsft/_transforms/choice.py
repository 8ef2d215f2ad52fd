"""From options to the transform that serves them."""

import functools
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import NDArray

from dsft._engine.shortcuts import Recipe, with_shortcuts
from dsft._files.paths import loaded_if_path
from dsft._signals.signal import SignalLike, as_signal
from dsft._transforms.default import DefaultTransform
from dsft._transforms.options import Kind, Options, check_seed
from dsft._transforms.spectrum import Spectrum

if TYPE_CHECKING:
    from dsft._transforms.paper.transform import PaperTransform

Transform: TypeAlias = "DefaultTransform | PaperTransform"

_CACHED_TRANSFORMS = 64


def make_transform(options: Options) -> Transform:
    if isinstance(options.method, str):
        return DefaultTransform(options)
    from dsft._transforms.paper.transform import PaperTransform

    return PaperTransform(options, options.method)


# The fields go in one by one, since only then are 1, 1.0 and True told apart.
@functools.lru_cache(maxsize=_CACHED_TRANSFORMS, typed=True)
def _cached_transform(*fields: Any) -> Transform:
    return make_transform(Options(*fields).checked())


def transform_for(*fields: Any) -> Transform:
    """Return the transform for the fields of a caller's `Options`, from a bounded cache."""
    try:
        return _cached_transform(*fields)
    except TypeError:
        pass  # an unhashable argument, perhaps: the checks will name it
    return make_transform(Options(*fields).checked())


def _run(x: SignalLike, seed: int | None, kind: Kind, *fields: Any) -> Spectrum:
    """Transform ``x``, given the fields of a caller's `Options` from ``s`` on."""
    signal = as_signal(loaded_if_path(x))
    return transform_for(kind, len(signal), *fields).run(signal, check_seed(seed))


def _prepare(array: NDArray[Any], kind: Kind, *fields: Any) -> Recipe | None:
    transform = transform_for(kind, len(array), *fields)
    return transform.recipe(array) if isinstance(transform, DefaultTransform) else None


run = with_shortcuts(_run, _prepare)
