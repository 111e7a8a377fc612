"""What a simulation uses and gwxr does not model, gathered so that all of it can be named."""

from __future__ import annotations

import re
from collections.abc import Iterable

from gwxr.errors import ModelError, listing


def plain_name(name: object) -> str:
    """Write a keyword or a file type in capitals and without its version: SFR6 is SFR."""
    return re.sub(r"(?<=[A-Z]{2})6\b", "", str(name).upper())


class Refusals:
    """The features that were found, less those that the user chose to ignore."""

    def __init__(self, ignore: str | Iterable[str]) -> None:
        names = [ignore] if isinstance(ignore, str) else ignore
        self._ignored = {plain_name(name) for name in names}
        self._found: dict[str, list[str]] = {}
        self._essential: list[str] = []

    def ignores(self, name: str) -> bool:
        return plain_name(name) in self._ignored

    def add(self, name: str, what: str) -> None:
        """Note a feature without which there is still a model."""
        if not self.ignores(name):
            self._found.setdefault(plain_name(name), []).append(what)

    def add_essential(self, message: str) -> None:
        """Note something that cannot be ignored."""
        self._essential.append(message)

    @property
    def are_final(self) -> bool:
        return bool(self._essential)

    def raise_any(self) -> None:
        faults = list(self._essential)
        if self._found:
            found = [
                f"{name} ({listing(dict.fromkeys(places), 3)})"
                for name, places in self._found.items()
            ]
            faults.append(
                f"The simulation uses what gwxr does not model: {'; '.join(found)}. To go on "
                f"without, and accept other heads than MODFLOW's, pass ignore={list(self._found)}."
            )
        if faults:
            raise ModelError(faults)
