"""`distortion` against signals whose parts are known."""

import pickle

import numpy as np
import pytest

import dsft

HARMONICS = {2: 1e-2, 3: 3e-3, 5: 1e-3}
NOISE = 1e-3


def decibels(power):
    return 10 * np.log10(power)


def distorted(rng, phase, is_real=True):
    x = (
        0.3
        + np.exp(1j * phase)
        + sum(a * np.exp(1j * k * phase + 1j) for k, a in HARMONICS.items())
    )
    noise = NOISE * rng.standard_normal(2 * len(phase)).view(complex) / np.sqrt(2)
    return (x + noise).real if is_real else x + noise


def assert_figures(figures, tolerance):
    harmonics = sum(a**2 for a in HARMONICS.values())
    expected = decibels([harmonics, 1e4, NOISE**-2, 1 / (harmonics + NOISE**2)])
    np.testing.assert_allclose(
        [figures.thd, figures.sfdr, figures.snr, figures.sinad], expected, atol=tolerance
    )
    assert figures.enob == pytest.approx((figures.sinad - 1.76) / 6.02, abs=0.002)


@pytest.mark.parametrize("cycles", [3.3 / 8192, 101 / 8192, 0.123456, 0.31, 0.487])
@pytest.mark.parametrize("is_real", [True, False])
def test_any_frequency_with_harmonics_that_fold(rng, cycles, is_real):
    figures = dsft.distortion(
        2 * distorted(rng, 2 * np.pi * cycles * np.arange(8192), is_real), sample_rate=1000
    )
    assert figures.frequency == pytest.approx(1000 * cycles, abs=1e-5)
    assert figures.amplitude == pytest.approx(2, abs=2e-4)
    assert_figures(figures, 0.25)


@pytest.mark.parametrize("bits", [6, 12, 24])
def test_an_ideal_converter(bits):
    top = 2 ** (bits - 1)
    figures = dsft.distortion(np.floor(top * np.sin(0.7123 * np.arange(40_000))).astype(np.int32))
    assert figures.enob == pytest.approx(bits, abs=0.05)


def test_higher_harmonics_and_other_spurs_are_noise(rng):
    t = np.arange(20_000)
    figures = dsft.distortion(
        np.cos(0.3 * t)
        + 0.01 * np.cos(0.6 * t)
        + 0.02 * np.cos(0.9 * t)
        + 0.03 * np.cos(1.23456 * t),
        harmonics=2,
    )
    expected = decibels([0.01**2, 0.03**-2, 1 / (0.02**2 + 0.03**2)])
    np.testing.assert_allclose([figures.thd, figures.sfdr, figures.snr], expected, atol=0.02)


@pytest.mark.parametrize("spur", [0.031, 0.4])
def test_the_skirt_of_the_fundamental_is_no_spur(rng, spur):
    t = np.arange(50_000)
    jitter = np.cumsum(rng.standard_normal(len(t)))
    x = np.cos(0.2 * t + 0.005 * jitter / jitter.std()) + 7e-4 * np.cos(spur * t)
    figures = dsft.distortion(x + rng.normal(0, 2e-3, len(t)))
    assert figures.sfdr == pytest.approx(-decibels(7e-4**2), abs=0.5)


def test_a_fundamental_that_wanders(rng):
    phase = 2 * np.pi * np.cumsum(0.06 + 2e-6 * np.sin(np.arange(300_000) / 30_000))
    with pytest.warns(UserWarning, match="not steady"):
        assert_figures(dsft.distortion(distorted(rng, phase)), 1)


def test_harmonics_that_fold_onto_the_fundamental(rng):
    with pytest.warns(UserWarning, match="cannot be told"):
        figures = dsft.distortion(
            np.cos(np.pi / 2 * np.arange(4096) + 1) + NOISE * rng.standard_normal(4096)
        )
    assert figures.snr == pytest.approx(decibels(0.5 / NOISE**2), abs=0.3)


def test_a_long_signal_is_judged_by_excerpts(rng):
    figures = pickle.loads(pickle.dumps(dsft.distortion(distorted(rng, 0.4 * np.arange(2**23)))))
    assert figures.samples_read < figures.n / 3
    assert_figures(figures, 0.05)


def test_bad_input(rng):
    with pytest.raises(ValueError, match="no fundamental"):
        dsft.distortion(rng.standard_normal(5000))
    with pytest.raises(ValueError, match="scale the signal"):
        dsft.distortion(1e200 * np.cos(np.arange(99)))
    with pytest.raises(ValueError, match="harmonics must be"):
        dsft.distortion(np.cos(np.arange(99)), harmonics=1)
