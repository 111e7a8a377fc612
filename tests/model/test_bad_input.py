"""Each fault gets an error that names the variable, the place and the remedy."""

import numpy as np
import pytest
import xarray as xr
from helpers import basic, in_time

import gwxr
from gwxr import ModelError


def at_one_cell(ds, name, value, default=None):
    here = (ds.x == 25) & (ds.y == 15) & (ds.layer == 2)
    return ds.assign({name: xr.where(here, value, ds.get(name, default))})


CELL = "at layer=2, y=15, x=25"
FAULTS = {
    "no k": (lambda ds: ds.drop_vars("k"), r"'k' is missing\. Add"),
    "negative k": (lambda ds: at_one_cell(ds, "k", -3.0), f"'k' is -3 {CELL}.*at least 0"),
    "NaN k": (lambda ds: at_one_cell(ds, "k", np.nan), f"'k' is NaN {CELL}.*IBOUND"),
    "infinite kz": (lambda ds: at_one_cell(ds, "kz", np.inf, 1.0), f"'kz' is inf {CELL}"),
    "text k": (lambda ds: ds.assign(k="ten"), "'k' holds .* not numbers"),
    "bottom above top": (
        lambda ds: at_one_cell(ds, "bottom", -4.0),
        f"'bottom' is -4 {CELL}, above the cell's top at -10",
    ),
    "NaN bottom": (lambda ds: at_one_cell(ds, "bottom", np.nan), f"'bottom' is NaN {CELL}"),
    "one bottom": (lambda ds: ds.assign(bottom=-5.0), "'bottom' has no 'layer' dimension"),
    "times repeat": (lambda ds: in_time(ds, [0, 1, 1]), "'time' must increase, but 1 follows 1"),
    "times go back": (lambda ds: in_time(ds, [0, 2, 1]), "1 follows 2"),
    "times as text": (lambda ds: in_time(ds, ["a", "b"]), "no number, datetime or timedelta"),
    "one time": (lambda ds: in_time(ds, [0]), "nothing to solve"),
    "no Ss": (lambda ds: in_time(ds).drop_vars("Ss"), "'Ss' is missing"),
    "no Sy": (lambda ds: in_time(ds).assign(unconfined=True), "'Sy' is missing"),
    "Sy in percent": (
        lambda ds: in_time(ds).assign(unconfined=True, Sy=20.0),
        "'Sy' is 20 .*from 0 to 1",
    ),
    "no start": (lambda ds: in_time(ds).drop_vars("initial_head"), "transient run needs a start"),
    "held at nothing": (
        lambda ds: ds.drop_vars("initial_head"),
        "'IBOUND' is negative at layer=1, y=5, x=5",
    ),
    "incomplete": (
        lambda ds: ds.assign(river_stage=1.0),
        "lacks 'river_bottom', 'river_conductance'",
    ),
    "no well_y": (lambda ds: ds.drop_vars("well_y"), "lacks 'well_y'"),
    "wells nowhere": (lambda ds: ds.drop_vars(["well_x", "well_y"]), "lacks 'well_x', 'well_y'"),
    "screen and layers": (
        lambda ds: ds.assign(well_top=0.0, well_bottom=-9.0, well_rate=-ds.k),
        "both a screen and",
    ),
    "a layer of a well": (
        lambda ds: at_one_cell(ds, "IBOUND", 0).assign(well_rate=-ds.k),
        "well='a' .* in an inactive",
    ),
    "a row of a well": (
        lambda ds: ds.assign_coords(axial=True).isel(y=[0, 2]),
        "'y_bounds' does not give",
    ),
    "a bare series": (
        lambda ds: in_time(ds).drop_vars("recharge").assign(recharge=[0, 1e-3, 2e-3, 0]),
        r"ds\['recharge'\] = 'time'",
    ),
    "half a screen": (lambda ds: ds.assign(well_top=-1.0), "lacks 'well_bottom'"),
    "both": (
        lambda ds: ds.assign(ghb_head=0.0, ghb_conductance=1.0, ghb_resistance=1.0),
        "both given",
    ),
    "no resistance": (
        lambda ds: ds.assign(ghb_head=0.0, ghb_resistance=0.0),
        "'ghb_resistance' is 0",
    ),
    "negative conductance": (
        lambda ds: ds.assign(ghb_head=0.0, ghb_conductance=-1.0),
        "'ghb_conductance' is -1",
    ),
    "dry river": (
        lambda ds: ds.assign(river_stage=0.0, river_bottom=1.0, river_resistance=1.0),
        "below 'river_bottom'",
    ),
    "wrong dimension": (
        lambda ds: ds.assign(k=ds.k.assign_attrs(units="m2/d")),
        "'k': the unit 'm2/d' cannot be converted",
    ),
    "unknown unit": (lambda ds: ds.assign(k=ds.k.assign_attrs(units="fast")), "not understood"),
    "time unit": (lambda ds: ds.assign_coords(time_unit="m"), "'time_unit' is 'm'"),
    "two units": (lambda ds: ds.assign_attrs(time_unit="s"), "'time_unit' is both"),
    "degrees": (
        lambda ds: ds.assign_coords(x=ds.x.assign_attrs(units="degrees_east")),
        "reproject",
    ),
    "negative radius": (
        lambda ds: ds.assign_coords(axial=True, x=ds.x - 20, x_bounds=ds.x_bounds.variable - 20),
        "radius.*-20",
    ),
    "uneven": (lambda ds: ds.drop_vars("x_bounds").isel(x=[0, 1, 2, 4]), "not evenly spaced"),
    "shuffled": (lambda ds: ds.isel(x=[0, 2, 1]), "sortby"),
    "empty": (lambda ds: ds.sel(y=slice(0, 40)), "swap a and b"),
    "outside": (
        lambda ds: ds.assign(well_x=("well", [25, 70])),
        "well='b' at x=70, y=35, outside the grid",
    ),
    "inactive": (
        lambda ds: at_one_cell(ds, "IBOUND", 0).assign(well_layer=2),
        r"well='a' \(layer=2, y=15, x=25\) in an inactive",
    ),
    "no such layer": (
        lambda ds: ds.assign(well_layer=0),
        "'well_layer' is 0 at well='a'.*Use one of 1, 2",
    ),
    "screen as depths": (
        lambda ds: ds.assign(well_top=5.0, well_bottom=15.0),
        "screen of well='a'.*elevations",
    ),
    "NaN recharge": (
        lambda ds: ds.assign(recharge=ds.recharge.where(ds.x < 40)),
        "'recharge' is NaN at layer=1, y=5, x=45",
    ),
    "nearly aligned": (
        lambda ds: ds.assign(
            ghb_head=xr.DataArray(np.ones(5), {"x": ds.x.values + 1e-9}), ghb_conductance=1.0
        ),
        "ghb boundary is nowhere.*nearly match",
    ),
    "all fixed": (lambda ds: ds.assign(fixed_head=1.0), "Every cell is fixed"),
    "fixed twice": (
        lambda ds: ds.assign(fixed_x=25.0, fixed_y=5.0, fixed_head=("fixed", [1.0, 2])),
        "both 1 and 2",
    ),
    "none active": (lambda ds: ds.assign(IBOUND=0), "No cell is active"),
    "unanchored": (
        lambda ds: ds.assign(IBOUND=ds.IBOUND.where(ds.x != 35, 0)),
        "group of 8 cells, one of them at layer=1, y=5, x=45",
    ),
    "walled in": (
        lambda ds: ds.assign(resistance_x=xr.where(ds.x == 25, np.inf, 0)),
        "group of 16 cells",
    ),
    "no storage": (lambda ds: in_time(ds).assign(IBOUND=1, Ss=0.0), "40 cells.*no storage"),
    "closed drains": (
        lambda ds: ds.assign(IBOUND=1, drain_elevation=0.0, drain_conductance=0.0),
        "Nothing anchors",
    ),
    "rain on rock": (
        lambda ds: ds.assign(k=ds.k.where((ds.x != 35) | (ds.y != 5), 0)),
        "recharge boundary acts at .*'k' is 0",
    ),
    "two spellings": (lambda ds: ds.assign(K=1.0), "two spellings of 'k'"),
    "formulation": (
        lambda ds: ds.assign_coords(formulation="picard"),
        "Use 'newton' or 'standard'",
    ),
    "member": (
        lambda ds: ds.assign(k=xr.DataArray([1, -1], {"case": ["ok", "odd"]})),
        "member case='odd': 'k' is -1",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_refused_and_reported(fault):
    change, message = FAULTS[fault]
    ds = change(basic())
    with pytest.raises(ModelError, match=message) as caught:
        ds.gw.solve()
    report = ds.gw.check()
    assert not report.ok
    assert set(caught.value.faults) <= set(report.faults)


def test_all_faults_are_reported_together():
    ds = at_one_cell(basic(), "k", -1.0).assign(ghb_head=0.0, well_x=("well", [25, 900]), ky=np.nan)
    with pytest.raises(ModelError) as caught:
        ds.gw.solve()
    assert len(caught.value.faults) == 4


def test_inputs_may_be_nan_where_inactive():
    ds = basic().assign(IBOUND=lambda ds: ds.IBOUND.where(ds.x < 40, 0)).isel(well=[0])
    holed = ds.assign(
        {
            name: ds[name].where(ds.x < 40)
            for name in ("k", "top", "bottom", "recharge", "initial_head", "Ss")
        }
    )
    xr.testing.assert_allclose(in_time(holed).gw.solve().heads, in_time(ds).gw.solve().heads)


@pytest.mark.parametrize(
    "options",
    [
        {"theta": 0.2},
        {"substeps": 0},
        {"substeps": 1.5},
        {"tolerance": -1},
        {"linear_solver": "lu"},
        {"on_failure": "skip"},
    ],
    ids=str,
)
def test_wrong_options(options):
    with pytest.raises(ModelError, match=f"'{next(iter(options))}' is"):
        basic().gw.solve(**options)


def test_a_model_too_large_for_memory_is_refused_with_the_estimate():
    edges = np.arange(100_001.0)
    ds = gwxr.grid(edges, edges, top=0, bottom=-np.arange(1.0, 11)).assign(
        k=1.0, ghb_head=0.0, ghb_resistance=1.0
    )
    with pytest.raises(ModelError, match=r"needs about [\d,.]+ GB.*100,000,000,000 cells.*fewer"):
        ds.gw.solve()
    assert "GB" in ds.gw.check().faults[0]


def test_results_too_large_for_memory_can_be_streamed():
    edges = np.arange(301.0)
    ds = gwxr.grid(edges, edges, top=0, bottom=-1, time=np.arange(1e6)).assign(
        k=1.0, Ss=1.0, initial_head=0.0
    )
    with pytest.raises(ModelError, match="solve\\(to="):
        ds.gw.solve()


def test_a_rate_without_a_position_draws_a_warning():
    with pytest.warns(gwxr.ModelWarning, match="every column pumps"):
        basic().drop_dims("well").assign(well_rate=-1.0).gw.solve()


@pytest.mark.parametrize("level", [-10.1, -10.2])
def test_single_precision_beside_double(level):
    ds = basic().assign(top=level, bottom=("layer", np.float32([level, -30])))
    ds = ds.assign(river_stage=np.float32(level), river_bottom=level, river_resistance=9.0)
    assert ds.gw.solve().heads.sel(layer=1).isnull().all()


@pytest.mark.parametrize(
    "change",
    [
        lambda ds: ds.assign(IBOUND=ds.IBOUND * (ds.layer - 1), ghb_head=0.0, ghb_layer=1),
        lambda ds: ds.assign(ghb_head=0.0, ghb_layer=("member", [np.nan, 2])),
        lambda ds: ds.assign(ghb_head=ds.time.where(ds.time == 0)),
    ],
)
def test_a_boundary_without_effect_draws_a_warning(change):
    with pytest.warns(gwxr.ModelWarning, match="ghb boundary has no effect"):
        change(in_time()).assign(ghb_conductance=1.0).gw.solve()


def test_the_faults_of_all_members_are_reported():
    with pytest.raises(ModelError, match=r"(?s)m=0: 'k' is -2.*m=1: 'recharge' is NaN"):
        basic().assign(k=("m", [-2, 1]), recharge=("m", [0, np.nan])).gw.solve()


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (
            {"well_top": ("well", [-12, np.nan]), "well_bottom": ("well", [-20, np.nan])},
            "screen of well='b' is NaN",
        ),
        ({"resistance_z": ("layer", [100.0, 0])}, "only in the first layer"),
    ],
)
def test_likely_slips_draw_a_warning(variables, message):
    with pytest.warns(gwxr.ModelWarning, match=message):
        basic().assign(variables).gw.solve()
