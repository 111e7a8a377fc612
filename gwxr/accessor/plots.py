"""Figures, and the explorer."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import xarray as xr

from gwxr.accessor.base import Methods

if TYPE_CHECKING:
    import holoviews as hv
    from numpy.typing import ArrayLike

    from gwxr.calibration import Comparison, Fit
    from gwxr.io.tables import TableSource
    from gwxr.plot.explorer import Explorer

    Figure: TypeAlias = hv.Overlay | hv.DynamicMap
    Levels: TypeAlias = bool | float | Sequence[float]
    Limits: TypeAlias = tuple[float | None, float | None] | None
    Line: TypeAlias = Sequence[tuple[float, float]] | None


class Plots(Methods):
    """The figures of a model or a result, as HoloViews objects that compose with `*` and `+`.

    Name a `layer`, a `time` or a member by its label, as ``map(layer=2, scenario="dry")``. Each
    dimension that is left gets a widget.
    """

    def map(
        self,
        variable: str | xr.DataArray | None = None,
        *,
        contours: Levels = True,
        arrows: bool = True,
        boundaries: bool = True,
        xlim: Limits = None,
        ylim: Limits = None,
        **selection: Any,
    ) -> Figure:
        """Draw a map, with contours, flow arrows and the boundaries.

        Parameters
        ----------
        variable : str or xarray.DataArray, optional
            What colours the cells: a variable, "drawdown", "water_table", "saturation", or an
            array on the grid. By default `heads`, or `k` in a model that is not solved.
        contours : bool, float or list of float
            Whether to draw contours, their interval, or their levels. Over a property or a flow
            they are those of the heads.
        arrows : bool
            Whether to draw the specific discharge, if the Dataset has the flows.
        boundaries : bool
            Whether to draw wells, fixed heads, rivers, drains, general heads and barriers.
        xlim, ylim : (float, float), optional
            The part to show [L]. The colours and the contours are chosen for it.
        **selection
            A label of `layer`, `time` or an ensemble dimension.
        """
        from gwxr.plot.maps import Map, MapOptions

        options = MapOptions(contours, arrows, boundaries, xlim, ylim)
        return Map(self._ds, variable, options, selection).figure()

    def section(
        self,
        variable: str | xr.DataArray = "k",
        *,
        x: float | None = None,
        y: float | None = None,
        line: Line = None,
        contours: Levels = True,
        stream_lines: Levels | None = None,
        boundaries: bool = True,
        logx: bool = False,
        xlim: Limits = None,
        zlim: Limits = None,
        **selection: Any,
    ) -> Figure:
        """Draw a cross-section: the layers, head contours, the water table and stream lines.

        Parameters
        ----------
        variable : str or xarray.DataArray
            What colours the cells, as in `map`.
        x, y : float, optional
            A coordinate [L] in the column, or in the row, to draw. By default a widget chooses
            the row.
        line : list of (x, y), optional
            The corners [L] of any other course.
        contours : bool, float or list of float
            Whether to draw contours of the heads, their interval [L], or their levels.
        stream_lines : bool, float or list of float, optional
            Likewise, for the stream function: in L²/T, or L³/T if axial. They exist, and are
            drawn by default, in a model of one row and in an axial one.
        boundaries : bool
            Whether to draw the boundaries and the barriers.
        logx : bool
            Whether the distance, or the radius, is logarithmic.
        xlim, zlim : (float, float), optional
            The distances and the elevations to show [L].
        **selection
            A label of `time` or of an ensemble dimension.
        """
        from gwxr.plot.sections import Section, SectionOptions

        options = SectionOptions(x, y, line, contours, stream_lines, boundaries, logx, xlim, zlim)
        return Section(self._ds, variable, options, selection).figure()

    def profile(
        self,
        variable: str | xr.DataArray = "heads",
        *,
        x: float | None = None,
        y: float | None = None,
        line: Line = None,
        logx: bool = False,
        xlim: Limits = None,
        **selection: Any,
    ) -> Figure:
        """Draw a variable against distance, with a curve for each layer and each axial row.

        The parameters are those of `section`. An ensemble is drawn as in `hydrograph`.
        """
        from gwxr.plot.profiles import profile
        from gwxr.plot.sections import SectionOptions

        options = SectionOptions(x, y, line, logx=logx, xlim=xlim)
        return profile(self._ds, variable, options, selection)

    def hydrograph(
        self,
        points: TableSource | None = None,
        variable: str | xr.DataArray = "heads",
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        layer: ArrayLike | None = None,
        z: ArrayLike | None = None,
        logx: bool = False,
        **selection: Any,
    ) -> Figure:
        """Draw heads or drawdown through time.

        Up to four members get a line each; more are drawn as their median in a 5–95% band.

        Parameters
        ----------
        points : path, DataFrame, GeoDataFrame or dict, optional
            A table as `sample` takes it. If it also has `time`, and `head` or `drawdown` [L],
            those measurements are drawn as dots.
        variable : str or xarray.DataArray
            As in `map`. Drawdown is drawn downward.
        x, y, layer, z : optional
            In place of a table: one value each, or lists, along the grid's own axes [L]. Without
            `layer` and `z` each layer gets a curve, and without `y` each row of an axial model.
        logx : bool
            Whether the time since the start is logarithmic.
        **selection
            A label of an ensemble dimension, and the options of a table.
        """
        from gwxr.plot.hydrographs import hydrograph

        place = {"x": x, "y": y, "layer": layer, "z": z}
        return hydrograph(self._ds, points, variable, logx, place | selection)

    def budget(self, zones: xr.DataArray | str | None = None, **selection: Any) -> Figure:
        """Draw the water budget: as bars, or stacked through time unless a `time` is named.

        Parameters
        ----------
        zones : xarray.DataArray or str, optional
            As for `ds.gw.budget`.
        **selection
            A label of `zone`, `time` or an ensemble dimension.
        """
        from gwxr.plot.budgets import budget

        return budget(self._ds, zones, selection)

    def paths(self, tracks: xr.Dataset, **options: Any) -> Figure:
        """Draw path lines, with marks at their `times` or else at round travel times.

        Parameters
        ----------
        tracks : xarray.Dataset
            From ``track(..., paths=True)``.
        **options
            Those of `map`. With `x`, `y` or `line`, and in a model of one row or an axial one,
            those of `section`, on which the paths are projected.
        """
        from gwxr.plot.paths import paths

        return paths(self._ds, tracks, options)

    def plume(self, walk: xr.Dataset, **options: Any) -> Figure:
        """Draw the concentration through time, on a logarithmic scale of three decades.

        Parameters
        ----------
        walk : xarray.Dataset
            From `random_walk`.
        **options
            As for `paths`. A map without a `layer` shows the highest in each column.
        """
        from gwxr.plot.plumes import plume

        return plume(self._ds, walk, options)

    def breakthrough(
        self,
        walk: xr.Dataset,
        points: TableSource | None = None,
        *,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
        layer: ArrayLike | None = None,
        z: ArrayLike | None = None,
        **selection: Any,
    ) -> Figure:
        """Draw the concentration against time.

        Parameters
        ----------
        walk : xarray.Dataset
            From `random_walk`.
        points, x, y, layer, z, **selection
            As for `hydrograph`. Without a place, each well and boundary that takes mass gets a
            curve: the mean concentration of its water between two times of the walk.
        """
        from gwxr.plot.plumes import breakthrough

        place = {"x": x, "y": y, "layer": layer, "z": z}
        return breakthrough(self._ds, walk, points, place | selection)

    def fit(self, comparison: Comparison, **selection: Any) -> Figure | hv.Layout:
        """Draw simulated against measured values: a square for each quantity, a colour a group.

        Parameters
        ----------
        comparison : Fit or Comparison
            From `calibrate` or `verify`.
        **selection
            A label of an ensemble dimension.
        """
        from gwxr.plot.fits import fit

        return fit(self._ds, comparison, selection)

    def residuals(self, comparison: Comparison, **options: Any) -> Figure:
        """Draw the mean residual of each place on the map of its layer, as a bubble of that area.

        Parameters
        ----------
        comparison : Fit or Comparison
            From `calibrate` or `verify`.
        **options
            Those of `map`.
        """
        from gwxr.plot.fits import residuals

        return residuals(self._ds, comparison, options)

    def correlation(self, fit: Fit) -> Figure:
        """Draw the correlation matrix of the parameters that `calibrate` has estimated."""
        from gwxr.plot.fits import correlation

        return correlation(fit)


class PlotMethods(Methods):
    """Looking at a model."""

    @property
    def plot(self) -> Plots:
        """The figures, such as ``plot.map()``, ``plot.section()`` and ``plot.budget()``."""
        return Plots(self._ds)

    def explore(self) -> Explorer:
        """Return a Panel app in which the model is changed, and solved again at once.

        Returns
        -------
        panel.viewable.Viewer
            It shows itself in a notebook. Elsewhere, its ``show()`` serves it on localhost.
            Its `result` is the Dataset that is in view.
        """
        from gwxr.plot.explorer import Explorer

        return Explorer(self._ds)
