"""What holds for every model, on random ones."""

import numpy as np
import pytest
import xarray as xr
from helpers import budget_gap
from hypothesis import given, settings
from hypothesis import strategies as st

import gwxr

CELLS = ("layer", "y", "x")
LEVELS = ("top", "bottom", "_head", "_elevation", "_stage", "_surface")
PER_TIME = "k ky kz recharge well_rate ghb_conductance river_conductance et_rate"
RESULTS = ["heads", "flow_x", "flow_y", "flow_z"]

pytestmark = pytest.mark.filterwarnings(
    "ignore:These wells deliver less", "ignore:A fixed head holds", "ignore:'resistance_z'"
)
cases = settings(max_examples=30)
solvers = st.sampled_from(["direct", "multigrid"])


@st.composite
def models(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = _, rows, columns = (
        draw(st.integers(1, 4)),
        draw(st.integers(1, 9)),
        draw(st.integers(2, 19)),
    )
    x, y = (np.append(0, rng.uniform(2, 40, count).cumsum()) for count in (columns, rows))
    thickness = rng.uniform(1, 10, shape)
    thickness[1:-1] *= rng.random(thickness[1:-1].shape) > 0.2
    top = rng.uniform(0, 2, shape[1:])
    ds = gwxr.grid(x, y, top=top, bottom=top - thickness.cumsum(axis=0))
    for name in ("k", "ky", "kz"):
        ds[name] = CELLS, np.exp(rng.normal(1, 1.5, shape))
    for axis in draw(st.sets(st.sampled_from("xyz"))):
        ds[f"resistance_{axis}"] = CELLS, rng.uniform(0, 50, shape) * (rng.random(shape) < 0.3)

    def sparse(values):
        present = rng.random(shape[1:]) < 0.3
        present[0, -1] = True
        return CELLS[1:], np.where(present, values, np.nan)

    ds = ds.assign(recharge=rng.uniform(1e-4, 5e-3), initial_head=0.5, Ss=1e-4, Sy=0.1)
    ds = ds.assign(ghb_head=sparse(top), ghb_conductance=rng.uniform(1, 100))
    optional = {
        "fixed": {"fixed_head": xr.where(ds.x == ds.x[0], 0.2, np.nan)},
        "drain": {"drain_elevation": sparse(top - 0.5), "drain_resistance": 10.0},
        "river": {
            "river_stage": sparse(top),
            "river_bottom": ds.top - 0.7,
            "river_conductance": 20.0,
        },
        "et": {"et_surface": ds.top, "et_rate": 2e-3, "et_depth": 0.9},
        "table": {"unconfined": ds.layer == 1},
        "well": {
            "well_x": ("well", rng.uniform(0, x[-1], 2)),
            "well_y": ("well", rng.uniform(0, y[-1], 2)),
            "well_rate": ("well", rng.uniform(-5, 2, 2)),
            "well_top": -0.1 + top.min(),
            "well_bottom": -12.0,
        },
    }
    for name in sorted(draw(st.sets(st.sampled_from(sorted(optional))))):
        ds = ds.assign(optional[name])
    if draw(st.booleans()):
        ds = ds.assign_coords(time=[0, 0.5, 3.0]).assign(recharge=("time", rng.uniform(0, 5e-3, 3)))
    return ds


def assert_same(result, expected):
    result = result.reindex_like(expected.heads)
    for name in RESULTS:
        atol = (
            3e-6
            if name == "heads"
            else 1e-4 * max(float(abs(expected[one]).max()) for one in RESULTS[1:])
        )
        np.testing.assert_allclose(result[name], expected[name], rtol=0, atol=atol)


@settings(max_examples=100)
@given(models(), solvers)
def test_the_budget_closes(ds, solver):
    assert budget_gap(ds.gw.solve(linear_solver=solver)) < 1e-6


@cases
@given(models())
def test_the_two_solvers_agree(ds):
    assert_same(ds.gw.solve(linear_solver="multigrid"), ds.gw.solve(linear_solver="direct"))


@cases
@given(models(), st.sampled_from(["x", "y"]))
def test_flipping_an_axis(ds, axis):
    flipped = ds.isel({axis: slice(None, None, -1)})
    result = flipped.gw.solve()
    assert result.indexes[axis].equals(flipped.indexes[axis])
    assert_same(result, ds.gw.solve())


@cases
@given(models(), st.permutations(CELLS))
def test_transposing(ds, order):
    assert_same(ds.transpose(..., *order).gw.solve(), ds.gw.solve())


@cases
@given(models())
def test_exchanging_x_and_y(ds):
    pairs = [
        ("x", "y"),
        ("x_bounds", "y_bounds"),
        ("k", "ky"),
        ("resistance_x", "resistance_y"),
        ("well_x", "well_y"),
        ("flow_x", "flow_y"),
    ]
    ds = ds.assign(well_layer=1).drop_vars(["well_top", "well_bottom"]) if "well_x" in ds else ds

    def exchanged(ds):
        return ds.rename(
            {a: b for pair in pairs for a, b in (pair, pair[::-1]) if a in ds.variables}
        )

    expected = ds.gw.solve()
    assert_same(exchanged(exchanged(ds).gw.solve()).transpose(*expected.heads.dims, ...), expected)


@cases
@given(models(), solvers)
def test_shifting_the_datum(ds, solver):
    raised = ds.assign({name: ds[name] + 3000 for name in ds if name.endswith(LEVELS)})
    result = raised.gw.solve(linear_solver=solver)
    assert budget_gap(result) < 1e-6
    assert_same(result.assign(heads=result.heads - 3000), ds.gw.solve())


@cases
@given(models(), solvers)
def test_changing_days_to_seconds(ds, solver):
    seconds = ds.assign({name: ds[name] / 86400 for name in PER_TIME.split() if name in ds})
    seconds = seconds.assign({name: ds[name] * 86400 for name in ds if "resistance" in name})
    times = {"time": ds.time.values * 86400} if "time" in ds.dims else {}
    result = seconds.assign_coords(time_unit="s", **times).gw.solve(linear_solver=solver)
    result = result.assign({name: result[name] * 86400 for name in RESULTS[1:]})
    assert_same(result.assign_coords({name: ds[name].values for name in times}), ds.gw.solve())


@settings(max_examples=15)
@given(models())
def test_a_netcdf_round_trip(tmp_path_factory, ds):
    path = tmp_path_factory.mktemp("trip") / "model.nc"
    expected = ds.gw.solve()
    expected.gw.to_netcdf(path)
    with gwxr.open_dataset(path) as stored:
        np.testing.assert_array_equal(stored.heads, expected.heads)
        np.testing.assert_array_equal(stored.gw.solve().heads, expected.heads)
