"""Path lines with time marks, on a map or projected on a section."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.layout import Layout
from gwxr.plot import style
from gwxr.plot.choice import Positions
from gwxr.plot.contours import joined
from gwxr.plot.maps import Map
from gwxr.plot.views import require_output, view
from gwxr.plot.window import Window
from gwxr.plot.wording import Title, number, time_text
from gwxr.results.contours import round_step

MOST_PATHS = 2000
_YEAR = 365.25 * 86400  # seconds
_MARKS = ("#ffffff", "#ffe066", "#8fd744", "#21a585", "#3b528b", "#2b1055")  # red is for wells


def paths(ds: xr.Dataset, tracks: xr.Dataset, given: Mapping[str, Any]) -> Any:
    """Draw the outcome of `track`. Members that the result does not have are drawn together."""
    require_output(tracks, "travel_time", "track")
    if "path_x" not in tracks and "x" not in tracks.data_vars:
        raise ModelError("These tracks hold only their ends. Track them with paths=True.")
    drawing = view(ds, given, arrows=False, stream_lines=False)
    layout, members = drawing.model.layout, drawing.choice.follow(tracks)
    words, backdrop = "Path lines", "map"
    if not isinstance(drawing, Map):
        words += " projected on the section" * (not drawing.course.is_whole_flow)
        words, backdrop = words + drawing.course.words, "heads"
    drawing.title = Title(words, [*members, "x", "y"], backdrop)
    if "particle" not in tracks.dims:
        tracks = tracks.expand_dims("particle")

    def extra(positions: Positions, _: Window) -> list[Any]:
        xyz, marks = _routes(drawing.choice.member_in(tracks, positions).compute(), layout)
        keep = np.arange(xyz.shape[1])
        if layout.separate_rows:
            keep = keep[layout.plan.locate(*xyz[:2, :, 0])[0] == positions["y"]]
        count, keep = keep.size, keep[:: 1 + max(keep.size - 1, 0) // MOST_PATHS]

        def flat(points: np.ndarray) -> np.ndarray:
            x, y, z = points[:, keep]
            return np.stack(
                (x, y) if isinstance(drawing, Map) else (drawing.course.along(x, y), z), -1
            )

        label = "path lines" + f" ({keep.size:,} of {count:,})" * (keep.size < count)
        lines = [line[np.isfinite(line).all(axis=1)] for line in flat(xyz)]
        path = hv.Path(joined(lines), drawing.axes, label=label)
        thin = keep.size > 200
        look = {"color": "#7a1f5c", "line_width": 0.5 if thin else 1.2, "apply_ranges": False}
        parts = [style.styled(path, show_legend=True, **look)]
        for index, (words, points) in enumerate(marks.items()):
            dots = hv.Points(flat(points).reshape(-1, 2), drawing.axes, label=words)
            colour = _MARKS[round(index * 5 / max(len(marks) - 1, 1))]
            size = 3 if thin else 6 if len(marks) > 1 else 4
            parts.append(
                style.styled(dots, **look | {"line_width": 0.6, "fill_color": colour}, size=size)
            )
        return parts

    return drawing.figure(extra)


def _routes(tracks: xr.Dataset, layout: Layout) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the lines and, by their legend, the marks: all on (axis, particle, vertex)."""
    lead = tracks["travel_time"].dims

    def array(name: str) -> np.ndarray:
        values = tracks[name].broadcast_like(tracks["travel_time"]).transpose(*lead, ...).values
        return values.reshape(tracks["travel_time"].size, -1)

    def points(prefix: str) -> np.ndarray:
        return np.array([array(prefix + axis) for axis in "xyz"])

    if "x" not in tracks.data_vars:
        return points("path_"), _round_marks(points("path_"), array("path_time"), layout)
    times, at = np.atleast_1d(tracks["time"].values), points("")
    words = [time_text(time, layout) for time in times]
    marks = {one: at[..., [i]] for i, one in enumerate(words)}
    if len(marks) > len(_MARKS):
        marks = {f"{len(words)} times, {words[0]} to {words[-1]}": at}
    if "path_x" in tracks:
        return points("path_"), marks
    falls = layout.timeline is not None and tracks.attrs.get("direction") == "backward"
    at = at[..., np.argsort(times)[:: -1 if falls else 1]]
    return np.concatenate([points("start_"), at, points("end_")], axis=2), marks


def _round_marks(xyz: np.ndarray, times: np.ndarray, layout: Layout) -> dict[str, np.ndarray]:
    """Marks at round travel times, placed evenly between the faces of the cell they fall in."""
    known = np.isfinite(xyz[0])
    if layout.timeline is not None:
        times = layout.timeline.since_start(np.where(known, times, layout.timeline.labels[0]))
    elif times.dtype.kind == "m":
        times = times / np.timedelta64(1, "s") / layout.units.seconds
    travel = np.where(known, np.abs(times - times[:, :1]), np.nan)
    longest = np.nanmax(travel, axis=1, initial=0)
    if not (span := np.percentile(longest, 80)) > 0:
        return {}
    year = _YEAR / layout.units.seconds
    size, unit = (year, "years") if span > 10 * year else (1.0, layout.units.time)
    step, marks = round_step(span / size, len(_MARKS)), {}
    for time in np.arange(1, int(span / size / step) + 1) * step:
        after = (travel >= time * size).argmax(axis=1)[:, None]
        ends = np.hstack([np.maximum(after - 1, 0), after])
        (early, late), place = (
            np.take_along_axis(travel, ends, 1).T,
            np.take_along_axis(xyz, ends[None], 2),
        )
        share = (time * size - early) / np.where(after[:, 0] > 0, late - early, np.nan)
        marks[f"{number(time)} {unit}"] = place[..., :1] + share[:, None] * np.diff(place)
    return marks
