"""From options to the transform that serves them."""

import functools
from typing import TYPE_CHECKING, Any, TypeAlias

from dsft._transforms.default import DefaultTransform
from dsft._transforms.options import Options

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
