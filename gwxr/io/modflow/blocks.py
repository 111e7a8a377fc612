"""The PERIOD blocks of a stress package, as numbers for the labels that they hold for."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.io.modflow.clock import Clock
from gwxr.io.modflow.keywords import kind_of
from gwxr.io.modflow.names import PACKAGES
from gwxr.io.modflow.refusals import Refusals
from gwxr.io.modflow.series import read_series


class Block(NamedTuple):
    """The entries of one package over some labels.

    Attributes
    ----------
    cells
        Flat numbers in MODFLOW's (layer, row, column); -1 for an entry that does not act.
    values
        By gwxr's names, on (label, entry); of length one where they do not vary.
    names
        The boundname of each entry, or "".
    """

    labels: slice
    cells: np.ndarray
    values: dict[str, np.ndarray]
    names: np.ndarray | None = None


def is_array_package(package: Any) -> bool:
    """Whether a package is RCH or EVT with READASARRAYS."""
    return bool(package.package_type != kind_of(package))


def cell_numbers(ids: Any, active: np.ndarray, place: str) -> np.ndarray:
    """Return the flat number of each cellid, which must be that of an active cell."""
    index = np.array(list(ids), int).reshape(-1, 3)
    cells = np.ravel_multi_index(tuple(index.T), active.shape, mode="clip")
    outside = ((index < 0) | (index >= active.shape)).any(axis=1)
    if (wrong := outside | ~active.ravel()[cells]).any():
        raise ModelError(
            f"{place} lists the cell {tuple((index[wrong.argmax()] + 1).tolist())}, which is "
            "outside the grid or not in IDOMAIN. MODFLOW refuses that too: remove the line."
        )
    return np.asarray(cells)


class BlockReader:
    """Reads one package. `active` flags the cells that IDOMAIN includes."""

    def __init__(self, package: Any, clock: Clock, active: np.ndarray, refusals: Refusals) -> None:
        self._package, self._clock, self._active, self._refusals = package, clock, active, refusals
        self._kind = PACKAGES[kind_of(package)]
        self._series = read_series(package)
        given = package.auxiliary.get_data()
        self._auxiliary = [] if given is None else [str(one).lower() for one in list(given[0])[1:]]
        self._multiplier = self._multiplier_position()

    def blocks(self) -> list[Block]:
        return list(self._arrays() if is_array_package(self._package) else self._lists())

    def _multiplier_position(self) -> int | None:
        """Which of the auxiliary variables AUXMULTNAME is."""
        name, names = self._package.auxmultname.get_data(), self._auxiliary
        if name is None:
            return None
        if name.lower() not in names:
            raise ModelError(
                f"AUXMULTNAME '{name}' in {self._package.filename} is not among AUXILIARY. Add it."
            )
        return names.index(name.lower())

    def _lists(self) -> Iterator[Block]:
        for period, labels in self._clock.spans(self._package).items():
            rows = self._package.stress_period_data.get_data(period)
            if rows is None or not len(rows):
                continue
            place = f"Period {period + 1} of {self._package.filename}"
            fields = {field.lower(): rows[field] for field in rows.dtype.names}
            cells = cell_numbers(fields.pop("cellid"), self._active, place)
            names = fields.pop("boundname", None)
            if names is not None:
                names = pd.Series(names, dtype=object).fillna("").to_numpy(str)
            wanted = [*self._kind.columns, *(one for one in fields if one[:4] in ("pxdp", "petm"))]
            columns = {one: self._numbers(fields[one], labels, place) for one in wanted}
            factor: Any = 1.0
            if self._multiplier is not None:
                column = list(fields.values())[self._multiplier - len(self._auxiliary)]
                factor = self._numbers(column, labels, place)
            block = Block(labels, cells, self._values(columns, factor), names)
            yield self._with_segments(block, columns) if "et_rate" in block.values else block

    def _values(self, columns: dict[str, np.ndarray], factor: Any) -> dict[str, np.ndarray]:
        return {
            name: columns[column] * factor if column == self._kind.multiplied else columns[column]
            for column, name in self._kind.columns.items()
        }

    def _numbers(self, column: np.ndarray, labels: slice, place: str) -> np.ndarray:
        """A column of numbers and names of series, on (label, entry)."""
        if column.dtype.kind in "iuf":
            numbers = column.astype(float)[None]
        else:
            texts, which = np.unique(column.astype(str), return_inverse=True)
            distinct = [self._number(text.lower(), labels, place) for text in texts]
            numbers = np.hstack(np.broadcast_arrays(*distinct))[:, which]
        if np.isnan(numbers).any():
            raise ModelError(f"{place} has a line that lacks a value. Complete it.")
        return numbers

    def _number(self, text: str, labels: slice, place: str) -> np.ndarray:
        if text in self._series:
            return self._series[text].over(self._clock.begins[labels], self._clock.ends[labels])
        try:
            return np.full((1, 1), float(text.replace("d", "e").replace("none", "nan")))
        except ValueError:
            raise ModelError(
                f"{place} has '{text}', which is no number and no time series of that package."
            ) from None

    def _with_segments(self, block: Block, columns: dict[str, np.ndarray]) -> Block:
        """A segmented curve of evapotranspiration is a sum of ramps, one under the other."""
        depths: list[Any] = [
            0.0,
            *(v for name, v in columns.items() if name.startswith("pxdp")),
            1.0,
        ]
        rates = [v for name, v in columns.items() if name.startswith("petm")][: len(depths) - 2]
        if not rates or self._refusals.ignores("NSEG"):
            return block
        shares: list[Any] = [1.0, *rates, 0.0]
        ramps = []
        surface, rate, depth = block.values.values()
        for upper in range(len(depths) - 1):
            fall, width = shares[upper] - shares[upper + 1], depths[upper + 1] - depths[upper]
            if np.any((fall < 0) | (width < 0) | ((width == 0) & (fall > 0))):
                where = self._package.filename
                self._refusals.add("NSEG", f"a curve in {where} that jumps or rises with depth")
            ramps += [surface - depths[upper] * depth, rate * fall, depth * width]
        ramps = list(np.broadcast_arrays(*ramps))
        values = {name: np.hstack(ramps[at::3]) for at, name in enumerate(block.values)}
        count = len(ramps) // 3
        names = None if block.names is None else np.tile(block.names, count)
        return Block(block.labels, np.tile(block.cells, count), values, names)

    def _arrays(self) -> Iterator[Block]:
        """An array that a block leaves out keeps its last values; an auxiliary one is zero."""
        package, plane = self._package, self._active[0].size
        cells, columns = np.arange(plane), dict.fromkeys(self._kind.columns, np.zeros((1, 1)))
        for period, labels in self._clock.spans(package).items():
            place = f"Period {period + 1} of {package.filename}"
            layers = getattr(package, f"i{kind_of(package)}").get_data(period, apply_mult=True)
            if layers is not None and np.size(layers):
                if np.min(layers) < 0 or np.max(layers) >= len(self._active):
                    raise ModelError(f"{place} names a layer that the grid lacks. Correct it.")
                cells = np.ravel(layers).astype(int) * plane + np.arange(plane)
            for column, last in columns.items():
                given = getattr(package, column).get_data(period, apply_mult=True)
                columns[column] = self._array(given, labels, place, last[-1:])
            factor: Any = 1.0
            if self._multiplier is not None:
                factor = self._array(
                    self._multiplier_array(period), labels, place, np.zeros((1, 1))
                )
            yield Block(labels, cells, self._values(columns, factor))

    def _multiplier_array(self, period: int) -> Any:
        """FloPy gives all auxiliary arrays of a period, or the name of one series, or fails."""
        count = len(self._auxiliary)
        with contextlib.suppress(require("flopy.mf6", "modflow").mfbase.MFDataException):
            given = self._package.aux.get_data(period, apply_mult=True)
            if given is None or not np.size(given) or count == 1:
                return given
            if not isinstance(given, str) and len(given) == count:
                return given[self._multiplier]
        raise ModelError(
            f"FloPy cannot tell the auxiliary arrays apart in period {period + 1} of "
            f"{self._package.filename}. Remove those that AUXMULTNAME does not name."
        )

    def _array(self, given: Any, labels: slice, place: str, default: np.ndarray) -> np.ndarray:
        if isinstance(given, str):
            return self._number(given.split()[-1].lower(), labels, place)
        if given is None or not np.size(given):
            return default
        values = np.asarray(given, float).reshape(1, -1)
        return values[:, :1].copy() if (values == values[0, 0]).all() else values
