import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_heads, basic

import gwxr
from gwxr.model.units import FLOW, LENGTH, PER_LENGTH, SPEED, TIME, Units


def test_grid_sorts_edges_and_merges_near_duplicates():
    ds = gwxr.grid(
        [30, 0, 10, 10 + 1e-9, 0.1 + 0.2, 0.3], [0, 4, 2], top=1, bottom=[0, -1], time=(0, 1)
    )
    np.testing.assert_allclose(ds.x_bounds, [[0, 0.3], [0.3, 10], [10, 30]])
    assert ds.y.values.tolist() == [3, 1]
    assert ds.y_bounds.values.tolist() == [[4, 2], [2, 0]]
    assert ds.layer.values.tolist() == [1, 2]


def test_grid_keeps_the_tiny_rings_of_a_wide_model():
    assert (
        gwxr.grid(np.append(0, np.geomspace(1e-3, 1e7, 50)), top=0, bottom=-1, axial=True).sizes[
            "x"
        ]
        == 50
    )


def test_grid_takes_a_mix_of_surfaces():
    flat = gwxr.grid([0, 1, 2], [0, 1, 2, 3], top=0, bottom=-1)
    ds = gwxr.grid(
        [0, 1, 2],
        [0, 1, 2, 3],
        top=flat.y.sortby("y"),
        bottom=[-1, np.full((3, 2), -2.0), -flat.x - 5],
    )
    np.testing.assert_allclose(ds.top, [2.5, 1.5, 0.5])
    np.testing.assert_allclose(ds.bottom.sel(x=1.5, y=0.5), [-1, -2, -6.5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1, 1]}, "at least two different"),
        ({"x": [-1, 1], "axial": True}, "negative edge -1"),
        ({"top": np.zeros((3, 3))}, r"shape \(3, 3\)"),
        ({"crs": "EPSG:4326"}, "in degrees"),
        ({"crs": "EPSG:2263"}, "foot"),
        ({"layer": ["a", "b"]}, "2 labels"),
        ({"length_unit": "d"}, "length_unit"),
    ],
)
def test_grid_refuses(arguments, message):
    with pytest.raises(gwxr.ModelError, match=message):
        gwxr.grid(**{"x": [0, 1, 2], "top": 0, "bottom": -1} | arguments)


@pytest.mark.parametrize(
    ("unit", "dimension", "factor"),
    [
        ("mm/d", SPEED, 1e-3),
        ("m s-1", SPEED, 86400),
        ("mm/yr", SPEED, 1e-3 / 365.25),
        ("m3/h", FLOW, 24),
        ("m³ d⁻¹", FLOW, 1),
        ("l/s", FLOW, 86.4),
        ("mNAP", LENGTH, 1),
        ("ft", LENGTH, 0.3048),
        ("1/ft", PER_LENGTH, 1 / 0.3048),
        ("days", TIME, 1),
    ],
)
def test_units_as_people_write_them(unit, dimension, factor):
    assert Units().factor(unit, dimension) == pytest.approx(factor)


@pytest.mark.parametrize("unit", ["cm -m", "m + cm", "-m", "9**9**9 m"])
def test_arithmetic_is_no_unit(unit):
    with pytest.raises(gwxr.ModelError, match="not understood"):
        Units().factor(unit, LENGTH)


def test_variables_are_converted_and_listed():
    ds = basic().assign(recharge=xr.DataArray(1.0, attrs={"units": "mm/d"}))
    ds["well_rate"] = (ds.well_rate / 24).assign_attrs(units="m3/h")
    assert_same_heads(ds.gw.solve(), basic().gw.solve())
    assert ds.gw.check().conversions == [
        "'well_rate' from m3/h to m3 d-1, times 24",
        "'recharge' from mm/d to m d-1, times 0.001",
    ]


def test_units_in_attrs_are_read():
    result = basic().drop_vars(["time_unit"]).assign_attrs(time_unit="s").gw.solve()
    assert result.well_flow.attrs["units"] == "m3 s-1"


def test_a_stale_unit_draws_a_warning():
    k = xr.DataArray(1e-4, attrs={"units": "m/s"})
    with pytest.warns(gwxr.ModelWarning, match="'k' reaches 7.465e.05 m d-1.*implausible"):
        basic().assign(k=k * 86400).gw.solve()


def test_check_counts_cells_and_gives_advice():
    assert basic().gw.check().advice == []
    ds = gwxr.grid([0, 10, 20, 60], [0, 10, 20], top=0, bottom=[-2, -20]).assign(
        k=1.0, recharge=1e-3
    )
    ds = ds.assign(drain_elevation=xr.where(ds.x < 20, -3.0, np.nan), drain_resistance=5.0)
    report = ds.gw.check()
    assert report.ok
    assert report.cells == {"recharge": 6, "drain": 4}
    assert "Cells grow 4 times from one to the next at x=20" in str(report)
    assert "'drain_elevation' is -3 at layer=1, y=5, x=5 (and 3 more cells), below" in str(report)
