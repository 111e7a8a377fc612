"""The models in ../shared/cases against MODFLOW 6 and their published figures."""

import numpy as np
import pytest
import xarray as xr
from helpers import largest

import gwxr

CONFINED = [
    "buried_valley",
    "one_well_3d",
    "layered_steady",
    "layered_transient",
    "sheet_piles",
    "through_flow",
]
NEWTON = ["water_table_steady", "water_table_transient"]
dry_well = pytest.mark.filterwarnings("ignore:These wells deliver less")


def load(shared, name):
    return xr.load_dataset(shared / "cases" / f"{name}.nc")


def assert_agrees(result, expected, head_error):
    np.testing.assert_allclose(result.heads, expected.heads, rtol=0, atol=head_error)
    flows = ["flow_x", "flow_y", "flow_z"]
    scale = max(largest(expected[name]) for name in flows)
    for name in flows:
        np.testing.assert_allclose(result[name], expected[name], rtol=0, atol=1e-4 * scale)
    budget = result.gw.budget()
    assert set(budget.term.values) == set(expected.term.values)
    net = (
        (budget.inflow - budget.outflow)
        .sel(term=expected.term.values)
        .transpose(*expected.net.dims)
    )
    np.testing.assert_allclose(net, expected.net, rtol=0, atol=1e-4 * largest(expected.net))


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize("name", CONFINED)
def test_confined_cases(shared, name, solver):
    result = load(shared, name).gw.solve(linear_solver=solver)
    assert_agrees(result, load(shared, f"{name}.expected"), 1e-5)


def test_the_buried_valley_takes_the_multigrid(shared):
    assert load(shared, "buried_valley").gw.solve().heads.linear_solver == "multigrid"


@dry_well
@pytest.mark.parametrize("solver", ["auto", "multigrid"])
@pytest.mark.parametrize("name", ["freyberg", *NEWTON])
def test_water_table_cases(shared, name, solver):
    result = load(shared, name).gw.solve(linear_solver=solver)
    assert_agrees(result, load(shared, f"{name}.expected"), 1e-4)


@dry_well
@pytest.mark.parametrize("guess", ["bottom", "above"])
@pytest.mark.parametrize("name", NEWTON)
def test_the_first_guess_does_not_matter(shared, name, guess):
    ds = load(shared, name)
    level = ds.bottom.min() if guess == "bottom" else ds.top.max() + 100
    held = ds.IBOUND < 0 if "IBOUND" in ds else False
    ds["initial_head"] = xr.where(held, ds.get("initial_head", np.nan), level)
    assert_agrees(ds.gw.solve(), load(shared, f"{name}.expected"), 1e-4)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize(
    ("axial", "level", "published", "digit"), [(False, -5, 8.67, 0.01), (True, -6.7, 5250, 1)]
)
def test_building_pit(shared, solver, axial, level, published, digit):
    ds = load(shared, "building_pit").assign_coords(axial=axial)
    wells = ds.fixed_head == -5
    result = ds.assign(fixed_head=ds.fixed_head.where(~wells, level)).gw.solve(linear_solver=solver)
    assert -result.fixed_flow.where(wells).sum() == pytest.approx(published, abs=digit / 2)


def test_the_command_reproduces_the_buried_valley(shared, tmp_path, capsys):
    from gwxr.cli import main

    assert (
        main(["solve", str(shared / "cases" / "buried_valley.nc"), "-o", str(tmp_path / "out.nc")])
        == 0
    )
    assert "multigrid" in capsys.readouterr().out
    assert_agrees(
        gwxr.open_dataset(tmp_path / "out.nc"), load(shared, "buried_valley.expected"), 1e-5
    )
