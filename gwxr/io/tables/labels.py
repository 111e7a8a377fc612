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
    return objects(cells.map(_text))


def read_layers(cells: Cells, labels: Sequence[Any] | None) -> np.ndarray:
    """Read layer labels: the model's own if they are given, else integers or texts."""
    if labels is None:
        keys = cells.map(_key)
        return objects(keys) if all(isinstance(key, int) for key in keys) else read_text(cells)
    exact = {_text(label): label for label in labels}
    loose = {_key(label): label for label in labels}

    @functools.cache
    def read(text: str) -> Any:
        if _key(text) not in loose:
            raise CellError(f"is not one of the model's layers: {listing(labels, most=20)}")
        return exact.get(text, loose[_key(text)])

    return objects(cells.map(lambda cell: read(_text(cell))))


def _text(cell: Any) -> str:
    if type(cell) is str and cell.isascii():
        return cell
    if isinstance(cell, float | np.floating) and cell.is_integer():
        cell = int(cell)  # one blank turns a column of whole numbers into floats
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def _key(cell: Any) -> int | str:
    whole = re.fullmatch(r"([+-]?\d{1,18})(?:[.,]0*)?", _text(cell))
    return int(whole[1]) if whole else _text(cell).casefold()
