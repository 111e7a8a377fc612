"""The errors and warnings that gwxr raises."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType
from typing import Any

_PACKAGE = str(Path(__file__).parent / "_")[:-1]


class ModelError(ValueError):
    """A model, or an input to one, that cannot be used as written.

    Attributes
    ----------
    faults : tuple of str
        Every fault that was found, each with its place and its remedy.
    """

    def __init__(self, faults: str | Iterable[str]) -> None:
        self.faults = (faults,) if isinstance(faults, str) else tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return "\n- ".join([f"Found {len(self.faults)} faults:", *self.faults])


class ConvergenceError(RuntimeError):
    """The equations of a valid model could not be solved.

    Attributes
    ----------
    heads : xarray.DataArray or None
        The heads of the last iteration [L].
    time : object or None
        The label of the step that failed, in a model with time.
    cell : dict or None
        The labels of the cell that is furthest from balance.
    imbalance : float or None
        The net inflow of that cell [L³/T].
    """

    heads: Any = None
    time: Any = None
    cell: dict[str, Any] | None = None
    imbalance: float | None = None


class ModelWarning(UserWarning):
    """A model that can be solved, but that may not be the one that was meant."""


def warn(message: str) -> None:
    """Issue a `ModelWarning` that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


def listing(items: Iterable[object], most: int = 5) -> str:
    """Join the first few items for a message, and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
