"""Text files: their encoding, their delimiter and their rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from gwxr.errors import ModelError
from gwxr.io.tables.cells import RawTable, Record, name_rows, objects
from gwxr.io.tables.headers import SEARCHED_ROWS, Matcher

# In order of preference: a file of one column is not to be split at its decimal commas.
_DELIMITERS = ";\t|, "
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# Any bytes pass for Windows-1252, but western text has no long runs of accents, no symbols
# inside words, and no UTF-8 sequences.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[A-Za-z][‚ƒ„†‡ˆ‰ŠŽ‹˜™›Ÿ¡¢£¤¥¹³¿][a-z]|[ÂÃ][\x80-\xbf]"
)


def read_text(path: Path, matcher: Matcher, encoding: str | None) -> RawTable:
    """Read a delimited file, with the delimiter that reveals most of the wanted headers."""
    text = _decode(path, encoding).lstrip("\ufeff").rstrip("\x1a")

    def merit(delimiter: str) -> tuple[int, bool]:
        start = list(islice(_records(text, delimiter, path.name, check=False), SEARCHED_ROWS))
        position, score = matcher.find_header(start)
        if delimiter == " ":  # a last resort, since titles and headers hold spaces too
            return min(score, 1), score > 1
        return score, bool(start) and len(start[position][1]) > 1

    delimiter = max(_DELIMITERS, key=merit)
    records = list(_records(text, delimiter, path.name, check=True))
    if not records:
        raise ModelError(f"{path.name} is empty.")
    position, score = matcher.find_header(records)
    header = [cell.strip() for cell in records[position][1]]
    body = [record for record in records[position + 1 :] if not _is_comment(record, len(header))]
    if not score:
        body = []  # the missing columns are the fault to report
    _refuse_ragged(body, len(header), path.name, delimiter)
    columns = [objects([cells[i] for _, cells in body]) for i in range(len(header))]
    rows = np.array([row for row, _ in body], dtype=int)
    return RawTable(path.name, header, columns, rows, delimiter=delimiter)


def _decode(path: Path, encoding: str | None) -> str:
    data = path.read_bytes()
    encoding = encoding or next(
        (name for bom, name in _MARKS.items() if data.startswith(bom)), None
    )
    if encoding is None and data[:200].count(0) > len(data[:200]) / 4:
        encoding = "utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"
    remedy = 'Save it as CSV in UTF-8, or name its encoding, as in encoding="cp1250".'
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ModelError(f"encoding={encoding!r} is not a known encoding.") from None
    except UnicodeDecodeError as error:
        if encoding:
            row = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ModelError(f"{path.name}, row {row} is not in {encoding}. {remedy}") from None
        text = data.decode("cp1252", "replace")
        if "\0" not in text and (odd := re.search(f"\ufffd|{_NOT_WESTERN.pattern}", text)):
            row = text.count("\n", 0, odd.start()) + 1
            raise ModelError(
                f"{path.name}, row {row}: '{odd[0]}' looks like neither UTF-8 nor "
                f"Windows-1252 (cp1252). {remedy}"
            ) from None
    if "\0" in text:
        raise ModelError(f"{path.name} is not a text file. {remedy}")
    return text


def _records(text: str, delimiter: str, source: str, *, check: bool) -> Iterator[Record]:
    """Yield the rows that hold anything, each with the line on which it starts."""
    lines = io.StringIO(text, newline=None)
    trimmed = map(str.strip, lines) if delimiter == " " else lines
    if delimiter != "\t":  # padding after a closing quote is harmless, but csv refuses it
        trimmed = (re.sub(rf'" +(?=[{delimiter}]|$)', '"', line) for line in trimmed)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=check)
    row = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        if check:
            raise ModelError(
                f"{source}, row {row}: a quoted cell does not end where it should ({error}). "
                "Close the quote, and double any quote inside the cell."
            ) from None


def _is_comment(record: Record, width: int) -> bool:
    """Tell a comment from the row of a well that is called ``#1``."""
    cells = record[1]
    return cells[0].startswith("#") and width > 1 and not any(cells[1:])


def _refuse_ragged(body: list[Record], width: int, source: str, delimiter: str) -> None:
    # Extra cells are harmless only if they are empty and every row has them.
    lengths = Counter(len(cells) for _, cells in body)
    ragged = [
        (row, len(cells))
        for row, cells in body
        if len(cells) < width
        or (len(cells) > width and (len(lengths) > 1 or "".join(cells[width:]).strip()))
    ]
    if ragged:
        hint = " A decimal comma needs quotes, or semicolons between the cells." * (
            delimiter == ","
        )
        raise ModelError(
            f"{source}, {name_rows([row for row, _ in ragged])}: {ragged[0][1]} cells under "
            f"{width} headers. Give every row one cell for each header, and quote a cell that "
            f"holds {delimiter!r}.{hint}"
        )
