"""The three ways in which `tones` looks at a signal."""

import numpy as np
import pytest

import dsft

# The whole spectrum, a survey, and a survey with a pass: the length, the options and the method.
WAYS = {
    "whole": (20_011, {}, "dense"),
    "survey": (2**21 + 1, {"method": "peel"}, "peel"),
    "pass": (300_007, {"method": "peel", "verify": True}, "peel"),
}


@pytest.fixture(params=WAYS)
def way(request):
    """Return the times in records, and a `tones` whose frequencies are in cycles a record."""
    n, options, method = WAYS[request.param]

    def tones(x, count=10, **more):
        lines = dsft.tones(x, count, sample_rate=n, **options, **more)
        assert lines.method == method
        assert request.param != "survey" or lines.samples_read < n / 2
        return lines

    return np.arange(n) / n, tones
