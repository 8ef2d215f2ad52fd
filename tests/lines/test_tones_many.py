"""The lines of many signals, alone and as channels that share them."""

import dataclasses
import json
import pickle

import dask.array as da
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.signal
import xarray as xr
from matplotlib.figure import Figure
from scipy.io import wavfile

import dsft
from dsft._cli import main

N, RATE = 1024, 500.0
TUNES = np.array([0.11, 0.2234, 0.3, 0.41234])


@pytest.fixture
def matrix(rng):
    """The last row has two equal lines, so that neither dominates."""
    x = np.cos(2 * np.pi * np.outer(TUNES, np.arange(N)) + 1) + rng.normal(0, 0.01, (4, N))
    x[-1] += 0.95 * np.cos(0.5 * np.arange(N))
    return x + np.arange(4)[:, None]


def assert_tunes(many, rate=1.0):
    np.testing.assert_allclose(many.frequency[:, 0], rate * TUNES, atol=rate * 2e-6)
    np.testing.assert_allclose(many.offset, np.arange(4), atol=0.01)


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_row_is_the_single_call(matrix, count, workers):
    many = dsft.tones_many(matrix, count, sample_rate=RATE, workers=workers)
    assert many.frequency.shape == many.kind.shape == (4, count)
    assert_tunes(many, RATE)
    for i, (row, lines) in enumerate(zip(matrix, many, strict=True)):
        alone = dsft.tones(row, count, sample_rate=RATE)
        pd.testing.assert_frame_equal(lines.to_pandas(), alone.to_pandas())
        assert many.detection_limit[i] == lines.detection_limit == alone.detection_limit
        assert lines.waveform(0.3) == alone.waveform(0.3)
        assert np.isnan(many.amplitude[i, len(alone) :]).all()
        assert lines.plot(Figure().subplots())


def test_containers(matrix, tmp_path):
    seconds = np.arange(N) / RATE
    labelled = xr.DataArray(matrix.T, {"time": seconds, "probe": list("abcd")}, ("time", "probe"))
    frame = pd.DataFrame(matrix.T, pd.to_timedelta(seconds, "s"), list("abcd"))
    for x, axis in (labelled, "time"), (labelled.chunk(probe=3), 0), (frame, -1), (frame, 0):
        assert_tunes(many := dsft.tones_many(x, 1, axis=axis), RATE)
        assert many.labels == tuple("abcd")
    assert_tunes(dsft.tones_many(labelled.to_dataset("probe"), 1), RATE)
    for x in (
        da.from_array(matrix, (3, 300)),
        list(matrix),
        np.ma.array(matrix),
        pd.DataFrame(matrix),
    ):
        assert_tunes(dsft.tones_many(x, 1))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        assert_tunes(dsft.tones_many(file.create_dataset("x", data=matrix.T), 1, axis=0))
    wavfile.write(tmp_path / "a.wav", 500, matrix.T.astype(np.float32))
    assert_tunes(dsft.tones_many(tmp_path / "a.wav", 1), RATE)


def test_gaps_errors_and_known_frequencies(matrix, rng):
    is_bad = rng.random(matrix.shape) < 0.1
    assert_tunes(dsft.tones_many(np.ma.array(matrix + 99 * is_bad, mask=is_bad), 1))
    errors = np.where(is_bad, 10, 0.01)
    assert_tunes(dsft.tones_many(matrix + is_bad * rng.normal(0, errors), 1, errors=errors))
    np.testing.assert_allclose(dsft.tones_many(matrix, at=TUNES).amplitude, np.eye(4), atol=0.01)


def test_the_result(matrix):
    many = dsft.tones_many(matrix, 2)
    assert many.to_pandas()[["row", "line"]].to_numpy().tolist()[-3:] == [[2, 0], [3, 0], [3, 1]]
    assert len(many.plot(Figure().subplots()).collections[0].get_offsets()) == 5
    assert repr(pickle.loads(pickle.dumps(many))) == repr(many)
    assert many[-1].frequency[0] == many.frequency[3, 0]
    with pytest.raises(dataclasses.FrozenInstanceError):
        many.frequency = 0
    with pytest.raises(ValueError, match="read-only"):
        many.frequency[0] = 0
    with pytest.raises(IndexError):
        many[4]
    assert dsft.tones_many(matrix[:0]).frequency.shape == (0, 10)


def test_an_error_names_its_row(matrix):
    matrix[2, 5] = np.nan
    for x in matrix, da.from_array(matrix, (2, -1)):
        with pytest.raises(ValueError, match=r"row 2: .*NaN"):
            dsft.tones_many(x, 1)
    for x, options, cause in (
        (matrix[0], {}, "two-dimensional"),
        (matrix, {"axis": "time"}, "none of the dimensions"),
        (matrix, {"errors": matrix[:2]}, "4 rows, and errors has 2"),
        ([matrix[0], matrix[1, :500]], {"shared": True}, "row 1: shared needs rows of one length"),
        (matrix, {"shared": True, "times": np.arange(N)}, "shared takes no times"),
    ):
        with pytest.raises(ValueError, match=cause):
            dsft.tones_many(x, **options)


@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_tunes_of_henon_s_map(part):
    z, orbits = np.linspace(0.02, 0.2, 30) + 0j, []
    for _ in range(8 * N):
        orbits.append(z)
        z = (z - 1j * z.real**2) * np.exp(2j * np.pi * 0.205)
    steps, share = np.angle(np.divide(orbits[1:], orbits[:-1])), np.arange(1, 8 * N) / (8 * N)
    true = np.average(steps, 0, np.exp(-1 / (share * (1 - share)))) / (2 * np.pi)
    many = dsft.tones_many(part(np.transpose(orbits[:N])), 1)
    assert np.all(np.abs(many.frequency[:, 0] - true) < 3 * many.frequency_stderr[:, 0])
    assert many.frequency_stderr.max() < 1e-10


def test_a_dominant_line_has_the_least_errors_in_noise(rng):
    tunes = rng.uniform(0.05, 0.45, 400)
    x = np.cos(2 * np.pi * np.outer(tunes, np.arange(N))) + rng.normal(0, 0.05, (400, N))
    many = dsft.tones_many(x, 1)
    bound = 0.05 * np.sqrt(24 / N**3) / (2 * np.pi)
    assert np.std(many.frequency[:, 0] - tunes) == pytest.approx(bound, rel=0.2)
    for name, true in ("frequency", tunes), ("amplitude", 1), ("phase", 0):
        misses = (getattr(many, name)[:, 0] - true) / getattr(many, f"{name}_stderr")[:, 0]
        assert np.std(misses) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("decay", [0, 30, 300])
def test_what_a_dominant_line_leaves_is_under_the_limit(rng, decay):
    t = np.arange(4096)
    for _ in range(20):
        place, size = rng.uniform(0.2, 0.45), 10 ** -rng.uniform(0.7, 2.5)
        other = np.cos(2 * np.pi * place * t) * np.exp(-decay * t / 4096)
        x = np.cos(0.6 * t) + size * other / other.std() / 2**0.5 + rng.normal(0, 1e-3, 4096)
        assert dsft.tones(x, 1).limit_at(place) > size * 0.98


def test_a_line_that_no_channel_shows_alone(rng):
    phasors = 0.11 * np.exp(2j * np.pi * rng.random(32))
    x = np.real(np.outer(phasors, np.exp(2j * np.pi * 0.2345 * np.arange(2048))))
    x += rng.standard_normal(x.shape) + 3 * rng.standard_normal(2048)
    assert np.isnan(dsft.tones_many(x).frequency).all()
    many = dsft.tones_many(x, shared=True)
    assert [len(lines) for lines in many] == [1] * 32
    assert abs(many.frequency[0, 0] - 0.2345) < 4 * many.frequency_stderr[0, 0] < 0.3 / 2048


def test_noise_in_common_is_no_line(rng):
    for _ in range(10):
        red = scipy.signal.lfilter([1], [1, -0.95], rng.standard_normal((3, 4096)))
        x = rng.standard_normal((12, 3)) @ red + rng.standard_normal((12, 4096))
        assert not len(dsft.tones_many(x, shared=True)[0])


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_clean_channels_and_a_dead_one(scale):
    t = np.arange(N)
    x = np.array([np.cos(t + 1) + 0.1 * np.cos(2 * t), 0 * t, 0.5 * np.cos(t)])
    many = dsft.tones_many(scale * x, 3, shared=True)
    expected = [[1, 0.1, np.nan], [0, 0, np.nan], [0.5, 0, np.nan]]
    np.testing.assert_allclose(many.amplitude / scale, expected, atol=1e-7)


PHASORS = np.array([1, 0.9, 0.05]) * np.exp(2j * np.pi * np.array([0.1, -0.23, 0.44]))


def analytic(kind, rng, n=20_000):
    t = np.arange(n)
    if kind == "resonance":
        noise = rng.standard_normal(2 * n).view(complex)
        return 0.1 * scipy.signal.lfilter([1], [1, -0.995 * np.exp(0.6j)], noise)
    wander = np.cumsum(np.sin(t / 1500) + np.sin(t / 2300 + 1)) * 1e-3
    return np.exp(0.6j * t + {"steady": 0, "decaying": -t / 5000, "varying": 1j * wander}[kind])


@pytest.mark.parametrize("kind", ["steady", "decaying", "varying", "resonance"])
@pytest.mark.parametrize("part", [np.asarray, np.real])
def test_phases_between_channels_hold_for_every_kind(rng, kind, part):
    clean = part(np.outer(PHASORS, analytic(kind, rng)))
    many = dsft.tones_many(clean + rng.normal(0, 1e-3, clean.shape), 1, shared=True)
    assert many.kind[:, 0].tolist() == [kind] * 3
    assert np.ptp(many.frequency) == np.ptp(many.decay) == 0
    shape = many.amplitude[:, 0] * np.exp(1j * many.phase[:, 0])
    np.testing.assert_allclose(shape / shape[0], PHASORS / PHASORS[0], rtol=np.radians(0.3))
    if kind != "resonance":
        left = clean[1] - many[1].waveform(np.arange(clean.shape[1]))
        assert left.std() < 0.01 * clean[1].std()


def test_rows_of_different_rates_are_refused(matrix):
    rows = [
        pd.Series(x, pd.to_timedelta(np.arange(N) * (1 + i), "s")) for i, x in enumerate(matrix)
    ]
    with pytest.raises(ValueError, match="row 1: shared needs rows of one sample rate"):
        dsft.tones_many(rows, shared=True)


def test_the_command(rng, tmp_path, capsys):
    x = np.outer(analytic("varying", rng), PHASORS).real + rng.normal(0, 1e-3, (20_000, 3))
    wavfile.write(path := str(tmp_path / "a.wav"), 500, x.astype(np.float32))
    assert main(["tones", path, "--shared", "-s", "1", "--plot", str(tmp_path / "a.png")]) == 0
    assert "-118.8" in capsys.readouterr().out.splitlines()[2]
    assert main(["tones", path, "--shared", "-s", "1", "--json"]) == 0
    turns = [row["phase_against_first"] for row in json.loads(capsys.readouterr().out)["tones"]]
    np.testing.assert_allclose(turns, np.angle(PHASORS / PHASORS[0]), atol=0.005)


def test_real_transforms_of_rows(matrix):
    for x in matrix, da.from_array(matrix, (3, -1)):
        for row, bins in zip(matrix, dsft.rsfft_many(x, 3), strict=True):
            np.testing.assert_allclose(bins.values, np.fft.rfft(row)[bins.indices])
            assert bins.indices.tolist() == np.argsort(-np.abs(np.fft.rfft(row)))[:3].tolist()
    with pytest.raises(TypeError, match="real"):
        dsft.rsfft_many(matrix + 1j, 1)
