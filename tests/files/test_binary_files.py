"""Raw samples, SigMF, NumPy and MATLAB files, and what every Recording can do."""

import io
import pickle
import sys
import tarfile

import numpy as np
import pytest
import scipy.io
from helpers import assert_exact, load_with_notes
from signals import random_bins, synthesize
from writers import save, sigmf

import dsft
from dsft._files.uncompressed import Uncompressed

STORED = np.array([0, 1, 100, 127, 3, 64, 5, 90])
PAIRS = STORED[::2] + 1j * STORED[1::2]


@pytest.mark.parametrize(
    ("names", "dtype", "expected"),
    [
        ("cu8 complex16u", "u1", (PAIRS - 127.5 * (1 + 1j)) / 127.5),
        ("cs8 ci8 sc8", "i1", PAIRS / 128),
        ("cs16 ci16 sc16 ci16_le", "<i2", PAIRS / 2**15),
        ("cf32 cfile fc32 complex64 CF32", "<f4", PAIRS),
        ("cf64 complex128", "<f8", PAIRS),
        ("f32 float32", "<f4", STORED),
        ("f64 double", "<f8", STORED),
        ("s16 int16 s16le", "<i2", STORED / 2**15),
        ("s16be", ">i2", STORED / 2**15),
    ],
)
def test_raw(tmp_path, names, dtype, expected):
    data = STORED.astype(dtype).tobytes()
    for name in names.split():
        np.testing.assert_allclose(dsft.load(save(tmp_path, f"a.{name}", data)), expected, 1e-15)
        np.testing.assert_allclose(
            dsft.load(save(tmp_path, "a.bin", data), format=name), expected, 1e-15
        )


@pytest.mark.parametrize(
    ("name", "rate", "centre"),
    [
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("x_868MHz_2.4Msps.cs16", 2.4e6, 868e6),
        ("gqrx_20240102_030405_145500000_1800000_fc.raw", 1.8e6, 145.5e6),
        ("RTL-SDR-20300101_000000-433_92MHz-2_4MSps-1MHz.complex16s", 2.4e6, 433.92e6),
        ("2030-01-01_00-00-00_48000SPS_137100000Hz.s16", 48e3, 137.1e6),
        ("swell_fs100mHz.f32", 0.1, None),
        ("probe_300K.f32", None, None),
        ("mains_50Hz_10k.f32", None, None),
        ("take_2_of_10.cf32", None, None),
    ],
)
def test_rate_and_centre_from_the_name(tmp_path, name, rate, centre):
    recording, notes = load_with_notes(save(tmp_path, name, bytes(64)))
    assert (recording.sample_rate, recording.center_frequency) == (rate, centre)
    assert ("from the file's name" in notes) == bool(rate)
    assert np.iscomplexobj(recording[0]) == (not name.endswith(".f32"))
    assert load_with_notes(tmp_path / name, sample_rate=5)[0].sample_rate == 5


@pytest.mark.parametrize("name", ["a.iq", "a.bin", "a.dat", "a"])
def test_a_bare_file_asks_for_its_format(tmp_path, name):
    with pytest.raises(ValueError, match="--format"):
        dsft.load(save(tmp_path, name, bytes(range(64))))


def test_a_broken_last_sample(tmp_path):
    with pytest.warns(UserWarning, match="last 3 bytes"):
        assert len(dsft.load(save(tmp_path, "a.cs16", bytes(19)))) == 4


@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "u32", "u16", "i8", "u8"])
@pytest.mark.parametrize("field", "rc")
@pytest.mark.parametrize("order", ["_le", "_be"])
def test_sigmf_datatypes(tmp_path, kind, field, order):
    bits = int(kind[1:])
    data = STORED.astype(f"{'<' if order == '_le' else '>'}{kind[0]}{bits // 8}").tobytes()
    path = sigmf(tmp_path, data, field + kind + order * (bits > 8), num_channels=2)
    values = STORED if kind[0] == "f" else STORED / 2 ** (bits - 1) - (kind[0] == "u")
    values = values if field == "r" else values[::2] + 1j * values[1::2]
    np.testing.assert_array_equal(dsft.load(path, channel=1), values[1::2])


def test_sigmf_pair_and_archive(tmp_path):
    captures = [{"sample_start": 0, "frequency": 1e8}]
    meta = sigmf(tmp_path, PAIRS.astype("<c8").tobytes(), "cf32_le", captures, sample_rate=2e6)
    with tarfile.open(tmp_path / "b.sigmf", "w") as archive:
        for path in (meta, meta.with_suffix(".sigmf-data")):
            archive.add(path, f"a/{path.name}")
    for name in ("a.sigmf-meta", "a.sigmf-data", "b.sigmf"):
        recording = dsft.load(tmp_path / name)
        assert (recording.sample_rate, recording.center_frequency) == (2e6, 1e8)
        assert isinstance(recording._opened.samples._samples, Uncompressed)
        np.testing.assert_array_equal(recording, PAIRS)


def test_sigmf_headers_and_trailer(tmp_path):
    samples = STORED.astype("<f4")
    data = b"HEAD!" + samples[:3].tobytes() + b"MID" + samples[3:].tobytes() + b"THE END"
    captures = [
        {"sample_start": 0, "header_bytes": 5},
        {"sample_start": 2},
        {"sample_start": 3, "header_bytes": 3},
    ]
    recording = dsft.load(
        sigmf(tmp_path, data, "rf32_le", captures, trailing_bytes=7, dataset="a.dat")
    )
    np.testing.assert_array_equal(recording, STORED)
    np.testing.assert_allclose(
        dsft.sfft(recording, 8, method="peel").to_dense(), np.fft.fft(STORED), 1e-5
    )


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"datatype": "cf24"}, "core:datatype"),
        ({"num_channels": 0}, "core:num_channels"),
        ({"num_channels": 2**62}, "no samples"),
        ({"trailing_bytes": 10**15}, "do not fit"),
        ({"sample_rate": "fast"}, "core:sample_rate"),
        ({"dataset": "./a.dat"}, "beside the metadata"),
    ],
)
def test_bad_sigmf(tmp_path, fields, message):
    with pytest.raises(ValueError, match=message):
        dsft.load(sigmf(tmp_path, bytes(64), **{"datatype": "cf32_le", **fields}), channel=0)


@pytest.mark.parametrize("shape", [(8,), (8, 1), (1, 8)])
@pytest.mark.parametrize("dtype", ["<i2", ">f8", "c8"])
def test_vectors(tmp_path, shape, dtype):
    x = STORED.astype(dtype).reshape(shape)
    np.save(tmp_path / "a.npy", x)
    np.savez(tmp_path / "a.npz", x=x)
    np.savez_compressed(tmp_path / "b.npz", x=x)
    scipy.io.savemat(tmp_path / "a.mat", {"x": x})
    for name in ("a.npy", "a.npz", "b.npz", "a.mat"):
        np.testing.assert_array_equal(dsft.load(tmp_path / name), STORED)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.filterwarnings("ignore:column 0 gives no unit")
def test_a_time_column_is_not_the_signal(tmp_path, order, transposed):
    matrix = np.column_stack([np.arange(8) / 100, STORED, -STORED])
    np.save(tmp_path / "a.npy", np.array(matrix.T if transposed else matrix, order=order))
    with pytest.warns(UserWarning, match="using channel 1 of 3"):
        np.testing.assert_array_equal(dsft.load(tmp_path / "a.npy"), STORED)
    np.testing.assert_array_equal(dsft.load(tmp_path / "a.npy", iq=True), STORED * (1 - 1j))


@pytest.mark.parametrize("name", ["a.npz", "a.mat"])
def test_variables_by_name(tmp_path, name):
    variables = {"left": STORED, "both": np.column_stack([STORED, -STORED]), "fs": 48000.0}
    if name == "a.npz":
        np.savez(tmp_path / name, **variables)
    else:
        scipy.io.savemat(tmp_path / name, variables)
    with pytest.raises(ValueError, match=r"several variables.*--channel.*'left', 'both'"):
        dsft.load(tmp_path / name)
    with pytest.raises(ValueError, match="no numeric variable 'right'"):
        dsft.load(tmp_path / name, channel="right")
    with pytest.warns(UserWarning, match="48000 Hz, from 'fs'"):
        assert dsft.load(tmp_path / name, channel="left").sample_rate == 48000
    np.testing.assert_array_equal(load_with_notes(tmp_path / name, channel="both:1")[0], -STORED)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1, None]))
    np.savez(tmp_path / "a.npz", x=np.array([1, None]))
    for name, message in (("a.npy", "never unpickled"), ("a.npz", "no numeric array")):
        with pytest.raises(ValueError, match=message):
            dsft.load(tmp_path / name)


def test_a_huge_claim_is_refused(tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (2**60,)}
    )
    with pytest.raises(ValueError, match="cut short"):
        dsft.load(save(tmp_path, "a.npy", header.getvalue() + bytes(64)))


def test_a_zip_index_that_points_before_the_file(tmp_path):
    np.savez(tmp_path / "a.npz", x=STORED)
    content = (tmp_path / "a.npz").read_bytes()
    with pytest.raises(ValueError, match="zip archive is damaged"):
        dsft.load(save(tmp_path, "a.npz", content[:100] + content[109:]))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "soundfile", None)
    with pytest.raises(ImportError, match="soundfile, from dsft's extra 'audio'"):
        dsft.load(save(tmp_path, "a.flac", b"fLaC"))


@pytest.fixture
def capture(rng, tmp_path):
    n = 2**18
    indices, amplitudes = random_bins(rng, n, 5)
    x = synthesize(n, indices, amplitudes)
    recording, _ = load_with_notes(save(tmp_path, "a_100M_250k.cf64", x.tobytes()))
    return recording, x, indices, amplitudes


@pytest.mark.parametrize("method", ["peel", "dense", "clw"])
def test_every_transform_takes_a_recording(capture, method):
    recording, x, indices, amplitudes = capture
    result = dsft.Plan(len(x), 5, method=method, verify=True)(recording)
    assert_exact(result, len(x), indices, amplitudes, 1e-8, method)
    np.testing.assert_allclose(
        result.frequencies(), np.fft.fftfreq(len(x), 1 / 250e3)[result.indices]
    )
    assert pickle.loads(pickle.dumps(result)).center_frequency == 1e8
    assert dsft.isfft(recording, 5, method=method).method == method


def test_slices(capture):
    recording, x, *_ = capture
    for key in (slice(5, 900), slice(None, None, -1), slice(-100, None, 7), slice(9, 3)):
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(recording[key])), x[key])
    assert (recording[10:][::4].sample_rate, recording[10:][-1]) == (62500, x[-1])
    with pytest.raises(IndexError):
        recording[len(x)]
    with pytest.raises(ValueError, match="empty"):
        dsft.sfft(recording[5:5], 1)


def test_a_file_that_shrinks(capture, tmp_path):
    recording = capture[0]
    recording[0]
    (tmp_path / "a_100M_250k.cf64").write_bytes(b"less")
    with pytest.raises(OSError, match="shrunk"):
        dsft.sfft(recording, 5)
