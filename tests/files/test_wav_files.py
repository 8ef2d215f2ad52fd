"""WAV and other audio, against the integers that were written, and against libsndfile."""

import struct

import numpy as np
import pytest
import soundfile
from helpers import load_with_notes
from writers import chunk, pcm, save, wav

import dsft
from dsft._files import audio

RAMP = np.arange(-50, 50)
DATA = pcm(RAMP, 2)


@pytest.mark.parametrize("width", range(1, 9))
@pytest.mark.parametrize("magic", [b"RIFF", b"RIFX", b"RF64"])
@pytest.mark.parametrize("extensible", [False, True])
def test_integers(rng, tmp_path, width, magic, extensible):
    half = 2 ** (8 * width - 1)
    frames = rng.integers(-half, half - 1, (33, 3), endpoint=True)
    frames[:2, 1] = -half, half - 1
    data = pcm(frames, width, ">" if magic == b"RIFX" else "<")
    path = save(
        tmp_path, "a.wav", wav(data, channels=3, width=width, magic=magic, extensible=extensible)
    )
    recording = dsft.load(path, channel=1)
    assert (len(recording), recording.sample_rate, recording.center_frequency) == (33, 8000, None)
    np.testing.assert_array_equal(recording, frames[:, 1] / float(half))
    np.testing.assert_array_equal(recording[::-2], frames[::-2, 1] / float(half))


@pytest.mark.parametrize(
    ("name", "subtype"),
    [("a.wav", s) for s in ("PCM_U8", "PCM_24", "FLOAT", "DOUBLE", "ULAW", "ALAW", "IMA_ADPCM")]
    + [("a.rf64", "PCM_16"), ("a.flac", "PCM_24"), ("a.ogg", "VORBIS"), ("a.aiff", "PCM_16")],
)
def test_as_libsndfile_reads_it(rng, tmp_path, name, subtype):
    soundfile.write(tmp_path / name, rng.uniform(-0.9, 0.9, (5000, 2)), 22050, subtype)
    recording = dsft.load(tmp_path / name, channel=1)
    assert recording.sample_rate == 22050
    np.testing.assert_array_equal(recording, soundfile.read(tmp_path / name)[0][:, 1])


def test_long_flac_is_read_in_pieces(tmp_path, monkeypatch):
    monkeypatch.setattr(audio, "_DECODED_WHOLE", 1000)
    n = 300_000
    soundfile.write(tmp_path / "a.flac", 0.5 * np.cos(2 * np.pi * 777 * np.arange(n) / n), 8000)
    recording = dsft.load(tmp_path / "a.flac")
    assert isinstance(recording._opened.samples._samples, audio._Seekable)
    whole = soundfile.read(tmp_path / "a.flac")[0]
    np.testing.assert_array_equal(recording, whole)
    result = dsft.rsfft(recording, 1, method="peel")
    assert list(result.indices) == [777]
    assert abs(result.values[0] - np.fft.rfft(whole)[777]) <= 4 * result.stderr[0]


@pytest.mark.parametrize(
    "extra",
    [
        {"before": chunk(b"JUNK", bytes(28))},
        {"before": chunk(b"LIST", b"odd")},
        {"before": chunk(b"LIST", b"odd")[:-1]},
        {"after": chunk(b"LIST", b"INFO and more")},
    ],
)
def test_other_chunks(tmp_path, extra):
    np.testing.assert_array_equal(
        dsft.load(save(tmp_path, "a.wav", wav(DATA, **extra))), RAMP / 2**15
    )


@pytest.mark.parametrize("size", [0, 0xFFFFFFFF, 10**6])
def test_wrong_data_sizes(tmp_path, size):
    with pytest.warns(UserWarning, match=f"data size of {size} bytes; reading the 200"):
        recording = dsft.load(save(tmp_path, "a.wav", wav(DATA, size=size)))
    np.testing.assert_array_equal(recording, RAMP / 2**15)


def test_a_size_that_was_not_kept_up(tmp_path):
    with pytest.warns(UserWarning, match="data size of 200 bytes; reading the 2000"):
        recording = dsft.load(save(tmp_path, "a.wav", wav(DATA * 10, size=200)))
    np.testing.assert_array_equal(recording, np.tile(RAMP, 10) / 2**15)


def test_many_data_chunks(tmp_path):
    after = (chunk(b"kiwi", bytes(10)) + chunk(b"data", DATA)) * 6000
    recording = dsft.load(save(tmp_path, "a.wav", wav(DATA, after=after)))
    np.testing.assert_array_equal(recording, np.tile(RAMP, 6001) / 2**15)


@pytest.mark.parametrize(
    "content",
    [wav(DATA) + b"\1junk", wav(DATA + b"\1"), wav(DATA) * 2],
    ids=["junk", "part of a sample", "a second file"],
)
def test_bytes_that_are_left_out_are_told_of(tmp_path, content):
    with pytest.warns(UserWarning, match="left out"):
        np.testing.assert_array_equal(dsft.load(save(tmp_path, "a.wav", content)), RAMP / 2**15)


def test_data_size_wrapped_at_4_gib(tmp_path):
    path = save(tmp_path, "a.wav", wav(DATA))
    with path.open("r+b") as file:  # a sparse file
        file.seek(44 + 2**32)
        file.write(DATA)
    with pytest.warns(UserWarning, match="reading the 4294967496"):
        recording = dsft.load(path)
    np.testing.assert_array_equal(recording[2**31 :], RAMP / 2**15)


def test_two_channels(tmp_path):
    n = 4000
    tone = np.round(10_000 * np.exp(2j * np.pi * 1000 * np.arange(n) / 8000))
    data = pcm(tone.view(float), 2)
    plain = save(tmp_path, "a.wav", wav(data, channels=2))
    with pytest.warns(UserWarning, match="using channel 0 of 2"):
        np.testing.assert_array_equal(dsft.load(plain), tone.real / 2**15)
    assert dsft.sfft(dsft.load(plain, iq=True), 1).frequencies() == [1000]

    auxi = chunk(b"auxi", bytes(32) + struct.pack("<I", 7_100_000) + bytes(128))
    names = (
        "SDRSharp_20240101_120000Z_7100000Hz_IQ",
        "baseband_7100000Hz_12-00-00_01-01-2030",
        "20300101T000000Z_7100000_a_iq",
    )
    for name, extra in (("b", auxi), *((name, b"") for name in names)):
        recording, notes = load_with_notes(
            save(tmp_path, f"{name}.wav", wav(data, channels=2, before=extra))
        )
        assert "taken as I and Q" in notes
        assert recording.center_frequency == 7.1e6
        np.testing.assert_array_equal(recording, tone / 2**15)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "it is empty"),
        (b"not a wave at all", "does not start with a WAV header"),
        (wav(DATA)[:13], "chunk header at byte 12 is cut short"),
        (wav(DATA)[:36], "before any data chunk"),
        (wav(b""), "no samples"),
        (wav(b"", after=chunk(b"LIST", b"INFOINFO")), "no samples"),
        (wav(DATA, channels=0), "inconsistent"),
        (wav(DATA, tag=3, width=3), "inconsistent"),
        (wav(DATA).replace(struct.pack("<I", 16000), bytes(4)), "give sample_rate"),
        (wav(DATA, before=chunk(b"JUNK", b"", size=0xFFFFFFF0)), "fmt chunk is missing"),
        (wav(DATA, before=chunk(b"JUNK", b"") * 20_000), "more than 10000 chunks"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_defects_are_named(tmp_path, content, message):
    with pytest.raises(ValueError, match=rf"a\.wav: .*{message}"):
        dsft.load(save(tmp_path, "a.wav", content))
