"""Users' own back-ends under Algorithm 1, and the built-in ones on users' functions."""

import numpy as np
import pytest
from helpers import assert_exact
from signals import random_bins, synthesize, unit_phases

import dsft

N = 1001


def whole_grid(sample, bandwidth, s):
    """Not sparse at all, but plainly right."""
    coefficients = np.fft.fft(sample(2 * np.pi * np.arange(bandwidth) / bandwidth), norm="forward")
    top = np.argsort(-np.abs(coefficients))[:s]
    return np.where(top > bandwidth // 2, top - bandwidth, top), coefficients[top]


@pytest.fixture
def signal(rng):
    indices, amplitudes = random_bins(rng, N, 12)
    return synthesize(N, indices, amplitudes), indices, amplitudes


def test_bands_share_one_gather(signal):
    x, *bins = signal
    result = dsft.sfft(x, 12, method=whole_grid)
    assert_exact(result, N, *bins, 1e-8, "custom")
    assert 33 * N < result.samples_read < 1.3 * 33 * N
    assert isinstance(whole_grid, dsft.Backend)


def test_an_adaptive_backend_is_served_too(signal):
    def clw(sample, bandwidth, s):
        return dsft.ussft(sample, bandwidth, s, "clw")

    x, *bins = signal
    assert_exact(dsft.sfft(x, 12, method=clw), N, *bins, 1e-8, "custom")


def test_the_check_exposes_a_wrong_backend(signal):
    result = dsft.sfft(signal[0], 12, method=lambda sample, bandwidth, s: ([3], [5.0]))
    assert set(result.indices) <= set(signal[1])
    assert result.residual > 0.9
    assert result.detection_limit >= N


@pytest.mark.parametrize(
    ("backend", "error", "message"),
    [
        (lambda *_: None, TypeError, "must return"),
        (lambda *_: ([1, 2], [1]), ValueError, "equally long"),
        (lambda *_: ([1.5], [1]), ValueError, "integers"),
        (lambda *_: ([1], [np.nan]), ValueError, "finite"),
        (lambda *_: ([1, 1], [1, 1]), ValueError, "twice"),
        (lambda sample, *_: sample([np.inf]), ValueError, "nodes must be real and finite"),
        (lambda *_: 1 / 0, ZeroDivisionError, "division"),
        (dsft.CLW, TypeError, "instance"),
    ],
)
def test_bad_backends(signal, backend, error, message):
    with pytest.raises(error, match=message):
        dsft.sfft(signal[0], 12, method=backend)


def test_a_kept_sampler_is_refused(signal):
    kept = []
    dsft.sfft(signal[0], 1, method=lambda sample, *_: kept.append(sample) or ([], []))
    with pytest.raises(RuntimeError, match="after its transform"):
        kept[0]([0.0])


@pytest.mark.parametrize("method", ["gfft", "dmsft6", "clw", "deterministic", "montecarlo"])
@pytest.mark.parametrize("bandwidth", [10, 11, 10**6, 10**6 + 1])
def test_ussft(rng, method, bandwidth):
    frequencies = np.array([bandwidth // 2, -((bandwidth - 1) // 2), 0, -3])
    coefficients = unit_phases(rng, 4) * [4, 3, 2, 1]

    def func(x):
        assert np.all(np.abs(x) <= np.pi)
        return np.exp(1j * np.outer(x, frequencies)) @ coefficients

    found, values = dsft.ussft(func, bandwidth, 8, method=method)
    np.testing.assert_array_equal(found, frequencies)
    np.testing.assert_allclose(values, coefficients, atol=1e-8)


def test_ussft_refuses_bad_functions():
    with pytest.raises(ValueError, match="one value for each node"):
        dsft.ussft(lambda x: x[1:], 100, 1)
    with pytest.raises(ValueError, match="not finite at"):
        dsft.ussft(lambda x: np.where(x > 1, np.nan, 1), 100, 1)
    with pytest.raises(ValueError, match="method must be one of"):
        dsft.ussft(np.cos, 100, 1, method="peel")


def test_ussft_runs_a_back_end_of_ones_own():
    def by_fft(sample, bandwidth, s):
        values = sample(2 * np.pi * np.arange(bandwidth) / bandwidth)
        return np.fft.fftfreq(bandwidth, 1 / bandwidth).round(), np.fft.fft(values) / bandwidth

    def function(nodes):
        assert np.all((-np.pi <= nodes) & (nodes < np.pi))
        return 2 * np.exp(7j * nodes) + 3j * np.exp(-20j * nodes)

    frequencies, coefficients = dsft.ussft(function, 101, 2, by_fft)
    assert frequencies.tolist() == [-20, 7]
    np.testing.assert_allclose(coefficients, [3j, 2], atol=1e-12)
    with pytest.raises(ValueError, match="chooses its own nodes"):
        dsft.ussft(function, 101, 2, by_fft, max_samples=10**6)
