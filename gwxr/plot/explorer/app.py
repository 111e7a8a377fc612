"""The explorer as a whole: a model, one member of an ensemble, or the form for a new one."""

from __future__ import annotations

from typing import Any

import panel as pn
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.reading import read_result
from gwxr.model.variables import RESULTS
from gwxr.plot.explorer import server, text
from gwxr.plot.explorer.form import form
from gwxr.plot.explorer.solution import heard
from gwxr.plot.explorer.workbench import Workbench, chooser


class Explorer(pn.viewable.Viewer):
    """Shows itself in a notebook, and with `show` in a browser."""

    def __init__(self, ds: xr.Dataset | None) -> None:
        super().__init__()
        self._workbench: Workbench | None = None
        self._bar, self._body = pn.Row(margin=0), pn.Column(margin=0)
        title = "gwxr explorer" if ds is None else str(ds.attrs.get("title", "gwxr explorer"))
        self._view = pn.Column(text.heading(title), self._bar, self._body)
        if ds is None:
            self._form = form(self._open)
            self._body[:] = [self._form]
        else:
            self._open_ensemble(ds)

    def __panel__(self) -> pn.Column:
        return self._view

    @property
    def result(self) -> xr.Dataset | None:
        """The result that is in view; None while the model cannot be solved."""
        solution = self._workbench and self._workbench.solution
        return solution.result if solution else None

    def show(self, *, port: int = 0, open_browser: bool = True) -> None:  # type: ignore[override]
        """Serve the explorer to this computer only, until Ctrl+C. Port 0 is any free one."""
        server.run(lambda: self._view, port, open_browser)

    def _open_ensemble(self, ds: xr.Dataset) -> None:
        ds = ds.drop_vars([name for name in ds.variables if str(name).lower() in RESULTS])
        try:
            with heard():
                members = read_result(ds).members
        except ModelError as error:
            self._body[:] = [text.pane("messages", text.message("error", str(error)))]
            return
        choosers = {dim: chooser(dim, labels) for dim, labels in members.items()}

        def open_member(*_: Any) -> None:
            member = ds.isel({dim: one.value for dim, one in choosers.items()})
            self._show(member.compute())

        for one in choosers.values():
            one.param.watch(open_member, "value")
        self._bar[:] = list(choosers.values())
        open_member()

    def _open(self, ds: xr.Dataset) -> None:
        """Open the model of the form, with a way back to it."""

        def back(_: Any) -> None:
            self._bar[:], self._body[:], self._workbench = [], [self._form], None

        self._show(ds)
        self._bar[:] = [pn.widgets.Button(label="Back to the form", on_click=back)]

    def _show(self, ds: xr.Dataset) -> None:
        with heard():
            self._workbench = Workbench(ds)
        self._body[:] = [self._workbench.view]


def serve(ds: xr.Dataset | None, port: int, open_browser: bool) -> None:
    """Serve the explorer to this computer only. Each tab of a browser gets a copy of its own."""
    server.run(lambda: Explorer(ds).__panel__(), port, open_browser)
