"""Lines of samples with gaps, or at uneven times."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from astropy.timeseries import LombScargle
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

import dsft
from dsft._engine.uneven import uneven_dft

RATE = 400


def cosines(t, *lines):
    return sum(a * np.cos(2 * np.pi * f * (t - t.min()) + phase) for f, a, phase in lines)


def assert_lines(found, *lines, sigmas=4.5):
    frequency, amplitude, phase = np.transpose(lines)
    assert found.method == "fit"
    assert found.kind.tolist() == ["steady"] * len(lines)
    assert np.all(np.abs(found.frequency - frequency) < sigmas * found.frequency_stderr)
    assert np.all(np.abs(found.amplitude - amplitude) < sigmas * found.amplitude_stderr)
    assert np.all(
        np.abs(np.angle(np.exp(1j * (found.phase - phase)))) < sigmas * found.phase_stderr
    )


def duty_cycled(x):
    return np.ma.array(x, mask=np.arange(len(x)) / RATE % 7 >= 4)


def seasons(rng):
    t = np.sort(rng.choice(2000, 900, replace=False)) + rng.uniform(-0.15, 0.15, 900)
    return t[t % 365 < 160]


TIMES = {
    "at random": lambda rng: np.sort(rng.uniform(0, 1000, 800)),
    "seasons": seasons,
    "sixty visits": lambda rng: rng.choice(3000, 60, replace=False) + rng.normal(0, 0.1, 60),
    "a cadence": lambda rng: np.delete(np.arange(3000) / 7, np.s_[500:1400]),
}
BAND = (0.1, 3)
SPARSE_TIMES = {
    "bursts": lambda _: np.r_[0:400, 9000:9400, 23000:23400] / 7,
    "seasons": seasons,
    "sixty visits": lambda rng: np.sort(TIMES["sixty visits"](rng)),
}


def drifting_noise(rng, t):
    steps = 10 * np.sqrt(np.diff(t, prepend=t[0]) / np.ptp(t))
    return np.cumsum(rng.normal(0, steps)) + rng.standard_normal(len(t))


@pytest.mark.parametrize("kind", TIMES)
def test_errors_are_honest(rng, kind):
    misses = []
    for _ in range(40):
        t = TIMES[kind](rng)
        size = 60 / np.sqrt(len(t))
        lines = (rng.uniform(1.1, 1.4), size, 1.0), (rng.uniform(2.55, 2.8), 0.6 * size, -2.0)
        found = dsft.tones(3 + cosines(t, *lines) + rng.standard_normal(len(t)), times=t, band=BAND)
        assert_lines(found, *lines)
        names = ("frequency", "amplitude", "phase")
        misses += [
            [
                (getattr(found, name)[i] - true) / getattr(found, f"{name}_stderr")[i]
                for name, true in zip(names, line, strict=True)
            ]
            for i, line in enumerate(lines)
        ]
    np.testing.assert_allclose(np.std(misses, axis=0), 1, atol=0.25)


@pytest.mark.parametrize("kind", TIMES)
def test_noise_gives_no_line(rng, kind):
    t = TIMES[kind](rng)
    found = [dsft.tones(rng.standard_normal(len(t)), times=t, band=BAND) for _ in range(100)]
    assert sum(len(each) > 0 for each in found) <= 1


def test_a_random_walk_with_gaps_gives_no_line(rng):
    walks = (duty_cycled(np.cumsum(rng.standard_normal(28_000))) for _ in range(20))
    assert sum(len(dsft.tones(walk)) > 0 for walk in walks) <= 1


@pytest.mark.filterwarnings("ignore:the line at")
@pytest.mark.parametrize(
    ("kind", "is_complex"), [*((kind, False) for kind in SPARSE_TIMES), ("sixty visits", True)]
)
def test_the_bumps_of_a_walk_are_no_lines_across_long_gaps(rng, kind, is_complex):
    t, fooled = SPARSE_TIMES[kind](rng), 0
    for _ in range(25):
        x = drifting_noise(rng, t)
        x = x + 1j * drifting_noise(rng, t) if is_complex else x
        fooled += len(dsft.tones(x, times=t, band=(-0.4 * is_complex, 0.4))) > 0
    assert fooled <= 1


def test_a_slow_line_on_a_walk_is_found_with_honest_errors(rng):
    misses = []
    for _ in range(25):
        t = TIMES["at random"](rng)
        line = rng.uniform(4, 10) / np.ptp(t), 20, 1.0
        found = dsft.tones(cosines(t, line) + drifting_noise(rng, t), times=t, band=(0, 0.4))
        assert_lines(found, line)
        misses.append((found.amplitude[0] - 20) / found.amplitude_stderr[0])
    assert 0.5 < np.std(misses) < 1.4


@pytest.mark.filterwarnings(r"ignore:\d wild value")  # at the jump, which few harmonics miss
@pytest.mark.parametrize("kind", ["sixty visits", "at random"])
def test_a_slow_sawtooth_is_no_walk(rng, kind):
    """Their spectra fall alike."""
    for _ in range(10):
        t = TIMES[kind](rng)
        frequency = rng.uniform(5, 9) / np.ptp(t)
        x = 30 * (frequency * t % 1) + rng.standard_normal(len(t))
        found = dsft.tones(x, times=t, band=(0, 0.4))
        assert found.frequency[:1] == pytest.approx([frequency], abs=0.5 / np.ptp(t))


@pytest.mark.filterwarnings("ignore:the line at")
@pytest.mark.parametrize("kind", TIMES)
def test_what_is_not_listed_is_under_the_limit(rng, kind):
    t = TIMES[kind](rng)
    unlisted = 0
    for size in np.linspace(2, 12, 30) / np.sqrt(len(t)):
        found = dsft.tones(
            cosines(t, (1.37, size, 0)) + rng.standard_normal(len(t)), times=t, band=BAND
        )
        unlisted += not len(found)
        assert len(found) or size < found.limit_at(1.37) < 16 / np.sqrt(len(t))
        assert found.limit_at(1.37) <= found.detection_limit
    assert 5 < unlisted < 30


def test_it_is_the_least_squares_fit_at_the_peak_of_the_periodogram(rng):
    t = seasons(rng)
    x = 5 + cosines(t, (1.6, 1, 0.5)) + 0.5 * rng.standard_normal(len(t))
    found = dsft.tones(x, times=t, band=BAND)
    grid = np.linspace(*BAND, 400_000)
    peak = grid[LombScargle(t, x).power(grid, method="fast").argmax()]
    assert found.frequency == pytest.approx([peak], abs=grid[1] - grid[0])

    best, covariance = curve_fit(lambda t, c, *line: c + cosines(t, line), t, x, [5, 1.6, 1, 0.5])
    errors = np.sqrt(np.diag(covariance))
    assert np.all(
        np.abs([found.offset, *found.frequency, *found.amplitude, *found.phase] - best) < errors / 3
    )
    ours = [*found.frequency_stderr, *found.amplitude_stderr, *found.phase_stderr]
    np.testing.assert_allclose(ours, errors[1:], rtol=0.02)


def test_hum_does_not_depend_on_the_gaps(rng):
    t = np.arange(70 * RATE) / RATE
    hum = (50.013, 1, 0.3), (150.039, 0.2, 2)
    x = duty_cycled(cosines(t, *hum) + 0.05 * rng.standard_normal(len(t)))
    x.data[x.mask] = np.nan
    found = dsft.tones(x, sample_rate=RATE)
    assert_lines(found, *hum)
    np.testing.assert_allclose(found.amplitude, [1, 0.2], atol=0.005)
    assert found.harmonic.tolist() == [1, 3]
    assert (found.n, found.samples_read) == (len(x), x.count())
    np.testing.assert_allclose(found.noise_density, 2 * 0.05**2 / RATE, rtol=0.05)
    np.testing.assert_allclose(found.waveform(t), cosines(t, *hum), atol=0.005)
    assert not len(dsft.tones(x, sample_rate=RATE, band=(50.1, 60)))


def wandering(centre, wander):
    t = np.arange(210 * RATE) / RATE
    frequency = centre + wander * (0.7 * np.sin(t / 23) + 0.3 * np.sin(t / 7.7 + 1))
    return t, 2 * np.pi * np.cumsum(frequency) / RATE


@pytest.mark.parametrize("wander", [0.01, 0.02, 0.045, 0.06])
def test_hum_that_wanders_has_no_images_and_its_true_size(rng, wander):
    t, angle = wandering(50, wander)
    x = 0.5 * np.cos(angle) + 0.01 * np.cos(3 * angle) + 0.002 * rng.standard_normal(len(t))
    found = dsft.tones(duty_cycled(x), 5, sample_rate=RATE)
    assert found.method == "fit"
    np.testing.assert_allclose(found.frequency, [50, 150], atol=3 * wander)
    np.testing.assert_allclose(found.amplitude, [0.5, 0.01], atol=0.005)


@pytest.mark.parametrize(
    ("centre", "band", "amplitudes"), [(199.8, None, [0.5, 0.004]), (50, (51, 80), [0.004])]
)
def test_a_wandering_line_at_an_edge_or_outside_the_band(rng, centre, band, amplitudes):
    t, angle = wandering(centre, 0.03)
    x = 0.5 * np.cos(angle) + cosines(t, (71.3, 0.004, 0)) + 0.002 * rng.standard_normal(len(t))
    found = dsft.tones(duty_cycled(x), 5, sample_rate=RATE, band=band)
    np.testing.assert_allclose(found.amplitude, amplitudes, rtol=0.02)
    assert found.frequency[-1] == pytest.approx(71.3, abs=1e-3)


def test_a_complex_line_that_wanders_across_nyquist_has_no_images(rng):
    t, angle = wandering(RATE / 2, 0.03)
    noise = 0.002 * rng.standard_normal(2 * len(t)).view(complex)
    x = 0.5 * np.exp(1j * angle) + 0.004 * np.exp(2j * np.pi * 71.3 * t) + noise
    found = dsft.tones(duty_cycled(x), 5, sample_rate=RATE)
    np.testing.assert_allclose(np.abs(found.frequency), [RATE / 2, 71.3], atol=0.03)
    np.testing.assert_allclose(found.amplitude, [0.5, 0.004], rtol=0.02)


@pytest.mark.parametrize("depth", [0, 0.3])
def test_the_error_of_a_varying_line_is_honest_and_of_use(rng, depth):
    t, angle = wandering(50, 0.045)
    size = 0.5 * (1 + depth * np.sin(t / 3.1) * np.cos(t / 11))
    x = size * np.cos(angle) + 0.002 * rng.standard_normal(len(t))
    found = dsft.tones(duty_cycled(x), 1, sample_rate=RATE)
    assert found.kind.tolist() == ["varying"]
    assert (
        abs(found.amplitude[0] - np.sqrt(np.mean(size**2))) < 3 * found.amplitude_stderr[0] < 0.05
    )


def test_modes_that_cancel_outside_the_gaps_are_no_lines(rng):
    """They can spell the edge of a ramp, with any size in the gaps."""
    t, orders, rise = np.arange(14_000) / 14_000, np.arange(1, 5), 0.9
    for phase in np.arange(8) / 8:
        x = np.interp((3.5 * t + phase) % 1, [0, rise, 1], [-1, 1, -1])
        x += 0.01 * rng.standard_normal(len(t))
        found = dsft.tones(np.ma.array(x, mask=t * 13 % 1 >= 4 / 7), 4, sample_rate=len(t))
        sizes = 2 * np.abs(np.sin(np.pi * orders * rise)) / (np.pi * orders) ** 2
        np.testing.assert_allclose(found.frequency, 3.5 * orders, atol=0.2)
        np.testing.assert_allclose(found.amplitude, sizes / rise / (1 - rise), atol=0.02)


def test_a_line_at_nyquist_has_a_bounded_error(rng):
    j = np.arange(8192)
    for _ in range(8):
        x = np.cos(0.3 * j) + 0.02 * (-1.0) ** j + 0.1 * rng.standard_normal(len(j))
        found = dsft.tones(np.ma.array(x, mask=j % 631 > 360))
        np.testing.assert_allclose(found.frequency, [0.3 / 2 / np.pi, 0.5], atol=1 / len(j))
        assert np.all(found.frequency_stderr < 4 / len(j))


def test_decaying_lines_with_regular_gaps_have_no_images(rng):
    t = np.arange(8000) / 8000
    lines = [
        (-2652.1, 1, 4.8),
        (380, 0.15, 5),
        (-111.4, 0.1, 6),
        (265.7, 0.08, 4),
        (268.7, 0.07, 4),
    ]
    x = sum(size * np.exp((2j * np.pi * f - decay) * t) for f, size, decay in lines)
    x += 0.002 * rng.standard_normal(2 * len(t)).view(complex)
    found = dsft.tones(np.ma.array(x, mask=t * 30 % 1 > 4 / 7), sample_rate=8000)
    np.testing.assert_allclose(
        np.transpose([found.frequency, found.peak_amplitude, found.decay]), lines, rtol=0.03
    )


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_clean_lines_of_any_size_come_out_exactly(rng, scale):
    t = rng.permutation(np.repeat(rng.uniform(0, 100, 300), 2))
    lines = (7.3, 1, 1), (7.31, 0.5, 2), (0.4, 1e-5, 3)
    found = dsft.tones(scale * (2 + cosines(t, *lines)), times=t, band=(0, 10))
    np.testing.assert_allclose(
        [found.frequency, found.amplitude / scale, found.phase], np.transpose(lines), rtol=1e-4
    )
    assert found.offset == pytest.approx(2 * scale)


def test_complex_lines_and_a_band_far_above_the_rate(rng):
    t = np.sort(rng.uniform(0, 100, 400))
    x = 2 * np.exp(2j * np.pi * -5003.7 * (t - t[0]) + 1j) + rng.standard_normal((400, 2)) @ [1, 1j]
    assert_lines(dsft.tones(x, times=t, band=(-5050, -4950)), (-5003.7, 2, 1))
    assert_lines(dsft.tones(x.real, times=t, band=(4950, 5050)), (5003.7, 2, -1))


def test_a_drift_has_no_images(rng):
    t = seasons(rng)
    x = (t / 500 - 1) ** 2 + cosines(t, (0.37, 0.2, 0)) + 0.05 * rng.standard_normal(len(t))
    assert_lines(dsft.tones(x, times=t, band=BAND), (0.37, 0.2, 0))


def test_lines_that_decay_or_wander_count_once(rng):
    t = np.arange(70 * RATE) / RATE
    ringing = 3 * np.exp(-0.1 * t) * np.cos(2 * np.pi * 31.7 * t + 1)
    wandering = 0.5 * np.cos(2 * np.pi * np.cumsum(90 + 0.03 * np.sin(t / 9) ** 3) / RATE)
    found = dsft.tones(
        duty_cycled(ringing + wandering + 0.05 * rng.standard_normal(len(t))), sample_rate=RATE
    )
    assert found.kind.tolist() == ["decaying", "varying"]
    np.testing.assert_allclose(found.frequency, [31.7, 90], atol=0.01)
    np.testing.assert_allclose(
        [found.decay[0], found.peak_amplitude[0], found.phase[0]], [0.1, 3, 1], rtol=0.005
    )
    assert found.amplitude[1] == pytest.approx(0.5, rel=0.05)
    np.testing.assert_allclose(found[:1].waveform(t), ringing, atol=0.02)
    assert np.var(found[1:].waveform(t) - wandering) < 0.01 * np.var(wandering)


def test_an_alias_in_doubt_is_named(rng):
    nights = np.sort(rng.choice(1000, 80, replace=False))
    noise = 0.2 * rng.standard_normal(80)
    t = nights + rng.uniform(-0.002, 0.002, 80)
    with pytest.warns(UserWarning, match=r"line at 0\.(299|700).* alias at 0\.(299|700)"):
        assert len(dsft.tones(cosines(t, (0.7003, 1, 0)) + noise, times=t, band=(0.1, 0.9))) == 1
    assert_lines(
        dsft.tones(cosines(t, (0.7003, 1, 0)) + noise, times=t, band=(0.5, 0.9)), (0.7003, 1, 0)
    )
    t = nights + rng.uniform(-0.2, 0.2, 80)
    assert_lines(
        dsft.tones(cosines(t, (0.7003, 1, 0)) + noise, times=t, band=(0.1, 0.9)), (0.7003, 1, 0)
    )


def test_the_band_that_the_times_suggest_is_told(rng):
    t = TIMES["sixty visits"](rng)
    with pytest.warns(UserWarning, match=r"from 0 to 21\.\d+ cycles"):
        found = dsft.tones(cosines(t, (1 / 0.6, 1, 0)), times=t)
    assert found.frequency == pytest.approx([1 / 0.6])
    assert "sought from 0 to 21." in repr(found)
    with pytest.warns(UserWarning, match=r"from 0 to 3\.5 cycles"):
        dsft.tones(rng.standard_normal(2100), times=TIMES["a cadence"](rng))


def test_visits_in_close_pairs_get_a_band_that_can_be_searched(rng):
    t = (rng.uniform(0, 3000, 40)[:, None] + [0, 1e-6, 2e-6]).ravel()
    with pytest.warns(UserWarning, match="from 0 to 3"):
        found = dsft.tones(cosines(t, (1.6, 1, 0)), times=t)
    assert found.frequency == pytest.approx([1.6])


def test_the_plot_names_the_unit(rng):
    t = TIMES["at random"](rng)
    for options in ({"band": BAND}, {"at": [1.6]}):
        ax = dsft.tones(cosines(t, (1.6, 1, 0)), times=t, **options).plot(Figure().subplots())
        assert ax.get_xlabel() == "Frequency (cycles a unit of time)"


def test_even_times_are_an_even_signal(rng):
    t = 1000 + np.arange(5000) / 8
    x, order = cosines(t, (1.1, 2, 1)) + 0.1 * rng.standard_normal(5000), rng.permutation(5000)
    found, expected = dsft.tones(x[order], times=t[order]), dsft.tones(x, sample_rate=8)
    assert (found.method, found.sample_rate) == (expected.method, None)
    np.testing.assert_allclose(found.waveform(t), expected.waveform(t - 1000), atol=1e-9)
    assert_lines(dsft.tones(x, times=t, band=(8, 12)), (9.1, 2, 1))


def test_a_solver_s_crowded_edges_are_not_counted_too_often():
    period = np.r_[np.linspace(0, 0.01, 40), np.linspace(0.05, 0.45, 5)]
    t = (np.arange(0, 20, 0.5)[:, None] + period).ravel()
    x = np.interp(t % 1, [0, 0.01, 0.5, 0.51], [-1, 1, 1, -1])
    with pytest.warns(UserWarning, match="even grid"):
        found = dsft.tones(x, 2, times=t)
    np.testing.assert_allclose(found.amplitude, [4 / np.pi, 4 / np.pi / 3], rtol=0.01)


@pytest.mark.parametrize("noise", [1e-6, 0.003])
def test_a_smooth_signal_at_random_times_is_no_solver_s(rng, noise):
    t = TIMES["at random"](rng)
    lines = (0.005, 1, 0.5), (2.2, 3 * noise, -1.0)
    x = cosines(t, *lines) + noise * rng.standard_normal(len(t))
    assert_lines(dsft.tones(x, times=t, band=(0, 3)), *lines)


HOLDERS = {
    "times": lambda x, dates: (x, {"times": dates}),
    "masked times": lambda x, dates: (
        np.ma.array(np.append(x, 9), mask=[0] * len(x) + [1]),
        {"times": np.append(dates, dates[-1])},
    ),
    "pandas": lambda x, dates: (pd.Series(x, pd.DatetimeIndex(dates, tz="UTC")), {}),
    "pandas with NaN": lambda x, dates: (pd.Series(x, dates).asfreq("h"), {}),
    "pandas with NA": lambda x, dates: (pd.Series(x, dates, "Float64").asfreq("h"), {}),
    "xarray": lambda x, dates: (xr.DataArray(x, {"time": dates}, "time"), {}),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_dates_give_hertz_and_a_prediction(rng, holder):
    hours = np.delete(np.arange(5000), np.s_[1000:2500])
    start, tide = np.datetime64("2020-01-01T00", "h"), (1 / 44714.16, 2, -1)
    x, options = HOLDERS[holder](
        1 + cosines(3600 * hours, tide) + 0.1 * rng.standard_normal(3500), start + hours
    )
    found = pickle.loads(pickle.dumps(dsft.tones(x, band=(1e-6, 1e-4), **options)))
    assert_lines(found, tide)
    later = np.arange(6000)
    np.testing.assert_allclose(
        found.waveform(start + later), 1 + cosines(3600 * later, tide), atol=0.03
    )


def test_an_index_that_jitters_is_fitted(rng):
    t = np.arange(2000) + rng.uniform(-0.15, 0.15, 2000)
    x = pd.Series(
        cosines(t, (0.4, 1, 0)) + 1e-3 * rng.standard_normal(2000), pd.to_timedelta(t, "s")
    )
    assert_lines(dsft.tones(x, band=(0, 0.5)), (0.4, 1, 0))


def test_dropped_rows_of_a_series_are_gaps(rng):
    x = pd.Series(cosines(np.arange(3000), (0.123, 1, 0)) + 0.1 * rng.standard_normal(3000))
    assert_lines(
        dsft.tones(x[rng.random(3000) > 0.3 * (x.index > 0)], sample_rate=100), (12.3, 1, 0)
    )


def test_the_caller_s_arrays_are_not_changed(rng):
    t, x = rng.uniform(0, 9, 99), rng.standard_normal(99)
    t.flags.writeable = x.flags.writeable = False
    assert not len(dsft.tones(x, times=t, band=BAND))
    assert not len(dsft.tones(np.full(99, 0.1), times=t, band=BAND))
    assert dsft.tones(0 * x, times=t, band=BAND).offset == 0


T = np.arange(100.0) ** 1.1


@pytest.mark.parametrize(
    ("x", "options", "error", "cause"),
    [
        (T, {"times": T[1:]}, ValueError, "100 samples, and times has shape"),
        (T, {"times": np.where(T > 50, np.nan, T)}, ValueError, "number 36 is NaN"),
        (T, {"times": np.full(100, "NaT", "M8[s]")}, ValueError, "NaT"),
        (T, {"times": 0 * T}, ValueError, "do not differ"),
        (T, {"times": T + 1j}, TypeError, "real numbers or datetime64"),
        (T, {"times": T, "sample_rate": 1}, ValueError, "not both"),
        (T, {"times": T, "band": (0, 1e9)}, ValueError, "limit is 67,108,864; give a band"),
        (T, {"times": T, "band": (-2, -1)}, ValueError, "positive"),
        (T, {"times": T, "method": "peel"}, ValueError, "leave out method"),
        (T, {"times": T, "max_samples": 50}, ValueError, "leave out max_samples"),
        (T[:5], {"times": T[:5]}, ValueError, "at least 8 samples"),
        (np.where(T > 50, np.nan, T), {"times": T}, ValueError, "masked_invalid"),
        (np.ma.array(T, mask=True), {}, ValueError, "there are 0"),
    ],
)
def test_bad_input_is_refused_by_cause(x, options, error, cause):
    with warnings.catch_warnings(action="ignore"), pytest.raises(error, match=cause):
        dsft.tones(x, **options)


@pytest.mark.parametrize(("count", "first"), [(1, 5), (7, -3), (1000, -300), (2**21 + 5, 10**7)])
def test_the_non_uniform_fft_is_the_direct_sum(rng, isa, count, first):
    t, values = rng.uniform(-0.5, 0.5, 300), rng.standard_normal((300, 2)) @ [1, 1j]
    k = np.r_[0, count // 2, count - 1, rng.integers(count, size=30)]
    for x in (values, values.real.copy()):
        expected = np.exp(-2j * np.pi * np.outer((first + k) / 3, t)) @ x / 300
        np.testing.assert_allclose(uneven_dft(t, x, first, 1 / 3, count)[k], expected, atol=1e-7)
