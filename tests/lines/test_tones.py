"""Lines between the bins, against the closed forms that they were made from."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from signals import white_noise

import dsft

N = 2**20 + 3
T = np.arange(N) / N


def tone(cycles, amplitude=1.0, phase=0.0, real=False):
    wave = amplitude * np.exp(1j * (2 * np.pi * (cycles * T % 1) + phase))
    return wave.real if real else wave


def assert_lines(lines, cycles, amplitudes, bins=1e-4, share=1e-4):
    assert len(lines) == len(cycles)
    np.testing.assert_allclose(lines.frequency * N, cycles, rtol=0, atol=bins)
    np.testing.assert_allclose(lines.amplitude, amplitudes, rtol=share)


@pytest.mark.parametrize("offset", [0, 0.25, 0.5])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("count", [1, 10])
def test_clean_tone(offset, real, count):
    cycles = (12_345 + offset) * (1 if real else -1)
    lines = dsft.tones(tone(cycles, 2.5, 1.0, real) + 0.75, count)
    assert lines.method == "peel"
    assert lines.samples_read < N / 4
    assert_lines(lines, [cycles], [2.5])
    assert lines.phase[0] == pytest.approx(1.0, abs=1e-4)
    assert lines.offset == pytest.approx(0.75, 1e-6)


@pytest.mark.parametrize("offset", [0, 0.25, 0.5])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("count", [2, 6])
def test_80_db_down_and_20_bins_away(offset, real, count):
    x = tone(5000 + offset, real=real) + tone(5020 + offset, 1e-4, 2, real)
    lines = dsft.tones(x, count)
    assert lines.method == "peel"
    assert_lines(lines, [5000 + offset, 5020 + offset], [1, 1e-4])


def test_the_strongest_of_many(rng):
    cycles, amplitudes = rng.uniform(100, N / 2, 12), np.linspace(2, 1, 12)
    x = sum(tone(c, a, real=True) for c, a in zip(cycles, amplitudes, strict=True))
    lines = dsft.tones(x, 2)
    assert_lines(lines, cycles[:2], amplitudes[:2])
    assert lines.detection_limit >= 0.999 * amplitudes[2]


def test_a_tight_comb():
    cycles, amplitudes = 900.3 + 8 * np.arange(9), np.linspace(1.2, 1, 9)
    x = sum(tone(c, a, c) for c, a in zip(cycles, amplitudes, strict=True))
    assert_lines(dsft.tones(x, 20), cycles, amplitudes)


@pytest.mark.parametrize("cycles", [2.6, 5.3, N / 2 - 5.3])
def test_near_the_ends(cycles):
    lines = dsft.tones(tone(cycles, 1, 0.4, real=True) + 0.5, 3)
    assert_lines(lines, [cycles], [1])
    assert lines.offset == pytest.approx(0.5, 1e-4)


@pytest.mark.parametrize("method", ["peel", "dense"])
@pytest.mark.parametrize("kind", ["drifts", "wanders", "decays"])
def test_an_unsteady_line_counts_once(rng, kind, method):
    walk = np.interp(T, np.linspace(0, 1, 60), rng.standard_normal(60))
    x = {
        "drifts": lambda: np.cos(2 * np.pi * (50_000 * T + 150 * (T - 0.5) ** 2)),
        "wanders": lambda: np.cos(2 * np.pi * (50_000 * T + 20 * np.cumsum(walk) / N)),
        "decays": lambda: np.exp(-12 * T) * np.cos(2 * np.pi * 50_000 * T),
    }[kind]()
    x = x + tone(90_000.4, 1e-3, real=True) + 1e-3 * rng.standard_normal(N)
    lines = dsft.tones(x, 5, method=method)
    assert len(lines) == 2
    assert abs(lines.frequency[0] * N - 50_000) < 30
    assert lines.frequency[1] * N == pytest.approx(90_000.4, abs=0.2)
    assert kind == "decays" or lines.amplitude[0] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("method", ["peel", "dense"])
def test_uncertainties_in_noise(rng, method):
    n = 2**20
    scores = []
    for seed in range(25 if method == "peel" else 8):
        cycles, phase = rng.uniform(1000, n / 3), rng.uniform(-2, 2)
        x = np.cos(2 * np.pi * cycles * np.arange(n) / n + phase) + rng.standard_normal(n) / 3
        lines = dsft.tones(x, 1, sample_rate=n, method=method, seed=seed)
        assert method == "dense" or lines.samples_read < n / 4
        errors = lines.frequency - cycles, lines.amplitude - 1, lines.phase - phase
        stderrs = lines.frequency_stderr, lines.amplitude_stderr, lines.phase_stderr
        scores.append(np.abs(errors) / stderrs)
    assert np.max(scores) < 4
    assert np.all(np.sqrt(np.mean(np.square(scores), axis=0)) > 0.25)


@pytest.mark.parametrize("method", ["peel", "dense"])
def test_nothing_in_noise_or_silence(rng, method):
    assert len(dsft.tones(white_noise(rng, N), 5, method=method)) == 0
    lines = dsft.tones(np.full(1000, 3.0), 5, method=method)
    assert (len(lines), lines.offset) == (0, pytest.approx(3))
    assert len(dsft.tones(np.zeros(1000), 5, method=method)) == 0


def test_stays_sublinear_on_a_huge_signal():
    n, k = 2**40, 123_456
    x = dsft.from_function(lambda j: np.cos(2 * np.pi * ((k * j % n) + 0.25 * j) / n), n)
    lines = dsft.tones(x, 3, sample_rate=n)
    np.testing.assert_allclose(lines.frequency, [k + 0.25], rtol=0, atol=1e-4)
    assert lines.samples_read < 10**6


def test_result_and_plots():
    x = tone(1000.5, 0.1, real=True)
    lines = pickle.loads(pickle.dumps(dsft.tones(x, 2, sample_rate=N)))
    assert "1000.5" in repr(lines)
    with pytest.raises(ValueError, match="read-only"):
        lines.frequency[0] = 0
    axes = lines.plot(Figure().subplots())
    np.testing.assert_allclose(axes.lines[0].get_xydata(), [[1000.5, -20]])
    (limit,) = (line for line in axes.lines if line.get_label() == "detection limit")
    assert limit.get_ydata().max() == pytest.approx(20 * np.log10(lines.detection_limit))
    assert axes.get_xlabel() == "Frequency (Hz)"
    bins = dsft.rsfft(x, 4)
    axes = bins.plot(Figure().subplots())
    np.testing.assert_allclose(axes.lines[0].get_ydata(), 20 * np.log10(np.abs(bins.values)))
    dsft.sfft(np.zeros(9), 1).plot(Figure().subplots())


def test_bad_arguments():
    with pytest.raises(ValueError, match="at least 32 samples"):
        dsft.tones(np.ones(31), 1)
    for name, value in (("count", 0), ("count", 10**5), ("sample_rate", -1)):
        with pytest.raises(ValueError, match=f"^{name}"):
            dsft.tones(np.ones(99), **{"count": 1, name: value})
