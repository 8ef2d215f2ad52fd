"""The pass gives the returned bins exactly."""

import numpy as np
import pytest
from helpers import assert_same
from signals import add_noise, exact, white_noise

import dsft


def in_noise(rng, n, s, snr_db=10):
    return add_noise(exact(rng, n, s), white_noise(rng, n), snr_db)


def assert_values_are_exact(result, truth):
    assert result.method == "peel"
    error = np.abs(result.values - truth[result.indices])
    assert np.all(error <= 3 * result.stderr + 1e-15 * np.abs(truth).max())
    assert result.stderr.max() < 1e-11 * np.linalg.norm(truth)
    return np.linalg.norm(np.delete(truth, result.indices)) / np.linalg.norm(truth)


@pytest.mark.parametrize("n", [2**18, 3**11, 262_147, 10**5])
@pytest.mark.parametrize("s", [1, 30, 300])
def test_values_and_residual(rng, isa, n, s):
    x = in_noise(rng, n, s)
    result = dsft.sfft(x, s, method="peel", verify=True)
    assert len(result) == s
    assert result.residual == pytest.approx(assert_values_are_exact(result, np.fft.fft(x)), 1e-9)


@pytest.mark.parametrize("n", [2**18, 262_147])
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int16])
def test_real_signals(rng, n, dtype):
    x = (1000 * in_noise(rng, n, 6).real + 700 * (-1) ** np.arange(n) + 900).astype(dtype)
    result = dsft.rsfft(x, 8, method="peel", verify=True)
    assert 0 in result.indices
    assert_values_are_exact(result, np.fft.rfft(x.astype(float)))


def test_a_small_rtol_takes_the_pass_when_that_is_cheaper(rng):
    x = in_noise(rng, 2**20, 20, 0)
    result = dsft.sfft(x, 20, rtol=0.001)
    assert_values_are_exact(result, np.fft.fft(x))
    assert len(x) < result.samples_read < 1.2 * len(x)
    assert dsft.sfft(x, 20, rtol=0.03).samples_read < len(x) / 4


def test_the_pass_does_not_depend_on_workers(rng):
    x = in_noise(rng, 2**20 + 7, 9)
    assert_same(dsft.sfft(x, 9, verify=True), dsft.sfft(x, 9, verify=True, workers=3))


def test_a_function_is_asked_for_bounded_batches(rng):
    x = in_noise(rng, 2**22, 3)
    sizes = []
    signal = dsft.from_function(lambda j: sizes.append(len(j)) or x[j], len(x))
    assert_values_are_exact(dsft.sfft(signal, 3, method="peel", verify=True), np.fft.fft(x))
    assert max(sizes) <= 2**20
