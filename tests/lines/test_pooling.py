"""Families that only the sum of their harmonics reveals."""

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from scipy.stats import gamma

import dsft

pytestmark = pytest.mark.filterwarnings("ignore:the line at")

TIMES = {
    "even": lambda rng, n: np.arange(float(n)),
    "uneven": lambda rng, n: np.sort(rng.uniform(0, n, n)),
}


def pulses(t, period, size, width=0.01):
    """``size`` is the signal-to-noise of the folded pulse, in noise of 1."""
    shape = np.exp(-0.5 * ((t / period % 1 - 0.5) / width) ** 2)
    return size * shape / np.linalg.norm(shape - shape.mean())


def pooled(kind, t, x, harmonics):
    if kind == "even":
        return dsft.tones(x, 64, harmonics=harmonics)
    return dsft.tones(x, 64, times=t, band=(0, 0.5 / harmonics), harmonics=harmonics)


@pytest.mark.parametrize("kind", TIMES)
def test_pulses_that_no_harmonic_shows(rng, kind):
    alone = 0
    for _ in range(8):
        t, period = TIMES[kind](rng, 8192), rng.uniform(80, 200)
        x = pulses(t, period, 13) + rng.standard_normal(len(t))
        lines = pooled(kind, t, x, 32)
        assert len(lines) > 4
        np.testing.assert_allclose(lines.fundamental, 1 / period, atol=0.1 / len(t))
        np.testing.assert_allclose(lines.frequency, lines.harmonic * lines.fundamental)
        alone += len(dsft.tones(x, times=t, band=(0, 0.5)))
    assert alone < 8


@pytest.mark.parametrize("size", [12, 25])
def test_the_fundamental_is_no_multiple_of_the_true_one(rng, size):
    """The pulses are so narrow that many of their harmonics lie past the last that is summed."""
    t, found = np.arange(2.0**14), 0
    for _ in range(25):
        period = rng.uniform(100, 400)
        lines = dsft.tones(pulses(t, period, size, 0.004) + rng.normal(size=len(t)), harmonics=32)
        np.testing.assert_allclose(lines.fundamental[lines.harmonic > 0] * period, 1, rtol=0.01)
        found += lines.harmonic.any()
    assert found > 12


def test_it_is_as_sensitive_as_a_plain_sum(rng):
    n, harmonics, ours, plain = 2**14, 16, 0, 0
    t, orders = np.arange(float(n)), np.arange(1, harmonics + 1)
    tops = np.arange(8 * harmonics, n - 1)
    for _ in range(30):
        period = rng.uniform(80, 200)
        x = pulses(t, period, 9.5) + rng.standard_normal(n)
        lines = dsft.tones(x, harmonics=harmonics)
        ours += len(lines) and abs(lines.fundamental[0] - 1 / period) < 0.5 / n
        powers = np.abs(np.fft.rfft(x - x.mean(), 2 * n)) ** 2 / n
        sums = powers[np.rint(tops[:, None] * orders / harmonics).astype(int)].sum(axis=1)
        is_right = abs(tops[sums.argmax()] / harmonics / 2 - n / period) < 0.5
        plain += is_right and sums.max() > gamma.isf(1e-3 / len(tops), harmonics)
    assert 5 < plain < 28
    assert ours >= plain - 2


@pytest.mark.parametrize("kind", TIMES)
@pytest.mark.parametrize("colour", ["white", "red"])
def test_noise_has_no_family(rng, kind, colour):
    found = 0
    for _ in range(25):
        t = TIMES[kind](rng, 2048)
        x = rng.standard_normal(2048) + (colour == "red") * np.cumsum(rng.normal(0, 0.2, 2048))
        found += len(pooled(kind, t, x, 16)) > 0
    assert found <= 1


@pytest.mark.parametrize("kind", TIMES)
def test_a_lone_line_gets_no_company(rng, kind):
    for _ in range(10):
        t, frequency = TIMES[kind](rng, 2048), rng.uniform(0.005, 0.03)
        lines = pooled(kind, t, np.cos(2 * np.pi * frequency * t) + rng.standard_normal(2048), 16)
        assert lines.frequency == pytest.approx([frequency], abs=1e-4)


def test_a_waveform_of_few_samples_is_astropy_s(rng):
    t, errors = np.sort(rng.uniform(0, 800, 20)), rng.uniform(0.01, 0.02, 20)
    x = sum(np.cos(2 * np.pi * k * t / 61.7 + k) / k for k in (1, 2, 3)) + rng.normal(0, errors)
    lines = dsft.tones(x, times=t, errors=errors, band=(0.002, 0.05), harmonics=3)
    reference, grid = LombScargle(t, x, errors, nterms=3), np.linspace(0.016, 0.0164, 4001)
    best = grid[reference.power(grid).argmax()]
    assert lines.harmonic.tolist() == [1, 2, 3]
    assert lines.frequency[0] == pytest.approx(best, abs=lines.frequency_stderr[0])
    assert np.std(lines.waveform(t) - reference.model(t, best)) < 0.005


def test_a_family_names_its_alias(rng):
    t = rng.choice(1000, 80, replace=False) + rng.normal(0, 0.0002, 80)
    x = sum(np.cos(2 * np.pi * k * 0.2137 * t) / k for k in (1, 2, 3)) + rng.normal(0, 0.4, 80)
    with pytest.warns(UserWarning, match=r"the line at 0.213\d+ .* may be its alias at 0.786"):
        dsft.tones(x, times=t, band=(0.1, 0.9), harmonics=3)


def test_a_complex_family_below_the_centre(rng):
    t = np.arange(4096)
    x = sum(np.exp(-2j * np.pi * k * 0.01234 * t) for k in range(1, 17)) * 0.055
    lines = dsft.tones(x + rng.standard_normal(8192).view(complex), harmonics=16)
    np.testing.assert_allclose(lines.fundamental, [-0.01234] * 10, atol=1e-5)


def test_refusals():
    for options, cause in (
        ({"harmonics": 65}, "harmonics"),
        ({"harmonics": 2, "at": 0.1}, "not both"),
    ):
        with pytest.raises(ValueError, match=cause):
            dsft.tones(np.ones(100), **options)
