"""MODFLOW 6's names for gwxr's boundaries and units."""

from __future__ import annotations

from typing import NamedTuple

from gwxr.model.variables import BOUNDARIES


class Package(NamedTuple):
    """One kind of stress package.

    Attributes
    ----------
    columns
        gwxr's variable for each of its columns, in MODFLOW's order.
    multiplied
        The column that AUXMULTNAME scales.
    """

    boundary: str
    columns: dict[str, str]
    multiplied: str

    @property
    def is_areal(self) -> bool:
        """Whether it may be given as arrays, and passes down through inactive cells."""
        return bool(BOUNDARIES[self.boundary].per_area)


PACKAGES = {
    "chd": Package("fixed", {"head": "fixed_head"}, "head"),
    "wel": Package("well", {"q": "well_rate"}, "q"),
    "rch": Package("recharge", {"recharge": "recharge"}, "recharge"),
    "riv": Package(
        "river",
        {"stage": "river_stage", "cond": "river_conductance", "rbot": "river_bottom"},
        "cond",
    ),
    "drn": Package("drain", {"elev": "drain_elevation", "cond": "drain_conductance"}, "cond"),
    "ghb": Package("ghb", {"bhead": "ghb_head", "cond": "ghb_conductance"}, "cond"),
    "evt": Package("et", {"surface": "et_surface", "rate": "et_rate", "depth": "et_depth"}, "rate"),
}

# Of the file beside DIS that holds the CRS. Up to version 6.6.2, DIS has no option for it.
CRS_SUFFIX = ".prj"

LENGTH_UNITS = {"meters": "m", "feet": "ft", "centimeters": "cm"}
TIME_UNITS = {"seconds": "s", "minutes": "min", "hours": "h", "days": "d", "years": "year"}
