"""Faults and warnings, gathered so that they can be reported together."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from gwxr.errors import ModelError, warn

T = TypeVar("T")


@dataclass
class Findings:
    """Messages by topic. Only the first on a topic is kept, since a fault repeats at every time."""

    faults: dict[object, str] = field(default_factory=dict)
    warnings: dict[object, str] = field(default_factory=dict)

    def fault(self, message: str, topic: object = None) -> None:
        self.faults.setdefault(topic or message, message)

    def warning(self, message: str, topic: object = None) -> None:
        self.warnings.setdefault(topic or message, message)

    def attempt(self, function: Callable[..., T], *arguments: Any) -> T | None:
        """Return what a function returns, or note the faults that it raises and return None."""
        try:
            return function(*arguments)
        except ModelError as error:
            for fault in error.faults:
                self.fault(fault)
            return None

    def absorb(self, other: Findings, prefix: str = "") -> None:
        for topic, message in other.faults.items():
            self.fault(prefix + message, topic)
        for topic, message in other.warnings.items():
            self.warning(prefix + message, topic)

    def raise_faults(self, prefix: str = "") -> None:
        if self.faults:
            raise ModelError(prefix + fault for fault in self.faults.values())

    def announce(self) -> None:
        """Issue the warnings, and then raise the faults."""
        for message in self.warnings.values():
            warn(message)
        self.raise_faults()


def show(value: Any) -> str:
    """Write a label or a value as a user would type it."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, np.timedelta64):
        return f"{value / np.timedelta64(1, 'D'):g} days"
    if isinstance(value, float | np.floating):
        return "NaN" if np.isnan(value) else f"{value:.10g}"
    return repr(str(value)) if isinstance(value, str) else str(value)


def show_labels(labels: Mapping[str, Any]) -> str:
    """Write labels as the arguments of ``sel``."""
    return ", ".join(f"{name}={show(value)}" for name, value in labels.items())


def and_others(count: int | np.integer, things: str = "cells") -> str:
    """Count the further places that a message holds for."""
    return f" (and {count - 1:,} more {things})" if count > 1 else ""
