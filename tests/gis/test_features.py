import geopandas as gpd
import numpy as np
import pytest
import shapely
import xarray as xr
from shapely import LineString, box

import gwxr
from gwxr import ModelError, ModelWarning

BED = {"stage": 1.0, "bottom": 0.0, "width": 1.0, "resistance": 1.0}


def layer(shapes, crs=None, **columns):
    return gpd.GeoDataFrame(columns, geometry=list(shapes), crs=crs)


def boxes(ds):
    (south, north), (west, east) = ds.y_bounds.values.T, ds.x_bounds.values.T
    return shapely.box(west, south[:, None], east, north[:, None])


def on_grid(ds, name):
    table = ds[[f"{name}_x", f"{name}_y", f"{name}_conductance"]].to_dataframe()
    summed = table.groupby([f"{name}_y", f"{name}_x"])[f"{name}_conductance"].sum().to_xarray()
    return summed.reindex({f"{name}_y": ds.y.values, f"{name}_x": ds.x.values}).fillna(0).values


@pytest.fixture
def uneven():
    rng = np.random.default_rng(4)
    return gwxr.grid(rng.uniform(0, 50, 15), rng.uniform(0, 40, 12), top=0, bottom=-1)


@pytest.mark.parametrize("seed", range(4))
def test_lengths_and_areas_in_cells_are_those_of_shapely(uneven, seed):
    points = np.random.default_rng(seed).uniform(-10, 60, (9, 2))
    line = LineString(points)
    polygon = line.buffer(4).difference(box(20, 15, 26, 22))
    lengths = sum(
        shapely.length(shapely.intersection(boxes(uneven), LineString(points[n : n + 2])))
        for n in range(8)
    )
    areas = shapely.area(shapely.intersection(boxes(uneven), polygon))
    ds = uneven.gw.add_ghb([line, polygon], head=0, width=3, resistance=2)
    np.testing.assert_allclose(on_grid(ds, "ghb"), (3 * lengths + areas) / 2, atol=1e-9)
    shares = uneven.gw.rasterize(polygon, method="area")
    np.testing.assert_allclose(shares, areas / shapely.area(boxes(uneven)), atol=1e-9)
    inside = shapely.contains_xy(polygon, uneven.x.values, uneven.y.values[:, None])
    np.testing.assert_array_equal(uneven.gw.rasterize(polygon), inside)


@pytest.mark.parametrize(
    ("points", "cells"),
    [
        ([(0, 0), (40, 40)], 4),
        ([(0, 40), (40, 0)], 4),
        ([(0, 20), (50, 20)], 5),
        ([(30, 40), (30, 0)], 4),
        ([(0, 0), (50, 0), (50, 40), (0, 40)], 12),
    ],
)
@pytest.mark.parametrize("rotation", [0.0, 17.0])
def test_a_line_through_corners_or_along_edges_counts_once(plot, points, cells, rotation):
    ds = plot.assign_coords(x_origin=4e5, y_origin=5.4e6, rotation=rotation)
    line = shapely.affinity.rotate(LineString(points), rotation, (0, 0))
    ds = ds.gw.add_rivers(shapely.affinity.translate(line, 4e5, 5.4e6), **BED)
    assert ds.river_conductance.sum() == pytest.approx(line.length, rel=1e-12)
    assert ds.sizes["river"] == cells


def test_a_line_along_the_edge_of_the_active_cells_is_kept(plot):
    ds = plot.assign(IBOUND=xr.where(plot.y < 20, 1, 0))
    ds = ds.gw.add_rivers(LineString([(0, 20), (50, 20)]), **BED)
    assert ds.river_conductance.sum() == 50
    assert (ds.river_y == 15).all()


def test_levels_run_along_the_line_also_beyond_the_grid(plot):
    line = shapely.MultiLineString([[(20, 5, 8), (100, 5, 0)], [(0, 5, 10), (20, 5, 8)]])
    rivers = layer([line], up=[10], **{"Down [cm]": ["0,0"], "Width": [2], "name": ["007"]})
    for stage in ("up", "down"), (10, 0), "z":
        ds = plot.gw.add_rivers(rivers, stage=stage, depth=1.5, resistance=4, layer=2)
        np.testing.assert_allclose(ds.river_stage, [9.5, 8.5, 7.5, 6.5, 5.5])
        np.testing.assert_allclose(ds.river_bottom, ds.river_stage - 1.5)
        np.testing.assert_allclose(ds.river_conductance, 5)
        assert set(ds.river_name.values) == {"007"}
        assert set(ds.river_layer.values) == {2}


def test_values_may_follow_time_the_grid_and_an_ensemble(plot):
    ds = plot.assign_coords(time=[0, 1]).assign(top=plot.x / 10 + plot.y)
    rise = xr.DataArray([0, 1], [ds.time])
    resistance = xr.DataArray([24, 48], {"bed": ["open", "silted"]}, attrs={"units": "h"})
    ds = ds.gw.add_drains(box(10, 0, 30, 10), elevation=ds.top + rise, resistance=resistance)
    assert ds.drain_elevation.values.tolist() == [[6.5, 7.5], [7.5, 8.5]]
    assert ds.drain_conductance.sel(bed="silted").values == pytest.approx([50, 50])


def test_rivers_join_gridded_ones(plot):
    old = plot.assign(
        river_stage=xr.where(plot.x == 45, 2.0, np.nan), river_bottom=0, river_resistance=5
    )
    line = LineString([(45, 0), (45, 40)])
    joined = old.gw.add_rivers([line, line], stage=2, bottom=0, width=10, resistance=10)
    expected = old.assign(river_resistance=2.5).gw.solve().heads
    np.testing.assert_allclose(joined.gw.solve().heads, expected, atol=1e-9)
    twice = plot
    for _ in range(2):
        twice = twice.gw.add_rivers(line, stage=2, bottom=0, width=10, resistance=5)
    np.testing.assert_allclose(twice.gw.solve().heads, expected, atol=1e-9)
    assert twice.river.values.tolist() == list(range(8))


def test_features_that_are_left_out_are_named(plot):
    shapes = [box(11, 1, 12, 2), box(91, 1, 92, 2), box(41, 1, 42, 2), None]
    ditches = layer(shapes, name=["in", "far", "dead", "empty"])
    ds = plot.assign(IBOUND=xr.where(plot.x > 40, 0, 1))
    with pytest.warns(ModelWarning, match=r"\(empty\) without.*\(far\) outside.*\(dead\) in inact"):
        assert ds.gw.add_drains(ditches, elevation=0, resistance=1).sizes["drain"] == 1


@pytest.mark.parametrize(
    ("shape", "change", "message"),
    [
        (shapely.Point(5, 5), {}, "must hold lines or polygons"),
        (box(0, 0, 9, 9), {"stage": (2, 1)}, "no start and end"),
        (box(0, 0, 9, 9), {"stage": -1}, "a stage below the bottom"),
        (box(0, 0, 9, 9), {"stage": "level"}, "no column 'level'.*Give stage="),
        (box(0, 0, 9, 9), {"stage": "blank"}, "no value for stage="),
        (box(0, 0, 9, 9), {"resistance": 0}, "not above 0"),
        (box(0, 0, 9, 9), {"depth": 1}, "not by both"),
        (box(0, 0, 9, 9), {"layer": 7}, "not one of the model's layers"),
        (
            box(0, 0, 9, 9),
            {"stage": xr.DataArray([1], {"x": [3]})},
            "does not match the model at x=5",
        ),
        (box(90, 0, 99, 9), {}, "no feature in the model"),
    ],
)
def test_a_wrong_river_is_refused(plot, shape, change, message):
    with pytest.raises(ModelError, match=message):
        plot.gw.add_rivers(layer([shape], blank=[np.nan]), **BED | change)


def test_zones_share_out_the_centres_on_their_border(plot):
    zones = layer(
        [box(0, 0, 25, 40), box(25, 0, 40, 40)], zone=["007", "NA"], **{"k [m/s]": [1, 3]}
    )
    assert plot.gw.rasterize(zones, "Zone", fill="")[0].values.tolist() == [
        *["007"] * 2,
        *["NA"] * 2,
        "",
    ]
    k = plot.gw.rasterize(zones, "k", method="area")
    np.testing.assert_allclose(k[0], [1, 1, 2, 3, np.nan])
    assert k.units == "m/s"
    result = plot.assign(recharge=1.0).gw.solve()
    inflow = result.gw.budget(result.gw.rasterize(zones, "zone")).inflow.sel(term="recharge")
    assert inflow.sel(zone=["007", "NA"]).values == pytest.approx([400, 800])


def test_polygons_that_hide_others_or_miss_every_centre_are_named(plot):
    with pytest.warns(ModelWarning, match=r"\(row 1\) under later ones.*4 cells"):
        zones = plot.gw.rasterize(layer([box(0, 0, 50, 40), box(0, 0, 20, 20)], n=[1, 2]), "n")
    assert zones.sum() == 24
    with pytest.warns(ModelWarning, match=r"\(row 2\) around no cell's centre"):
        plot.gw.rasterize([box(0, 0, 20, 20), box(31, 1, 32, 2)])


def test_an_outline_that_crosses_itself_keeps_both_lobes(plot):
    bow = shapely.Polygon([(0, 0), (40, 40), (40, 0), (0, 40)])
    assert plot.gw.rasterize(bow, method="area").sum() == pytest.approx(8)


def test_a_file_in_another_crs_is_reprojected(site, tmp_path):
    lake = layer([box(500_200, 5_400_100, 500_500, 5_400_300)], crs=32631).to_crs(4326)
    for name in "lake", "other":
        lake.to_file(tmp_path / "water.gpkg", layer=name)
    with pytest.raises(ModelError, match="sheet="):
        site.gw.rasterize(tmp_path / "water.gpkg")
    mask = site.gw.rasterize(tmp_path / "water.gpkg", sheet="lake")
    assert (
        mask.sum() == mask.sel(x=slice(500_200, 500_500), y=slice(5_400_300, 5_400_100)).sum() == 6
    )


def test_a_wall_adds_its_resistance_in_series(plot):
    ds = plot.assign(fixed_head=xr.where(plot.x > 40, 1.0, np.nan))
    ds["resistance_x"] = xr.where(ds.x == 25, 24.0, 0).assign_attrs(units="h")
    for model in ds, ds.sortby("x", ascending=False):
        result = model.gw.add_barriers(LineString([(30, 0), (30, 40)]), resistance=95).gw.solve()
        assert result.flow_x.sel(x=15).sum() == pytest.approx(-40 * 40 / (4 + 95 + 1))


@pytest.mark.parametrize("end", [(350, 350), (390, 250), (50, 400), (20, 10)])
def test_a_wall_leaks_as_its_own_length_does(end):
    edges = np.arange(0, 401, 10)
    ds = gwxr.grid(edges, edges, top=0, bottom=-1)
    line = LineString([(50, 50), end])
    ds = ds.gw.add_barriers(line, resistance=50)
    faces = [ds[name].values for name in ("resistance_x", "resistance_y") if name in ds]
    leakance = sum((10 / values[values > 0]).sum() for values in faces)
    assert leakance == pytest.approx(line.length / 50, rel=1e-12)


@pytest.mark.parametrize(
    "ring", [box(20, 10, 40, 30), shapely.Polygon([(15, 15), (35, 35), (42, 22), (25, 5)])]
)
def test_a_closed_wall_has_no_leak(plot, ring):
    ds = plot.assign(ghb_head=1.0, ghb_conductance=xr.where((plot.x == 35) & (plot.y == 25), 1, 0))
    result = ds.gw.add_barriers(ring, resistance=np.inf).gw.solve()
    assert result.heads.sel(x=35, y=25).values == pytest.approx(1)
    assert abs(result.fixed_flow).max() < 1e-9


def test_a_wall_reaches_its_layers_or_its_toe(plot):
    walls = layer([LineString([(30, 0), (30, 40)])], resistance=[7], toe=[-18], unit=[3])
    for option, expected in [
        ({"bottom": "toe"}, [7, 7, 0]),
        ({"layer": [1, 3]}, [7, 0, 7]),
        ({"layer": "unit"}, [0, 0, 7]),
    ]:
        ds = plot.gw.add_barriers(walls, **option)
        assert ds.resistance_x.sel(x=25, y=5).values.tolist() == expected
    with pytest.warns(ModelWarning, match=r"1 barrier \(row 2\) outside"):
        plot.gw.add_barriers([walls.geometry[0], LineString([(1, 1), (2, 2)])], resistance=1)


def test_a_line_in_parts_has_ends_only_if_they_follow_on_each_other(plot):
    joined = shapely.MultiLineString([[(30, 15), (0, 15)], [(50, 15), (30, 15)]])
    ds = plot.gw.add_ghb(joined, head=(5, 0), width=1, resistance=1)
    np.testing.assert_allclose(ds.ghb_head, ds.ghb_x / 10)
    loose = shapely.MultiLineString([[(50, 15), (30, 15)], [(20, 15), (0, 15)]])
    with pytest.raises(ModelError, match="no start and end for head="):
        plot.gw.add_ghb(loose, head=(5, 0), width=1, resistance=1)
    assert plot.gw.add_ghb(loose, head=5, width=1, resistance=1).ghb_conductance.sum() == 40


def test_the_z_of_a_line_is_converted_with_its_crs():
    ds = gwxr.grid([300_000, 300_100], [60_000, 60_100], top=0, bottom=-10, crs=32118)
    foot = 1200 / 3937  # EPSG:2263 is the same projection in survey feet
    line = LineString([(x / foot, 60_050 / foot, 10) for x in (300_000, 300_100)])
    bed = {"head": "z", "width": 1, "resistance": 1}
    made = ds.gw.add_ghb(line, crs="EPSG:2263+6360", **bed)
    assert made.ghb_head.item() == pytest.approx(10 * foot)
    with pytest.raises(ModelError, match="does not give the unit of z"):
        ds.gw.add_ghb(line, crs=2263, **bed)


def test_z_is_not_both_a_column_and_the_geometry(plot):
    lines = gpd.GeoDataFrame({"Z": [3.0]}, geometry=[LineString([(0, 5, 0), (50, 5, 0)])])
    with pytest.raises(ModelError, match="Rename the column"):
        plot.gw.add_ghb(lines, head="z", width=1, resistance=1)
    assert (plot.gw.add_ghb(lines, head="Z", width=1, resistance=1).ghb_head == 3).all()


def test_an_array_is_matched_by_its_labels(plot):
    line = LineString([(25, 0), (25, 40)])
    ds = plot.gw.add_ghb(line, head=plot.y.sortby("y") / 10, width=1, resistance=1)
    np.testing.assert_allclose(ds.ghb_head, ds.ghb_y / 10)


@pytest.mark.parametrize("selection", [{"layer": 0}, {"y": 1}])
def test_a_dimension_that_has_become_a_scalar_takes_features(plot, selection):
    line = LineString([(20, 0), (20, 40)])
    ds = plot.assign(ghb_head=0.0, ghb_resistance=100.0).isel(selection)
    assert ds.gw.add_barriers(line, resistance=5).resistance_x.max() == 5
    assert ds.gw.add_ghb(line, head=1, width=1, resistance=2).ghb_conductance.max() == 5


def test_a_polygon_in_the_wrong_crs_is_refused(site):
    with pytest.raises(ModelError, match="without a usable geometry.*their CRS"):
        site.gw.rasterize(box(500_000, 5_400_000, 500_500, 5_400_500), crs=4326)


def test_a_boundary_is_not_pinned_to_a_layer_that_some_members_lack(plot):
    ds = plot.assign(drain_elevation=-1.0, drain_resistance=10.0)
    ds["IBOUND"] = ("case", "layer"), [[1, 1, 1], [0, 1, 1]]
    with pytest.raises(ModelError, match="differs between the members"):
        ds.gw.add_drains(box(0, 0, 10, 10), elevation=-2, resistance=5, layer=3)
