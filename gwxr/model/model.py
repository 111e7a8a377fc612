"""A model whose structure is known: its axes, its fields and its members."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.fields import Field, in_memory
from gwxr.model.findings import show, show_labels
from gwxr.model.layout import Layout
from gwxr.model.variables import AXES, BOUNDARIES, FIRST_TIME, VARIABLES, Boundary

Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


@dataclass(frozen=True, eq=False)
class Model:
    """A whole model, a batch of its members, or one of them.

    Attributes
    ----------
    members, systems
        The labels of each ensemble dimension that is left, and of each boundary's own dimension.
    picked
        The labels of the ensemble dimensions that have been taken away.
    spelled
        The user's spelling of each name.
    refused
        The variables that were given but cannot be used.
    """

    layout: Layout
    fields: dict[str, Field]
    members: dict[str, np.ndarray]
    systems: dict[str, np.ndarray]
    spelled: dict[str, Hashable]
    picked: dict[str, Any] = field(default_factory=dict)
    refused: frozenset[str] = frozenset()

    @property
    def member_shape(self) -> tuple[int, ...]:
        return tuple(labels.size for labels in self.members.values())

    @property
    def member_count(self) -> int:
        return math.prod(self.member_shape)

    @property
    def is_chunked(self) -> bool:
        return any(one.is_chunked for one in self.fields.values())

    @property
    def boundaries(self) -> list[Boundary]:
        """The boundaries that the model has, whole."""
        return [
            boundary
            for boundary in BOUNDARIES.values()
            if boundary.values[0] in self.fields and not self.refused.intersection(boundary.names)
        ]

    @property
    def prefix(self) -> str:
        """The words with which a message names this member."""
        return f"In the member {show_labels(self.picked)}: " if self.picked else ""

    @property
    def has_lost_start(self) -> bool:
        """Whether the stored heads are those of a run whose first label has been taken away."""
        first, timeline = self.fields["heads"].variable.attrs.get(FIRST_TIME), self.layout.timeline
        return first is not None and (timeline is None or first != show(timeline.labels[0]))

    def has_points(self, boundary: str) -> bool:
        return f"{boundary}_x" in self.fields

    def only(self, names: Iterable[str]) -> Model:
        """Keep these fields, and the ensemble dimensions that they have."""
        fields = {name: self.fields[name] for name in names if name in self.fields}
        dims = {dim for one in fields.values() for dim in one.dims}
        members = {dim: labels for dim, labels in self.members.items() if dim in dims}
        return replace(self, fields=fields, members=members)

    def isel(self, indexers: Mapping[str, int | slice]) -> Model:
        """Select by position along ensemble dimensions, and slices of time or of separate rows."""
        if not indexers:
            return self
        layout, members, picked = self.layout, dict(self.members), dict(self.picked)
        for dim, index in indexers.items():
            if dim == "y" and isinstance(index, slice):
                layout = layout.with_rows(index)
                if len(layout.rows) == 1:
                    picked["y"] = layout.coords["y"][0]
            elif dim == "time" and layout.timeline is not None:
                timeline = layout.timeline._replace(labels=layout.timeline.labels[index])
                layout = replace(layout, timeline=timeline)
            elif isinstance(index, slice):
                members[dim] = members[dim][index]
            else:
                picked[dim] = members.pop(dim)[index]
        fields = {name: one.isel(indexers) for name, one in self.fields.items()}
        return replace(self, layout=layout, fields=fields, members=members, picked=picked)

    def each_member(self) -> Iterator[tuple[tuple[int, ...], Model]]:
        """Yield the position of each member with the member itself."""
        for position in np.ndindex(self.member_shape):
            yield position, self.isel(dict(zip(self.members, position, strict=True)))

    def loaded(self, timed: bool = True) -> Model:
        """Read the chunked fields into memory; unless `timed`, not those that vary in time."""
        fields = {
            name: replace(one, variable=in_memory(one.variable))
            for name, one in self.fields.items()
            if one.is_chunked and (timed or "time" not in one.dims)
        }
        return replace(self, fields=self.fields | fields)

    def require(self, name: str, purpose: str) -> Field:
        """Return a field, or say that it is needed."""
        if name in self.fields:
            return self.fields[name]
        solved = name == "heads" or "flow" in name
        remedy = "Solve the model first, and keep it among the outputs" if solved else "Add it"
        raise ModelError(f"{purpose} needs '{name}', which this Dataset lacks. {remedy}.")

    def array(self, name: str, purpose: str = "This") -> xr.DataArray:
        """Return a field or its default, lazily, in the model's units and with ascending axes."""
        default = VARIABLES[name].default
        if name not in self.fields and default is not None:
            return self.array(default) if default in VARIABLES else xr.DataArray(default)  # type: ignore[arg-type]
        one = self.require(name, purpose)
        array = self.labelled(one.variable if one.factor == 1 else one.variable * one.factor)
        # A property may have been repeated along time by `concat`.
        constant = "time" in array.dims and "time" not in one.declared.dims
        return array.max("time") if constant else array

    def labelled(self, variable: xr.Variable) -> xr.DataArray:
        """Give a variable the model's labels."""
        labels = self.members | self.systems | self.layout.coords
        coords = {dim: labels[str(dim)] for dim in variable.dims if dim in labels}
        array = xr.DataArray(variable, coords)
        array.attrs = {}
        return array

    def restore(self, made: Labelled, ds: xr.Dataset) -> Labelled:
        """Give something made from `array` the order, the spelling and the coordinates of `ds`."""
        made = made.isel(self.layout.flips, missing_dims="ignore")
        names = {name: given for name, given in self.spelled.items() if given != name}
        made = made.rename({name: given for name, given in names.items() if name in made.dims})
        # A dimension that is new, such as `zone`, has nothing to do with one of that name in `ds`.
        known = {self.spelled.get(dim, dim) for dim in (*self.members, *self.systems, *AXES)}
        shared: list[Hashable] = [dim for dim in made.dims if dim in known and dim in ds.dims]
        made = made.drop_vars(shared, errors="ignore")
        kept = {*shared, *(["bounds"] if isinstance(made, xr.Dataset) else [])}
        coords = [
            name
            for name, coord in ds.coords.items()
            if kept.issuperset(coord.dims) and coord.dims != ("bounds",)
            if name not in made.coords and (coord.dims or name not in made.dims)
        ]
        others = [name for name in ds.coords if name not in coords]
        return made.assign_coords(ds.coords.to_dataset().drop_vars(others).coords)
