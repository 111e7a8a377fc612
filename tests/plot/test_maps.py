import dask
import dask.callbacks
import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from plot.figure_reading import legend, lines, part, rendered, slope

import gwxr
from gwxr.plot.wording import unit_text


@pytest.fixture(scope="module")
def result():
    return slope().gw.solve()


@pytest.fixture(scope="module")
def ensemble():
    ds = slope(bottom=[-5, -10]).assign_coords(time=pd.date_range("2020", periods=3))
    ds["fixed_head"] = ds.fixed_head * xr.DataArray([1, 2], {"scenario": ["low", "high"]})
    ds["fixed_head"] = ds.fixed_head + xr.DataArray([0, 100, 200], [ds.time])
    return ds.assign(steady=True).gw.solve()


@pytest.mark.parametrize("order", [1, -1])
def test_cells_are_coloured_where_they_lie(order):
    ds = slope().isel(x=slice(None, None, order), y=slice(None, None, order))
    ds["top"] = (ds.x + 1000 * ds.y).transpose("x", "y")
    image = next(iter(ds.gw.plot.map("top")))
    assert image[125, 375] == 125 + 1000 * 375
    assert image.bounds.lbrt() == (0, 0, 1000, 400)
    assert rendered(image).right[0].color_mapper.nan_color == "rgba(0, 0, 0, 0)"


def test_uneven_cells_have_their_true_size_and_inactive_ones_are_blank():
    ds = gwxr.grid([0, 1, 10, 100], [0, 30, 40], top=0, bottom=-1)
    ds = ds.assign(k=ds.x + ds.y, IBOUND=xr.where((ds.x > 10) & (ds.y > 30), 0, 1))
    assert next(iter(ds.gw.plot.map())).array().tolist() == [
        [0, 0, 1, 30, 15.5],
        [1, 0, 10, 30, 20.5],
        [10, 0, 100, 30, 70],
        [0, 30, 1, 40, 35.5],
        [1, 30, 10, 40, 40.5],
    ]


@pytest.mark.parametrize("window", [{}, {"xlim": (0, 100)}, {"ylim": (100, 110)}])
def test_a_map_has_equal_scales_and_units(result, window):
    figure = rendered(result.gw.plot.map(**window))
    across, up = (one.end - one.start for one in (figure.x_range, figure.y_range))
    assert across / figure.frame_width == pytest.approx(up / figure.frame_height, rel=5e-3)
    assert (figure.xaxis.axis_label, figure.right[0].title) == ("x (m)", "hydraulic head (m)")


def test_contours_lie_where_the_head_has_their_level(result):
    found = lines(part(result.gw.plot.map(contours=2), "head"))
    assert list(found) == [2, 4, 6, 8]
    for level, line in found.items():
        assert line[:, 0] == pytest.approx(100 * (10 - level), abs=1e-3)


@pytest.mark.parametrize("names", ["xy", "yx"])
def test_contours_do_not_interpolate_across_a_barrier(names):
    ds = slope().assign(resistance_x=lambda d: xr.where(d.x == 475, 95.0, 0.0))
    if names == "yx":
        ds = ds.rename(x="y", y="x", x_bounds="y_bounds", y_bounds="x_bounds")
        ds = ds.rename(resistance_x="resistance_y")
    # Half of the 9.5 m falls over the barrier, from 7.375 to 2.625, and 0.005 m/m on each side.
    found = lines(part(ds.gw.solve().gw.plot.map(contours=[2, 3, 5, 7, 8]), "head"))
    along = {level: line[:, names.index("x")].mean() for level, line in found.items()}
    assert along == pytest.approx({2: 625, 8: 375})


def test_a_boundary_does_not_hide_its_own_variable():
    ds = slope().assign(river_stage=lambda d: xr.where(d.x == 525, 2.0, np.nan))
    result = ds.assign(river_bottom=0.0, river_resistance=1.0).gw.solve()
    for draw in (result.gw.plot.map, result.gw.plot.section):
        assert "river" in legend(draw("heads"))
        assert "river" not in legend(draw("river_flow"))


def test_a_title_gives_no_label_to_an_array_that_has_none(ensemble):
    plot = ensemble.gw.plot
    assert rendered(plot.map(ensemble.heads.std("scenario"))).title.text == (
        "Hydraulic head, statistic over scenario, layer 1, 2020-01-03 (arrows: scenario low)"
    )


def test_a_mask_is_not_drawn_as_a_head(result):
    figure = result.gw.plot.map(result.heads > 5, contours=2)
    assert rendered(figure).right[0].title == "test of heads (1 if true)"
    assert list(lines(part(figure, "head"))) == [2, 4, 6, 8]


def test_a_title_converts_labels_in_other_units():
    ds = slope().drop_vars(["x_bounds", "y_bounds"]).assign(steady=True)
    ds = ds.assign_coords(
        y=("y", ds.y.values / 1000, {"units": "km"}), time=("time", [0, 12], {"units": "h"})
    )
    title = rendered(ds.gw.solve().gw.plot.section(y=110)).title.text
    assert title == "Cross-section, y = 125 m, time = 0.5 d"


def test_an_array_is_not_drawn_where_it_does_not_hold(ensemble):
    plot, upper = ensemble.gw.plot, ensemble.heads.sel(layer=1)
    with pytest.raises(gwxr.ModelError, match="already that of layer=1"):
        plot.map(upper, layer=2)
    with pytest.raises(gwxr.ModelError, match="one 'layer'"):
        plot.section(upper)
    with pytest.raises(gwxr.ModelError, match="one 'y'"):
        plot.profile(ensemble.heads.sel(y=25))


def test_arrows_point_down_the_slope():
    turned = slope().rename(x="y", y="x", x_bounds="y_bounds", y_bounds="x_bounds")
    arrows = part(turned.gw.solve().gw.plot.map(), "arrows").array()
    shafts = arrows[1::6] - arrows[::6]
    assert len(shafts) > 20
    assert (shafts[:, 1] > 1000 * abs(shafts[:, 0])).all()


def test_boundaries_are_drawn_in_their_layer():
    ds = slope(bottom=[-5, -10]).assign(well_x=510.0, well_y=110.0, well_layer=2, well_rate=-1.0)
    ds["drain_elevation"] = xr.where((ds.y == 25) & (abs(ds.x - 200) < 100), 0.0, np.nan)
    ds["resistance_x"] = xr.where((ds.x == 725) & (ds.y == 75) & (ds.layer == 1), 9.0, 0.0)
    upper, lower = (ds.assign(drain_resistance=1.0).gw.plot.map(layer=n) for n in (1, 2))
    assert part(upper, "drain").array().tolist() == [[100, 0, 300, 50]]
    assert part(upper, "barrier").array().tolist() == [[750, 50, 750, 100]]
    assert legend(upper) == ["drain", "fixed head", "barrier", "well, other layer"]
    assert legend(lower) == ["fixed head", "well"]
    assert lower.Points.Well.array(["x", "y", "rate"]).tolist() == [[510, 110, -1]]


def test_a_dry_cell_shows_no_head(result):
    ds = result.assign(unconfined=True, top=20.0, bottom=5.0)
    figure = ds.gw.plot.map(arrows=False)
    assert np.isnan(next(iter(figure))[525, 25])
    assert part(figure, "dry").array()[0].tolist() == [500, 0, 1000, 50]


def test_a_derived_array_is_not_taken_for_the_variable_of_its_name(result):
    ds = result.assign(unconfined=True, top=20.0, bottom=5.0)
    assert next(iter(ds.gw.plot.map(ds.heads / 100, arrows=False)))[525, 25] == pytest.approx(
        0.0475
    )
    slope_of_k = (ds.x - 100).rename("k")
    colours = rendered(ds.gw.plot.map(slope_of_k, arrows=False)).right[0].color_mapper
    assert (colours.low, colours.high) == (-875, 875)


def test_what_is_not_named_gets_a_widget(ensemble):
    figure = ensemble.gw.plot.map()
    assert [dim.name for dim in figure.kdims] == ["layer", "time", "scenario"]
    picture = figure[2, np.datetime64("2020-01-02"), "high"]
    assert next(iter(picture))[325, 25] == pytest.approx(2 * 6.75 + 100)
    assert rendered(picture).title.text == "Hydraulic head, layer 2, 2020-01-02, scenario high"
    colours = rendered(picture).right[0].color_mapper
    assert (colours.low, colours.high) == pytest.approx((0.25, 219.5))


def test_a_mean_of_members_is_drawn_whole(ensemble):
    figure = ensemble.mean("scenario").gw.plot.map(layer=2, time="2020-01-03")
    assert next(iter(figure))[325, 25] == pytest.approx(1.5 * 6.75 + 200)
    assert legend(figure) == ["fixed head", "arrows, longest ≥ 0.2 m/d", "head (m)"]


def test_an_array_brings_its_own_selection(ensemble):
    figure = ensemble.gw.plot.map(ensemble.gw.drawdown().isel(time=1, layer=1, scenario=0))
    assert next(iter(figure))[325, 25] == pytest.approx(-100)
    assert rendered(figure).title.text == "Drawdown, layer 2, 2020-01-02, scenario low"


def test_one_layer_of_a_result_is_drawn_with_a_warning(ensemble):
    with pytest.warns(gwxr.ModelWarning, match="drawn without") as caught:
        figure = ensemble.sel(layer=2).gw.plot.map(time="2020-01-01", scenario="low")
    assert len(caught) == 2
    assert next(iter(figure))[325, 25] == pytest.approx(6.75)


def test_only_the_member_in_view_is_solved():
    ds = slope().assign(k=("member", [10.0, -1.0])).chunk(member=1)
    with dask.config.set(scheduler="synchronous"):
        figure = ds.gw.solve().gw.plot.map()
        assert next(iter(figure[0]))[325, 25] == pytest.approx(6.75)


@pytest.mark.parametrize("kind", ["map", "section"])
def test_a_lazy_member_is_solved_once_for_all_its_layers(kind):
    result = slope(bottom=[-5, -10]).assign(k=("member", [1.0, 2.0])).chunk(member=1).gw.solve()
    computes = []
    with dask.callbacks.Callback(start=computes.append), dask.config.set(scheduler="synchronous"):
        figure = getattr(result.gw.plot, kind)("heads", member=0)
        before = len(computes)
        figure[figure.kdims[0].values[1]]
    assert len(computes) == before == 1


def test_a_million_cells_send_a_screen_of_pixels_and_sharpen_on_zoom():
    edges = np.cumsum(np.linspace(1, 3, 1001))
    ds = gwxr.grid(edges, edges, top=0, bottom=-1)
    ds["k"] = ("y", "x"), np.random.default_rng(0).uniform(1, 2, (1000, 1000))
    figure = ds.gw.plot.map()
    assert next(iter(figure[()])).data.size < 400_000
    figure.event(x_range=(None, None), y_range=(None, None))  # as while it is hidden
    assert next(iter(figure[()])).range("x") == pytest.approx(edges[[0, -1]])
    figure.event(x_range=(500, 520), y_range=(900, 920))
    cell = ds.k.sel(x=510, y=910, method="nearest")
    assert next(iter(figure[()]))[float(cell.x), float(cell.y)] == cell


def test_figures_compose(result, ensemble):
    marked = result.gw.plot.map() * hv.Points([(1, 2)], label="mine")
    assert legend(marked)[-1] == "mine"
    assert rendered(marked).frame_width == 620
    both = hv.renderer("bokeh").get_plot(ensemble.gw.plot.map() + result.gw.plot.budget())
    assert len(both.subplots) == 2


def test_figures_compose_with_hvplot(result):
    pytest.importorskip("hvplot.xarray")
    own = result.heads.sel(layer=1, y=25).hvplot(label="mine")
    assert legend(result.gw.plot.profile() * own) == ["mine"]
    assert len(hv.renderer("bokeh").get_plot(result.gw.plot.map() + own).subplots) == 2


def test_a_figure_keeps_its_width_beside_widgets(ensemble):
    assert rendered(ensemble.gw.plot.map()).styles == {"flex": "none"}


def test_names_are_not_read_as_formats_or_formulas(result):
    figure = result.gw.plot.map(result.heads.assign_attrs(long_name="$${x}$$"))
    assert rendered(figure).title.text.replace("\u200b", "|") == "$|${x}$|$"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layer": 0}, "layer=0 is not a label of 'layer'. Use one such as 1, 2"),
        ({"time": "2020-01-02T12"}, "such as 2020-01-02, 2020-01-03"),
        ({"time": "soon"}, "is not understood"),
        ({"scenaro": "low"}, "'scenaro' is neither an option"),
        ({"variable": "head"}, "There is no variable 'head'"),
        ({"contours": -1}, "an interval above 0"),
        ({"contours": 1e-9}, "Give an interval of at least"),
        ({"xlim": (2000, 3000)}, "between 0 and 1000"),
    ],
)
def test_wrong_options_are_refused_at_once(ensemble, options, message):
    with pytest.raises(gwxr.ModelError, match=message):
        ensemble.gw.plot.map(**options)


@pytest.mark.parametrize(
    ("unit", "text"),
    [("m3 d-1", "m³/d"), ("ft-1", "1/ft"), ("1", ""), ("mm/d", "mm/d"), ("kg m-3", "kg/m³")],
)
def test_units_are_written_as_in_a_report(unit, text):
    assert unit_text(unit) == text
