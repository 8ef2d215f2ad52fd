"""In noise, the search goes on until the promise is kept."""

import numpy as np
import pytest
from helpers import assert_keeps_promise
from signals import (
    add_noise,
    between_bins,
    decaying,
    exact,
    in_coloured_noise,
    random_bins,
    synthesize,
    white_noise,
)

import dsft

N = 2**22


@pytest.fixture(scope="module")
def parts():
    rng = np.random.default_rng(0)
    indices, amplitudes = random_bins(rng, N, 50)
    x, noise = synthesize(N, indices, amplitudes), white_noise(rng, N)
    return indices, x, noise


@pytest.mark.parametrize("snr_db", [80, 60, 40, 20, 10, 0, -10])
def test_white_noise(parts, snr_db):
    indices, clean, noise = parts
    x = add_noise(clean, noise, snr_db)
    results = [dsft.sfft(x, 50, seed=seed) for seed in range(100)]
    assert all(result.method == "peel" and result.samples_read < N // 3 for result in results)
    assert sum(np.array_equal(np.sort(result.indices), indices) for result in results) >= 99
    assert all(np.all(result.stderr <= 0.05 * np.abs(result.values)) for result in results)


def test_every_instruction_set(parts, isa):
    indices, clean, noise = parts
    result = dsft.sfft(add_noise(clean, noise, 0), 50)
    assert result.method == "peel"
    np.testing.assert_array_equal(np.sort(result.indices), indices)


def test_s_too_large_gives_no_bins_of_noise(parts):
    indices, clean, noise = parts
    x = add_noise(clean, noise, 20)
    for seed in range(3):
        result = dsft.sfft(x, 100, method="peel", seed=seed)
        np.testing.assert_array_equal(np.sort(result.indices), indices)
        remaining = result.residual * np.linalg.norm(x) * np.sqrt(N)
        assert result.detection_limit <= 1.01 * np.sqrt(0.005 / 100) * remaining


@pytest.mark.parametrize("family", [in_coloured_noise, between_bins, decaying])
@pytest.mark.parametrize("s", [2, 20])
def test_other_disturbances(rng, family, s):
    for seed in range(5):
        x = family(rng, 2**18, s)
        assert_keeps_promise(dsft.sfft(x, s, method="peel", seed=seed), np.fft.fft(x), s)


@pytest.mark.parametrize("rtol", [0.5, 0.01, 1e-3])
def test_rtol(rng, rtol):
    n = 2**20
    x = add_noise(synthesize(n, *random_bins(rng, n, 10)), white_noise(rng, n), 25)
    result = dsft.sfft(x, 10, method="peel", rtol=rtol)
    assert len(result) == 10
    assert_keeps_promise(result, np.fft.fft(x), 10, rtol=rtol)


def test_floor_decides_how_deep_the_search_goes(rng):
    n = 2**20
    x = synthesize(n, [100, 54321], [1, 0.03]) + white_noise(rng, n)
    shallow = dsft.sfft(x, 3, method="peel", floor=0.02)
    deep = dsft.sfft(x, 3, method="peel")
    assert list(shallow.indices) == [100]
    assert shallow.detection_limit > 0.03 * n
    assert list(deep.indices) == [100, 54321]
    assert shallow.samples_read < deep.samples_read / 20


@pytest.mark.parametrize("method", ["auto", "peel"])
def test_floor_zero_gives_the_top_of_pure_noise(rng, method):
    x = white_noise(rng, 5000)
    result = dsft.sfft(x, 5, method=method, floor=0)
    assert len(result) == 5
    assert_keeps_promise(result, np.fft.fft(x), 5, result.method, floor=0)
    assert result.method == ("dense" if method == "auto" else "peel")


@pytest.mark.parametrize("max_samples", [1, 500, 3000, 20_000])
@pytest.mark.parametrize("method", ["auto", "peel"])
def test_max_samples(parts, max_samples, method):
    indices, clean, noise = parts
    x = add_noise(clean, noise, 0)
    with pytest.warns(dsft.ConvergenceWarning, match="max_samples") as caught:
        result = dsft.sfft(x, 50, method=method, max_samples=max_samples)
    assert caught[0].filename == __file__
    assert result.method == "peel"
    assert result.samples_read <= max_samples
    assert set(result.indices) <= set(indices)
    assert len(result) == 50 or result.detection_limit > 0.99 * N
    assert result.residual > 0.5


def test_ruling_bins_out_takes_few_samples(rng):
    """About 70 for each unit of 1 / floor, and an eighth more on the way."""
    n = 2**22
    x = add_noise(exact(rng, n, 20), white_noise(rng, n), 0)
    truth = np.fft.fft(x)
    results = [dsft.sfft(x, 30, seed=seed) for seed in range(5)]
    for result in results:
        assert len(result) == 20
        assert_keeps_promise(result, truth, 30)
    assert np.median([result.samples_read for result in results]) < 1.2e6


@pytest.mark.parametrize("scale", [1e-60, 1e-25, 1e-14, 1e14, 1e25, 1e60])
def test_noise_outside_the_range_of_single_precision(rng, isa, scale):
    x = scale * add_noise(exact(rng, 2**18, 10), white_noise(rng, 2**18), -5)
    assert_keeps_promise(dsft.sfft(x, 10, method="peel"), np.fft.fft(x), 10)
