"""After `verify=True` no larger bin is left out, and the limit is true."""

import numpy as np
import pytest
from signals import add_noise, random_bins, synthesize, white_noise
from verify_soak import faults_of, spreading_code

import dsft


@pytest.mark.parametrize("n", [2**17, 131_071])
def test_near_ties(rng, n):
    indices, phases = random_bins(rng, n, 120)
    x = add_noise(
        synthesize(n, indices, phases * rng.uniform(0.97, 1, 120)), white_noise(rng, n), 10
    )
    largest = np.argsort(-np.abs(np.fft.fft(x)))[:40]
    for seed in range(10):
        result = dsft.sfft(x, 40, method="peel", verify=True, seed=seed)
        assert result.method == "peel"
        np.testing.assert_array_equal(result.indices, largest)


def test_a_repeated_spreading_code(rng):
    for seed in range(10):
        x = spreading_code(rng, 2**16, 20)
        result = dsft.sfft(x, 20, method="peel", verify=True, seed=seed)
        assert len(result) == 20
        assert not faults_of(result, np.fft.fft(x))


@pytest.mark.parametrize("faintest", [46_144, 11, 60_419])
def test_a_bin_200_db_down(rng, faintest):
    """The first lies in a null of the sketch that measures a faint residual."""
    n = 2**18
    x = synthesize(n, [*(1000 * np.arange(1, 11) + 7), faintest], 10.0 ** -np.arange(11)).real
    result = dsft.rsfft(x, 10, verify=True)
    assert (result.method, len(result)) == ("peel", 10)
    assert not faults_of(result, np.fft.rfft(x))
    assert result.residual > 0.5e-10
