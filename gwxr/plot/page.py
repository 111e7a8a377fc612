"""A page of a result's figures: one HTML file that needs no network."""

from __future__ import annotations

import os
from html import escape
from typing import Any

import holoviews as hv
import xarray as xr
from bokeh.embed import components
from bokeh.resources import Resources

from gwxr._files import replacing
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.plot.budgets import budget
from gwxr.plot.choice import part_of
from gwxr.plot.maps import Map, MapOptions
from gwxr.plot.scene import Scene
from gwxr.plot.sections import Section, SectionOptions
from gwxr.plot.wording import label_text

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<title>{title}</title>
<link rel="icon" href="data:,">
<style>
body {{ font: 15px/1.5 system-ui, sans-serif; color: #22303c; margin: 2em auto; width: 860px }}
h2 {{ font-size: 1.15em; margin: 2em 0 0 }}
p {{ margin: 0.3em 0 1em }}
</style>
{library}
</head>
<body>
<h1>{title}</h1>
<p>{summary} Drag a figure to move it, and point at a cell or a well to read its value.</p>
{parts}
{script}
</body>
</html>
"""


def write_page(result: xr.Dataset, path: str | os.PathLike[str]) -> None:
    """Write maps, a section and the budget, of the last time and the last member."""
    whole = read_result(result)
    scene = Scene(part_of(result, whole, {}), "A page")
    parts = _figures(scene)
    script, places = components([hv.render(figure, "bokeh") for _, _, figure in parts])
    page = _PAGE.format(
        title=escape(str(result.attrs.get("title", "A groundwater model"))),
        summary=escape(_summary(whole)),
        library=Resources("inline", components=["bokeh"]).render_js(),
        parts="\n".join(
            f"<h2>{escape(heading)}</h2>\n<p>{escape(caption)}</p>\n{place}"
            for (heading, caption, _), place in zip(parts, places, strict=True)
        ),
        script=script,
    )
    with replacing(path) as unfinished:
        unfinished.write_text(page, encoding="utf-8")


def _summary(model: Model) -> str:
    layers, rows, columns = model.layout.shape
    words = f"Solved by gwxr, on {layers} × {rows} × {columns} cells (layers, rows, columns)."
    if (timeline := model.layout.timeline) is not None:
        words += f" Shown is the last time, {label_text(timeline.labels[-1])}."
    return words + f" Shown is the last of {model.member_count:,} members." * bool(model.members)


def _figures(scene: Scene) -> list[tuple[str, str, Any]]:
    """The heading, the caption and the figure of each part."""
    ds, layout, parts = scene.ds, scene.layout, []
    place, where = {}, "through the middle of the model"
    if layout.shape[1] > 1 and not layout.axial:
        layers = {"top": layout.layers[0], "deepest": layout.layers[-1]}
        for word, layer in layers.items() if layout.shape[0] > 1 else [("only", layout.layers[0])]:
            drawing = Map(ds, "heads", MapOptions(), {"layer": layer})
            caption = "Arrows show where the water flows; the longer ones, where it flows faster."
            parts.append(
                (f"Heads in the {word} layer", caption, drawing.draw(drawing.choice.start))
            )
        if scene.wells is not None and scene.wells.x.size:
            place = {"x": scene.wells.x[abs(scene.wells.rates).argmax()]}
            where = "through the largest well"
    section = Section(ds, "k", SectionOptions(**place), {})
    caption = "Dark layers resist the flow, so the contours of the head crowd in them."
    parts.append((f"A section {where}", caption, section.draw(section.choice.start)))
    caption = "All that enters the aquifer leaves it again, so the two totals are equal."
    rows = {"y": layout.coords["y"][0]} if layout.separate_rows else {}
    return [*parts, ("Where the water comes from and goes", caption, budget(ds, None, rows))]
