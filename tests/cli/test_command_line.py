"""The `dsft` command, as a user runs it."""

import csv
import json
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest
from writers import save, wav

from dsft._base import progress
from dsft._cli import commands

RATE = 8000
T = np.arange(40 * RATE) / RATE
SOUND = 0.5 * np.cos(2 * np.pi * 440.01 * T + 1) + 0.05 * np.cos(2 * np.pi * 1000 * T)


@pytest.fixture
def sound(tmp_path):
    return save(tmp_path, "a.wav", wav(SOUND.tobytes(), width=8, tag=3))


def test_demo():
    done = subprocess.run([sys.executable, "-m", "dsft", "demo"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "10 of NumPy's 10 largest, by 'peel'" in done.stdout


def test_a_library_s_deprecation_is_not_shown(run, sound, monkeypatch):
    class OfBothKinds(UserWarning, DeprecationWarning):
        pass

    def run_and_warn(*arguments, plainly=commands.run):
        warnings.warn("an old name", OfBothKinds, stacklevel=1)
        warnings.warn("a note", stacklevel=1)
        return plainly(*arguments)

    monkeypatch.setattr(commands, "run", run_and_warn)
    assert run("tones", sound)[::2] == (0, "dsft: note: a note\n")


def test_tones(run, sound):
    status, out, err = run("tones", sound, "-s", 2)
    assert (status, err) == (0, "")
    assert out.splitlines()[1].split()[0].startswith("440.0100")
    assert "-6.0" in out.splitlines()[1].split()
    assert "verified on all 320,000 samples" in out

    found = json.loads(run("tones", sound, "-s", 2, "--json")[1])
    assert (found["n"], found["sample_rate"], found["method"]) == (len(T), RATE, "peel")
    assert found["samples_read"] > len(T)
    lines = [[line[key] for key in ("frequency", "amplitude", "phase")] for line in found["tones"]]
    np.testing.assert_allclose(lines, [[440.01, 0.5, 1], [1000, 0.05, 0]], atol=1e-5)
    rows = list(csv.DictReader(run("tones", sound, "-s", 2, "--csv")[1].splitlines()))
    assert [float(row["frequency"]) for row in rows] == [line[0] for line in lines]


def test_the_noise_beside_a_line(rng, run, tmp_path):
    x = SOUND + rng.normal(0, 0.01, len(T))
    path = save(tmp_path, "a.wav", wav(x.tobytes(), width=8, tag=3))
    density = 2 * 0.01**2 / RATE
    snr = 10 * np.log10(0.5**2 / 2 / (density * RATE / len(T)))
    from_json = json.loads(run("tones", path, "--json")[1])["tones"][0]
    for line in (from_json, next(csv.DictReader(run("tones", path, "--csv")[1].splitlines()))):
        assert float(line["noise_density"]) == pytest.approx(density, rel=0.3)
        assert float(line["snr"]) == pytest.approx(snr, abs=1.5)


def test_kinds_families_and_bands(run, tmp_path):
    x = SOUND + 0.1 * np.cos(2 * np.pi * 1320.03 * T) + np.exp(-T / 4) * np.cos(2 * np.pi * 77 * T)
    path = save(tmp_path, "a.wav", wav(x.tobytes(), width=8, tag=3))
    heading, *rows = run("tones", path)[1].splitlines()[:5]
    assert heading.split()[-6:] == ["kind", "peak", "decay", "(/s)", "Q", "family"]
    assert rows[1].split()[-4:] == ["decaying", "1", "0.25", "967.6"]
    assert rows[2].endswith("3 x 440.01")
    for band, expected in (("0.9k:1.1k", [1000]), ("-5:100", [77]), ("1100:", [1320.03])):
        lines = json.loads(run("tones", path, "--band", band, "--json")[1])["tones"]
        assert [line["frequency"] for line in lines] == pytest.approx(expected)
        assert (lines[0]["harmonic"], lines[0]["fundamental"]) == (0, None)


def test_bins_of_an_excerpt(run, sound):
    out = run("bins", sound, "-s", 3, "--start", 1, "--duration", 2, "--method", "dense", "--json")[
        1
    ]
    truth = np.fft.rfft(SOUND[RATE : 3 * RATE])
    bins = json.loads(out)["bins"]
    assert [b["index"] for b in bins] == list(np.argsort(-np.abs(truth))[:3])
    for b in bins:
        assert b["frequency"] == b["index"] / 2
        assert complex(b["real"], b["imag"]) == pytest.approx(truth[b["index"]])


def test_a_radio_capture_shows_absolute_frequencies(run, tmp_path):
    x = np.exp(-2j * np.pi * 0.1 * np.arange(50_000)).astype(np.complex64)
    path = save(tmp_path, "g001_433.92M_250k.cf32", x.tobytes())
    for command in ("tones", "bins"):
        heading, line = run(command, path, "-s", 1)[1].splitlines()[:2]
        assert "from centre (kHz)" in heading
        assert "absolute (MHz)" in heading
        assert "-25.0000" in line
        assert "433.8950" in line
    assert json.loads(run("tones", path, "-s", 1, "--json")[1])["tones"][0][
        "frequency"
    ] == pytest.approx(-25e3)
    assert "433.92 MHz" in run("info", path)[1]


def test_view_names_its_picture(run, sound, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("view", sound) == (0, "Wrote a.png. Read all 320,000 samples.\n", "")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run("view", sound, "--plot", "b.svg", "--band", "400:500")[0] == 0
    assert "440.01 Hz" in (tmp_path / "b.svg").read_text()


def test_track(run, sound, tmp_path):
    found = json.loads(run("track", sound, "--near", "1k,440", "--step", 4, "--json")[1])
    assert found["time"] == list(range(4, 40, 4))
    np.testing.assert_allclose(np.transpose(found["frequency"]), [[1000, 440.01]] * 9, atol=1e-4)
    rows = list(csv.DictReader(run("track", sound, "-s", 2, "--csv")[1].splitlines()))
    amplitudes = [float(row["amplitude"]) for row in rows]
    np.testing.assert_allclose(amplitudes, np.repeat([0.5, 0.05], 500), rtol=1e-3)
    status, out, _ = run("track", sound, "--plot", tmp_path / "t.png")
    assert (status, (tmp_path / "t.png").exists()) == (0, True)
    assert out.splitlines()[1].split()[1].startswith("440.0")
    assert "step must be from" in run("track", sound, "--step", 100)[2]


def test_distortion(run, tmp_path):
    x = SOUND + 0.005 * np.cos(2 * np.pi * 11 * 440.01 * T)
    path = save(tmp_path, "a.wav", wav(x.tobytes(), width=8, tag=3))
    assert "-40.00 dB (1%), over harmonics 2 to 11" in run("distortion", path, "--harmonics", 11)[1]
    found = json.loads(run("distortion", path, "--json")[1])
    assert (found["frequency"], found["sfdr"]) == pytest.approx((440.01, 20), abs=1e-3)


def test_a_marker_and_a_pipe():
    values = np.where(np.arange(4000) % 500 == 77, -999, np.cos(0.1 * np.arange(4000)))
    command = "tones - --missing -999 --sample-rate 1 -s 1 --json"
    done = subprocess.run(
        [sys.executable, "-m", "dsft", *command.split()],
        input="\n".join(map(str, values)),
        capture_output=True,
        text=True,
    )
    assert "8 gaps" in done.stderr
    assert json.loads(done.stdout)["tones"][0]["amplitude"] == pytest.approx(1, abs=1e-3)


def test_info_lists_the_signals_of_a_file(run, tmp_path):
    np.savez(tmp_path / "a.npz", left=SOUND, right=-SOUND)
    assert json.loads(run("info", tmp_path / "a.npz", "--json")[1]) == {
        "channels": ["left", "right"]
    }


def test_only_small_files_are_verified_by_default(run, sound, monkeypatch):
    monkeypatch.setattr(commands, "VERIFIED_BYTES", 1000)
    assert "may be missed without --verify" in run("bins", sound, "-s", 1)[1]
    assert "verified on all" in run("bins", sound, "-s", 1, "--verify")[1]


def test_sample_rates(run, tmp_path):
    path = save(tmp_path, "a.f64", SOUND.tobytes())
    assert "give --sample-rate" in run("tones", path, "-s", 1)[2]
    for text, rate in (("2.4M", 2.4e6), ("48kHz", 48e3), ("96/day", 1 / 900), ("1e3", 1000)):
        assert json.loads(run("info", path, "--sample-rate", text, "--json")[1])[
            "sample_rate"
        ] == pytest.approx(rate)
    assert "cycles/day" in run("tones", path, "-s", 1, "--sample-rate", "96/day")[1]


@pytest.mark.skipif(sys.platform == "win32", reason="it allows no such name")
def test_text_from_a_file_stays_text(run, tmp_path):
    text = "=cmd()\x1b[2J\n" + "\n".join(map(str, SOUND[:500]))
    path = save(tmp_path, r"$\frac$<b>.csv", text)
    assert "\x1b" not in run("info", path)[1]
    assert not next(csv.DictReader(run("info", path, "--csv")[1].splitlines()))[
        "channel"
    ].startswith("=")
    assert run("tones", path, "--plot", tmp_path / "a.svg")[0] == 0
    assert "<b>" not in (tmp_path / "a.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["tones", "missing.wav"],
            "missing.wav: " + ("" if sys.platform == "win32" else "No such file"),
        ),
        (["tones", "."], "not a regular file"),
        (["tones", "a.wav", "-s", "0"], "whole number"),
        (["tones", "a.wav", "--sample-rate", "fast"], "not a rate"),
        (["tones", "a.wav", "--band", "9:3"], "not a rising band"),
        (["tones", "a.wav", "--band", "5k:6k"], "from 0 to 4000 Hz"),
        (["tones", "a.wav", "--start", "99"], "leave no samples"),
        (["tones", "a.wav", "--channel", "3"], "no channel 3"),
        (["tones", "a.wav", "--iq"], "iq needs channels"),
        (["bins", "a.wav", "--format", "mp9"], "no format 'mp9'"),
        (["bins", "a.wav", "--plot", "a.doc"], "ends in .png"),
        (["bins", "a.wav", "-s", "9000", "--method", "deterministic"], "would read about"),
        ([], "required"),
    ],
)
def test_an_error_is_one_line(run, sound, monkeypatch, arguments, message):
    monkeypatch.chdir(sound.parent)
    status, out, err = run(*arguments)
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert err.startswith("dsft: error: ")
    assert message in err


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_only_on_a_terminal(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    shown = ""
    with progress.slider("searching"):
        for _ in range(500 if is_terminal else 15):
            time.sleep(0.02)
            if shown := capsys.readouterr().err:
                break
    assert ("searching [" in shown) == is_terminal


def test_a_star_in_days(run, tmp_path, rng):
    days = 52_000.3 + np.sort(rng.choice(3000, 60, replace=False) + rng.normal(0, 0.1, 60))
    np.savetxt(tmp_path / "star.txt", np.c_[days, 17 + 0.3 * np.cos(2 * np.pi * days / 0.6143)])
    for band, where in (((), "from 0 to "), (("--band", "0.1:5"), "in the band")):
        status, out, _ = run("tones", tmp_path / "star.txt", "--time-unit", "day", *band)
        heading, row = out.splitlines()[:2]
        assert status == 0
        assert heading.split()[:5] == ["frequency", "(cycles/day)", "+/-", "period", "(days)"]
        assert float(row.split()[0]) == pytest.approx(1 / 0.6143)
        assert float(row.split()[2]) == pytest.approx(0.6143)
        assert f"No other line {where}" in out


def test_known_frequencies(run, tmp_path):
    t = np.arange(5000) / 1000
    np.save(tmp_path / "a.npy", 2 * np.cos(100 * np.pi * t) + 0.5 * np.cos(300 * np.pi * t + 1))
    command = "tones", tmp_path / "a.npy", "--sample-rate", "1k", "--at", "150,100", "--at", "50"
    rows = json.loads(run(*command, "--json")[1])["tones"]
    assert [row["frequency"] for row in rows] == [150, 100, 50]
    assert [row["amplitude"] for row in rows] == pytest.approx([0.5, 0, 2], abs=1e-9)
    assert run(*command)[1].split()[2:4] == ["amplitude", "+/-"]
