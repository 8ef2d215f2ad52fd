"""A sparse Fourier transform for any length, with no tuning.

>>> import numpy as np, dsft
>>> x = np.exp(2j * np.pi * (12345 * np.arange(100_003) % 100_003) / 100_003)
>>> dsft.sfft(x, 10).indices
array([12345])
"""

import importlib as _importlib
import typing as _typing

from dsft._base.errors import ConvergenceWarning
from dsft._engine.config import __version__, show_config
from dsft._signals.function import from_function
from dsft._transforms.api import isfft, rsfft, sfft
from dsft._transforms.paper.backend import Backend
from dsft._transforms.paper.methods import CLW, DMSFT, Deterministic, MonteCarlo
from dsft._transforms.plan import Plan
from dsft._transforms.spectrum import Spectrum

# What a plain transform does not need is imported on first use.
_HOMES = {
    "load": "_files.load",
    "Recording": "_files.recording",
    "tones": "_lines.tones.api",
    "Tones": "_lines.tones.result",
    "stream": "_lines.streams.api",
    "tones_many": "_lines.many.api",
    "ManyTones": "_lines.many.result",
    "tonesn": "_lines.planes.api",
    "TonesND": "_lines.planes.result",
    "overview": "_lines.pictures.overview",
    "Overview": "_lines.pictures.overview",
    "track": "_lines.tracks.api",
    "Tracks": "_lines.tracks.result",
    "distortion": "_lines.distortion.api",
    "Distortion": "_lines.distortion.result",
    "sfftn": "_transforms.api_nd",
    "rsfftn": "_transforms.api_nd",
    "isfftn": "_transforms.api_nd",
    "SpectrumND": "_transforms.spectrum_nd",
    "sfft_many": "_transforms.many",
    "rsfft_many": "_transforms.many",
    "ussft": "_transforms.paper.ussft",
}
if _typing.TYPE_CHECKING:
    from dsft._files.load import load
    from dsft._files.recording import Recording
    from dsft._lines.distortion.api import distortion
    from dsft._lines.distortion.result import Distortion
    from dsft._lines.many.api import tones_many
    from dsft._lines.many.result import ManyTones
    from dsft._lines.pictures.overview import Overview, overview
    from dsft._lines.planes.api import tonesn
    from dsft._lines.planes.result import TonesND
    from dsft._lines.streams.api import stream
    from dsft._lines.tones.api import tones
    from dsft._lines.tones.result import Tones
    from dsft._lines.tracks.api import track
    from dsft._lines.tracks.result import Tracks
    from dsft._transforms.api_nd import isfftn, rsfftn, sfftn
    from dsft._transforms.many import rsfft_many, sfft_many
    from dsft._transforms.paper.ussft import ussft
    from dsft._transforms.spectrum_nd import SpectrumND
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'dsft' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"dsft.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})


__all__ = [
    "CLW",
    "DMSFT",
    "Backend",
    "ConvergenceWarning",
    "Deterministic",
    "Distortion",
    "ManyTones",
    "MonteCarlo",
    "Overview",
    "Plan",
    "Recording",
    "Spectrum",
    "SpectrumND",
    "Tones",
    "TonesND",
    "Tracks",
    "__version__",
    "distortion",
    "from_function",
    "isfft",
    "isfftn",
    "load",
    "overview",
    "rsfft",
    "rsfft_many",
    "rsfftn",
    "sfft",
    "sfft_many",
    "sfftn",
    "show_config",
    "stream",
    "tones",
    "tones_many",
    "tonesn",
    "track",
    "ussft",
]
