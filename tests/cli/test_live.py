"""``--every`` and ``--duration``, on files and on real pipes."""

import contextlib
import csv
import io
import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pytest
from helpers import only_posix
from scipy.io import wavfile

DSFT = [sys.executable, "-m", "dsft"]
RAW = ["-", "--format", "s16", "--sample-rate", "1k", "-s", "1"]
PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
needs_sox = pytest.mark.skipif(not shutil.which("sox"), reason="sox is not installed")


def second_of(pitch):
    return (8000 * np.cos(2 * np.pi * pitch * np.arange(1000) / 1000)).astype("<i2")


def send(process, data):
    process.stdin.write(bytes(data))
    process.stdin.flush()


@contextlib.contextmanager
def endless_sox(*output):
    tones = ["synth", "sine", "440", "vol", "0.5"]
    command = ["sox", "-V1", "-r", "8000", "-n", "-c", "1", *output, "-", *tones]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as sox:
        yield sox.stdout
        sox.kill()


def test_a_file(run, tmp_path):
    wavfile.write(
        path := tmp_path / "a.wav", 1000, np.concatenate([second_of(f) for f in (99, 101, 103)])
    )
    status, out, _ = run(path, "--every", 1, "-s", 1, "--start", 1, "--csv")
    rows = [
        (float(row["start"]), float(row["frequency"])) for row in csv.DictReader(io.StringIO(out))
    ]
    assert (status, rows) == (0, [(1, pytest.approx(101)), (2, pytest.approx(103))])
    status, out, _ = run(path, "--every", 2, "--plot", tmp_path / "a.png")
    assert [line for line in out.splitlines() if "From" in line] == ["From 0 s:", "From 2 s:"]
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    for options, cause in (["--shared"], "one channel"), (["--duration", 0.01], "enough samples"):
        status, _, error = run(path, "--every", 1, *options)
        assert status == 1
        assert cause in error


@only_posix
@pytest.mark.parametrize("form", ["--json", "--csv"])
def test_each_interval_is_printed_while_the_pipe_is_open(form, tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([*DSFT, *RAW, "--every", "1", form], env=environment, **PIPES) as process:
        text = (line.decode() for line in process.stdout)
        rows = csv.DictReader(text) if form == "--csv" else map(json.loads, text)
        for start, pitch in enumerate((50, 60, 70)):
            data = second_of(pitch).tobytes()
            send(process, data[:777])
            send(process, data[777:])
            row = next(rows)
            assert float(row["start"]) == start
            assert float(row.get("tones", [row])[0]["frequency"]) == pytest.approx(pitch)
        assert not any(tmp_path.iterdir())
        assert process.communicate() == (b"", b"")
        assert process.returncode == 0


@only_posix
def test_ctrl_c_draws_the_plot(tmp_path):
    command = [*DSFT, *RAW, "--every", "1", "--json", "--plot", tmp_path / "a.svg"]
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL), **PIPES
    ) as process:
        for pitch in 50, 51:
            send(process, second_of(pitch))
            process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(60), process.stderr.read()) == (0, b"")
    assert "Level (dB)" in (tmp_path / "a.svg").read_text()


@only_posix
def test_a_reader_that_leaves_stops_it_quietly():
    with subprocess.Popen([*DSFT, *RAW, "--every", "1"], **PIPES) as process:
        process.stdout.close()
        send(process, second_of(50))
        process.wait(60)
        assert process.stderr.read() == b""


@only_posix
def test_a_terminal_is_redrawn_in_place():
    ours, theirs = os.openpty()
    data = second_of(50).tobytes() + second_of(60).tobytes()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "60", "LINES": "24"}
    subprocess.run(
        [*DSFT, *RAW, "--every", "1"], input=data, stdout=theirs, env=environment, check=True
    )
    os.close(theirs)
    text = ""
    with contextlib.suppress(OSError), os.fdopen(ours, "rb", 0) as terminal:
        while piece := terminal.read(4096):
            text += piece.decode()
    for table, pitch in zip(text.split("\x1b[J")[1:], ("50.0", "60.0"), strict=True):
        drawn, _, back = table.partition("\x1b[")
        assert pitch in drawn
        assert back.startswith(f"{drawn.count(chr(10))}A")
        assert max(map(len, drawn.splitlines())) < 60


@needs_sox
@pytest.mark.parametrize(
    ("output", "options"),
    [
        (["-t", "wav", "-b", "24"], []),
        (["-t", "wav", "-e", "float", "-b", "32"], []),
        (["-t", "s16"], ["--format", "s16", "--sample-rate", "8k"]),
    ],
)
def test_sox_as_the_writer(output, options):
    with endless_sox(*output) as pipe:
        command = [
            *DSFT,
            "-",
            *options,
            "--every",
            "0.5",
            "--start",
            "1",
            "--duration",
            "1.25",
            "--json",
        ]
        done = subprocess.run(command, stdin=pipe, capture_output=True, check=True)
    found = list(map(json.loads, done.stdout.splitlines()))
    assert [(each["start"], each["n"]) for each in found] == [(1, 4000), (1.5, 4000), (2, 2000)]
    for each in found:
        line = each["tones"][0]
        assert (line["frequency"], line["amplitude"]) == pytest.approx((440, 0.5), rel=1e-3)


@needs_sox
def test_duration_ends_the_reading_for_any_command():
    with endless_sox("-t", "wav") as pipe:
        command = [*DSFT, "distortion", "-", "--duration", "2", "--json"]
        done = subprocess.run(command, stdin=pipe, capture_output=True, check=True)
    assert (json.loads(done.stdout)["n"], done.stderr) == (16_000, b"")


@only_posix
def test_duration_does_not_wait_for_the_end_of_a_pipe():
    with subprocess.Popen([*DSFT, *RAW, "--duration", "1", "--json"], **PIPES) as process:
        send(process, second_of(50))
        assert process.wait(60) == 0
        assert json.load(process.stdout)["tones"][0]["frequency"] == pytest.approx(50)


@only_posix
def test_a_live_source_of_no_known_format_is_refused_at_once(rng):
    for option in "--every", "--duration":
        with subprocess.Popen([*DSFT, "-", option, "1"], **PIPES) as process:
            send(process, rng.bytes(8192))
            assert process.wait(60) == 1
            assert b"give format (--format)" in process.stderr.read()
