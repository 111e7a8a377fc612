"""The page of one model: its controls, its picture, one cell and the budget."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import panel as pn
import xarray as xr

from gwxr.errors import ConvergenceError, ModelError
from gwxr.model.reading import read_result
from gwxr.plot.budgets import bars
from gwxr.plot.explorer import cell as cells
from gwxr.plot.explorer import text
from gwxr.plot.explorer.controls import Controls
from gwxr.plot.explorer.knobs import Knobs, turned
from gwxr.plot.explorer.picture import Picture
from gwxr.plot.explorer.solution import Solution, heard
from gwxr.plot.scene import Scene
from gwxr.plot.views import is_section
from gwxr.plot.wording import label_text
from gwxr.results.budget import budget

_HINT = "Click a cell to see its head, its velocity and the flow through its faces."


def chooser(name: str, labels: np.ndarray, start: int = 0) -> pn.widgets.Select:
    """Return a list whose value is the position of a label; hidden if there is no choice."""
    options = {label_text(label): at for at, label in enumerate(labels)}
    return pn.widgets.Select(
        label=name, options=options, value=start, width=150, visible=labels.size > 1
    )


class Workbench:
    """Solves a model without ensemble dimensions whenever a control changes."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds, model = ds, read_result(ds)
        layout = self._layout = model.layout
        self.solution: Solution | None = None
        self._opened: Solution | None = None
        self._cell: cells.Cell | None = None
        self._budgeted: tuple[Scene, int] | None = None
        self._seconds = 0.0

        times = layout.coords.get("time", np.zeros(1))
        self._time = chooser("time", times, times.size - 1)
        self._layer = chooser("layer", layout.layers)
        self._row = chooser("row", layout.coords["y"][: None if layout.axial else 1])
        self._variable = pn.widgets.Select(
            label="colour",
            options={"head": "heads", "conductivity": "k"},
            value="k" if is_section(layout) else "heads",
            width=150,
        )
        choosers = [self._variable, self._layer, self._time, self._row]
        for one in choosers:
            one.param.watch(self._chosen, "value")
        self._controls = Controls(Knobs(ds, model), self._solve)
        self._controls.show_layer(0)
        self._picture = Picture(self._pick)
        self._messages = text.pane("messages", width=760)
        self._report = text.pane("cell", width=330)
        self._budget = pn.pane.HoloViews(backend="bokeh", linked_axes=False, css_classes=["budget"])
        self._download = pn.widgets.FileDownload(
            callback=lambda: self.solution and self.solution.netcdf(),
            filename="gwxr-result.nc",
            label="Download NetCDF",
            align="end",
        )
        reset = pn.widgets.Button(
            label="Reset", on_click=lambda _: self._controls.reset(), align="end"
        )
        self._figures = pn.Row(self._picture.view, pn.Column(self._budget, self._report), margin=0)
        top = pn.Row(*choosers, reset, self._download)
        self.view = pn.Row(self._controls.view, pn.Column(top, self._messages, self._figures))
        self._solve()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Put a failure in the page, and take away the numbers that no longer hold."""
        try:
            with heard():
                yield
        except Exception as error:
            expected = isinstance(error, ModelError | ConvergenceError)
            self._messages.object = text.message("error", str(error) if expected else repr(error))
            self._figures.visible = False
            if not expected and not isinstance(error, MemoryError):
                raise
        else:
            self._figures.visible = self.solution is not None
        finally:
            self._download.disabled = self.solution is None

    def _solve(self) -> None:
        self.solution, started = None, time.perf_counter()
        self._messages.object = text.message("note", "Solving…")
        with self._reporting():
            self.solution = Solution(turned(self._ds, self._controls.values), self._opened)
            self._seconds = time.perf_counter() - started
            self._opened = self._opened or self.solution
            self._show()

    def _chosen(self, _: Any) -> None:
        self._controls.show_layer(self._layer.value)
        if self._cell is not None:
            row = self._row.value if self._layout.axial else self._cell[1]
            self._cell = self._layer.value, row, self._cell[2]
        with self._reporting():
            self._show()

    def _pick(self, cell: cells.Cell) -> None:
        self._cell = cell
        if cell[0] != self._layer.value:
            self._layer.value = cell[0]  # which shows it
        else:
            self._chosen(None)

    def _show_budget(self, scene: Scene, row: int) -> None:
        flows = budget(scene.ds)
        if self._layout.separate_rows:
            flows = flows.sel({scene.model.spelled["y"]: self._layout.coords["y"][row]})
        self._budget.object = bars(scene.model, flows, "Water budget", 270).opts(toolbar=None)
        self._budgeted = scene, row

    def _show(self) -> None:
        if (solution := self.solution) is None:
            return
        scene, row = solution.scene(self._time.value), self._row.value
        self._picture.show(scene, self._variable.value, self._layer.value, row, self._cell)
        if self._budgeted != (scene, row):
            self._show_budget(scene, row)
        self._report.object = text.message("note", _HINT)
        if self._cell is not None:
            references = solution.references(self._time.value)
            self._report.object = text.table(cells.describe(scene, self._cell, references))
        notes = [text.message("warning", words) for words in solution.warnings]
        self._messages.object = "".join(
            [text.message("note", f"Solved in {self._seconds:.2f} s."), *notes]
        )
