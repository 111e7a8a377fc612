"""The figure that paths and plumes are drawn on: a map, or a section."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.layout import Layout
from gwxr.model.reading import read_result
from gwxr.plot.maps import Map, MapOptions
from gwxr.plot.sections import Section, SectionOptions


def is_section(layout: Layout) -> bool:
    """Whether a model is best seen from the side."""
    return layout.axial or layout.shape[1] == 1


def wants_section(ds: xr.Dataset, given: Mapping[str, Any]) -> bool:
    """Whether the model is a section, or the user has said where to cut it."""
    cut = any(given.get(name) is not None for name in ("x", "y", "line"))
    return cut or is_section(read_result(ds).layout)


def view(ds: xr.Dataset, given: Mapping[str, Any], **defaults: Any) -> Map | Section:
    """Return a map or a section. `given` holds its variable, its options and a selection."""
    kind, options = (Section, SectionOptions) if wants_section(ds, given) else (Map, MapOptions)
    names = {field.name for field in fields(options)}
    chosen: Any = options(**{k: v for k, v in (defaults | dict(given)).items() if k in names})
    selection = {k: v for k, v in given.items() if k not in {*names, "variable"}}
    return kind(ds, given.get("variable", defaults.get("variable")), chosen, selection)


def require_output(given: Any, name: str, method: str) -> None:
    """Refuse what is not the outcome of a method."""
    if not isinstance(given, xr.Dataset) or name not in given:
        raise ModelError(f"This plot takes the Dataset that result.gw.{method}(...) returns.")
