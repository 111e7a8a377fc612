"""What FloPy passes over in a file without a word, or reads otherwise than MODFLOW does."""

from __future__ import annotations

import re
from collections import Counter
from pathlib import Path
from typing import Any

from gwxr.io.modflow.clock import block_periods
from gwxr.io.modflow.keywords import first_words, refuse_unknown
from gwxr.io.modflow.refusals import Refusals
from gwxr.io.modflow.series import series_files

_LINES = re.IGNORECASE | re.MULTILINE
_BLOCK = re.compile(r"^[ \t]*begin[ \t]+(\w+)[ \t]*(\d*).*\n((?s:.*?))^[ \t]*end\b", _LINES)
_ROWS_AFTER_FILE = re.compile(r"\A(?:\s*[#!].*\n)*\s*open/close.*\n(?:\s*[#!].*\n)*\s*\w", _LINES)
_TWO_FACTORS = re.compile(r"^[ \t]*sfac[ \t]+[^\s,]+[ \t,]+[-+.\d]", _LINES)


def check_file(package: Any, period_count: int, refusals: Refusals) -> None:
    """Refuse what the file of a package holds, and FloPy's object for it does not."""
    file, periods = package.filename, []
    for name, number, body in _BLOCK.findall(_text(package)):
        name = name.lower()
        if name not in package.blocks:
            refusals.add(name, f"in {file}")
        elif name == "options":
            refuse_unknown(first_words(body), package, refusals)
        elif name == "griddata":
            _check_arrays(body, package, refusals)
        elif name == "period":
            periods.append(int(number or 0) - 1)
            if _ROWS_AFTER_FILE.match(body):
                refusals.add_essential(
                    f"Period {number} of {file} has lines after OPEN/CLOSE, which FloPy leaves "
                    "out. Move them into that file."
                )
    if periods:
        _check_periods(periods, period_count, package, refusals)
    for series in series_files(package):
        if series.package_type == "ts" and _TWO_FACTORS.search(_text(series)):
            refusals.add_essential(
                f"SFAC in {series.filename} has several values, and MODFLOW takes only the first. "
                "Remove the others, or write SFACS."
            )


def _text(package: Any) -> str:
    return Path(package.get_file_path()).read_text(errors="replace")


def _check_arrays(body: str, package: Any, refusals: Refusals) -> None:
    counts = Counter(word.lower() for word in first_words(body))
    for name in package.blocks["griddata"].datasets:
        if counts[name] > 1:
            refusals.add_essential(f"{package.filename} gives {name.upper()} twice. Remove one.")


def _check_periods(periods: list[int], count: int, package: Any, refusals: Refusals) -> None:
    if periods != sorted(set(periods)):
        refusals.add_essential(
            f"The PERIOD blocks of {package.filename} are not in order. Sort them, one a period."
        )
    elif lost := set(periods).intersection(range(count)) - set(block_periods(package, count)):
        refusals.add_essential(
            f"FloPy skips period {min(lost) + 1} of {package.filename}. Put an empty line before "
            "that block, and nothing after its number."
        )
