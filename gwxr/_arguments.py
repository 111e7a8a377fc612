"""Checks of the plain arguments of public functions."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from gwxr.errors import ModelError


def is_number(value: Any) -> bool:
    """Whether a value is a real number; a flag is none."""
    return isinstance(value, Real) and not isinstance(value, bool)


def is_count(value: Any, least: int = 1) -> bool:
    """Whether a value is a whole number, from `least` up."""
    return is_number(value) and isinstance(value, Integral) and int(value) >= least


def holds_text(array: Any) -> bool:
    """Whether an array has one of NumPy's types for text: fixed or free in length, or objects."""
    return array.dtype.kind in "UTO"


def wrong(name: str, value: Any, wanted: str) -> str:
    """Word the fault of an argument."""
    return f"'{name}' is {value!r:.80}. It must be {wanted}."


def broken_rules(owner: Any, rules: Mapping[str, tuple[Any, str]]) -> list[str]:
    """Word the faults of attributes, given for each whether it is valid and what is wanted."""
    return [
        wrong(name, getattr(owner, name), wanted)
        for name, (valid, wanted) in rules.items()
        if not valid
    ]


def one_of(value: Any, *choices: Any) -> tuple[bool, str]:
    """Return the rule that a value is among some choices."""
    *others, last = map(repr, choices)
    return isinstance(value, str | None) and value in choices, f"{', '.join(others)} or {last}"


def check_choice(name: str, value: Any, *choices: Any) -> None:
    """Refuse an argument that is none of its choices."""
    valid, wanted = one_of(value, *choices)
    if not valid:
        raise ModelError(wrong(name, value, wanted))


def bounded_count(name: str, value: Any, most: int) -> int:
    """Return a count from 1 to `most`, which may be written as a float, such as 1e6."""
    if not (is_number(value) and 1 <= value <= most and value == int(value)):
        raise ModelError(wrong(name, value, f"a whole number from 1 to {most:,}"))
    return int(value)


def check_count(name: str, value: Any, least: int = 1) -> None:
    """Refuse an argument that is no whole number, or too low."""
    if not is_count(value, least):
        raise ModelError(wrong(name, value, f"a whole number from {least} up"))
