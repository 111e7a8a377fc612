"""The table of variables, from which checks, units, attributes and the reference follow."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Literal

from gwxr.model.units import CONDUCTANCE, FLOW, LENGTH, NUMBER, PER_LENGTH, SPEED, TIME, Dimension

CELLS = ("layer", "y", "x")
AXES = ("time", *CELLS)
FIRST_TIME = "first_time"  # the attribute of `heads` that shows whether a result was cut in time


@dataclass(frozen=True)
class Variable:
    """One name that gwxr reads or writes.

    Attributes
    ----------
    dims
        The dimensions that it may have, besides ensemble dimensions.
    unit
        Its physical dimension; None for flags, labels and text.
    limits
        The closed range of valid values. The upper one itself is valid only if `infinite`.
    plausible
        The largest magnitude, in metres and days, that nature is likely to have.
    """

    name: str
    description: str
    unit: Dimension | None
    dims: tuple[str, ...] = CELLS
    kind: Literal["number", "integer", "flag", "label", "text"] = "number"
    default: float | str | None = None
    limits: tuple[float, float] = (-inf, inf)
    infinite: bool = False
    plausible: float = inf


@dataclass(frozen=True)
class Boundary:
    """One kind of boundary.

    Attributes
    ----------
    values
        Its variables, in the order that its function in `gwxr.flow.boundaries` takes them.
    per_area
        Those of them that are multiplied by the cell's area.
    """

    name: str
    values: tuple[str, ...]
    per_area: tuple[str, ...] = ()
    has_points: bool = True

    @cached_property
    def placing(self) -> tuple[str, ...]:
        """The optional variables that say where it lies."""
        position = ("x", "y") if self.has_points else ()
        screen = ("top", "bottom") if self.name == "well" else ()
        return tuple(f"{self.name}_{part}" for part in (*position, "layer", *screen))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """All of its variables."""
        resistance = (f"{self.name}_resistance",) * (f"{self.name}_conductance" in self.values)
        return (*self.values, *resistance, *self.placing)


BOUNDARIES = {
    boundary.name: boundary
    for boundary in [
        Boundary("fixed", ("fixed_head",)),
        Boundary("well", ("well_rate",)),
        Boundary("recharge", ("recharge",), per_area=("recharge",), has_points=False),
        Boundary("river", ("river_stage", "river_bottom", "river_conductance")),
        Boundary("drain", ("drain_elevation", "drain_conductance")),
        Boundary("ghb", ("ghb_head", "ghb_conductance")),
        Boundary("et", ("et_surface", "et_rate", "et_depth"), per_area=("et_rate",)),
    ]
}
BOUNDARY_OF = {name: boundary for boundary in BOUNDARIES.values() for name in boundary.names}
TERMS = ("storage", *BOUNDARIES)

_POSITIVE = (0.0, inf)
_FRACTION = (0.0, 1.0)

AQUIFER = [
    Variable("top", "top of the first layer", LENGTH, ("y", "x"), plausible=2e4),
    Variable("bottom", "bottom of the cell", LENGTH, plausible=2e4),
    Variable("k", "hydraulic conductivity along x", SPEED, limits=_POSITIVE, plausible=1e4),
    *(
        Variable(
            f"k{axis}",
            f"hydraulic conductivity along {axis}",
            SPEED,
            default="k",
            limits=_POSITIVE,
            plausible=1e4,
        )
        for axis in "yz"
    ),
    Variable("Ss", "specific storage", PER_LENGTH, limits=_POSITIVE, plausible=1.0),
    Variable("Sy", "specific yield", NUMBER, limits=_FRACTION),
    Variable("IBOUND", "computed (> 0), inactive (0) or held (< 0)", None, CELLS, "integer", 1),
    Variable("unconfined", "the cell can hold a water table", None, CELLS, "flag", False),
    *(
        Variable(
            f"resistance_{axis}",
            f"extra resistance on the face toward higher {axis}",
            TIME,
            default=0.0,
            limits=_POSITIVE,
            infinite=True,
        )
        for axis in "xyz"
    ),
    Variable("formulation", "water-table formulation", None, (), "text", "newton"),
]

RUN = [
    Variable("initial_head", "head at the start", LENGTH, plausible=2e4),
    Variable("steady", "the label is solved as a steady state", None, ("time",), "flag", False),
    Variable(
        "well_taper",
        "saturation below which a well takes less",
        NUMBER,
        (),
        default=0.1,
        limits=_FRACTION,
    ),
]

TRANSPORT = [
    Variable("porosity", "effective porosity", NUMBER, limits=_FRACTION),
    Variable("retardation", "retardation factor", NUMBER, default=1.0, limits=_POSITIVE),
]


def _boundary_variables() -> list[Variable]:
    rows = [
        Variable("fixed_head", "fixed head", LENGTH, AXES, plausible=2e4),
        Variable("well_rate", "well rate, negative for extraction", FLOW, AXES, plausible=1e6),
        Variable("well_top", "top of the well screen", LENGTH, AXES),
        Variable("well_bottom", "bottom of the well screen", LENGTH, AXES),
        Variable("recharge", "recharge", SPEED, AXES, plausible=0.2),
        Variable("river_stage", "river stage", LENGTH, AXES, plausible=2e4),
        Variable("river_bottom", "bottom of the river bed", LENGTH, AXES, plausible=2e4),
        Variable("drain_elevation", "drain elevation", LENGTH, AXES, plausible=2e4),
        Variable("ghb_head", "head of the general-head boundary", LENGTH, AXES, plausible=2e4),
        Variable("et_surface", "level of full evapotranspiration", LENGTH, AXES, plausible=2e4),
        Variable("et_rate", "full evapotranspiration", SPEED, AXES, limits=_POSITIVE, plausible=0.1),
        Variable("et_depth", "depth at which evapotranspiration ends", LENGTH, AXES, limits=_POSITIVE),
    ]  # fmt: skip
    for name, boundary in BOUNDARIES.items():
        shared = [
            Variable(f"{name}_conductance", f"{name} conductance", CONDUCTANCE, AXES, limits=_POSITIVE),
            Variable(f"{name}_resistance", f"{name} resistance", TIME, AXES, limits=_POSITIVE, infinite=True),
            Variable(f"{name}_x", f"x of the {name} point", LENGTH, ("time",)),
            Variable(f"{name}_y", f"y of the {name} point", LENGTH, ("time",)),
            Variable(f"{name}_layer", f"layer of the {name} boundary", None, ("time", "y", "x"), "label"),
        ]  # fmt: skip
        rows += [row for row in shared if row.name in boundary.names]
    by_name = {row.name: row for row in rows}
    return [by_name[name] for name in BOUNDARY_OF]


STRESSES = _boundary_variables()

OUTPUTS = [
    Variable("heads", "hydraulic head", LENGTH, AXES),
    *(
        Variable(f"flow_{axis}", f"flow through the face toward higher {axis}", FLOW, AXES)
        for axis in "xyz"
    ),
    *(Variable(f"{term}_flow", f"{term} flow into the aquifer", FLOW, AXES) for term in TERMS),
]

STATUS = [
    Variable("converged", "the member was solved", None, (), "flag"),
    Variable("failure_reason", "why the member was not solved", None, (), "text"),
]

INPUTS = {row.name: row for row in (*AQUIFER, *RUN, *TRANSPORT, *STRESSES)}
RESULTS = {row.name: row for row in (*OUTPUTS, *STATUS)}
VARIABLES = INPUTS | RESULTS
