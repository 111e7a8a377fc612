"""What there is to say about one cell."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gwxr.model.units import SPEED
from gwxr.plot.explorer.text import Row
from gwxr.plot.scene import Scene
from gwxr.plot.wording import TERM_NAMES, flow_unit, number, unit_of
from gwxr.results.flow_field import positive

Cell = tuple[int, int, int]
_FACES = (("top", "bottom"), ("south", "north"), ("west", "east"))
_FACES_OF_A_RING = (("top", "bottom"), None, ("inner", "outer"))


def describe(scene: Scene, cell: Cell, references: Mapping[str, Scene]) -> list[Row]:
    """Return the head, the drawdown below each reference, the velocity and the cell's budget."""
    layout, head = scene.layout, scene.at("heads")[cell]
    flat, length = int(np.ravel_multi_index(cell, layout.shape)), layout.units.length
    rows: list[Row] = [(layout.place(flat), "", "")]
    if np.isnan(head):
        return [*rows, ("This cell is inactive.", "", "")]
    free = scene.aquifer.unconfined is not None and scene.aquifer.unconfined[cell]
    dry = " (the cell is dry)" * bool(free and head <= scene.aquifer.bottom[cell])
    rows.append((f"head{dry}", _fixed(head), length))
    for words, other in references.items():
        rows.append((f"drawdown {words}", _fixed(other.at("heads")[cell] - head), length))
    if np.isnan(scene.at("flow_z")[cell]):
        return [*rows, ("There are no flows at the start.", "", "")]
    return rows + _velocity(scene, cell) + _budget(scene, cell, flat)


def _fixed(level: float) -> str:
    return f"{round(level, 3) + 0.0:,.3f}".replace("-", "−")


def _velocity(scene: Scene, cell: Cell) -> list[Row]:
    vector = np.array([part[cell] for part in scene.discharge])
    title = "Specific discharge (add porosity for the velocity)"
    if scene.has("porosity"):
        title, vector = "Velocity", vector / (positive(scene.stored, "porosity")[cell] or np.inf)
    size, unit = float(np.linalg.norm(vector)), unit_of(SPEED, scene.layout.units)
    parts = zip(("along x", "along y", "upward", "speed"), [*vector, size], strict=True)
    return [(title, "", ""), *((words, _amount(value, size), unit) for words, value in parts)]


def _budget(scene: Scene, cell: Cell, flat: int) -> list[Row]:
    flows = {}
    faces = _FACES_OF_A_RING if scene.layout.axial else _FACES
    for axis, (names, flow) in enumerate(zip(faces, scene.stored.face_flows(0), strict=True)):
        before = tuple(at - (i == axis) for i, at in enumerate(cell))
        if names:
            flows[f"{names[0]} face"] = flow[before] if cell[axis] else 0.0
            flows[f"{names[1]} face"] = -flow[cell]
    for term, exchange in scene.stored.exchanges(0).items():
        if (own := exchange.cells == flat).any():
            flows[TERM_NAMES.get(term, term)] = exchange.flows[own].sum()
    largest, unit = max(map(abs, flows.values())), flow_unit(scene.layout)
    rows = [(words, _amount(flow, largest), unit) for words, flow in flows.items()]
    return [("Flow into the cell", "", ""), *rows]


def _amount(value: float, largest: float) -> str:
    """Rounding noise is shown as the 0 that it is."""
    return number(0.0 if abs(value) < 1e-7 * largest else value)
