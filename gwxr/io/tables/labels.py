"""Names and layer labels."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from gwxr.errors import listing
from gwxr.io.tables.cells import CellError, Cells, objects


def read_text(cells: Cells) -> np.ndarray:
    """Read names as they were written."""
    return objects(cells.map(as_text))


def read_layers(cells: Cells, labels: Sequence[Any]) -> np.ndarray:
    """Read the model's own layer labels, in any letter case and with any zeros around a number."""
    exact = {as_text(label): label for label in labels}
    loose = {_key(label): label for label in labels}

    @functools.cache
    def read(text: str) -> Any:
        if _key(text) not in loose:
            raise CellError(f"is not one of the model's layers: {listing(labels, most=20)}")
        return exact.get(text, loose[_key(text)])

    return objects(cells.map(lambda cell: read(as_text(cell))))


def as_text(cell: Any) -> str:
    """Return a cell as the name that it stands for."""
    if type(cell) is str and cell.isascii():
        return cell
    if isinstance(cell, float | np.floating) and cell.is_integer():
        cell = int(cell)  # one blank turns a column of whole numbers into floats
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def _key(cell: Any) -> int | str:
    whole = re.fullmatch(r"([+-]?\d{1,18})(?:[.,]0*)?", as_text(cell))
    return int(whole[1]) if whole else as_text(cell).casefold()
