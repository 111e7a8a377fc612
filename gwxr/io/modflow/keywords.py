"""The options that gwxr models or that leave the heads alone. Every other one is refused."""

from __future__ import annotations

import re
from collections.abc import Iterable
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
_FIRST_WORD = re.compile(r"^[ \t'\"]*([A-Za-z][\w/-]*)", re.MULTILINE)


def kind_of(package: Any) -> str:
    """Return a package's type, which is the same for lists and for arrays."""
    kind = str(package.package_type)
    return {"rcha": "rch", "evta": "evt"}.get(kind, kind)


def options_of(package: Any) -> list[str]:
    """Return the options that FloPy would write. One set to False or "" has data, but no line."""
    given = (one for one in package.blocks["options"].datasets.values() if one.has_data())
    return [word.upper() for one in given for word in first_words(one.get_file_entry())]


def first_words(text: str) -> list[str]:
    """Return the keyword of each line that starts with one."""
    return _FIRST_WORD.findall(text)


def refuse_unknown(options: Iterable[str], package: Any, refusals: Refusals) -> None:
    """Refuse those of the options that are not known to be modelled or harmless."""
    for option in map(plain_name, options):
        if option not in ALLOWED[kind_of(package)]:
            refusals.add(option, f"in {package.filename}")
