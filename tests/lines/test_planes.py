"""Plane waves of images and volumes."""

import pickle

import h5py
import many_soak
import numpy as np
import pytest
import scipy.ndimage
from matplotlib.figure import Figure

import dsft


def places_of(shape):
    return np.moveaxis(np.indices(shape), 0, -1)


def wave(shape, frequency, phasor=1.0):
    return phasor * np.exp(2j * np.pi * places_of(shape) @ frequency)


@pytest.mark.parametrize("shape", [(300,), (90, 101), (40, 8, 33), (1, 64)])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_clean_waves_between_the_bins(shape, part):
    frequency = np.array([[-0.2123, 0.1, 0.3111], [0.0777, -0.3, 0.1234]])[:, -len(shape) :]
    frequency *= np.array(shape) > 1
    x = part(5 + wave(shape, frequency[0], 3j) + wave(shape, frequency[1], 0.01))
    waves = dsft.tonesn(x)
    np.testing.assert_allclose(waves.frequency, frequency, atol=1e-6)
    np.testing.assert_allclose(waves.amplitude, [3, 0.01], rtol=1e-5)
    np.testing.assert_allclose(waves.waveform(places_of(shape)), x, atol=1e-5)
    assert (waves.method, waves.width.any()) == ("dense", False)
    assert waves.detection_limit < 1e-4


@pytest.mark.parametrize(("shape", "method"), [((64, 80), "dense"), ((750, 800), "survey")])
def test_errors_are_honest_and_near_the_bound(rng, shape, method):
    misses, ratios = [], []
    for _ in range(40):
        frequency = np.array([rng.uniform(-0.4, 0.4), rng.uniform(0.1, 0.4)])
        x = np.outer(
            *(np.exp(2j * np.pi * f * np.arange(n)) for f, n in zip(frequency, shape, strict=True))
        )
        waves = dsft.tonesn(x.real + rng.standard_normal(shape), 1)
        assert waves.method == method
        errors = np.r_[waves.frequency_stderr[0], waves.amplitude_stderr, waves.phase_stderr]
        misses.append(
            np.r_[waves.frequency[0] - frequency, waves.amplitude - 1, waves.phase] / errors
        )
        bounds = np.r_[12**0.5 / (2 * np.pi) / np.array(shape), 1] * np.sqrt(2 / waves.samples_read)
        ratios.append(errors[:3] / bounds)
    assert np.std(misses) == pytest.approx(1, abs=0.25)
    assert np.abs(misses).max() < 4.5
    assert np.mean(ratios, axis=0).max() < 1.6
    assert method == "dense" or waves.samples_read < x.size / 20


def test_a_survey_sees_that_the_array_is_not_the_same_throughout(rng):
    shape = 800, 800
    x = wave(shape, [0.1, 0.2]).real + rng.normal(0, 0.1, shape)
    x[:200] += 3 * wave((200, 800), [-0.3, 0.1]).real
    waves = dsft.tonesn(x, 1)
    assert waves.method == "dense"
    close = wave(shape, [0.1, 0.2]).real + 0.5 * wave(shape, [0.1, 0.206]).real
    np.testing.assert_allclose(dsft.tonesn(close, 2).amplitude, [1, 0.5], rtol=1e-4)


def test_noise_and_shading_are_no_waves(rng):
    down, across = np.ogrid[-1:1:150j, -1:1:170j]
    for _ in range(5):
        white = rng.standard_normal((150, 170))
        for x in (
            white + 100 * np.exp(-(down**2) - (across - 0.3) ** 2) + 50 * down,
            white + scipy.ndimage.gaussian_filter(rng.normal(0, 200, white.shape), 4),
            white + rng.normal(0, 5, (150, 1)),
        ):
            assert not len(dsft.tonesn(x))
    assert not len(dsft.tonesn(np.full((32, 32), 0.1)))


def test_a_broad_peak_is_listed_once(rng):
    shape = 256, 256
    for _ in range(5):
        noise = rng.standard_normal((256, 512)).view(complex)
        envelope = scipy.ndimage.gaussian_filter(noise, 8, mode="wrap")
        x = np.real(envelope * wave(shape, [0.2, 0.3]))
        waves = dsft.tonesn(x + rng.normal(0, 0.01, shape))
        assert len(waves) == 1
        assert np.all(np.abs(waves.frequency - [0.2, 0.3]) < 4 * waves.frequency_stderr)
        np.testing.assert_allclose(waves.width, 1 / (2 * np.pi * 8 * 2**0.5), rtol=0.35)
        assert waves.amplitude[0] == pytest.approx(2**0.5 * x.std(), rel=0.3)


def test_the_result_and_its_units(rng, tmp_path):
    x = wave((80, 90), [0.2, 0.3]).real + 0.5 * wave((80, 90), [0.1, 0]).real
    x += rng.normal(0, 0.01, x.shape)
    waves = dsft.tonesn(x, 1, spacing=(0.5, 2))
    np.testing.assert_allclose(waves.frequency, [[0.4, 0.15]], atol=1e-5)
    assert 0.5 < waves.detection_limit < 0.51
    assert waves.waveform([1.5, 8]) == pytest.approx(np.cos(2 * np.pi * 1.8), abs=0.01)
    assert waves.to_pandas()["frequency_1"][0] == waves.frequency[0, 1]
    assert repr(pickle.loads(pickle.dumps(waves))) == repr(waves)
    circles = waves.plot(Figure().subplots()).collections[0].get_offsets()
    np.testing.assert_allclose(circles, [[0.15, 0.4]], atol=1e-5)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = dsft.tonesn(file.create_dataset("x", data=x, chunks=(16, 16)))
    np.testing.assert_allclose(stored.frequency, [[0.2, 0.3], [0.1, 0]], atol=1e-4)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (np.ones((8, 8)), {}, "one with 16 samples"),
        (np.full((20, 20), np.nan), {}, "not finite"),
        (np.ones((20, 20)), {"spacing": (1, 2, 3)}, "one for each of the 2 axes"),
        (np.ones((20, 20)), {"spacing": 0}, "positive"),
        (np.ones((20, 20)), {"max_samples": 100}, "max_samples"),
        (np.ones((20, 20)), {"method": "clw"}, "'auto' or 'dense'"),
    ],
)
def test_refusals(x, options, cause):
    with pytest.raises(ValueError, match=cause):
        dsft.tonesn(x, **options)


@pytest.mark.parametrize("shape", [(16, 40), (40, 16), (20, 200), (32, 32)])
def test_a_wave_of_few_cycles_in_a_small_image(rng, shape):
    frequency = (np.arange(2) == np.argmax(shape)) * 4.2 / max(shape)
    x = np.cos(2 * np.pi * np.tensordot(frequency, np.indices(shape), 1))
    waves = dsft.tonesn(x + rng.normal(0, 0.01, shape))
    np.testing.assert_allclose(waves.frequency, [frequency], atol=1e-3)
    np.testing.assert_allclose(waves.amplitude, [1], atol=0.01)


def test_the_slope_of_a_peak_is_no_second_wave():
    # Its strongest wave lies two bins outside a coarse cell, which thus stands above the noise.
    assert many_soak.run_case(("images", 54))[2] == set()
