"""The paper's methods, as small frozen objects with the paper's own parameters."""

from dataclasses import dataclass
from typing import TypeAlias, final

from dsft._base import checks


@final
@dataclass(frozen=True, kw_only=True)
class DMSFT:
    """Algorithm 1 with randomized GFFT as its back-end.

    Parameters
    ----------
    kappa : int
        The convolution uses ``2 * kappa + 1`` samples; from 2 to 32.
    oversampling : float
        GFFT's primes start at this multiple of ``s``; from 1 to 1000. Raise it in noise.
    primes : int, optional
        How many primes vote; from 3 to 1000. By default it grows slowly with ``s``.
    """

    __module__ = "dsft"
    kappa: int = 4
    oversampling: float = 2.0
    primes: int | None = None

    def __post_init__(self) -> None:
        checks.integer("kappa", self.kappa, 2, 32)
        checks.between("oversampling", self.oversampling, 1, 1000)
        if self.primes is not None:
            checks.integer("primes", self.primes, 3, 1000)


@final
@dataclass(frozen=True, kw_only=True)
class CLW:
    """Algorithm 1 with the multiscale algorithm of Christlieb, Lawlor and Wang as its back-end.

    Parameters
    ----------
    kappa : int
        The convolution uses ``2 * kappa + 1`` samples; from 12 to 20.
    beta : float
        The ratio between shifts; from 1.1 to 16. A smaller one bears more noise.
    oversampling : float
        The prime is this multiple of the frequencies still missing; from 2 to 1000.
    """

    __module__ = "dsft"
    kappa: int = 16
    beta: float = 2.5
    oversampling: float = 2.0

    def __post_init__(self) -> None:
        checks.integer("kappa", self.kappa, 12, 20)
        checks.between("beta", self.beta, 1.1, 16)
        checks.between("oversampling", self.oversampling, 2, 1000)


@final
@dataclass(frozen=True, kw_only=True)
class Deterministic:
    """Algorithm 1 with Iwen's Algorithm 3: it meets the paper's error bound on every input.

    Parameters
    ----------
    r : float
        The convolution errs by at most ``3 * max(abs(x)) / n**r``; from 1 to ``n / 36``.
    """

    __module__ = "dsft"
    r: float = 1.0

    def __post_init__(self) -> None:
        checks.between("r", self.r, 1, _LARGEST_R)


@final
@dataclass(frozen=True, kw_only=True)
class MonteCarlo:
    """The Monte Carlo form of `Deterministic`: it meets the bound with probability ``1 - p``.

    Parameters
    ----------
    r : float
        As for `Deterministic`.
    p : float
        The chance of failure; above 0 and at most 1/3.
    """

    __module__ = "dsft"
    r: float = 1.0
    p: float = 0.01

    def __post_init__(self) -> None:
        checks.between("r", self.r, 1, _LARGEST_R)
        checks.between("p", checks.positive("p", self.p), 0, 1 / 3)


# n**-r is far below double precision by then, for every n.
_LARGEST_R = 64

PaperMethod: TypeAlias = DMSFT | CLW | Deterministic | MonteCarlo

BY_NAME: dict[str, PaperMethod] = {
    "dmsft4": DMSFT(kappa=4),
    "dmsft6": DMSFT(kappa=6),
    "clw": CLW(),
    "deterministic": Deterministic(),
    "montecarlo": MonteCarlo(),
}


def name_of(method: PaperMethod) -> str:
    return f"dmsft{method.kappa}" if isinstance(method, DMSFT) else type(method).__name__.lower()
