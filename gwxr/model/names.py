"""Names: matched whatever their letter case, with a warning for near misses."""

from __future__ import annotations

import functools
from collections.abc import Hashable

import xarray as xr

from gwxr.model.findings import Findings
from gwxr.model.variables import AXES, BOUNDARIES, INPUTS, VARIABLES

SETTINGS = ("axial", "length_unit", "time_unit", "x_origin", "y_origin", "rotation")
GRID = ("x_bounds", "y_bounds", "dx", "dy")
KNOWN = {name.lower(): name for name in (*VARIABLES, *AXES, *BOUNDARIES, *SETTINGS, *GRID)}

# Dimensions that are far more often a mistake than an ensemble.
AXIS_LIKE = {
    *("lat", "lon", "latitude", "longitude", "easting", "northing", "xc", "yc", "r", "radius"),
    *("z", "depth", "level", "lev", "lay", "layers", "row", "rows", "col", "cols", "column"),
    *("columns", "band", "t", "times", "date", "datetime", "index", "bounds", "bnds"),
    *("zone", "zones", "other_zone", "term", "point", "particle"),
    *(f"dim_{n}" for n in range(5)),
    *(f"{name}s" for name in BOUNDARIES),
}

_ELSEWHERE = {
    "bottom": "botm bot bottoms",
    "k": "kh hk kx k11 conductivity hydraulic_conductivity",
    "ky": "k22",
    "kz": "kv vk vka k33",
    "Ss": "specific_storage storage_coefficient",
    "Sy": "specific_yield",
    "IBOUND": "idomain",
    "initial_head": "strt starting_head start_head initial_heads",
    "unconfined": "icelltype iconvert laytyp",
    "recharge": "rch rech recharge_rate recharge_x recharge_y",
    "well_rate": "wel well_q well_discharge",
    "well_top": "well_z",
    "fixed_head": "chd chd_head constant_head",
    "river_stage": "riv_stage river_head river_level river_top",
    "river_bottom": "riv_rbot riv_bottom river_rbot",
    "river_conductance": "riv_cond riv_conductance river_cond",
    "drain_elevation": "drn_elev drn_elevation drain_elev drain_level drain_head drain_stage",
    "drain_conductance": "drn_cond drn_conductance drain_cond",
    "ghb_head": "ghb_bhead ghb_stage ghb_level",
    "ghb_layer": "ghb_top ghb_bottom",
    "ghb_conductance": "ghb_cond",
    "et_rate": "evt evtr evt_rate",
    "steady": "steady_state",
}
_MEANT = {other: ours for ours, others in _ELSEWHERE.items() for other in others.split()}


def spellings(ds: xr.Dataset, findings: Findings) -> dict[str, Hashable]:
    """Map each name that gwxr knows to its spelling in the Dataset."""
    spelled: dict[str, Hashable] = {}
    for given in dict.fromkeys([*ds.variables, *ds.sizes]):
        name = KNOWN.get(str(given).lower())
        if name is None:
            if given not in ds.sizes and (meant := probably_meant(str(given))):
                findings.warning(
                    f"'{given}' is not a name that gwxr reads, so it has no effect. "
                    f"Did you mean '{meant}'? If not, rename it to silence this warning."
                )
        elif spelled.setdefault(name, given) != given:
            findings.fault(
                f"'{spelled[name]}' and '{given}' are two spellings of '{name}'. "
                "Drop or rename one of them."
            )
    return spelled


@functools.lru_cache(maxsize=1024)
def probably_meant(given: str) -> str | None:
    """Return the input that an unknown name is a slip for, if any."""
    text = given.lower().strip()
    if text in _MEANT:
        return _MEANT[text]
    if text.endswith(("_date", "_name")):
        return None
    squeezed = "".join(filter(str.isalnum, text))
    names = [*INPUTS, "axial", "length_unit", "time_unit"]
    for name in names:
        if squeezed == name.lower().replace("_", ""):
            return name
    slips = 0 if len(text) < 4 else 1 if len(text) < 11 else 2
    near = [name for name in names if abs(len(name) - len(text)) <= slips and len(name) > 3]
    closest = min(near, key=lambda name: _edits(text, name.lower()), default=None)
    return closest if closest and _edits(text, closest.lower()) <= slips else None


def _edits(a: str, b: str) -> int:
    """The number of letters added, dropped, changed or swapped between two words."""
    older: list[int] = []
    old = list(range(len(b) + 1))
    for i, letter in enumerate(a, 1):
        row = [i]
        for j, other in enumerate(b, 1):
            best = min(old[j] + 1, row[-1] + 1, old[j - 1] + (letter != other))
            if i > 1 and j > 1 and letter == b[j - 2] and a[i - 2] == other:
                best = min(best, older[j - 2] + 1)
            row.append(best)
        older, old = old, row
    return old[-1]
