"""The transforms, their result and their plans behave as documented."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from helpers import assert_same
from signals import add_noise, exact, synthesize, white_noise

import dsft
from dsft import _core
from dsft._transforms import choice
from dsft._transforms.options import check_workers

PAIRS = [(dsft.sfft, np.fft.fft), (dsft.rsfft, np.fft.rfft), (dsft.isfft, np.fft.ifft)]


@pytest.mark.parametrize(("sparse", "dense"), PAIRS)
@pytest.mark.parametrize("norm", ["backward", "ortho", "forward", None])
@pytest.mark.parametrize("method", ["peel", "dense"])
@pytest.mark.parametrize("n", [30_000, 30_001])
def test_matches_numpy(sparse, dense, norm, method, n):
    x = synthesize(n, [0, 17, n // 2, n - 900], [3, 2j, 1, 0.5 - 0.1j])
    x = x.real if sparse is dsft.rsfft else x
    truth = dense(x, norm=norm)
    result = sparse(x, 10, norm=norm, method=method)
    assert (result.method, len(result), result.n) == (method, 4, n)
    np.testing.assert_allclose(result.to_dense(), truth, atol=1e-10 * np.abs(truth).max())
    frequencies = (np.fft.rfftfreq if sparse is dsft.rsfft else np.fft.fftfreq)(n, 1 / 250)
    np.testing.assert_allclose(result.frequencies(250), frequencies[result.indices])

    top = sparse(x, 2, norm=norm, method=method)
    sizes = np.sort(np.abs(truth))[::-1]
    np.testing.assert_allclose(np.abs(top.values), sizes[:2])
    assert top.detection_limit == pytest.approx(sizes[2])
    assert top.residual == pytest.approx(np.linalg.norm(sizes[2:]) / np.linalg.norm(sizes))


def test_rsfft_needs_real_samples():
    for x in (np.ones(10, complex), dsft.from_function(lambda j: 1j * j, 10**6)):
        with pytest.raises(TypeError, match="real signal"):
            dsft.rsfft(x, 1)
    assert list(dsft.rsfft(dsft.from_function(lambda j: (-1.0) ** j, 10**9), 3).indices) == [5e8]


def test_spectrum(rng):
    result = dsft.sfft(exact(rng, 2**16, 12), 12)
    indices, values = result
    assert (indices.dtype, values.dtype, result.stderr.dtype) == (np.int64, complex, float)
    assert np.all(np.diff(np.abs(values)) <= 1e-10)
    assert "12 of 65536 bins by 'peel'" in repr(result)
    assert f" {indices[0]} " in repr(result)
    for copy in (result, pickle.loads(pickle.dumps(result))):
        assert_same(copy, result)
        with pytest.raises(AttributeError):
            copy.n = 5
        for array in (copy.indices, copy.values, copy.stderr):
            with pytest.raises(ValueError, match="read-only"):
                array[0] = 0


@pytest.fixture
def noisy(rng):
    return add_noise(exact(rng, 2**20, 30), white_noise(rng, 2**20), -3)


def test_seeds(noisy):
    assert_same(dsft.sfft(noisy, 30, seed=5), dsft.sfft(noisy, 30, seed=np.int8(5)))
    seeds = (0, 1, 2**64, 2**200, None, None)
    assert len({dsft.sfft(noisy, 30, seed=seed).values[0] for seed in seeds}) == len(seeds)


@pytest.mark.parametrize("workers", [2, 5, -1])
def test_workers_do_not_change_the_result(rng, noisy, workers):
    for x, s in ((noisy, 30), (exact(rng, 2**20, 2000), 2000)):
        options = {"method": "peel", "verify": True}
        assert_same(dsft.sfft(x, s, workers=workers, **options), dsft.sfft(x, s, **options))


def test_plan(noisy):
    plan = dsft.Plan(len(noisy), 30, norm="ortho", seed=3)
    assert_same(plan(noisy), dsft.sfft(noisy, 30, norm="ortho", seed=3))
    assert_same(plan(noisy, seed=4), dsft.sfft(noisy, 30, norm="ortho", seed=4))
    assert_same(pickle.loads(pickle.dumps(plan))(noisy), plan(noisy))
    assert plan(noisy, seed=None).values[0] != plan(noisy, seed=None).values[0]
    assert len(pickle.dumps(dsft.Plan(2**48, 50))) < 400
    with pytest.raises(ValueError, match="length 1048576, not 1048575"):
        plan(noisy[1:])


def test_cached_plans_are_bounded():
    for n in range(1, 200):
        dsft.sfft(np.ones(n), 1)
    assert choice._cached_transform.cache_info().currsize <= 64


@pytest.mark.parametrize("n", [2**14, 2**16, 2**18])
def test_auto_gives_up_early_on_noise(rng, n):
    result = dsft.sfft(white_noise(rng, n), 50)
    assert result.method == "dense"
    assert n <= result.samples_read < 1.35 * n


def run_python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


@pytest.mark.parametrize("name", _core.supported_isas())
def test_isa_override(name):
    shown = run_python("import dsft; dsft.show_config()", DSFT_ISA=name)
    assert f"instruction set: {name}\n" in shown.stdout


def test_unknown_isa():
    failed = run_python("import dsft; dsft.sfft([1, 2], 1)", DSFT_ISA="mmx")
    assert "DSFT_ISA: this CPU has no instruction set 'mmx'; choose from" in failed.stderr


def test_every_core_means_those_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0, 4, 9}, raising=False)
    assert check_workers(-1) == 3


@pytest.mark.parametrize(("n", "is_real"), [(524_287, False), (700_001, True), (2 * 500_009, True)])
def test_a_long_dense_transform_with_a_large_prime_factor(rng, isa, n, is_real):
    x = rng.standard_normal(n) if is_real else rng.standard_normal(2 * n).view(complex)
    truth = np.fft.fft(x)
    result = dsft.sfft(x, n, method="dense")
    assert np.abs(result.to_dense() - truth).max() < 1e-14 * np.abs(truth).max()
