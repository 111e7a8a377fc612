"""What a user asks to have estimated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from gwxr._arguments import broken_rules, is_number, one_of
from gwxr.errors import ModelError

Transform = Literal["log", "linear", "shift"]


@dataclass(frozen=True, eq=False)
class Parameter:
    """A variable of the model, or a part of one, to be estimated by `ds.gw.calibrate`.

    The parameter's value is that of the variable, in the variable's own units. Where the variable
    is not uniform, it keeps its pattern, and the value is its mean: the geometric mean on a log
    scale. Cells in which the Dataset's `borehole` is true are left alone. A parameter cannot be
    changed, and keeps its arguments as attributes.

    Parameters
    ----------
    variable : str or list of str
        The variable, such as "k". Those in a list change together, and the first gives the value.
        With ``calibrate(build=...)`` it is the name of an argument of that function.
    layers : label or list of labels, optional
        The layers that it is confined to.
    where : xarray.DataArray or str, optional
        A mask that it is confined to, or the name of one in the Dataset. It may lie along the
        grid, a boundary's points, or time.
    zones : xarray.DataArray or str, optional
        Labels along such dimensions, or their name, as in ``zones="layer"``. Each zone gets a
        parameter of its own; NaN and an empty text are no zone.
    initial : float, optional
        The first guess; by default the model's own value.
    bounds : (float, float), optional
        The lowest and the highest value; None for either leaves that side open.
    prior : (float, float), optional
        The range that you were 95% sure of before you saw the observations.
    transform : {"log", "linear", "shift"}, optional
        Whether the variable is scaled on a log scale, scaled on a linear one, or shifted. By
        default levels are shifted, and others scaled: on a log scale unless they are negative.
    name : str, optional
        Its name in the report; by default made from the variable, the layers and the zone.

    Examples
    --------
    >>> per_layer = Parameter("k", zones="layer", bounds=(0.01, 200))
    >>> stage = Parameter("river_stage", prior=(11.5, 12.5))
    """

    variable: str | Sequence[str]
    _: KW_ONLY
    layers: Any = None
    where: xr.DataArray | str | None = None
    zones: xr.DataArray | str | None = None
    initial: float | None = None
    bounds: tuple[float | None, float | None] | None = None
    prior: tuple[float, float] | None = None
    transform: Transform | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        names = variables_of(self)
        rules = {
            "variable": (
                names and all(isinstance(name, str) and name for name in names),
                "a name, or a list of names",
            ),
            "initial": (
                self.initial is None or (is_number(self.initial) and np.isfinite(self.initial)),
                "a finite number",
            ),
            "bounds": (_is_range(self.bounds, False), "(lowest, highest), or None for either"),
            "prior": (_is_range(self.prior, True), "(low, high), both finite"),
            "transform": one_of(self.transform, None, "log", "linear", "shift"),
            "name": (self.name is None or isinstance(self.name, str), "a text"),
        }
        if faults := broken_rules(self, rules):
            raise ModelError(f"In Parameter({self.variable!r}), {fault}" for fault in faults)


def variables_of(parameter: Parameter) -> list[str]:
    """Return the names of a parameter's variables."""
    given: Any = parameter.variable
    return list(given) if isinstance(given, list | tuple) else [given]


def open_range(given: Any) -> tuple[float, float]:
    """Return a range with infinity for each side that it leaves open."""
    low, high = (None, None) if given is None else given
    return -np.inf if low is None else float(low), np.inf if high is None else float(high)


def _is_range(given: Any, finite: bool) -> bool:
    if given is None:
        return True
    if not isinstance(given, list | tuple | np.ndarray) or len(given) != 2:
        return False
    if not all(side is None or is_number(side) for side in given):
        return False
    low, high = open_range(given)
    return low < high and (not finite or np.isfinite(high - low))
