import subprocess
import sys

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

from gwxr import ModelError, ModelWarning

ONE = {"name": "A", "x": 25.0, "y": 15.0, "layer": 2}


def log(times, rates, **more):
    return ONE | {"time": times, "rate": rates} | more


def test_wells_solve_as_those_written_by_hand(plot):
    table = {
        "name": ["007", "NA"],
        "x": [25, 45],
        "y": [15, 35],
        "rate": [-5, -7],
        "layer": [2, None],
        "top": [None, -15],
        "bottom": [None, -30],
    }
    by_hand = plot.assign(
        well_x=("well", [25, 45, 45]),
        well_y=("well", [15, 35, 35]),
        well_layer=("well", [2, 2, 3]),
        well_rate=("well", [-5, -7 / 3, -14 / 3]),
    )
    result = plot.gw.add_wells(table).gw.solve()
    assert result.well.values.tolist() == ["007", "NA"]
    np.testing.assert_allclose(result.heads, by_hand.gw.solve().heads, atol=1e-9)
    assert "well_rate" not in plot


def test_options_map_the_header_the_unit_and_the_sign(plot):
    ds = plot.gw.add_wells(
        ONE | {"Q": 2.0}, columns={"rate": "Q"}, units={"rate": "m3/h"}, extraction="positive"
    )
    assert ds.well_rate.item() == pytest.approx(-48)


def test_rates_come_in_the_model_s_units(plot):
    ds = plot.assign_coords(time_unit="s").gw.add_wells(ONE | {"rate [l/min]": -60})
    assert ds.well_rate.item() == pytest.approx(-1e-3)


@pytest.mark.parametrize(
    ("labels", "times"),
    [
        ([100.0, 110, 130, 131], [-5000, 104, 125]),
        (pd.to_timedelta([100, 110, 130, 131], "D"), [-5000, 104, 125]),
        (
            np.array(["2020-01-01", "2020-01-11", "2020-01-31", "2020-02-01"], "M8[ns]"),
            ["1650-01-01", "2020-01-05", "2020-01-26"],
        ),
        (
            xr.date_range("3020-01-01", periods=32, calendar="noleap")[[0, 10, 30, 31]],
            ["2020-01-01", "3020-01-05", "3020-01-26"],
        ),
    ],
    ids=["numbers", "timedeltas", "dates", "cftime"],
)
def test_a_log_keeps_its_volume_in_every_step(plot, labels, times):
    ds = plot.assign_coords(time=labels).gw.add_wells(log(times[::-1], [0, -20, -10]))
    assert ds.well_rate.sel(well="A").values == pytest.approx([-10, -16, -15, 0], abs=1e-12)


def test_a_well_is_off_before_its_first_row_and_needs_its_place_once(plot):
    table = {"name": [*"ABA"], "x": [25, 35, None], "y": [15, 15, None], "layer": [1, 2, None]}
    table |= {"time": [0, 15, 10], "rate": [-1, -4, -2]}
    ds = plot.assign_coords(time=[0, 10, 20]).gw.add_wells(table)
    assert ds.well_rate.values.tolist() == [[0, 0], [-1, 0], [-2, -2]]


@pytest.mark.parametrize(
    ("times", "rates", "message", "option", "expected"),
    [
        ([0, 5], [-2, None], 'row 2: the rate is blank.*missing="zero"', {"missing": "zero"}, -1),
        ([0, 5], [-2, None], "row 2", {"missing": "hold"}, -2),
        ([0, 0], [-2, -4], "rows 1, 2 have the same.*duplicates=", {"duplicates": "sum"}, -6),
        ([0, 0], [-2, -4], "rows 1, 2", {"duplicates": "last"}, -4),
        ([0, 0], [-2, -4], "rows 1, 2", {"duplicates": "first"}, -2),
        ([0, 0], [-2, -4], "rows 1, 2", {"duplicates": "mean"}, -3),
    ],
)
def test_a_doubt_names_its_row_and_an_option_settles_it(
    plot, times, rates, message, option, expected
):
    ds = plot.assign_coords(time=[0, 10])
    with pytest.raises(ModelError, match=message):
        ds.gw.add_wells(log(times, rates))
    assert ds.gw.add_wells(log(times, rates), **option).well_rate[1].item() == expected


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (log([0, 1], [-1, -2], x=[25, 35]), "differs between rows"),
        (ONE | {"rate": -1, "top": -1, "bottom": -5}, "both a layer and a screen"),
        (ONE | {"rate": -1, "top": -1}, "only one of the columns"),
        (ONE | {"rate": -1, "layer": None, "top": 5, "bottom": 20}, "not as depths"),
        (ONE | {"rate": -1, "layer": None}, "neither a layer nor a screen"),
        (ONE | {"rate": -1, "layer": 0}, "not one of the model's layers"),
        (ONE | {"rate": -1, "x": None}, "without a usable x and y"),
        (ONE | {"rate": -1, "x": 1e6}, "no well in the model"),
        (ONE | {"rate": [-1, -1]}, "same name 'A'"),
        (log(["2020-01-01"], [-1]), "is a date, but the model has none"),
    ],
)
def test_a_wrong_table_is_refused(plot, table, message):
    with pytest.raises(ModelError, match=message):
        plot.assign_coords(time=[0, 10]).gw.add_wells(table)


def test_bare_times_are_refused_where_the_labels_have_their_own_unit(plot):
    ds = plot.assign_coords(time=("time", [0, 48], {"units": "h"}))
    with pytest.raises(ModelError, match="either may be meant"):
        ds.gw.add_wells(log([12], [-4]))
    assert ds.gw.add_wells(log([12], [-4]), units={"time": "h"}).well_rate[1] == pytest.approx(-3)


def test_a_log_needs_a_model_with_time(plot):
    with pytest.raises(ModelError, match="no 'time' dimension"):
        plot.gw.add_wells(log([0], [-1]))


def test_a_column_can_be_passed_over(plot):
    ds = plot.gw.add_wells(ONE | {"rate": -1, "top": -1, "bottom": -5}, columns={"layer": None})
    assert "well_layer" not in ds
    assert ds.well_top.item() == -1


def test_wells_that_are_left_out_are_named(plot):
    ds = plot.assign(IBOUND=plot.IBOUND.where((plot.x < 40) | (plot.layer != 2), 0))
    table = {"name": ["in", "far", "dead", "deep"], "x": [25, 99, 45, 25], "y": 15, "rate": -1}
    table |= {"top": [-1, -1, -11, -50], "bottom": [-5, -5, -19, -60]}
    with pytest.warns(ModelWarning, match=r"1 well \(far\) outside.*2 wells \(dead, deep\) in in"):
        assert ds.gw.add_wells(table).well.values.tolist() == ["in"]


OLD_WELLS = {
    "point": {"well_x": 35.0, "well_y": 25.0, "well_rate": -3.0},
    "units": {
        "well_x": ("well", [35.0]),
        "well_y": 25.0,
        "well_rate": ("well", [-0.125], {"units": "m3/h"}),
        "owner": ("well", ["town"]),
    },
    "screen": {"Well_X": ("Well", [35]), "well_y": 25, "well_rate": -3}
    | {"well_top": 0, "well_bottom": -5},
    "layered": {"well_x": 35.0, "well_y": 25.0, "well_rate": ("layer", [-3, np.nan, np.nan])},
    "gridded": {"well_rate": (("y", "x"), -3.0 * (np.arange(20).reshape(4, 5) == 8))},
    "gridded layers": {
        "well_rate": (("layer", "y", "x"), -3.0 * (np.arange(60).reshape(3, 4, 5) == 8))
    },
}


@pytest.mark.parametrize("old", OLD_WELLS.values(), ids=OLD_WELLS)
@pytest.mark.parametrize("layers", [[1, 2, 3], ["a", "b", "c"]])
def test_new_wells_join_old_ones_of_any_form(plot, old, layers):
    ds = plot.assign_coords(layer=layers)
    new = {"name": ["A", "B"], "x": 25, "y": 15, "layer": layers[1], "rate": [-1, -4]}
    joined = ds.assign(old).gw.solve().gw.add_wells(new)
    assert "heads" not in joined
    by_hand = plot.assign(
        well_x=("well", [35, 25]),
        well_y=("well", [25, 15]),
        well_layer=("well", [1, 2]),
        well_rate=("well", [-3, -5]),
    )
    np.testing.assert_allclose(joined.gw.solve().heads, by_hand.gw.solve().heads, atol=1e-9)


def test_an_ensemble_of_old_wells_stays_one(plot):
    ds = plot.gw.add_wells(ONE | {"rate": -1})
    ds["well_rate"] = ds.well_rate * xr.DataArray([1, 2], dims="case")
    ds = ds.gw.add_wells(ONE | {"name": "B", "rate": -7})
    assert ds.well_rate.transpose("case", "well").values.tolist() == [[-1, -7], [-2, -7]]
    with pytest.raises(ModelError, match="already has a well named 'B'"):
        ds.gw.add_wells(ONE | {"name": "B", "rate": -7})


def test_points_in_another_crs_are_reprojected(site, tmp_path):
    lon, lat = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(500450, 5400350)
    attributes = {"name": ["A"], "rate": [-1.0], "layer": [1]}
    points = gpd.GeoDataFrame(attributes, geometry=gpd.points_from_xy([lon], [lat]), crs=4326)
    points.to_file(tmp_path / "wells.gpkg")
    for ds in (
        site.gw.add_wells(tmp_path / "wells.gpkg"),
        site.gw.add_wells(attributes | {"Lon": lon, "Lat": lat}, crs=4326),
    ):
        assert (ds.well_x.item(), ds.well_y.item()) == pytest.approx((500450, 5400350), abs=1e-6)
    with pytest.raises(ModelError, match="degrees"):
        site.drop_vars("spatial_ref").gw.add_wells(points)


def test_a_rotated_grid_takes_map_coordinates(plot):
    ds = plot.assign_coords(x_origin=1000.0, y_origin=2000.0, rotation=90.0)
    for added in (
        ds.gw.add_wells(ONE | {"x": 985, "y": 2025, "rate": -1}),
        ds.gw.add_wells(ONE | {"rate": -1}, crs="local"),
    ):
        assert (added.well_x.item(), added.well_y.item()) == pytest.approx((25, 15))


def test_tables_need_no_gis_extra_and_the_rest_says_how_to_install_it():
    code = """
import sys
sys.modules.update(dict.fromkeys(["geopandas", "shapely", "rasterio", "rioxarray", "openpyxl"]))
import gwxr
ds = gwxr.grid([0, 1, 2], top=0, bottom=-1, time=[0, 1]).gw.add_wells({"x": 1, "rate": -2})
print(ds.well_rate.item(), ds.gw.sample({"x": 1}, "bottom").item())
print(ds.gw.resample({"time": [0], "rain": [3]})[1].item())
ds.gw.rasterize("zones.gpkg")
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout.split() == ["-2.0", "-1.0", "3.0"]
    assert 'pip install ".[gis]"' in run.stderr


def test_a_table_without_a_negative_rate_is_asked_for_its_sign(plot):
    well = {"x": 25, "y": 15, "layer": 1, "rate": 50}
    with pytest.warns(ModelWarning, match="all its wells inject"):
        assert plot.gw.add_wells(well).well_rate == 50
    assert plot.gw.add_wells(well, extraction="negative").well_rate == 50


@pytest.mark.parametrize("own", [None, 3857])
def test_crs_replaces_that_of_a_layer(site, own):
    lon, lat = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(
        500_650, 5_400_250
    )
    layer = gpd.GeoDataFrame(
        {"layer": [1], "rate": [-1]}, geometry=gpd.points_from_xy([lon], [lat]), crs=own
    )
    ds = site.gw.add_wells(layer, crs=4326)
    np.testing.assert_allclose([ds.well_x, ds.well_y], [[500_650], [5_400_250]], rtol=1e-11)
