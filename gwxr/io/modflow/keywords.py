"""The options that gwxr models or that leave the heads alone. Every other one is refused."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gwxr.io.modflow.refusals import Refusals, plain_name

_OUTPUT = "PRINT_INPUT PRINT_FLOWS SAVE_FLOWS EXPORT_ARRAY_ASCII EXPORT_ARRAY_NETCDF OBS"
# MOVER only offers water to the MVR package, which is refused itself.
_STRESS = "AUXILIARY AUX AUXMULTNAME BOUNDNAMES TS MOVER"
_AREAL = f"{_STRESS} READASARRAYS FIXED_CELL TAS"
ALLOWED = {
    kind: {*_OUTPUT.split(), *words.split()}
    for kind, words in {
        "nam": "CONTINUE NOCHECK MEMORY_PRINT_OPTION PROFILE_OPTION MAXERRORS HPC "
        "LIST NEWTON NETCDF_MESH2D NETCDF_STRUCTURED",
        "tdis": "TIME_UNITS START_DATE_TIME",
        "dis": "LENGTH_UNITS NOGRB GRB XORIGIN YORIGIN ANGROT CRS NCF",
        "ic": "",
        # Whether THICKSTRT and SS_CONFINED_ONLY matter depends on the cells, and is judged there.
        "npf": "SAVE_SPECIFIC_DISCHARGE SAVE_SATURATION K22OVERK K33OVERK THICKSTRT",
        "sto": "STORAGECOEFFICIENT SS_CONFINED_ONLY",
        "hfb": "",
        "chd": _STRESS,
        "wel": f"{_STRESS} AUTO_FLOW_REDUCE AUTO_FLOW_REDUCE_CSV",
        "ghb": _STRESS,
        "drn": _STRESS,
        "riv": _STRESS,
        "rch": _AREAL,
        "evt": _AREAL,
    }.items()
}
_BLOCK = re.compile(r"^[ \t]*begin[ \t]+(\w+)", re.IGNORECASE | re.MULTILINE)
_OPTIONS = re.compile(r"^[ \t]*begin[ \t]+options.*?\n(.*?)^[ \t]*end\b", _BLOCK.flags | re.DOTALL)
_FIRST_WORD = re.compile(r"^[ \t]*([A-Za-z][\w/-]*)", re.MULTILINE)


def kind_of(package: Any) -> str:
    """Return a package's type, which is the same for lists and for arrays."""
    kind = str(package.package_type)
    return {"rcha": "rch", "evta": "evt"}.get(kind, kind)


def check_options(package: Any, from_file: bool, refusals: Refusals) -> None:
    """Refuse the options of a package that are not known to be modelled or harmless."""
    kind = kind_of(package)
    entries = (
        option.get_file_entry()
        for option in package.blocks["options"].datasets.values()
        if option.has_data()
    )
    words = [word for entry in entries for word in _FIRST_WORD.findall(entry)]
    if from_file:
        words += _words_in_file(package)
    for word in map(plain_name, words):
        if word not in ALLOWED[kind]:
            refusals.add(word, f"in {package.filename}")


def _words_in_file(package: Any) -> Iterator[str]:
    """FloPy passes over options and blocks that it does not know, so they are looked for here."""
    text = Path(package.get_file_path()).read_text(errors="replace")
    for block in _OPTIONS.findall(text):
        yield from _FIRST_WORD.findall(block)
    yield from (name for name in _BLOCK.findall(text) if name.lower() not in package.blocks)
