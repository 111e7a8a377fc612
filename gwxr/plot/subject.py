"""The variable that a figure shows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import holoviews as hv
import numpy as np
import xarray as xr

from gwxr.errors import ModelError, listing
from gwxr.model.matching import on_cells
from gwxr.model.model import Model
from gwxr.model.names import KNOWN
from gwxr.model.units import LENGTH, NUMBER
from gwxr.model.variables import AXES, BOUNDARY_OF, CELLS, VARIABLES
from gwxr.plot import style
from gwxr.plot.choice import Positions, model_axes, picked_from
from gwxr.plot.scene import Scene
from gwxr.plot.wording import Title, quantity, unit_of, unit_text
from gwxr.results import levels

_DERIVED = {
    "drawdown": levels.drawdown,
    "water_table": levels.water_table,
    "saturation": levels.saturation,
}
_CONDUCTIVITIES = ("k", "ky", "kz")


@dataclass(frozen=True, eq=False)
class Subject:
    """An array that is not yet loaded, with gwxr's spelling of the axes.

    Attributes
    ----------
    in_dataset
        The same values, with the order and the spelling of the Dataset.
    stored
        Whether it is the model's own variable. A spread or a derivative may have the same name.
    """

    ds: xr.Dataset
    model: Model
    array: xr.DataArray
    name: str
    dimension: hv.Dimension
    in_dataset: xr.DataArray
    stored: bool = False

    @classmethod
    def of(cls, ds: xr.Dataset, model: Model, given: str | xr.DataArray | None) -> Subject:
        """Find a variable by name, or take an array. By default it is `heads`, or else `k`."""
        given = ("heads" if "heads" in model.fields else "k") if given is None else given
        if isinstance(given, str) and (name := KNOWN.get(given.lower(), "")) in VARIABLES:
            row, array = VARIABLES[name], model.array(name, "This plot")
            if name != "fixed_flow" and model.has_points(_term(name)):
                raise ModelError(
                    f"'{given}' belongs to points, not to cells. Choose a variable on the grid."
                )
            label = row.description.partition(",")[0] if row.unit else name
            unit = unit_of(row.unit or NUMBER, model.layout.units)
            dimension = quantity(name, "conductivity" if name == "k" else label, unit)
            return cls(ds, model, array, name, dimension, model.restore(array, ds), True)._checked()
        array = found = _find(ds, given)
        spelled = {
            n: str(n).lower() for n in (*array.coords, *array.dims) if str(n).lower() in AXES
        }
        array = array.rename({old: new for old, new in spelled.items() if old != new})
        name = str(array.name or "value")
        label, unit = array.attrs.get("long_name", name), str(array.attrs.get("units", ""))
        # A comparison, a mean or a spread keeps the attributes of what it was made from.
        if array.dtype == bool:
            label, unit = f"test of {name}", "1 if true"
        elif name in ds and label == ds[name].attrs.get("long_name"):
            kept = {*found.dims, *found.coords, *CELLS}
            if gone := [dim for dim in ds[name].dims if dim not in kept]:
                label += f", statistic over {listing(gone)}"
        dimension = quantity("value", label, unit_text(unit))
        return cls(ds, model, array, name, dimension, found)._checked()

    @property
    def axes(self) -> dict[str, np.ndarray]:
        """The labels of its dimensions besides x and y."""
        return {
            str(dim): self.array[dim].values for dim in self.array.dims if dim not in ("x", "y")
        }

    @property
    def picked(self) -> dict[str, object]:
        """The layer, time and members that the user has already selected from it."""
        return picked_from(self.array, ["layer", *model_axes(self.model)])

    @property
    def term(self) -> str:
        """The boundary that it belongs to, if any, whose sign would hide its colours."""
        return _term(self.name)

    @property
    def is_level(self) -> bool:
        """Whether contours of it make sense."""
        if self.array.dtype.kind != "f" and not self.stored:  # a mask, or zones
            return False
        if self.name in VARIABLES:
            return VARIABLES[self.name].unit == LENGTH
        return self.name != "concentration"

    @property
    def title(self) -> Title:
        """Its label with a capital, unless that starts with a symbol or a variable's name."""
        label = self.dimension.label
        if label[:4].isalpha() and len(label) > 3:
            label = label[0].upper() + label[1:]
        return Title(label, None if self.stored else [*self.axes, *self.picked, "x", "y"])

    def loaded(self, positions: Positions) -> Subject:
        """Read a part of it into memory."""
        return replace(self, array=self.array.isel(positions, missing_dims="ignore").compute())

    def within(self, scene: Scene) -> Subject:
        """Take a lazy variable from the member in memory, which would else be solved again."""
        lazy = self.stored and self.array.chunks
        return Subject.of(scene.ds, scene.model, self.name) if lazy else self

    def values(self, positions: Positions) -> np.ndarray:
        """Return one picture's values, to broadcast over (layer, y, x) ascending."""
        array = self.array.isel(positions, missing_dims="ignore")
        return on_cells(self.model, self.ds, array, "variable").astype(float)

    def dry(self, positions: Positions, values: np.ndarray) -> np.ndarray:
        """Flag the cells whose head, being below their bottom, is no water level."""
        fields = self.model.fields
        if not (self.stored and self.name == "heads" and {"unconfined", "bottom"} <= fields.keys()):
            return np.zeros(values.shape, bool)
        unconfined, bottom = (
            replace(self, array=self.model.array(name)).values(positions)
            for name in ("unconfined", "bottom")
        )
        return (unconfined == 1) & (values <= bottom)

    def scale(self, values: np.ndarray) -> style.Scale:
        """Choose the colours for these values."""
        if self.stored and self.name in _CONDUCTIVITIES:
            return style.Scale.over(values, style.SOILS, log=True)
        low, high = np.nanmin(values, initial=0), np.nanmax(values, initial=0)
        if self.name == "concentration":  # a plume thins out by orders of magnitude
            return style.Scale(style.AMOUNTS, (high or 1.0) / 1000, high or 1.0, log=True)
        if self.is_level and (self.stored or self.name in ("heads", "water_table")):
            return style.Scale.over(values, style.LEVELS)
        if low < -0.05 * high or (self.stored and "flow" in self.name):
            signed = style.Scale.over(values, style.SIGNED)
            return signed._replace(palette=style.SIGNED[:: -1 if self.name == "drawdown" else 1])
        return style.Scale.over(values, style.AMOUNTS)

    def require_all(self, *dims: str) -> None:
        """Refuse one layer, row or column, which would be drawn as if it held in all of them."""
        for dim in picked_from(self.array, dims):
            if self.model.layout.coords[dim].size > 1:
                raise ModelError(
                    f"'{self.name}' is that of one '{dim}', but this plot needs all. "
                    f"Give the array without selecting along '{dim}'."
                )

    def _checked(self) -> Subject:
        if self.array.dtype.kind not in "biuf":
            raise ModelError(f"'{self.name}' holds no numbers, so it cannot be drawn.")
        self.require_all("x", "y")
        own = model_axes(self.model) | {"layer": self.model.layout.layers}
        for dim, labels in self.axes.items():
            if dim in own and dim in self.array.coords and not np.array_equal(labels, own[dim]):
                raise ModelError(
                    f"'{self.name}' does not have the Dataset's labels along '{dim}'. "
                    "Give it all of them, or one."
                )
        return self


def _term(name: str) -> str:
    return BOUNDARY_OF[name].name if name in BOUNDARY_OF else name.removesuffix("_flow")


def _find(ds: xr.Dataset, given: object) -> xr.DataArray:
    if isinstance(given, xr.DataArray):
        return given
    if isinstance(given, str) and given in ds:
        return ds[given]
    if isinstance(given, str) and given in _DERIVED:
        return _DERIVED[given](ds)
    on_grid = [n for n, v in ds.data_vars.items() if {str(d).lower() for d in v.dims} & {*CELLS}]
    raise ModelError(
        f"There is no variable {given!r:.60} to draw. Give a DataArray, or one of "
        f"{listing(map(repr, [*_DERIVED, *on_grid]), 20)}."
    )
