"""The extension repeats calls on plain arrays by itself. A subclass always goes through Python."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dsft

N = 2**16


class Subclass(np.ndarray):
    pass


def cosines(n=N):
    return sum(a * np.cos(2 * np.pi * k * np.arange(n) / n) for a, k in [(3, 11), (2, 5003)])


def assert_same(result, expected):
    np.testing.assert_equal(result.__getstate__(), expected.__getstate__())


@pytest.mark.parametrize("transform", [dsft.sfft, dsft.rsfft, dsft.isfft])
@pytest.mark.parametrize("norm", ["backward", "ortho"])
def test_both_ways_give_the_same(transform, norm):
    for x in [cosines(), cosines().astype("f4"), cosines(N + 1), cosines(2 * N)[::2]] * 2:
        result = transform(x, 4, norm=norm, seed=3)
        assert result.method == "peel"
        assert_same(result, transform(x.view(Subclass), 4, norm=norm, seed=3))
        assert_same(pickle.loads(pickle.dumps(result)), result)


def test_a_repeated_call_still_turns_dense():
    x = np.random.default_rng(0).standard_normal(N)
    for _ in range(3):
        result = dsft.rsfft(x, 3000)
        assert result.method == "dense"
        np.testing.assert_allclose(result.values, np.fft.rfft(x)[result.indices])


def test_what_only_resembles_an_earlier_call_is_checked():
    x = cosines()
    dsft.rsfft(x, 1)
    with pytest.raises(TypeError, match="integer"):
        dsft.rsfft(x, 1.0)
    with pytest.raises((TypeError, ValueError), match="real"):
        dsft.rsfft(x + 0j, 1)
    with pytest.raises(ValueError, match="seed"):
        dsft.rsfft(x, 1, seed=-1)
    x[:] = np.nan
    with pytest.raises(ValueError, match=r"finite|NaN"):
        dsft.rsfft(x, 1)


def test_an_argument_that_changed_in_place_is_read_again():
    x, s = cosines(), np.array(1)
    assert len(dsft.rsfft(x, s)) == 1
    s[...] = 2
    assert len(dsft.rsfft(x, s)) == 2


def test_threads_may_push_each_other_s_calls_out():
    x = cosines()
    with ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda i: dsft.rsfft(x, 2 + i % 23), range(400)))
    assert all(result.indices.tolist() == [11, 5003] for result in results)
