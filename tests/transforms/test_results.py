"""What `Spectrum` and `SpectrumND` make of their bins."""

import pickle
from pathlib import Path

import field_cases as cases
import numpy as np
import pytest
import scipy.signal
from matplotlib.figure import Figure

import dsft


@pytest.mark.parametrize("norm", ["backward", "ortho", "forward"])
@pytest.mark.parametrize("name", ["sfft", "rsfft", "isfft", "sfftn", "rsfftn", "isfftn"])
def test_evaluate_gives_the_signal_back(rng, name, norm):
    shape = (12, 7, 10) if name.endswith("n") else (90,)
    x = rng.standard_normal(shape) + (0 if name[0] == "r" else 1j * rng.standard_normal(shape))
    result = getattr(dsft, name)(x, x.size, norm=norm)
    places = np.moveaxis(np.indices(shape), 0, -1) if name.endswith("n") else np.arange(90)
    values = result.evaluate(places)
    assert values.dtype == x.dtype
    np.testing.assert_allclose(values, x, atol=1e-12)
    np.testing.assert_allclose(result.evaluate(places - 3.0 * np.array(shape)), x, atol=1e-12)


@pytest.mark.parametrize("n", [64, 65])
def test_evaluate_between_samples(rng, n):
    x = rng.standard_normal(n)
    fine = dsft.rsfft(x, n).evaluate(np.arange(4 * n) / 4)
    np.testing.assert_allclose(fine, scipy.signal.resample(x, 4 * n), atol=1e-12)


def test_evaluate_takes_bins_as_signed():
    def wave(row, column):
        return np.exp(2j * np.pi * (-3 * row / 40 + 5 * column / 50))

    result = dsft.sfftn(wave(*np.ogrid[:40, :50]), 1)
    assert result.evaluate([0.5, 70.25]) == pytest.approx(wave(0.5, 70.25))
    assert result.evaluate(np.empty((0, 2))).shape == (0,)
    assert dsft.sfftn(np.zeros((4, 4)), 1).evaluate([1, 2]) == 0


@pytest.mark.parametrize(
    ("places", "error", "message"),
    [
        ([1, 2, 3], ValueError, "2 coordinates"),
        ([1, np.nan], ValueError, "finite"),
        ([1j, 2], TypeError, "real"),
    ],
)
def test_bad_places(places, error, message):
    with pytest.raises(error, match=message):
        dsft.sfftn(np.ones((4, 4)), 1).evaluate(places)


def test_a_result_that_was_stored_without_its_norm_is_not_evaluated():
    spectrum = pickle.loads((Path(__file__).parents[1] / "data/0.2.0.pickle").read_bytes())[1]
    with pytest.raises(ValueError, match="transform the signal again"):
        spectrum.evaluate(0)


@pytest.mark.parametrize("spacing", [1.0, 0.25, (2, 0.5)])
def test_frequencies(rng, spacing):
    x = rng.standard_normal((6, 8))
    across, along = np.broadcast_to(spacing, 2)
    for sparse, last in ((dsft.sfftn, np.fft.fftfreq), (dsft.rsfftn, np.fft.rfftfreq)):
        result = sparse(x, 48)
        rows, columns = result.indices.T
        expected = np.fft.fftfreq(6, across)[rows], last(8, along)[columns]
        np.testing.assert_allclose(result.frequencies(spacing).T, expected)


@pytest.mark.parametrize(
    ("spacing", "message"), [((1, 2, 3), "each of the 2 axes"), (0, "positive")]
)
def test_bad_spacing(spacing, message):
    with pytest.raises(ValueError, match=message):
        dsft.sfftn(np.ones((4, 4)), 1).frequencies(spacing)


@pytest.mark.parametrize("shape", [(100,), (30, 40)])
def test_a_result_is_immutable_and_can_be_pickled(rng, shape):
    result = dsft.isfftn(cases.scattered(rng, shape, 10), 10, norm="ortho")
    copy = pickle.loads(pickle.dumps(result))
    assert (repr(copy), copy.shape) == (repr(result), shape)
    assert copy.evaluate(np.ones(len(shape))) == result.evaluate(np.ones(len(shape)))
    for array in (*result, *copy, result.stderr):
        assert not array.flags.writeable
    with pytest.raises(AttributeError):
        result.shape = (1,)


def test_plot_draws_the_two_longest_axes(rng):
    result = dsft.sfftn(cases.wide_range(rng, (40, 3, 50), 6), 6)
    ax = result.plot(Figure().subplots())
    np.testing.assert_array_equal(
        ax.collections[0].get_offsets()[::-1], result.frequencies()[:, [2, 0]]
    )
    assert ("axis 2" in ax.get_xlabel(), "axis 0" in ax.get_ylabel()) == (True, True)
    for other in (dsft.sfftn(np.zeros((4, 4)), 1), dsft.sfftn(np.ones(4), 1)):
        assert len(other.plot(Figure().subplots()).collections[0].get_offsets()) == len(other)


@pytest.mark.parametrize("transform", [dsft.sfft, dsft.rsfft])
@pytest.mark.parametrize("n", [256, 257])
def test_evaluate_at_very_many_places(rng, transform, n):
    x = rng.standard_normal(n)
    bins = transform(x, n)
    np.testing.assert_allclose(bins.evaluate(np.arange(-n, 2 * n)), np.tile(x, 3), atol=1e-13)
    places = rng.uniform(-n, 2 * n, 3000)
    waves = np.exp(2j * np.pi * np.outer(places, np.fft.fftfreq(n))) @ np.fft.fft(x) / n
    np.testing.assert_allclose(bins.evaluate(places).real, waves.real, atol=1e-11)
