"""The command replaces nothing unasked, leaves nothing behind, and survives its streams."""

import json
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import only_posix
from writers import wav

import dsft


@pytest.fixture(autouse=True)
def sounds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = np.cos(2 * np.pi * np.outer(np.arange(8000) / 8000, [440, 997, 1500])) / 2
    for name in "ab":
        Path(f"{name}.wav").write_bytes(wav((2**15 * x).astype("<i2").tobytes(), channels=3))


def test_a_chosen_name_is_a_free_one(run):
    for name in "a.png", "paper-a.svg":
        Path(name).write_text("mine")
    assert run("view", "a.wav")[1].startswith("Wrote a-2.png")
    assert run("view", "a.wav")[1].startswith("Wrote a-3.png")
    assert "Wrote paper-a-2.svg" in run("a.wav", "b.wav", "--plot", "paper.svg")[1]
    assert Path("a.png").read_text() == Path("paper-a.svg").read_text() == "mine"


@pytest.mark.parametrize("failing", ["matplotlib.figure.Figure.draw", "pathlib.Path.write_bytes"])
def test_a_failed_write_leaves_the_old_file(run, monkeypatch, failing):
    def fail(subject, *_):
        if isinstance(subject, Path):
            subject.write_text("half")
        raise OSError(28, "No space left on device")

    Path("old.svg").write_text("mine")
    monkeypatch.setattr(failing, fail)
    status, _, err = run("a.wav", "--plot", "old.svg")
    assert (status, "No space left" in err, Path("old.svg").read_text()) == (1, True, "mine")
    assert {path.name for path in Path().iterdir()} == {"a.wav", "b.wav", "old.svg"}


@only_posix
def test_sigterm_removes_temporary_files(tmp_path):
    (spare := tmp_path / "spare").mkdir()
    command = [sys.executable, "-m", "dsft", "-"]
    environment = os.environ | {"TMPDIR": str(spare)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, env=environment) as process:
        while not any(spare.glob("*/*")):
            assert process.poll() is None
            time.sleep(0.02)
        process.terminate()
        assert process.wait(20) == 128 + signal.SIGTERM
    assert not any(spare.iterdir())


def test_a_repeated_channel_gives_each(run):
    rows = json.loads(run("a.wav", "--channel", 2, "--channel", 0, "-s", 1, "--json")[1])["tones"]
    assert [(row["channel"], round(row["frequency"])) for row in rows] == [("2", 1500), ("0", 440)]


def test_a_note_names_its_file(run):
    assert run("a.wav")[2].startswith("dsft: note: a.wav: using channel 0 of 3")
    assert "b.wav: b.wav" not in run("a.wav", "b.wav")[2]
    with warnings.catch_warnings(record=True, action="default") as notes:
        for name in "a.wav", "b.wav":
            dsft.track(dsft.load(name), [3000])
    assert [str(each.message).rpartition(" (in ")[2] for each in notes] == ["a.wav)"] * 2 + [
        "b.wav)"
    ] * 2


@only_posix
@pytest.mark.parametrize(
    ("ending", "status"),
    [
        ("a.wav >&-", 1),
        ("a.wav --csv >&-", 1),
        ("a.wav 2>&-", 0),
        ("- <&-", 1),
        ("a.wav >/dev/full", 1),
    ],
)
def test_streams_that_are_closed_or_full(ending, status):
    command = f'"{sys.executable}" -m dsft --channel 0 {ending}'
    done = subprocess.run(command, shell=True, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (status, status)
    assert done.stderr.startswith("dsft: error: " * status)


def test_distortion_takes_a_fundamental_and_a_band(run):
    t = np.arange(16_000) / 8000
    x = (
        np.cos(2 * np.pi * 50 * t)
        + 0.1 * np.cos(2 * np.pi * 997 * t)
        + 1e-3 * np.cos(2 * np.pi * 2991 * t)
    )
    np.save("c.npy", x + np.random.default_rng(0).normal(0, 1e-5, len(t)))
    options = "distortion", "c.npy", "--sample-rate", "8k"
    figures = json.loads(run(*options, "--fundamental", "1k", "--json")[1])
    assert (figures["thd_percent"], figures["snr"]) == pytest.approx((1, -20), abs=0.01)
    assert (figures["harmonic"][1], figures["stretches"]) == (3, [[0, 2]])
    assert "3 2991 -40.0" in " ".join(run(*options, "--band", "400:")[1].split())
    assert ",harmonic_3," in run(*options, "--band", "400:", "--csv")[1]
