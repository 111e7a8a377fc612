"""The words on a figure: units, numbers, and labels that come from the user."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from gwxr.model.findings import show
from gwxr.model.layout import Layout
from gwxr.model.units import FLOW, Dimension, Units

TERM_NAMES = {
    "fixed": "fixed head",
    "ghb": "general head",
    "et": "evapotranspiration",
    "exchange": "other zones",
}
_RAISED = str.maketrans("23", "²³")


def unit_text(unit: str) -> str:
    """Write a CF unit as a report does: ``m3 d-1`` becomes ``m³/d``."""
    parts = [re.fullmatch(r"([A-Za-z_]+)(-?)([123]?)", part) for part in unit.split()]
    if not all(parts):
        return "" if unit == "1" else plain(unit)
    above, below = (
        [p[1] + p[3].translate(_RAISED).replace("1", "") for p in parts if p and p[2] == sign]
        for sign in ("", "-")
    )
    return "/".join([" ".join(above) or "1", *below]) if parts else ""


def unit_of(dimension: Dimension, units: Units) -> str:
    """Write a physical dimension in the model's units."""
    return unit_text(units.label(dimension))


def flow_unit(layout: Layout) -> str:
    """The unit of a flow."""
    return unit_of(FLOW, layout.units)


def quantity(name: str, label: str, unit: str = "") -> hv.Dimension:
    """Return the dimension of an axis or a colour bar."""
    return hv.Dimension(name, label=plain(label), unit=unit or None)


def number(value: float, digits: int = 4) -> str:
    """Write a number to a few digits, without an exponent where people would not use one."""
    if np.isnan(value):
        return "–"
    rounded = float(f"{value:.{digits}g}") + 0.0
    text = f"{value:,.0f}" if 10**digits <= abs(rounded) < 1e9 else f"{rounded:,.{digits}g}"
    return text.replace("-", "−", text.startswith("-"))


def plain(text: object) -> str:
    """Keep Bokeh from reading a text as TeX."""
    return re.sub(r"\$(?=\$)|\\(?=[(\[])", "\\g<0>\u200b", str(text))


def label_text(label: Any) -> str:
    """Write a label of a dimension."""
    if isinstance(label, float | np.floating):
        return f"{label:.8g}"
    return str(label) if isinstance(label, str) else show(label).removesuffix(" 00:00:00")


def time_text(label: Any, layout: Layout) -> str:
    """Write a time; a number in the model's unit, though the labels may have another."""
    if np.asarray(label).dtype.kind not in "iuf":
        return label_text(label) + " UTC" * bool(layout.timeline and layout.timeline.zone)
    factor = 1.0 if layout.timeline is None else layout.timeline.factor
    return f"{label_text(label * factor)} {layout.units.time}"


class Title(NamedTuple):
    """What a figure shows.

    Attributes
    ----------
    dims
        The dimensions whose labels hold for the subject; None for all.
    backdrop
        What the other labels hold for: a mean over time may lie under the arrows of one time.
    """

    subject: str
    dims: Collection[str] | None = None
    backdrop: str = ""

    def at(self, labels: Mapping[str, Any], layout: Layout) -> str:
        """Add the labels of one picture, and escape all as HoloViews wants it."""
        own, others = [self.subject], list[str]()
        for dim, label in labels.items():
            (own if self.dims is None or dim in self.dims else others).append(
                _labelled(dim, label, layout)
            )
        text = ", ".join(own) + (f" ({self.backdrop}: {', '.join(others)})" if others else "")
        return plain(text).replace("{", "{{").replace("}", "}}")


def _labelled(dim: str, label: Any, layout: Layout) -> str:
    if dim == "time":
        return "time = " * (np.asarray(label).dtype.kind in "iuf") + time_text(label, layout)
    if dim in ("x", "y") and not layout.axial:
        return f"{dim} = {label_text(label)} {layout.units.length}"
    return label if dim == "y" and isinstance(label, str) else f"{dim} {label_text(label)}"
