"""Sampled shares must lie within four standard errors of the closed form."""

import tracemalloc

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from known_flows import (
    divide,
    must_not_compute,
    rings,
    solved,
    two_periods,
    uniform,
    with_wells,
)
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import erfc, erfcx

import gwxr

N = 40_000


def assert_sampled(share, expected, count=N):
    error = np.sqrt(np.asarray(expected * (1 - expected)) / count)
    assert np.all(np.abs(np.asarray(share) - np.asarray(expected)) <= 4 * error + 1 / count)


def assert_uniform(plume, volumes, where=True, count=N):
    """The counts in the cells pass a chi-squared test against a concentration of 1."""
    each = plume.particle_mass.max().item()
    expected = volumes.broadcast_like(plume.concentration).where(where) / each
    square = (expected * (plume.concentration - 1) ** 2).sum().item()
    assert expected.min() > 5
    assert stats.chi2.sf(square, (expected * plume.concentration).count().item()) > 1e-4


def test_a_pulse_spreads_as_a_gaussian_plume_with_retardation_and_decay():
    ds = uniform(np.arange(0, 301, 10), np.arange(-40, 41, 5), -np.arange(2, 21, 2))
    plume = solved(ds).gw.random_walk(
        {"x": 100, "y": 0, "z": -10, "mass": 5},
        [100],
        longitudinal_dispersivity=2,
        transverse_dispersivity=0.4,
        vertical_dispersivity=0.02,
        diffusion=0.01,
        retardation=2,
        decay=0.005,
        particles=N,
        step=20,
        seed=1,
    )
    plume, left = plume.squeeze(), 5 * np.exp(-0.5)
    normals = {
        axis: stats.norm(centre, np.sqrt(2 * (dispersivity + 0.01) * 100 / 2))
        for axis, centre, dispersivity in (("x", 150, 2), ("y", 0, 0.4), ("z", -10, 0.02))
    }
    for axis, normal in normals.items():
        assert stats.kstest(plume[f"particle_{axis}"], normal.cdf).pvalue > 1e-3
    share = np.prod(
        [
            np.diff(normals[a].cdf(e))
            for a, e in zip("xyz", [(150, 160), (0, 5), (-10, -8)], strict=True)
        ]
    )
    concentration = plume.concentration.sel(x=155, y=2.5, layer=5)
    assert_sampled(concentration * 2 * 0.3 * 100 / left, share)
    assert_allclose([plume.mass_stored, plume.mass_decayed], [left, 5 - left])


def test_a_plume_across_the_grid_lies_along_the_flow():
    edges = np.arange(0, 401, 10)
    ds = gwxr.grid(edges, edges, top=0, bottom=-10).assign(k=10.0, porosity=0.3)
    rim = (abs(ds.x - 200) > 190) | (abs(ds.y - 200) > 190)
    result = solved(ds.assign(fixed_head=(-0.03 * (0.8 * ds.x + 0.6 * ds.y)).where(rim)))
    spreads = {"longitudinal_dispersivity": 3, "transverse_dispersivity": 0.1}
    source = {"x": 120, "y": 140, "mass": 1}
    plume = result.gw.random_walk(source, [100], **spreads, particles=N, step=10, seed=2).squeeze()
    x, y = plume.particle_x - 200, plume.particle_y - 200
    for distance, dispersivity in ((0.8 * x + 0.6 * y, 3), (0.6 * x - 0.8 * y, 0.1)):
        assert stats.kstest(distance, stats.norm(0, np.sqrt(200 * dispersivity)).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("retardation", "decay"), [(1, 0), (2.5, 0.003)])
def test_breakthrough_follows_ogata_and_banks(retardation, decay):
    ds = uniform(np.r_[-0.01, 0:101:5, 100.01])
    times = retardation * np.array([70, 85, 100, 115, 130, 170])
    # What a pulse has delivered by a time is the concentration that a constant inflow gives then.
    plume = solved(ds).gw.random_walk(
        {"x": 0, "mass": 1},
        times,
        longitudinal_dispersivity=1,
        retardation=retardation,
        decay=decay,
        particles=N,
        step=retardation,
        seed=3,
    )
    v = dispersion = 1 / retardation
    u, width = np.sqrt(v**2 + 4 * decay * dispersion), 2 * np.sqrt(dispersion * times)
    ahead, behind = (100 - u * times) / width, (100 + u * times) / width
    expected = np.exp(100 * (v - u) / (2 * dispersion)) * erfc(ahead) / 2
    expected += np.exp(100 * (v + u) / (2 * dispersion) - behind**2) * erfcx(behind) / 2
    assert_sampled(plume.mass_captured.sel(boundary="fixed"), expected)


@pytest.mark.filterwarnings("ignore:A step spreads")
@pytest.mark.parametrize("step", [0.1, 5.0])
def test_uniform_stays_uniform_across_jumps_in_still_water(step):
    ds = uniform([0, 1, 2, 2.5, 4, 5, 7], [0, 1, 3], [-1, -1, -1.5, -3], discharge=0)
    ds["porosity"] = xr.where((ds.x < 2.5) ^ (ds.layer == 4), 0.2, 0.4)
    ds["bottom"] = ds.bottom - 0.1 * ds.x
    ds["IBOUND"] = xr.where((ds.x == 4.5) & (ds.y == 2), 0, 1)
    diffusion = xr.where((ds.x < 4) ^ (ds.y < 1), 1.0, 0.1)
    plume = solved(ds).gw.random_walk(
        times=[5], initial_concentration=1, diffusion=diffusion, particles=N, step=step, seed=4
    )
    thickness = ds.bottom.shift(layer=1, fill_value=0) - ds.bottom
    volumes = thickness * ds.x_bounds.diff("bounds") * ds.y_bounds.diff("bounds") * ds.porosity
    assert_uniform(plume, abs(volumes).squeeze(), thickness > 0)


@pytest.mark.parametrize("step", [2, 10])
def test_uniform_stays_uniform_in_winding_flow_past_a_well(step):
    ds = uniform(np.arange(0, 101, 10), np.arange(0, 51, 10), [-5, -10], discharge=0.1)
    generator = np.random.default_rng(0)
    ds["k"] = ("layer", "y", "x"), 10 * generator.lognormal(size=(2, 5, 10))
    ds["porosity"] = ds.k.dims, generator.choice([0.2, 0.4], ds.k.shape)
    along = xr.DataArray(generator.choice([1.0, 10.0], ds.k.shape), dims=ds.k.dims)
    plume = solved(with_wells(ds, {"W": (55, 25, -20)}).assign(recharge=0.005)).gw.random_walk(
        times=[100],
        initial_concentration=1,
        inflow_concentration={"fixed": 1, "recharge": 1},
        longitudinal_dispersivity=along,
        transverse_dispersivity=along / 10,
        particles=3 * N,
        step=step,
        seed=5,
    )
    assert_uniform(plume, 500 * ds.porosity)
    assert_sampled(plume.well_mass / plume.mass_released, 2000 / plume.mass_released, 3 * N)


def across_a_jump(time, **options):
    ds = uniform(np.arange(-20, 9), discharge=0)
    ds["porosity"], diffusion = xr.where(ds.x < 0, 0.4, 0.2), xr.where(ds.x < 0, 1.0, 0.1)
    return solved(ds).gw.random_walk({"x": -1, "mass": 1}, [time], diffusion=diffusion, **options)


@pytest.mark.parametrize(("time", "step", "count"), [(4, 0.1, N), (24, 0.75, 2 * N)])
def test_diffusion_across_a_jump_follows_the_closed_form(time, step, count):
    plume = across_a_jump(time, particles=count, step=step, seed=6)
    near, far = 0.4, 0.2 * np.sqrt(0.1)
    depths = np.array([0, 0.3, 0.8])
    expected = far / (near + far) * erfc((1 + depths / np.sqrt(0.1)) / (2 * np.sqrt(time)))
    assert_sampled([(plume.particle_x > depth).mean() for depth in depths], expected, count)


def test_a_step_that_is_too_long_for_a_jump_is_warned_of():
    with pytest.warns(gwxr.ModelWarning, match="Give a 'step' below 0.8"):
        across_a_jump(4, particles=1000, step=2, seed=6)


@pytest.mark.parametrize("et", [0.6e-3, 1.5e-3])
def test_evapotranspiration_under_recharge_leaves_no_salt_behind(et):
    ds = divide().assign(et_surface=-100.0, et_rate=et, et_depth=1.0)
    inflow = {"recharge": 1, "fixed": 1}
    plume = solved(ds).gw.random_walk(
        times=[5000], initial_concentration=1, inflow_concentration=inflow, particles=N, seed=11
    )
    assert_uniform(plume, 5 * abs(ds.x_bounds.diff("bounds")).squeeze())
    taken = plume.mass_captured.sel(boundary="et") / plume.mass_released
    assert_sampled(taken, et * 969 * 5000 / plume.mass_released)


def test_a_falling_water_table_starts_with_the_solute_in_all_of_its_water():
    ds = gwxr.grid([0, 10], top=0, bottom=-10, time=np.arange(5) * 10)
    ds = ds.assign(k=1.0, porosity=0.3, Sy=0.3, Ss=0.0, unconfined=True, initial_head=-2.0)
    plume = solved(ds.assign(well_rate=-0.06)).gw.random_walk(
        times=[0, 5, 40], initial_concentration=1, particles=N, seed=12
    )
    assert_allclose(plume.mass_released, 0.3 * 10 * 8)
    assert_allclose(plume.concentration, 1, atol=0.007)


def test_a_misspelt_option_is_refused_with_and_without_a_table():
    for sources in (None, {"x": 100, "mass": 1}):
        with pytest.raises(TypeError, match="Unknown option 'dispersivity'"):
            solved(divide()).gw.random_walk(sources, [9], initial_concentration=1, dispersivity=5)


def test_diffusion_in_rings_spreads_over_the_plane():
    ds = gwxr.grid(np.arange(0, 12, 0.25), top=0, bottom=-1, axial=True)
    ds = ds.assign(k=1.0, porosity=0.3, fixed_head=xr.where(ds.x == ds.x[-1], 0, np.nan))
    plume = solved(ds).gw.random_walk(
        {"x": 0, "mass": 1}, [2], diffusion=1, particles=N, step=0.01, seed=7
    )
    radii = np.array([1, 2, 3, 5])
    assert_sampled([(plume.particle_x > r).mean() for r in radii], np.exp(-(radii**2) / 8))


def test_an_injection_well_fills_its_radius():
    result = solved(rings(2400))
    plume = result.gw.random_walk(times=[3650], inflow_concentration={"well": 3}, particles=N)
    assert_allclose(plume.mass_released, 3 * 2400 * 3650)
    assert round(plume.particle_x.max().item()) == 1996
    assert_allclose(plume.concentration.sel(x=slice(500, 1500)), 3, rtol=0.01)


def test_without_dispersion_walkers_follow_the_path_lines():
    result = solved(two_periods(unconfined=True))
    starts = {"x": [100, 200], "y": [300, 100], "z": [-4, -12]}
    plume = result.gw.random_walk(starts | {"mass": 1}, particles=2)
    paths = result.gw.track(starts, result.time)
    for axis in "xyz":
        assert_allclose(plume[f"particle_{axis}"].T, paths[axis])


def test_sinks_in_one_cell_share_the_solute_as_they_share_the_water():
    wells = {"small": (55, 0, -0.3), "large": (55, 0, -0.9)}
    result = solved(with_wells(uniform(np.arange(0, 101, 10)), wells))
    plume = result.gw.random_walk({"x": 20, "mass": 1}, [1000], particles=N, seed=8).squeeze()
    assert_sampled(plume.well_mass, -result.well_flow / result.flow_x.sel(x=45).item())
    assert_allclose(plume.mass_captured.sum(), 1)


def test_a_barrier_stops_dispersion():
    ds = uniform(np.arange(5), bottom=[-1, -2], discharge=0)
    ds["resistance_x"] = xr.where(ds.x == 1.5, 100.0, 1e-6)
    ds["resistance_z"] = 100.0
    source = {"x": 0.5, "z": -0.5, "mass": 0.6}
    plume = solved(ds).gw.random_walk(source, [20], diffusion=1, particles=N, step=1, seed=9)
    assert_sampled(plume.concentration.squeeze() / 2, np.array([[0.5, 0.5, 0, 0], [0, 0, 0, 0]]))


def test_mass_balances_through_pumping_periods_with_dates():
    dates = pd.date_range("2030-01-01", periods=5, freq="100D")
    result = solved(two_periods(dates, unconfined=True))
    sources = {
        "x": [280, 340],
        "y": [315, 105],
        "z": [-20, -20],
        "mass": [7, None],
        "rate": [None, 0.02],
        "time": [dates[1], "2030-02-20"],
        "end_time": [None, dates[3]],
    }
    plume = result.gw.random_walk(
        sources, longitudinal_dispersivity=5, decay=1e-3, particles=N // 4, seed=10
    )
    assert_allclose(plume.mass_released, [0, 8, 10, 12, 12], atol=1e-3)
    assert abs(plume.mass_error).max() < 1e-12
    assert_allclose(plume.particle_mass.sum("particle"), plume.mass_stored)
    thickness = result.gw.saturation() * xr.DataArray([10, 4, 16], dims="layer")
    in_cells = (plume.concentration * thickness * 900 * 0.3).sum(["layer", "y", "x"])
    assert_allclose(in_cells, plume.mass_stored)
    assert plume.well_mass.sel(well="south")[2] == 0
    assert (plume.well_mass[-1] > 1).all()
    assert_allclose(plume.mass_captured.sel(boundary="well"), plume.well_mass.sum("well"))


def test_a_seed_gives_the_same_result_on_any_number_of_threads(monkeypatch):
    result = solved(divide())

    def walk(threads, seed):
        monkeypatch.setattr("gwxr.particles.threads.available_threads", lambda: threads)
        source = {"x": 300, "rate": 1}
        options = {"longitudinal_dispersivity": 10, "particles": 9000, "seed": seed}
        return result.gw.random_walk(source, [3000, 9000], **options)

    first = walk(1, None)
    xr.testing.assert_identical(first, walk(5, first.seed))
    assert not first.equals(walk(1, first.seed + 1))


def test_memory_does_not_grow_with_the_steps():
    result, peaks = solved(divide()), []
    for step in (100, 100, 0.1):
        tracemalloc.start()
        result.gw.random_walk({"x": 300, "mass": 1}, [100], diffusion=1, particles=2000, step=step)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_properties_have_units_and_may_make_an_ensemble_lazily():
    result = solved(divide()).chunk()
    decay = xr.DataArray([1.0, 2.0], {"case": ["slow", "fast"]}, attrs={"units": "1/year"})
    with dask.config.set(scheduler=must_not_compute):
        plume = result.gw.random_walk({"x": 9, "mass": 1}, [365.25], decay=decay, particles=9)
    assert_allclose(plume.mass_stored.sel(case=["slow", "fast"], time=365.25), np.exp([-1, -2]))


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (None, {}, "no solute"),
        ({}, {}, "needs a 'mass' or a 'rate'"),
        ({"mass": 1, "rate": 1}, {}, "not both"),
        ({"mass": -1}, {}, "at least 0"),
        ({"rate": 1, "time": 5, "end_time": 2}, {}, "before its 'time'"),
        ({"mass": 1, "z": 3}, {}, "above the model"),
        ({"mass": [1, 2]}, {"particles": 1}, "2 sources"),
        ({"mass": 1}, {"particles": 1e12}, "whole number from 1"),
        ({"mass": 1}, {"times": None}, "Give 'times'"),
        ({"mass": 1}, {"times": [5, 2]}, "must increase"),
        ({"mass": 1}, {"step": 1e-9}, "at most 1,000,000 steps"),
        ({"mass": 1}, {"diffusion": -1}, "'diffusion' is -1"),
        ({"mass": 1}, {"decay": xr.DataArray(1, attrs={"units": "m"})}, "cannot be converted"),
        (None, {"inflow_concentration": {"river": 1}}, "'fixed', 'recharge'"),
    ],
)
def test_bad_input_is_refused(source, options, words):
    table = None if source is None else {"x": 100} | source
    with pytest.raises(gwxr.ModelError, match=words):
        solved(divide()).gw.random_walk(table, **{"times": [10]} | options)
