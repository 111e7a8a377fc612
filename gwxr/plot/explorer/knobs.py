"""What the user can change in a model, and the model that follows."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import xarray as xr

from gwxr.model.model import Model
from gwxr.model.units import LENGTH, NUMBER, Units
from gwxr.model.variables import VARIABLES
from gwxr.plot.wording import label_text, number, unit_of, unit_text

MOST_APART = {"well": 30, "other": 6}  # points or systems that get a knob each
MOST_LEVELS = 4
_CONDUCTIVITIES = ("k", "ky", "kz")
_LEVELS = {
    "fixed_head": "fixed head",
    "river_stage": "river stage",
    "drain_elevation": "drain level",
    "ghb_head": "general head",
}
_EVERYWHERE = xr.Variable((), True)


@dataclass(frozen=True, eq=False)
class Knob:
    """One number that sets, scales or shifts the variables `names`, wherever `where` holds.

    Attributes
    ----------
    reach
        How far its slider goes to either side of `start`; None for a factor of 100.
    """

    label: str
    names: tuple[Hashable, ...]
    where: xr.Variable
    action: Literal["set", "scale", "shift"]
    start: float
    reach: float | None

    def turned(self, variable: xr.Variable, value: float) -> xr.Variable:
        """Return a variable with this change. NaN, where a boundary is absent, stays NaN."""
        factor, offset = {"set": (0.0, value), "scale": (value, 0.0), "shift": (1.0, value)}[
            self.action
        ]
        changed = (variable * factor + offset).where(self.where, variable)
        return xr.Variable(changed.dims, changed.data, variable.attrs)

    def at(self, slide: float) -> float:
        """Return the value at a place on the slider, from -1 to 1."""
        if self.reach is None:
            return float(f"{self.start * 100**slide:.3g}")
        return round(self.start + slide * self.reach, 2 - int(np.floor(np.log10(self.reach))))

    def slide(self, value: float) -> float:
        """Return the place of a value on the slider."""
        if self.reach is None:
            return float(np.clip(np.log10(max(value / self.start, 1e-9)) / 2, -1, 1))
        return float(np.clip((value - self.start) / self.reach, -1, 1))


def turned(ds: xr.Dataset, values: Mapping[Knob, float]) -> xr.Dataset:
    """Return the model with each knob at its value. Factors come last, on top of what was set."""
    for knob, value in sorted(values.items(), key=lambda item: item[0].action != "set"):
        if value != knob.start:
            ds = ds.assign({name: knob.turned(ds.variables[name], value) for name in knob.names})
    return ds


class Knobs:
    """Finds the knobs of a model that is in memory.

    A knob shows the value itself where that is uniform, and else a factor or a shift.
    """

    def __init__(self, ds: xr.Dataset, model: Model) -> None:
        self._ds, self._model = ds, model

    def of_layer(self, layer: int) -> list[Knob]:
        """Return the conductivities of one layer."""
        labels, where, words = self._model.layout.layers, _EVERYWHERE, ""
        if labels.size > 1:
            where = xr.Variable([self._model.spelled["layer"]], np.arange(labels.size) == layer)
            words = f", layer {label_text(labels[layer])}"
        return [self._knob(name, name + words, where) for name in self._given(*_CONDUCTIVITIES)]

    def of_all_layers(self) -> list[Knob]:
        """Return one factor on every conductivity, if there are several layers."""
        names = tuple(self._model.spelled[name] for name in self._given(*_CONDUCTIVITIES))
        knob = Knob("all layers and directions (factor)", names, _EVERYWHERE, "scale", 1.0, None)
        return [knob] * (self._model.layout.shape[0] > 1)

    def by_group(self) -> dict[str, list[Knob]]:
        """Return the knobs of the boundaries."""
        levels = [
            knob for name in self._given(*_LEVELS) for knob in self._each(name, _LEVELS[name])
        ]
        if len(self._given("IBOUND", "initial_head")) == 2:
            levels += self._by_level("initial_head", "held head", self._variable("IBOUND") < 0)
        return {
            "Recharge": [self._knob(name, name, _EVERYWHERE) for name in self._given("recharge")],
            "Boundary levels": levels,
            "Wells (negative pumps)": [
                knob for name in self._given("well_rate") for knob in self._each(name, "well")
            ],
        }

    def _given(self, *names: str) -> list[str]:
        return [name for name in names if name in self._model.fields]

    def _variable(self, name: str) -> xr.Variable:
        return self._ds.variables[self._model.spelled[name]]

    def _values(self, name: str, where: xr.Variable) -> np.ndarray:
        """The distinct values."""
        values = self._variable(name).astype(float).where(where).values
        return np.unique(values[~np.isnan(values)])

    def _each(self, name: str, words: str) -> Iterator[Knob]:
        """A knob for each point or system of a boundary, if those are few."""
        kind = name.partition("_")[0]
        dim, labels = self._model.spelled.get(kind), self._model.systems.get(kind, np.empty(0))
        if dim in self._ds.dims and 0 < labels.size <= MOST_APART.get(kind, MOST_APART["other"]):
            for at, label in enumerate(labels):
                where = xr.Variable([dim], np.arange(labels.size) == at)
                yield self._knob(name, f"{words} {label_text(label)}", where)
        elif kind == "well":
            yield self._knob(name, "all wells", self._variable(name) != 0)
        else:
            yield from self._by_level(name, words, _EVERYWHERE)

    def _by_level(self, name: str, words: str, where: xr.Variable) -> list[Knob]:
        """A knob for each level, if those are few: such as the two sides of a model."""
        levels = self._values(name, where)
        if not 1 < levels.size <= MOST_LEVELS:
            return [self._knob(name, words, where)] * bool(levels.size)
        return [
            self._knob(
                name, f"{words} that was {number(one, 6)}", where & (self._variable(name) == one)
            )
            for one in levels
        ]

    def _knob(self, name: str, words: str, where: xr.Variable) -> Knob:
        values, units, declared = (
            self._values(name, where),
            self._model.layout.units,
            VARIABLES[name],
        )
        given = self._variable(name).attrs.get("units")
        unit = unit_text(str(given)) if given else unit_of(declared.unit or NUMBER, units)
        names, is_level = (self._model.spelled[name],), declared.unit == LENGTH
        # The usual size of a change, in metres and days, for a value that gives no hint of it.
        usual = {"recharge": 1e-3, "well_rate": 1e3}.get(name, 2.0)
        usual *= units.factor(Units().label(declared.unit or NUMBER), declared.unit or NUMBER)
        usual /= self._model.fields[name].factor
        if values.size != 1 and is_level:
            return Knob(f"{words} (shift, {unit})", names, where, "shift", 0.0, usual)
        if values.size != 1:
            reach = None if name in _CONDUCTIVITIES else 2.0
            return Knob(f"{words} (factor)", names, where, "scale", 1.0, reach)
        start = float(values[0])
        reach = usual if is_level or not start else 2 * abs(start)
        reach = None if name in _CONDUCTIVITIES and start > 0 else reach
        return Knob(f"{words} ({unit})", names, where, "set", start, reach)
