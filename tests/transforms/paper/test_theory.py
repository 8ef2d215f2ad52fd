"""The paper's lemmas and theorems, numerically, in its own notation; and its slips."""

import math

import numpy as np
import pytest
from helpers import assert_same
from signals import add_noise, random_bins, synthesize, unit_phases, white_noise

import dsft
from dsft import _core
from dsft._engine.pool import new_engine
from dsft._signals.costs import IN_MEMORY
from dsft._transforms.paper import filters, moduli, setup
from dsft._transforms.task import make_task

TAU = 1 / 3
CASES = [(n, r) for n in (72, 73, 1000, 1001) for r in (1, 2)]


def g(x, c1):
    """Equation (3)."""
    return np.exp(-((x[:, None] - 2 * np.pi * np.arange(-9, 10)) ** 2) / (2 * c1**2)).sum(1) / c1


def g_hat(w, c1):
    return np.exp(-((c1 * w) ** 2) / 2) / math.sqrt(2 * math.pi)


def theorem_filter(n, r):
    gaussian = filters.for_theorem(n, dsft.Deterministic(r=r))
    return gaussian, gaussian.sigma * 2 * math.pi / n


@pytest.mark.parametrize(("n", "r"), CASES)
def test_lemmas_1_to_3(n, r):
    gaussian, c1 = theorem_filter(n, r)
    assert c1 == pytest.approx(6 * math.sqrt(math.log(n**r)) / n)
    x = np.linspace(-np.pi, np.pi, 8 * n, endpoint=False)
    assert np.all(g(x, c1) <= (3 / c1 + 1 / math.sqrt(2 * math.pi)) * np.exp(-(x**2) / (2 * c1**2)))
    w = np.arange(n)
    by_quadrature = np.fft.fft(g(x, c1), norm="forward")[:n] * (-1.0) ** w
    np.testing.assert_allclose(by_quadrature, g_hat(w, c1), atol=1e-14)

    half_width = n / (filters.alpha_for(r) * math.sqrt(math.log(n)))
    assert g_hat(math.ceil(half_width), c1) >= TAU
    assert n / (2 * gaussian.bands) <= half_width


@pytest.mark.parametrize(("n", "r"), CASES)
def test_theorem_4_bounds_the_engines_convolution(rng, n, r):
    gaussian, c1 = theorem_filter(n, r)
    f = unit_phases(rng, n)
    nodes = rng.uniform(-np.pi, np.pi, 300)
    seen = []

    def record(sample_bands, bands, bandwidth, s):
        seen.append(sample_bands(nodes)[:, 0])
        return [(np.empty(0, np.int64), np.empty(0, complex))] * bands

    task = make_task(dsft.Plan(n, 1)._transform.options, IN_MEMORY)
    method = _core.PaperMethod(*gaussian, True)
    new_engine().algorithm1(f, task, method, _core.python_backend(record), 0)

    w = np.fft.fftfreq(n, 1 / n)
    exact = np.exp(1j * np.outer(nodes, w)) @ (np.fft.fft(f, norm="forward") * g_hat(w, c1))
    assert 0 < np.abs(seen[0] - exact).max() <= 3 / n**r


def spectrum_of(kind, rng, n, s):
    indices, amplitudes = random_bins(rng, n, s)
    if kind == "colliding":
        # Neighbours in one band, which share a bucket under the first moduli and the small primes.
        primes = moduli.for_theorem(n, s, 0).listed()
        indices = n // 3 + np.array([0, 210, *primes[: s - 2]])
    x = synthesize(n, indices, amplitudes * np.linspace(1, 2, s))
    if kind == "compressible":
        tail = unit_phases(rng, n) * 0.1 * np.arange(1.0, n + 1) ** -1.5
        return x + synthesize(n, rng.permutation(n), tail)
    return add_noise(x, white_noise(rng, n), 58) if kind == "noisy" else x


@pytest.mark.parametrize("kind", ["sparse", "compressible", "noisy", "colliding"])
@pytest.mark.parametrize(
    ("method", "n", "s"),
    [
        (dsft.Deterministic(), 2**14, 6),
        (dsft.Deterministic(r=2), 10_007, 6),
        (dsft.MonteCarlo(p=0.05), 2**13, 20),
    ],
    ids=str,
)
def test_theorem_5(rng, kind, method, n, s):
    f = spectrum_of(kind, rng, n, s)
    truth = np.fft.fft(f, norm="forward")
    result = dsft.sfft(f, s, method=method, norm="forward")
    assert result.method == type(method).__name__.lower()

    tail = np.sort(np.abs(truth))[:-s]
    convolution_error = np.abs(f).max() * n**-method.r
    bound = np.linalg.norm(tail) + 33 / s**0.5 * tail.sum() + 198 * s**0.5 * convolution_error
    assert np.linalg.norm(truth - result.to_dense()) <= bound

    # The bound is loose; the lemmas behind it say which bins are found, and how well.
    delta = (tail.sum() / (2 * s) + 3 * convolution_error) / TAU
    energetic = np.flatnonzero(np.abs(truth) > 4 * delta)
    assert len(energetic) == s
    assert set(energetic) == set(result.indices)
    assert np.abs(result.values - truth[result.indices]).max() <= math.sqrt(2) * delta


def test_only_monte_carlo_depends_on_the_seed(rng):
    n, s = 2**13, 20
    f = spectrum_of("noisy", rng, n, s)
    assert_same(*(dsft.sfft(f, 4, method="deterministic", seed=seed) for seed in (0, None)))
    first, second = (dsft.sfft(f, s, method="montecarlo", seed=seed) for seed in (0, 1))
    assert first.samples_read != second.samples_read


@pytest.mark.parametrize(("n", "s"), [(50, 2), (2**16, 5), (2**30, 50), (2**48, 3)])
@pytest.mark.parametrize("p", [0, 0.01])
def test_the_moduli_meet_the_guarantees_conditions(n, s, p):
    chosen = moduli.for_theorem(n, s, p)
    primes = chosen.listed()
    collisions = next(count for count in range(64) if math.prod(primes[: count + 1]) >= n)
    bad = 2 * s * collisions
    if chosen.draws == len(primes):
        assert len(primes) - bad >= chosen.votes > len(primes) / 2
    else:
        share, draws = bad / len(primes), chosen.draws
        terms = (
            math.comb(draws, k) * share**k * (1 - share) ** (draws - k)
            for k in range(chosen.votes, draws + 1)
        )
        assert n * sum(terms) <= p
    for prime in primes:
        small = chosen.smalls[: chosen.depth(prime)]
        assert prime * math.prod(small) >= n
        assert prime not in small


def test_slip_the_modulation_centres_the_filter_at_minus_q():
    x = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    assert np.argmax(np.abs(np.fft.fft(np.exp(-40j * x) * g(x, 0.2)))) == 256 - 40


def test_slip_the_condition_on_alpha_lacks_a_root():
    log_term = math.log(1 / (TAU * math.sqrt(2 * math.pi)))
    assert filters.alpha_for(1) * math.sqrt(log_term / 2) == pytest.approx(6)  # Lemma 3, just met
    assert filters.alpha_for(1) == pytest.approx(20, abs=0.05)
    assert 6 * math.sqrt(2) / log_term == pytest.approx(47.2, abs=0.05)  # as printed


def test_slip_an_edge_band_sees_aliases():
    """Bin N/2 - 1 lies in the band at -N/2, as the alias -N/2 - 1, which the proofs leave out."""
    n = 1000
    c1 = theorem_filter(n, 1)[1]
    y = 2 * np.pi * np.arange(n) / n
    band = np.exp(1j * (-n // 2) * -y) * g(-y, c1)
    assert abs(np.mean(np.exp(1j * (n // 2 - 1) * y) * band)) == pytest.approx(g_hat(1, c1))
    assert g_hat(n - 1, c1) < 1e-50


@pytest.mark.parametrize(("kappa", "accuracy"), [(4, 1e-3), (6, 1e-5)])
def test_slip_the_theorems_width_does_not_fit_a_short_filter(kappa, accuracy):
    def cut_off(sigma):
        return math.erfc((kappa + 0.5) / (sigma * math.sqrt(2)))

    assert cut_off(theorem_filter(2**22, 1)[0].sigma) > 0.05
    assert cut_off(setup.filter_for(dsft.DMSFT(kappa=kappa), 2**22).sigma) < accuracy / 10
