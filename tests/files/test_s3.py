"""An object store: moto's, on loopback."""

import json
import pickle

import boto3
import numpy as np
import pytest
import s3fs
import zarr
from moto.server import ThreadedMotoServer

import dsft
from dsft._cli import main

N = 2**24
X = np.round(2**14 * np.cos(2 * np.pi / N * (777_777 * np.arange(N) % N))).astype(np.int16)


@pytest.fixture(scope="module")
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def put(endpoint, monkeypatch, no_proxy):
    """The credentials are in the environment, where a user has them."""
    settings = {"ACCESS_KEY_ID": "key", "SECRET_ACCESS_KEY": "hush", "ENDPOINT_URL": endpoint}
    settings |= {"DEFAULT_REGION": "us-east-1", "EC2_METADATA_DISABLED": "true"}
    for name, value in settings.items():
        monkeypatch.setenv(f"AWS_{name}", value)
    s3fs.S3FileSystem.clear_instance_cache()
    client = boto3.client("s3")
    client.create_bucket(Bucket="captures")
    yield lambda key, body: client.put_object(Bucket="captures", Key=key, Body=body)
    client.close()


def test_sigmf_in_a_bucket(put, capsys):
    put("run/a.sigmf-data", X.tobytes())
    put("run/a.sigmf-meta", json.dumps({"global": {"core:datatype": "ri16_le"}}))
    recording = dsft.load("s3://captures/run/a.sigmf-meta")
    result = dsft.rsfft(pickle.loads(pickle.dumps(recording)), 1, norm="forward")
    assert (result.method, result.indices.tolist()) == ("peel", [777_777])
    assert result.values[0] == pytest.approx(0.25, abs=1e-4)

    assert main(["info", "s3://captures/run/a.sigmf-data", "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["n"], said["bytes_fetched"] < 1e5) == (N, True)


def test_a_zarr_group_is_listed(put, endpoint, tmp_path):
    zarr.create_group(tmp_path).create_array("run/x", data=X[:5000], chunks=(1000,))
    for path in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
        put(f"store/{path.relative_to(tmp_path).as_posix()}", path.read_bytes())
    options = {"key": "other", "secret": "other", "endpoint_url": endpoint}
    recording = dsft.load("s3://captures/store", storage_options=options)
    np.testing.assert_array_equal(recording, X[:5000])


def test_an_object_that_is_replaced_on_the_way(put):
    put("b.s16", X[:100_000].tobytes())
    recording = dsft.load("s3://captures/b.s16")
    put("b.s16", X[1:100_001].tobytes())
    with pytest.raises(OSError, match="has changed since it was opened"):
        recording[50_000]


def test_refusals(put, monkeypatch, capsys, tmp_path):
    put("c.s16", bytes(100))
    assert main(["tones", "s3://captures/nothing.wav"]) == 1
    said = capsys.readouterr().err
    assert said == "dsft: error: s3://captures/nothing.wav: there is no such file\n"
    with pytest.raises(PermissionError, match="access is refused"):
        np.asarray(dsft.load("s3://captures/c.s16", storage_options={"anon": True}))

    for name in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY"):
        monkeypatch.delenv(f"AWS_{name}")
    for name in ("SHARED_CREDENTIALS_FILE", "CONFIG_FILE"):
        monkeypatch.setenv(f"AWS_{name}", str(tmp_path / "none"))
    with pytest.raises(PermissionError, match="no credentials were found; a public bucket"):
        dsft.load("s3://captures/c.s16", storage_options={"skip_instance_cache": True})
