"""Redirects, pages, busy servers and sidecars; and where a user's secrets may go."""

import concurrent.futures
import copy
import email.utils
import multiprocessing
import pickle
import threading
import time

import aiohttp
import cloudpickle
import numpy as np
import pytest
from web_server import Served, made_capture, serving
from writers import sigmf, wav

import dsft

X = np.arange(2**20, dtype=np.int16)
SCALED = X / 2**15
PAGE = b"\n<!DOCTYPE html><html><body>" + b"<p>Sign in, or ask 123 456</p>\n" * 1000


@pytest.fixture
def url(server, tmp_path):
    (tmp_path / "a.wav").write_bytes(wav(X.tobytes()))
    return f"{server.url}/a.wav"


def redirect(reply, target):
    reply.status, reply.headers = 302, {"Location": target}


def made(content):
    return Served(len(content), lambda start, stop: content[start:stop])


@pytest.mark.parametrize(
    "options",
    [
        {"headers": {"X-Key": "hush"}},
        {"client_kwargs": {"headers": {"X-Key": "hush"}}},
        {"cookies": {"key": "hush"}},
        {"client_kwargs": {"cookies": {"key": "hush"}}},
        {"params": {"key": "hush"}},
    ],
)
def test_nothing_of_the_user_s_follows_a_redirect(server, tmp_path, url, options):
    with serving(tmp_path) as other:
        server.fault = lambda reply: redirect(reply, f"{other.url}/a.wav")
        recording = dsft.load(url.replace("//", "//me:secret@"), storage_options=options)
        assert recording[-1] == SCALED[-1]
    assert "hush" in str(server.log[0])
    assert "Authorization" in server.log[0].asked
    assert all("hush" not in str(each) and "Authorization" not in each.asked for each in other.log)


@pytest.mark.parametrize("is_absolute", [False, True])
def test_within_the_origin_they_do(server, url, is_absolute):
    target = server.url * is_absolute + "/a.wav"
    server.fault = lambda reply: reply.path == "/b.wav" and redirect(reply, target)
    dsft.load(
        url.replace("//", "//me:pw@").replace("a.wav", "b.wav"),
        storage_options={"headers": {"X-Key": "1"}},
    )
    assert server.log[-1].path == "/a.wav"
    assert server.log[-1].asked.keys() >= {"X-Key", "Authorization"}


def test_a_target_is_asked_for_as_given_and_kept_until_it_expires(server, url):
    signed = ["/a.wav?type=a%2Fb&n%2A=UTF-8%27%27%7e|{}&sign=1"]

    def sign(reply):
        if reply.path == "/b.wav":
            redirect(reply, signed[0])
        elif reply.path != signed[0]:
            reply.status = 403

    server.fault = sign
    recording = dsft.load(f"{server.url}/b.wav")
    assert [recording[i] for i in (200_000, 400_000)] == [SCALED[200_000], SCALED[400_000]]
    assert [each.path for each in server.log].count("/b.wav") == 1
    signed[0] += "2"
    assert recording[600_000] == SCALED[600_000]


@pytest.mark.parametrize(("target", "cause"), [("/a.wav", "more than 10"), ("file:///a", "'file'")])
def test_redirects_that_lead_nowhere(server, url, target, cause):
    server.fault = lambda reply: redirect(reply, target)
    with pytest.raises(OSError, match=cause):
        dsft.load(url)


@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
def test_a_pickle_holds_no_secret(server, url, dumps):
    options = {"headers": {"X-Key": "hush"}, "client_kwargs": {"cookies": {"a": "hush"}}}
    recording = dsft.load(url.replace("//", "//me:hush@") + "?sign=hush", storage_options=options)
    stored = dumps(recording[5:])
    assert b"hush" not in stored
    assert pickle.loads(stored)[-1] == SCALED[-1]  # this server asks for none
    server.fault = lambda reply: "hush" in reply.path or setattr(reply, "status", 403)
    with pytest.raises(PermissionError, match="A pickle holds no password"):
        pickle.loads(stored)[-1]
    assert copy.deepcopy(recording)[-1] == SCALED[-1]


def test_another_process_gets_them(server, url):
    server.fault = lambda reply: "hush" in reply.path or setattr(reply, "status", 403)
    recording = dsft.load(f"{url}?sign=hush")
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        np.testing.assert_array_equal(pool.submit(np.asarray, recording[-9:]).result(), SCALED[-9:])
        assert b"hush" not in pool.submit(pickle.dumps, recording).result()


@pytest.mark.parametrize("name", ["a.cu8", "a.csv", "a.wav", "a.sigmf-meta"])
@pytest.mark.parametrize("has_ranges", [False, True])
def test_a_page_is_never_samples(server, tmp_path, name, has_ranges):
    server.has_ranges = has_ranges
    sigmf(tmp_path, PAGE, "cu8") if "sigmf" in name else (tmp_path / name).write_bytes(PAGE)
    for place in f"{server.url}/{name}", tmp_path / name:
        with pytest.raises(ValueError, match="is a web page"):
            dsft.load(place)


@pytest.mark.parametrize("typed", ["12:00Z", "12%3A00Z", "a+b%2Bc", "d%2Fe"])
def test_siblings_are_named_from_the_url_as_it_is(server, tmp_path, typed):
    meta = sigmf(tmp_path, X.tobytes(), "ri16_le")
    files = {"meta": Served.file(meta), "data": made(X.tobytes())}
    server.find = lambda name: files.get(name.rpartition("-")[2])
    for suffix in files:
        assert dsft.load(f"{server.url}/{typed}.sigmf-{suffix}?k=1")[-1] == SCALED[-1]
    assert {each.path.partition(".")[0] for each in server.log} == {f"/{typed}"}


@pytest.mark.filterwarnings("ignore:.*is taken as absent")
@pytest.mark.parametrize("name", ["a", "a.dat"])
@pytest.mark.parametrize("answer", [400, 403, 500, PAGE, b'{"error": 1}', b"", None])
def test_a_guessed_sidecar_may_fail(server, name, answer):
    sound = made(wav(X.tobytes()))
    server.find = lambda asked: (
        made(answer) if isinstance(answer, bytes) and asked != name else sound
    )
    if isinstance(answer, int):
        server.fault = lambda reply: reply.path == f"/{name}" or setattr(reply, "status", answer)
    assert dsft.load(f"{server.url}/{name}")[-1] == SCALED[-1]


@pytest.mark.parametrize("refused", ["meta", "data"])
def test_a_refusal_is_not_called_missing(server, tmp_path, refused):
    sigmf(tmp_path, X.tobytes(), "ri16_le")
    server.fault = lambda reply: reply.path.endswith(refused) and setattr(reply, "status", 403)
    with pytest.raises(PermissionError, match=f"refuses access.*a.sigmf-{refused}"):
        dsft.load(f"{server.url}/a.sigmf-{'data' if refused == 'meta' else 'meta'}")


@pytest.mark.parametrize("status", [429, 503])
def test_fewer_requests_go_to_a_busy_server(server, status):
    server.made["a.f32"], places = made_capture(2**30, {0.1: 1}, 0.1), threading.Semaphore(6)

    def six_at_once(reply):
        if places.acquire(blocking=False):
            time.sleep(0.03)
            places.release()
        else:
            reply.status = status

    server.fault = six_at_once
    assert dsft.tones(f"{server.url}/a.f32", 1).frequency == pytest.approx([0.1])
    assert sum(each.status == status for each in server.log) < len(server.log) / 2


def test_retry_after_may_be_a_date(server, url):
    def busy_once(reply):
        if len(server.log) == 1:
            date = email.utils.formatdate(time.time() + 2, usegmt=True)
            reply.status, reply.headers = 503, {"Retry-After": date}

    server.fault = busy_once
    dsft.load(url)
    assert server.log[1].began - server.log[0].ended > 0.9


def test_a_whole_file_after_parts_is_a_download(server, url):
    recording = dsft.load(url)
    server.has_ranges = False
    with pytest.warns(UserWarning, match="all of it is downloaded"):
        np.testing.assert_array_equal(recording[5::1000], SCALED[5::1000])
    asked = len(server.log)
    assert (recording[-1], len(server.log)) == (SCALED[-1], asked)


def test_a_session_s_timeout_is_kept(server, url):
    server.latency = 0.2
    options = {"client_kwargs": {"timeout": aiohttp.ClientTimeout(sock_read=0.02)}}
    with pytest.raises(OSError, match="does not answer in time"):
        dsft.load(url, storage_options=options)
