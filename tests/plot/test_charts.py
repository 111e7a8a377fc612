import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from plot.figure_reading import legend, part, rendered, slope

import gwxr


def filling(time=None, recharge=1e-3):
    """Closed cells, each rising by recharge × y / 10 a day, since their storage is 10."""
    time = [0, 1, 3] if time is None else time
    ds = gwxr.grid([0, 10, 20], [0, 10, 20, 30], top=0, bottom=-100, time=time)
    return ds.assign(k=0.0, Ss=0.1, initial_head=0.0, recharge=recharge * ds.y).gw.solve()


@pytest.mark.parametrize(("variable", "sign"), [("heads", 1), ("drawdown", -1)])
@pytest.mark.parametrize("names", [{}, {"time": "Time", "layer": "Layer"}])
def test_a_hydrograph_is_of_its_own_place(variable, sign, names):
    figure = filling().rename(names).gw.plot.hydrograph(variable=variable, x=5, y=[5, 25])
    assert part(figure, "x = 5, y = 25").array()[:, 1] == pytest.approx(
        sign * 25e-4 * np.array([0, 1, 3])
    )
    axis = rendered(figure).y_range
    assert (axis.start < axis.end) == (variable == "heads")


def test_measurements_join_their_curve_on_the_time_since_the_start():
    result = filling(pd.to_datetime(["2020-01-01", "2020-01-02", "2020-01-04"]))
    table = {"name": ["A", "A", "B"], "x": [5] * 3, "y": [5, 5, 15]}
    table |= {"time": ["2020-01-02", "2020-01-03", "2020-01-03"], "head [cm]": [1, 2, 3]}
    assert rendered(result.gw.plot.hydrograph(table)).xaxis.axis_label == "date"
    figure = result.gw.plot.hydrograph(table, logx=True)
    assert legend(figure) == ["A", "B", "A, measured", "B, measured"]
    assert part(figure, "A, measured").array().tolist() == [[1, 0.01], [2, 0.02]]
    assert part(figure, "B").array() == pytest.approx(np.array([[1, 15e-4], [3, 45e-4]]))


def test_other_calendars_are_drawn_as_elapsed_time():
    time = xr.date_range("2001-02-29", periods=3, calendar="360_day", use_cftime=True)
    result = filling(time)
    figure = result.gw.plot.hydrograph(x=5, y=5)
    assert rendered(figure).xaxis.axis_label == "time since 2001-02-29 (d)"
    assert rendered(result.gw.plot.map(arrows=False)).title.text == "Hydraulic head, 2001-03-01"


def test_many_members_are_a_band_and_few_are_lines():
    result = filling(recharge=xr.DataArray(np.linspace(0, 1e-3, 21), dims="member"))
    figure = result.gw.plot.hydrograph(x=5, y=5)
    band = next(element for element in figure if isinstance(element, hv.Area))
    assert band.array()[-1] == pytest.approx([3, 0.05 * 15e-4, 0.95 * 15e-4])
    assert "5–95% of 21 members" in rendered(figure).title.text
    few = result.isel(member=[1, 2]).assign_coords(member=["dry", "wet"])
    assert legend(few.gw.plot.hydrograph(x=5, y=5)) == ["dry", "wet"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say where"),
        ({"x": [1, 2], "y": [1, 2, 3]}, "differ in length"),
        ({"points": {"name": ["A", "A"], "x": [1, 2], "y": [1, 1]}}, "more than one place"),
        ({"points": {"x": [1], "y": [1], "head": [0]}}, "no 'time'"),
        ({"x": 1, "y": 1, "variable": "k"}, "does not vary in time"),
    ],
)
def test_wrong_places_are_refused(options, message):
    with pytest.raises(gwxr.ModelError, match=message):
        filling().gw.plot.hydrograph(**options)


def test_budget_bars_give_each_term_its_sign():
    ds = slope().assign(
        well_x=510.0, well_y=110.0, well_rate=-30.0, fixed_head=lambda d: d.fixed_head * 0
    )
    bars = next(iter(ds.gw.solve().gw.plot.budget())).dframe()
    bars = bars[bars.amount.abs() > 1e-6]
    assert list(bars.term) == ["fixed head", "total", "well", "total"]
    assert list(bars.amount) == pytest.approx([30, 30, -30, -30])


def test_a_budget_in_time_is_drawn_over_the_step_that_ends_at_each_label():
    rain = xr.DataArray([9e-3, 1e-3, 2e-3], {"time": [0, 1, 3]})
    result = filling(recharge=rain)
    area = part(result.gw.plot.budget(), "recharge").array()
    assert area[:, 0].tolist() == [0, 1, 1, 3]
    assert area[:, 2] - area[:, 1] == pytest.approx([9, 9, 18, 18])
    zone = result.gw.plot.budget(xr.where(result.y > 20, "north", "south"), zone="north", time=3)
    assert next(iter(zone))["amount"].max() == pytest.approx(10)


@pytest.fixture(scope="module")
def uniform():
    """Water moves at 0.4 m/d along x."""
    return slope().gw.solve()


def test_paths_have_marks_at_their_times_or_at_round_ones(uniform):
    starts = {"x": [100], "y": [130], "z": [-3]}
    figure = uniform.gw.plot.paths(uniform.gw.track(starts, [500], paths=True))
    assert part(figure, "500 d").array() == pytest.approx(np.array([[300, 130]]))
    assert part(figure, "path lines").range("x") == pytest.approx((100, 950))
    tracks = uniform.gw.track(starts, paths=True)
    assert part(uniform.gw.plot.paths(tracks), "1,000 d").array()[0] == pytest.approx([500, 130])
    cut = uniform.gw.plot.paths(tracks, line=[(0, 0), (0, 100), (1000, 100)])
    assert part(cut, "1,000 d").array()[0] == pytest.approx([600, -3])
    with pytest.raises(gwxr.ModelError, match="paths=True"):
        uniform.gw.plot.paths(uniform.gw.track(starts))


def test_a_plume_moves_and_breaks_through(uniform):
    source = {"x": [125], "y": [125], "z": [-5], "rate": [800.0]}
    walk = uniform.gw.random_walk(source, [1000, 2500, 5000], particles=4000, seed=0)
    image = next(iter(uniform.gw.plot.plume(walk)[1000]))
    assert image[325, 125] == pytest.approx(800 / 50, rel=0.05)  # each row carries 50 m³/d
    assert image[725, 125] == image[325, 275] == 0
    at_point = next(iter(uniform.gw.plot.breakthrough(walk, x=725, y=125)))
    assert at_point.array()[:, 1] == pytest.approx([0, 16, 16], rel=0.05)
    taken = part(uniform.gw.plot.breakthrough(walk), "fixed head").array()
    assert taken[[0, -1]] == pytest.approx(np.array([[500, 0], [3750, 2]]), rel=0.05)


OBSERVED = {"x": [200, 600, 600], "y": [100, 300, 300], "head": [8.4, 3.8, 4.0]}


def test_measured_against_simulated(uniform):
    figure = uniform.gw.plot.fit(uniform.gw.verify(OBSERVED))
    dots = figure.Points.I.array([0, 1])
    assert dots == pytest.approx(np.array([[8.4, 8], [3.8, 4], [4, 4]]))
    assert rendered(figure).title.text == "RMS 0.258 m"


def test_a_bubble_has_the_area_of_the_mean_residual(uniform):
    figure = uniform.gw.plot.residuals(uniform.gw.verify(OBSERVED))
    low, high = (part(figure, f"head too {word}").dframe().iloc[0] for word in ("low", "high"))
    assert (low.x, low.residual, high.x, high.residual) == pytest.approx((200, 0.4, 600, -0.1))
    assert low["size"] / high["size"] == pytest.approx(2)
    assert "head too low (m)" in legend(figure)


def test_too_much_drawdown_is_a_head_that_is_too_low():
    result = filling(recharge=-1e-3)  # at y = 15 the drawdown after 3 days is 0.0045
    observed = {"x": [5], "y": [15], "time": [3], "drawdown": [0.0040]}
    figure = result.gw.plot.residuals(result.gw.verify(observed), time=1)
    assert part(figure, "head too low")["residual"] == pytest.approx([5e-4])
    assert rendered(figure).title.text == "Mean residuals (map: time = 1 d)"


def test_a_residual_lies_in_the_layer_that_was_compared():
    result = slope(bottom=[-5, -10]).gw.solve()
    comparison = result.gw.verify(
        {"x": [200] * 3, "y": [50, 60, 70], "z": [-1, -7, -9], "head": [9] * 3}
    )
    maps = result.gw.plot.residuals(comparison)
    assert [list(part(maps[n], "head too low")["y"]) for n in (1, 2)] == [[50], [60, 70]]


def test_paths_are_not_titled_as_those_of_one_layer_or_row():
    result = slope(bottom=[-5, -10]).gw.solve()
    tracks = result.gw.track({"x": [100], "y": [130], "z": [-8]}, paths=True)
    titles = [rendered(result.gw.plot.paths(tracks, **one)).title.text for one in ({}, {"y": 0})]
    assert titles == ["Path lines (map: layer 1)", "Path lines projected on the section, y = 25 m"]


def test_paths_keep_their_members_on_a_map_that_has_none():
    result = slope().assign(porosity=("case", [0.25, 0.5])).gw.solve()
    tracks = result.gw.track({"x": [100], "y": [130], "z": [-3]}, [500], paths=True)
    figure = result.gw.plot.paths(tracks, variable="k", contours=False)
    assert [part(figure[case], "500 d")["x"][0] for case in (0, 1)] == pytest.approx([300, 200])


def test_a_selection_that_would_change_nothing_is_refused():
    result = filling(recharge=xr.DataArray([1e-3, 2e-3], dims="case"))
    comparison = result.gw.verify({"x": [5], "y": [5], "time": [1], "head": [0.0]})
    with pytest.raises(gwxr.ModelError, match="'time' is neither"):
        result.gw.plot.fit(comparison, time=3)
    with pytest.raises(gwxr.ModelError, match="'case' is neither"):
        result.gw.plot.hydrograph(None, result.heads.mean("case"), x=5, y=5, case=1)


@pytest.mark.parametrize(
    ("draw", "key", "ends"),
    [
        (lambda plot: plot.profile(time=3, case=1), 25, (0.75, 0.75)),
        (lambda plot: plot.budget(), 1, (-900, 900)),
    ],
)
def test_the_axis_of_a_chart_follows_its_widget(draw, key, ends):
    result = filling(recharge=xr.DataArray([1e-3, 0.1], dims="case"))
    plot = hv.renderer("bokeh").get_plot(draw(result.gw.plot))
    plot.update((key,))
    assert plot.state.y_range.start < ends[0] <= ends[1] < plot.state.y_range.end


def test_curves_differ_when_the_colours_run_out():
    figure = rendered(filling().gw.plot.hydrograph(x=5, y=np.arange(1, 25)))
    assert len({(r.glyph.line_color, str(r.glyph.line_dash)) for r in figure.renderers}) == 24


def test_the_correlation_matrix_is_labelled():
    ds = slope().assign(recharge=1e-4)
    observed = {"x": [200, 500, 800], "y": [100] * 3, "head": [8.169, 5.213, 2.166]}
    fit = ds.gw.calibrate(["recharge", "fixed_head"], observed)
    figure = ds.gw.plot.correlation(fit)
    image = next(iter(figure))
    assert [image[0.5, -0.5], image[1.5, -0.5]] == pytest.approx(fit.correlation.values[0])
    assert list(rendered(figure).xaxis.major_label_overrides.values()) == ["recharge", "fixed_head"]
    with pytest.raises(gwxr.ModelError, match="calibrate"):
        ds.gw.plot.correlation(ds)


@pytest.mark.parametrize("ascending", [True, False])
def test_the_rows_of_an_axial_model_have_their_names(ascending):
    ds = gwxr.grid([0, 1, 2], [0, 1, 2], top=0, bottom=-10, axial=True, time=[0, 1]).sortby("y")
    ds = ds.assign(k=0.0, Ss=0.1, initial_head=0.0, recharge=("y", [1.0, 3.0]))
    ds.coords["variant"] = "y", ["dry", "wet"]
    plot = ds.sortby("y", ascending=ascending).gw.solve().gw.plot
    for name, rise in {"dry": 1, "wet": 3}.items():
        assert part(plot.profile(time=1), name).array()[:, 1] == pytest.approx(rise)
        assert part(plot.hydrograph(x=1.5), f"r = 1.5, {name}").array()[-1, 1] == pytest.approx(
            rise
        )
    section = plot.section(y=1.5, time=1, stream_lines=False)
    assert rendered(section).title.text == "Cross-section, wet, time = 1 d"


def test_rows_keep_their_names_whatever_their_y():
    ds = gwxr.grid([0, 1, 2], [0, 1, 2, 3], top=0, bottom=-10, axial=True, time=[0, 1])
    ds = ds.drop_vars("y_bounds").assign_coords(y=[10, 20, 90], variant=("y", ["a", "b", "c"]))
    ds = ds.assign(k=0.0, Ss=0.1, initial_head=0.0, recharge=("y", [1e-3, 2e-3, 3e-3]))
    figure = ds.gw.solve().gw.plot.hydrograph(x=1.5)
    rises = {curve.label: curve.array()[-1, 1] for curve in figure}
    assert rises == pytest.approx({"r = 1.5, a": 1e-3, "r = 1.5, b": 2e-3, "r = 1.5, c": 3e-3})
