import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_heads, basic, in_time, rings

import gwxr


def one_more_well(ds):
    return (
        ds.drop_dims("well")
        .assign_coords(well=["c", "a"])
        .assign(
            well_x=("well", [35.0, 25]), well_y=15.0, well_rate=-9.0, well_layer=("well", [2, 1])
        )
    )


VARIANTS = {
    "drought": lambda ds: ds.assign(recharge=xr.DataArray(0.2, attrs={"units": "mm/d"})),
    "no rain": lambda ds: ds.drop_vars("recharge"),
    "no wells": lambda ds: ds.drop_dims("well"),
    "one well": lambda ds: ds.isel(well=1),
    "other wells": one_more_well,
    "unlabelled well": lambda ds: ds.isel(well=1, drop=True),
    "deep rain": lambda ds: ds.assign(recharge_layer=2),
    "leaky": lambda ds: ds.assign(ghb_head=2.0, ghb_resistance=np.timedelta64(36, "h")),
    "screens": lambda ds: ds.assign(well_top=-5.0, well_bottom=-20.0),
    "schedule": lambda ds: ds.assign(well_rate=ds.well_rate * ds.time * 50),
    "drained": lambda ds: ds.assign(drain_elevation=0.5, drain_resistance=10.0),
    "lake": lambda ds: ds.assign(fixed_head=xr.where(ds.x > 40, 2.0, np.nan)),
    "anisotropic": lambda ds: ds.assign(kz=0.01),
    "water table": lambda ds: ds.assign(unconfined=True, Sy=0.1, top=4.0).assign_coords(
        formulation="standard"
    ),
    "flipped result": lambda ds: ds.assign(k=ds.k + ds.y).sortby("y").gw.solve().rename(k="K"),
}


@pytest.mark.filterwarnings("ignore:.*A fixed head holds the cell")
@pytest.mark.parametrize(
    "names",
    [*([name] for name in VARIANTS), list(VARIANTS)],
    ids=lambda names: names[0] if len(names) == 1 else "all",
)
def test_each_scenario_equals_its_own_model(names):
    variants = {"base": in_time()} | {name: VARIANTS[name](in_time()) for name in names}
    result = gwxr.scenarios(variants).gw.solve()
    assert result.scenario.values.tolist() == list(variants)
    for name, ds in variants.items():
        assert_same_heads(
            result.sel(scenario=name), ds.gw.solve().sortby("y", ascending=False), 1e-7
        )


def test_only_what_differs_gains_the_dimension():
    stacked = gwxr.scenarios({"base": basic(), "wet": basic().assign(recharge=2e-3)})
    assert [name for name in stacked if "scenario" in stacked[name].dims] == ["recharge"]


def test_unlabelled_points_are_matched_by_position():
    two = basic().drop_vars("well")
    result = gwxr.scenarios({"one": two.isel(well=[1]), "two": two}).gw.solve()
    np.testing.assert_allclose(result.well_flow, [[-2, 0], [-5, -2]])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda ds: ds.isel(x=slice(1, None)), "differs from 'base' in x"),
        (in_time, "in time"),
        (lambda ds: ds.drop_dims("well").assign(well_rate=-1.0), "grid in one scenario and points"),
        (lambda ds: ds.assign(recharge=("layer", [1e-3, 0])), "'layer' dimension in only some"),
        (lambda ds: ds.drop_vars("k"), "scenario 'other': 'k' is missing"),
    ],
)
def test_what_cannot_be_stacked(other, message):
    with pytest.raises(gwxr.ModelError, match=message):
        gwxr.scenarios({"base": basic(), "other": other(basic())})


def test_random_fields_have_the_statistics_that_were_asked():
    pytest.importorskip("gstools")
    ds = gwxr.grid(np.arange(0, 210, 10), np.arange(0, 110, 10), top=0, bottom=[-1, -2])
    median = xr.DataArray([2.0, 50.0], {"layer": [1, 2]})
    field = gwxr.random_field(ds, 40, median=median, std=0.7, length=(30, 10), seed=1)
    assert field.dims == ("member", "layer", "y", "x")
    standard = np.log(field / median) / 0.7
    assert abs(standard.mean()) < 0.1
    assert standard.std() == pytest.approx(1, abs=0.06)
    assert (standard * standard.shift(x=3)).mean() == pytest.approx(np.exp(-1), abs=0.08)
    assert (standard * standard.shift(y=1)).mean() == pytest.approx(np.exp(-1), abs=0.08)
    again = gwxr.random_field(ds.sortby("y"), 2, median=median, std=0.7, length=(30, 10), seed=1)
    xr.testing.assert_allclose(again, field[:2].sortby("y"))


def test_times_in_other_units_cannot_be_stacked():
    ds = in_time()
    with pytest.raises(gwxr.ModelError, match="lengths of the steps"):
        gwxr.scenarios(
            {"days": ds, "hours": ds.assign_coords(time=ds.time.assign_attrs(units="h"))}
        )


def axial_rows():
    ds = rings(0.1, 100, 8, y=[0, 1, 2, 3], top=0, bottom=[-5, -10, -20]).assign(
        k=1.0, well_x=0.0, well_rate=-5.0
    )
    return ds.assign(IBOUND=(ds.layer > 1) | (ds.y > 1), ghb_head=0.0, ghb_resistance=10.0)


@pytest.mark.parametrize(
    ("base", "change"),
    [
        (axial_rows, {"well_layer": 3}),
        (lambda: basic().drop_vars("recharge"), {"recharge": 1e-3, "recharge_layer": 2}),
        (lambda: basic().sel(layer=1), {"well_layer": 1}),
        (
            lambda: basic().isel(well=0, y=2).assign(ghb_head=0.0, ghb_resistance=9.0),
            {"ghb_layer": 2},
        ),
    ],
)
def test_a_layer_that_only_one_scenario_names(base, change):
    variants = {"base": base(), "other": base().assign(change)}
    result = gwxr.scenarios(variants).gw.solve()
    for name, ds in variants.items():
        assert_same_heads(result.sel(scenario=name), ds.gw.solve())
