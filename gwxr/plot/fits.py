"""How well a model fits: measured against simulated, residuals on the map, and correlations."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from gwxr.calibration import Comparison, Fit
from gwxr.errors import ModelError
from gwxr.io.gis.frame import read_frame
from gwxr.model.reading import read_result
from gwxr.plot import charts, style, symbols
from gwxr.plot.choice import Choice, Positions, part_of
from gwxr.plot.contours import Labeller
from gwxr.plot.scene import Scene
from gwxr.plot.views import is_section, view
from gwxr.plot.window import Window
from gwxr.plot.wording import Title, number, plain, quantity, unit_text
from gwxr.results.interpolation import point_stencils

LARGEST_BUBBLE = 32  # pixels
MOST_NAMED = 40
MOST_WRITTEN = 12


def fit(ds: xr.Dataset, comparison: Comparison, selection: Mapping[str, Any]) -> Any:
    """Draw simulated against measured values, in a square for each quantity."""
    found = _residuals(comparison)
    axes = {str(dim): found[dim].values for dim in found["residual"].dims if dim != "observation"}
    choice = Choice(read_result(ds), axes, selection)

    def draw(positions: Positions) -> Any:
        table = found.isel(positions, missing_dims="ignore").to_dataframe()
        squares = [
            _square(rows, str(kind), choice, positions) for kind, rows in table.groupby("quantity")
        ]
        return (
            squares[0] if len(squares) == 1 else hv.Layout(squares).cols(2).opts(shared_axes=False)
        )

    return choice.figure(draw)


def _square(rows: pd.DataFrame, kind: str, choice: Choice, positions: Positions) -> hv.Overlay:
    unit = unit_text(rows["unit"].iloc[0])
    axes = [quantity(name, f"{name} {kind}", unit) for name in ("measured", "simulated")]
    both = rows[["measured", "simulated"]].to_numpy()
    low, high = np.nanmin(both), np.nanmax(both)
    margin = 0.06 * (high - low) or 0.1 * abs(high) or 1.0
    ends = (low - margin, high + margin)
    parts = [style.styled(hv.Curve((ends, ends), *axes), color=style.GREY, line_width=1)]
    for index, (group, own) in enumerate(rows.groupby("group")):
        label = plain(group) if rows["group"].nunique() > 1 else ""
        names = own["name"] if "name" in own else [""] * len(own)
        dots = hv.Points((own["measured"], own["simulated"], names), axes, "name", label=label)
        look = {"color": charts.colour_of(index), "size": 6, "fill_alpha": 0.6, "tools": ["hover"]}
        parts.append(style.styled(dots, **look))
    rms = np.sqrt(np.mean(rows["residual"].to_numpy() ** 2))
    title = choice.title(Title(f"RMS {number(rms, 3)} {unit}"), positions)
    return charts.chart(parts, title, frame_width=360, frame_height=360, xlim=ends, ylim=ends)


def residuals(ds: xr.Dataset, comparison: Comparison, given: Mapping[str, Any]) -> Any:
    """Draw the mean residual of each place as a bubble, on the map of its layer."""
    found, model = _residuals(comparison), read_result(ds)
    if is_section(model.layout) or {"x", "y", "line"} & given.keys():
        raise ModelError("Residuals are drawn on a map. For a section, use plot.fit or hydrograph.")
    found = found.isel(observation=np.isfinite(found["x"].values))
    if not found.sizes["observation"]:
        raise ModelError("These observations are all flows, which have no place. Use plot.fit.")
    x, y = read_frame(ds).to_model(found["x"].values, found["y"].values, None)
    layers = _layers(found, Scene(part_of(ds, model, {}), "A map of residuals"), x, y)
    drawing = view(ds, given, arrows=False)
    drawing.title = Title("Mean residuals", [*drawing.choice.follow(found), "layer"], "map")
    if "layer" in drawing.choice.free:
        drawing.choice.start["layer"] = int(np.bincount(layers).argmax())
    unit = unit_text(found["unit"].values[0])

    def extra(positions: Positions, window: Window) -> list[Any]:
        residual = drawing.choice.member_in(found, positions)["residual"]
        residual = residual.mean([dim for dim in residual.dims if dim != "observation"])
        residual = residual.where(found["quantity"] != "drawdown", -residual)  # as one of the head
        table = pd.DataFrame({"x": x, "y": y, "layer": layers, "residual": residual.values})
        table["name"] = found["name"].values if "name" in found.coords else ""
        sites = table.groupby(["x", "y", "layer"], as_index=False).agg(
            {"residual": "mean", "name": "first"}
        )
        largest = sites["residual"].abs().max() or 1.0
        sites["size"] = np.maximum(LARGEST_BUBBLE * np.sqrt(sites["residual"].abs() / largest), 3)
        if "layer" in positions:
            sites = sites[sites["layer"] == positions["layer"]]
        return _bubbles(sites, largest, unit, window, drawing.axes)

    return drawing.figure(extra)


def _bubbles(
    sites: pd.DataFrame, largest: float, unit: str, window: Window, axes: list[hv.Dimension]
) -> list[Any]:
    about = ["name", "residual", "size"]
    parts = [
        style.styled(
            hv.Points(sites[which], axes, about, label=label),
            size="size",
            color=colour,
            fill_alpha=0.6,
            apply_ranges=False,
            hover_tooltips=["name", (f"measured − simulated head ({unit})", "@residual")],
        )
        for label, which, colour in [
            (f"head too low ({unit})", sites["residual"] >= 0, "#1d3fa8"),
            (f"head too high ({unit})", sites["residual"] < 0, "#e07b00"),
        ]
    ]
    worst = sites.sort_values("size", ascending=False)
    decimals = max(0, 1 - int(np.floor(np.log10(largest))))
    texts = [f"{abs(value):.{decimals}f}" for value in worst["residual"]]
    x, y, size = worst[["x", "y", "size"]].to_numpy().T
    return [*parts, Labeller(window, axes).beside(x, y, texts, size / 2 + 8)]


def _layers(found: xr.Dataset, scene: Scene, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The position of the layer of each observation."""
    aquifer = scene.aquifer
    z = found["z"].values.astype(float) if "z" in found.coords else np.full(x.size, np.nan)
    layers = np.where(np.isnan(z), 0, -1)
    for position, label in enumerate(scene.layout.layers if "layer" in found.coords else []):
        layers[found["layer"].values == str(label)] = position
    return point_stencils(aquifer, x, y, layers, z).cells[:, 0] // aquifer.plan.area.size


def correlation(outcome: Fit) -> hv.Overlay:
    """Draw the correlation of the parameters."""
    if not isinstance(outcome, Fit):
        raise ModelError("This plot takes the fit that ds.gw.calibrate(...) returns.")
    matrix, names = outcome.correlation.values, outcome.correlation["parameter"].values
    count, axes = names.size, [hv.Dimension("column"), hv.Dimension("row")]
    scale, bounds = style.Scale(style.SIGNED[::-1], -1, 1), (0, -count, count, 0)
    parts = [
        symbols.coloured_image(bounds, matrix[::-1], axes, quantity("r", "correlation"), scale)
    ]
    if count <= MOST_WRITTEN:
        texts = [
            (i + 0.5, -j - 0.5, "–" if np.isnan(r) else f"{r:.2f}".replace("-", "−"))
            for (j, i), r in np.ndenumerate(matrix)
        ]
        labels = hv.Labels(texts, axes, "text")
        parts.append(style.styled(labels, text_color="black", text_font_size="9pt"))
    ticks = [(i + 0.5, plain(name)) for i, name in enumerate(names)][
        :: 1 + (count - 1) // MOST_NAMED
    ]
    side = int(np.clip(48 * count, 300, 560))
    return charts.chart(
        parts,
        "Correlation",
        frame_width=side,
        frame_height=side,
        xticks=ticks,
        yticks=[(-at, name) for at, name in ticks],
        xrotation=45,
        labelled=[],
        padding=0,
        show_grid=False,
    )


def _residuals(comparison: Comparison) -> xr.Dataset:
    if not isinstance(comparison, Comparison):
        raise ModelError(
            "This plot takes what ds.gw.calibrate(...) or result.gw.verify(...) returns."
        )
    return comparison.residuals.compute()
