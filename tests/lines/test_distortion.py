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


RATE = 48_000


def audio(rng, n, shape=1, delay=0):
    """997 Hz, with a THD of -60 dB and an SNR of 80 dB."""
    phase = 2 * np.pi * 997 / RATE * (np.arange(n) + delay)
    return 0.5 * shape * (np.cos(phase) + 1e-3 * np.cos(2 * phase)) + rng.normal(0, 3.54e-5, n)


# The shape in time, and the first and last second of the longest steady stretch.
SHAPES = {
    "ten samples of silence": (lambda t: t > 2e-4, 2e-4, 2),
    "silence first": (lambda t: t > 0.01, 0.01, 2),
    "silence last": (lambda t: t < 1.995, 0, 1.995),
    "mostly silence": (lambda t: abs(t - 0.6) < 0.15, 0.45, 0.75),
    "fades": (lambda t: np.clip(np.minimum(t / 0.25, (2 - t) / 0.5), 0, 1), 0.25, 1.5),
    "settling": (lambda t: 1 - np.exp(-t / 0.02), 0.18, 2),
    "a dropout": (lambda t: abs(t - 0.7) > 0.001, 0.701, 2),
    "a step of 0.05 dB": (lambda t: 1 - 0.006 * (t > 1.4), 0, 1.4),
}


@pytest.mark.parametrize("name", SHAPES)
def test_only_the_steady_stretch_is_judged(rng, name):
    shape, start, end = SHAPES[name]
    x = audio(rng, 2 * RATE, shape(np.arange(2 * RATE) / RATE))
    with pytest.warns(UserWarning, match=r"not steady throughout, so it is judged from [\d.]+ to"):
        figures = dsft.distortion(x, sample_rate=RATE)
    np.testing.assert_allclose([figures.snr, figures.thd], [80, -60], atol=0.2)
    assert figures.amplitude == pytest.approx(0.5, rel=1e-4)
    ((first, last),) = figures.stretches
    assert start <= first < start + 0.1
    assert end - 0.1 < last <= end


def test_a_lost_sample_ends_the_stretch(rng):
    x = audio(rng, 2 * RATE, delay=np.arange(2 * RATE) > 30_000)
    with pytest.warns(UserWarning, match="not steady"):
        figures = dsft.distortion(x)
    assert figures.snr == pytest.approx(80, abs=0.2)
    assert 30_000 < figures.stretches[0, 0] < 32_000


def test_clicks_are_noise_and_no_breaks(rng):
    x = audio(rng, 2 * RATE)
    x[5000::9000] += 0.1
    figures = dsft.distortion(x)
    assert figures.stretches.tolist() == [[0, len(x)]]
    assert figures.snr == pytest.approx(decibels(0.125 / (11e-2 / len(x) + 3.54e-5**2)), abs=0.1)


@pytest.mark.parametrize(("period", "on"), [(2**14, 0.75), (2**19, 0.5), (2**22, 0.03)])
def test_excerpts_find_a_gated_tone(rng, period, on):
    is_on = (np.arange(2**22) + period // 3) % period < on * period
    with pytest.warns(UserWarning, match="not steady"):
        figures = dsft.distortion(audio(rng, len(is_on), is_on))
    np.testing.assert_allclose([figures.snr, figures.thd], [80, -60], atol=0.2)
    assert all(is_on[start:stop].all() for start, stop in figures.stretches.astype(int))


def test_each_harmonic_is_listed(rng):
    figures = dsft.distortion(distorted(rng, 2 * np.pi * 0.13 * np.arange(50_000)), sample_rate=100)
    assert figures.harmonic.tolist() == [2, 3, 4, 5, 6]
    np.testing.assert_allclose(figures.harmonic_frequency, [26, 39, 48, 35, 22], atol=1e-5)
    np.testing.assert_allclose(figures.harmonic_level[[0, 1, 3]], [-40, -50.46, -60], atol=0.2)
    assert figures.harmonic_level[[2, 4]].max() < -90
    assert figures.thd_percent == pytest.approx(100 * np.linalg.norm([*HARMONICS.values()]), 0.01)


@pytest.mark.parametrize("hum", [50, 50.3])
def test_a_tone_beside_stronger_hum(rng, hum):
    t = np.arange(2 * RATE) / RATE
    mains = np.cos(2 * np.pi * (hum * t + 0.003 * t**3)) + 1e-5 * np.cos(2 * np.pi * 1000 * t)
    x = audio(rng, len(t)) + mains
    named = dsft.distortion(x, sample_rate=RATE, fundamental=1000)
    np.testing.assert_allclose([named.frequency, named.thd], [997, -60], atol=0.1)
    np.testing.assert_allclose([named.snr, named.sfdr], decibels(0.25), atol=0.1)
    above = dsft.distortion(x, sample_rate=RATE, band=(400, 12_400))
    noise = 3.54e-5**2 / 2 + 1e-10 / 2
    np.testing.assert_allclose(
        [above.thd, above.sfdr, above.snr], [-60, 60, decibels(0.125 / noise)], atol=0.2
    )


def test_harmonics_outside_the_band_do_not_count(rng):
    x = distorted(rng, 2 * np.pi * 0.0312 * np.arange(50_000), is_real=False)
    figures = dsft.distortion(x, band=(0.01, 0.07))
    assert figures.harmonic.tolist() == [2]
    expected = [-40, 40, decibels(1 / 0.06 / NOISE**2)]
    np.testing.assert_allclose([figures.thd, figures.sfdr, figures.snr], expected, atol=0.5)


def test_the_nearest_of_two_tones(rng):
    t = np.arange(RATE) / RATE
    x = (
        np.cos(2 * np.pi * 1000 * t)
        + 0.4 * np.cos(2 * np.pi * 1010 * t)
        + rng.normal(0, 1e-4, RATE)
    )
    assert dsft.distortion(x, sample_rate=RATE, fundamental=1008).amplitude == pytest.approx(
        0.4, 0.01
    )
    with pytest.warns(UserWarning, match="no tone is near 3000; the nearest is at 1010"):
        dsft.distortion(x, sample_rate=RATE, fundamental=3000)
    with pytest.raises(ValueError, match="from 0 to 24000 Hz"):
        dsft.distortion(x, sample_rate=RATE, fundamental=30_000)
