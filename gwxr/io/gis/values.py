"""The arguments of a boundary from GIS, as values for the parts of its features."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.io.gis.features import Features
from gwxr.io.sites import named
from gwxr.io.tables import Column
from gwxr.model.model import Model
from gwxr.model.units import LENGTH, Dimension


@dataclass(frozen=True)
class Parts:
    """The parts of features in cells, along the dimension `dim`.

    Attributes
    ----------
    along
        How far each lies from the start of its line, from 0 to 1; NaN for a polygon.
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
                np.isnan(self.along) & needed, f"no start and end for {name}=. Give one value"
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
            values = xr.Variable(self.dim, self.z)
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

    def _from_array(self, name: str, given: xr.DataArray, dimension: Dimension) -> xr.Variable:
        layout, spelled = self.model.layout, self.model.spelled
        try:
            xr.align(self.ds, given, join="exact", copy=False)
            factor = layout.units.factor(str(given.attrs.get("units", "")), dimension)
        except ModelError as error:
            raise ModelError(f"{name}=: {error}. Correct its 'units' attribute.") from None
        except ValueError:
            raise ModelError(
                f"{name}= does not have the model's coordinates. Put it on the model's steps with "
                "ds.gw.resample, or on its cells with ds.gw.regrid."
            ) from None
        standard = {spelling: known for known, spelling in spelled.items()}
        values = xr.Variable([standard.get(dim, dim) for dim in given.dims], given.data)
        if {"layer", self.dim} & {*values.dims} or ("time" in values.dims and not layout.timeline):
            raise ModelError(
                f"{name}= has the dimensions {given.dims}. It may vary along y, x, the model's "
                "time and ensemble dimensions: select along the others."
            )
        at = dict(zip("yx", np.divmod(self.cell, layout.shape[2]), strict=True))
        return factor * values.isel(layout.flips, missing_dims="ignore").isel(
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


def layer_positions(model: Model, labels: Any) -> list[int]:
    """Return the position of a label, or of each of several."""
    layers = model.layout.layers.tolist()
    labels = np.ravel(np.array(labels, object)).tolist()
    if unknown := [label for label in labels if label not in layers]:
        raise ModelError(f"layer={unknown[0]!r} is not one of the model's layers: {layers}.")
    return [layers.index(label) for label in labels]


def feature_layers(model: Model, features: Features, layer: Any) -> np.ndarray:
    """Flag, on (feature, layer), the layers that labels or a column give."""
    layers = model.layout.layers.tolist()
    chosen = np.zeros((features.shapes.size, len(layers)), bool)
    if isinstance(layer, str) and layer not in layers:
        column = Column("layer", "layer", labels=layers)
        labels = features.read(column, layer, model.layout.units)
        chosen[np.arange(len(chosen)), layer_positions(model, labels.tolist())] = True
    else:
        chosen[:, layer_positions(model, layer)] = True
    return chosen
