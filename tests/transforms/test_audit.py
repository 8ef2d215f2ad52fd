"""Waveforms and events that evenly spaced windows miss, and the claim of `blind_spot`."""

import warnings

import numpy as np
import pytest
from audit import audit
from helpers import assert_keeps_promise
from signals import exact
from waveform_soak import calls, make_case

import dsft


def test_a_square_wave_that_beats_against_the_nodes():
    n = 10**6
    x = np.sign(np.sin(2 * np.pi * 13 * np.arange(n) / n + 0.1))
    result = dsft.rsfft(x, 10, method="peel")
    assert result.indices[0] == 13
    assert_keeps_promise(result, np.fft.rfft(x), 10)


def test_the_mean_of_a_pulse_train_is_exact_when_verified():
    x = 1.0 * (np.arange(2**18) % 1157 < 115.7)
    result = dsft.rsfft(x, 1, method="peel", verify=True)
    assert result.values[0] == pytest.approx(x.sum(), rel=1e-13)


def test_a_tone_padded_with_zeros():
    t = np.arange(2**20)
    x = np.cos(2 * np.pi * (12345 * t % len(t)) / len(t)) * (t < 10**6)
    result = dsft.rsfft(x, 10, method="peel")
    assert len(result) == 10
    assert_keeps_promise(result, np.fft.rfft(x), 10)


def is_noticed(x, s, method, seed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = dsft.sfft(x, s, method=method, seed=seed, max_samples=len(x) // 2)
    return bool(caught) or result.residual > 1e-3


@pytest.mark.parametrize("pieces", [1, 12, 24, 504])
def test_blind_spot_is_true(rng, pieces):
    """A fault of that share, in one piece or many, goes unnoticed in 1 run of 100."""
    n = 2**15
    share = dsft.sfft(np.ones(n), 1, method="peel").blind_spot
    assert 0 < share <= 0.01
    phase = (np.arange(n) * pieces / n + 0.3) % 1
    x = np.ones(n)
    x[np.argsort(phase)[: int(np.ceil(share * n))]] = 0
    missed = sum(not is_noticed(x, 1, "peel", seed) for seed in range(600))
    assert missed <= 13  # 6 are allowed, give or take 2.4


@pytest.mark.parametrize("method", ["peel", "dmsft4", "clw"])
@pytest.mark.parametrize("end", [0, -1])
def test_both_ends_are_read(rng, method, end):
    x = exact(rng, 2**20, 3)
    x[end] += 1e4
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dsft.ConvergenceWarning)
        result = dsft.sfft(x, 3, method=method)
    assert result.method == method
    assert not audit(result, np.fft.fft(x), 3).silently_wrong


@pytest.mark.parametrize("options", [{"method": "dense"}, {"method": "peel", "verify": True}])
def test_nothing_hides_once_all_is_read(rng, options):
    result = dsft.sfft(exact(rng, 2**16, 3), 3, **options)
    assert result.blind_spot == 0
    assert "blind spot 0\n" in repr(result)


@pytest.mark.parametrize(
    "number",
    [
        82,
        97,
        127,
        138,
        215,
        219,
        226,
        424,
        455,
        586,
        797,
        862,
        991,
        994,
        1081,
        2073,
        2345,
        2437,
        3189,
        3277,
        3278,
    ],
)
def test_waveforms_that_a_lucky_round_misjudges(number):
    _, waveform, s = make_case(number)
    for _, _, verdict, caught in calls(waveform, s, "auto"):
        assert caught or not verdict.silently_wrong
