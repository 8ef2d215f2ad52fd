"""DMSFT-4, DMSFT-6 and CLW-DSFT on the paper's signals, and what all its methods share."""

import dataclasses
import pickle

import numpy as np
import pytest
from audit import audit
from helpers import assert_exact, assert_same
from signals import (
    add_noise,
    exact,
    random_bins,
    synthesize,
    tone_function,
    unit_phases,
    white_noise,
)

import dsft
from dsft._transforms.paper import setup

ACCURACY = {"dmsft4": 1e-3, "dmsft6": 1e-5, "clw": 1e-8}
ALL = {**ACCURACY, "deterministic": 1e-3, "montecarlo": 1e-3}


def successes(x, indices, method, trials):
    results = [dsft.sfft(x, len(indices), method=method, seed=seed) for seed in range(trials)]
    return [result for result in results if np.array_equal(np.sort(result.indices), indices)]


@pytest.mark.parametrize("method", ACCURACY)
@pytest.mark.parametrize(("n", "s"), [(2**16, 50), (3**10, 50), (100_003, 50), (2**18, 400)])
def test_support_and_values(rng, method, n, s):
    found = 0
    for _ in range(4):
        indices, amplitudes = random_bins(rng, n, s)
        for result in successes(synthesize(n, indices, amplitudes), indices, method, 250 // s or 1):
            assert_exact(result, n, indices, amplitudes, ACCURACY[method], method)
            found += 1
    assert found >= 0.95 * 4 * (250 // s or 1)


@pytest.mark.parametrize("method", ALL)
def test_every_instruction_set(rng, isa, method):
    n = 30_011
    indices, amplitudes = random_bins(rng, n, 3)
    result = dsft.sfft(synthesize(n, indices, amplitudes), 6, method=method)
    assert_exact(result, n, indices, amplitudes, ALL[method], method)


@pytest.mark.parametrize(
    ("method", "snr_db"),
    [
        *((name, snr_db) for name in ACCURACY for snr_db in (80, 40)),
        (dsft.DMSFT(kappa=4, oversampling=4), 0),
        (dsft.DMSFT(kappa=6, oversampling=4), 0),
    ],
    ids=str,
)
def test_noise(rng, method, snr_db):
    n = 2**20
    indices, amplitudes = random_bins(rng, n, 50)
    x = add_noise(synthesize(n, indices, amplitudes), white_noise(rng, n), snr_db)
    found = successes(x, indices, method, 20)
    assert len(found) >= 18
    verdict = audit(found[0], np.fft.fft(x), 50)
    assert not verdict.silently_wrong
    assert 0.5 <= verdict.residual_ratio <= 2


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("n", [4096, 4097])
def test_bins_at_the_ends_and_on_band_borders(rng, method, n):
    bands = setup.filter_for(dsft.Plan(n, 1, method=method)._transform.options.method, n).bands
    borders = [(2 * band + 1) * n // (2 * bands) for band in range(bands)]
    for indices in ([0, n // 2, n // 2 + 1, n - 1], *([k - 1, k, k + 1] for k in borders)):
        amplitudes = random_bins(rng, n, len(indices))[1]
        result = dsft.sfft(synthesize(n, indices, amplitudes), len(indices), method=method)
        assert_exact(result, n, indices, amplitudes, ALL[method], method)


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize("scale", [1, 1e200, 1e-200])
def test_real_and_inverse_transforms(method, scale):
    n = 10_000
    x = scale * synthesize(n, [0, 17, n // 2], [3, 2j, 1]).real
    for sparse, dense, s in ((dsft.rsfft, np.fft.rfft, 3), (dsft.isfft, np.fft.ifft, 4)):
        result = sparse(x, s, method=method, norm="ortho", verify=True)
        truth = dense(x, norm="ortho")
        assert (result.method, len(result)) == (method, s)
        np.testing.assert_allclose(result.to_dense(), truth, atol=ALL[method] * abs(truth).max())
        assert result.residual < ALL[method]


def test_a_failed_run_shows_in_its_figures(rng):
    n, s = 2**16, 200
    # They lie in one band, where they collide the most.
    x = synthesize(n, rng.choice(n // 16, s, replace=False), unit_phases(rng, s))
    result = dsft.sfft(x, s, method=dsft.DMSFT(oversampling=1, primes=3))
    assert 0 < len(result) < s
    verdict = audit(result, np.fft.fft(x), s)
    assert not verdict.silently_wrong
    assert result.detection_limit >= n
    assert 0.5 <= verdict.residual_ratio <= 2


@pytest.mark.parametrize("method", ACCURACY)
def test_noise_alone_gives_no_bins(rng, method):
    result = dsft.sfft(white_noise(rng, 2**20), 5, method=method)
    assert (len(result), result.residual) == (0, 1)


@pytest.mark.parametrize("method", ALL)
def test_samples_grow_polylogarithmically(method):
    samples = []
    for n in (2**20, 2**40):
        if method in ACCURACY:
            indices, func = [n // 3, n - 77], tone_function(n, [n // 3, n - 77], [1, 1])
        else:
            indices, func = [0, n // 2], lambda j: 2.0 - 2 * (j & 1)
        result = dsft.sfft(dsft.from_function(func, n), 2, method=method)
        assert_exact(result, n, indices, [1, 1], ALL[method], method)
        samples.append(result.samples_read)
    assert samples[1] / samples[0] < 2**5.5  # log(N) doubles, and the theorem allows this power


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: dsft.DMSFT(kappa=1), "kappa"),
        (lambda: dsft.DMSFT(oversampling=0.5), "oversampling"),
        (lambda: dsft.DMSFT(primes=2), "primes"),
        (lambda: dsft.CLW(kappa=11), "kappa"),
        (lambda: dsft.CLW(kappa=21), "kappa"),
        (lambda: dsft.CLW(beta=1), "beta"),
        (lambda: dsft.Deterministic(r=0.9), "r"),
        (lambda: dsft.MonteCarlo(p=0), "p"),
        (lambda: dsft.MonteCarlo(p=0.34), "p"),
        (lambda: dsft.Plan(71, 2, method=dsft.Deterministic(r=2)), "r"),
        (lambda: dsft.Plan(1000, 2, method="clw", floor=0), "floor"),
        (lambda: dsft.Plan(1000, 2, method="dmsft4", rtol=0.01), "rtol"),
        (lambda: dsft.Plan(1000, 2, method="dmsft4", max_samples=100), "max_samples"),
    ],
)
def test_refused_by_name(make, name):
    with pytest.raises(ValueError, match=rf"^{name}\b"):
        make()


def test_method_objects_are_frozen_and_travel_with_a_plan(rng):
    method = dsft.DMSFT(kappa=5, primes=9)
    with pytest.raises(dataclasses.FrozenInstanceError):
        method.kappa = 6
    x = exact(rng, 5000, 3)
    plan = dsft.Plan(5000, 3, method=method)
    assert plan(x).method == "dmsft5"
    assert_same(pickle.loads(pickle.dumps(plan))(x), plan(x))


def test_a_costly_run_is_refused_with_its_cost():
    with pytest.raises(ValueError, match=r"would read about .* samples here, in about .* hours"):
        dsft.Plan(2**26, 4000, method="deterministic")
    with pytest.raises(ValueError, match="more memory than is free"):
        dsft.Plan(2**48, 10**6, method="deterministic", max_samples=10**30)
    method = dsft.MonteCarlo(r=60)
    with pytest.raises(ValueError, match="allow it with max_samples"):
        dsft.Plan(2**40, 40, method=method)
    dsft.Plan(2**40, 40, method=method, max_samples=10**12)


@pytest.mark.parametrize("max_samples", [1, 50_000])
def test_clw_stops_at_max_samples(rng, max_samples):
    x = exact(rng, 2**16, 50)
    with pytest.warns(dsft.ConvergenceWarning, match="max_samples"):
        result = dsft.sfft(x, 50, method="clw", max_samples=max_samples)
    assert result.samples_read <= max_samples
    assert not audit(result, np.fft.fft(x), 50).silently_wrong
