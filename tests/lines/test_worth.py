"""Samples of unequal worth: errors, groups, shared noise, wild values, and a few gaps."""

import pickle
import tracemalloc

import numpy as np
import pytest
import uneven_soak
from astropy.time import Time
from astropy.timeseries import LombScargle
from matplotlib.figure import Figure

import dsft
from dsft._engine.modes import Samples, new_modes
from dsft._lines.worth.scatter import Scatter
from dsft._lines.worth.weights import Weights

BAND = (0.05, 3)

pytestmark = pytest.mark.filterwarnings("ignore:the line at")


def wave(t, frequency, phase=1.0):
    return np.cos(2 * np.pi * frequency * (t - t.min()) + phase)


def misses(lines, frequency, amplitude, phase=1.0):
    assert (lines.method, len(lines)) == ("fit", 1)
    return (
        (lines.frequency[0] - frequency) / lines.frequency_stderr[0],
        (lines.amplitude[0] - amplitude) / lines.amplitude_stderr[0],
        np.angle(np.exp(1j * (lines.phase[0] - phase))) / lines.phase_stderr[0],
    )


def assert_honest(all_misses):
    assert np.abs(all_misses).max() < 4.5
    np.testing.assert_allclose(np.sqrt(np.mean(np.square(all_misses), axis=0)), 1, atol=0.35)


def poor_fifth(rng, count):
    return np.where(rng.random(count) < 0.2, 8.0, 1.0)


def test_weighted_lines_are_astropy_s(rng):
    for _ in range(10):
        t, errors, frequency = rng.uniform(0, 300, 300), poor_fifth(rng, 300), rng.uniform(1, 2)
        x = 4 + 0.8 * wave(t, frequency) + errors * rng.standard_normal(300)
        lines = dsft.tones(x, times=t, errors=errors, band=BAND)
        reference = LombScargle(t, x, errors)
        grid = frequency + np.linspace(-1, 1, 4001) / 300
        best = grid[reference.power(grid, method="cython").argmax()]
        assert lines.frequency == pytest.approx([best], abs=0.5 * lines.frequency_stderr[0])
        size = np.hypot(*reference.model_parameters(best)[1:])
        assert lines.amplitude == pytest.approx([size], abs=0.5 * lines.amplitude_stderr[0])


@pytest.mark.parametrize(("stated", "scatter"), [(1, 0), (1, 2), (5, 0)])
def test_error_bars_follow_the_scatter_whatever_is_stated(rng, stated, scatter):
    found = []
    for _ in range(30):
        t, errors, frequency = rng.uniform(0, 300, 200), poor_fifth(rng, 200), rng.uniform(1, 2)
        x = 3 * wave(t, frequency) + np.hypot(errors, scatter) * rng.standard_normal(200)
        found.append(
            misses(dsft.tones(x, times=t, errors=stated * errors, band=BAND), frequency, 3)
        )
    assert_honest(found)


def test_errors_of_even_samples(rng):
    t, errors = np.arange(2000.0), np.where(rng.random(2000) < 0.2, 30.0, 1.0)
    x = 0.4 * wave(t, 0.1234) + errors * rng.standard_normal(2000)
    assert np.abs(misses(dsft.tones(x, errors=errors), 0.1234, 0.4)).max() < 4
    assert dsft.tones(x, errors=errors, at=[0.1234]).amplitude_stderr == pytest.approx(
        np.sqrt(2 / np.sum(errors**-2)), rel=0.25
    )
    assert dsft.tones(wave(t, 0.1234), errors=0.5).method == "dense"


def test_each_group_has_its_own_offset_and_scatter(rng):
    offsets, found = {"g": 16.8, "r": 16.0, "z": -3.0}, []
    for _ in range(60):
        t, names = rng.uniform(0, 300, 150), rng.choice(list(offsets), 150)
        noise = np.where(names == "z", 0.2, 0.02) * rng.standard_normal(150)
        x = [offsets[name] for name in names] + 0.1 * wave(t, 1.7) + noise
        lines = dsft.tones(x, times=t, groups=names, band=BAND)
        found.append(misses(lines, 1.7, 0.1))
        assert lines.amplitude_stderr[0] < 0.005
        assert lines.offsets == pytest.approx(offsets, abs=0.15)
    assert_honest(found)
    assert pickle.loads(pickle.dumps(lines)).offsets == lines.offsets
    assert dsft.tones(wave(t, 1.7), times=t, band=BAND).offsets == {}


def test_steps_between_instruments_are_no_lines(rng):
    t, groups = np.sort(rng.uniform(0, 300, 400)), np.arange(400) // 50
    x = rng.normal(0, 30, 8)[groups] + rng.standard_normal(400)
    assert not len(dsft.tones(x, times=t, groups=groups, band=(0, 3)))


def test_complex_samples_have_worth_too(rng):
    t, errors, groups = rng.uniform(0, 300, 300), poor_fifth(rng, 300), rng.integers(2, size=300)
    noise = errors * (rng.standard_normal(300) + 1j * rng.standard_normal(300))
    x = np.exp(1j - 2j * np.pi * 1.3 * (t - t.min())) + 5j * groups + noise
    lines = dsft.tones(x, times=t, errors=errors, groups=groups, band=(-3, 3))
    assert np.abs(misses(lines, -1.3, 1)).max() < 4
    assert lines.offsets == pytest.approx({0: 0, 1: 5j}, abs=0.5)


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"errors": np.ones(49)}, ValueError, "50 samples, and errors has shape"),
        ({"errors": np.arange(50) % 7}, ValueError, "positive and finite, and number 0 is 0"),
        ({"errors": np.r_[np.ones(49), np.nan]}, ValueError, "number 49 is nan"),
        ({"errors": np.ones(50, complex)}, TypeError, "real numbers"),
        ({"errors": "err"}, TypeError, "only beside a path"),
        ({"groups": ["a"] * 3}, ValueError, "groups has shape"),
        ({"groups": ["a", None] * 25}, ValueError, "missing or of mixed types"),
        ({"groups": np.arange(50)}, ValueError, "50 groups leave too few"),
        ({"groups": np.arange(50) % 2, "method": "peel"}, ValueError, "leave out method"),
    ],
)
def test_bad_worth_is_refused_by_cause(rng, options, error, cause):
    with pytest.raises(error, match=cause):
        dsft.tones(rng.random(50), times=rng.random(50), band=(0, 20), **options)


def test_noise_that_a_night_shares_is_no_line_and_widens_the_errors(rng):
    found = []
    for _ in range(20):
        nights = rng.choice(500, 100, replace=False) + rng.normal(0, 0.1, 100)
        t = np.ravel(nights[:, None] + [0, 0.02, 0.04])
        x = 30 * wave(t, 0.07) + rng.normal(0, 5, 100).repeat(3) + rng.standard_normal(300)
        found.append(misses(dsft.tones(x, times=t, band=(0, 20)), 0.07, 30))
    assert_honest(found)


def test_shared_noise_does_not_hide_a_fast_line(rng):
    t = np.ravel(rng.choice(100, 30, replace=False)[:, None] + rng.uniform(0, 0.3, (30, 20)))
    x = 0.8 * wave(t, 31.3) + rng.normal(0, 20, 30).repeat(20) + rng.standard_normal(600)
    lines = dsft.tones(x, times=t, band=(0.05, 50))
    assert np.abs(misses(lines, 31.3, 0.8)).max() < 4
    assert lines.limit_at(40) < 5 < lines.limit_at(0.1)


def test_one_dense_night_does_not_rule(rng):
    for _ in range(4):
        t, frequency = (
            np.r_[rng.uniform(0, 100, 60), 50 + np.arange(300) / 300],
            rng.uniform(0.2, 2),
        )
        x = 0.5 * wave(t, frequency) + 0.1 * rng.standard_normal(360)
        assert np.abs(misses(dsft.tones(x, times=t, band=BAND), frequency, 0.5)).max() < 4


def test_a_few_close_pairs_vouch_for_no_line(rng):
    for _ in range(30):
        t = rng.uniform(0, 1000, 50)
        t = np.append(t, t[:4] + 0.003)
        x = 3 * wave(t, 0.7) + rng.standard_normal(54)
        assert len(dsft.tones(x, times=t, band=(0, 2))) == 1


@pytest.mark.parametrize("is_even", [False, True])
def test_wild_values_are_left_out_and_counted(rng, is_even):
    t = np.arange(400.0) if is_even else rng.uniform(0, 400, 400)
    x = wave(t, 0.13) + rng.standard_normal(400)
    x[rng.choice(400, 5, replace=False)] += [200, -150, 90, 300, -220]
    with pytest.warns(UserWarning, match="5 wild values are left out"):
        lines = dsft.tones(x, band=(0.01, 0.5), times=None if is_even else t)
    assert np.abs(misses(lines, 0.13, 1)).max() < 4


def test_eclipses_are_not_wild(rng):
    t = rng.uniform(0, 300, 600)
    x = -40.0 * (t / 7.31 % 1 < 0.04) + rng.standard_normal(600)
    lines = dsft.tones(x, 30, times=t, band=(0.05, 1), harmonics=32)
    assert lines.fundamental[0] == pytest.approx(1 / 7.31, rel=1e-3)


def test_harmonics_choose_among_aliases(rng):
    """A plain periodogram takes the alias for a quarter of these."""
    for _ in range(15):
        t = rng.choice(3000, 50, replace=False) + rng.normal(0, 0.025, 50)
        frequency = rng.uniform(1.1, 1.4) + rng.integers(3)
        x = sum(np.sin(2 * np.pi * k * frequency * t) / k for k in (1, 2, 3))
        lines = dsft.tones(x + rng.normal(0, 0.03, 50), times=t, band=(0.1, 11))
        assert lines.frequency[0] == pytest.approx(frequency, abs=1e-4)


def test_astropy_s_times(rng):
    days = np.sort(rng.uniform(0, 100, 100))
    lines = dsft.tones(wave(days, 0.77), times=Time(59_000 + days, format="mjd"), band=(0, 2e-5))
    assert lines.frequency * 86_400 == pytest.approx([0.77])


@pytest.mark.parametrize("lost", [[2**21], np.arange(1000, 4_000_000, 9973), np.s_[5000:9000]])
def test_a_few_gaps_leave_a_long_signal_sparse(rng, lost):
    t = np.arange(2.0**22)
    x = np.ma.array(wave(t, 0.1234567) + 0.1 * rng.standard_normal(len(t)), mask=t < 0)
    x.data[lost], x.mask[lost] = 1e9, True
    tracemalloc.start()
    lines = dsft.tones(x, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lines.samples_read < len(t) / 10
    assert peak < x.data.nbytes / 2
    assert abs(lines.frequency[0] - 0.1234567) < 4 * lines.frequency_stderr[0]
    assert abs(lines.amplitude[0] - 1) < 4 * lines.amplitude_stderr[0] < 0.02


def test_the_plot_folds_the_samples(rng):
    t, groups = rng.uniform(0, 300, 200), rng.integers(2, size=200)
    figure = Figure()
    lines = dsft.tones(wave(t, 1.7, 0) + 50 * groups, times=t, groups=groups, band=BAND)
    lines.plot(figure.subplots())
    phases, values = figure.axes[1].lines[0].get_data()
    assert len(values) >= 200
    assert np.ptp(values) == pytest.approx(2, abs=0.01)
    assert abs(np.mean((values - 25) * np.exp(2j * np.pi * phases))) == pytest.approx(0.5, abs=0.1)


def test_many_times_at_random_share_no_noise(rng):
    """Some lie very close by chance. What a line is worth must not depend on those."""
    n = 2**16
    t = np.sort(rng.uniform(-0.5, 0.5, n))
    t[1000:1004] = t[999] + 1e-13 * np.arange(1, 5)
    scatter, none = Scatter(Samples(t), None, n), new_modes(())
    assert scatter.has_clusters
    for _ in range(5):
        x = rng.standard_normal(n)
        cost = scatter.cost(x, none, Weights(Samples(t)))
        assert cost == pytest.approx(n / 2 * np.log(x @ x), abs=1)


@pytest.mark.parametrize("case", [72, 148])
def test_two_wrong_aliases_do_not_bear_each_other_out(case):
    """In these, the tallest peak is a daily alias, and the next then looks best as one too."""
    assert not uneven_soak.run_case(("pairs and triples, unequal", case))[2]


def test_a_first_peak_where_images_meet_is_given_up():
    # Three lines in 60 visits and a dense night. The tallest peak is none of them.
    assert uneven_soak.run_case(("a dense night, shared", 31))[2] == set()
