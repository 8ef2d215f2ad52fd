"""The picture that `track` reads is rounded, and must lose nothing that its noise leaves."""

import importlib

import numpy as np
import pytest
from helpers import block_powers

import dsft
from dsft._lines import frames

BLOCK = 4096
EDGES = np.arange(1, BLOCK // 2 + 1)


def powers_of(x, starts):
    return np.array([block_powers(x, row, BLOCK, EDGES[:-1]).mean(axis=0) for row in starts])


def rounded_powers_of(x, starts):
    layout = frames.Layout(BLOCK, len(starts), 0, len(x) / len(starts))
    return frames.read_frames(x, layout, starts, EDGES, 1, is_rounded=True).power


@pytest.mark.parametrize("blocks", [1, 5, 64])
@pytest.mark.parametrize("height", [0, 1, 1000])
def test_rounding_stays_within_an_eighth_of_the_scatter(rng, blocks, height):
    starts = BLOCK * np.arange(4 * blocks).reshape(4, blocks)
    j = np.arange(starts.size * BLOCK)
    x = height * np.cos(0.7 * j) + rng.standard_normal(len(j))
    exact, rounded = powers_of(x, starts), rounded_powers_of(x, starts)
    window = np.kaiser(BLOCK, frames.BETA)
    noise = window @ window / window.sum() ** 2
    scatter = np.sqrt(noise * np.maximum(noise, exact) / blocks)
    assert (np.abs(rounded - exact) < scatter / 8).all()
    sixteen_bits = np.ldexp(np.frexp(rounded)[0], 16)
    assert np.mean(sixteen_bits == np.round(sixteen_bits)) > 0.95


def test_a_smooth_spectrum_gets_no_stairs():
    x = np.zeros(BLOCK)
    x[2000:2003] = 1, 0.5, -0.2
    starts = np.array([[0]])
    exact, rounded = powers_of(x, starts), rounded_powers_of(x, starts)
    np.testing.assert_array_equal(np.sign(np.diff(rounded)), np.sign(np.diff(exact)))


@pytest.mark.parametrize("noise", [1e-6, 1e-2, 2])
@pytest.mark.parametrize("verify", [False, True])
def test_tracks_move_by_little_of_their_errors(rng, monkeypatch, noise, verify):
    j = np.arange(2**23)
    x = np.cos(0.5 * j + 1e-3 * j**2 / len(j)) + noise * rng.standard_normal(len(j))
    rounded = dsft.track(x, 1, verify=verify)
    monkeypatch.setattr(
        importlib.import_module("dsft._lines.followed"),
        "read_frames",
        lambda *arguments, is_rounded: frames.read_frames(*arguments),
    )
    exact = dsft.track(x, 1, verify=verify)
    for name in ("frequency", "amplitude"):
        moves = np.abs(getattr(rounded, name) - getattr(exact, name))
        assert 0 < np.sqrt(np.mean((moves / getattr(exact, f"{name}_stderr")) ** 2)) < 1 / 8
