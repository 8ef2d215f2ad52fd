"""The public interface is frozen: this file may gain lines, and never lose one."""

import inspect
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest

import dsft

OPTIONS = (
    "method='auto', norm='backward', floor=None, rtol=0.05, verify=False, max_samples=None, "
    "seed=0, workers=1, window=None"
)
SIGNATURES = {
    "sfft": f"x, s, *, {OPTIONS}",
    "rsfft": f"x, s, *, {OPTIONS}",
    "isfft": f"x, s, *, {OPTIONS}",
    "sfftn": f"x, s, *, {OPTIONS}",
    "rsfftn": f"x, s, *, {OPTIONS}",
    "isfftn": f"x, s, *, {OPTIONS}",
    "sfft_many": f"x, s, *, axis=-1, {OPTIONS}",
    "rsfft_many": f"x, s, *, axis=-1, {OPTIONS}",
    "tones_many": "x, count=10, *, axis=-1, shared=False, **options",
    "tonesn": "x, count=10, *, spacing=1.0, method='auto', verify=False, max_samples=None, seed=0, "
    "workers=1",
    "stream": "source, count=10, *, every, **options",
    "ManyTones.plot": "self, ax=None",
    "ManyTones.to_pandas": "self",
    "TonesND.plot": "self, ax=None",
    "TonesND.to_pandas": "self",
    "TonesND.waveform": "self, places",
    "Plan": f"n, s, *, {OPTIONS}",
    "Plan.__call__": "self, x, *, seed=Ellipsis",
    "tones": "x, count=10, *, sample_rate=None, band=None, method='auto', verify=False, "
    "max_samples=None, seed=0, workers=1, times=None, at=None, errors=None, groups=None, "
    "harmonics=1",
    "ussft": "func, bandwidth, s, method='clw', *, max_samples=None, seed=0",
    "from_function": "func, n",
    "load": "path, *, format=None, channel=None, sample_rate=None, iq=None, missing=None, "
    "time_unit=None, encoding=None, errors=None, groups=None, storage_options=None",
    "overview": "x, *, sample_rate=None, band=None, shape=(1024, 1024), verify=False, seed=0, "
    "workers=1",
    "track": "x, lines, *, sample_rate=None, band=None, step=None, verify=False, seed=0, workers=1",
    "distortion": "x, *, harmonics=6, sample_rate=None, fundamental=None, band=None",
    "Overview.plot": "self, ax=None",
    "Tracks.plot": "self, ax=None",
    "show_config": "",
    "DMSFT": "*, kappa=4, oversampling=2.0, primes=None",
    "CLW": "*, kappa=16, beta=2.5, oversampling=2.0",
    "Deterministic": "*, r=1.0",
    "MonteCarlo": "*, r=1.0, p=0.01",
    "Backend.__call__": "self, sample, bandwidth, s, /",
    "Spectrum.frequencies": "self, sample_rate=None",
    "Spectrum.to_dense": "self",
    "Spectrum.plot": "self, ax=None",
    "Spectrum.evaluate": "self, places",
    "SpectrumND.frequencies": "self, spacing=1.0",
    "SpectrumND.evaluate": "self, places",
    "SpectrumND.to_dense": "self",
    "SpectrumND.plot": "self, ax=None",
    "Tones.plot": "self, ax=None",
    "Tones.limit_at": "self, frequencies",
    "Tones.waveform": "self, times",
    "Tones.to_pandas": "self",
    "Spectrum.to_pandas": "self",
    "Tracks.to_pandas": "self",
}
READ = "n samples_read sample_rate center_frequency"
SHARED = "n method samples_read detection_limit blind_spot sample_rate center_frequency plot"


def test_names():
    others = {"ConvergenceWarning", "Distortion", "Recording", "__version__"}
    assert set(dsft.__all__) == {name.split(".")[0] for name in SIGNATURES} | others
    assert {name for name in dir(dsft) if name[0] != "_"} == set(dsft.__all__) - {"__version__"}
    assert all(module.name[0] == "_" for module in pkgutil.iter_modules(dsft.__path__))


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    thing = dsft
    for part in name.split("."):
        thing = getattr(thing, part)
    parameters = [
        p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()
    ]
    assert str(inspect.Signature(parameters)) == f"({SIGNATURES[name]})"


def test_members(tmp_path):
    (tmp_path / "a.f32").write_bytes(bytes(400))
    recording = dsft.load(tmp_path / "a.f32")
    lines = "frequency amplitude phase frequency_stderr amplitude_stderr phase_stderr offset"
    lines += " kind decay peak_amplitude harmonic fundamental"
    lines += " noise_density snr width decay_stderr q onset trend limit_at offsets start"
    bins = "indices values stderr residual frequencies to_dense evaluate"
    tracks = "time frequency amplitude frequency_stderr amplitude_stderr phase"
    figures = "frequency amplitude thd sfdr snr sinad enob"
    figures += " thd_percent harmonic harmonic_frequency harmonic_level stretches"
    for thing, members in (
        (dsft.sfft(recording, 1), f"{SHARED} {bins} to_pandas"),
        (dsft.sfftn(recording, 1), f"shape {SHARED.removeprefix('n ')} {bins}"),
        (dsft.tones(recording, 1), f"{SHARED} {lines} waveform to_pandas"),
        (dsft.Plan(1, 1), "n s"),
        (dsft.overview(recording), f"{READ} time frequency power level blind_spot plot"),
        (dsft.track(recording, 1), f"{READ} {tracks} blind_spot plot to_pandas"),
        (dsft.distortion(np.cos(np.arange(999))), f"{READ} {figures}"),
        (recording, "sample_rate center_frequency format channel"),
    ):
        assert {name for name in dir(thing) if name[0] != "_"} == set(members.split())


def test_pickles_of_the_first_release_open():
    """They were made from cos(2 pi 5 j / 64)."""
    plan, spectrum, lines = pickle.loads((Path(__file__).parent / "data/0.1.0.pickle").read_bytes())
    assert repr(plan) == repr(
        dsft.Plan(64, 2, method=dsft.CLW(kappa=14), window=("kaiser", 3), seed=9)
    )
    assert spectrum.to_dense() == pytest.approx([0] * 5 + [32] + [0] * 27)
    assert (*lines.frequency, *lines.amplitude) == pytest.approx((5, 1))
    assert (*lines.kind, *lines.decay, *lines.harmonic) == ("steady", 0, 0)
    assert np.isnan([spectrum.blind_spot, lines.blind_spot]).all()
    assert lines.peak_amplitude == lines.amplitude
    assert np.isnan(lines.fundamental).all()
    assert "steady" in repr(pickle.loads(pickle.dumps(lines)))


def test_pickles_of_the_second_release_open():
    """They were made from cos(2 pi j / 10) + 0.01 cos(6 pi j / 10), at a rate of 100."""
    stored = (Path(__file__).parent / "data/0.2.0.pickle").read_bytes()
    plan, spectrum, lines, seen, tracks, figures = pickle.loads(stored)
    assert repr(plan) == repr(dsft.Plan(1000, 2, method=dsft.DMSFT(), verify=True))
    assert (*spectrum.indices, *spectrum.values) == pytest.approx((100, 300, 500, 5))
    assert (*lines.frequency, *lines.harmonic, lines.blind_spot) == pytest.approx((10, 30, 1, 3, 0))
    assert np.isnan([lines.noise_density, lines.snr]).tolist() == [[True, True]] * 2
    assert seen.power.max(axis=0) == pytest.approx([1] * 4, rel=0.05)
    assert tracks.frequency == pytest.approx(np.full((1, 4), 10), abs=1e-3)
    assert (figures.frequency, figures.thd) == pytest.approx((10, -40))
    for result in (spectrum, lines, seen, tracks, figures):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_pickles_of_the_third_release_open():
    """They were made from the same signal: also in ten rows, and with gaps and dates."""
    stored = (Path(__file__).parent / "data/0.3.0.pickle").read_bytes()
    assert b"dsft._" not in stored
    plan, spectrum, plane, lines, line, fitted, seen, tracks, figures = pickle.loads(stored)
    assert repr(plan) == repr(dsft.Plan(1000, 2, method=dsft.MonteCarlo(p=0.1), window="hann"))
    assert spectrum.evaluate([0, 5]) == pytest.approx([1.01, -1.01])
    assert (plane.shape, plane.indices.tolist()) == ((10, 100), [[0, 10], [0, 30]])
    assert (line.frequency, line.amplitude, line.harmonic) == pytest.approx((30, 0.01, 3))
    assert line._fields == lines[1]._fields
    assert lines.snr.min() > 100
    assert (lines.width.tolist(), lines.limit_at(20)) == ([0, 0], lines.detection_limit)
    assert lines[1:].waveform(0) == pytest.approx(0.01)
    assert np.isnan(tracks.phase).all()
    assert fitted.waveform(np.datetime64("2020-01-01T00:00:00.050")) == pytest.approx(-1.01)
    assert seen.power.max(axis=0) == pytest.approx([1] * 4, rel=0.05)
    assert tracks.frequency == pytest.approx(np.full((1, 4), 10), abs=1e-3)
    assert (figures.frequency, figures.thd) == pytest.approx((10, -40))
    assert figures.thd_percent == pytest.approx(1)
    assert (figures.harmonic_level.shape, figures.stretches.shape) == ((0,), (0, 2))
    assert "unknown part" in repr(figures)


def test_pickles_of_the_fourth_release_open():
    """They were made from the same signal: also by halves, in two rows, and as an image."""
    stored = (Path(__file__).parent / "data/0.4.0.pickle").read_bytes()
    assert b"dsft._" not in stored
    plan, spectrum, lines, line, wandering, grouped, many, waves, tracks, figures = pickle.loads(
        stored
    )
    assert repr(plan) == repr(dsft.Plan(1000, 2, method=dsft.DMSFT(primes=7)))
    assert spectrum.evaluate([0, 5]) == pytest.approx([1.01, -1.01])
    assert (lines.start, *lines.frequency, line.amplitude, line.width) == pytest.approx(
        (5, 10, 30, 0.01, 0)
    )
    assert lines.limit_at(20) <= lines.detection_limit < 1e-6
    t = np.arange(100, 900) / 100
    np.testing.assert_allclose(
        wandering.waveform(t), np.cos(20 * np.pi * t + 0.1 * t**2), atol=0.02
    )
    assert grouped.offsets == pytest.approx({"a": 0, "b": 3}, abs=1e-6)
    assert many.amplitude == pytest.approx(np.array([[1, 0.01], [2, 0.02]]))
    assert many[1].waveform(0) == pytest.approx(2.02)
    assert waves.waveform([[0, 0]]) == pytest.approx(1.01, abs=1e-4)
    assert tracks.phase == pytest.approx(np.zeros((1, 4)), abs=0.01)
    assert figures.harmonic_level[figures.harmonic == 3] == pytest.approx(-40)
    for result in (lines, wandering, grouped, many, waves, tracks, figures):
        assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
