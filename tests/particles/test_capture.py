import dask
import numpy as np
import pytest
import shapely
import xarray as xr
from known_flows import (
    divide,
    must_not_compute,
    rings,
    solved,
    two_periods,
    uniform,
    well_in_a_stream,
    with_wells,
)
from numpy.testing import assert_allclose

import gwxr


@pytest.fixture(scope="module")
def stream():
    return solved(well_in_a_stream())


def test_starts_lie_n_by_n_on_top_of_the_water_or_at_levels():
    ds = uniform([0, 10, 30, 40], [0, 4, 8], [-2, -10])
    where = (ds.x == 20) & (ds.y == 2)
    top = ds.gw.starts_in_cells(where, 2)
    assert top.values.tolist() == [[15, 1, 0], [25, 1, 0], [15, 3, 0], [25, 3, 0]]
    assert ds.gw.starts_in_cells(where, levels=2).z.tolist() == [
        -1.5,
        -0.5,
        -8,
        -4,
    ]


def test_starts_on_top_lie_on_the_water_of_their_own_time_and_member():
    ds = uniform(np.arange(0, 51, 10), discharge=0, time=[0, 1, 2])
    ds = ds.assign(unconfined=True, Ss=0.0, Sy=0.0, initial_head=-1.0)
    level = xr.DataArray([[-1.0, -1, -6], [-2, -2, -6]], dims=("case", "time"))
    result = solved(ds.assign(fixed_head=ds.fixed_head + level))
    paths = result.gw.track(result.gw.starts_in_cells(ds.x == 25))
    assert_allclose(paths.start_z.squeeze(), [-1, -2])


def test_starts_on_top_of_a_lower_layer_move_with_that_layer():
    ds = uniform(np.arange(0, 101, 10), bottom=[-5, -10]).assign(k=("layer", [0.1, 10]), kz=0.0)
    result = solved(ds)
    starts = result.gw.starts_in_cells((ds.x == 15) & (ds.layer == 2))
    assert_allclose(result.gw.track(starts).travel_time, 75)


def test_starts_around_a_well_cover_its_screen():
    ds = two_periods().drop_vars("well_layer").assign(well_top=-11.0, well_bottom=-20.0)
    starts = solved(ds).gw.starts_around_well("north", 8, levels=1)
    assert starts.z.value_counts().to_dict() == {-12: 8, -22: 8}
    assert_allclose(np.maximum(abs(starts.x - 315), abs(starts.y - 315)), 15, rtol=1e-5)
    assert_allclose(solved(rings(-1)).gw.starts_around_well("W").x, [50] * 3, rtol=1e-5)


def test_a_zone_holds_the_water_that_is_pumped(stream):
    zones = stream.gw.capture_zone("W", [20, 365, 1500])
    assert_allclose(zones.geometry.area, 300 * zones.time / (0.3 * 10) + 2**2, rtol=0.005)
    assert zones.is_valid.all()
    assert (zones.geom_type == "Polygon").all()


def test_a_zone_reaches_as_far_as_bear_and_jacobs_say(stream):
    # The fixed sides take part of the drawdown, so the stream is measured where the well is.
    west, _, east, _ = stream.gw.capture_zone("W", np.timedelta64(200, "D")).total_bounds
    stagnation = 300 / (2 * np.pi * 0.1 * 10)
    for x in (west, east):
        scaled = -x / stagnation
        days = 0.3 * stagnation / 0.1 * (scaled - np.log1p(scaled))
        assert days == pytest.approx(200, rel=0.03 if x < 0 else 0.15)


def coarse_stream(wells, bottom=-10, **grid):
    """Cells of 50 m, through each of which 50 m³/d flows toward higher x."""
    edges = np.arange(-1525, 526, 50), np.arange(-525, 526, 50)
    return with_wells(uniform(*edges, bottom, discharge=0.1, **grid), wells)


@pytest.mark.parametrize("rate", [0.5, 5, 25, 60, 120])
@pytest.mark.parametrize("place", [(0, 0), (-20, 12)])
def test_a_weak_well_has_a_zone_as_wide_as_the_stream_that_it_takes(rate, place):
    zones = solved(coarse_stream({"W": (*place, -rate)})).gw.capture_zone("W", 3000)
    assert_allclose(zones["area"] - 50**2, rate * 3000 / (0.3 * 10), rtol=0.02)
    assert zones.geom_type[0] == "Polygon"
    if rate <= 5:
        across = zones.geometry[0] & shapely.LineString([(-800, -99), (-800, 99)])
        assert_allclose(across.length, rate / (0.1 * 10), rtol=0.02)
        assert_allclose(across.centroid.y, place[1], atol=0.5)


def test_a_zone_fans_out_where_the_flow_turns_in_time():
    ds = coarse_stream({"W": (0, 0, -2)}, time=[0, 600, 1200]).assign(Ss=0.0, initial_head=0.0)
    rim = (abs(ds.x + 500) > 975) | (abs(ds.y) > 475)
    ds["fixed_head"] = xr.where(ds.time == 600, -0.01 * ds.y, -0.01 * ds.x).where(rim)
    ds["well_rate"] = "time", [0, -2, -2]
    # The water moves 200 m north, and then up to 200 m east before the well takes it.
    zone = solved(ds).gw.capture_zone("W", 1200).geometry[0]
    assert zone.contains(shapely.box(-195, -195, -1, -1))
    assert shapely.box(-235, -235, 26, 26).contains(zone)


def test_a_zone_fans_out_where_the_flow_turns_with_depth():
    ds = coarse_stream({"W": (0, 0, -3)}, [-10, -20]).assign(kz=1e-5, well_layer=2)
    rim = (abs(ds.x + 500) > 975) | (abs(ds.y) > 475)
    ds["fixed_head"] = xr.where(ds.layer == 1, 20 - 0.01 * ds.y, -0.01 * ds.x).where(rim)
    # Of its 400 m, the water goes any part north in the upper layer and the rest east below.
    zone = solved(ds).gw.capture_zone("W", 1200).geometry[0]
    assert zone.contains(shapely.Polygon([(-30, -5), (-400, -5), (-30, -375)]))
    assert shapely.Polygon([(30, 30), (-490, 30), (30, -490)]).contains(zone)


def test_a_well_that_shares_its_cell_is_warned_of():
    result = solved(coarse_stream({"W": (0, 0, -50), "V": (10, 10, -150)}))
    with pytest.warns(gwxr.ModelWarning, match="4 times its own"):
        result.gw.capture_zone("W", 100)
    assert_allclose(result.gw.capture_zone(None, 1500)["area"], 200 * 500 + 50**2, rtol=0.01)


def test_a_zone_under_recharge_is_the_area_that_feeds_the_well():
    edges = np.arange(0, 1001, 20)
    ds = gwxr.grid(edges, edges, top=0, bottom=[-10, -30])
    ds = ds.assign(k=10.0, porosity=0.3, recharge=1e-3, fixed_head=xr.where(ds.x > 980, 0, np.nan))
    ds = with_wells(ds, {"W": (510, 510, -200)}).assign(well_top=0.0, well_bottom=-30.0)
    assert_allclose(solved(ds).gw.capture_zone("W", 1e6).geometry.area, 200 / 1e-3, rtol=0.01)


def test_a_zone_agrees_with_forward_tracking_and_leaves_an_island_open(shared):
    result = xr.load_dataset(shared / "cases/through_flow.nc").gw.solve()
    zone = result.gw.capture_zone(0, 6000).geometry[0]
    starts = result.gw.starts_in_cells(result.IBOUND > 0, 2, levels=4)
    paths = result.gw.track(starts, until=6000)
    columns = starts.assign(taken=paths.well == 0).groupby(["x", "y"]).taken.any().reset_index()
    inside = shapely.contains_xy(zone, columns.x, columns.y)
    assert columns.taken.sum() > 500
    assert np.mean(inside[columns.taken]) > 0.995
    assert np.mean(columns.taken[inside]) > 0.95
    assert not zone.contains(shapely.Point(480, 410))


def test_a_well_that_has_stopped_keeps_the_zone_that_it_drained():
    ds = well_in_a_stream(time=[0, 200, 300]).assign(Ss=0.0, initial_head=0.0)
    result = solved(ds.assign(well_rate=("time", [0, -300, 0])))
    assert_allclose(result.gw.capture_zone("W", 300).geometry.area, 300 * 200 / 3, rtol=0.01)
    with pytest.raises(gwxr.ModelError, match="extracts nothing"):
        result.gw.capture_zone("W", 50)
    with pytest.raises(gwxr.ModelError, match="known only from"):
        result.gw.capture_zone("W", 400)


def test_an_ensemble_has_a_zone_for_each_member(stream):
    result = stream.assign(porosity=xr.DataArray([0.1, 0.3], {"case": ["low", "high"]}))
    zones = result.gw.capture_zone("W", 100).set_index("case")
    assert_allclose(zones["area"][["low", "high"]], [30_004, 10_004], rtol=0.005)


def test_capture_probability_counts_the_members_lazily():
    porosity = xr.DataArray([0.01, 0.1, 0.2, 0.35], dims="case")
    result = solved(rings(-2400)).assign(porosity=porosity)
    with dask.config.set(scheduler=must_not_compute):
        chance = result.chunk(case=1).gw.capture_probability("W", 100)
    reach = np.sqrt(50**2 + 2400 * 100 / (np.pi * porosity * 2))
    assert_allclose(chance.squeeze(), (result.x < reach).mean("case"))
    assert len(np.unique(chance)) > 3


def test_capture_probability_keeps_the_order_of_the_grid():
    ds = with_wells(uniform(np.arange(0, 101, 10), [0, 10, 20, 30]), {"W": (55, 25, -10)})
    chance = solved(ds).gw.capture_probability("W", 1e4).squeeze()
    assert (chance.sel(x=45, y=25), chance.sel(x=45, y=5), chance.sel(x=65, y=25)) == (1, 0, 0)
    assert chance.y[0] == 25


def test_a_rotated_model_takes_and_gives_map_coordinates():
    ds = uniform(np.arange(0, 101, 10), [0, 10, 20], crs="EPSG:28992")
    result = solved(ds.assign_coords(x_origin=1e5, y_origin=4e5, rotation=90.0))
    starts = result.gw.starts_in_cells((ds.x == 15) & (ds.y == 5))
    assert_allclose(starts, [[1e5 - 5, 4e5 + 15, 0]])
    paths = result.gw.track(starts, paths=True)
    assert_allclose([paths.end_x, paths.end_y], [[90], [5]])
    lines = paths.gw.path_lines()
    assert lines.crs == "EPSG:28992"
    assert_allclose(lines.geometry[0].coords[-1], (1e5 - 5, 4e5 + 90, 0), atol=1e-6)
    assert_allclose(lines[["end_x", "end_y"]], [[1e5 - 5, 4e5 + 90]])
    assert_allclose(result.gw.track({"x": 15, "y": 5}, crs="local").travel_time, 75)


def test_lines_through_sampled_times_and_of_particles_that_never_move():
    result = solved(divide().assign(porosity=("case", [0.25, 0.5])))
    starts = {"x": [100, 995], "z": -10}
    for paths in (result.gw.track(starts, [2000, 1000]), result.gw.track(starts, paths=True)):
        lines = paths.gw.path_lines()
        assert list(lines.columns[:2]) == ["case", "particle"]
        assert_allclose(lines.length, [869, 0, 869, 0])
    with pytest.raises(gwxr.ModelError, match="paths=True"):
        result.gw.track(starts).gw.path_lines()


def test_bad_requests_are_refused(stream):
    varied = stream.assign(top=("case", [0.0, 1.0]))
    for request, words in [
        (lambda: stream.gw.capture_zone("V", 10), "no well 'V'. Use one of 'W'"),
        (lambda: stream.gw.capture_zone("W", -10), "above 0"),
        (lambda: stream.gw.capture_probability("W", "soon"), "length of time"),
        (lambda: stream.gw.capture_zone("W", "365"), "length of time"),
        (lambda: solved(rings(-1)).gw.capture_zone("W", 10), "cross-section"),
        (lambda: stream.gw.starts_in_cells(n=0), "whole number"),
        (lambda: stream.gw.starts_in_cells(n=10_000), "GB of memory"),
        (lambda: stream.gw.starts_in_cells(stream.x > 1e9), "no cell"),
        (lambda: varied.gw.starts_in_cells(), r"ds.sel\(case=0\)"),
    ]:
        with pytest.raises(gwxr.ModelError, match=words):
            request()
