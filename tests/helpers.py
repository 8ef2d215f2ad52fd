"""Assertions that several test files share."""

import sys
import warnings

import numpy as np
import pytest
from audit import audit

import dsft
from dsft._lines.pictures.frames import BETA


def block_powers(x, starts, block, channels):
    """What a picture is made of, by NumPy: [block, channel] under its Kaiser window."""
    window = np.kaiser(2 * block + 1, BETA)[1::2]
    spectra = np.fft.fft([window / window.sum() * x[i : i + block] for i in starts])
    sidelobes = np.fft.fft(window / window.sum()) * (np.abs(np.fft.fftfreq(block, 1 / block)) > 3)
    return np.abs(spectra - spectra[:, :1] * sidelobes)[:, channels] ** 2


def assert_exact(result, n, indices, amplitudes, tolerance=1e-10, method="peel"):
    """The support is exactly `indices`, and the values are n times `amplitudes`."""
    assert result.method == method
    indices = np.asarray(indices) % n
    order, expected_order = np.argsort(result.indices), np.argsort(indices)
    np.testing.assert_array_equal(result.indices[order], indices[expected_order])
    expected = n * np.asarray(amplitudes)[expected_order]
    assert np.abs(result.values[order] - expected).max() <= tolerance * np.abs(expected).max()


def assert_keeps_promise(result, truth, s, method="peel", **options):
    assert result.method == method
    verdict = audit(result, truth, s, **options)
    assert not verdict.silently_wrong, verdict
    assert verdict.keeps_promise, verdict
    assert 0.5 <= verdict.residual_ratio <= 2
    assert verdict.excess <= 1.1


def assert_same(a, b):
    for name in ("indices", "values", "stderr"):
        np.testing.assert_array_equal(getattr(a, name), getattr(b, name))
    for name in ("n", "method", "samples_read", "residual", "detection_limit", "blind_spot"):
        assert getattr(a, name) == getattr(b, name)


def load_with_notes(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        recording = dsft.load(path, **options)
    return recording, "\n".join(str(warning.message) for warning in caught)


def read_with_notes(path, **options):
    """With those that wait until the even grid is read."""
    recording, notes = load_with_notes(path, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        np.asarray(recording)
    return recording, "\n".join([notes, *(str(warning.message) for warning in caught)])


def cosine(t, cycles, phase=0.0):
    return np.cos(2 * np.pi * (cycles * t % 1) + phase)


def by_frequency(lines, *names):
    return [getattr(lines, name)[np.argsort(lines.frequency)] for name in names]


only_posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX's signals or shell")
