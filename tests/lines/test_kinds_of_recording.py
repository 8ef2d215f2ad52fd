"""`tones` on signals like those of instruments, voices, machines and spectrometers."""

import numpy as np
import pytest
import scipy.signal
from helpers import by_frequency, cosine

import dsft

N = 40_009
T = np.arange(N) / N


def tones(x, count=20):
    lines = dsft.tones(x, count, sample_rate=len(x))
    assert lines.method == "dense"
    return lines


def complex_noise(rng, size, n=N):
    return size * rng.standard_normal(2 * n).view(complex)


@pytest.mark.parametrize("centre", [-9000.4, 11.3])
def test_a_multiplet_comes_apart(rng, centre):
    cycles = centre + np.array([-16, -13, -1.5, 1.5, 13, 16])
    sizes = np.array([1, 1.2, 2, 2.2, 0.9, 1])
    x = sizes @ np.exp(np.outer(2j * np.pi * cycles - 5, T))
    lines = tones(x + complex_noise(rng, 0.01))
    frequency, peak, decay = by_frequency(lines, "frequency", "peak_amplitude", "decay")
    np.testing.assert_allclose(frequency, cycles, rtol=0, atol=0.02)
    np.testing.assert_allclose(peak, sizes, rtol=0.02)
    np.testing.assert_allclose(decay, 5, rtol=0.02)


def test_groups_that_cannot_be_resolved_stay_apart(rng):
    centres = 3000 + np.array([0, 45, 85, 140, 300])
    cycles = np.add.outer(centres, [-2.3, -1.7, 1.7, 2.3]).ravel()
    x = np.exp(np.outer(2j * np.pi * cycles - rng.uniform(3, 6, len(cycles)), T)).sum(axis=0)
    lines = tones(x + complex_noise(rng, 0.01), 30)
    distances = np.abs(np.subtract.outer(lines.frequency, centres))
    assert distances.min(axis=0).max() < 5
    assert distances.min(axis=1).max() < 10


def test_every_partial_of_a_voice_outranks_the_hum(rng):
    swing = 2 * np.sin(2 * np.pi * (6 * T + T**2)) * (1 + 0.2 * np.cos(5 * T))
    sizes = 10 ** (-np.array([5, 0, 2, 9, 25, 33, 30, 27, 18, 15, 17, 24]) / 20)
    x = sum(a * cosine(T, 410 * k, k * swing + k**2) for k, a in enumerate(sizes, 1))
    lines = tones(x + 5e-4 * cosine(T, 120) + rng.normal(0, 2e-3, N), 60)
    orders = np.round(lines.frequency / 410)
    found = [np.linalg.norm(lines.amplitude[orders == k]) for k in range(len(sizes) + 1)]
    np.testing.assert_allclose(found, [5e-4, *sizes], rtol=0.1)


@pytest.mark.parametrize("cycles", [1.2, 1.7, 2.2])
def test_modes_that_spell_a_wobble_invent_no_power(rng, cycles):
    x = cosine(T, 700, 1.2 * np.sin(2 * np.pi * cycles * T / 2 + 1))
    lines = tones(x + rng.normal(0, 1e-3, N))
    assert np.linalg.norm(lines.amplitude) == pytest.approx(1, abs=0.05)


def test_a_faint_burst_on_the_slope_of_a_hump(rng):
    hump = scipy.signal.lfilter(*scipy.signal.butter(2, [0.1, 0.3], "band"), rng.normal(0, 1, N))
    x = np.where(T < 0.15, cosine(T, 1900, -700 * T**2), hump) + rng.normal(0, 0.1, N)
    lines = tones(x)
    (burst,) = np.flatnonzero(np.abs(lines.frequency - 1883) < 30)
    assert lines.amplitude[burst] == pytest.approx(0.15**0.5, rel=0.1)


@pytest.mark.parametrize("lowest", [2, 7, 40])
def test_a_comb_without_its_low_members_is_one_family(rng, lowest):
    orders = np.arange(lowest, lowest + 16)
    x = sum(rng.uniform(0.4, 1) * cosine(T, 211.37 * k, k**2) for k in orders)
    lines = tones(x + rng.normal(0, 1, N))
    np.testing.assert_array_equal(by_frequency(lines, "harmonic")[0], orders)
    np.testing.assert_allclose(lines.fundamental, 211.37, rtol=1e-4)
    assert lowest < 5 or lines.amplitude_stderr.max() < 1.5 * np.sqrt(2 / N)


@pytest.mark.parametrize("length", [0.02, 0.06, 0.3])
def test_a_short_note_has_its_peak(rng, length):
    since = T - 0.37
    shape = np.clip(since / 0.002, 0, 1) * np.exp(
        -np.abs(since) / length - 200 * np.maximum(since - length, 0)
    )
    lines = tones(shape * cosine(T, 5000) + 0.3 * cosine(T, 9000.5) + rng.normal(0, 1e-3, N))
    frequency, amplitude, peak = by_frequency(lines, "frequency", "amplitude", "peak_amplitude")
    np.testing.assert_allclose(frequency, [5000, 9000.5], atol=3)
    np.testing.assert_allclose(amplitude, [np.sqrt(np.mean(shape**2)), 0.3], rtol=0.05)
    np.testing.assert_allclose(peak, [shape.max(), 0.3], rtol=0.12)


@pytest.mark.parametrize("delay", [0.002, 0.006])
def test_a_string_that_is_plucked_a_moment_late(rng, delay):
    cycles = 500 * np.arange(1, 7) * (1 + 3e-4 * np.arange(6))
    decays, sizes = np.array([2, 3, 4, 5, 9, 11]), np.array([0.7, 1, 0.7, 0.1, 0.5, 0.4])
    shapes = sizes[:, None] * np.exp(-np.outer(decays, T)) * np.clip((T - delay) / 0.002, 0, 1)
    x = sum(shape * cosine(T, k, k) for shape, k in zip(shapes, cycles, strict=True))
    lines = tones(x + rng.normal(0, 1e-4, N))
    frequency, stderr, peak = by_frequency(lines, "frequency", "frequency_stderr", "peak_amplitude")
    np.testing.assert_allclose(frequency, cycles, rtol=0, atol=0.1)
    np.testing.assert_allclose(peak, shapes.max(axis=1), rtol=0.1)
    assert set(lines.kind) == {"decaying"}
    assert stderr.max() < 0.5


@pytest.mark.parametrize("attack", [300, 500, 800])
def test_the_attack_of_a_bell_is_no_line(rng, attack):
    shape = np.exp(-45 * T) * -np.expm1(-attack * T)
    lines = tones(shape * (cosine(T, 7000) + 0.7 * cosine(T, 7060, 2)) + rng.normal(0, 1e-5, N))
    np.testing.assert_allclose(lines.frequency, [7000, 7060], rtol=0, atol=1)
    np.testing.assert_allclose(lines.amplitude / np.sqrt(np.mean(shape**2)), [1, 0.7], rtol=0.1)


def test_the_notes_of_a_chord_are_no_family(rng):
    x = sum(cosine(T, 173 * k, 3 * np.sin(9 * T + k)) for k in (9, 16, 24, 30, 45))
    np.testing.assert_array_equal(tones(x + rng.normal(0, 0.01, N)).harmonic, [0] * 5)


@pytest.mark.parametrize("radians", [0.003, 0.08, 1])
def test_a_slight_drift_is_one_line(rng, way, radians):
    t, tones = way
    lines = tones(
        cosine(t, 0.1234 * len(t), 4 * radians * (t - 0.5) ** 2) + rng.normal(0, 0.02, len(t))
    )
    np.testing.assert_allclose(lines.frequency, [0.1234 * len(t)], rtol=0, atol=0.05)
    np.testing.assert_allclose(lines.amplitude, 1, rtol=0.02)


@pytest.mark.parametrize("share", [0.03, 0.1])
def test_a_dropout_makes_no_second_line(rng, way, share):
    t, tones = way
    x = cosine(t, 0.07 * len(t)) * (np.abs(t - 0.7) > share / 2)
    lines = tones(x + rng.normal(0, 1e-3, len(t)))
    np.testing.assert_allclose(lines.amplitude, [np.sqrt(1 - share)], rtol=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_slow_pulses_in_a_long_capture(seed):
    n, period, duty = 2**27, 1_000_003, 0.13
    x = dsft.from_function(lambda j: 1.0 * (j % period < duty * period), n)
    lines = dsft.tones(x, 5, seed=seed)
    assert (lines.method, lines.samples_read < n / 20) == ("peel", True)
    orders = np.arange(1, 6)
    np.testing.assert_allclose(lines.frequency * period, orders, rtol=1e-3)
    np.testing.assert_allclose(lines.amplitude, 2 * duty * np.sinc(duty * orders), atol=0.01)


def test_the_strongest_of_very_many_lines(rng):
    cycles = 40 * np.arange(1, 450) + rng.uniform(-10, 10, 449)
    sizes = rng.permutation(np.linspace(0.1, 1, len(cycles)))
    x = sum(a * cosine(T, k, k) for k, a in zip(cycles, sizes, strict=True))
    for count in (30, 1000):
        lines = tones(x + rng.normal(0, 0.01, N), count)
        nearest = np.abs(np.subtract.outer(lines.frequency, cycles)).argmin(axis=1)
        assert len(set(nearest)) == len(lines) == min(count, len(cycles))
        assert np.all(np.abs(lines.frequency - cycles[nearest]) < 5 * lines.frequency_stderr)
        assert np.all(np.abs(lines.amplitude - sizes[nearest]) < 5 * lines.amplitude_stderr)
        assert np.delete(sizes, nearest).max(initial=0) < 1.02 * sizes[nearest].min()


@pytest.mark.parametrize("is_real", [True, False])
def test_the_noise_beside_each_line(rng, way, is_real):
    t, tones = way
    n = len(t)
    places = n * np.array([0.1, 0.2, 0.3])
    shapes = np.array([1 + 0 * t, np.exp(-10 * t), 0.3 * np.exp(30j * np.sin(9 * t))])
    x = (shapes * np.exp(2j * np.pi * np.outer(places, t))).sum(axis=0)
    noise = scipy.signal.lfilter([1], [1, -0.8], complex_noise(rng, 0.01, n))
    x, noise = (x.real, noise.real) if is_real else (x, noise)
    grid, density = scipy.signal.welch(noise, n, nperseg=100, return_onesided=is_real)
    expected = density[[np.abs(grid - k).argmin() for k in places]]
    found, snr, amplitude = by_frequency(tones(x + noise), "noise_density", "snr", "amplitude")
    np.testing.assert_allclose(10 * np.log10(found / expected), 0, atol=1.5)
    # A bin is 1 Hz wide here.
    np.testing.assert_allclose(snr, 10 * np.log10(amplitude**2 / (1 + is_real) / found))
