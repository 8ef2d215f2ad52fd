"""Any array is read in place, and bad input is refused by name."""

import tracemalloc

import numpy as np
import pytest
from helpers import assert_exact, assert_keeps_promise, assert_same
from signals import random_bins, synthesize

import dsft

N = 60_000
DTYPES = ["?", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]
DTYPES += ["f2", "f4", "f8", "g", "c8", "c16", "G"]


def tone_of(dtype):
    dtype = np.dtype(dtype)
    wave = 100 * np.exp(2j * np.pi * (7001 * np.arange(N) % N) / N)
    if dtype.kind == "c":
        return wave.astype(dtype)
    if dtype.kind == "b":
        return wave.real > 0
    return (wave.real + (120 if dtype.kind == "u" else 0)).astype(dtype)


def unaligned(x):
    copy = np.zeros(x.nbytes + 1, np.uint8)[1:].view(x.dtype)
    copy[:] = x
    return copy


LAYOUTS = {
    "strided": lambda x: np.repeat(x, 3)[::3],
    "far apart": lambda x: np.repeat(x[:, None], 70, axis=1)[:, 5],
    "reversed": lambda x: x[::-1].copy()[::-1],
    "unaligned": unaligned,
    "swapped": lambda x: x.astype(x.dtype.newbyteorder()),
}


@pytest.mark.parametrize("dtype", DTYPES)
def test_dtypes_and_layouts(isa, dtype):
    x = tone_of(dtype)
    s = 1 if x.dtype.kind == "c" else 3 if x.dtype.kind in "ub" else 2
    expected = dsft.sfft(x, s, method="peel")
    rounding = {"f2": 2e-3, "f4": 1e-6, "c8": 1e-6}.get(dtype, 1e-10)
    assert len(expected) == s
    assert_keeps_promise(expected, np.fft.fft(x.astype(complex)), s, rounding=rounding)
    for layout in LAYOUTS.values():
        assert_same(dsft.sfft(layout(x), s, method="peel"), expected)


@pytest.mark.parametrize("dtype", DTYPES)
def test_dense_works_in_double_precision(dtype):
    x = tone_of(dtype)
    result = dsft.sfft(x, 1, method="dense")
    np.testing.assert_allclose(result.values, np.fft.fft(x.astype(complex))[result.indices], 1e-12)


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_no_copy_and_no_change(layout):
    x = layout(tone_of("f4"))
    before = x.tobytes()
    x.flags.writeable = False
    dsft.sfft(x, 2, method="peel")
    tracemalloc.start()
    dsft.sfft(x, 2, method="peel", verify=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < N // 4
    dsft.sfft(x, 2, method="dense")
    assert x.tobytes() == before


def test_broadcast():
    n = 2**45
    assert_exact(dsft.sfft(np.broadcast_to(2 - 1j, n), 3), n, [0], [2 - 1j])


def test_memory_map(rng, tmp_path):
    indices, amplitudes = random_bins(rng, N, 4)
    np.save(tmp_path / "x.npy", synthesize(N, indices, amplitudes))
    assert_exact(dsft.sfft(np.load(tmp_path / "x.npy", mmap_mode="r"), 4), N, indices, amplitudes)


@pytest.mark.parametrize("x", [[1, 2, 3.5, 1j], (1, 2, 3), range(5), memoryview(b"abc")])
def test_array_likes_and_s_above_n(x):
    np.testing.assert_allclose(dsft.sfft(x, 99).to_dense(), np.fft.fft(np.asarray(x)), atol=1e-12)


@pytest.mark.parametrize("method", ["auto", "peel", "dense"])
def test_every_short_length(rng, method):
    for n in range(1, 65):
        for x in (rng.standard_normal(n), rng.standard_normal(2 * n).view(complex)):
            result = dsft.sfft(x, n, method=method)
            assert result.method == ("peel" if method == "peel" else "dense")
            np.testing.assert_allclose(result.to_dense(), np.fft.fft(x), atol=1e-9)


@pytest.mark.parametrize(
    ("x", "error", "message"),
    [
        ([], ValueError, "empty"),
        (np.ones((4, 4)), ValueError, "one-dimensional"),
        (3.0, ValueError, "one-dimensional"),
        ([[1], [2, 3]], ValueError, "regular array"),
        (np.ma.masked_invalid([1.0, np.nan]), TypeError, "masked"),
        (["a", "b"], TypeError, "numeric"),
        ([1, None], TypeError, "numeric"),
        (np.arange(3).astype("m8[s]"), TypeError, "numeric"),
        (np.full(100, 1e308), ValueError, "overflows"),
        (np.full(2**20, 1e308), ValueError, "overflows"),
    ],
)
def test_bad_signals(x, error, message):
    with pytest.raises(error, match=message):
        dsft.sfft(x, 1)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("s", 0, ValueError),
        ("s", -1, ValueError),
        ("s", 2.0, TypeError),
        ("s", True, TypeError),
        ("s", [2], TypeError),
        ("method", "fast", ValueError),
        ("norm", "unit", ValueError),
        ("floor", -0.1, ValueError),
        ("floor", float("nan"), ValueError),
        ("rtol", 0, ValueError),
        ("rtol", "small", TypeError),
        ("verify", "no", TypeError),
        ("max_samples", 0, ValueError),
        ("seed", -1, ValueError),
        ("seed", 0.5, TypeError),
        ("workers", 0, ValueError),
        ("workers", 10**6, ValueError),
    ],
)
def test_bad_options(name, value, error):
    dsft.sfft(np.ones(8), 2)  # so that a cached plan for s=2 cannot excuse s=2.0
    with pytest.raises(error, match=rf"^{name} "):
        dsft.sfft(np.ones(8), **{"s": 2, name: value})


@pytest.mark.parametrize("method", ["peel", "dense"])
@pytest.mark.parametrize(("bad", "name"), [(np.nan, "a NaN"), (-np.inf, "an infinity")])
def test_a_bad_sample_is_named(isa, method, bad, name):
    x = np.ones(50, np.float32)
    x[37] = bad
    with pytest.raises(ValueError, match=f"{name} at index 37"):
        dsft.sfft(x, 50, method=method)


def test_function_is_called_in_batches(rng):
    x = synthesize(N, *random_bins(rng, N, 20))
    calls = []

    def func(j):
        assert j.dtype == np.int64
        assert 0 <= j.min() <= j.max() < N
        calls.append(len(j))
        return x[j]

    result = dsft.sfft(dsft.from_function(func, N), 20)
    assert_same(result, dsft.sfft(x, 20))
    assert sum(calls) == result.samples_read
    assert len(calls) <= 5


@pytest.mark.parametrize(
    ("func", "error", "message"),
    [
        (lambda j: j[:-1], ValueError, "one sample for each index"),
        (lambda j: 1.0, ValueError, "one sample for each index"),
        (lambda j: j.astype(str), TypeError, "numeric"),
        (lambda j: 1 / 0, ZeroDivisionError, "division"),
    ],
)
def test_bad_functions(func, error, message):
    with pytest.raises(error, match=message):
        dsft.sfft(dsft.from_function(func, N), 1)


def test_length_limit():
    with pytest.raises(ValueError, match=r"at most 2\*\*48"):
        dsft.from_function(np.cos, 2**48 + 1)
    with pytest.raises(MemoryError, match="method='auto'"):
        dsft.sfft(dsft.from_function(np.cos, 2**48), 1, method="dense")
