"""The solver against every function of gwxr.analytic, and other classical solutions."""

import numpy as np
import pytest
import xarray as xr
from helpers import largest, rings

import gwxr
from gwxr import analytic

K, THICKNESS, T, S, RATE, RESISTANCE = 20.0, 10.0, 200.0, 1e-3, -500.0, 300.0


def aquifer(ds):
    return ds.assign(k=K, Ss=S / THICKNESS, initial_head=0.0)


def pumped(outer=1e5, count=160, **options):
    ds = aquifer(rings(0.1, outer, count, top=0, bottom=-THICKNESS, **options))
    return ds.assign(well_x=0.0, well_rate=RATE)


def between_ditches(cells, width=400.0, **options):
    """The ditches are slivers, so that their heads hold at the edges of the strip."""
    inner = np.linspace(-width / 2, width / 2, cells + 1)
    edges = np.concatenate([inner[:1] - 1e-4, inner, inner[-1:] + 1e-4])
    ds = aquifer(gwxr.grid(edges, top=0, bottom=-THICKNESS, **options))
    return ds.assign(IBOUND=xr.where(abs(ds.x) > width / 2, -1, 1))


def assert_matches(heads, exact, share):
    """Compare where the closed form is defined, to a share of its largest value."""
    assert exact.notnull().mean() > 0.3
    assert largest(heads - exact) < share * largest(exact)


def test_thiem_is_exact():
    ds = pumped(1000, 20)
    result = ds.assign(IBOUND=xr.where(ds.x == ds.x[-1], -1, 1)).gw.solve()
    assert_matches(
        result.heads,
        analytic.thiem(ds.x, rate=RATE, transmissivity=T, radius=ds.x[-1].item()),
        1e-10,
    )


def test_de_glee():
    result = pumped(1e4).assign(ghb_head=0.0, ghb_resistance=RESISTANCE).gw.solve()
    assert_matches(
        result.heads,
        analytic.de_glee(result.x, rate=RATE, transmissivity=T, resistance=RESISTANCE),
        2e-4,
    )


@pytest.mark.parametrize("leaky", [False, True])
def test_theis_and_hantush(leaky):
    ds = pumped(time=np.append(0, np.geomspace(1e-7, 10, 300)))
    well = {"rate": RATE, "transmissivity": T, "storativity": S}
    exact = analytic.theis(ds.x, ds.time, **well)
    if leaky:
        ds = ds.assign(ghb_head=0.0, ghb_resistance=RESISTANCE)
        exact = analytic.hantush(ds.x, ds.time, resistance=RESISTANCE, **well)
    assert_matches(ds.gw.solve(theta=0.55).heads, exact.where(ds.time > 1e-3), 1e-3)


def test_partial_penetration():
    bottom = np.linspace(0, -THICKNESS, 81)[1:]
    ds = aquifer(rings(0.01, 300, 120, top=0, bottom=bottom))
    ds = ds.assign(well_x=0.0, well_rate=RATE, well_top=-2.0, well_bottom=-5.0, kz=K / 4)
    heads = ds.assign(IBOUND=xr.where(ds.x == ds.x[-1], -1, 1)).gw.solve().heads
    extra = heads - analytic.thiem(ds.x, rate=RATE, transmissivity=T, radius=ds.x[-1].item())
    exact = analytic.partial_penetration(
        ds.x, ds.bottom + THICKNESS / 160, rate=RATE, transmissivity=T, top=0, bottom=-THICKNESS,
        well_top=-2, well_bottom=-5, anisotropy=0.25,
    )  # fmt: skip
    assert_matches(extra, exact.where(ds.x > 1), 3e-3)


def test_mazure():
    ds = aquifer(gwxr.grid(np.append(-1e-4, np.linspace(0, 4000, 801)), top=0, bottom=-THICKNESS))
    ds = ds.assign(
        fixed_head=xr.where(ds.x < 0, 2.0, np.nan), ghb_head=0.0, ghb_resistance=RESISTANCE
    )
    assert_matches(
        ds.gw.solve().heads,
        analytic.mazure(ds.x, rise=2, transmissivity=T, resistance=RESISTANCE),
        1e-4,
    )


def test_strip():
    result = between_ditches(100).assign(recharge=1e-3).gw.solve()
    assert_matches(
        result.heads, analytic.strip(result.x, recharge=1e-3, transmissivity=T, width=400), 2e-4
    )


@pytest.mark.parametrize(("formulation", "share"), [("newton", 2e-3), ("standard", 1e-4)])
def test_dupuit_strip(formulation, share):
    ds = between_ditches(400).assign(top=20.0, recharge=0.05, unconfined=True)
    heads = ds.assign_coords(formulation=formulation).gw.solve().heads
    exact = analytic.strip_dupuit(ds.x, recharge=0.05, k=K, thickness=THICKNESS, width=400)
    assert_matches(heads, exact, share)


def test_island():
    ds = aquifer(
        gwxr.grid(
            np.append(np.linspace(0, 500, 201), 500.0001), top=0, bottom=-THICKNESS, axial=True
        )
    )
    result = ds.assign(IBOUND=xr.where(ds.x > 500, -1, 1), recharge=1e-3).gw.solve()
    assert_matches(
        result.heads, analytic.island(ds.x, recharge=1e-3, transmissivity=T, radius=500), 2e-4
    )


def test_circular_polder():
    ds = aquifer(gwxr.grid(np.linspace(0, 4000, 801), top=0, bottom=-THICKNESS, axial=True))
    result = ds.assign(
        ghb_head=xr.where(ds.x < 500, -3.0, 0.0), ghb_resistance=RESISTANCE
    ).gw.solve()
    exact = analytic.circular_polder(
        ds.x, rise=-3, transmissivity=T, resistance=RESISTANCE, radius=500
    )
    assert_matches(result.heads, exact, 1e-4)


def test_wells_in_an_island():
    edges = np.linspace(-505, 505, 203)
    ds = aquifer(gwxr.grid(edges, edges, top=0, bottom=-THICKNESS))
    ds = ds.assign(
        well_x=("well", [-152.5, 202.5]),
        well_y=("well", [97.5, -2.5]),
        well_rate=("well", [RATE, 200]),
    )
    result = ds.assign(IBOUND=xr.where(np.hypot(ds.x, ds.y) > 498, -1, 1)).gw.solve()
    away = (np.hypot(ds.x - ds.well_x, ds.y - ds.well_y) > 20).all("well")
    exact = analytic.well_in_island(
        ds.x.where(away),
        ds.y,
        well_x=ds.well_x,
        well_y=ds.well_y,
        rate=ds.well_rate,
        transmissivity=T,
        radius=500,
    )
    assert_matches(result.heads, exact.sum("well", skipna=False), 4e-3)


def test_shower():
    ds = between_ditches(400, time=np.append(0, np.geomspace(1e-6, 0.3, 200)))
    result = ds.assign(initial_head=xr.where(ds.IBOUND < 0, 0.0, 0.1)).gw.solve(theta=0.5)
    exact = analytic.shower(ds.x, ds.time, rise=0.1, transmissivity=T, storativity=S, width=400)
    assert_matches(result.heads, exact.where(ds.time > 1e-3), 5e-4)


def toth_error(cells):
    """Regional flow under a water table with two harmonics, against its series."""
    length, depth = 1000.0, 200.0
    bottom = np.append(0, np.linspace(0, -depth, cells // 4 + 1)[1:])
    ds = gwxr.grid(np.linspace(0, length, cells + 1), top=1e-6, bottom=bottom).assign(k=1.0)

    def exact(z):
        waves = [(-5.0, np.pi / length), (1.0, 6 * np.pi / length)]
        return sum(
            a * np.cos(n * ds.x) * np.cosh(n * (z + depth)) / np.cosh(n * depth) for a, n in waves
        )

    heads = ds.assign(fixed_head=exact(0.0).where(ds.layer == 1)).gw.solve(tolerance=1e-9).heads
    return float(np.sqrt(((heads - exact((ds.bottom + ds.bottom.shift(layer=1)) / 2)) ** 2).mean()))


def test_toth_converges_with_second_order_in_space():
    errors = np.array([toth_error(cells) for cells in (40, 80, 160)])
    assert errors[-1] < 1e-3
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), 2, atol=0.1)


@pytest.mark.parametrize(("theta", "order"), [(1.0, 1), (0.5, 2)])
def test_order_in_time(theta, order):
    """One reservoir that drains through a resistance, and exponentially so."""
    ds = gwxr.grid([0, 10], top=0, bottom=-1, time=[0, 3.0])
    ds = ds.assign(k=1.0, Ss=0.1, initial_head=1.0, ghb_head=0.0, ghb_resistance=20.0)
    ends = np.array([ds.gw.solve(theta=theta, substeps=n).heads[-1].item() for n in (20, 40, 80)])
    errors = np.abs(ends - np.exp(-1.5))
    np.testing.assert_allclose(np.log2(errors[:-1] / errors[1:]), order, atol=0.02)


@pytest.mark.parametrize("leaky", [False, True])
def test_automatic_steps_match_theis_and_hantush_also_in_recovery(leaky):
    ds = pumped(count=400, time=[0, 0.01, 1, 100, 101, 200])
    ds["well_rate"] = RATE * (ds.time <= 100)
    well, solution = {"rate": RATE, "transmissivity": T, "storativity": S}, analytic.theis
    if leaky:
        ds = ds.assign(ghb_head=0.0, ghb_resistance=1e5)
        well, solution = well | {"resistance": 1e5}, analytic.hantush
    result = ds.gw.solve(substeps="auto").isel(time=slice(1, None))
    exact = solution(result.x, result.time, **well)
    exact -= solution(result.x, result.time.where(result.time > 100) - 100, **well).fillna(0)
    counts = exact < 0.01 * exact.min("x")
    assert largest(result.heads / exact.where(counts) - 1) < 0.005
    budget = result.gw.budget()
    np.testing.assert_allclose(budget.inflow.sum("term"), budget.outflow.sum("term"), rtol=1e-8)


def test_delayed_yield_moves_from_the_elastic_curve_to_that_of_specific_yield():
    specific_yield, rate = 0.2, -5.0
    bottom = np.append(-0.05, np.linspace(0, -THICKNESS, 11)[1:])
    ds = rings(0.05, 1e5, 130, top=1, bottom=bottom, time=[0, 2e-4, 0.05, 0.2, 3000])
    ds = ds.assign(k=K, kz=K / 50, Ss=1e-5, Sy=specific_yield, unconfined=True, initial_head=0.0)
    result = ds.assign(well_x=0.0, well_rate=rate, well_top=-0.05, well_bottom=-THICKNESS).gw.solve(
        substeps="auto"
    )
    heads = result.heads.sel(x=10, method="nearest").isel(layer=-1, y=0)
    early, late = (
        analytic.theis(heads.x, heads.time, rate=rate, transmissivity=T, storativity=storativity)
        for storativity in (1e-4, specific_yield + 1e-4)
    )
    assert heads[1] / early[1] == pytest.approx(1, abs=0.02)
    assert early[2] < heads[2] < 3 * late[2]
    assert heads[3] / heads[2] < 1.1  # the plateau, while the time grows fourfold
    assert heads[4] / late[4] == pytest.approx(1, abs=0.01)


def papadopulos_cooper(time, radius):
    """The head in a well with storage, by Talbot's inversion of its Laplace transform."""
    from scipy.special import kve

    angle = np.arange(1, 24) * np.pi / 24
    cotangent, shift = 1 / np.tan(angle), 48 / (5 * time)
    p = shift * np.append(1, angle * (cotangent + 1j))
    weights = np.append(0.5, 1 + 1j * (angle + (angle * cotangent - 1) * cotangent))
    q = radius * np.sqrt(p * S / T)
    transform = RATE / p / (2 * np.pi * T * q * kve(1, q) / kve(0, q) + np.pi * radius**2 * p)
    return shift / 24 * (np.exp(time * p) * transform * weights).real.sum()


def test_storage_in_a_large_diameter_well():
    times = [0, 1e-3, 1e-2, 0.1, 1, 10]
    ds = rings(1.5, 1e5, 200, top=0, bottom=-THICKNESS, time=times)
    inside = ds.x < 1.5
    ds = ds.assign(k=xr.where(inside, 1e7, K), Ss=xr.where(inside, 1, S) / THICKNESS)
    result = ds.assign(initial_head=0.0, well_x=0.0, well_rate=RATE).gw.solve(substeps="auto")
    exact = [papadopulos_cooper(time, 1.5) for time in times[1:]]
    np.testing.assert_allclose(result.heads[1:, 0, 0, 0], exact, rtol=2e-3)
