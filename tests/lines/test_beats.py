"""What reads only a part of a signal does not beat against one that is switched in frames."""

import numpy as np
import pytest
from helpers import cosine
from keyed_cases import KEYED_FAMILIES
from lines_soak import run_case

import dsft

F = 0.134652972


def gated(n, period, on=0.75, noise=0.03):
    """A tone that is off for the middle of each period, made where it is read."""

    def samples(j):
        is_on = np.abs(j % period / period - 0.5) >= (1 - on) / 2
        return cosine(j, F) * is_on + noise * np.random.default_rng(j[0]).standard_normal(len(j))

    return dsft.from_function(samples, n)


@pytest.mark.parametrize(("n", "period"), [(2**26, 2**14), (2**30, 2**18), (10**8, 25_000)])
def test_a_survey_measures_a_gated_tone(n, period):
    for seed in range(3):
        lines = dsft.tones(gated(n, period), 3, seed=seed)
        assert (lines.method, *lines.kind) == ("peel", *["steady"] * 3)
        assert lines.samples_read < 10**7
        sidebands = np.sin(np.pi / 4) / np.pi
        missed = np.abs(lines.amplitude - [0.75, sidebands, sidebands])
        assert np.all(missed < np.minimum(5 * lines.amplitude_stderr, 0.01))
        assert lines.detection_limit > 1 / (2 * np.pi)  # the next pair


def test_a_comb_that_sees_only_one_phase_is_found_out(rng):
    """The tone is on only where the first look's teeth lie, in noise that hides its pauses."""
    n, asked = 2**26, []

    def tone(j, is_on=True):
        asked.append(j)
        return cosine(j, F) * is_on + np.random.default_rng(j[0]).standard_normal(len(j))

    dsft.tones(dsft.from_function(tone, n), 1)
    starts = max(asked, key=len)[::1024]
    step, shifts = starts[1], np.unique(starts[:-12] % starts[1])

    def is_on(j):
        return (j % step < shifts[-2] + 1024) | (np.abs(j % step - shifts[-1]) < 1024)

    assert is_on(starts[:-12]).all()
    share = is_on(rng.integers(n, size=10**6)).mean()
    line = dsft.tones(dsft.from_function(lambda j: tone(j, is_on(j)), n), 1)[0]
    expected = share if line.kind == "steady" else np.sqrt(share)
    assert abs(line.amplitude - expected) < 5 * line.amplitude_stderr < 0.25


@pytest.mark.parametrize("family", range(len(KEYED_FAMILIES)))
def test_a_short_soak(rng, family):
    for number in family + len(KEYED_FAMILIES) * rng.integers(10**6, size=2):
        assert not run_case(("peel", int(number), "keyed"))[2]


@pytest.mark.parametrize("period", [2**13, 2**14, 2**16])
def test_known_frequencies(period):
    line = dsft.tones(gated(2**24, period), at=[F])[0]
    assert abs(line.amplitude - 0.75) < 4 * line.amplitude_stderr < 0.06


@pytest.mark.parametrize("period", [2**14, 2**15, 2**16])
@pytest.mark.parametrize("is_remote", [False, True])
def test_the_mean_of_an_overview(period, is_remote):
    x = gated(2**25, period)
    x._reader.costs = x._reader.costs._replace(is_remote=is_remote)
    seen = dsft.overview(x)
    assert seen.samples_read < seen.n / 4
    assert 2 * np.mean(seen.level**2) == pytest.approx(0.75, abs=0.04)


@pytest.mark.parametrize("lines", [1, [F]])
@pytest.mark.parametrize("on", [0.25, 0.75])
@pytest.mark.parametrize("is_off_at_the_points", [False, True])
def test_a_track_takes_a_pass(rng, lines, on, is_off_at_the_points):
    step = 2**16
    j = np.arange(100 * step)
    is_on = np.abs((j / step + is_off_at_the_points / 2 + 0.5) % 1 - 0.5) < on / 2
    x = cosine(j, F) * is_on + 0.1 * cosine(j, 0.3) + rng.normal(0, 0.03, len(j))
    tracks = dsft.track(x, lines, step=step)
    assert tracks.blind_spot == 0
    np.testing.assert_allclose(tracks.frequency, F, atol=1e-5)
    np.testing.assert_allclose(tracks.amplitude, np.sqrt(on), rtol=0.05)


def test_a_track_too_long_for_a_pass_takes_random_places():
    tracks = dsft.track(gated(500 * 2**22, 2**22, on=0.5), 1)
    assert tracks.samples_read < tracks.n / 50
    assert np.mean(tracks.amplitude**2) == pytest.approx(0.5, abs=0.07)
    assert np.nanmedian(tracks.frequency) == pytest.approx(F, abs=1e-7)


@pytest.mark.parametrize("size", [1, 0.03])
def test_a_track_that_does_not_beat_stays_sparse(size):
    n = 2**24

    def sweep(j):
        noise = np.random.default_rng(j[0]).standard_normal(len(j))
        return size * (1 + j / n) * np.cos(2 * np.pi * j * (0.1 + 0.002 * j / n)) + 0.2 * noise

    tracks = dsft.track(dsft.from_function(sweep, n), 1)
    assert tracks.blind_spot > 0
    assert np.nanmedian(tracks.frequency) == pytest.approx(0.102, abs=1e-4)
