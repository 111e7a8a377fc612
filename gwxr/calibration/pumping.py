"""The axial model of a pumping test."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gwxr.calibration.pumping_grid import ring_edges, step_ends, sublayer_edges, sublayer_labels
from gwxr.calibration.selection import BOREHOLE
from gwxr.errors import ModelError
from gwxr.model.findings import show
from gwxr.model.grid import grid

REACH = 3000.0  # times sqrt(diffusivity * duration): still enough if that is 250,000 times too low
OPEN = 1e4  # how much more easily the borehole conducts than the ground
MOST_CHANGES = 200
MOST_LAYERS = 200


def pumping_test(
    *,
    top: float,
    bottom: ArrayLike,
    k: ArrayLike,
    Ss: ArrayLike,
    discharge: float | Mapping[float, float],
    duration: float,
    initial_head: float | None = None,
    kz: ArrayLike | None = None,
    Sy: float | None = None,
    ghb_resistance: float | None = None,
    resistance_z: ArrayLike | None = None,
    screen: tuple[float, float] | None = None,
    well_radius: float = 0.1,
    casing_radius: float | None = None,
    sublayers: ArrayLike = 1,
    earliest: float | None = None,
    length_unit: str = "m",
    time_unit: str = "d",
) -> xr.Dataset:
    """Return the axial model of a pumping test, to solve or to calibrate.

    Parameters
    ----------
    top : float
        The top of the first layer [L].
    bottom : float or list of float
        The bottom of each layer, from the top down [L].
    k, Ss : float or list of float
        The conductivity [L/T] and specific storage [1/L], for all layers or for each.
    discharge : float or dict
        What the well extracts [L³/T]; negative for injection. A schedule maps the time [T] at
        which each discharge starts to its value: ``{0: 800, 0.5: 0}`` ends in a recovery.
    duration : float
        The time from the start of the test to its last measurement [T].
    initial_head : float, optional
        The head before the test [L]; by default `top`.
    kz : float or list of float, optional
        The vertical conductivity [L/T]; by default `k`.
    Sy : float, optional
        The specific yield. With it, the first layer has a water table.
    ghb_resistance : float, optional
        The resistance [T] of an aquitard without storage on top, under a constant head.
    resistance_z : float or list of float, optional
        The resistance [T] of such an aquitard between each layer and the next.
    screen : (float, float), optional
        The elevations of its top and bottom [L]; by default it is open to all layers. A layer in
        which it ends is split into sublayers, which are thinnest at that end.
    well_radius : float
        The radius of the screen [L].
    casing_radius : float, optional
        The radius [L] of the pipe in which the level falls. Without it the well stores nothing.
    sublayers : int or list of int
        The least number of sublayers, for all layers or for each. An aquitard with storage needs
        about 8, as does a water table with delayed yield. More are added at the layer's faces.
    earliest : float, optional
        How soon after a change in the discharge the drawdown must be accurate [T]; by default
        1/10,000 of the duration.
    length_unit, time_unit : str
        The units of all these numbers, and of the model.

    Returns
    -------
    xarray.Dataset
        Its `x` is the distance from the well's axis. The first ring is the `borehole`, which has
        one head along the screen. The sublayers of layer 2 are labelled "2_1", "2_2" and so on,
        and their `stratum` is 2.

    Examples
    --------
    >>> test = pumping_test(top=0, bottom=-7, k=50, Ss=1e-4, discharge=788, duration=0.6)
    >>> bool(test.axial)
    True
    """
    levels = np.append(_numbers("top", top, 1), _numbers("bottom", bottom, np.size(bottom)))
    count = levels.size - 1
    if not 0 < count <= MOST_LAYERS or (np.diff(levels) >= 0).any():
        raise ModelError(
            f"'top' and 'bottom' must be elevations that go down, for 1 to {MOST_LAYERS} layers, "
            "as in top=0, bottom=[-5, -20]."
        )
    ground = {"k": _positive("k", k, count), "Ss": _numbers("Ss", Ss, count, 0.0)}
    ground["kz"] = ground["k"] if kz is None else _positive("kz", kz, count)
    radius, duration = _positive("well_radius", well_radius)[0], _positive("duration", duration)[0]
    earliest = duration / 1e4 if earliest is None else _positive("earliest", earliest)[0]
    high, low = _screen(screen, levels)
    storage = ground["Ss"] @ -np.diff(levels) + (0.0 if Sy is None else _positive("Sy", Sy)[0])
    if not storage:
        raise ModelError("'Ss' is 0 in every layer, so nothing can give water. Give it, or 'Sy'.")
    elastic = ground["Ss"] > 0
    diffusivity = max(
        ground["k"] @ -np.diff(levels) / storage, *(ground["k"][elastic] / ground["Ss"][elastic]), 0
    )
    starts, discharges = _schedule(discharge, duration)
    start = levels[0] if initial_head is None else _numbers("initial_head", initial_head, 1)[0]
    if Sy is not None and discharges.min() < 0 and start == levels[0]:
        raise ModelError(
            "Injection raises the water table, but it starts at 'top', above which the layer is "
            "confined. Give the ground level as 'top', and the water table as 'initial_head'."
        )
    if Sy is not None and start <= levels[1]:
        raise ModelError(
            f"'initial_head' is {show(start)}, below the first layer, which alone has a water "
            "table. Leave out the layers that are dry."
        )
    times = step_ends(starts, duration, earliest)
    faces = levels[0 if ghb_resistance is not None else 1 : -1]
    table = None if Sy is None else min(start, levels[0])
    cuts = sublayer_edges(levels, (high, low), _counts(sublayers, count), faces, table)
    stratum = np.searchsorted(-levels, -cuts[1:]) - 1
    ds = grid(
        ring_edges(radius, REACH * np.sqrt(diffusivity * duration)),
        top=levels[0],
        bottom=cuts[1:],
        axial=True,
        time=times,
        layer=sublayer_labels(stratum),
        length_unit=length_unit,
        time_unit=time_unit,
    )
    ds = ds.assign_coords(
        {"stratum": ("layer", stratum + 1), BOREHOLE: ("x", ds.x.values < radius)}
    )
    # A pipe conducts well if it does so over its whole length, through its small section.
    pipe = {"k": OPEN * ground["k"].max(), "Ss": 0.0}
    pipe["kz"] = pipe["k"] * max(1.0, ((high - low) / radius) ** 2)
    if casing_radius is not None:
        pipe["Ss"] = (_positive("casing_radius", casing_radius)[0] / radius) ** 2 / (high - low)
    if kz is None:  # so that it goes on following k, which must then serve along the pipe too
        pipe["k"] = pipe["kz" if cuts.size > 2 else "k"]
        del ground["kz"]
    borehole, cells = ds[BOREHOLE].values, ("layer", "x")
    made: dict[str, Any] = {}
    for name, values in ground.items():
        made[name] = cells, np.where(borehole, pipe[name], values[stratum, None])
    middles = (cuts[:-1] + cuts[1:])[:, None] / 2
    made["IBOUND"] = cells, (~borehole | (middles < high) & (middles > low)).astype(np.int8)
    made["initial_head"] = start
    if Sy is not None:
        made["Sy"], made["unconfined"] = float(Sy), (cells, ~borehole & (stratum[:, None] == 0))
    if ghb_resistance is not None:
        made["ghb_head"] = "x", np.where(borehole, np.nan, start)
        made["ghb_resistance"] = _positive("ghb_resistance", ghb_resistance)[0]
    if resistance_z is not None:
        above = np.append(0.0, _numbers("resistance_z", resistance_z, count - 1, 0.0))
        first = np.diff(stratum, prepend=-1) > 0
        made["resistance_z"] = cells, np.where(borehole, 0.0, (above[stratum] * first)[:, None])
    rates = -discharges[(np.searchsorted(starts, times) - 1).clip(min=0)] + 0.0
    return ds.assign(
        **made,
        well_x=("well", [0.0]),
        well_top=high,
        well_bottom=low,
        well_rate=("time", rates) if starts.size > 1 else rates[0],
    )


def _numbers(name: str, given: Any, count: int, least: float = -np.inf) -> np.ndarray:
    wanted = "one number" if count == 1 else f"one number or {count} of them"
    try:
        if np.asarray(given).dtype.kind not in "iuf" or not count:
            raise ValueError(given)
        values = np.broadcast_to(np.asarray(given, float), count)
    except ValueError:
        remedy = f"It must be {wanted}" if count else "There is nothing for it to apply to"
        raise ModelError(f"'{name}' is {given!r}. {remedy}.") from None
    if not (np.isfinite(values) & (values >= least)).all():
        limit = "" if least < 0 else " and above 0" if least else " and not negative"
        raise ModelError(f"'{name}' is {given!r}. It must be finite{limit}.")
    return values


def _positive(name: str, given: Any, count: int = 1) -> np.ndarray:
    return _numbers(name, given, count, float(np.finfo(float).tiny))


def _counts(sublayers: Any, count: int) -> np.ndarray:
    counts = _positive("sublayers", sublayers, count)
    if (counts % 1).any() or counts.sum() > MOST_LAYERS:
        raise ModelError(f"'sublayers' must be whole numbers, with at most {MOST_LAYERS} in all.")
    return counts


def _screen(screen: Any, levels: np.ndarray) -> tuple[float, float]:
    if screen is None:
        return levels[0], levels[-1]
    high, low = _numbers("screen", screen, 2)
    if not levels[0] >= high > low >= levels[-1]:
        raise ModelError(
            f"'screen' is {screen!r}. It must be the elevations of its top and its bottom, "
            f"between {show(levels[0])} and {show(levels[-1])}."
        )
    return high, low


def _schedule(discharge: Any, duration: float) -> tuple[np.ndarray, np.ndarray]:
    """The times at which the discharge changes, from 0 on, and its value after each."""
    pairs = list(discharge.items()) if hasattr(discharge, "items") else [(0.0, discharge)]
    if not 0 < len(pairs) <= MOST_CHANGES:
        raise ModelError(f"'discharge' has {len(pairs):,} entries. Give from 1 to {MOST_CHANGES}.")
    table = np.array([[_numbers("discharge", part, 1)[0] for part in pair] for pair in pairs])
    starts, values = table[np.argsort(table[:, 0])].T
    if starts[0] < 0 or starts[-1] >= duration or (np.diff(starts) == 0).any():
        raise ModelError(
            "The times in 'discharge' must differ, and lie from 0 up to 'duration', which is "
            f"{show(duration)}."
        )
    if starts[0] > 0:
        starts, values = np.append(0.0, starts), np.append(0.0, values)
    changes = np.diff(values, prepend=np.nan) != 0
    return starts[changes], values[changes]
