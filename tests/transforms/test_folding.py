"""Folds: few samples where N has divisors, and never a wrong answer where they do not suit."""

import numpy as np
import pytest
from audit import audit
from helpers import assert_exact, assert_keeps_promise, assert_same
from signals import (
    add_noise,
    exact,
    in_coloured_noise,
    in_white_noise,
    random_bins,
    synthesize,
    unit_phases,
    white_noise,
)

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


@pytest.mark.parametrize("n", [2 * 3 * 11**2 * 13**2, 251 * 257 * 4, 401 * 409])
@pytest.mark.parametrize("is_real", [False, True])
def test_divisors_that_are_not_smooth(rng, isa, n, is_real):
    x = exact(rng, n, 100)
    x = x.real if is_real else x
    truth = np.fft.fft(x)
    indices = np.flatnonzero(np.abs(truth) > n / 100)
    result = dsft.sfft(x, len(indices), method="peel")
    assert_exact(result, n, indices, truth[indices] / n)
    assert result.samples_read <= 60 * len(indices) + AUDIT


@pytest.mark.parametrize("snr_db", [120, 90, 60, 40, 20])
@pytest.mark.parametrize("s", [40, 600])
def test_few_samples_in_noise(rng, isa, snr_db, s):
    """The filter bank alone takes 110 to 170 a bin."""
    n = 2**19
    x = add_noise(exact(rng, n, s), white_noise(rng, n), snr_db)
    truth = np.fft.fft(x)
    results = [dsft.sfft(x, s, method="peel", seed=seed) for seed in range(5)]
    for result in results:
        assert len(result) == s
        assert_keeps_promise(result, truth, s)
    assert np.median([result.samples_read for result in results]) < 85 * s + 3 * AUDIT


def test_quantised_cosines(rng):
    n = 2**20
    x = np.rint(300 * exact(rng, n, 200).real).astype(np.int16)
    result = dsft.rsfft(x, 200)
    assert len(result) == 200
    assert_keeps_promise(result, np.fft.rfft(x), 200)
    assert result.samples_read < 40_000


@pytest.mark.parametrize("spacing", [1, 64, 4096])
@pytest.mark.parametrize("snr_db", [60, 10])
def test_combs_in_noise(rng, spacing, snr_db):
    n = 2**19
    x = synthesize(n, 77 + spacing * np.arange(50), unit_phases(rng, 50))
    x = add_noise(x, white_noise(rng, n), snr_db)
    for seed in range(5):
        result = dsft.sfft(x, 50, method="peel", seed=seed)
        assert len(result) == 50
        assert_keeps_promise(result, np.fft.fft(x), 50)


@pytest.mark.parametrize("period", [16, 256, 2048])
def test_a_glitch_that_repeats_with_the_fold_and_is_lost_in_noise(rng, period):
    """Most folds miss it, and it has too little energy to fail the audit."""
    n = 2**19
    glitch = 1.5 * (np.arange(n) % period < period // 16)
    x = exact(rng, n, 3) + 0.5 + glitch + 0.7 * white_noise(rng, n)
    truth = np.fft.fft(x)
    for seed in range(20):
        assert_keeps_promise(dsft.sfft(x, 6, method="peel", seed=seed), truth, 6)


@pytest.mark.parametrize("family", [in_coloured_noise, in_white_noise])
def test_errors_are_honest(rng, family):
    errors = []
    for seed in range(10):
        x = family(rng, 2**17, 100)
        errors += [*audit(dsft.sfft(x, 100, method="peel", seed=seed), np.fft.fft(x), 100).errors]
    assert len(errors) > 900
    assert 0.5 < np.sqrt(np.mean(np.square(errors))) < 1.15


def test_a_nan_in_any_rung_is_named(rng):
    n = 2**16
    x = add_noise(exact(rng, n, 40), white_noise(rng, n), 20)
    asked = []
    dsft.sfft(dsft.from_function(lambda j: asked.append(j.copy()) or x[j], n), 40)
    place = next(j for j in asked[1][::-1] if j not in asked[0])
    x[place] = np.nan
    with pytest.raises(ValueError, match=str(place)):
        dsft.sfft(dsft.from_function(lambda j: x[j], n), 40)


@pytest.mark.parametrize("n", [2**20, 1_000_003])
@pytest.mark.parametrize("snr_db", [np.inf, 60, 10])
def test_workers_change_nothing(rng, n, snr_db):
    x = add_noise(exact(rng, n, 3000), white_noise(rng, n), snr_db)
    assert_same(dsft.sfft(x, 3000, method="peel"), dsft.sfft(x, 3000, method="peel", workers=3))
