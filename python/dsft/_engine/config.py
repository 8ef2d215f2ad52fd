"""What was built, and what runs on this CPU."""

import numpy as np

from dsft import _core
from dsft._engine.pool import new_engine

__version__ = _core.VERSION


def show_config() -> None:
    """Print the version, the compiler and the instruction set in use.

    The fastest instruction set that the CPU has is used, unless the environment variable
    ``DSFT_ISA`` names another when dsft is imported.
    """
    import platform  # slow to import

    print(f"dsft: {__version__}")
    print(f"instruction set: {new_engine().isa}")
    print(f"available: {', '.join(_core.supported_isas())}")
    print(f"compiler: {_core.COMPILER}")
    print(f"python: {platform.python_version()} on {platform.machine()}")
    print(f"numpy: {np.__version__}")
