"""What holds of every signal, method and container. Truths come from `numpy.fft` or a formula."""

import dask.array
import h5py
import lines_soak
import numpy as np
import pytest
import scipy.signal
import zarr
from helpers import by_frequency, cosine
from unsteady_cases import UNSTEADY_FAMILIES

import dsft


def amplitudes_near(x, places, reach):
    bins = np.fft.rfft(x, norm="forward")
    return [2 * np.linalg.norm(bins[int(k - reach) : int(k + reach)]) for k in places]


def narrow_noise(rng, n, centre, width):
    bins = np.fft.rfft(rng.standard_normal(n))
    x = np.fft.irfft(bins * np.exp(-(((np.arange(len(bins)) - centre) / width) ** 2)), n)
    return x / x.std() / np.sqrt(2)


def medley(rng, t):
    """Lines of every kind, each a little weaker than the one before."""
    n = len(t)
    shapes = (
        lambda k: cosine(t, k),
        lambda k: cosine(t, k, 12 * np.sin(17 * t + 9 * t**2)),
        lambda k: 3 * np.exp(-4.5 * t) * cosine(t, k),
        lambda k: 2 * (np.abs(t - 0.4) < 0.125) * cosine(t, k),
    )
    places = n * (0.03 + 0.018 * rng.permutation(24) + rng.uniform(0, 0.004, 24))
    x = sum(0.85**i * shapes[i % 4](k) for i, k in enumerate(places))
    return x + rng.normal(0, 1e-3, n), places


@pytest.mark.parametrize("shape", ["hump", "wandering", "two sweeps", "keyed"])
def test_power_is_neither_lost_nor_invented(rng, way, shape):
    t, tones = way
    n = len(t)
    centre, reach = 0.21 * n, 0.02 * n
    x = {
        "hump": lambda: narrow_noise(rng, n, centre, reach / 20),
        "wandering": lambda: cosine(t, centre, np.cumsum(rng.normal(0, 9 / np.sqrt(n), n))),
        "two sweeps": lambda: cosine(t, centre, 300 * t**2) + cosine(t, centre + 50, -200 * t**2),
        "keyed": lambda: cosine(t, centre) * rng.choice([-1, 1], 40)[(40 * t).astype(int)],
    }[shape]()
    lines = tones(x + rng.normal(0, 1e-3, n), 200)
    assert np.all(np.abs(lines.frequency - centre) < reach)
    (expected,) = amplitudes_near(x, [centre], reach)
    assert np.linalg.norm(lines.amplitude) == pytest.approx(expected, rel=0.15)


def test_the_limit_holds_for_every_kind(rng, way):
    t, tones = way
    x, places = medley(rng, t)
    sizes = np.array(amplitudes_near(x, places, 100))
    for count in (1, 2, 3, 9):
        lines = tones(x, count)
        is_left_out = np.abs(np.subtract.outer(lines.frequency, places)).min(axis=0) > 100
        assert sizes[is_left_out].max() < lines.detection_limit < 2


def test_the_limit_of_a_band_owes_nothing_to_the_rest(rng, way):
    t, tones = way
    n = len(t)
    quiet = 0.05 * cosine(t, 0.3 * n) + rng.normal(0, 0.01, n)
    loud = 30 * narrow_noise(rng, n, 0.02 * n, 0.002 * n) + cosine(t, 0.1 * n, 90 * t**2)
    alone, beside = (tones(x, band=(0.2 * n, 0.5 * n)) for x in (quiet, quiet + loud))
    np.testing.assert_allclose(beside.frequency, [0.3 * n], rtol=0, atol=0.01)
    assert beside.detection_limit < 1.5 * alone.detection_limit < 0.01


@pytest.mark.parametrize("count", [1, 5, 19])
def test_count_only_cuts_the_list(rng, count):
    x = medley(rng, np.arange(50_001) / 50_001)[0]
    few, many = dsft.tones(x, count), dsft.tones(x, 20)
    assert (len(few), len(many), few.method) == (count, 20, "dense")
    for name in ("frequency", "amplitude", "kind", "peak_amplitude", "harmonic", "snr"):
        np.testing.assert_array_equal(getattr(few, name), getattr(many, name)[:count])


def test_count_changes_no_line_by_more_than_its_error(rng, way):
    t, tones = way
    x = medley(rng, t)[0]
    few = tones(x, 5)
    assert len(few) == 5
    assert lines_soak.begins_with(tones(x, 40), few)


@pytest.mark.parametrize("container", ["hdf5", "zarr", "dask"])
@pytest.mark.parametrize(("method", "ran"), [("auto", "dense"), ("peel", "peel")])
def test_the_container_changes_nothing(rng, tmp_path, container, method, ran):
    x = medley(rng, np.arange(2**18) / 2**18)[0]
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stored = {
            "hdf5": lambda: file.create_dataset("x", data=x, chunks=(2048,), compression="lzf"),
            "zarr": lambda: zarr.array(x, chunks=4096),
            "dask": lambda: dask.array.from_array(x, chunks=10_000),
        }[container]()
        lines, expected = (dsft.tones(each, 20, method=method) for each in (stored, x))
    assert (lines.method, lines.samples_read) == (ran, len(x))
    assert set(lines.kind) == {"steady", "decaying", "varying"}
    for name in ("frequency", "amplitude", "kind", "amplitude_stderr", "detection_limit"):
        np.testing.assert_array_equal(getattr(lines, name), getattr(expected, name))


NOT_LINES = {
    "a burst at the start": lambda t, noise: noise * (t < 0.15),
    "a louder stretch": lambda t, noise: noise * (1 + 9 * (np.abs(t - 0.5) < 0.04)),
    "a clap": lambda t, noise: noise * (0.01 + (t > 0.3) * np.exp(-30 * np.abs(t - 0.3))),
    "a step in the floor": lambda t, noise: (
        scipy.signal.sosfilt(scipy.signal.butter(12, 0.4, output="sos"), noise) + 1e-3 * noise[::-1]
    ),
    "a click": lambda t, noise: 1.0 * (t == t[len(t) // 3]) + 1e-4 * noise,
    "a smooth pulse": lambda t, noise: np.exp(-(((t - 0.6) / 0.003) ** 2)) + 1e-4 * noise,
    "a discharge": lambda t, noise: (t > 0.2) * np.exp(-300 * np.abs(t - 0.2)) + 1e-4 * noise,
}


@pytest.mark.filterwarnings("ignore:1 wild value")  # the click
@pytest.mark.parametrize("name", NOT_LINES)
def test_noise_is_not_a_line(rng, name):
    t = np.arange(12_000) / 12_000
    runs = [dsft.tones(NOT_LINES[name](t, rng.standard_normal(len(t))), 10) for _ in range(100)]
    assert sum(len(lines) > 0 for lines in runs) <= 3


@pytest.mark.parametrize("name", NOT_LINES)
@pytest.mark.parametrize("way", ["whole", "pass"], indirect=True)
def test_a_line_beside_such_noise_is_the_only_one(rng, way, name):
    t, tones = way
    x = NOT_LINES[name](t, rng.standard_normal(len(t))) + cosine(t, 0.123 * len(t))
    lines = tones(x)
    np.testing.assert_allclose(by_frequency(lines, "frequency")[0], [0.123 * len(t)], atol=0.1)


@pytest.mark.parametrize("family", UNSTEADY_FAMILIES)
def test_a_short_soak(rng, family):
    for _ in range(4):
        case = UNSTEADY_FAMILIES[family](rng, int(2 ** rng.uniform(14, 16)))
        lines = dsft.tones(case.x, case.count, sample_rate=len(case.x))
        assert not lines_soak.faults_of(lines, case)


@pytest.mark.parametrize("number", [246, 267, 897, 1793])
def test_a_late_note_is_not_spelt_by_modes_that_cancel(number):
    name, case = lines_soak.make_case("auto", number, "unsteady")
    assert name == "notes"
    lines = dsft.tones(case.x, case.count, sample_rate=len(case.x))
    (amplitude,) = by_frequency(lines, "amplitude")
    np.testing.assert_allclose(amplitude, [line.amplitude for line in case.lines], rtol=0.05)


@pytest.mark.parametrize("number", [127, 1044, 1142])
def test_a_note_in_a_short_record_is_not_its_own_noise(number):
    name, case = lines_soak.make_case("auto", number, "unsteady")
    assert name == "notes"
    lines = dsft.tones(case.x, case.count, sample_rate=len(case.x))
    (peak,) = by_frequency(lines, "peak_amplitude")
    np.testing.assert_allclose(peak, [line.peak for line in case.lines], rtol=0.2)


@pytest.mark.parametrize("number", [616, 1414, 1904])
def test_sidebands_are_not_cut_as_partials(number):
    name, _, faults = lines_soak.run_case(("auto", number, "unsteady"))
    assert (name, faults) == ("vibrato", set())


@pytest.mark.parametrize("number", [65, 156, 380, 520, 623, 920, 1080, 1099, 1606, 1724, 1795])
def test_faults_that_the_soak_found(number):
    assert not lines_soak.run_case(("auto", number, "unsteady"))[2]
