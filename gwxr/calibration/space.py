"""The space in which the fit searches: one coordinate for each value to be estimated."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import xarray as xr

from gwxr.errors import ModelError

Build = Callable[..., xr.Dataset]


class Unknown(NamedTuple):
    """One value to be estimated. A saved fit holds its fields by their names.

    Attributes
    ----------
    own
        Its value in the Dataset that it is applied to.
    stride
        A change that is large, but not absurd; on a log scale, that of the logarithm.
    """

    name: str
    transform: str
    own: float
    initial: float
    lowest: float
    highest: float
    prior_low: float
    prior_high: float
    stride: float
    units: str


class Target(NamedTuple):
    """Variables, and for each of their values the number of the unknown that sets it, or -1."""

    variables: tuple[Hashable, ...]
    transform: str
    numbers: xr.Variable


@dataclass(frozen=True, eq=False)
class Space:
    """Turns the values of the unknowns into a model: by its `targets`, or else by `build`."""

    ds: xr.Dataset
    unknowns: Sequence[Unknown]
    targets: Sequence[Target] = ()
    build: Build | None = None

    def column(self, field: str) -> np.ndarray:
        return np.array([getattr(unknown, field) for unknown in self.unknowns])

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        """Return the logarithm of each value on a log scale, and the others as they are."""
        with np.errstate(divide="ignore"):
            return np.where(self.column("transform") == "log", np.log(values.clip(min=0)), values)

    def values(self, coordinates: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.where(self.column("transform") == "log", np.exp(coordinates), coordinates)

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and the highest coordinates."""
        return self.coordinates(self.column("lowest")), self.coordinates(self.column("highest"))

    @property
    def start(self) -> np.ndarray:
        """The coordinates of the first guesses."""
        return self.coordinates(self.column("initial"))

    def moved_to(self, values: np.ndarray) -> Space:
        """Return the same space, applied to the model that has these values."""
        if self.build is not None:
            return self
        unknowns = [one._replace(own=own) for one, own in zip(self.unknowns, values, strict=True)]
        return replace(self, ds=self.model(values), unknowns=unknowns)

    def model(self, values: np.ndarray, dims: tuple[str, ...] = ()) -> xr.Dataset:
        """Return the model for values along `dims` and then the unknowns."""
        if self.build is not None:
            named = dict(zip(self.column("name").tolist(), values.tolist(), strict=True))
            made = self.build(self.ds.copy(deep=True), **named)
            if not isinstance(made, xr.Dataset):
                raise ModelError(f"'build' must return a Dataset, not {type(made).__name__}.")
            return made
        changed: dict[Hashable, xr.Variable] = {}
        own = self.column("own")
        for target in self.targets:
            shifts, numbers = target.transform == "shift", target.numbers
            with np.errstate(all="ignore"):
                changes = (values - own if shifts else values / own)[..., numbers.values]
            changes = np.where(numbers.values < 0, float(not shifts), changes)
            change = xr.Variable((*dims, *numbers.dims), changes)
            for name in target.variables:
                old = changed.get(name, self.ds.variables[name].to_base_variable())
                new = (old + change if shifts else old * change).transpose(*dims, ...)
                changed[name] = xr.Variable(new.dims, new.data, old.attrs)
        return self.ds.assign(changed)
