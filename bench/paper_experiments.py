"""The paper's three experiments, and the counts of samples behind its complexity claims."""

from collections.abc import Iterator

import numpy as np
from harness import Bench, Row
from signals import paper_signal, random_bins, tone_function, white_noise

import dsft
from dsft._transforms.paper import setup

METHODS = ("auto", "dmsft4", "dmsft6", "clw")
_DEFAULTS_SERVE_TO_DB = 40


def against_length(bench: Bench) -> Iterator[Row]:
    for power in range(12, 21 if bench.quick else 31, 2):
        if not bench.fits(2**power):
            bench.progress(f"N = 2^{power} does not fit in memory, and is left out")
            continue
        signals = bench.signals(2**power, 50)
        for method in METHODS:
            yield bench.against_dense(signals, method) | {"asked": method}
        del signals


def odd_lengths(bench: Bench) -> Iterator[Row]:
    for n in (3**11, 1_000_003) if bench.quick else (3**13, 4_194_301):
        # GFFT draws from few primes, so its rare failures cluster on the signals that they hit.
        signals = [paper_signal(bench.rng, n, 50) for _ in range(bench.trials // 2)]
        for method in METHODS:
            yield bench.measure(signals, method)


def against_sparsity(bench: Bench) -> Iterator[Row]:
    for s in (50, 400) if bench.quick else (50, 100, 200, 400, 1000, 2000, 4000):
        signals = bench.signals(2**20 if bench.quick else 2**26, s)
        for method in METHODS:
            yield bench.against_dense(signals, method) | {"asked": method}


def against_noise(bench: Bench) -> Iterator[Row]:
    n = 2**20 if bench.quick else 2**22
    clean = bench.signals(n, 50)[0]
    bench.dense(clean)
    noise = white_noise(bench.rng, n)
    for snr_db in range(80, -11, -40 if bench.quick else -10):
        noisy = clean.with_noise(noise, snr_db)
        for name in METHODS if snr_db >= 0 else ("auto",):
            method: str | dsft.DMSFT = name
            if name.startswith("dmsft") and snr_db < _DEFAULTS_SERVE_TO_DB:
                method = dsft.DMSFT(kappa=int(name[-1]), oversampling=4)
            if name != "clw" or snr_db >= 20:
                yield bench.against_dense([noisy], method) | {"asked": name, "snr": snr_db}
        yield bench.measure([noisy], "dense", 1) | {"asked": "dense", "snr": snr_db}


def samples_against_length(bench: Bench) -> Iterator[Row]:
    """Samples read through from_function at s = 5; for the guaranteed methods, their node count."""
    s = 5
    for power in (20, 30, 40) if bench.quick else (20, 22, 24, 26, 28, 30, 35, 40):
        n = 2**power
        indices, amplitudes = random_bins(bench.rng, n, s)
        x = dsft.from_function(tone_function(n, indices, amplitudes), n)
        row: Row = {"n": n}
        for method in METHODS:
            result = dsft.sfft(x, s, method=method)
            assert np.array_equal(np.sort(result.indices), indices)
            row[result.method] = result.samples_read
        for guaranteed in (dsft.Deterministic(), dsft.MonteCarlo()):
            row[type(guaranteed).__name__.lower()] = _samples_of(guaranteed, n, s)
        yield row


def first_sublinear_length(bench: Bench) -> Iterator[Row]:
    """The first power of two at which a guaranteed method reads fewer than N samples."""
    for s in (2, 5, 10, 50, 200):
        row: Row = {"s": s}
        for method in (dsft.Deterministic(), dsft.MonteCarlo()):
            power = next(p for p in range(10, 49) if _samples_of(method, 2**p, s) < 2**p)
            row[type(method).__name__.lower()] = f"2^{power}"
        yield row


def _samples_of(method: dsft.Deterministic | dsft.MonteCarlo, n: int, s: int) -> int:
    moduli = setup.moduli_for(method, n, s, setup.filter_for(method, n).bands)
    nodes = moduli.draws * np.mean([moduli.nodes_of(prime) for prime in moduli.listed()])
    return int(nodes * (2 * setup.filter_for(method, n).kappa + 1))
