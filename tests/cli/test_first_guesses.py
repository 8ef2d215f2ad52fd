"""What a newcomer types without the manual."""

import csv
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from writers import save, wav

T = np.arange(16_000) / 8000


def cosine(frequency, amplitude=0.5):
    return amplitude * np.cos(2 * np.pi * frequency * T)


def rows_of(out):
    return list(csv.DictReader(out.splitlines()))


def found_in(rows):
    return [(row["file"], row["channel"], round(float(row["frequency"]))) for row in rows]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, "a.wav", wav(cosine(440).tobytes(), width=8, tag=3))
    pair = np.c_[cosine(1000), cosine(3000)]
    save(tmp_path, "b.wav", wav(pair.tobytes(), width=8, tag=3, channels=2))
    radio = np.exp(2j * np.pi * 0.48 * np.arange(50_000)) + 0.5 * np.exp(-1j * np.arange(50_000))
    save(tmp_path, "g_433.92M_250k.cf32", radio.astype(np.complex64).tobytes())


def test_a_file_alone_gets_its_lines(run):
    assert run("a.wav") == run("tones", "a.wav")
    assert run("-s", 1, "a.wav", "--csv") == run("tones", "a.wav", "-s", 1, "--csv")
    assert "invalid choice: 'tone'" in run("tone", "a.wav")[2]


def test_several_files_give_one_list_and_a_bad_one_stops_nothing(run):
    arguments = "a.wav", "none.wav", "--channel", "all", "b.wav"
    expected = [("a.wav", "0", 440), ("b.wav", "0", 1000), ("b.wav", "1", 3000)]
    status, out, err = run(*arguments, "--csv")
    assert (status, found_in(rows_of(out))) == (1, expected)
    assert (err.startswith("dsft: error: none.wav: "), err.count("\n")) == (True, 1)
    said = json.loads(run(*arguments, "--json")[1])
    assert found_in(said["tones"]) == expected
    assert [each["n"] for each in said["files"]] == [len(T)] * 3
    heading, *lines = run(*arguments)[1].split("\n\n")[0].splitlines()
    assert heading.split()[:4] == ["file", "channel", "frequency", "(Hz)"]
    assert [(*line.split()[:2], float(line.split()[2])) for line in lines] == expected
    assert run("?.wav", "--channel", "all", "--csv") == (0, out, "")


@pytest.mark.parametrize("command", ["bins", "track", "distortion", "info", "view"])
def test_every_command_takes_several(run, command):
    for flag in ("--csv", "--json"):
        status, out, _ = run(command, "b.wav", "--channel", "all", flag)
        rows = rows_of(out) if flag == "--csv" else json.loads(out)["files"]
        assert (status, {(r["file"], r["channel"]) for r in rows}) == (
            0,
            {("b.wav", "0"), ("b.wav", "1")},
        )
    status, out, _ = run(command, "a.wav", "b.wav")
    assert (status, "a.wav" in out, "b.wav" in out) == (0, True, True)


def test_all_channels_are_the_signals(run, tmp_path):
    np.savez("c.npz", t=T, left=cosine(100), both=np.c_[cosine(200), cosine(300)])
    np.savetxt("c.csv", np.c_[T, cosine(100), cosine(200)], "%.9f", ",", header="time,=x,all")
    out = run("c.npz", "g_433.92M_250k.cf32", "--channel", "all", "-s", 1, "--csv")[1]
    assert [each[1:] for each in found_in(rows_of(out))] == [
        ("left", 100),
        ("both:0", 200),
        ("both:1", 300),
        ("IQ", 120_000),
    ]
    assert run("c.csv", "--channel", "all", "--csv") == run("c.csv", "--channel", 2, "--csv")
    assert rows_of(run("c.csv", "a.wav", "-s", 1, "--csv")[1])[0]["channel"] == "'=x"


def test_several_pictures_do_not_overwrite_each_other(run, tmp_path):
    (tmp_path / "other").mkdir()
    save(tmp_path / "other", "a.wav", (tmp_path / "a.wav").read_bytes())
    assert run("a.wav", "other/a.wav", "--plot", "p.svg")[0] == 0
    assert run("b.wav", "--channel", "all", "--log")[0] == 0
    assert {path.name for path in tmp_path.glob("*g")} == {
        "p-a.svg",
        "p-a-2.svg",
        "b-0.png",
        "b-1.png",
    }


def test_absolute_frequencies(run):
    def frequencies(*arguments):
        return [float(row["frequency"]) for row in rows_of(run(*arguments, "--csv")[1])]

    name, other = "g_433.92M_250k.cf32", -250e3 / (2 * np.pi)
    assert frequencies("track", name, "--near", "434.04M") == pytest.approx([120e3] * 500, abs=1)
    assert frequencies(name, "--at", "434.04M,120.5k") == pytest.approx([120e3, 120.5e3])
    for band in ("434M:434.1M", "434M:", "100k:1G"):
        assert frequencies(name, "--band", band) == pytest.approx([120e3])
    assert frequencies(name, "--band", "433.8M:433.9M") == pytest.approx([other])
    assert frequencies(name, "--band", ":2M") == pytest.approx([120e3, other])
    assert "lies outside" in run(name, "--band", "868M:869M")[2]


def test_bins_have_the_levels_of_lines(run, tmp_path):
    save(tmp_path, "c.wav", wav((cosine(440) + 0.1).tobytes(), width=8, tag=3))
    assert [line.split()[-2] for line in run("bins", "c.wav")[1].splitlines()[1:3]] == [
        "-6.0",
        "-20.0",
    ]
    assert run("bins", "g_433.92M_250k.cf32")[1].splitlines()[1].split()[-2] in ("0.0", "-0.0")


@pytest.mark.parametrize("command", ["tones", "bins", "view", "track"])
@pytest.mark.parametrize("name", ["a.wav", "g_433.92M_250k.cf32"])
def test_a_logarithmic_axis(run, monkeypatch, command, name):
    axes = []
    monkeypatch.setattr("dsft._cli.pictures.save", lambda figure, _: axes.extend(figure.axes))
    assert run(command, name, "--log")[0] == 0
    for ax in axes[: 1 + (command == "view")]:
        ax.figure.draw_without_rendering()
        is_across = command in ("tones", "bins")
        scale = "symlog" if is_across and name != "a.wav" else "log"
        assert (ax.get_xscale(), ax.get_yscale())[:: 1 if is_across else -1] == (scale, "linear")


def test_the_mean_spectrum(run, tmp_path):
    rows = rows_of(run("view", "a.wav", "--csv")[1])
    top = max(rows, key=lambda row: float(row["amplitude"]))
    assert float(top["frequency"]) == pytest.approx(440, abs=4)
    assert (len(rows), float(top["dB"])) == (1024, pytest.approx(-6.02, abs=0.2))
    assert not list(tmp_path.glob("*.png"))


def test_a_name_that_the_console_cannot_show(tmp_path):
    path = save(tmp_path, "звук é.wav", (tmp_path / "a.wav").read_bytes())
    done = subprocess.run(
        [sys.executable, "-m", "dsft", path, "a.wav"],
        capture_output=True,
        stdin=subprocess.PIPE,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert r"\u0437\u0432\u0443\u043a é.wav" in done.stdout.decode("cp1252")
