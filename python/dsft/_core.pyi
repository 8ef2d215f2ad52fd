from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Weighted: TypeAlias = tuple[
    _Floats, _Floats | None, NDArray[np.int32] | None, NDArray[np.int64] | None, float
]

class _Reader(Protocol):
    length: int
    is_real: bool
    lives_elsewhere: bool
    @property
    def window_overhead(self) -> int: ...
    def read(self, starts: NDArray[np.int64], width: int) -> NDArray[Any]: ...
    def reduce_elsewhere(
        self, recipe: bytes, unit: int, stretch: int, lead: int
    ) -> list[bytes]: ...

class _FieldReader(Protocol):
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    is_real: bool
    lives_elsewhere: bool
    def sum_elsewhere(self, recipe: bytes) -> NDArray[np.complex128]: ...
    def read(self, places: NDArray[np.int64]) -> NDArray[Any]: ...
    def boxes(self) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], NDArray[Any]]]: ...

_Samples: TypeAlias = NDArray[Any] | _Reader
_Field: TypeAlias = NDArray[Any] | _FieldReader

# The fields of dsft._engine.Answer
_Raw: TypeAlias = tuple[
    NDArray[np.int64], NDArray[np.complex128], NDArray[np.float64], float, float, int, float, int
]

VERSION: str
COMPILER: str
DEFAULT_RTOL: float
MAX_AXES: int

def default_floor(count: int, /) -> float: ...
def supported_isas() -> list[str]: ...
def dense_bytes(length: int, is_real: bool, /) -> int: ...
def dense_field_ns(shape: tuple[int, ...], /) -> float: ...
def dense_ns(length: int, is_real: bool, /) -> float: ...

@final
class Task:
    def __init__(
        self,
        count: int,
        one_sided: bool,
        verify: bool,
        max_samples: int,
        max_unasked_pass: int,
        factor: float,
        negate_modulo: int,
        workers: int,
        window: list[float],
    ) -> None: ...

@final
class PeelGoal:
    def __init__(
        self, floor: float, rtol: float, rival_cost: float, sample_cost: float, streamed_cost: float
    ) -> None: ...

@final
class LineRequest:
    def __init__(
        self,
        count: int,
        low: float,
        high: float,
        verify: bool,
        max_samples: int,
        max_unasked_pass: int,
        window_overhead: int,
        give_way: int,
        hints: list[int],
    ) -> None: ...

FRAMES_IN_CELL: int

@final
class FrameRequest:
    def __init__(
        self,
        block: int,
        beta: float,
        edges: list[int],
        shows_peaks: bool,
        shows_phases: bool,
        frames: int,
        starts: list[int],
        origin: float,
        step: float,
    ) -> None: ...

@final
class Backend: ...

@final
class PaperMethod:
    def __init__(self, sigma: float, kappa: int, bands: int, is_guaranteed: bool, /) -> None: ...

def primes_from(at_least: int, count: int, fast: bool, coprime_to: int, /) -> list[int]: ...
def residue_backend(
    moduli: list[int],
    depths: list[int],
    smalls: list[int],
    draws: int,
    votes: int,
    is_gfft: bool,
    /,
) -> Backend: ...
def clw_backend(beta: float, oversampling: float, /) -> Backend: ...
def python_backend(
    run: Callable[..., list[tuple[NDArray[np.int64], NDArray[np.complex128]]]], /
) -> Backend: ...

@final
class Engine:
    on_progress: Callable[[float, float], None] | None
    def __init__(self, isa: str, /) -> None: ...
    @property
    def isa(self) -> str: ...
    def dense(self, signal: _Samples, task: Task, /) -> _Raw: ...
    def lines_from_whole(
        self, signal: _Samples, request: LineRequest, workers: int, /
    ) -> dict[str, Any]: ...
    def dominant_lines_of_rows(
        self, rows: list[NDArray[Any]], request: LineRequest, has_picture: bool, /
    ) -> tuple[dict[str, Any], NDArray[np.int64], NDArray[np.complex128]]: ...
    def lines_from_survey(
        self, signal: _Samples, request: LineRequest, workers: int, seed: int, /
    ) -> dict[str, Any]: ...
    def frames(
        self, signal: _Samples, request: FrameRequest, workers: int, /
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.complex64], int]: ...
    def ridges(
        self,
        power: NDArray[np.float64],
        fields: tuple[float, float, float, float, int],
        count: int,
        starts: list[tuple[float, float, float, float]],
        /,
    ) -> tuple[NDArray[np.float64], list[NDArray[np.float64]]]: ...
    def uneven_dft(
        self,
        times: NDArray[np.float64],
        parts: NDArray[np.float64],
        first: int,
        step: float,
        count: int,
        /,
    ) -> NDArray[np.complex64]: ...
    def add_modes(self, samples: _Weighted, parts: _Floats, modes: _Floats, /) -> None: ...
    def polish(
        self,
        samples: _Weighted,
        parts: _Floats,
        modes: _Floats,
        steps: int,
        share: float,
        least: float,
        /,
    ) -> tuple[_Floats, float]: ...
    def sums(self, samples: _Weighted, parts: _Floats, modes: _Floats, /) -> _Floats: ...
    def solve_sums(
        self, sums: _Floats, weight: float, is_real: bool, modes: _Floats, /
    ) -> None: ...
    def pool_harmonics(
        self,
        powers: NDArray[np.float32],
        origin: int,
        low: float,
        high: float,
        harmonics: int,
        most: int,
        /,
    ) -> list[tuple[float, int, float]]: ...
    def add_waves(
        self, waves: list[Any], times: NDArray[np.float64], total: NDArray[np.float64], /
    ) -> None: ...
    def families(
        self, lines: list[tuple[float, float, float, float, float]], length: int, is_real: bool, /
    ) -> list[tuple[int, float]]: ...
    def reduce_piece(self, recipe: bytes, piece: NDArray[Any], first: int, /) -> bytes: ...
    def join_pieces(self, recipe: bytes, sums: list[bytes], /) -> bytes: ...
    def sum_box(
        self, recipe: bytes, samples: NDArray[Any], origin: tuple[int, ...], /
    ) -> NDArray[np.complex128]: ...
    def peel(self, signal: _Samples, task: Task, goal: PeelGoal, seed: int, /) -> _Raw: ...
    def peel_field(self, field: _Field, task: Task, goal: PeelGoal, seed: int, /) -> _Raw: ...
    def dense_field(self, field: _Field, task: Task, /) -> _Raw: ...
    def peel_each(
        self, arrays: list[NDArray[Any]], task: Task, goal: PeelGoal, seed: int, /
    ) -> list[_Raw]: ...
    def dense_each(self, arrays: list[NDArray[Any]], task: Task, /) -> list[_Raw]: ...
    def algorithm1(
        self, signal: _Samples, task: Task, method: PaperMethod, backend: Backend, seed: int, /
    ) -> _Raw: ...
    def ussft(
        self,
        function: Callable[[NDArray[np.float64]], NDArray[Any]],
        bandwidth: int,
        count: int,
        backend: Backend,
        seed: int,
        /,
    ) -> _Raw: ...

def with_shortcuts(
    general: Callable[..., Any], prepare: Callable[..., Any], answer_type: type, idle: deque[Engine]
) -> Callable[..., Any]: ...
