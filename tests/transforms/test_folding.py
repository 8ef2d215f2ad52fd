"""Folds: few samples on exact input, and never a wrong answer where they do not suit."""

import numpy as np
import pytest
from audit import audit
from helpers import assert_exact, assert_keeps_promise, assert_same
from signals import add_noise, exact, random_bins, synthesize, unit_phases, white_noise

import dsft

AUDIT = 530  # samples


@pytest.mark.parametrize("n", [2**19, 500_000, 486_000, 7**2 * 2**4 * 3 * 211])
@pytest.mark.parametrize("s", [50, 400])
def test_few_samples_a_bin(rng, isa, n, s):
    bins = random_bins(rng, n, s)
    x = synthesize(n, *bins)
    truth = np.fft.fft(x)
    for seed in range(5):
        result = dsft.sfft(x, s, seed=seed)
        assert_exact(result, n, *bins)
        assert not audit(result, truth, s).silently_wrong
        assert result.samples_read <= 20 * s + AUDIT


@pytest.mark.parametrize("spacing", [1, 3, 8, 64, 1000, 4096])
@pytest.mark.parametrize("n", [2**19, 524_287])
def test_combs(rng, n, spacing):
    bins = 77 + spacing * np.arange(100), unit_phases(rng, 100)
    result = dsft.sfft(synthesize(n, *bins), 100)
    assert_exact(result, n, *bins)
    assert result.samples_read < (1600 if spacing < 8 and n % 2 == 0 else 40_000)


@pytest.mark.parametrize("crowd", range(2, 13))
def test_bins_that_share_a_bucket(rng, crowd):
    """Up to eight are named by the folds. More are left to the filter bank."""
    n = 2**18
    indices = np.union1d(5 + 128 * rng.choice(n // 128, crowd, False), np.arange(6, 40))
    bins = indices, unit_phases(rng, len(indices))
    result = dsft.sfft(synthesize(n, *bins), 50)
    assert_exact(result, n, *bins)
    assert (result.samples_read < 1500) == (crowd <= 8)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_real_signals_with_twins_in_one_bucket(rng, dtype):
    n = 2**18
    indices = np.array([0, 16 * 100, 16 + 32 * 77, 12_345, 54_321, n // 2])
    spectrum = np.zeros(n // 2 + 1, complex)
    spectrum[indices] = n * np.r_[1, unit_phases(rng, 4), -1]
    x = np.fft.irfft(spectrum).astype(dtype)
    for seed in range(10):
        result = dsft.rsfft(x, 10, seed=seed)
        assert_exact(result, n, indices, spectrum[indices] / n, 1e3 * np.finfo(dtype).eps)
        assert result.samples_read < 1200


@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("size", 10.0 ** -np.arange(1, 12))
def test_a_faint_neighbour_in_the_same_bucket(rng, dtype, size):
    """Four adjacent samples can hardly tell the two apart."""
    n = 2**19
    x = synthesize(n, [1001, 1001 + 16, 5000], [1, size, 1j]).astype(dtype)
    truth = np.fft.fft(x.astype(complex))
    for seed in range(5):
        result = dsft.sfft(x, 8, method="peel", seed=seed)
        assert not audit(result, truth, 8).silently_wrong


@pytest.mark.parametrize("snr_db", [240, 220, 200, 160, 60])
def test_slight_noise(rng, snr_db):
    n = 2**17
    x = add_noise(exact(rng, n, 40), white_noise(rng, n), snr_db)
    assert_keeps_promise(dsft.sfft(x, 40), np.fft.fft(x), 40)


def test_a_signal_that_repeats_with_the_fold(rng):
    """Most of its folds hold a constant."""
    n = 2**18
    x = 1.0 + (np.arange(n) % 4096 < 200)
    truth = np.fft.rfft(x)
    for seed in range(10):
        assert_keeps_promise(dsft.rsfft(x, 3, method="peel", seed=seed), truth, 3)


def test_workers_change_nothing(rng):
    x = exact(rng, 1_000_003, 3000)
    assert_same(dsft.sfft(x, 3000, method="peel"), dsft.sfft(x, 3000, method="peel", workers=3))
