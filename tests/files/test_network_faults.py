"""Servers that fail or mislead, and files that point elsewhere."""

import collections
import gzip
import json
import pickle
import signal
import socket
import subprocess
import sys
import threading
import traceback

import aiohttp
import h5py
import numpy as np
import pytest
import zarr
from web_server import Served, made_capture, serving
from writers import sigmf

import dsft
from dsft._cli import main
from dsft._files import urls

X = np.arange(2**20, dtype=np.int16)
SCALED = X / 2**15


@pytest.fixture
def url(server, tmp_path):
    X.tofile(tmp_path / "a.s16")
    return f"{server.url}/a.s16"


def answer(status):
    return lambda reply: setattr(reply, "status", status)


def cut(reply):
    reply.most_sent = (reply.span[1] - reply.span[0]) // 3


def stall(reply):
    threading.Event().wait(0.6)


def shift(reply):
    if reply.status == 206 and reply.span[0]:
        start, stop = reply.span = (0, reply.span[1] - reply.span[0])
        reply.headers["Content-Range"] = f"bytes {start}-{stop - 1}/{X.nbytes}"


FAULTS = {"429": answer(429), "500": answer(500), "503": answer(503)}
FAULTS |= {"cut": cut, "time-out": stall, "another range": shift}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_gives_the_same_samples(server, url, fault):
    tries = collections.Counter()

    def twice(reply):
        tries[reply.path, reply.span[1]] += 1
        if tries[reply.path, reply.span[1]] <= 2 and reply.path.endswith("s16"):
            FAULTS[fault](reply)

    server.fault = twice
    options = {"timeout": aiohttp.ClientTimeout(sock_read=0.3)} if fault == "time-out" else {}
    np.testing.assert_array_equal(dsft.load(url, storage_options=options), SCALED)
    assert max(tries.values()) >= 3
    assert fault != "cut" or server.bytes_sent < 1.01 * X.nbytes


@pytest.mark.parametrize("fault", ["503", "another range"])
def test_a_lasting_fault_is_given_up_on(server, url, fault):
    recording = dsft.load(url)
    server.fault = FAULTS[fault]
    server.log.clear()
    with pytest.raises(OSError, match="in 5 tries"):
        recording[500_000]
    assert len(server.log) == 5
    server.fault = lambda reply: None
    assert recording[500_000] == SCALED[500_000]


def test_a_server_that_sends_less_than_the_range(server, url):
    def cap(reply):
        if reply.status == 206:
            start, stop = reply.span = reply.span[0], min(reply.span[1], reply.span[0] + 300_001)
            reply.headers["Content-Range"] = f"bytes {start}-{stop - 1}/{X.nbytes}"

    server.fault = cap
    np.testing.assert_array_equal(dsft.load(url), SCALED)


@pytest.mark.parametrize("is_encoded", [False, True])
def test_a_server_that_ignores_ranges(server, url, is_encoded):
    server.has_ranges = False
    if is_encoded:
        packed = gzip.compress(X.tobytes(), 1)
        server.made["a.s16"] = Served(len(packed), lambda start, stop: packed[start:stop])
        server.fault = lambda r: r.status == 200 and r.headers.update({"Content-Encoding": "gzip"})
    with pytest.warns(UserWarning, match="gives no parts of a.s16, so all of it is downloaded"):
        np.testing.assert_array_equal(dsft.load(url)[700_000:], SCALED[700_000:])


@pytest.mark.parametrize(
    "change", [{"version": '"2"'}, {"size": 2**31}, {"size": 2**16}], ids=["ETag", "longer", "cut"]
)
def test_a_file_that_changes_on_the_way(server, change):
    server.made["a.f32"] = made_capture(2**28, {0.1: 1}, 0.1)
    recording = dsft.load(f"{server.url}/a.f32")
    server.made["a.f32"] = server.made["a.f32"]._replace(**change)
    with pytest.raises(OSError, match="has changed since it was opened"):
        dsft.tones(recording)


@pytest.mark.parametrize("name", ["a.s16", "a.h5", "a.zarr", "a.csv.gz", "a.sigmf-meta"])
@pytest.mark.parametrize("status", [403, 404, 500])
def test_a_refusal_is_one_line_without_secrets(server, capsys, name, status):
    server.fault = answer(status)
    url = server.url.replace("//", "//me:hush1@") + f"/{name}?sig=hush2#key=hush3"
    assert main(["tones", url]) == 1
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), str(status) in err.partition(name)[2]) == ("", 1, True)
    assert err.startswith(f"dsft: error: {server.url}/{name}")
    with pytest.raises(OSError, match=str(status)) as caught:
        dsft.load(url)
    assert "hush" not in err + "".join(traceback.format_exception(caught.value))


def test_other_failures_hold_no_secret(server, tmp_path, capsys):
    (tmp_path / "a.wav").write_bytes(b"no sound")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for place in (
            f"{server.url}/a.wav",
            f"http://me:hush@127.0.0.1:{closed.getsockname()[1]}/a.wav",
            "http://me:hu/sh@127.0.0.1/a.wav",
        ):
            assert main(["info", f"{place}?key=hush"]) == 1
    with pytest.raises(SystemExit):
        main(["info", "--start", f"{server.url}/a.wav?key=hush"])
    err = capsys.readouterr().err
    assert (err.count("dsft: error: "), "cannot connect" in err) == (4, True)
    assert not {"hush", "hu", "sh"} & set(err.translate(str.maketrans("/:=@'", "     ")).split())


@pytest.mark.parametrize(
    ("url", "shown", "name"),
    [
        ("https://a:b@c@host:80/x/y%20z.wav?k=1@2/3", "https://host:80/x/y%20z.wav", "y z.wav"),
        ("https://host:80/a@b.wav#part", "https://host:80/a@b.wav#part", "a@b.wav"),
        ("https://host/..%2F..%5Cx%00.wav", "https://host/..%2F..%5Cx%00.wav", ".._.._x_.wav"),
        ("zip://a.wav::https://host/b.zip?k=1", "zip://a.wav::https://host/b.zip", "a.wav"),
        ("s3://bucket/a.zarr/", "s3://bucket/a.zarr/", "a.zarr"),
    ],
)
def test_how_a_url_is_said(url, shown, name):
    assert (urls.url_in(url), urls.shown(url), urls.name_in(url)) == (url, shown, name)
    assert urls.url_in("C://data/a.wav") is None


def test_ctrl_c_ends_a_wait(server, url):
    asked, released = threading.Event(), threading.Event()
    server.fault = lambda reply: reply.span[0] and (asked.set(), released.wait(60))
    # A background job inherits a SIGINT that is ignored.
    code = "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    command = [sys.executable, "-c", code + "runpy.run_module('dsft')", "tones", url]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert asked.wait(60)
        process.send_signal(signal.SIGINT)
        try:
            err = process.communicate(timeout=20)[1]
        finally:
            released.set()
    assert (process.returncode, err.splitlines()[-1]) == (130, "dsft: error: interrupted")
    assert "Traceback" not in err


def test_sigmf_cannot_point_to_another_host_or_a_local_file(server, tmp_path):
    meta = sigmf(tmp_path, bytes(64), "rf32_le")
    content = json.loads(meta.read_text())
    with serving(tmp_path) as other:
        data = "a.sigmf-data"
        for name in (
            f"{other.url}/{data}",
            f"//127.0.0.1:{other.server_port}/{data}",
            str(tmp_path / data),
            f"..\\{data}",
            f"C:{data}",
            f"@127.0.0.1:{other.server_port}",
            f"file::{data}",
            f"{data}?x",
        ):
            content["global"]["core:dataset"] = name
            meta.write_text(json.dumps(content))
            with pytest.raises(
                (ValueError, FileNotFoundError), match=r"beside the meta|is missing"
            ):
                dsft.load(f"{server.url}/{meta.name}")
        assert not other.log


@pytest.mark.parametrize("name", ["a.h5", "a.h5.gz"])
def test_hdf5_cannot_point_to_a_local_file(server, tmp_path, name):
    private = np.arange(100.0)
    private.tofile(tmp_path / "private.bin")
    with h5py.File(tmp_path / "private.h5", "w") as file:
        file["group/x"] = private
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["own"], file["alias"] = -private, h5py.SoftLink("/own")
        file["linked"] = h5py.ExternalLink(str(tmp_path / "private.h5"), "/group")
        file["soft"] = h5py.SoftLink("/linked/x")
        file.create_dataset("raw", (100,), "f8", external=[(str(tmp_path / "private.bin"), 0, 800)])
        layout = h5py.VirtualLayout((100,), "f8")
        layout[:] = h5py.VirtualSource(str(tmp_path / "private.h5"), "group/x", (100,))
        file.create_virtual_dataset("virtual", layout)
    (tmp_path / "a.h5.gz").write_bytes(gzip.compress((tmp_path / "a.h5").read_bytes()))
    url = f"{server.url}/{name}"
    for channel in ("linked/x", "soft", "raw", "virtual"):
        np.testing.assert_array_equal(dsft.load(tmp_path / name, channel=channel), private)
        with (
            pytest.warns(UserWarning, match="to other files"),
            pytest.raises(ValueError, match="no numeric variable"),
        ):
            dsft.load(url, channel=channel)
    with pytest.warns(UserWarning, match="to other files"):
        np.testing.assert_array_equal(dsft.load(url, channel="alias"), -private)


def test_zarr_s_chunks_are_never_unpickled(server, tmp_path):
    zarr.create_array(tmp_path / "a.zarr", data=np.ones(9), zarr_format=2, compressors=None)
    meta = tmp_path / "a.zarr/.zarray"
    meta.write_text(json.dumps(json.loads(meta.read_text()) | {"filters": [{"id": "pickle"}]}))
    (tmp_path / "a.zarr/0").write_bytes(pickle.dumps(np.ones(9)))
    for place in (tmp_path / "a.zarr", f"{server.url}/a.zarr"):
        with pytest.raises(ValueError, match="pickle"):
            dsft.load(place)


def test_a_small_file_from_a_server_without_ranges(server, tmp_path):
    server.has_ranges = False
    X[:99].tofile(tmp_path / "b.s16")
    recording = pickle.loads(pickle.dumps(dsft.load(f"{server.url}/b.s16")))
    np.testing.assert_array_equal(recording[50:], SCALED[50:99])
