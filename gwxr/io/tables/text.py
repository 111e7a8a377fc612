"""Text files: their encoding, their delimiter and their rows."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from gwxr.errors import ModelError, warn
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
    r"[^\x00-\x7f\xa0]{4}|(?!m³[dhs]\b)[A-Za-z][‚ƒ„†‡ˆ‰ŠŽ‹˜™›Ÿ¡¢£¤¥¹³¿][a-z]|[ÂÃ][\x80-\xbf]"
)


def read_text(path: Path, matcher: Matcher, encoding: str | None) -> RawTable:
    """Read a delimited file, with the delimiter that reveals most of the wanted headers."""
    text = _decode(path, encoding).lstrip("\ufeff").rstrip("\x1a")
    lines = io.StringIO(text, newline=None).readlines()
    if not text.strip():
        raise ModelError(f"{path.name} is empty.")

    def header_with(delimiter: str) -> tuple[tuple[int, bool], str, Record]:
        """Return how well a delimiter does, itself, and the header that it reveals."""
        start = list(islice(_records(lines, 1, delimiter), SEARCHED_ROWS)) or [(1, [])]
        position, score = matcher.find_header(start)
        merit = score, len(start[position][1]) > 1
        if delimiter == " ":  # a last resort, since titles and headers hold spaces too
            merit = min(score, 1), score > 1
        return merit, delimiter, start[position]

    trials = map(header_with, _DELIMITERS)
    (score, _), delimiter, (row, header) = max(trials, key=lambda trial: trial[0])
    # Without a header, the missing columns are the fault to report.
    records = list(_records(lines, row, delimiter, path.name))[1:] if score else []
    body = _without_comments(records, len(header), path.name)
    header = _fit_header([cell.strip() for cell in header], body, delimiter)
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


def _records(
    lines: list[str], first: int, delimiter: str, source: str | None = None
) -> Iterator[Record]:
    """Yield the filled rows from line `first`; with a `source` to name, refuse stray quotes."""
    rest: Iterable[str] = islice(lines, first - 1, None)
    if delimiter == " ":
        rest = map(str.strip, rest)
    padding = re.compile(rf'" +(?=[{delimiter}]|$)')  # harmless after a quote, but csv refuses it
    rest = (padding.sub('"', line) if '" ' in line else line for line in rest)
    reader = csv.reader(rest, delimiter=delimiter, skipinitialspace=True, strict=bool(source))
    row = first
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield row, cells
            row = first + reader.line_num
    except csv.Error as error:
        if source:
            raise ModelError(
                f"{source}, row {row}: a quoted cell does not end where it should ({error}). "
                "Close the quote, and double any quote inside the cell."
            ) from None


def _without_comments(records: list[Record], width: int, source: str) -> list[Record]:
    """Drop the lines of comment, but not the row of a well that is called ``#1``."""
    marked = {row: cells for row, cells in records if re.match(r"#(?!\d)", cells[0])}
    comments = {
        row for row, cells in marked.items() if len(cells) < width or not "".join(cells[1:]).strip()
    }
    if doubtful := [row for row in marked if row not in comments]:
        warn(
            f"{source}, {name_rows(doubtful)}: a full row is read even if it starts with '#'. "
            "Remove the row, or else the '#'."
        )
    return [record for record in records if record[0] not in comments]


def _fit_header(header: list[str], body: list[Record], delimiter: str) -> list[str]:
    """Drop the cells of a header that stand above no column."""
    width = max((len(cells) for _, cells in body), default=len(header))
    if delimiter == " ":
        header = re.sub(r"\t(?=[\[(])", " ", "\t".join(header)).split("\t")  # rate [m3/h] is one
        if len(header) > width and header[0] == "#":  # as numpy.savetxt writes
            header = header[1:]
    return header if any(header[width:]) else header[:width]


def _refuse_ragged(body: list[Record], width: int, source: str, delimiter: str) -> None:
    # Extra cells are harmless only if they are empty and every row has them.
    lengths = {len(cells) for _, cells in body}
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
