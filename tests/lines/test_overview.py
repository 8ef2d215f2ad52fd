"""`overview` against closed forms."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsft


def tone(n, cycles, amplitude=1.0, is_real=True):
    x = amplitude * np.exp(2j * np.pi * cycles * np.arange(n))
    return x.real if is_real else x


@pytest.mark.parametrize("n", [32, 1000, 2**15 + 1, 3_000_000])
@pytest.mark.parametrize("is_real", [True, False])
@pytest.mark.parametrize("verify", [False, True])
def test_a_steady_line_shows_its_amplitude_squared(rng, n, is_real, verify):
    for cycles in rng.uniform(0.23, 0.27, 3) * (1 if is_real else -1):
        seen = dsft.overview(
            tone(n, cycles, 3, is_real), sample_rate=10, shape=(200, 70), verify=verify
        )
        assert seen.power.shape == (len(seen.frequency), len(seen.time)) == (200, 70)
        np.testing.assert_allclose(seen.power.max(axis=0), 9, rtol=0.02)
        np.testing.assert_allclose(seen.level, 3 / np.sqrt(1 + is_real), rtol=0.02)
        nearest = np.argmin(np.abs(seen.frequency - 10 * cycles))
        assert seen.power[nearest].min() > 4
        assert (
            seen.power[np.abs(seen.frequency - 10 * cycles) > 0.2 + 600 / n].max(initial=0) < 1e-6
        )
        assert seen.time[[0, -1]].sum() == pytest.approx(n / 10)


def test_a_sweep_in_a_band():
    n = 2**22
    t = np.arange(n) / n
    seen = dsft.overview(
        np.cos(2 * np.pi * n * (0.1 * t + 0.005 * t * t)), band=(0.09, 0.12), shape=(300, 40)
    )
    assert seen.frequency[[0, -1]].sum() == pytest.approx(0.21)
    np.testing.assert_allclose(
        seen.frequency[seen.power.argmax(axis=0)], 0.1 + 0.01 * seen.time / n, atol=3e-4
    )


def test_a_long_signal_is_hardly_read():
    seen = dsft.overview(
        dsft.from_function(lambda j: np.cos(np.pi / 4 * (j % 8)), 2**40), shape=(64, 64)
    )
    assert seen.samples_read < 200_000
    assert 0.001 < seen.blind_spot < 0.01
    np.testing.assert_allclose(seen.power.max(axis=0), 1, rtol=0.02)


@pytest.mark.parametrize("place", [0, 1_234_567, 2**22 - 300])
def test_no_burst_is_lost_when_verified(rng, place):
    x = tone(2**22, 0.1) + 0.1 * rng.standard_normal(2**22)
    x[place : place + 300] += tone(300, 0.3)
    seen = dsft.overview(x, shape=(512, 16), verify=True)
    assert seen.blind_spot == 0
    away = seen.power[seen.frequency > 0.2]
    row, column = np.unravel_index(away.argmax(), away.shape)
    assert column == place * 16 // len(x)
    assert seen.frequency[seen.frequency > 0.2][row] == pytest.approx(0.3, abs=0.003)
    assert away.max() > 0.05
    assert np.delete(away, column, axis=1).max() < 1e-3


@pytest.mark.parametrize("verify", [False, True])
def test_workers_and_readers_change_nothing(rng, verify):
    x = rng.standard_normal(2**21)
    seen = dsft.overview(x, shape=(64, 50), verify=verify)
    for other in (
        dsft.overview(x, shape=(64, 50), verify=verify, workers=3),
        dsft.overview(dsft.from_function(x.__getitem__, len(x)), shape=(64, 50), verify=verify),
    ):
        np.testing.assert_array_equal(other.power, seen.power)


def test_it_is_immutable_and_draws_itself():
    seen = pickle.loads(
        pickle.dumps(dsft.overview(tone(5000, 0.1), sample_rate=1e5, shape=(30, 20)))
    )
    with pytest.raises(ValueError, match="read-only"):
        seen.power[0] = 0
    with pytest.raises(AttributeError):
        seen.n = 1
    ax = seen.plot(Figure().subplots())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (ms)", "Frequency (kHz)")
    assert not dsft.overview(np.zeros(100)).power.any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (0.6, 0.7)}, "lies outside"),
        ({"shape": 5}, "must be a pair"),
        ({"shape": (0, 5)}, "shape must be"),
        ({"shape": (5, 2.5)}, "shape must be"),
        ({"shape": (10**5, 10**5)}, "ask for fewer"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dsft.overview(np.ones(1000), **options)


@pytest.mark.parametrize("verify", [False, True])
def test_a_nan_is_named(verify):
    x = np.ones(2**20)
    x[500_000:600_000] = np.nan
    with pytest.raises(ValueError, match="NaN at index 5"):
        dsft.overview(x, shape=(64, 64), verify=verify)


def test_a_constant_shows_its_own_square():
    assert dsft.overview(np.full(5000, 3.0)).power.max() == pytest.approx(9)
