import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gwxr import ModelError, ModelWarning

MONTHS = pd.date_range("2020-01-01", periods=4, freq="MS")
DAYS = pd.date_range("2020-01-01", "2020-03-31")
RAIN = pd.Series(np.random.default_rng(1).exponential(2, DAYS.size), DAYS)


@pytest.fixture
def ds(plot):
    return plot.assign_coords(time=MONTHS)


@pytest.mark.parametrize(
    "form",
    [
        lambda rain: rain,
        lambda rain: rain.iloc[::-1].to_frame("P"),
        lambda rain: rain.to_period("D"),
        lambda rain: rain.tz_localize("UTC"),
        lambda rain: rain.rename_axis("datum").rename("neerslag"),
        lambda rain: rain.rename_axis("time").to_xarray(),
        lambda rain: rain.rename_axis("time").to_xarray().chunk(10),
    ],
)
def test_daily_rain_gives_the_monthly_means_of_pandas(ds, form):
    means = ds.gw.resample(form(RAIN))
    expected = RAIN.resample("MS", label="right").mean()
    np.testing.assert_allclose(means.sel(time=expected.index.values), expected, rtol=1e-13)
    assert means[0] == RAIN.iloc[0]


def test_the_unit_of_a_file_reaches_the_budget(ds, tmp_path):
    path = tmp_path / "rain.csv"
    RAIN.rename("Rain (mm/d)").rename_axis("Date").to_csv(
        path, sep=";", decimal=",", date_format="%d-%m-%Y"
    )
    result = ds.assign(recharge=ds.gw.resample(path)).gw.solve()
    volume = (result.recharge_flow.sum(["layer", "y", "x"])[1:] * [31, 29, 31]).sum()
    assert volume == pytest.approx(RAIN.sum() / 1000 * 40 * 40)


@pytest.mark.parametrize(
    ("holds", "expected"),
    [("after", [1, 2.2, 3]), ("before", [1, 4.2, 5]), ("linear", [1, 2.825, 4.375])],
)
def test_a_value_holds_after_or_before_its_time_or_is_interpolated(plot, holds, expected):
    record = pd.Series([1.0, 3, 5], [0.0, 4, 20])
    means = plot.assign_coords(time=[0, 10, 20]).gw.resample(record, holds=holds)
    assert means.values == pytest.approx(expected)


@pytest.mark.parametrize("holds", ["after", "before"])
def test_a_record_that_is_too_short_is_refused_or_settled(ds, holds):
    february = pd.Series(2.0, pd.date_range("2020-02-01", "2020-02-29"))
    february = february.shift(int(holds == "before"), freq="D")
    with pytest.raises(ModelError, match=r"does not cover.*missing="):
        ds.gw.resample(february, holds=holds)
    zero, held = (ds.gw.resample(february, holds=holds, missing=how) for how in ("zero", "hold"))
    assert zero.values == pytest.approx([0, 0, 2, 0])
    assert held.values == pytest.approx([2, 2, 2, 2])


def test_missing_rows_of_a_regular_record_are_reported(ds):
    record = pd.Series(1.0, DAYS).drop(DAYS[10:20])
    with pytest.warns(ModelWarning, match="no rows between 2020-01-10 and 2020-01-21"):
        ds.gw.resample(record)
    assert ds.gw.resample(record, missing="zero")[1] == pytest.approx(21 / 31)


@pytest.mark.parametrize("form", [lambda one: one, xr.DataArray])
def test_blanks_are_refused_or_settled(ds, form):
    record = form(pd.Series(1.0, DAYS.rename("time")).mask(DAYS == "2020-02-10"))
    with pytest.raises(ModelError, match='missing="zero"'):
        ds.gw.resample(record)
    assert ds.gw.resample(record, missing="zero")[2] == pytest.approx(28 / 29)
    assert ds.gw.resample(record, missing="hold")[2] == pytest.approx(1)


def test_a_stack_of_maps_stays_lazy(ds):
    stack = (RAIN.rename_axis("time").to_xarray() * ds.x).assign_attrs(units="mm/d").chunk(time=7)
    means = ds.gw.resample(stack)
    assert means.chunks
    assert means.attrs == {"units": "mm/d"}
    np.testing.assert_allclose(means[1], RAIN[:31].mean() * ds.x)


def test_two_columns_of_values_need_a_choice(ds):
    table = pd.DataFrame({"rain": RAIN, "evaporation": 1.0})
    with pytest.raises(ModelError, match="several columns for 'value'"):
        ds.gw.resample(table)
    assert ds.gw.resample(table, columns={"value": "evaporation"})[1] == pytest.approx(1)


@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_rain_of_the_wet_days_only_keeps_its_volume(ds, share):
    wet = np.random.default_rng(3).random(DAYS.size) < share
    with pytest.warns(ModelWarning, match="has no rows between"):
        ds.isel(time=[1, 2]).gw.resample(RAIN[wet])
    expected = RAIN.where(wet, 0).resample("MS").mean()
    np.testing.assert_allclose(ds.gw.resample(RAIN[wet], missing="zero")[1:], expected)


def test_zeros_that_cannot_be_placed_are_reported(ds):
    with pytest.warns(ModelWarning, match="no regular interval"):
        ds.gw.resample(RAIN.iloc[[2, 9, 12, 40]], missing="zero")


def test_a_logger_that_is_set_to_a_longer_interval_has_no_gaps(ds):
    hours = pd.date_range("2020-01-01", "2020-02-01", freq="h", inclusive="left")
    stage = pd.Series(3.0, hours.union(pd.date_range("2020-02-01", "2020-04-01")))
    np.testing.assert_allclose(ds.gw.resample(stage), 3)


@pytest.mark.parametrize("holds", ["after", "before"])
def test_a_period_holds_over_itself(ds, holds):
    months = pd.Series([1.0, 2, 3], pd.period_range("2020-01", periods=3, freq="M"))
    np.testing.assert_allclose(ds.gw.resample(months, holds=holds)[1:], [1, 2, 3])


@pytest.mark.parametrize("dim", ["Time", "valid_time"])
def test_members_of_a_record_stay_apart(ds, dim):
    record = xr.DataArray(np.outer(RAIN, [1, 3]), {dim: DAYS}, (dim, "member"))
    expected = np.outer(RAIN.resample("MS").mean(), [1, 3])
    np.testing.assert_allclose(ds.gw.resample(record)[1:], expected)
    with pytest.raises(ModelError, match="duplicates= is for tables"):
        ds.gw.resample(record, duplicates="mean")


def test_a_record_in_another_calendar_keeps_its_dates(ds):
    months, days = (
        xr.date_range("2020-01-01", periods=periods, freq=freq, calendar=calendar, use_cftime=True)
        for periods, freq, calendar in [(4, "MS", "standard"), (91, "D", "all_leap")]
    )
    means = ds.assign_coords(time=months).gw.resample(xr.DataArray(RAIN.values, {"time": days}))
    np.testing.assert_allclose(means[1:], RAIN.resample("MS").mean())


def test_hold_reaches_back_to_blanks_at_the_start(ds):
    record = xr.DataArray(np.where(DAYS.month == 1, np.nan, 2.0), {"time": DAYS})
    np.testing.assert_allclose(ds.gw.resample(record, missing="hold"), 2)


@pytest.mark.parametrize("record", [RAIN, RAIN.rename_axis("time").to_xarray()])
@pytest.mark.parametrize("option", ["unit", "crs"])
def test_an_unknown_option_is_refused(ds, record, option):
    with pytest.raises(TypeError, match=f"Unknown option '{option}'"):
        ds.gw.resample(record, **{option: "mm/d"})
