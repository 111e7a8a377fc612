"""The water that cells store."""

from __future__ import annotations

import numpy as np

from gwxr.flow.aquifer import Aquifer


class Storage:
    """Elastic storage, and in unconfined cells also specific yield."""

    def __init__(self, aquifer: Aquifer) -> None:
        assert aquifer.specific_storage is not None
        area = aquifer.plan.area
        self._table = table = aquifer.table
        self.elastic = np.where(aquifer.active, aquifer.specific_storage, 0.0)
        if table is not None:
            assert aquifer.specific_yield is not None
            self._yield = np.where(table.cells, aquifer.specific_yield[table.layers], 0.0) * area
            self._specific = np.where(table.cells, self.elastic[table.layers], 0.0) * area
            self._bottom = np.where(table.cells, table.bottom, 0.0)
        self.elastic *= aquifer.thickness
        self.elastic *= area

    def gain(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return the volume that each cell takes up between two heads."""
        gain, table = end - start, self._table
        if table is None:
            gain *= self.elastic
            return gain
        start, end = start[table.layers], end[table.layers]
        gain[table.layers] = np.maximum(end, table.top) - np.maximum(start, table.top)
        gain *= self.elastic
        before, after = self._wet(start), self._wet(end)
        gain[table.layers] += (after - before) * (
            self._yield + self._specific * (after + before) / 2
        )
        return gain

    def capacity(self, heads: np.ndarray) -> np.ndarray:
        """Return the volume that each cell takes up per unit rise."""
        table = self._table
        if table is None:
            return self.elastic
        capacity = self.elastic.copy()
        upper = capacity[table.layers]
        upper *= heads[table.layers] > table.top
        upper += table.within(heads) * (
            self._yield + self._specific * self._wet(heads[table.layers])
        )
        return capacity

    def holds_water(self) -> np.ndarray:
        """Return the cells that store anything, at some head."""
        holding = self.elastic > 0
        if self._table is not None:
            holding[self._table.layers] |= self._yield > 0
        return holding

    def _wet(self, heads: np.ndarray) -> np.ndarray:
        assert self._table is not None
        return np.clip(heads - self._bottom, 0.0, self._table.thickness)
