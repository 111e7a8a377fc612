import holoviews as hv
import numpy as np
import pytest
import xarray as xr
from plot.figure_reading import legend, lines, part, rendered, slope

import gwxr


def test_layers_have_their_true_geometry():
    ds = gwxr.grid([0, 10, 40], [0, 5, 20], top=0, bottom=[-1, -9])
    ds = ds.assign(top=ds.x / 5 + ds.y, k=("layer", [1.0, 50.0]))
    assert next(iter(ds.gw.plot.section(y=4))).array().tolist() == [
        [0, -1, 10, 3.5, 1],
        [10, -1, 40, 7.5, 1],
        [0, -9, 10, -1, 50],
        [10, -9, 40, -1, 50],
    ]
    assert next(iter(ds.gw.plot.section(x=30))).array()[1].tolist() == [5, -1, 20, 17.5, 1]


def test_a_line_is_cut_at_the_cells_and_is_blank_outside():
    ds = gwxr.grid([0, 3, 6], [0, 4, 8], top=0, bottom=-1)
    figure = ds.assign(k=ds.x + 10 * ds.y).gw.plot.section(line=[(-3, -4), (6, 8)])
    assert next(iter(figure)).array() == pytest.approx(
        np.array([[5, -1, 10, 0, 21.5], [10, -1, 15, 0, 64.5]])
    )


def test_contours_along_an_oblique_line():
    figure = slope().gw.solve().gw.plot.section(line=[(100, 50), (500, 350)], contours=[7])
    (line,) = lines(part(figure, "head (")).values()
    assert line[:, 0] == pytest.approx(250, abs=1e-3)
    assert (line[:, 1].min(), line[:, 1].max()) == (-10, 0)


def test_the_head_falls_within_the_aquitard():
    ds = gwxr.grid([0, 1, 2], top=0, bottom=[-10, -12, -30])
    ds = ds.assign(k=("layer", [1e4, 1e-3, 1e4]), fixed_head=("layer", [4, np.nan, 0]))
    found = lines(part(ds.gw.solve().gw.plot.section(contours=1), "head ("))
    assert [line[:, 1].mean() for line in found.values()] == pytest.approx([-11.5, -11, -10.5])


def test_stream_lines_carry_the_stated_flow_per_width():
    result = slope(y=[0, 7], bottom=[-5, -10]).gw.solve()  # 1 m²/d, evenly over 10 m
    figure = result.gw.plot.section(stream_lines=0.25)
    assert "stream lines, 0.25 m²/d apart" in legend(figure)
    found = lines(part(figure, "stream"))
    assert list(found) == [0.25, 0.5, 0.75]
    for flow, line in found.items():
        inner = line[abs(line[:, 0] - 500) < 400]
        assert inner[:, 1] == pytest.approx(10 * flow - 10, abs=1e-4)


def test_the_legend_follows_the_widget():
    result = slope(y=[0, 1]).assign(k=("member", [8.0, 80.0, 800.0])).gw.solve()
    plot = hv.renderer("bokeh").get_plot(result.gw.plot.section())
    for member, step in [(1, "0.5"), (2, "5"), (0, "0.05"), (1, "0.5")]:
        plot.update((member,))
        shown = [item.label.value for item in plot.state.legend[0].items if item.visible]
        assert [one for one in shown if "stream" in one] == [f"stream lines, {step} m²/d apart"]


def test_the_water_table_follows_dupuit():
    ds = gwxr.grid(np.linspace(0, 100, 201), top=20, bottom=0)
    ds = ds.assign(k=1.0, unconfined=True, formulation="standard")
    ds["fixed_head"] = xr.where(ds.x < 0.5, 10.0, xr.where(ds.x > 99.5, 6.0, np.nan))
    figure = ds.gw.solve().gw.plot.section()
    x, level = part(figure, "water table").array().T
    assert level == pytest.approx(np.sqrt(100 - 64 * (x - 0.25) / 99.5), abs=1e-3)
    assert all(np.nanmax(line[:, 1]) < 10 for line in lines(part(figure, "head (")).values())


def test_the_rows_of_an_axial_model_on_a_logarithmic_radius():
    ds = gwxr.grid(
        np.append(0, np.geomspace(0.1, 1000, 41)), [0, 1, 2], top=0, bottom=-10, axial=True
    )
    ds = ds.assign(k=("y", [10.0, 20.0]), well_x=0.01, well_rate=-200 * np.pi)
    result = ds.assign(fixed_head=xr.where(ds.x == ds.x[-1], 0.0, np.nan)).gw.solve()
    figure = result.gw.plot.section(logx=True, contours=[-2])
    for row, k in zip(ds.y.values, [10, 20], strict=True):
        radius = lines(part(figure[row], "head ("))[-2][:, 0]
        assert radius == pytest.approx(float(ds.x[-1]) * np.exp(-2 * k / 10), rel=0.01)
    shown = rendered(figure[0.5])
    assert (type(shown.x_scale).__name__, shown.xaxis.axis_label) == ("LogScale", "radius (m)")
    assert shown.x_range.start == 0.05
    radius, heads = part(result.gw.plot.profile(), "y 0.5").array().T
    assert heads == pytest.approx(np.log(radius / radius[-1]) * 10 / float(ds.k.sel(y=0.5)))
    with pytest.raises(gwxr.ModelError, match="no map"):
        result.gw.plot.map()


def test_a_large_section_is_drawn_as_pixels():
    ds = gwxr.grid(np.arange(1001), top=0, bottom=-np.arange(1, 101))
    figure = ds.assign(k=xr.where((ds.x > 400) & (ds.layer > 30), 5.0, 1.0)).gw.plot.section()
    image = next(iter(figure[()]))
    assert [image[410, -31], image[390, -31], image[410, -29]] == [5, 1, 1]
    assert np.isnan(image[410, 2])


def test_a_profile_has_a_curve_for_each_layer():
    figure = slope(bottom=[-5, -10]).gw.solve().gw.plot.profile(y=130)
    x, heads = part(figure, "layer 2").array().T
    assert heads == pytest.approx(10 - x / 100)
    assert legend(figure) == ["layer 1", "layer 2"]


def test_levels_along_an_oblique_line_are_not_jagged():
    result, line = slope().gw.solve(), [(100, 50), (500, 350)]
    top = part(result.gw.plot.section(line=line), "head at the top")
    for curve in (top, next(iter(result.gw.plot.profile(line=line)))):
        distance, heads = curve.array().T
        assert heads == pytest.approx(9 - 0.8 * distance / 100)


def test_a_band_leaves_inactive_cells_open():
    ds = slope().assign(k=("member", np.arange(1.0, 7)), IBOUND=lambda d: 1 * (d.x != 525))
    band = ds.gw.solve().gw.plot.profile(y=0).Area.I
    assert np.isnan(band.array()[10, 1:]).all()


def test_a_river_and_a_drain_are_drawn_at_their_level():
    ds = slope().assign(river_stage=lambda d: xr.where(d.x == 525, -4.0, np.nan))
    ds = ds.assign(river_bottom=-5.0, river_resistance=1.0, drain_resistance=1.0)
    figure = ds.assign(drain_elevation=xr.where(ds.x == 225, 3.0, np.nan)).gw.plot.section(y=0)
    assert part(figure, "river").array()[0, [0, 2, 3]].tolist() == [500, 550, -4]
    assert part(figure, "drain").array()[0, 3] == 0


def test_a_cell_without_conductivity_has_a_colour_of_its_own():
    ds = slope(bottom=[-5, -9, -10]).assign(k=("layer", [0, 2, 7]))
    colours = rendered(ds.gw.plot.section(y=0)).right[0].color_mapper
    assert (colours.low, colours.high) == (2, 7)
    assert colours.low_color not in (None, *colours.palette)


def test_in_a_browser_a_logarithmic_bar_has_round_ticks(page):
    bar = rendered(slope().gw.plot.section(y=0)).right[0]
    for low, high, ticks in [
        (2.997, 3.003, [3]),
        (10, 20, [10, 12, 14, 16, 18, 20]),
        (1, 30.9, [1, 2, 5, 10, 20]),
        (2, 2000, [10, 100, 1000]),
    ]:
        ends = {"start": low, "end": high}
        assert page.evaluate(f"cb_data => {{{bar.ticker.major_code}}}", ends) == ticks


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"x": 1, "y": 1}, "only one of"),
        ({"y": 401}, "outside the grid"),
        ({"line": [(0, -5), (9, -5)]}, "lies outside the grid"),
        ({"line": [(1, 1), (1, 1)]}, "different points"),
        ({"line": [(1, 1), (np.nan, 1)]}, "different points"),
        ({"stream_lines": True}, "crosses the section"),
        ({"logx": True, "xlim": (-5, 100)}, "positive distances"),
    ],
)
def test_wrong_courses_are_refused(options, message):
    with pytest.raises(gwxr.ModelError, match=message):
        slope().gw.plot.section(**options)


def test_a_well_is_drawn_on_top_and_covers_no_label():
    figure = gwxr.examples.island().gw.solve().gw.plot.section(y=140)
    well, labels = part(figure, "well"), figure.Labels.I
    assert list(figure)[-1] is well
    assert len(labels) > 3
    assert np.abs(labels["x"] - well["x"][0]).min() > 50  # metres, about the height of a text
