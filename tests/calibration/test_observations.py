"""Observation tables and their verification, in models whose heads and flows are known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gwxr
from gwxr import ModelError, ModelWarning


def slope(**grid):
    """Heads that equal x / 100, under a flow of 4 through each of two layers."""
    ds = gwxr.grid(np.arange(11) * 10.0, [0, 20, 40], top=0, bottom=[-10, -20], **grid)
    return ds.assign(k=1.0, fixed_head=(ds.x / 100).where(abs(ds.x - 50) > 40))


def tank(time):
    """A closed model whose head rises by 0.1 a day."""
    ds = gwxr.grid([0, 10, 20], top=0, bottom=-10, time=time)
    return ds.assign(k=1.0, Ss=1e-3, initial_head=1.0, recharge=1e-3)


def test_a_file_with_units_heads_and_flows(tmp_path):
    path = tmp_path / "field.csv"
    path.write_text(
        "Name;X;Y;Layer;z;Head [cm];Flow [m3/h];Term;Zone\n"
        "007;22,5;3;1;;25,5;;;\nB;61;30;;-12;60;;;\nditch;;;;;;-0,5;Fixed;1\nmid;;;;;;0;exchange;2\n"
    )
    result = slope().gw.solve()
    found = result.gw.verify(path, zones=xr.where(result.x < 50, 1, 2))
    assert list(found.residuals.name.values) == ["007", "B", "ditch", "mid"]
    np.testing.assert_allclose(found.residuals.simulated, [0.225, 0.61, -8, -8])
    np.testing.assert_allclose(found.residuals.residual, [0.03, -0.01, -4, 8])
    statistics = found.statistics.sel(group="head")
    np.testing.assert_allclose(
        [statistics[name] for name in ("count", "me", "mae", "rms")], [2, 0.01, 0.02, 5e-4**0.5]
    )


def test_the_unit_of_std_must_fit_its_rows():
    result = slope().gw.solve()
    flows = {"term": ["fixed"], "flow": [0.0], "std [m3/h]": [1.0]}
    assert result.gw.verify(flows).residuals["std"] == 24
    mixed = {"x": [9, None], "y": [9, None], "layer": [1, None], "head": [0, None]}
    mixed |= {"term": [None, "fixed"], "flow": [None, 0], "std [cm]": [1, 1]}
    with pytest.raises(ModelError, match="'cm' cannot be converted"):
        result.gw.verify(mixed)


@pytest.mark.parametrize(
    ("time", "when"),
    [
        ([10.0, 11.0, 14.0], 12.5),
        (pd.to_datetime(["2020-03-01", "2020-03-02", "2020-03-05"]), "2020-03-03 12:00"),
        (pd.to_timedelta([1, 2, 5], "D"), "84 h"),
    ],
)
def test_times_between_labels(time, when):
    rows = [{"x": 4, "time": when, name: 0.0} for name in ("head", "drawdown")]
    rows.append({"term": "storage", "time": when, "flow": 0.0})
    found = tank(time).gw.solve().gw.verify(rows)
    np.testing.assert_allclose(found.residuals.simulated, [1.25, -0.25, -0.02])


def test_times_need_a_unit_if_the_labels_have_one_of_their_own():
    result = tank(xr.DataArray([0, 48], dims="time", attrs={"units": "h"})).gw.solve()
    found = result.gw.verify({"x": 4, "time [h]": 12, "head": 0})
    assert found.residuals.simulated == pytest.approx(1.05)
    with pytest.raises(ModelError, match="no unit of time"):
        result.gw.verify({"x": 4, "time": 12, "head": 0})


def test_drawdowns_in_the_first_step_and_without_their_start():
    result = tank([0.0, 1.0, 2.0]).gw.solve()
    table = {"x": [4] * 3, "time": [0, 0.25, 1], "drawdown": [0] * 3}
    np.testing.assert_allclose(result.gw.verify(table).residuals.residual, [0, 0.025, 0.1])
    with pytest.raises(ModelError, match="needs the start"):
        result.isel(time=[1, 2]).gw.verify({"x": 4, "time": 2, "drawdown": 0})


@pytest.mark.parametrize("time", [[0.0, 1.0, 2.0], pd.date_range("2020-01-01", periods=3)])
def test_one_selected_time_is_not_taken_for_another(time):
    last = tank(time).gw.solve().isel(time=2)
    found = last.gw.verify({"x": [4], "time": time[2:], "head": [0]})
    assert found.residuals.simulated == pytest.approx(1.2)
    with pytest.warns(ModelWarning, match="whatever its time"):
        last.gw.verify({"x": [4], "time": time[1:2], "head": [0]})


def test_rings_are_interpolated_in_log_r_and_rows_kept_apart():
    ds = gwxr.grid(np.geomspace(1, 1000, 7), [0, 1, 2], top=0, bottom=-10, axial=True)
    edge = xr.where(ds.x == ds.x[-1], 0.0, np.nan)
    ds = ds.assign(k=2.0, fixed_head=edge, initial_head=0.0, well_x=1.0, well_rate=-100 * ds.y)
    table = {"r": [7, 60], "y": [0.5, 1.5], "drawdown": [0, 0]}
    found = ds.gw.solve().gw.verify([table, {"term": "fixed", "y": 1.5, "flow": 0}])
    thiem = np.array([50, 150]) / (40 * np.pi) * np.log(float(ds.x[-1]) / np.array([7, 60]))
    np.testing.assert_allclose(found.residuals.simulated, [*thiem, 150])


def test_positions_are_on_the_map_of_a_rotated_grid():
    result = slope().assign_coords(x_origin=1000.0, y_origin=500.0, rotation=90.0).gw.solve()
    found = result.gw.verify({"x": 990, "y": 530, "layer": 1, "head": 0})
    assert found.residuals.simulated == pytest.approx(0.3)
    assert found.residuals.x == 990


def test_each_member_is_verified_lazily():
    ds = slope()
    ds["fixed_head"] = ds.fixed_head * xr.DataArray([1, 2], {"case": ["dry", "wet"]})
    found = ds.chunk(case=1).gw.solve().gw.verify({"x": 30, "y": 9, "layer": 2, "head": 0.5})
    assert found.statistics.rms.chunks is not None
    np.testing.assert_allclose(found.statistics.me.sel(case=["wet", "dry"]), [[-0.1], [0.2]])
    assert "wet" in repr(found)


def test_rows_without_a_value_are_named():
    table = {"x": [10, 20], "y": [5, 5], "layer": [1, 1], "head": [None, 0.2]}
    with pytest.warns(ModelWarning, match="row 1: no measured value"):
        assert slope().gw.solve().gw.verify(table).statistics["count"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"x": 500}, r"row 1 \('P'\): outside the grid"),
        ({"y": None}, "'y' is missing"),
        ({"layer": None}, "several layers"),
        ({"layer": 3}, "not one of the model's layers"),
        ({"z": -5}, "both 'layer' and 'z'"),
        ({"layer": None, "z": 5}, "in no active cell"),
        ({"head": None}, "no values in a column"),
        ({"drawdown": 1}, "not several"),
        ({"head": None, "drawdown": 1}, "measured from 'initial_head'"),
        ({"std": 0}, "must be above 0"),
        ({"head": None, "flow": 1}, "needs its budget 'term'"),
        ({"head": None, "flow": 1, "term": "fixed"}, "not of a position"),
    ],
)
def test_rows_that_cannot_be_used(changes, message):
    row = {"name": "P", "x": 50, "y": 5, "layer": 1, "head": 0.5} | changes
    with pytest.raises(ModelError, match=message):
        slope().gw.solve().gw.verify(
            {key: value for key, value in row.items() if value is not None}
        )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"x": 5, "head": 1}, "column 'time'"),
        ({"x": 5, "head": 1, "time": 3}, "outside the run"),
        ({"term": "river", "flow": 1, "time": 1}, "which has storage, recharge"),
        ({"term": "storage", "flow": 1, "time": 0}, "has no flows"),
        ({"term": "storage", "flow": 1, "time": 1, "zone": 1}, "needs a map"),
        ({"name": ["A"] * 2, "x": [5] * 2, "head": [1] * 2, "time": [1] * 2}, "have the same"),
    ],
)
def test_times_and_flows_that_cannot_be_used(row, message):
    with pytest.raises(ModelError, match=message):
        tank([0.0, 1.0]).gw.calibrate("Ss", row)


def test_an_error_without_a_unit_has_that_of_its_measurement():
    table = {"x": [9, None], "y": [9, None], "layer": [1, None], "head [cm]": [0, None]}
    table |= {"term": [None, "fixed"], "flow [m3/h]": [None, 0], "std": [2, 1]}
    np.testing.assert_allclose(slope().gw.solve().gw.verify(table).residuals["std"], [0.02, 24])


def test_nothing_in_a_table_is_passed_over_in_silence():
    result, row = slope().gw.solve(), {"x": 9, "y": 9, "layer": 1, "head": 0}
    with pytest.warns(ModelWarning, match="'weight', which has no effect"):
        result.gw.verify(row | {"weight": 5})
    result.gw.verify(row | {"weight": 5}, columns={"weight": None})
    with pytest.raises(ModelError, match="not of a position"):
        result.gw.verify({"term": "fixed", "flow": 0, "y": 9})
    with pytest.raises(ModelError, match="no row does"):
        result.gw.verify({"term": "fixed", "flow": 0}, zones=result.x < 50)
