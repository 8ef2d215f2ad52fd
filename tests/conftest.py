import zlib

import numpy as np
import pytest

from dsft import _core
from dsft._engine import pool


@pytest.fixture
def rng(request):
    """A generator seeded by the test's name, so that nobody picks a seed."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture(params=_core.supported_isas())
def isa(request, monkeypatch):
    """Runs a test on each variant of the kernels that this CPU has."""
    monkeypatch.setattr(pool, "_ISA", request.param)
    pool.idle.clear()
    yield request.param
    assert all(engine.isa == request.param for engine in pool.idle)
    pool.idle.clear()
