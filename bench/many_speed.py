"""Tunes of Hénon's map beside nafflib, shared lines beside SciPy, and gratings beside rfft2."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import nafflib
import numpy as np
import scipy.signal
import tables
from numpy.random import Generator
from numpy.typing import NDArray

import dsft

_TURNS, _TUNE = 1024, 0.205


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _orbits(starts: NDArray[np.float64], turns: int) -> NDArray[np.complex128]:
    z, orbits = starts.astype(complex), np.empty((len(starts), turns), complex)
    for turn in range(turns):
        orbits[:, turn] = z
        z = (z - 1j * z.real**2) * np.exp(2j * np.pi * _TUNE)
    return orbits


def tunes(rng: Generator, largest: float, noise: float, rows: int = 1000) -> dict[str, Any]:
    """The true tune is a weighted mean of the phase's steps, over 16 times as many turns."""
    orbits = _orbits(rng.uniform(0.02, largest, rows), 16 * _TURNS)
    share = (np.arange(orbits.shape[1] - 1) + 0.5) / (orbits.shape[1] - 1)
    weights = np.exp(-1 / (share * (1 - share)))
    true = np.angle(orbits[:, 1:] / orbits[:, :-1]) @ weights / weights.sum() / (2 * np.pi)
    z = orbits[:, :_TURNS] + noise * rng.standard_normal((rows, 2 * _TURNS)).view(complex)
    nafflib.tune(z[0].real, -z[0].imag)  # so that it is compiled
    dsft.tones_many(z[:2], 1)
    ours, seconds = _timed(lambda: dsft.tones_many(z, 1).frequency[:, 0])
    theirs, peer = _timed(lambda: [nafflib.tune(row.real, -row.imag) for row in z])
    return {
        "job": f"tunes to a radius of {largest}, noise {noise}",
        "dsft, ms": 1e3 * seconds / rows,
        "peer, ms": 1e3 * peer / rows,
        "speed-up": peer / seconds,
        "worst error": f"{np.abs(ours - true).max():.1g}",
        "the peer's": f"{np.abs(theirs - true).max():.1g}",
    }


def mode_shapes(rng: Generator, channels: int = 16, n: int = 2**17) -> dict[str, Any]:
    """The peer takes the singular vectors of the cross-spectral matrix at every frequency."""
    frequency, shapes = rng.uniform(0.02, 0.48, 5), rng.standard_normal((channels, 5))
    x = shapes @ np.cos(2 * np.pi * np.outer(frequency, np.arange(n)))
    x += rng.standard_normal((channels, n))

    def decomposed() -> Any:
        spectra = scipy.signal.stft(x, nperseg=4096)[2].swapaxes(0, 1)
        return np.linalg.eigh(spectra @ spectra.conj().swapaxes(1, 2))

    many, seconds = _timed(lambda: dsft.tones_many(x, 5, shared=True))
    peer = _timed(decomposed)[1]
    error = np.abs(np.sort(many.frequency[0]) - np.sort(frequency)).max()
    return {
        "job": f"5 lines of {channels} channels",
        "dsft, ms": 1e3 * seconds,
        "peer, ms": 1e3 * peer,
        "speed-up": peer / seconds,
        "worst error": f"{error:.1g}",
        "the peer's": "",
    }


def gratings(rng: Generator, side: int, trials: int = 9) -> dict[str, Any]:
    seconds, peer, errors = [], [], []
    for _ in range(trials):
        frequency = np.c_[
            rng.uniform(-0.45, 0.45, 3), np.arange(3) / 7 + rng.uniform(0.04, 0.14, 3)
        ]
        down, across = np.exp(2j * np.pi * frequency.T[..., None] * np.arange(side))
        x = (down.T @ across).real + rng.normal(0, np.sqrt(1.5), (side, side))
        peer.append(_timed(lambda x=x: np.fft.rfft2(x))[1])  # type: ignore[misc]
        waves, own = _timed(lambda x=x: dsft.tonesn(x, 3))  # type: ignore[misc]
        seconds.append(own)
        errors.append(np.abs(waves.frequency[np.argsort(waves.frequency[:, 1])] - frequency).max())
    return {
        "job": f"3 gratings at 0 dB, {side} x {side}",
        "dsft, ms": 1e3 * statistics.median(seconds),
        "peer, ms": 1e3 * statistics.median(peer),
        "speed-up": statistics.median(peer) / statistics.median(seconds),
        "worst error": f"{max(errors):.1g}",
        "the peer's": "",
    }


def main() -> None:
    rng = np.random.default_rng(0)
    rows = [tunes(rng, 0.2, 0), tunes(rng, 0.2, 1e-3), tunes(rng, 0.35, 0), mode_shapes(rng)]
    print(tables.markdown([*rows, gratings(rng, 512), gratings(rng, 4096)]))


if __name__ == "__main__":
    main()
