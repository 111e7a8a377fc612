"""Categorical, nullable and zoned values, as `to_xarray()` brings them from pandas."""

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from helpers import assert_same_heads, basic, in_time

import gwxr
from gwxr import ModelWarning

COLUMNS = pytest.mark.parametrize(
    ("values", "dtype"), [(["p", "q"], "category"), ([1, 2], "category"), ([1, 2], "Int64")]
)


def along(dim, values, dtype):
    return xr.Variable(dim, pd.array(values, dtype=dtype))


@COLUMNS
def test_they_serve_as_zones_and_are_exported(values, dtype):
    result = basic().assign(unit=along("layer", values, dtype)).gw.solve()
    recharge = result.gw.budget("unit").inflow.sel(term="recharge", zone=values)
    assert recharge.values == pytest.approx([1.6, 0])
    assert result.gw.cells().groupby("layer")["unit"].first().tolist() == values


@COLUMNS
def test_they_ride_along_with_wells(values, dtype):
    ds = in_time().assign(
        owner=along("well", values, dtype), well_layer=along("well", [1, 2], dtype)
    )
    assert ds.gw.solve().gw.points()["layer"].unique().tolist() == [1, 2]
    more = ds.gw.add_wells({"name": ["c"], "x": [15], "y": [5], "layer": [1], "rate": [-1]})
    assert more.owner.values[:2].tolist() == values
    stacked = gwxr.scenarios({"all": ds, "one": ds.isel(well=[1])}).gw.solve()
    assert_same_heads(stacked.sel(scenario="one"), ds.isel(well=[1]).gw.solve())


def test_a_missing_value_is_nan():
    off = basic().assign(well_rate=along("well", [None, -2], "Int64"))
    assert_same_heads(off.gw.solve(), basic().isel(well=[1]).gw.solve())
    ds = basic().assign(top=5.0)
    flagged = ds.assign(unconfined=along("layer", [True, None], "boolean"))
    assert_same_heads(flagged.gw.solve(), ds.assign(unconfined=ds.layer == 1).gw.solve())


@pytest.fixture
def rising():
    """A closed model that rises by 1 m an hour, from midnight in Amsterdam, which is 23:00 UTC."""
    ds = gwxr.grid([0, 10, 20], [0, 10, 20], top=0, bottom=-10)
    time = pd.date_range("2024-01-01", periods=4, freq="h", tz="Europe/Amsterdam")
    return ds.assign(time=time, k=1.0, Ss=0.1, initial_head=0.0, recharge=24.0).gw.solve()


def test_a_figure_takes_the_labels_of_a_zoned_model(rising):
    for label in (rising.indexes["time"][1], rising.time[1], "2024-01-01 01:00+01:00"):
        figure = rising.gw.plot.map(time=label, arrows=False)
        assert figure.Image.I.dimension_values(2) == pytest.approx(1)
        assert hv.render(figure).title.text == "Hydraulic head, 2024-01-01 UTC"
    assert hv.render(rising.gw.plot.hydrograph(x=5, y=5)).xaxis.axis_label == "date (UTC)"


def test_a_time_without_a_zone_is_not_taken_as_utc_in_silence(rising):
    def head(header, time):
        return rising.gw.sample({"x": [5], "y": [5], header: [time]}).item()

    assert head("time", "2024-01-01 01:00+01:00") == pytest.approx(1)
    assert head("time", rising.indexes["time"][1]) == pytest.approx(1)
    assert head("time [UTC]", "2024-01-01 01:00") == pytest.approx(2)
    for naive in ("2024-01-01 01:00", np.datetime64("2024-01-01T01:00")):
        with pytest.warns(ModelWarning, match="taken as UTC.*Europe/Amsterdam"):
            assert head("time", naive) == pytest.approx(2)
    with pytest.warns(ModelWarning, match="taken as UTC"):
        rising.gw.plot.map(time="2024-01-01 01:00")


def test_a_duration_is_never_read_as_a_date(rising):
    """As a plain number, these nanoseconds would spell the model's first day in UTC."""
    with pytest.raises(gwxr.ModelError, match="not understood"):
        rising.gw.plot.map(time=np.timedelta64(20240101, "ns"))
