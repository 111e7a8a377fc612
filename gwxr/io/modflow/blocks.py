"""The PERIOD blocks of a stress package, as numbers for the labels that they hold for."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwxr._optional import require
from gwxr.errors import ModelError
from gwxr.io.modflow.arrays import array_data, cell_numbers, list_rows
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
            if (rows := list_rows(self._package, period)) is None:
                continue
            place = f"Period {period + 1} of {self._package.filename}"
            fields = {field.lower(): rows[field] for field in rows.dtype.names}
            cells = cell_numbers(fields.pop("cellid"), self._active, place)
            names = fields.pop("boundname", None)
            if names is not None:
                names = pd.Series(names, dtype=object).fillna("").to_numpy(str)
                names = np.char.lower(names)  # MODFLOW knows no case, and FloPy keeps it at times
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
        """As in MODFLOW, what reads as a number is one, even if a series has that name."""
        try:
            return np.full((1, 1), float(text.replace("d", "e").replace("none", "nan")))
        except ValueError:
            return self._from_series(text, labels, place)

    def _from_series(self, name: str, labels: slice, place: str) -> np.ndarray:
        if name not in self._series:
            raise ModelError(
                f"{place} has '{name}', which is no number and no time series of that package. "
                "Correct it."
            )
        return self._series[name].over(self._clock.begins[labels], self._clock.ends[labels])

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
        """An array that a block leaves out keeps its values; a series or an auxiliary one is 0."""
        package, cells = self._package, np.arange(self._active[0].size)
        kept: dict[str, Any] = dict.fromkeys(self._kind.columns, 0.0)
        for period, labels in self._clock.spans(package).items():
            place, columns = f"Period {period + 1} of {package.filename}", {}
            if (layers := self._layers(period, place)) is not None:
                cells = layers * cells.size + np.arange(cells.size)
            for column in self._kind.columns:
                given = array_data(getattr(package, column), period)
                if isinstance(given, str) and column != self._kind.multiplied:
                    raise ModelError(
                        f"{place} takes {column.upper()} from a time-array series, which MODFLOW "
                        "does not apply to it. Give an array."
                    )
                if given is None or not np.size(given):
                    given = kept[column]
                kept[column] = 0.0 if isinstance(given, str) else given
                columns[column] = self._array(given, labels, place)
            factor: Any = 1.0
            if self._multiplier is not None:
                factor = self._array(self._multiplier_array(period, place), labels, place)
            yield Block(labels, cells, self._values(columns, factor))

    def _layers(self, period: int, place: str) -> np.ndarray | None:
        """IRCH or IEVT, counted from 0; None if the block leaves it out."""
        data = getattr(self._package, f"i{kind_of(self._package)}")
        layers = data.get_data(period, apply_mult=False)
        if layers is None or not np.size(layers):
            return None
        # FloPy would apply the FACTOR after it has taken off 1.
        layers = (np.ravel(layers).astype(int) + 1) * (data.get_record(period).get("factor") or 1)
        if layers.min() < 1 or layers.max() > len(self._active):
            raise ModelError(f"{place} names a layer that the grid lacks. Correct it.")
        return np.asarray(layers - 1, int)

    def _multiplier_array(self, period: int, place: str) -> Any:
        """FloPy gives all auxiliary arrays of a period, or the name of one series, or fails."""
        aux, count = self._package.aux, len(self._auxiliary)
        if period not in dict(aux.get_active_key_list()) or aux.empty_keys.get(period):
            return 0.0
        with contextlib.suppress(require("flopy.mf6", "modflow").mfbase.MFDataException):
            given = array_data(aux, period)
            if given is not None and count == 1:
                return given
            if given is not None and not isinstance(given, str) and len(given) == count:
                return given[self._multiplier]
        raise ModelError(
            f"{place} has auxiliary arrays that FloPy cannot tell apart. Remove those that "
            "AUXMULTNAME does not name, also from AUXILIARY."
        )

    def _array(self, given: Any, labels: slice, place: str) -> np.ndarray:
        """An array or its series on (label, cell), with one column if it is uniform."""
        if isinstance(given, str):
            return self._from_series(given.split()[-1].lower(), labels, place)
        values = np.asarray(given, float).reshape(1, -1)
        return values[:, :1].copy() if (values == values[0, 0]).all() else values
