"""Water tables: cases that are hard to converge, and those that have no solution."""

import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_heads, basic, budget_gap, in_time, largest, rings
from models import random_water_table, small

import gwxr
from gwxr.flow.equations import Equations
from gwxr.flow.failures import SolveFailure
from gwxr.flow.newton import Newton

pytestmark = pytest.mark.filterwarnings("ignore:These wells deliver less")


def from_any_guess(ds):
    """Solve from below, from above and from no guess, and see that wet heads agree."""
    result = ds.gw.solve()
    wet = result.gw.saturation() > 0
    for guess in (ds.bottom.min() - 5, ds.bottom.min("layer") + 1e-6, ds.top.max() + 100):
        assert (
            largest((ds.assign(initial_head=guess).gw.solve().heads - result.heads).where(wet))
            < 1e-6
        )
    assert budget_gap(result) < 1e-6
    return result


def test_conductivity_that_drops_a_millionfold():
    ds = gwxr.grid(np.linspace(0, 1000, 101), top=20, bottom=[10, 0]).assign(unconfined=True)
    ds["k"] = xr.where(ds.x < 500, 1e3, 1e-3)
    ds["fixed_head"] = xr.where(ds.x == 5, 15.0, xr.where(ds.x == 995, 1.0, np.nan)).where(
        ds.layer == 2
    )
    result = from_any_guess(ds)
    dupuit = 1e-3 * (15**2 - 1**2) / (2 * 495)
    assert result.fixed_flow.sel(x=5).sum() == pytest.approx(dupuit, rel=0.03)


def test_a_full_aquifer_without_elastic_storage_is_pumped():
    edges = np.linspace(0, 100, 11)
    ds = gwxr.grid(edges, edges, top=10, bottom=0, time=[0, 1, 5]).assign(k=50.0, unconfined=True)
    result = ds.assign(
        Ss=0.0, Sy=0.2, initial_head=12.0, well_x=55.0, well_y=55.0, well_rate=-100.0
    ).gw.solve()
    np.testing.assert_allclose(
        (10 - result.heads[1:]).mean(["layer", "y", "x"]), [0.05, 0.25], rtol=1e-6
    )


def test_a_thin_aquifer_on_a_steep_stepped_base():
    ds = gwxr.grid(np.linspace(0, 1000, 101), top=1, bottom=0)
    base = 20 * (ds.x // 100)
    ds = ds.assign(
        top=base + 1, bottom=base.expand_dims(layer=[1]), k=10.0, unconfined=True, recharge=1e-7
    )
    result = from_any_guess(ds.assign(fixed_head=xr.where(ds.x == 5, 0.2, np.nan)))
    np.testing.assert_allclose(result.flow_x.squeeze()[:-1], -1e-7 * (995 - ds.x[:-1]), rtol=1e-6)
    assert (result.gw.saturation() > 0).all()


def test_a_perched_lens_above_a_dry_layer():
    edges = np.linspace(0, 300, 16)
    ds = gwxr.grid(edges, edges, top=30, bottom=[20, 19, 10, 0]).assign(
        unconfined=True, recharge=2e-3
    )
    lens = (abs(ds.x - 150) < 70) & (abs(ds.y - 150) < 70)
    ds["k"] = xr.where(lens & (ds.layer == 2), 1e-5, 5.0)
    ds["fixed_head"] = xr.where((ds.x == 10) & (ds.layer == 4), 3.0, np.nan)
    result = from_any_guess(ds)
    middle = result.gw.saturation().sel(x=150, y=150)
    assert middle[0] > 0.05
    assert middle[2] == 0
    table = result.gw.water_table()
    assert table.sel(x=150, y=150) > 20 > 10 > table.sel(x=290, y=10)


@pytest.mark.parametrize("seed", [*range(24), 39, 43, 44, 98, 136])
def test_random_models_converge(seed):
    assert budget_gap(random_water_table(seed).gw.solve()) < 1e-6


@pytest.mark.parametrize("seed", [0, 1, 9, 44])
def test_random_models_by_multigrid(seed):
    ds = random_water_table(seed)
    direct, iterative = (ds.gw.solve(linear_solver=solver) for solver in ("direct", "multigrid"))
    assert largest((direct.heads - iterative.heads).where(direct.gw.saturation() > 0)) < 1e-5


def one_cell():
    return gwxr.grid([0, 10], [0, 10], top=10, bottom=0).assign(k=1.0, unconfined=True)


def test_storage_across_the_top_of_a_cell():
    ds = one_cell().assign_coords(time=[0, 1]).assign(Sy=0.1, Ss=1e-3, initial_head=12.0)
    released = (0.1 * 10 + 1e-3 * 10 * 7) - (0.1 * 6 + 1e-3 * 6 * 3)
    assert ds.assign(well_rate=-100 * released).gw.solve().heads[1].item() == pytest.approx(6)


def test_a_well_tapers_and_is_named():
    ds = one_cell().assign(
        recharge=0.05, ghb_head=0.5, ghb_conductance=1.0, well_x=5.0, well_y=5.0, well_rate=-10.0
    )
    with pytest.warns(gwxr.ModelWarning, match=r"well='shallow' \(50.0%\)"):
        result = ds.assign_coords(well="shallow").gw.solve()
    assert result.heads.item() == pytest.approx(0.5)
    assert ds.assign(well_taper=0).gw.solve().heads.item() == pytest.approx(-4.5)


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        (
            {"drain_elevation": 0.0, "drain_resistance": 1.0},
            "take 5 m3 d-1 more than can ever come in",
        ),
        ({"river_stage": 1.0, "river_bottom": 0.9, "river_conductance": 1.0}, "take 3 m3 d-1 more"),
        (
            {"recharge": 0.01, "et_surface": 0.0, "et_rate": 0.001, "et_depth": 1.0},
            "gain 11 m3 d-1 more",
        ),
    ],
)
def test_no_steady_state(variables, message):
    with pytest.raises(gwxr.ConvergenceError, match=f"No steady state exists.*{message}"):
        basic().assign(IBOUND=1, **variables).gw.solve(max_iterations=5)


def test_a_well_without_taper_that_nothing_can_reach():
    ds = gwxr.grid(np.arange(0, 60, 10), top=20, bottom=[[0, 10, 10, 10, 10]]).assign(
        k=1.0, unconfined=True
    )
    ds = ds.assign(fixed_head=xr.where(ds.x == 5, 2.0, np.nan), recharge=1e-3, well_taper=0.0)
    with pytest.raises(gwxr.ConvergenceError, match="No steady state was found.*x=45 falls"):
        ds.assign(well_x=45.0, well_rate=-1.0).gw.solve(max_iterations=250)


def test_drains_alone_anchor_a_model_that_starts_below_them():
    ds = basic().drop_dims("well").assign(IBOUND=1, drain_elevation=3.0, drain_resistance=100.0)
    np.testing.assert_allclose(ds.assign(initial_head=-500.0).gw.solve().heads, 3.1)


def test_a_failure_says_when_where_and_by_how_much():
    ds = in_time().assign(unconfined=True, Sy=0.1, top=5.0)
    with pytest.raises(
        gwxr.ConvergenceError, match=r"at time=0.01: the cell at layer=.*m3 d-1"
    ) as caught:
        ds.gw.solve(max_iterations=1, tolerance=1e-12)
    error = caught.value
    assert error.time == 0.01
    assert np.isfinite(error.heads.sel(error.cell))
    assert error.imbalance != 0


def test_the_standard_formulation_refuses_a_dry_cell():
    ds = basic().assign(
        unconfined=True,
        top=5.0,
        initial_head=-12.0,
        IBOUND=lambda ds: ds.IBOUND.where(ds.layer == 2, 1),
    )
    with pytest.raises(gwxr.ModelError, match="falls dry.*newton"):
        ds.assign_coords(formulation="standard").gw.solve()


def test_a_step_that_fails_is_halved(monkeypatch):
    ds, solve = in_time(times=[0, 0.04]), Newton.solve
    expected = ds.gw.solve(substeps=4)

    def only_short_steps(self, equations, heads, persist=True):
        if equations.stage.duration > 0.011:
            raise SolveFailure(heads, 0, 1.0)
        return solve(self, equations, heads, persist)

    monkeypatch.setattr(Newton, "solve", only_short_steps)
    assert_same_heads(ds.gw.solve(), expected)


def test_continuation_in_pseudo_time_reaches_the_same_solution(monkeypatch):
    ds = random_water_table(44)
    expected = ds.gw.solve()
    monkeypatch.setattr("gwxr.flow.newton.ATTEMPT", 1)
    assert (
        largest((ds.gw.solve().heads - expected.heads).where(expected.gw.saturation() > 0)) < 1e-6
    )


def test_water_table_saturation_and_drawdown():
    ds = gwxr.grid([0, 1, 2, 3], top=10, bottom=[6, 0], time=[0, 1]).assign(unconfined=True)
    heads = [[[[9.0, 9, 9]], [[9, 9, 9]]], [[[7, 3.1, -1]], [[6.5, 3, -1]]]]
    result = ds.assign(heads=(("time", "layer", "y", "x"), heads))
    np.testing.assert_allclose(result.gw.water_table()[1, 0], [7, 3, np.nan])
    np.testing.assert_allclose(result.gw.saturation()[1, :, 0], [[0.25, 0, 0], [1, 0.5, 0]])
    np.testing.assert_allclose(result.gw.drawdown()[1, 1, 0], [2.5, 6, 10])
    np.testing.assert_allclose(
        result.gw.drawdown(result.isel(time=1, x=[2, 1, 0], drop=True))[0, 1, 0], [-2.5, -6, -10]
    )
    in_centimetres = xr.DataArray(900.0, attrs={"units": "cm"})
    np.testing.assert_allclose(result.gw.drawdown(in_centimetres)[1, 1, 0], [2.5, 6, 10])
    with pytest.raises(gwxr.ModelError, match="reference"):
        result.isel(time=1).gw.drawdown()


def test_a_start_on_a_stiff_drain_is_not_taken_for_the_solution():
    ds = gwxr.grid([0, 10, 20], top=0, bottom=-1).assign(k=1.0, initial_head=5.0)
    ds = ds.assign(drain_elevation=5.0, drain_conductance=1e12, ghb_head=1.0, ghb_conductance=1.0)
    np.testing.assert_allclose(ds.gw.solve().heads, 1.0)


def test_dry_rings_of_tiny_area_follow_the_confined_layer_below_them():
    ds = rings(1e-3, 300, 30, top=0, bottom=[-5, -10, -20]).assign(
        unconfined=lambda ds: ds.layer < 3
    )
    ds = ds.assign(
        k=("layer", [50, 50, 1.0]), kz=1e-4, fixed_head=xr.where(ds.x == ds.x[-1], -15.0, np.nan)
    )
    heads = ds.assign(well_x=0.0, well_rate=-100.0, well_layer=3).gw.solve(max_iterations=30).heads
    thiem = gwxr.analytic.thiem(ds.x, rate=-100, transmissivity=10, radius=ds.x[-1].item())
    assert largest(heads - (thiem - 15)) < 1e-6


def test_a_pond_behind_dry_ground_does_not_take_its_level_from_the_guess():
    ds = gwxr.grid(np.arange(0, 70, 10), top=20, bottom=[[0, 0, 10, 2, 2, 12]])
    ds = ds.assign(k=1.0, unconfined=True, fixed_head=xr.where(ds.x == 5, 3.0, np.nan))
    heads = [ds.assign(initial_head=guess).gw.solve().heads for guess in (-5.0, 4.0, 7.0, 100.0)]
    assert all(largest(other - heads[0]) < 1e-5 for other in heads[1:])


def test_a_long_trapezoid_step_does_not_take_more_than_a_cell_holds():
    ds = gwxr.grid(np.arange(0, 110, 10), top=0, bottom=-10, time=[0, 30, 60])
    ds = ds.assign(k=10.0, unconfined=True, Sy=0.2, Ss=1e-5, initial_head=-2.0)
    assert (
        ds.assign(fixed_head=xr.where(ds.x < 10, -6.0, np.nan)).gw.solve(theta=0.5).heads.min() > -7
    )


@pytest.mark.parametrize("formulation", ["newton", "standard"])
def test_the_last_iterations_keep_their_jacobian(formulation, monkeypatch):
    ds, made, jacobian = small().assign_coords(formulation=formulation), [], Equations.jacobian
    monkeypatch.setattr(Equations, "jacobian", lambda *given: made.append(1) or jacobian(*given))
    result = ds.gw.solve()
    assert len(made) <= 4
    assert budget_gap(result) < 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_a_kept_jacobian_meets_the_tolerance(seed, monkeypatch):
    ds = random_water_table(seed)
    ds["bottom"] = ds.bottom - 3 * (ds.top.max() - ds.bottom.min())  # so that nothing falls dry
    result = ds.gw.solve()
    monkeypatch.setattr(Equations, "still_fits", lambda *_: False)
    assert_same_heads(result, ds.gw.solve(tolerance=1e-9), atol=1e-6)


def test_one_chunked_layer_has_a_saturation():
    ds = one_cell().assign(ghb_head=4.0, ghb_conductance=1.0).gw.solve().chunk()
    assert ds.gw.saturation().values.item() == pytest.approx(0.4)
