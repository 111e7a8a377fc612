"""Imports from the optional extras."""

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import a module that an extra brings, or say how to install that extra."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module}, which comes with gwxr's '{extra}' extra (gwxr[{extra}]). "
            f'In the gwxr folder, run: pip install ".[{extra}]"'
        ) from error
