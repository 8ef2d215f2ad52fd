"""Libraries that only some features need."""

import importlib
import sys
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.split('.')[0]}, from dsft's extra '{extra}': "
            f'{sys.executable} -m pip install ".[{extra}]" in dsft\'s folder'
        ) from error
