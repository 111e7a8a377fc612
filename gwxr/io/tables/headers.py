"""Finding the header row, and the wanted columns in it."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gwxr.errors import ModelError, listing, warn
from gwxr.io.tables.cells import RawTable, Record, is_blank
from gwxr.io.tables.columns import Column

SEARCHED_ROWS = 200
_UNIT = re.compile(r"(.+?)\s*(?:\[(.*)\]|\((.*)\))", re.DOTALL)
_TIME_HEADERS = ("datetime", "date time", "date/time", "timestamp", "date")


def split_unit(header: str) -> tuple[str, str]:
    """Split ``rate [m3/h]`` into its name and its unit, which may be empty."""
    match = _UNIT.fullmatch(header.strip())
    return (match[1], (match[2] or match[3] or "").strip()) if match else (header, "")


def plain(text: str) -> str:
    """Reduce a name to what is left without case, padding and separators."""
    return (
        re.sub(r"[\s_#*:\ufeff\u200b-]+", " ", unicodedata.normalize("NFKC", text))
        .strip()
        .casefold()
    )


@dataclass(frozen=True)
class Matcher:
    """Recognises the wanted columns, under their own names or those that the user gave."""

    wanted: Sequence[Column]
    renamed: Mapping[str, str | None]

    def candidates(self, headers: Sequence[Any]) -> dict[str, list[int]]:
        """Return the positions of the headers that match each column best."""
        whole = [plain(str(header)) for header in headers]
        bare = [plain(split_unit(str(header))[0]) for header in headers]

        def positions(name: str) -> list[int]:
            name = plain(name)
            return [i for i in range(len(headers)) if name in (whole[i], bare[i])]

        renamed = {name: header for name, header in self.renamed.items() if header is not None}
        found = {name: positions(str(header)) for name, header in renamed.items()}
        taken = {position for match in found.values() for position in match}
        for column in self.wanted:
            for name in column.name, *column.aliases, *_TIME_HEADERS * (column.kind == "time"):
                if column.name not in self.renamed and not found.get(column.name):
                    found[column.name] = [i for i in positions(name) if i not in taken]
        taken = {position for match in found.values() for position in match}
        for column in self.wanted:
            if column.any_header and taken and found.get(column.name) == []:
                found[column.name] = [
                    i
                    for i, name in enumerate(bare)
                    if i not in taken and column.name not in self.renamed
                    if not is_blank(headers[i]) and name not in _TIME_HEADERS
                ]
        return {name: match for name, match in found.items() if match}

    def find_header(self, records: Sequence[Record]) -> tuple[int, int]:
        """Return the position of the header row, and the number of columns that it names.

        One name alone may be a line of a title, so it counts only if no better row follows.
        """
        required = {column.name for column in self.wanted if column.required}
        best = 0, 0
        for position, (_, cells) in enumerate(records[:SEARCHED_ROWS]):
            found = self.candidates(cells)
            if len(found) >= min(2, len(self.wanted)) and required <= set(found):
                return position, len(found)  # or a fuller header further down would hide these rows
            if len(found) > best[1]:
                best = position, len(found)
        return best

    def locate(self, table: RawTable) -> dict[str, int]:
        """Return the position of each wanted column that the table has."""
        found = self.candidates(table.headers)
        used = {position for match in found.values() for position in match}
        others = {
            plain(split_unit(header)[0]): header
            for position, header in enumerate(table.headers)
            if position not in used
        }
        present = listing((f"'{h:.40}'" for h in table.headers if not is_blank(h)), most=20)
        faults = []
        for column in self.wanted:
            name, match = column.name, found.get(column.name, [])
            near = [others[key] for key in difflib.get_close_matches(name, others, 1, 0.8)]
            remedy = f'columns={{"{name}": "{near[0] if near else "its header"}"}}'
            if len(match) > 1:
                twins = listing(f"'{table.headers[i]}' (column {i + 1})" for i in match)
                faults.append(
                    f"{table.source} has several columns for '{name}': {twins}. "
                    f"Give them different headers, and choose one with {remedy}."
                )
            elif not match and (column.required or self.renamed.get(name) is not None):
                faults.append(
                    f"{table.source} has no column '{self.renamed.get(name) or name}', only "
                    f"{present}. Add it, or name it with {remedy}."
                )
            elif not match and near and name not in self.renamed:
                warn(f"{table.source}: column '{near[0]}' is not read. To use it, pass {remedy}.")
        if faults:
            raise ModelError(faults)
        return {name: match[0] for name, match in found.items()}
