"""Ensembles in memory and chunked, on threads and on a cluster of processes."""

import os
import subprocess
import sys
import threading
import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr
from helpers import assert_same_heads, basic, in_time, rings

import gwxr
from gwxr.linear import direct
from gwxr.run import batch


def ensemble():
    ds = in_time().assign_coords(soil=["fine", "coarse"], member=[10, 20, 30])
    ds["k"] = ds.k * xr.DataArray([1.0, 3.0], dims="soil")
    ds["bottom"] = ds.bottom - xr.DataArray([0.0, 2.0], dims="soil")
    ds["well_x"] = ds.well_x - xr.DataArray([0.0, 5.0, 12.0], dims="member")
    return ds.assign(recharge=ds.member * 1e-4 + ds.time)


def assert_members_equal_separate_solves(ds, result):
    assert result.heads.dims == ("soil", "member", "time", "layer", "y", "x")
    for soil in ds.soil.values:
        for member in ds.member.values:
            alone = ds.sel(soil=soil, member=member).gw.solve()
            xr.testing.assert_allclose(result.sel(soil=soil, member=member), alone)


def never(*_, **__):
    raise AssertionError("something was computed")


@pytest.fixture
def solves(monkeypatch):
    """The labels of every member that is solved."""
    seen, original = [], batch.MemberRun

    def counting(member, *arguments):
        seen.append(member.picked)
        return original(member, *arguments)

    monkeypatch.setattr(batch, "MemberRun", counting)
    return seen


@pytest.fixture
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize("scheduler", ["threads", "synchronous"])
@pytest.mark.parametrize("chunks", [None, {"member": 2, "x": 2, "time": 1}])
def test_members_equal_separate_solves(scheduler, chunks):
    ds = ensemble()
    with dask.config.set(scheduler=scheduler):
        result = (ds.chunk(chunks) if chunks else ds).gw.solve()
        assert bool(result.heads.chunks) == bool(chunks)
        assert_members_equal_separate_solves(ds, result.compute())


def test_a_lazy_result_computes_nothing_until_asked(solves):
    with dask.config.set(scheduler=never):
        result = ensemble().chunk(member=1, soil=1).gw.solve()
        derived = [result.gw.budget().inflow, result.gw.budget(zones=result.layer).inflow]
        derived += [result.gw.water_table(), result.gw.saturation(), result.gw.drawdown()]
    assert solves == []
    assert all(array.chunks and array.dims[:2] == ("soil", "member") for array in derived)
    result.heads.sel(soil="fine", member=20).compute()
    assert solves == [{"soil": "fine", "member": 20}]
    solves.clear()
    dask.compute(result, *derived)
    assert len(solves) == 6


def test_value_checks_run_with_the_lazy_member():
    ds = basic().assign(k=xr.DataArray([1.0, -1.0], {"case": ["good", "bad"]}))
    result = ds.chunk(case=1).gw.solve()
    assert result.heads.sel(case="good").notnull().all()
    with pytest.raises(gwxr.ModelError, match="case='bad'"):
        result.compute()
    nowhere = (
        basic()
        .assign(ghb_head=("case", [np.nan, np.nan]), ghb_resistance=1.0)
        .chunk(case=1)
        .gw.solve()
    )
    with pytest.raises(gwxr.ModelError, match="nowhere"):
        nowhere.compute()


def failing():
    ds = basic().assign(IBOUND=1, drain_elevation=0.0, drain_resistance=1.0)
    ds = ds.assign_coords(case=["wet", "dry", "wrong"])
    return ds.assign(recharge=("case", [0.01, 0, 0.01]), k=("case", [1, 1, np.nan]))


def test_a_failed_member_is_named():
    with pytest.raises(gwxr.ConvergenceError, match="In the member case='dry': No steady state"):
        failing().isel(case=[0, 1]).gw.solve()


@pytest.mark.parametrize("way", ["memory", "lazy", "file"])
def test_failed_members_can_be_masked(way, tmp_path):
    ds = failing().chunk(case=1) if way == "lazy" else failing()
    result = ds.gw.solve(
        on_failure="mask", to=tmp_path / "out.nc" if way == "file" else None
    ).compute()
    assert result.converged.values.tolist() == [True, False, False]
    assert [text[:15] for text in result.failure_reason.values] == [
        "",
        "No steady state",
        "'k' is NaN at l",
    ]
    assert_same_heads(result.sel(case="wet"), failing().sel(case="wet").gw.solve())
    assert result.heads[1:].isnull().all()
    assert result.gw.budget().inflow[1:].isnull().all()


@pytest.mark.parametrize("way", ["memory", "lazy", "file"])
def test_axial_rows_are_members(way, tmp_path):
    ds = rings(0.1, 100, 12, y=np.arange(8), top=0, bottom=-5).assign(
        ghb_head=0.0, ghb_resistance=50.0
    )
    ds = ds.assign(k=("y", [1, 2, 3, -1, 5, 6, 7.0]), well_x=0.0, well_rate=("case", [-1.0, -2.0]))
    result = (ds.chunk(y=3) if way == "lazy" else ds).gw.solve(
        on_failure="mask", to=tmp_path / "out.nc" if way == "file" else None
    )
    np.testing.assert_array_equal(result.converged, [ds.k > 0] * 2)
    assert_same_heads(result.isel(y=[4]), ds.isel(y=[4]).gw.solve())
    with pytest.raises(gwxr.ModelError, match="member case=0, y=3.5: 'k' is -1"):
        ds.isel(case=[0]).gw.solve()


def test_members_on_one_aquifer_share_its_factorisation(monkeypatch):
    factorised, original = [], direct._banded
    monkeypatch.setattr(
        direct,
        "_banded",
        lambda *given: factorised.append(threading.get_ident()) or original(*given),
    )
    with dask.config.set(scheduler="synchronous"):
        basic().assign(recharge=("member", np.linspace(0, 1e-3, 20))).gw.solve()
    assert factorised.count(threading.get_ident()) == 1  # earlier tests may leave tasks running


def test_inputs_are_not_broadcast():
    edges = np.arange(101.0)
    ds = gwxr.grid(edges, edges, top=0, bottom=[-1, -2]).assign(k=1.0, ghb_resistance=1.0)
    ds = ds.assign(ghb_head=("member", np.zeros(2000))).chunk(member=100)
    ds.gw.solve()
    tracemalloc.start()
    result = ds.gw.solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.heads.nbytes / 50
    assert result.k.ndim == 0


def test_the_command_solves_on_a_scheduler(client, tmp_path):
    model, result = str(tmp_path / "model.nc"), str(tmp_path / "result.nc")
    ensemble().gw.to_netcdf(model)
    command = [sys.executable, "-m", "gwxr", "solve", model, "-o", result]
    subprocess.run([*command, "--scheduler", client.scheduler.address], check=True)
    assert any(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    with dask.config.set(scheduler="threads"):
        assert_same_heads(gwxr.open_dataset(result), ensemble().gw.solve())


def test_on_a_cluster_a_killed_worker_costs_no_member(client, tmp_path):
    ds, mark, parent = ensemble(), tmp_path / "killed", os.getpid()
    expected = ds.gw.solve()
    assert_members_equal_separate_solves(ds, expected)
    persisted = ds.chunk(member=1).persist().gw.solve().persist()
    xr.testing.assert_allclose(persisted.gw.budget().compute(), expected.gw.budget())

    def die_once(block):
        if os.getpid() != parent and not mark.exists():
            mark.touch()
            os._exit(1)
        return block

    lazy = ds.chunk(member=1)
    lazy["well_x"] = lazy.well_x.copy(
        data=lazy.well_x.data.map_blocks(die_once, meta=np.empty((0, 0)))
    )
    assert_same_heads(lazy.gw.solve().compute(), expected)
    assert mark.exists()
    mark.unlink()
    lazy["recharge"] = lazy.recharge.copy(
        data=lazy.recharge.data.map_blocks(die_once, meta=np.empty((0, 0)))
    )
    streamed = lazy.assign(well_x=ds.well_x).gw.solve(to=tmp_path / "out.nc")
    assert_same_heads(streamed.compute(), expected)
    assert mark.exists()


def test_lazy_results_with_other_options_or_units_are_kept_apart():
    ds = in_time().chunk()
    variants = [
        ds.gw.solve(),
        ds.gw.solve(theta=0.5),
        ds.assign(k=ds.k.assign_attrs(units="ft/d")).gw.solve(),
    ]
    first, *others = dask.compute(*(result.heads for result in variants))
    assert all(abs(other - first).max() > 1e-4 for other in others)


def test_members_that_differ_in_conductivity_alone():
    """They share their checks, except where a member closes faces or has a fault."""
    ds = in_time().assign(steady=lambda ds: ds.time == 0, drain_elevation=0.9, drain_resistance=5.0)
    wall = xr.DataArray([1, 2, -1, 3, 0, 4, 5.0], dims="member")
    ds = ds.assign(k=ds.k.where(ds.x != 35, wall), kz=1.0)
    with dask.config.set(scheduler="synchronous"):
        result = ds.gw.solve(on_failure="mask")
    assert result.converged.values.tolist() == [True, True, False, True, False, True, True]
    assert "No steady state" in result.failure_reason[4].item()
    for member in (0, 1, 3, 5, 6):
        assert_same_heads(result.isel(member=member), ds.isel(member=member).gw.solve())


def test_the_bits_of_axial_rows_do_not_depend_on_the_workers():
    ds = rings(0.1, 300, 20, y=np.arange(9), top=0, bottom=-20).assign(unconfined=True, well_x=0.0)
    ds = ds.assign(k=2 + ds.y, well_rate=-10 * ds.y**2, ghb_head=-1.0, ghb_resistance=100.0)
    results = []
    for workers in (1, 3):
        with dask.config.set(num_workers=workers):
            results.append(ds.gw.solve())
    xr.testing.assert_identical(*results)
