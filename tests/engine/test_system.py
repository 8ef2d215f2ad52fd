"""The paths that other systems take."""

import ctypes
import os
import sys
import types

import numpy as np
import pytest

import dsft
from dsft._base import memory, system


def test_there_is_a_limit_on_memory():
    assert 2**26 < memory.available_bytes() < 2**46


@pytest.mark.skipif(sys.platform == "win32", reason="it has no rlimits")
def test_memory_limits_without_proc(monkeypatch, tmp_path):
    def sysctlbyname(name, value, *_):
        value[0] = 25
        return name != b"kern.memorystatus_level"

    def no_file(*_):
        raise FileNotFoundError

    monkeypatch.setattr("pathlib.Path.read_text", no_file)
    monkeypatch.setattr(ctypes, "CDLL", lambda _: types.SimpleNamespace(sysctlbyname=sysctlbyname))
    assert memory.available_bytes() == os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 4
    monkeypatch.setattr("resource.getrlimit", lambda _: (2**28, 2**28))
    monkeypatch.setattr("resource.getrusage", lambda _: types.SimpleNamespace(ru_maxrss=2**17))
    monkeypatch.setattr(system.sys, "platform", "darwin")
    assert memory.available_bytes() == 2**28 - 2**17


def test_reading_without_pread(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "preadv", raising=False)
    x = np.arange(2**15, dtype=np.int16)
    x.tofile(path := tmp_path / "é.s16")
    recording = dsft.load(path)
    np.testing.assert_array_equal(recording[5::999], x[5::999] / 2**15)
    x[:9].tofile(path)
    with pytest.raises(OSError, match="has shrunk"):
        recording[-1]


def test_indices_pass_32_bits():
    n, k = 2**40 + 15, 2**35 + 1

    def wave(j):
        assert j.dtype == np.int64
        return np.exp(2j * np.pi * np.array([k * each % n for each in j.tolist()], float) / n)

    assert dsft.sfft(dsft.from_function(wave, n), 1, seed=2**40).indices.tolist() == [k]
