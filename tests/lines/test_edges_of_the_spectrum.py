"""Constants, large and small, and lines at Nyquist, in every function."""

import dask.array as da
import numpy as np
import pytest
from helpers import cosine

import dsft


@pytest.mark.parametrize(("constant", "size"), [(1e7, 1e-4), (-1e11, 1e-2)])
def test_a_large_constant_hides_no_line(rng, way, constant, size):
    t, tones = way
    x = constant + size * (cosine(t, 5123.4) + rng.normal(0, 0.5, len(t)))
    lines = dsft.tones(x, sample_rate=len(t), method="peel", verify=len(t) < 10**6)
    assert len(lines) == 1
    assert abs(lines.amplitude[0] - size) < 5 * lines.amplitude_stderr[0] < size / 20
    assert lines.detection_limit < size / 4
    assert lines.offset == pytest.approx(constant, abs=size / 20)
    assert not len(tones(np.full(len(t), constant + 0.1)))


def test_the_same_in_single_precision_and_on_dask(rng):
    j = np.arange(20_000)
    x = (1000 + 1e-4 * cosine(j, 0.256) + rng.normal(0, 5e-4, len(j))).astype("f4")
    assert dsft.tones(x).amplitude == pytest.approx([1e-4], rel=0.2)
    assert len(dsft.tones((1000 + cosine(j, 0.256)).astype("f4"))) == 1  # and not its rounding
    stored = da.from_array(1e9 + 1e-3 * cosine(np.arange(2**22 + 1), 0.256), 2**20)
    assert dsft.tones(stored).amplitude == pytest.approx([1e-3], rel=1e-3)


@pytest.mark.parametrize("at", [None, [0.256]])
def test_the_same_at_uneven_times(rng, at):
    t = rng.uniform(0, 3000, 2000)
    x = 1e11 + 0.01 * cosine(t, 0.256) + rng.normal(0, 0.002, len(t))
    (line,) = dsft.tones(x, times=t, at=at, band=None if at else (0, 1))
    assert abs(line.amplitude - 0.01) < 5 * line.amplitude_stderr < 4e-4


def test_the_same_in_pictures_tracks_and_distortion(rng):
    j = np.arange(200_000)
    x = 1e7 + 1e-3 * (cosine(j, 0.11) + 0.1 * cosine(j, 0.22) + rng.normal(0, 0.01, len(j)))
    seen = dsft.overview(x)
    np.testing.assert_allclose(seen.power[seen.frequency > 0.02].max(axis=0), 1e-6, rtol=0.02)
    np.testing.assert_allclose(dsft.track(x, 1).amplitude, 1e-3, rtol=0.01)
    figures = dsft.distortion(x)
    assert (figures.thd, figures.snr) == pytest.approx((-20, 10 * np.log10(0.5e4)), abs=0.1)


@pytest.mark.parametrize("n", [600, 601])
def test_known_frequencies_at_nyquist_and_at_the_rate(rng, n):
    j = np.arange(n)
    x = 10 + cosine(j, 1 / 12) - 0.3 * cosine(j, 0.5) + rng.normal(0, 0.1, n)
    lines = dsft.tones(x, at=[1 / 12, 0.5, 1])
    np.testing.assert_allclose([*lines.amplitude, lines.offset], [1, 0.3, 0, 10], atol=0.025)
    assert lines.amplitude_stderr[1:] == pytest.approx([0.1 / np.sqrt(n), np.inf], rel=0.3)
    assert lines.waveform(0.5) == pytest.approx(10 + np.cos(np.pi / 12), abs=0.03)


def test_a_line_at_nyquist_among_gaps(rng):
    for n in range(600, 612):
        j = np.arange(n)
        x = 10 + cosine(j, 1 / 12) + 0.3 * cosine(j, 0.5) + rng.normal(0, 0.1, n)
        lines = dsft.tones(np.ma.array(x, mask=rng.random(n) < 0.2))
        assert lines.frequency == pytest.approx([1 / 12, 0.5], abs=0.3 / n)


@pytest.mark.parametrize("kind", [float, complex])
def test_a_line_at_nyquist_in_pictures_and_tracks(rng, kind):
    x = (2 * cosine(np.arange(100_000), 0.5)).astype(kind) + rng.normal(0, 1e-3, 100_000)
    seen, tracks = dsft.overview(x), dsft.track(x, 2)
    np.testing.assert_allclose([seen.power.max(axis=0) ** 0.5, seen.level], 2, rtol=0.01)
    assert len(tracks) == 1
    np.testing.assert_allclose(np.abs(tracks.frequency), 0.5, atol=1e-5)
    np.testing.assert_allclose(tracks.amplitude, 2, rtol=0.01)


@pytest.mark.parametrize("rows", [1, 2, 8, 100, 1024, 10**4])
@pytest.mark.parametrize("verify", [False, True])
def test_any_number_of_rows_with_an_offset(rows, verify):
    x = 3 + 4 * np.cos(0.3 * np.arange(100_000))
    seen = dsft.overview(x, shape=(rows, 100), verify=verify)
    np.testing.assert_allclose(seen.level, np.sqrt(9 + 8), rtol=1e-3)
    np.testing.assert_allclose(seen.power.max(axis=0), 16, rtol=0.03)
    np.testing.assert_allclose(dsft.overview(x * 0 + 3, shape=(rows, 9)).power[0], 9, rtol=0.01)


def test_far_more_rows_than_channels():
    seen = dsft.overview(np.cos(0.3 * np.arange(10_000)), shape=(2**23, 1))
    assert seen.power.max() == pytest.approx(1, rel=0.03)
    assert seen.frequency[seen.power.argmax()] == pytest.approx(0.3 / 2 / np.pi, abs=3e-4)


def test_too_few_different_times(rng):
    x = rng.standard_normal(2000)
    with pytest.raises(ValueError, match="8 different times at least, and there are 2"):
        dsft.tones(x, times=np.arange(2000) % 2)
    assert not len(dsft.tones(x, times=np.arange(2000) % 9, band=(0, 0.5)))


@pytest.mark.parametrize("function", [dsft.tones, dsft.overview, dsft.distortion])
@pytest.mark.parametrize("rate", [1e-320, 1e308])
def test_a_rate_that_leaves_no_digits(function, rate):
    with pytest.raises(ValueError, match="sample_rate must be from 1e-290"):
        function(np.cos(np.arange(1000)), sample_rate=rate)
