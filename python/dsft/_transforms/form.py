"""How a transform's values stand to the waves of its signal."""

import math
from typing import NamedTuple

from dsft._transforms.options import Options


class Form(NamedTuple):
    one_sided: bool
    is_inverse: bool
    factor: float
    """A bin's value over its wave's amplitude."""


def form_of(options: Options) -> Form:
    """Raise OverflowError if the factor is past double precision."""
    kind, norm, size = options.kind, options.norm, options.n
    is_inverse = kind == "isfft"
    # The engine gives X[k] / N, and ifft(x)[k] is fft(x)[-k] / N.
    factor = 1.0
    if norm == "ortho":
        factor = math.sqrt(size) if size < 2**1000 else float(math.isqrt(size))
    elif norm == ("forward" if is_inverse else "backward"):
        factor = float(size)
    return Form(kind == "rsfft", is_inverse, factor)
