import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import shapely
import xarray as xr
from rasterio import Affine

import gwxr
from gwxr import ModelError, ModelWarning

VALUES = np.random.default_rng(2).lognormal(0, 2, (40, 50))
CORNER = Affine(20, 0, 500_000, 0, -20, 5_400_800)


def write(path, values=VALUES, transform=CORNER, crs="EPSG:32631", driver="GTiff", **more):
    shape = {"height": values.shape[0], "width": values.shape[1], "count": 1}
    with rasterio.open(
        path, "w", driver, dtype=values.dtype, transform=transform, crs=crs, **shape, **more
    ) as file:
        file.write(values, 1)
    return path


def blocks(values):
    return values.reshape(8, 5, 10, 5).mean(axis=(1, 3))


@pytest.mark.parametrize(
    ("method", "expected"),
    [
        ("arithmetic", blocks(VALUES)),
        ("geometric", np.exp(blocks(np.log(VALUES)))),
        ("harmonic", 1 / blocks(1 / VALUES)),
        ("nearest", VALUES[2::5, 2::5]),
    ],
)
def test_each_method_on_whole_blocks(site, tmp_path, method, expected):
    path = write(tmp_path / "k.tif")
    np.testing.assert_allclose(site.gw.regrid(path, method=method), expected, rtol=1e-10)
    flipped = site.sortby("y").sortby("x", ascending=False)
    np.testing.assert_allclose(flipped.gw.regrid(path, method), expected[::-1, ::-1], rtol=1e-10)


def test_every_format_gives_the_same(site, tmp_path):
    ascii_grid = write(tmp_path / "k.asc", driver="AAIGrid", significant_digits=17)
    with rioxarray.open_rasterio(write(tmp_path / "k.tif")) as array:
        array.load().rename("k").to_netcdf(tmp_path / "k.nc")
    for source in ascii_grid, tmp_path / "k.nc", array, array.sortby("y").T, array.chunk(16):
        made = site.gw.regrid(source)
        assert made.dims == ("y", "x")
        np.testing.assert_allclose(made, blocks(VALUES), rtol=1e-10)


def test_uneven_cells_keep_the_volume(tmp_path):
    rng = np.random.default_rng(3)
    x = 500_000 + np.r_[0, rng.uniform(0, 1000, 30), 1000]
    y = 5_400_000 + np.r_[0, rng.uniform(0, 800, 70), 800]
    made = gwxr.grid(x, y, top=0, bottom=-1, crs=32631).gw.regrid(write(tmp_path / "rain.tif"))
    area = np.outer(np.diff(np.sort(y))[::-1], np.diff(np.sort(x)))
    assert (made * area).sum() == pytest.approx(VALUES.sum() * 400, rel=1e-10)


def test_a_rotated_grid_has_the_exact_overlaps_that_shapely_finds(plot, tmp_path):
    ds = plot.assign_coords(x_origin=500_300.0, y_origin=5_400_300.0, rotation=33.0)
    made = ds.gw.regrid(write(tmp_path / "k.tif"))
    x, y = np.meshgrid(500_000 + 20 * np.arange(50), 5_400_780 - 20 * np.arange(40))
    pixels = shapely.box(x, y, x + 20, y + 20)
    for east, north in (5, 5), (45, 25):
        cell = shapely.box(east - 5, north - 5, east + 5, north + 5)
        cell = shapely.affinity.translate(
            shapely.affinity.rotate(cell, 33, (0, 0)), 500_300, 5_400_300
        )
        expected = (shapely.area(shapely.intersection(pixels, cell)) * VALUES).sum() / 100
        assert made.sel(x=east, y=north) == pytest.approx(expected, rel=1e-8)


def test_a_rotated_raster_keeps_its_volume(site, tmp_path):
    transform = Affine(4, 3, 500_300, 3, -4, 5_400_500)
    made = site.gw.regrid(write(tmp_path / "k.tif", transform=transform), fill=0)
    assert made.sum() * 1e4 == pytest.approx(VALUES.sum() * 25, rel=1e-9)


# The mean of a slope in steps of 15 and 22 m is off by at most slope * step**2 / (8 * cell).
@pytest.mark.parametrize(
    ("method", "error"), [("bilinear", 1e-3), ("arithmetic", (15**2 + 2 * 22.3**2) / 800)]
)
def test_a_raster_in_degrees_is_reprojected(site, method, error):
    lon, lat = np.arange(2.99, 3.03, 2e-4), np.arange(48.77, 48.74, -2e-4)
    east, north = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform(
        *np.meshgrid(lon, lat)
    )
    raster = xr.DataArray(east + 2 * north, {"lat": lat, "lon": lon}, attrs={"units": "mm/d"})
    made = site.gw.regrid(raster, method)
    np.testing.assert_allclose(made, 2 * site.y + site.x, atol=error, rtol=0)
    assert made.units == "mm/d"
    with pytest.raises(ModelError, match="degrees"):
        site.drop_vars("spatial_ref").gw.regrid(raster)


def test_packing_and_no_data_are_applied_and_gaps_reported(site, tmp_path):
    values = np.full((40, 50), 300, "int16")
    values[:5, :5] = values[5:7, :5] = -999
    path = write(tmp_path / "rain.tif", values, nodata=-999)
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [0.01], [1]
    with pytest.warns(ModelWarning, match="no data for 1 active columns.*a part of 1"):
        made = site.gw.regrid(path)
    np.testing.assert_allclose(made[:3, 0], [np.nan, 4, 4])
    np.testing.assert_allclose(site.gw.regrid(path, fill=0)[:3, 0], [0, 2.4, 4])
    np.testing.assert_allclose(site.gw.regrid(path, "bilinear", fill=np.nan)[:3, 0], [np.nan, 4, 4])
    assert not made.encoding


def test_a_stack_keeps_its_own_times_and_stays_lazy(site, tmp_path):
    with rioxarray.open_rasterio(write(tmp_path / "k.tif")) as array:
        stack = array.load()[0] * xr.DataArray([1, 2, 3], {"time": [0, 1, 2]})
    ds = site.assign_coords(time=[0, 3])
    made = ds.gw.regrid(stack.chunk(time=1))
    assert made.chunks
    np.testing.assert_allclose(ds.gw.resample(made).sel(time=3), 2 * blocks(VALUES))


def test_another_model_is_a_raster(site):
    x = 500_000 + np.array([0, 50, 1000])
    other = gwxr.grid(x, [5_400_000, 5_400_800], top=[2, 4], bottom=-1, crs=32631)
    assert site.gw.regrid(other, variable="top")[0, :2].values.tolist() == [3, 4]


def test_a_zero_blocks_the_geometric_and_harmonic_mean(site, tmp_path):
    path = write(tmp_path / "k.tif", np.where(np.arange(50) == 7, 0, np.ones((40, 1))))
    for method in "geometric", "harmonic":
        assert site.gw.regrid(path, method)[0, :3].values == pytest.approx([1, 0, 1])


def test_what_cannot_be_regridded_is_refused(site, tmp_path):
    with pytest.raises(ModelError, match="outside the grid"):
        site.gw.regrid(write(tmp_path / "a.tif", transform=Affine(1, 0, 5, 0, -1, 5)))
    with pytest.raises(ModelError, match="none below 0"):
        site.gw.regrid(write(tmp_path / "b.tif", -VALUES), "geometric")
    with pytest.raises(ModelError, match="'method' is 'cubic'"):
        site.gw.regrid(tmp_path / "b.tif", "cubic")
    (tmp_path / "c.tif").write_text("no raster")
    with pytest.raises(ModelError, match="not a readable raster"):
        site.gw.regrid(tmp_path / "c.tif")
    with pytest.warns(ModelWarning, match="has no CRS"):
        site.gw.regrid(write(tmp_path / "d.tif", crs=None))


def test_a_mask_band_is_no_data(site, tmp_path):
    values = np.where(np.arange(50) < 2, 0.0, np.full((40, 50), 7.0))
    with rasterio.open(write(tmp_path / "top.tif", values), "r+") as file:
        file.write_mask(values > 0)
    np.testing.assert_allclose(site.gw.regrid(tmp_path / "top.tif", fill=np.nan), 7)


@pytest.mark.filterwarnings("ignore:(Scales|Offsets) differ")
def test_each_band_has_its_own_packing(site, tmp_path):
    path, shape = tmp_path / "rain.tif", {"height": 40, "width": 50, "count": 2}
    with rasterio.open(path, "w", dtype="int16", transform=CORNER, crs=32631, **shape) as file:
        file.write(np.full((2, 40, 50), 100, "int16"))
        file.scales, file.offsets, file.units = (0.1, 0.01), (0, 5), ("mm/d", "mm/d")
    for source in path, *(rioxarray.open_rasterio(path, mask_and_scale=on) for on in (False, True)):
        made = site.gw.regrid(source)
        np.testing.assert_allclose(made.isel(x=0, y=0), [10, 6])
        assert made.attrs["units"] == "mm/d"
    np.testing.assert_allclose(site.gw.regrid(rioxarray.open_rasterio(path).sel(band=2)), 6)


def test_large_classes_keep_every_digit(site, tmp_path):
    path = write(tmp_path / "soil.tif", np.full((40, 50), 123_456_789, "int32"), nodata=-1)
    assert (site.gw.regrid(path, "nearest") == 123_456_789).all()


@pytest.mark.parametrize("code", [-9999, -3.4e38])
def test_no_data_that_is_not_declared_is_reported(site, tmp_path, code):
    path = write(tmp_path / "top.tif", np.where(VALUES > 100, code, VALUES))
    with pytest.warns(ModelWarning, match="top.tif holds .* taken as a value"):
        site.gw.regrid(path)


def test_a_grid_mapping_that_was_left_behind_is_reported(site):
    array = xr.DataArray(np.ones((8, 10)), [site.y.variable, site.x.variable], ("y", "x"))
    with pytest.warns(ModelWarning, match="has no CRS"):
        site.gw.regrid(array.assign_attrs(grid_mapping="crs"))


@pytest.mark.parametrize("west", [-10.5, 349.5])
def test_longitudes_may_count_from_anywhere(west):
    ds = gwxr.grid([499_000, 501_000], [5.4e6, 5.402e6], top=0, bottom=-1, crs=32630)  # at 3° W
    pixels = {"lat": [48.0, 49, 50], "lon": west + 0.5 + np.arange(200)}
    east_of_west = xr.DataArray(np.tile(np.arange(200.0), (3, 1)), pixels)
    assert ds.gw.regrid(east_of_west).item() == pytest.approx(7)
