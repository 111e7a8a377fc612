import numpy as np
import pytest
import xarray as xr
from helpers import basic, in_time, largest

import gwxr


def test_the_terms_of_the_whole_model():
    budget = basic().gw.solve().gw.budget()
    assert budget.term.values.tolist() == ["fixed", "well", "recharge"]
    np.testing.assert_allclose(budget.inflow - budget.outflow, [7 - 1.6, -7, 1.6])
    assert (budget.to_dataarray() >= 0).all()
    assert budget.inflow.attrs["units"] == "m3 d-1"


def test_zones_and_their_exchange():
    result = basic().gw.solve()
    budget = result.gw.budget(zones=xr.where(result.x > 40, "east", "west"))
    east = budget.sel(zone="east")
    net = east.inflow - east.outflow
    np.testing.assert_allclose(
        net.sel(term=["fixed", "well", "recharge", "exchange"]), [0, -2, 0.4, 1.6], atol=1e-9
    )
    assert east.exchange.sel(other_zone="west") == east.inflow.sel(term="exchange")


@pytest.mark.parametrize(("zone", "none"), [(7, np.nan), ("east", "")])
def test_cells_in_no_zone_still_exchange(zone, none):
    result = basic().gw.solve()
    result["area"] = xr.where(result.x > 40, zone, none).sortby("x", ascending=False)
    budget = result.gw.budget("area")
    assert budget.zone.values.tolist() == [zone]
    assert budget.inflow.sum() == pytest.approx(budget.outflow.sum())


@pytest.mark.filterwarnings("ignore:These wells deliver less")
def test_a_tapering_screen_across_zones_balances_in_each():
    ds = in_time(times=[0, 1, 2]).assign(
        unconfined=True, Sy=0.01, well_taper=1.0, well_top=0.0, well_bottom=-20.0
    )
    result = ds.assign(well_rate=ds.well_rate * 100).gw.solve(substeps=4)
    budget = result.gw.budget(zones=result.layer)
    assert largest((budget.inflow - budget.outflow).sum("term")) < 1e-6
    np.testing.assert_allclose(
        budget.outflow.sel(term="well").sum("zone")[1:], -result.well_flow.sum("well")[1:]
    )


def test_flow_through_a_pinched_zone_is_between_the_zones_around_it():
    ds = gwxr.grid([0, 10], top=0, bottom=[-1, -1, -2]).assign(k=1.0, recharge=0.1)
    result = ds.assign(fixed_head=("layer", [np.nan, np.nan, 0])).gw.solve()
    np.testing.assert_allclose(
        result.gw.budget(result.layer).exchange, [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda ds: ds.gw.budget(), "Solve the model first"),
        (lambda ds: ds.gw.solve(outputs=["heads", "well_flow"]).gw.budget(), "needs 'fixed_flow'"),
        (
            lambda ds: ds.gw.solve().gw.budget(ds.x.isel(x=[0, 1])),
            "does not match the model at x=25",
        ),
        (lambda ds: ds.gw.solve().gw.budget("nothing"), "has no 'nothing'"),
    ],
)
def test_a_budget_is_whole_or_refused(ask, message):
    with pytest.raises(gwxr.ModelError, match=message):
        ask(basic())


def test_a_river_point_in_several_layers_balances_in_each():
    ds = in_time().assign(river_x=35.0, river_y=15.0, river_stage=("layer", [3.0, 0.0]))
    result = ds.assign(river_bottom=-1.0, river_conductance=50.0).gw.solve(substeps=3)
    budget = result.gw.budget(zones=result.layer)
    assert largest((budget.inflow - budget.outflow).sum("term")) < 1e-8


def test_zones_take_the_stored_flow_of_a_screen():
    ds = in_time().assign(well_top=-5.0, well_bottom=-20.0, well_rate=("time", [0, -9.0, -9, -9]))
    mean = ds.gw.solve().mean("time")
    assert mean.gw.budget(mean.layer).outflow.sel(term="well").sum() == pytest.approx(18)


def test_zones_keep_their_labels_beside_a_dimension_of_that_name():
    result = basic().assign(lookup=xr.DataArray([1, 2], {"zone": ["west", "east"]})).gw.solve()
    budget = result.gw.budget(xr.where(result.x > 40, "east", "west"))
    assert budget.outflow.sel(term="well", zone="east") == 2


@pytest.mark.parametrize("part", [{"layer": 1}, {"x": slice(0, 3)}])
def test_the_budget_of_a_part_draws_a_warning(part):
    with pytest.warns(gwxr.ModelWarning, match="not a whole result"):
        basic().gw.solve().isel(part).gw.budget()


def test_a_model_at_rest_draws_none():
    ds = (
        basic()
        .drop_dims("well")
        .assign(recharge=0.0, initial_head=lambda ds: xr.where(ds.x < 10, 3000.1, 0))
    )
    assert largest(ds.gw.solve(linear_solver="multigrid").gw.budget(zones=ds.x).inflow) < 1e-3


@pytest.mark.parametrize("unconfined", [False, True])
def test_flows_do_not_depend_on_the_pieces_they_are_made_in(unconfined, monkeypatch):
    ds = basic().assign(top=5.0, unconfined=("layer", [unconfined, False]))
    whole = ds.gw.solve()
    monkeypatch.setattr("gwxr.flow.faces.PIECE", 7)
    pieces = ds.gw.solve()
    for name in ("heads", "flow_x", "flow_y", "flow_z", "fixed_flow"):
        np.testing.assert_allclose(pieces[name], whole[name], rtol=0, atol=1e-10)
