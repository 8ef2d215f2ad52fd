"""Exactly sparse signals give the exact support, and values to rounding."""

import numpy as np
import pytest
from helpers import assert_exact
from signals import random_bins, synthesize, tone_function, unit_phases

import dsft

LENGTHS = {"power of two": 2**19, "odd": 3**6 * 5**4, "prime": 400_009, "twice a prime": 400_006}


@pytest.mark.parametrize("n", LENGTHS.values(), ids=LENGTHS)
@pytest.mark.parametrize("s", [1, 2, 7, 50, 400, 4000])
def test_support_and_values(rng, n, s):
    indices, amplitudes = random_bins(rng, n, s)
    x = synthesize(n, indices, amplitudes)
    for seed in range(250 if s <= 50 else 10):
        result = dsft.sfft(x, s, method="peel", seed=seed)
        assert_exact(result, n, indices, amplitudes)
        assert result.residual < 1e-10


@pytest.mark.parametrize("s", [3, 300])
def test_every_instruction_set(rng, isa, s):
    n = 200_003
    indices, amplitudes = random_bins(rng, n, s)
    x = synthesize(n, indices, amplitudes)
    for seed in range(10):
        assert_exact(dsft.sfft(x, s, seed=seed), n, indices, amplitudes)


@pytest.mark.parametrize("s", [1, 50, 1000])
def test_single_precision(rng, isa, s):
    n = 2**19
    indices, amplitudes = random_bins(rng, n, s)
    x = synthesize(n, indices, amplitudes).astype(np.complex64)
    for seed in range(10):
        result = dsft.sfft(x, 2 * s, method="peel", seed=seed)
        assert_exact(result, n, indices, amplitudes, 1e-5)
        assert result.samples_read < 3000 + 250 * s


@pytest.mark.parametrize("n", [2**31 - 1, 2**31 + 1, 2**32 + 15, 2**40, 2**48])
@pytest.mark.parametrize(("s", "trials"), [(1, 50), (50, 10), (300, 1)])
def test_huge_lengths(rng, n, s, trials):
    samples = 0
    for seed in range(trials):
        indices, amplitudes = random_bins(rng, n, s)
        x = dsft.from_function(tone_function(n, indices, amplitudes), n)
        result = dsft.sfft(x, s, seed=seed)
        assert_exact(result, n, indices, amplitudes)
        samples += result.samples_read
    assert samples / trials < 3000 + 300 * s  # twice the shifts of a short signal


@pytest.mark.parametrize("s", [50, 400, 4000])
def test_at_most_150_samples_a_bin(rng, s):
    n = 2**22
    x = synthesize(n, *random_bins(rng, n, s))
    samples = [dsft.sfft(x, s, seed=seed).samples_read for seed in range(10)]
    assert np.mean(samples) <= 150 * s


N = 2**18 * 3
HARD_SUPPORTS = {
    "adjacent": 1000 + np.arange(64),
    "adjacent across zero": np.arange(-32, 32),
    "comb of a power of two": 4096 * np.arange(64),
    "comb of small primes": 5 + 2 * 3 * 5 * 7 * 11 * np.arange(64),
    "comb of the first primes tried": 13 * 17 * 19 * np.arange(64),
    "ends and middle": [0, N // 2, N - 1],
    "band borders": N // 32 * np.arange(32),
}


@pytest.mark.parametrize("indices", HARD_SUPPORTS.values(), ids=HARD_SUPPORTS)
def test_hard_supports(rng, indices):
    amplitudes = unit_phases(rng, len(indices))
    x = synthesize(N, indices, amplitudes)
    for seed in range(25):
        result = dsft.sfft(x, len(indices), method="peel", seed=seed)
        assert_exact(result, N, indices, amplitudes)
        assert result.samples_read < N // 8


def test_neighbours_that_turn_in_step(rng):
    """Among thousands of bins, some collide and have the same phase at every shift."""
    n, s = 2**20, 4000
    indices, amplitudes = random_bins(rng, n, s)
    x = synthesize(n, indices, amplitudes)
    for seed in range(10):
        result = dsft.sfft(x, s, method="peel", seed=seed, max_samples=200 * s)
        assert_exact(result, n, indices, amplitudes)


def test_a_bin_160_db_below_its_neighbour(isa):
    x = synthesize(N, [5000, 5001], [1, 1e-8])
    for seed in range(25):
        result = dsft.sfft(x, 2, seed=seed)
        assert_exact(result, N, [5000, 5001], [1, 1e-8])
        assert result.values[1] == pytest.approx(1e-8 * N, rel=1e-3)


@pytest.mark.parametrize("scale", [1e150, 1e-150, 1e290, 1e-290])
@pytest.mark.parametrize("method", ["peel", "dense"])
def test_extreme_scales(rng, scale, method):
    indices, amplitudes = random_bins(rng, N, 20)
    result = dsft.sfft(scale * synthesize(N, indices, amplitudes), 30, method=method, verify=True)
    assert_exact(result, N, indices, scale * amplitudes, method=method)
    assert result.residual < 1e-10
    assert 0 < result.detection_limit < 1e-10 * N * scale


@pytest.mark.parametrize("method", ["peel", "dense"])
def test_s_ten_times_too_large(rng, method):
    indices, amplitudes = random_bins(rng, N, 20)
    x = synthesize(N, indices, amplitudes)
    for seed in range(20 if method == "peel" else 1):
        result = dsft.sfft(x, 200, method=method, seed=seed)
        assert_exact(result, N, indices, amplitudes, method=method)


def test_top_5_of_200(rng):
    indices, phases = random_bins(rng, N, 200)
    amplitudes = phases * np.linspace(2, 1, 200)
    x = synthesize(N, indices, amplitudes)
    for seed in range(25):
        result = dsft.sfft(x, 5, seed=seed)
        assert result.method == "peel"
        np.testing.assert_array_equal(result.indices, indices[:5])
        assert np.all(np.abs(result.values - N * amplitudes[:5]) <= 4 * result.stderr)
        assert result.detection_limit >= N * abs(amplitudes[5])
