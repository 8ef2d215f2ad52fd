"""Forks, copies, interruptions, many lengths and little memory."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from helpers import assert_same
from signals import add_noise, exact, white_noise

import dsft

N = 2**18


@pytest.fixture
def noisy(rng):
    return add_noise(exact(rng, N, 20), white_noise(rng, N), -5)


def run_python(code):
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "start", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_processes_after_a_threaded_call(noisy, start):
    plan = dsft.Plan(N, 20, method="peel", workers=2)
    expected = plan(noisy)
    assert expected.samples_read > 2**15  # threads start on a round of 2**14
    with multiprocessing.get_context(start).Pool(2) as pool:
        for result in pool.map(plan, [noisy] * 3):
            assert_same(result, expected)


@pytest.mark.parametrize("method", ["peel", "dense", "clw", dsft.DMSFT(kappa=5)], ids=str)
@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies(rng, method, duplicate):
    x = exact(rng, 5000, 3)
    plan = dsft.Plan(5000, 9, method=method, window="hann", seed=5)
    assert_same(duplicate(plan)(x), plan(x))
    assert_same(duplicate(plan(x)), plan(x))


@pytest.mark.parametrize("method", ["peel", "dmsft4", "clw"])
@pytest.mark.parametrize("error", [KeyboardInterrupt, RuntimeError])
@pytest.mark.parametrize("fatal_call", [1, 2])
def test_a_plan_survives_a_failing_callback(rng, method, error, fatal_call):
    x = exact(rng, N, 50)
    plan = dsft.Plan(N, 50, method=method, verify=True)
    expected = plan(x)
    calls = []

    def func(j):
        calls.append(j)
        if len(calls) == fatal_call:
            raise error
        return x[j]

    with pytest.raises(error):
        plan(dsft.from_function(func, N))
    assert_same(plan(x), expected)


def test_calls_leave_no_trace_in_each_other(rng, noisy):
    first = dsft.sfft(noisy, 20, method="peel")
    kept = copy.deepcopy(first)
    for method in ("peel", "dense", "dmsft4", "clw"):
        dsft.sfft(exact(rng, 50_000, 100), 100, method=method, verify=True)
    assert_same(first, kept)
    assert_same(dsft.sfft(noisy, 20, method="peel"), kept)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_is_flat_over_many_lengths():
    growth = run_python("""
        import numpy as np, dsft
        def resident_after(lengths):
            for n in lengths:
                assert dsft.sfft(np.broadcast_to(1.0, n), 1 + n % 500).method == "peel"
            return int(open("/proc/self/statm").read().split()[1]) * 4096
        before = resident_after(range(10**9, 10**9 + 500))
        print(resident_after(range(10**10, 10**10 + 1000)) - before)
    """)
    assert int(growth) < 4 * 2**20


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_auto_stays_sparse_under_a_memory_cap():
    run_python("""
        import resource, warnings, numpy as np, dsft
        x = np.random.default_rng(0).standard_normal(2**22)
        assert dsft.sfft(x, 500).method == "dense"
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 30 * 2**20,) * 2)
        with warnings.catch_warnings(record=True) as caught:
            result = dsft.sfft(x, 500)
        assert (result.method, len(result)) == ("peel", 0)
        assert "memory limit" in str(caught[0].message)
        assert np.sqrt(len(x) * 12) < result.detection_limit < np.inf
    """)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("megabytes", [4, 12, 40])
def test_a_search_that_runs_out_of_memory_warns(megabytes):
    run_python(f"""
        import resource, warnings, numpy as np, dsft
        x = np.random.default_rng(0).standard_normal(2**24)
        stored = dsft.from_function(x.__getitem__, len(x))
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + {megabytes} * 2**20,) * 2)
        for signal in (x, stored):
            with warnings.catch_warnings(record=True) as caught:
                assert len(dsft.sfft(signal, 2000, method="peel")) == 0
            assert "memory limit" in str(caught[0].message)
    """)


def test_a_file_cut_short_while_it_is_read(tmp_path):
    run_python(f"""
        import os, numpy as np, pytest, dsft
        path = {str(tmp_path / "a.f32")!r}
        np.ones(2**22, np.float32).tofile(path)
        recording = dsft.load(path)
        os.truncate(path, 2**20)
        for call in (dsft.sfft, dsft.tones):
            for verify in (False, True):
                with pytest.raises(OSError, match="has shrunk"):
                    call(recording, 1, verify=verify)
    """)


def test_a_vast_s_costs_nothing_by_itself():
    result = dsft.sfft(np.broadcast_to(1.0, 2**48), 2**60)
    assert list(result.indices) == [0]
    assert result.samples_read < 10**6
    for method in ("dmsft4", "clw", "montecarlo"):
        with pytest.raises(ValueError, match="would read about"):
            dsft.Plan(2**48, 2**60, method=method)
