"""`track` against lines whose frequency and amplitude are known at every moment."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsft

N = 2**20
SHARE = np.arange(N) / N

COURSES = {
    "steady": lambda u: 0.2 + 0 * u,
    "drift": lambda u: 0.2 + 1e-4 * u,
    "wobble": lambda u: 0.2 + 1e-3 * np.sin(20 * u),
    "doppler": lambda u: 0.25 - 0.05 * np.tanh(12 * (u - 0.5)),
    "run-up": lambda u: 0.01 + 0.44 * u,
    "coast-down": lambda u: 0.01 + 0.4 * np.exp(-4 * u),
}


def line(course, amplitude=1.0, share=SHARE):
    frequency = course(share)
    return amplitude * np.exp(2j * np.pi * (np.cumsum(frequency) - frequency / 2))


def errors_of(tracks, i, course):
    return tracks.frequency[i] - course(tracks.time / tracks.n)


@pytest.mark.parametrize("name", COURSES)
@pytest.mark.parametrize("is_real", [True, False])
@pytest.mark.parametrize("noise", [0, 1])
def test_one_line(rng, name, is_real, noise):
    x = line(COURSES[name], 2) + noise * rng.standard_normal(2 * N).view(complex)
    tracks = dsft.track(x.real if is_real else x, 1)
    assert tracks.frequency.shape == tracks.amplitude.shape == (1, 500)
    assert np.abs(errors_of(tracks, 0, COURSES[name])).max() < (4e-4 if noise else 2e-5)
    np.testing.assert_allclose(tracks.amplitude, 2, atol=0.3 if noise else 0.002)
    if noise:
        for errors in (
            errors_of(tracks, 0, COURSES[name]) / tracks.frequency_stderr,
            (tracks.amplitude - 2) / tracks.amplitude_stderr,
        ):
            assert 0.4 < np.sqrt(np.mean(errors**2)) < 1.3
            assert np.abs(errors).max() < 5


@pytest.mark.parametrize("slope", [0.01, 0.05, 0.3])
@pytest.mark.parametrize("other", [1, 0.3])
def test_lines_keep_their_identity_where_they_cross(rng, slope, other):
    courses = (lambda u: 0.25 + slope * (u - 0.4), lambda u: 0.25 - slope / 2 * (u - 0.4))
    x = (line(courses[0]) + line(courses[1], other)).real + 0.3 * rng.standard_normal(N)
    near = dsft.track(x, [course(0) for course in courses])
    counted = dsft.track(x, 2)
    for tracks, order in ((near, (0, 1)), (counted, np.argsort(counted.frequency[:, 0]))):
        for i, course, amplitude in zip(order, courses, (1, other), strict=True):
            errors = errors_of(tracks, i, course)
            assert np.abs(errors).max() < 3e-4
            assert np.abs(errors / tracks.frequency_stderr[i]).max() < 6
            np.testing.assert_allclose(tracks.amplitude[i], amplitude, atol=0.1)


def test_a_line_that_pauses_beside_one_that_does_not(rng):
    def is_on(u):
        return ((u > 0.1) & (u < 0.3)) | (u > 0.6)

    def course(u):
        return 0.2 + 0.01 * u

    x = (line(course, is_on(SHARE)) + line(lambda u: 0.21 + 0.01 * u, 0.5)).real
    x += 0.3 * rng.standard_normal(N)
    for lines in (2, [0.201, 0.21]):
        tracks = dsft.track(x, lines)
        share = tracks.time / N
        is_clear = np.abs(share[:, None] - [0.1, 0.3, 0.6]).min(axis=1) > 0.007
        np.testing.assert_array_equal(
            np.isfinite(tracks.frequency[0])[is_clear], is_on(share)[is_clear]
        )
        np.testing.assert_allclose(tracks.amplitude[0][is_clear], is_on(share)[is_clear], atol=0.1)
        assert np.nanmax(np.abs(errors_of(tracks, 0, course))[is_clear]) < 1e-4
        assert np.isfinite(tracks.frequency[1]).all()


def test_a_line_that_has_died_does_not_return_as_a_faint_blip(rng):
    blips = sum(
        line(lambda u, i=i: 0.2 + 4e-4 * i + 0 * u, 0.003 * (np.abs(SHARE - i / 10) < 0.01))
        for i in range(5, 10)
    )
    x = line(COURSES["steady"], np.exp(-40 * SHARE)) + blips + 1e-3 * rng.standard_normal(N)
    frequency = dsft.track(x, 1).frequency[0]
    np.testing.assert_allclose(frequency[:80], 0.2, atol=1e-4)
    assert np.isnan(frequency[150:]).all()


def test_noise_holds_no_line(rng):
    x = rng.standard_normal(N)
    assert len(dsft.track(x, 3)) == 0
    with pytest.warns(UserWarning, match="no line stands out near 0.2"):
        assert np.isnan(dsft.track(x, [0.2]).frequency).all()


def test_a_band_and_a_step():
    x = (line(COURSES["wobble"], 0.01) + line(lambda u: 0.3 + 0 * u)).real
    tracks = dsft.track(x, 5, sample_rate=100, band=(15, 25), step=40)
    np.testing.assert_allclose(tracks.time, 40 * np.arange(1, 262))
    np.testing.assert_allclose(
        tracks.frequency, [100 * COURSES["wobble"](100 * tracks.time / N)], atol=2e-4
    )


def test_close_lines_in_a_short_signal():
    t = np.arange(30_000)
    tracks = dsft.track(np.cos(0.5 * t) + 0.5 * np.cos(0.52 * t), 2)
    np.testing.assert_allclose(2 * np.pi * tracks.frequency.T, [[0.5, 0.52]] * 500, atol=1e-4)


@pytest.mark.parametrize("verify", [False, True])
def test_a_long_signal(rng, verify):
    n = 2**24 + 12_345
    share = np.arange(n) / n
    x = (line(COURSES["drift"], 1, share) + rng.standard_normal(n)).astype(np.complex64)
    tracks = dsft.track(x, 1, verify=verify)
    assert (n <= tracks.samples_read < 1.3 * n, tracks.blind_spot == 0) == (verify, verify)
    assert tracks.samples_read < n / 3 or verify
    for errors in (
        errors_of(tracks, 0, COURSES["drift"]) / tracks.frequency_stderr,
        (tracks.amplitude - 1) / tracks.amplitude_stderr,
    ):
        assert 0.5 < np.sqrt(np.mean(errors**2)) < 1.3


def test_it_is_immutable_and_draws_itself():
    tracks = pickle.loads(pickle.dumps(dsft.track(np.cos(np.arange(9999)), 1, sample_rate=10)))
    with pytest.raises(ValueError, match="read-only"):
        tracks.frequency[0] = 0
    assert tracks.plot(Figure().subplots()).figure.axes[-1].get_xlabel() == "Time (s)"
    assert len(dsft.track(np.zeros(32), 2)) == 0


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (0, {}, "lines must be"),
        (0.25, {}, r"such as \[0.25\]"),
        ([], {}, "lines must hold"),
        ([50], {}, "outside the band.*give sample_rate"),
        (1, {"band": (1, 2)}, "lies outside"),
        (1, {"step": 0}, "step must be"),
        (1, {"step": 0.5}, "step must be from 1 to 500 samples"),
        (1, {"step": 6, "sample_rate": 100}, "to 5 s"),
    ],
)
def test_bad_options(lines, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dsft.track(np.ones(1000), lines, **options)


def partials(cycles, sizes, swing=0, n=150_000):
    t = np.arange(n) / n
    return sum(
        a * np.cos(k * (2 * np.pi * cycles * t + swing) + k**2) for k, a in enumerate(sizes, 1)
    )


@pytest.mark.parametrize("delay", [0, 400, 1100])
@pytest.mark.parametrize("step", [None, 0.005])
def test_a_track_keeps_off_the_louder_octave(rng, delay, step):
    x = partials(520, [0.6, 1, 0.7]) * np.exp(-np.arange(150_000) / 70_000)
    x[:delay] = 0
    tracks = dsft.track(x + rng.normal(0, 1e-3, len(x)), [520], sample_rate=len(x), step=step)
    np.testing.assert_allclose(tracks.frequency[0, tracks.time > 0.03], 520, rtol=0.01)


def test_a_weak_tooth_of_a_comb_is_on_throughout(rng):
    x = partials(1400, [0.3] + [1] * 11) + rng.normal(0, 1e-3, 150_000)
    tracks = dsft.track(x, [1400], sample_rate=len(x))
    np.testing.assert_allclose(tracks.frequency, 1400, rtol=1e-3)
    np.testing.assert_allclose(tracks.amplitude, 0.3, rtol=0.02)


def test_each_partial_of_a_voice_gets_a_track(rng):
    n = 60_000
    swing = 2 * np.sin(2 * np.pi * 6 * np.arange(n) / n)
    x = partials(420, [0.5, 1, 0.9, 0.6], swing, n) + rng.normal(0, 1e-3, n)
    tracks = dsft.track(x, 4, sample_rate=n)
    expected = np.outer([2, 3, 4, 1], 420 + 12 * np.cos(2 * np.pi * 6 * tracks.time))
    errors = (tracks.frequency / expected - 1)[:, 20:-20]
    # The vibrato swings by 2.9%, and a block that parts the partials smooths it a little.
    assert np.sqrt(np.mean(errors**2, axis=1)).max() < 0.029 / 4


@pytest.mark.parametrize("band", [None, (1700, 2300)])
def test_a_track_keeps_off_a_wall_of_noise(rng, band):
    n = 2**17
    bins = np.fft.rfft(rng.standard_normal(n)) * np.exp(
        -(((np.arange(n // 2 + 1) - 250) / 90) ** 2)
    )
    wall = np.fft.irfft(bins)
    x = 200 * wall / wall.std() + partials(2000, [0.6], n=n) + partials(1200, [1.5], n=n)
    tracks = dsft.track(x + rng.normal(0, 0.5, n), [2000], sample_rate=n, band=band)
    np.testing.assert_allclose(tracks.frequency, 2000, rtol=0.01)


def test_a_track_ends_where_its_line_leaves_the_band(rng):
    x = line(COURSES["run-up"]).real + 0.1 * rng.standard_normal(N)
    tracks = dsft.track(x, 1, band=(0.1, 0.2))
    expected = COURSES["run-up"](tracks.time / N)
    assert np.isnan(tracks.frequency[0, np.abs(expected - 0.15) > 0.052]).all()
    inside = np.abs(expected - 0.15) < 0.048
    np.testing.assert_allclose(tracks.frequency[0, inside], expected[inside], atol=1e-4)
    assert 0.1 <= np.nanmin(tracks.frequency) < np.nanmax(tracks.frequency) <= 0.2
