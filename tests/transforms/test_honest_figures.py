"""`detection_limit`, `stderr` and `residual` say what is true, whatever the signal."""

import numpy as np
import pytest
from audit import audit
from helpers import assert_exact, assert_keeps_promise
from signals import FAMILIES, add_noise, chirp, random_bins, synthesize, white_noise

import dsft

N = 2**20


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "pure_noise"])
def test_figures_over_many_signals(rng, name):
    audits = []
    for trial in range(10 if name == "chirp" else 50):
        n, s = int(2 ** rng.uniform(11, 15)), int(10 ** rng.uniform(0, 1.8))
        x = FAMILIES[name](rng, n, s)
        x = x.real if trial % 3 == 0 else x
        truth = np.fft.fft(x)
        for seed in range(2):
            result = dsft.sfft(x, s, method="peel", seed=seed)
            assert result.method == "peel"
            audits.append(audit(result, truth, s))
    assert np.mean([a.missed for a in audits]) <= 0.01
    assert np.mean(np.concatenate([a.errors for a in audits]) > 4) <= 0.01
    assert all(0.5 <= a.residual_ratio <= 2 and a.false_bins == 0 for a in audits)
    assert np.mean([a.keeps_promise for a in audits]) >= 0.99


def test_errors_where_the_window_leaks_more_than_is_left(rng):
    """With many more bins than s, a light window can find them all, and leave only its leakage."""
    n = 1647
    for _ in range(10):
        x = FAMILIES["more_than_s"](rng, n, 23)
        truth = np.fft.fft(x)
        for seed in range(30):
            assert_keeps_promise(dsft.sfft(x, 23, method="peel", seed=seed), truth, 23)


def test_stderr_is_not_inflated(rng):
    x = add_noise(synthesize(N, *random_bins(rng, N, 50)), white_noise(rng, N), 5)
    truth = np.fft.fft(x)
    errors = [audit(dsft.sfft(x, 50, seed=seed), truth, 50).errors for seed in range(10)]
    assert 0.7 < np.sqrt(np.mean(np.square(errors))) < 1.2


def test_pure_noise_gives_no_bins(rng):
    x = white_noise(rng, 2**21)
    result = dsft.sfft(x, 10, method="peel")
    assert len(result) == 0
    assert result.residual == 1
    assert_keeps_promise(result, np.fft.fft(x), 10)


@pytest.mark.parametrize("method", ["auto", "peel"])
def test_chirp(rng, method):
    x = chirp(rng, 2**16, 1)
    result = dsft.sfft(x, 10, method=method)
    assert_keeps_promise(result, np.fft.fft(x), 10, result.method)


@pytest.mark.parametrize("method", ["auto", "peel", "dense"])
def test_all_zeros(method):
    result = dsft.sfft(np.zeros(N), 5, method=method)
    assert (len(result), result.residual, result.detection_limit) == (0, 0, 0)
    assert result.samples_read >= N


def test_zeros_too_long_to_verify():
    with pytest.warns(dsft.ConvergenceWarning, match="every sample read was zero"):
        result = dsft.sfft(np.broadcast_to(0.0, 2**40), 5)
    assert len(result) == 0


@pytest.mark.parametrize("height", [1e-200, 3.0, 1e200])
def test_impulse(height):
    x = np.zeros(N)
    x[12345] = height
    result = dsft.sfft(x, 5)
    assert result.method == "dense"
    np.testing.assert_allclose(np.abs(result.values), [height] * 5)

    with pytest.warns(dsft.ConvergenceWarning, match="spikes or bursts"):
        result = dsft.sfft(x, 5, method="peel")
    assert (len(result), result.residual) == (0, 1)
    assert result.detection_limit == pytest.approx(height)


def disturb(x, kind):
    x = x.copy()
    if kind == "spike":
        x[777_777] += 1e3
    elif kind == "flipped sample":  # leaves the energy as it was
        x[777_777] *= -1
    elif kind == "last sample":
        x[-1] += 1
    else:
        x[500_000:500_300] += 5 * np.exp(0.7j * np.arange(300))
    return x


@pytest.mark.parametrize("kind", ["spike", "flipped sample", "last sample", "burst"])
def test_verify_notices_what_the_windows_miss(rng, kind):
    n = N + 77
    indices, amplitudes = random_bins(rng, n, 5)
    x = disturb(synthesize(n, indices, amplitudes), kind)
    truth = np.fft.fft(x)
    assert_keeps_promise(dsft.sfft(x, 5, verify=True), truth, 5, "dense")

    with pytest.warns(dsft.ConvergenceWarning, match="spikes or bursts"):
        result = dsft.sfft(x, 5, method="peel", verify=True)
    np.testing.assert_array_equal(np.sort(result.indices), indices)
    assert_keeps_promise(result, truth, 5)


@pytest.mark.parametrize("transform", [dsft.sfft, dsft.rsfft])
@pytest.mark.parametrize("snr_db", [300, 60, 0])
def test_verify_accepts_a_good_result(rng, isa, transform, snr_db):
    n = 300_007
    x = add_noise(synthesize(n, *random_bins(rng, n, 5)).real, rng.standard_normal(n), snr_db)
    s = 10 if transform is dsft.sfft else 5
    plain = transform(x, s, method="peel")
    verified = transform(x, s, method="peel", verify=True)
    assert set(verified.indices) == set(plain.indices)
    np.testing.assert_allclose(verified.values, np.fft.fft(x)[verified.indices], rtol=1e-13)
    assert n < verified.samples_read < 1.1 * n


def test_verify_finds_a_nan_between_the_windows(rng):
    indices, amplitudes = random_bins(rng, N, 5)
    x = synthesize(N, indices, amplitudes)
    x[654_321] = np.nan
    assert_exact(dsft.sfft(x, 5), N, indices, amplitudes)
    with pytest.raises(ValueError, match="NaN at index 654321"):
        dsft.sfft(x, 5, verify=True)


def test_a_spike_in_a_window_is_not_forgotten(rng):
    clean = synthesize(N, *random_bins(rng, N, 5))
    read = []
    dsft.sfft(dsft.from_function(lambda j: read.append(j.copy()) or clean[j], N), 5)
    x = clean.copy()
    x[read[0][10]] += 100
    result = dsft.sfft(x, 5)
    assert_keeps_promise(result, np.fft.fft(x), 5, result.method)
