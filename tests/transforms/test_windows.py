"""`window=` equals the FFT of the windowed signal."""

import numpy as np
import pytest
import scipy.signal
from helpers import assert_keeps_promise
from signals import exact

import dsft

WINDOWS = ["hann", "blackmanharris", "flattop", ("kaiser", 8.6), ("kaiser", 50)]


@pytest.mark.parametrize("window", WINDOWS, ids=str)
@pytest.mark.parametrize("method", ["peel", "dense"])
@pytest.mark.parametrize("n", [1, 2, 9, 200_001])
def test_equals_the_windowed_fft(isa, window, method, n):
    x = np.cos(2 * np.pi * 1234.37 * np.arange(n) / n)
    truth = np.fft.fft(x * scipy.signal.get_window(window, n))
    result = dsft.sfft(x, 12, window=window, method=method)
    assert_keeps_promise(result, truth, min(12, n), method)
    assert n < 100 or method == "dense" or result.samples_read < n / 4


@pytest.mark.parametrize("method", ["peel", "clw"])
def test_a_cosine_window_keeps_a_signal_exactly_sparse(rng, method):
    n = 2**16
    x = exact(rng, n, 4)
    result = dsft.Plan(n, 30, window="Blackman-Harris", method=method, verify=True)(x)
    truth = np.fft.fft(x * scipy.signal.get_window("blackmanharris", n))
    assert (result.method, len(result)) == (method, 28)
    np.testing.assert_allclose(result.to_dense(), truth, atol=1e-9 * n)


@pytest.mark.parametrize("window", ["box", 3, ("kaiser", -1), ("kaiser", 51)], ids=str)
def test_bad_windows(window):
    with pytest.raises(ValueError, match=r"^window"):
        dsft.sfft(np.ones(9), 1, window=window)
