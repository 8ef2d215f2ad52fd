"""Every method against NumPy, over lengths, counts, types, strides, norms and scales."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import random_bins, synthesize

import dsft

# Relative to the largest bin. The guaranteed methods err by a few N^-r, at r = 1.
TOLERANCES = {
    "auto": 1e-10,
    "peel": 1e-10,
    "dense": 1e-10,
    "dmsft4": 1e-3,
    "dmsft6": 1e-5,
    "clw": 1e-8,
}
TOLERANCES |= dict.fromkeys(("deterministic", "montecarlo"), 1e-3)
TRANSFORMS = {dsft.sfft: np.fft.fft, dsft.isfft: np.fft.ifft, dsft.rsfft: np.fft.rfft}


def compare(sparse, x, s, method, **options):
    exact = x.astype(complex if x.dtype.kind == "c" else float)
    truth = TRANSFORMS[sparse](exact, norm=options.get("norm"))
    sizes = np.abs(truth) / np.abs(truth).max()
    result = sparse(x, s, method=method, **options)
    assert result.method == method or method == "auto"
    assert set(result.indices) == set(np.flatnonzero(sizes > 1e-4))
    tolerance = max(
        TOLERANCES[method], 100 * float(np.finfo(x.dtype).eps) * (np.finfo(x.dtype).bits < 64)
    )
    np.testing.assert_allclose(
        result.to_dense(), truth, rtol=0, atol=tolerance * np.abs(truth).max()
    )


@pytest.mark.parametrize("method", TOLERANCES)
def test_every_length_up_to_64(rng, method):
    for n in range(1, 65):
        for count in {
            1,
            min(n, 3),
            n if n < 12 or method not in ("deterministic", "montecarlo") else 1,
        }:
            compare(dsft.sfft, synthesize(n, *random_bins(rng, n, count)), count, method)


@pytest.mark.parametrize("method", TOLERANCES)
@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    n=st.integers(1, 64) | st.integers(65, 20_000),
    count=st.integers(1, 3),
    spare=st.integers(0, 4),
    sparse=st.sampled_from(list(TRANSFORMS)),
    dtype=st.sampled_from(["c16", ">c16", "c8", "f8", "f4", ">f4"]),
    stride=st.sampled_from([1, 2, -1, -3]),
    norm=st.sampled_from(["backward", "ortho", "forward"]),
    exponent=st.floats(-1, 1),
    seed=st.integers(0, 2**32),
)
def test_against_numpy(method, n, count, spare, sparse, dtype, stride, norm, exponent, seed):
    dtype = np.dtype("f8" if sparse is dsft.rsfft and "c" in dtype else dtype)
    rng = np.random.default_rng(seed)
    count = min(count, n // 2 + 1)
    indices = rng.choice(n if dtype.kind == "c" else n // 2 + 1, count, replace=False)
    x = synthesize(n, indices, rng.uniform(1, 3, count) * np.exp(1j * rng.uniform(-1, 1, count)))
    x *= 10 ** (exponent * (np.log10(np.finfo(dtype).max) - 18))
    strided = np.zeros(n * abs(stride), dtype)[::stride]
    strided[:] = x if dtype.kind == "c" else x.real
    compare(sparse, strided, 2 * count + spare, method, norm=norm, seed=seed)
