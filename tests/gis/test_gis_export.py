import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import gwxr
from gwxr import ModelError, ModelWarning

WELL = {"name": "=007", "x": 500_650, "y": 5_400_250, "layer": 2, "rate": -300}


@pytest.fixture
def result(site):
    ds = site.assign(IBOUND=site.IBOUND.where((site.x < 500_900) | (site.y < 5_400_700), 0))
    return ds.gw.add_wells(WELL).gw.solve()


@pytest.fixture
def uneven():
    x, y = 500_000 + np.array([0, 40, 50, 60, 100]), 5_400_000 + np.array([0, 30, 40, 60])
    ds = gwxr.grid(x, y, top=0, bottom=-10, crs=32631).assign(k=1.0, recharge=0.01)
    ds["fixed_head"] = xr.where((ds.x < 500_040) & (ds.y < 5_400_030), 0.0, np.nan)
    return ds.gw.solve()


def read_at(path, x, y):
    with rasterio.open(path) as file:
        return np.array(list(file.sample(zip(np.ravel(x), np.ravel(y), strict=True))))


@pytest.mark.parametrize(
    "change", [lambda ds: ds, lambda ds: ds.sortby("y").sortby("x", ascending=False).transpose()]
)
def test_a_geotiff_has_the_cells_as_they_are(result, tmp_path, change):
    change(result).gw.to_geotiff(tmp_path / "heads.tif")
    with rasterio.open(tmp_path / "heads.tif") as file:
        assert tuple(file.bounds) == (500_000, 5_400_000, 501_000, 5_400_800)
        assert file.crs.to_epsg() == 32631
        assert file.descriptions == ("heads layer=1", "heads layer=2")
        assert file.units == ("m", "m")
        assert file.read(1, masked=True).mask.sum() == 1
        np.testing.assert_array_equal(file.read(), result.heads)


@pytest.mark.parametrize("rotation", [0.0, 30.0])
def test_resampled_copies_have_each_cell_s_value_at_its_centre(uneven, tmp_path, rotation):
    ds, (x, y) = uneven, np.meshgrid(uneven.x, uneven.y)
    if rotation:
        ds = ds.assign_coords(x_origin=3e6, y_origin=1e5, rotation=rotation)
        turned = (x + 1j * y) * np.exp(1j * np.radians(rotation)) + 3e6 + 1e5j
        x, y = turned.real, turned.imag
    ds.gw.to_geotiff(tmp_path / "a.tif")
    ds.gw.to_netcdf(tmp_path / "a.nc", resolution=3)
    for path in tmp_path / "a.tif", f"netcdf:{tmp_path / 'a.nc'}:heads":
        np.testing.assert_array_equal(read_at(path, x, y).ravel(), ds.heads.values.ravel())
    with gwxr.open_dataset(tmp_path / "a.nc") as copy:
        assert copy.recharge_flow.sum() == pytest.approx(0.01 * (6000 - 1200))
        with pytest.raises(ModelError, match="'k' is missing"):
            copy.gw.solve()


def test_an_uneven_grid_gets_no_transform_and_a_warning(uneven, tmp_path):
    uneven.spatial_ref.attrs["GeoTransform"] = "0 1 0 0 0 -1"
    with pytest.warns(ModelWarning, match="uneven.*resolution="):
        uneven.gw.to_netcdf(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as stored:
        assert "GeoTransform" not in stored.spatial_ref.attrs


def test_gdal_is_not_told_that_a_rotated_grid_is_in_the_crs(result, tmp_path):
    with pytest.warns(ModelWarning, match="rotated"):
        result.assign_coords(x_origin=0, y_origin=0, rotation=5).gw.to_netcdf(tmp_path / "a.nc")
    with rasterio.open(f"netcdf:{tmp_path / 'a.nc'}:heads") as file:
        assert file.crs is None
    with gwxr.open_dataset(tmp_path / "a.nc") as stored:
        assert stored.gw.points().crs.to_epsg() == 32631


@pytest.mark.parametrize("resolution", [1e-4, 0, -1, np.nan])
def test_an_impossible_resolution_is_refused(result, tmp_path, resolution):
    with pytest.raises(ModelError, match="resolution="):
        result.gw.to_geotiff(tmp_path / "a.tif", resolution=resolution)
    assert not list(tmp_path.iterdir())


def test_a_geopackage_has_the_exact_cells(uneven, tmp_path):
    uneven.gw.to_geopackage(tmp_path / "a.gpkg")
    cells = gpd.read_file(tmp_path / "a.gpkg", layer="cells")
    assert cells.crs.to_epsg() == 32631
    cell = cells[cells.contains(shapely.Point(500_045, 5_400_050))]
    assert tuple(cell.total_bounds) == (500_040, 5_400_040, 500_050, 5_400_060)
    assert cell.heads.item() == uneven.heads.sel(x=500_045, y=5_400_050).item()
    assert cell.recharge_flow.item() == pytest.approx(2)
    assert [path.name for path in tmp_path.iterdir()] == ["a.gpkg"]


@pytest.mark.parametrize(
    "time",
    [
        pd.date_range("2020", periods=2),
        pd.to_timedelta([0, 1], "D"),
        xr.date_range("2020", periods=2, calendar="360_day"),
    ],
)
def test_points_carry_their_names_and_flows(site, tmp_path, time):
    ds = site.assign_coords(time=time).assign(k=("case", [5.0, 9])).gw.add_wells(WELL)
    ds.chunk(case=1).gw.solve().gw.to_geopackage(tmp_path / "a.gpkg", "heads")
    wells = gpd.read_file(tmp_path / "a.gpkg", layer="well").dropna()
    assert wells[["name", "flow", "case"]].values.tolist() == [["=007", -300, 0], ["=007", -300, 1]]
    assert set(wells.geometry) == {shapely.Point(500_650, 5_400_250)}
    assert len(gpd.read_file(tmp_path / "a.gpkg", layer="cells")) == 2 * 2 * 160


def test_contours_of_a_plane_are_straight_and_turn_with_the_grid(plot):
    ds = plot.assign(heads=plot.x / 10 + 0 * plot.y + plot.layer)
    lines = ds.gw.contours(levels=[3, 99])
    assert lines[["layer", "level"]].values.tolist() == [[1, 3], [2, 3]]
    assert lines.bounds.values.tolist() == [[20, 5, 20, 35], [10, 5, 10, 35]]
    turned = ds.sel(layer=1).assign_coords(x_origin=100.0, y_origin=0.0, rotation=90.0)
    lines = turned.gw.contours(levels=4)
    assert lines.level.tolist() == [2, 3, 4, 5]
    np.testing.assert_allclose(lines.bounds.values[1], [65, 20, 95, 20])


def test_a_model_from_gis_files_has_its_cone_at_the_well(tmp_path):
    west, south, well = 200_000, 450_000, (201_230.0, 450_770.0)
    with rasterio.open(
        tmp_path / "k.tif", "w", "GTiff", 90, 90, 1, "EPSG:28992",
        rasterio.Affine(25, 0, west - 100, 0, -25, south + 2100), "float32",
    ) as file:  # fmt: skip
        file.write(np.full((90, 90), 20, "float32"), 1)
    moat = shapely.Point(well).buffer(700, quad_segs=32).exterior
    bed = {"name": ["moat"], "stage": [2.0], "bottom": [-3.0], "width": [10], "resistance": [1e-3]}
    rivers = gpd.GeoDataFrame(bed, geometry=[shapely.LineString(moat)], crs=28992)
    rivers.to_crs(32631).to_file(tmp_path / "rivers.gpkg")
    (tmp_path / "wells.csv").write_text("Name;X;Y;Rate [m3/h]\nPP1;201230,0;450770,0;-62,5\n")

    edges = np.arange(0, 2001, 20)
    ds = gwxr.grid(west + edges, south + edges, top=0, bottom=-50, crs=28992)
    ds["k"] = ds.gw.regrid(tmp_path / "k.tif", "geometric")
    ds = ds.gw.add_rivers(tmp_path / "rivers.gpkg").gw.add_wells(tmp_path / "wells.csv")
    result = ds.gw.solve()
    result.gw.to_geotiff(tmp_path / "heads.tif")
    result.gw.to_netcdf(tmp_path / "heads.nc")

    thiem = 1500 / (2 * np.pi * 1000) * np.log(700 / 200)
    for path in tmp_path / "heads.tif", f"netcdf:{tmp_path / 'heads.nc'}:heads":
        with rasterio.open(path) as file:
            heads = file.read(1)
            assert file.crs.to_epsg() == 28992
            assert file.xy(*np.unravel_index(heads.argmin(), heads.shape)) == well
        # The moat lies in the cells that it passes, up to half a cell of 20 m from its line.
        assert 2 - read_at(path, well[0] + 200, well[1]).item() == pytest.approx(thiem, rel=0.012)
    assert result.gw.points("river").flow.sum() == pytest.approx(1500)


def test_a_point_in_several_layers_has_its_flow_once(plot):
    ds = plot.assign(well_x=("well", [25.0]), well_y=("well", [15.0]))
    ds["well_rate"] = ("well", "layer"), [[-1, np.nan, -2]]
    wells = ds.gw.solve().gw.points("well")
    assert wells[["rate_layer_1", "rate_layer_3", "flow"]].values.tolist() == [[-1, -2, -3]]


def test_a_large_copy_is_written_band_by_band_and_a_huge_one_refused(plot, tmp_path, monkeypatch):
    monkeypatch.setattr("gwxr.io.gis.raster_export.MOST_PIXELS", 100)
    ds = plot.assign(heads=plot.layer + 0.0 * plot.y + plot.x)
    ds.gw.to_netcdf(tmp_path / "copy.nc", resolution=5)
    with xr.open_dataset(tmp_path / "copy.nc") as copy:
        np.testing.assert_array_equal(copy.heads, ds.heads.values.repeat(2, 1).repeat(2, 2))
    monkeypatch.undo()
    long = ds.assign(heads=ds.heads.expand_dims(time=np.arange(5000)))
    for write in long.gw.to_geotiff, long.gw.to_netcdf:
        with pytest.raises(ModelError, match="15,000 bands of 200,000 pixels"):
            write(tmp_path / "huge", resolution=0.1)
