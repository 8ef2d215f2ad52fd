"""What `tones` promises of close, faint, decaying and varying lines, and of its figures."""

import warnings

import lines_soak
import numpy as np
import pytest
from helpers import by_frequency, cosine
from line_cases import FAMILIES, coloured_noise

import dsft


@pytest.mark.parametrize(
    ("bins", "size", "noise"), [(1, 1, 0.01), (3, 1e-3, 1e-5), (10, 1e-5, 0)], ids=str
)
def test_neighbours(rng, way, bins, size, noise):
    t, tones = way
    x = cosine(t, 4000.3) + size * cosine(t, 4000.3 + bins, 1) + rng.normal(0, noise, len(t))
    frequency, amplitude, kind = by_frequency(tones(x), "frequency", "amplitude", "kind")
    np.testing.assert_allclose(frequency, [4000.3, 4000.3 + bins], rtol=0, atol=0.01)
    np.testing.assert_allclose(amplitude, [1, size], rtol=0.01)
    assert set(kind) == {"steady"}


def test_from_a_cycle_and_a_half_to_nyquist(rng, way):
    t, tones = way
    lines = tones(
        cosine(t, 1.5, 1) + 0.5 * (-1.0) ** np.arange(len(t)) + rng.normal(0, 1e-3, len(t))
    )
    np.testing.assert_allclose(lines.frequency, [1.5, len(t) / 2], rtol=0, atol=1e-3)
    np.testing.assert_allclose(lines.amplitude, [1, 0.5], rtol=1e-3)


def test_ring_downs(rng, way):
    t, tones = way
    x = np.exp(-20 * t) * cosine(t, 3000) + np.exp(-60 * t) * cosine(t, 3040, 2)
    lines = tones(x + rng.normal(0, 1e-4, len(t)))
    assert list(lines.kind) == ["decaying"] * 2
    np.testing.assert_allclose(lines.frequency, [3000, 3040], rtol=0, atol=0.05)
    np.testing.assert_allclose(lines.decay, [20, 60], rtol=0.01)
    np.testing.assert_allclose(lines.peak_amplitude, 1, rtol=0.01)
    np.testing.assert_allclose(lines.amplitude, [40**-0.5, 120**-0.5], rtol=0.01)


@pytest.mark.parametrize("start", [0, 0.4, 0.8])
def test_every_sample_counts_alike(rng, way, start):
    t, tones = way
    x = cosine(t, 5000) * ((start <= t) & (t < start + 0.2)) + 0.01 * cosine(t, 8000.5)
    lines = tones(x + rng.normal(0, 1e-3, len(t)))
    assert list(lines.kind) == ["varying", "steady"]
    np.testing.assert_allclose(lines.amplitude, [0.2**0.5, 0.01], rtol=0.03)
    assert lines.peak_amplitude[0] == pytest.approx(1, abs=0.15)


def test_a_band(rng, way):
    t, tones = way
    x = cosine(t, 1000.2) + 0.01 * cosine(t, 6000.7) + rng.normal(0, 1e-3, len(t))
    lines = tones(x, band=(5000, 7000))
    np.testing.assert_allclose(lines.frequency, [6000.7], atol=0.01)
    assert lines.detection_limit < 1e-3
    assert tones(x, 1).detection_limit >= 0.01 - 1e-4


def test_families_fold_about_nyquist(rng, way):
    t, tones = way
    first = 0.2137 * len(t)
    x = sum(cosine(t, order * first, order) / order for order in (1, 2, 3))
    lines = tones(x + 0.1 * cosine(t, 1234.5) + rng.normal(0, 1e-3, len(t)))
    assert list(lines.harmonic) == [1, 2, 3, 0]
    np.testing.assert_allclose(lines.fundamental, [first] * 3 + [np.nan])


def test_both_sides_of_a_complex_signal(rng, way):
    t, tones = way
    x = np.exp(-2j * np.pi * 700.25 * t) + 0.3 * np.exp((2j * np.pi * 700.25 - 3) * t)
    x += rng.normal(0, 1e-3, len(t))
    lines = tones(x)
    np.testing.assert_allclose([*lines.frequency, *lines.decay], [-700.25, 700.25, 0, 3], atol=0.01)
    np.testing.assert_allclose(tones(x, band=(0, np.inf)).frequency, [700.25], atol=0.01)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_any_scale_and_any_workers(rng, way, scale):
    t, tones = way
    x = scale * (cosine(t, 999.9) + rng.normal(0, 0.1, len(t)))
    one, two = tones(x), tones(x, workers=2)
    np.testing.assert_allclose(one.amplitude, [scale], rtol=0.01)
    assert (*one.frequency, one.detection_limit) == (*two.frequency, two.detection_limit)


def test_a_nan_is_named(way):
    t, tones = way
    with pytest.raises(ValueError, match="NaN at index 5"):
        tones(np.where(np.arange(len(t)) == 5, np.nan, cosine(t, 99)))


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_no_false_line_in_coloured_noise(rng, exponent):
    fooled = [len(dsft.tones(coloured_noise(rng, 5000, exponent), 10)) > 0 for _ in range(300)]
    assert sum(fooled) <= 3


@pytest.mark.parametrize(
    ("n", "options", "factor"),
    [(2**20, {}, 2), (2**18, {"verify": True}, 1.3), (2**13, {}, 1.3)],
    ids=str,
)
def test_errors_are_near_the_cramer_rao_bound(rng, n, options, factor):
    """A real cosine of amplitude 1 in M samples spread over the record has these deviations."""
    errors, stated = [], []
    for seed in range(60):
        cycles = rng.uniform(0.1, 0.4) * n
        x = cosine(np.arange(n) / n, cycles, seed) + 0.5 * rng.standard_normal(n, np.float32)
        lines = dsft.tones(x, 1, sample_rate=n, seed=seed, **options)
        assert lines.method == ("peel" if n > 2**13 else "dense")
        bounds = 0.5 * np.sqrt(np.array([6 / np.pi**2, 2]) / min(lines.samples_read, n))
        errors.append([lines.frequency[0] - cycles, lines.amplitude[0] - 1] / bounds)
        stated.append([lines.frequency_stderr[0], lines.amplitude_stderr[0]] / bounds)
    found, claimed = (np.sqrt(np.mean(np.square(sizes), axis=0)) for sizes in (errors, stated))
    assert np.all(claimed < factor)
    assert np.all(np.abs(found / claimed - 1) < 3 / np.sqrt(2 * len(errors)))


@pytest.mark.parametrize("family", FAMILIES)
def test_a_short_soak_on_waveforms(rng, family):
    for _ in range(4):
        case = FAMILIES[family](rng, int(2 ** rng.uniform(10, 15)))
        lines = dsft.tones(case.x, case.count, sample_rate=len(case.x))
        assert not lines_soak.faults_of(lines, case)


@pytest.mark.parametrize(
    ("mode", "number"),
    [("auto", 212), *(("peel", k) for k in (9, 25, 38, 62, 135, 142, 161, 230, 297))],
)
def test_faults_that_the_soak_found(mode, number):
    assert not lines_soak.run_case((mode, number))[2]


def test_the_shortest_signal():
    lines = dsft.tones(cosine(np.arange(32) / 32, 5.3), 3, sample_rate=32)
    np.testing.assert_allclose([*lines.frequency, *lines.amplitude], [5.3, 1], rtol=1e-6)


def test_max_samples_is_kept(rng):
    n = 2**20
    x = cosine(np.arange(n) / n, 7777.7) + rng.normal(0, 1, n)
    with pytest.warns(dsft.ConvergenceWarning, match="max_samples"):
        lines = dsft.tones(x, 5, sample_rate=n, max_samples=30_000)
    assert lines.samples_read <= 30_000
    np.testing.assert_allclose(lines.frequency, [7777.7], atol=0.1)
    with warnings.catch_warnings(action="ignore"):
        assert dsft.tones(x, 5, max_samples=100).detection_limit == np.inf


@pytest.mark.parametrize(
    "band", [(0.3, 0.1), (0.6, 0.7), (0, np.nan), 3, "1:2", (1, 2, 3)], ids=str
)
def test_bad_bands(band):
    with pytest.raises((ValueError, TypeError), match=r"^band"):
        dsft.tones(np.ones(99), 1, band=band)


@pytest.mark.parametrize("wander", np.linspace(0.1, 0.2, 11))
def test_a_line_that_lingers_at_both_ends_of_its_swing_counts_once(rng, wander):
    t = np.arange(84_000) / 400
    frequency = 150 + wander * (0.7 * np.sin(t / 23) + 0.3 * np.sin(t / 7.7 + 1))
    x = np.cos(2 * np.pi * np.cumsum(frequency) / 400) + 0.2 * rng.standard_normal(len(t))
    np.testing.assert_allclose(dsft.tones(x).amplitude, [1], atol=0.03)
