"""The arguments of a boundary from GIS, as values for the parts of its features."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.io.gis.features import Features
from gwxr.io.left_out import named
from gwxr.io.tables import Column
from gwxr.model.matching import aligned, ascending
from gwxr.model.model import Model
from gwxr.model.units import LENGTH, Dimension


@dataclass(frozen=True)
class Parts:
    """The parts of features in cells, along the dimension `dim`.

    Attributes
    ----------
    along
        How far each lies from the start of its line, from 0 to 1; NaN if it has no one start.
    z
        The mean elevation of its line, if the geometry has one.
    """

    ds: xr.Dataset
    model: Model
    features: Features
    dim: str
    owner: np.ndarray
    cell: np.ndarray
    along: np.ndarray
    z: np.ndarray

    def values(
        self, name: str, given: Any, dimension: Dimension, needed: np.ndarray | bool = True
    ) -> xr.Variable:
        """Read a number, a column, a DataArray, or a pair of those for the ends of each line."""
        if isinstance(given, tuple | list) and len(given) == 2:
            self.refuse(
                np.isnan(self.along) & needed,
                f"no start and end for {name}=, as a polygon has none, nor a line whose parts do "
                "not follow on each other. Give one value, or make a feature of each part",
            )
            start, end = (self.values(name, one, dimension, needed) for one in given)
            return start + (end - start) * xr.Variable(self.dim, self.along)
        if isinstance(given, xr.DataArray):
            values = self._from_array(name, given, dimension)
        elif isinstance(given, numbers.Real):
            values = xr.Variable((), float(given))
        elif not isinstance(given, str):
            raise ModelError(
                f"{name}= must be a number, the name of a column, a DataArray, or a pair of those "
                f"for the start and the end of a line; not {given!r:.60}."
            )
        elif given == "z" and dimension == LENGTH and not np.isnan(self.z).all():
            values = self._elevations(name)
        else:
            column = Column(name, "number", dimension, blanks=True)
            read = self.features.read(column, given, self.model.layout.units)
            values = xr.Variable(self.dim, read.to_numpy()[self.owner])
        values = values.set_dims({**values.sizes, self.dim: self.owner.size})
        if values.chunks is None:  # NaN at some times is a boundary that is off
            blank = values.isnull().all([dim for dim in values.dims if dim != self.dim]).values
            self.refuse(blank & needed, f"no value for {name}=. Fill it in")
        return values

    def refuse(self, wrong: np.ndarray | xr.Variable, problem: str) -> None:
        """Name the features with a `wrong` part, if there are any. Lazy values stay unread."""
        if isinstance(wrong, xr.Variable):
            if wrong.chunks is not None:
                return
            wrong = wrong.any([dim for dim in wrong.dims if dim != self.dim]).values
        if wrong.any():
            features = named(self.features.names[self.owner[wrong]], "feature")
            raise ModelError(f"{self.features.source} has {features} with {problem}.")

    def _elevations(self, name: str) -> xr.Variable:
        features = self.features
        if features.headers("z"):
            raise ModelError(
                f'{features.source} has both 3-D lines and a column z, so {name}="z" may mean '
                "either. Rename the column."
            )
        if features.z_factor is None:
            raise ModelError(
                f"{features.source} is not in the model's unit of length, and its CRS does not "
                'give the unit of z. Add a vertical CRS, as in crs="EPSG:2263+6360".'
            )
        return xr.Variable(self.dim, self.z * features.z_factor)

    def _from_array(self, name: str, given: xr.DataArray, dimension: Dimension) -> xr.Variable:
        layout = self.model.layout
        remedy = "Put it on the steps with ds.gw.resample, or on the cells with ds.gw.regrid."
        given = aligned(self.ds, given, f"{name}=", remedy)
        try:
            factor = layout.units.factor(str(given.attrs.get("units", "")), dimension)
        except ModelError as error:
            raise ModelError(f"{name}=: {error}. Correct its 'units' attribute.") from None
        values = ascending(self.model, given.drop_attrs())
        if {"layer", self.dim} & {*values.dims} or ("time" in values.dims and not layout.timeline):
            raise ModelError(
                f"{name}= has the dimensions {given.dims}. It may vary along y, x, the model's "
                "time and ensemble dimensions: select along the others."
            )
        at = dict(zip("yx", np.divmod(self.cell, layout.shape[2]), strict=True))
        return factor * values.isel(
            {dim: xr.Variable(self.dim, at[dim]) for dim in at if dim in values.dims}
        )


def with_members(ds: xr.Dataset, *given: Any) -> xr.Dataset:
    """Give the model the labels of the ensemble dimensions that the arguments bring."""
    for one in given:
        if isinstance(one, tuple | list):
            ds = with_members(ds, *one)
        elif isinstance(one, xr.DataArray):
            new = [dim for dim in one.indexes if dim not in ds.indexes and dim != "time"]
            ds = ds.assign_coords({dim: one[dim].variable for dim in new})
    return ds


def feature_layers(model: Model, features: Features, layer: Any) -> np.ndarray:
    """Flag, on (feature, layer), the layers that labels or a column give."""
    layers = model.layout.layers.tolist()
    chosen = np.zeros((features.shapes.size, len(layers)), bool)
    if isinstance(layer, str) and layer not in layers:
        column = Column("layer", "layer", labels=layers)
        labels = features.read(column, layer, model.layout.units)
        chosen[np.arange(len(chosen)), model.layout.layer_positions(labels)] = True
        return chosen
    positions = model.layout.layer_positions(np.ravel(np.array(layer, object)))
    if (positions < 0).any():
        raise ModelError(f"layer={layer!r} is not one of the model's layers: {layers}.")
    chosen[:, positions] = True
    return chosen
