"""A transform that is set up once and called many times."""

from types import EllipsisType
from typing import Any, final

from dsft._engine import DEFAULT_RTOL
from dsft._engine.windows import Window
from dsft._files.paths import loaded_if_path
from dsft._signals.signal import SignalLike, as_signal
from dsft._transforms.choice import make_transform, run
from dsft._transforms.default import DefaultTransform
from dsft._transforms.options import Method, Norm, Options, check_seed
from dsft._transforms.spectrum import Spectrum


@final
class Plan:
    """`sfft` for signals of one length, with its options checked and fixed.

    A plan holds nothing of size ``n``. It can be pickled, and called from many threads at once.

    Parameters
    ----------
    n : int
        The signals' length, from 1 to 2**48.
    s, method, norm, floor, rtol, verify, max_samples, seed, workers, window
        As for `sfft`.

    Examples
    --------
    >>> import numpy as np, dsft
    >>> plan = dsft.Plan(4096, 2)
    >>> plan(np.cos(2 * np.pi * 7 * np.arange(4096) / 4096)).indices
    array([   7, 4089])
    """

    __module__ = "dsft"
    __slots__ = ("_seed", "_transform")

    def __init__(
        self,
        n: int,
        s: int,
        *,
        method: Method = "auto",
        norm: Norm | None = "backward",
        floor: float | None = None,
        rtol: float = DEFAULT_RTOL,
        verify: bool = False,
        max_samples: int | None = None,
        seed: int | None = 0,
        workers: int = 1,
        window: Window | None = None,
    ) -> None:
        options = Options(
            "sfft", n, s, method, norm, floor, rtol, verify, max_samples, workers, window
        )
        self._transform = make_transform(options.checked())
        self._seed = None if seed is None else check_seed(seed)

    @property
    def n(self) -> int:
        """The signals' length."""
        return self._transform.options.n

    @property
    def s(self) -> int:
        """The most bins that a call returns."""
        return self._transform.options.s

    def __call__(self, x: SignalLike, *, seed: int | EllipsisType | None = ...) -> Spectrum:
        """Transform ``x``, with the plan's seed unless another is given."""
        signal = as_signal(loaded_if_path(x))
        if len(signal) != self.n:
            raise ValueError(
                f"this plan is for signals of length {self.n}, not {len(signal)}; "
                "make another plan, or call dsft.sfft"
            )
        seed = self._seed if seed is ... else seed
        if isinstance(self._transform, DefaultTransform):
            return run(signal, seed, "sfft", *self._transform.options[2:])
        return self._transform.run(signal, check_seed(seed))

    def __getstate__(self) -> dict[str, Any]:
        state = self._transform.options._asdict()
        del state["kind"]
        return state | {"seed": self._seed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Plan.__init__(self, **state)

    def __repr__(self) -> str:
        return f"Plan({', '.join(f'{k}={v!r}' for k, v in self.__getstate__().items())})"
