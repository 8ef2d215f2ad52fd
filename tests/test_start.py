"""What the README's first command says where it cannot build."""

import importlib.util
import sys
from pathlib import Path

import pytest


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.setenv("DSFT_VENV", str(tmp_path / "venv"))
    spec = importlib.util.spec_from_file_location("start", Path(__file__).parents[1] / "start.py")
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module


@pytest.mark.skipif(sys.platform != "linux", reason="the cure is Debian's")
@pytest.mark.parametrize("package", ["g++", "python3-venv", "python3-dev"])
def test_what_is_missing_is_named(start, tmp_path, monkeypatch, package):
    monkeypatch.setenv("CXX", "no-such-compiler" if package == "g++" else sys.executable)
    if package == "python3-venv":
        monkeypatch.setitem(sys.modules, "ensurepip", None)
    if package == "python3-dev":
        monkeypatch.setattr("sysconfig.get_path", lambda name: tmp_path)
    with pytest.raises(SystemExit) as stop:
        start.main([])
    assert stop.value.code.endswith(f"sudo apt install {package}")
    assert "\n" not in stop.value.code
    assert not (tmp_path / "venv").exists()
