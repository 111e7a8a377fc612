"""Text that stays text when a spreadsheet opens a CSV file."""

from __future__ import annotations

import re

_RISKY = re.compile(
    r"""[\s=+\-@.,($\d]                      # a formula, number, date or time
    | (?:true|false)$
    | (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[\s./-]*\d+$""",
    re.IGNORECASE | re.VERBOSE,
)
_GUARDED = re.compile(r'="((?:[^"]|"")*)"')


def keep_as_text(text: str) -> str:
    """Return the CSV cell that a spreadsheet shows as `text`, and `read_table` reads as it.

    A text that would turn into a formula, a number or a date is written as a constant
    formula: ``007`` becomes ``="007"``. Any other text is returned as it is. Apply it to
    the text columns of a CSV file only; in a workbook, set the cell's ``data_type`` to ``"s"``.
    """
    return '="{}"'.format(text.replace('"', '""')) if _RISKY.match(text) else text


def unguard(cell: str) -> str:
    """Undo `keep_as_text`."""
    match = cell.startswith("=") and _GUARDED.fullmatch(cell)
    return match[1].replace('""', '"') if match else cell
