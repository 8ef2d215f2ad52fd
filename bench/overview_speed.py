"""`overview` of a signal in memory, beside `scipy.signal.spectrogram`."""

import argparse
from functools import partial

import numpy as np
import scipy.signal
import tables
from timing import seconds

import dsft

FREQUENCY = 0.1234


def race(n: int, dtype: type[np.inexact]) -> dict[str, object]:
    wave = np.exp(2j * np.pi * FREQUENCY * np.arange(n)) + np.random.default_rng(0).normal(size=n)
    is_real = np.dtype(dtype).kind == "f"
    x = (wave.real if is_real else wave).astype(dtype)
    del wave

    def draw(seed: int, verify: bool) -> None:
        seen = dsft.overview(x, verify=verify, seed=seed)
        peak = seen.power[np.abs(seen.frequency - FREQUENCY).argsort()[:2]].mean(axis=1)
        np.testing.assert_allclose(peak.max(), 1, rtol=0.1)

    theirs = seconds(lambda: scipy.signal.spectrogram(x, return_onesided=is_real))
    ours = float(np.median([seconds(partial(draw, seed, False)) for seed in range(5)]))
    return {
        "samples": x.dtype.name,
        "SciPy, s": theirs,
        "overview, s": ours,
        "speed-up": theirs / ours,
        "with verify=True": theirs / seconds(partial(draw, 0, True)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--log2-n", type=int, default=26)
    n = 2 ** parser.parse_args().log2_n
    print(tables.markdown([race(n, dtype) for dtype in (np.float32, np.float64, np.complex64)]))


if __name__ == "__main__":
    main()
