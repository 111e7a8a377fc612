"""Which layer, time and member a figure shows: the one that was named, or any through a widget."""

from __future__ import annotations

import html
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from gwxr._arguments import holds_text
from gwxr.errors import ModelError, listing
from gwxr.model.findings import show
from gwxr.model.model import Model
from gwxr.plot.wording import Title, label_text

Positions = dict[str, int]


def model_axes(model: Model) -> dict[str, np.ndarray]:
    """Return the labels of time and of the ensemble dimensions."""
    timeline = model.layout.timeline
    return ({} if timeline is None else {"time": timeline.labels}) | model.members


def part_of(ds: xr.Dataset, model: Model, positions: Mapping[str, int]) -> xr.Dataset:
    """Select a time and members. Of a dimension that has no position, the last is taken."""
    return ds.isel(
        {model.spelled.get(dim, dim): positions.get(dim, -1) for dim in model_axes(model)}
    )


def row_names(ds: xr.Dataset, model: Model) -> list[str]:
    """Name the rows of an axial model, as they ascend, after the first text coordinate along y."""
    y = model.spelled.get("y", "y")
    texts = [one for one in ds.coords.values() if one.dims == (y,) and holds_text(one)]
    if not (model.layout.separate_rows and texts):
        return []
    names = list(map(label_text, texts[0].values[model.layout.flips.get("y", slice(None))]))
    return names if len(set(names)) == len(names) else []


def picked_from(given: xr.Dataset | xr.DataArray, dims: Iterable[str]) -> dict[str, Any]:
    """Return the labels, along any of `dims`, that the user has already selected from something."""
    return {d: given[d].values[()] for d in dims if d in given.coords and not given[d].dims}


class Choice:
    """The dimensions that one picture cannot show at once.

    Parameters
    ----------
    axes
        The labels of each.
    selection
        The labels that the user has named.
    """

    def __init__(
        self, model: Model, axes: Mapping[str, np.ndarray], selection: Mapping[str, Any]
    ) -> None:
        self._model = model
        self._labels = {"layer": model.layout.layers} | model_axes(model) | dict(axes)
        self._named: Positions = {}
        for given, label in selection.items():
            dim = given if given in axes else given.lower()
            if dim not in axes:
                raise ModelError(
                    f"'{given}' is neither an option of this plot nor a dimension that it can "
                    f"select along. It can select along {listing(map(repr, axes), 10) or 'nothing'}"
                    ". To style a figure, use its .opts(...)."
                )
            self._named[dim] = self._position(dim, label)
        self.free = {d: v for d, v in axes.items() if d not in self._named and v.size > 1}
        self.start = {dim: v.size - 1 if dim == "time" else 0 for dim, v in axes.items()}
        self.start |= self._named

    def fix(self, picked: Mapping[str, Any]) -> None:
        """Show the labels that were selected before the data came here, without widgets."""
        for dim, label in picked.items():
            self.free.pop(dim, None)
            self.start[dim] = self._position(dim, label)
            if self._named.get(dim, self.start[dim]) != self.start[dim]:
                raise ModelError(
                    f"What you give is already that of {dim}={show(label)}. Leave '{dim}' out."
                )

    def follow(self, given: xr.Dataset) -> list[str]:
        """Choose among the members that tracks or residuals have, and return their dimensions."""
        picked = picked_from(given, self._model.members)
        self.fix(picked)
        varying = [dim for dim in self._model.members if dim in given.dims]
        for dim in varying:
            if dim not in self.start:
                self.free[dim], self.start[dim] = self._labels[dim], 0
        return [*picked, *varying]

    def member_in(self, given: xr.Dataset, positions: Positions) -> xr.Dataset:
        """Select one picture's member, by its labels, from what was given to `follow`."""
        dims = [dim for dim in self._model.members if dim in given.dims]
        labels = {dim: self._labels[dim][positions[dim]] for dim in dims}
        if lacking := [dim for dim in dims if labels[dim] not in given[dim].values]:
            raise ModelError(
                f"What you give has no {lacking[0]}={show(labels[lacking[0]])}. Name one of its "
                "own, or select the same members from the result."
            )
        return given.sel(labels)

    def take_over(self, *dims: str) -> dict[str, np.ndarray]:
        """Return those of `dims` that would get a widget, for a picture that shows them whole."""
        taken = {dim: self._labels[dim] for dim in dims if dim in self.free}
        self.free = {dim: labels for dim, labels in self.free.items() if dim not in taken}
        self.start = {dim: at for dim, at in self.start.items() if dim not in taken}
        return taken

    def name_rows(self, names: list[str]) -> None:
        """Call the rows by their `row_names` in titles and legends."""
        if names:
            self._labels["y"] = np.array(names)

    def title(self, title: Title, positions: Positions) -> str:
        """Name one picture."""
        labels = {d: self._labels[d][i] for d, i in positions.items() if self._labels[d].size > 1}
        return title.at(labels, self._model.layout)

    def count(self, *held: str) -> int:
        """Return the number of pictures, if these dimensions are held."""
        return math.prod(labels.size for dim, labels in self.free.items() if dim not in held)

    def each(self, positions: Positions, *held: str) -> Iterator[Positions]:
        """Yield the positions of all pictures that share those of the `held` dimensions."""
        moving = {dim: range(v.size) for dim, v in self.free.items() if dim not in held}
        for place in itertools.product(*moving.values()):
            yield positions | dict(zip(moving, place, strict=True))

    def figure(self, draw: Callable[..., Any], *, zooms: bool = False) -> Any:
        """Return ``draw(positions)``, or a DynamicMap of it. If it `zooms`, it gets the ranges."""
        first = draw(self.start)  # so that a fault is raised now, and not while it is shown
        if not self.free and not zooms:
            return first
        keys = {dim: _keys(labels) for dim, labels in self.free.items()}

        def picture(*key: Any, **ranges: Any) -> Any:
            moved = {dim: _index(keys[dim], one) for dim, one in zip(keys, key, strict=True)}
            return draw(self.start | moved, **ranges)

        dims = [
            hv.Dimension(
                dim,
                label=html.escape(dim),
                values=values,
                default=values[self.start[dim]],
                value_format=label_text,
            )
            for dim, values in keys.items()
        ]
        streams = [hv.streams.RangeXY()] * zooms
        return hv.DynamicMap(picture, kdims=dims, streams=streams, cache_size=1)

    def _position(self, dim: str, label: Any) -> int:
        labels, timeline = self._labels[dim], self._model.layout.timeline
        if np.ndim(label) != 0 or isinstance(label, slice):
            raise ModelError(f"'{dim}' must be one label. Leave it out to get a widget.")
        label = label.values[()] if isinstance(label, xr.DataArray) else label
        if dim == "time" and timeline is not None:
            try:
                elapsed = timeline.since_start([label])[0]
            except (TypeError, ValueError) as error:
                raise ModelError(f"time={show(label)} is not understood: {error}") from None
            off = np.abs(timeline.since_start(labels) - elapsed)
            if off.min() <= 1e-6 * np.nanmin(timeline.periods[1:], initial=max(abs(elapsed), 1)):
                return int(off.argmin())
            labels = labels[np.sort(np.argsort(off)[:2])]
        elif label in (known := labels.tolist()):
            return known.index(label)
        elif show(label) in (shown := [show(one) for one in labels]):
            return shown.index(show(label))
        raise ModelError(
            f"{dim}={show(label)} is not a label of '{dim}'. Use one such as "
            f"{listing(map(show, labels), 10)}, or leave it out to get a widget."
        )


def _keys(labels: np.ndarray) -> list[Any]:
    """The values of a widget: numbers and dates give a slider, and texts a list."""
    if labels.dtype.kind in "iufM":
        return list(
            labels.astype("datetime64[us]") if labels.dtype.kind == "M" else labels.tolist()
        )
    return [label_text(label) for label in labels]


def _index(keys: list[Any], key: Any) -> int:
    return keys.index(np.datetime64(key, "us") if isinstance(keys[0], np.datetime64) else key)
