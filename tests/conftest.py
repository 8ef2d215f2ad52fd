import os
import re
import zlib

import numpy as np
import pytest
from web_server import serving

from dsft import _core
from dsft._engine import pool


def pytest_addoption(parser):
    parser.addoption(
        "--without-extras", action="store_true", help="skip what needs a missing library"
    )


def pytest_configure():
    os.environ["MPLBACKEND"] = "agg"  # or a desktop would get windows


def skip_if_library_is_missing(config, report, place):
    missing = re.search(r"No module named '(?!dsft)\w+|from dsft's extra", str(report.longrepr))
    if config.getoption("--without-extras") and report.failed and missing:
        report.outcome, report.longrepr = "skipped", (str(place), 0, missing[0])
    return report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return skip_if_library_is_missing(collector.config, (yield), collector.path)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return skip_if_library_is_missing(item.config, (yield), item.path)


@pytest.fixture
def rng(request):
    """A generator seeded by the test's name, so that nobody picks a seed."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture
def no_proxy(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.fixture
def server(tmp_path, monkeypatch, no_proxy):
    """Serves `tmp_path` on loopback."""
    monkeypatch.setattr("dsft._files.remote.site.FIRST_PAUSE", 0.002)
    with serving(tmp_path) as server:
        yield server


@pytest.fixture(params=_core.supported_isas())
def isa(request, monkeypatch):
    """Runs a test on each variant of the kernels that this CPU has."""
    monkeypatch.setattr(pool, "_ISA", request.param)
    pool.idle.clear()
    yield request.param
    assert all(engine.isa == request.param for engine in pool.idle)
    pool.idle.clear()
