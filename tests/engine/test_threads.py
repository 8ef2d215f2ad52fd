"""Threads, signals and the GIL."""

import _thread
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import assert_exact, assert_same
from signals import in_white_noise

import dsft


def test_eight_threads_on_one_plan(rng):
    n = 2**17
    signals = [in_white_noise(rng, n, 20) for _ in range(8)]
    plan = dsft.Plan(n, 20, method="peel")
    expected = [plan(x) for x in signals]
    with ThreadPoolExecutor(8) as pool:
        for i, result in enumerate(pool.map(plan, signals * 25)):
            assert_same(result, expected[i % 8])


@pytest.fixture
def ctrl_c():
    """A shell starts its background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_long_run(ctrl_c, workers):
    """The timer's thread can only run if the GIL is released."""
    n = 2**42
    endless = np.broadcast_to(1.0, n)
    threading.Timer(0.2, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        dsft.sfft(endless, 1, verify=True, workers=workers)
    assert_exact(dsft.sfft(endless, 1, workers=workers), n, [0], [1])


def test_a_function_may_itself_transform():
    def func(j):
        return np.full(len(j), dsft.sfft(np.ones(2**16), 1, norm="forward").values[0])

    assert_exact(dsft.sfft(dsft.from_function(func, 10**9), 2), 10**9, [0], [1])
