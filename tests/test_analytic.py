import subprocess
import sys

import dask
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import integrate, special

from gwxr import analytic

WELL = {"rate": -1200.0, "transmissivity": 600.0}
LEAKY = {"transmissivity": 600.0, "resistance": 150.0}  # a leakage factor of 300
SCREEN = {"top": -10.0, "bottom": -50.0, "well_top": -15.0, "well_bottom": -27.0}
SHOWER = {"rise": 0.2, "transmissivity": 50.0, "storativity": 0.1, "width": 100.0}


def slope(f, x, step=1e-3):
    return (f(x + step) - f(x - step)) / (2 * step)


def curvature(f, x, step=0.05):
    return (f(x + step) - 2 * f(x) + f(x - step)) / step**2


def radial_laplacian(f, r):
    return curvature(f, r) + slope(f, r) / r


@pytest.mark.parametrize(
    ("solution", "more"),
    [
        (analytic.thiem, {"radius": 500}),
        (analytic.de_glee, {"resistance": 150}),
        (analytic.theis, {"t": 1, "storativity": 1e-3}),
        (analytic.hantush, {"t": 1, "storativity": 1e-3, "resistance": 150}),
    ],
)
def test_a_pumping_well_lowers_the_head_and_draws_its_rate(solution, more):
    def change(r):
        return solution(r, **WELL, **more)

    assert change(10) < 0
    assert_allclose(-2 * np.pi * 0.01 * 600 * slope(change, 0.01, 1e-6), -1200, rtol=1e-6)


def test_thiem_is_zero_at_its_radius():
    assert_allclose(analytic.thiem([500, 500 / np.e], radius=500, **WELL), [0, -1 / np.pi])


def test_theis_matches_tabulated_values():
    u = np.array([1e-4, 1e-2, 0.1, 1, 5])
    change = analytic.theis(2, 1 / u, rate=4 * np.pi, transmissivity=1, storativity=1)
    assert_allclose(change, [8.6332, 4.0379, 1.8229, 0.2194, 0.0011], atol=5e-5)


@pytest.mark.parametrize("rho", [1e-8, 1e-3, 0.1, 1, 1.99, 2.01, 6, 40, 400])
def test_leaky_well_function_matches_adaptive_quadrature(rho):
    def exact(u):
        peak = max(u, rho / 2)
        edges = np.log([u, peak, 3 * peak + 60])
        return sum(
            integrate.quad(
                lambda s: np.exp(-np.exp(s) - rho**2 / 4 * np.exp(-s)), a, b, epsabs=0, epsrel=1e-13
            )[0]
            for a, b in (edges[:2], edges[1:])
        )

    u = np.r_[np.logspace(-14, 2.5, 34), rho / 2, 0.999, 1.001]
    assert_allclose(analytic.leaky_well_function(u, rho), [exact(one) for one in u], rtol=1e-11)


def test_leaky_well_function_at_its_limits():
    values = analytic.leaky_well_function([0, 0, 1, np.inf, np.nan, 1], [0, 1, 0, 1, 1, np.nan])
    assert_allclose(values, [np.inf, 2 * special.k0(1), special.exp1(1), 0, np.nan, np.nan])


def test_hantush_obeys_its_equation_and_lies_between_theis_and_de_glee():
    def change(r, t, resistance=150):
        return analytic.hantush(r, t, storativity=1e-3, resistance=resistance, **WELL)

    r = np.array([50.0, 200, 600])
    inflow = 600 * radial_laplacian(lambda r: change(r, 0.1), r) - change(r, 0.1) / 150
    assert_allclose(inflow, 1e-3 * slope(lambda t: change(r, t), 0.1, 1e-5), rtol=1e-3)
    assert_allclose(change(r, 1e3), analytic.de_glee(r, resistance=150, **WELL))
    assert_allclose(change(r, 0.1, 1e14), analytic.theis(r, 0.1, storativity=1e-3, **WELL))


def test_nothing_happens_before_the_start():
    t, expected = [-1, 0, np.nan], [0, 0, np.nan]
    assert_allclose(analytic.theis(5, t, storativity=1e-3, **WELL), expected)
    assert_allclose(analytic.hantush(5, t, storativity=1e-3, resistance=9, **WELL), expected)
    assert_allclose(analytic.shower(5, t, **SHOWER), expected)


@pytest.mark.parametrize("r", [0.1, 3, 40, 5000])
@pytest.mark.parametrize("anisotropy", [1, 0.1])
def test_partial_penetration_matches_the_fourier_series(r, anisotropy):
    z = np.linspace(-50, -10, 17)
    wave = np.arange(1, 20_000)[:, None] * np.pi / 40
    terms = (np.sin(wave * 35) - np.sin(wave * 23)) / (wave * 12) * np.cos(wave * (z + 50))
    series = -2 / np.pi * (terms * special.k0(wave * r * anisotropy**0.5)).sum(axis=0)
    change = analytic.partial_penetration(r, z, anisotropy=anisotropy, **WELL, **SCREEN)
    assert_allclose(change, series, atol=1e-8)


def test_mazure_falls_by_e_in_one_leakage_factor():
    assert_allclose(analytic.mazure([0, 300, -600], rise=2, **LEAKY), 2 / np.e ** np.arange(3))


def test_circular_polder_is_the_sum_of_leaky_wells_over_its_area():
    def change(r, radius=400):
        return analytic.circular_polder(r, rise=-3, radius=radius, **LEAKY)

    def ring(r):
        return analytic.de_glee(r, rate=-3 / 150 * 2 * np.pi * r, **LEAKY)

    assert_allclose(change(0), integrate.quad(ring, 0, 400)[0])
    r = np.array([100.0, 390, 410, 900])
    leakage = (change(r) - np.where(r < 400, -3, 0)) / 150
    assert_allclose(600 * radial_laplacian(change, r), leakage, rtol=1e-5)
    assert_allclose(change(400 - 1e-7), change(400 + 1e-7))
    assert_allclose(change([0, 1e7, 2e7], radius=1e7), [-3, -1.5, 0], atol=1e-4)


def test_strip_and_island_carry_their_recharge_to_the_shore():
    def strip(x):
        return analytic.strip(x, recharge=1e-3, transmissivity=50, width=200)

    def dupuit(x):
        return analytic.strip_dupuit(x, recharge=1e-3, k=2, thickness=3, width=200)

    def island(r):
        return analytic.island(r, recharge=1e-3, transmissivity=50, radius=100)

    x = np.array([10.0, 60, 99])
    assert_allclose(-50 * slope(strip, x), 1e-3 * x)
    assert_allclose(-2 * (3 + dupuit(x)) * slope(dupuit, x), 1e-3 * x)
    assert_allclose(-50 * 2 * np.pi * x * slope(island, x), 1e-3 * np.pi * x**2)
    for change in strip, dupuit, island:
        assert_allclose(change([100, 101]), [0, np.nan])


def test_well_in_island_is_harmonic_and_leaves_the_shore_unchanged():
    def change(x, y, well_x=200, well_y=-100):
        return analytic.well_in_island(x, y, well_x=well_x, well_y=well_y, radius=500, **WELL)

    angle = np.linspace(0, 6, 13)
    assert_allclose(change(500 * np.cos(angle), 500 * np.sin(angle)), 0, atol=1e-14)
    along_x, along_y = curvature(lambda x: change(x, 9), 40), curvature(lambda y: change(40, y), 9)
    assert_allclose(along_x, -along_y, rtol=1e-5)
    assert_allclose(change(200.001, -100) - change(200.002, -100), -np.log(2) / np.pi, rtol=1e-5)
    assert_allclose(change(30, 40, 0, 0), analytic.thiem(50, radius=500, **WELL))


@pytest.mark.parametrize("t", [1e-4, 0.1, 1.19, 1.21, 30])
def test_shower_matches_a_long_sine_series(t):
    x = np.linspace(-50, 50, 41)
    n = np.arange(1, 4000, 2)[:, None] * np.pi
    series = (0.8 / n * np.sin(n * (x + 50) / 100) * np.exp(-(n**2) * t / 20)).sum(axis=0)
    assert_allclose(analytic.shower(x, t, **SHOWER), series, atol=1e-13)


def test_data_arrays_keep_their_labels_and_stay_lazy():
    def refuse(*args, **kwargs):
        raise AssertionError("dask computed")

    r = xr.DataArray([5.0, 50], coords={"x": ("x", [5, 50], {"axis": "X"})}, attrs={"a": 1})
    t = xr.DataArray([0.0, 1, 2], coords={"time": [0, 1, 2]})
    more = {"storativity": 1e-3, "resistance": 150, **WELL}
    with dask.config.set(scheduler=refuse):
        change = analytic.hantush(r.chunk(x=1), t, **more)
    assert change.chunks
    assert (change.dims, change.attrs, change.x.attrs) == (("x", "time"), {}, {"axis": "X"})
    assert r.attrs == {"a": 1}
    assert_allclose(change.sel(x=50, time=2), analytic.hantush(50, 2, **more))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"r": -1}, "r must not be negative"),
        ({"storativity": [1, 0]}, "storativity must be positive"),
        ({"t": np.timedelta64(1, "h")}, "t must be a number"),
    ],
)
def test_impossible_arguments_are_refused(wrong, message):
    with pytest.raises(ValueError, match=message):
        analytic.theis(**{"r": 1, "t": 1, "storativity": 1e-3, **WELL, **wrong})


def test_misplaced_wells_are_refused():
    with pytest.raises(ValueError, match="screen"):
        analytic.partial_penetration(1, -20, **WELL, **{**SCREEN, "well_top": 0})
    with pytest.raises(ValueError, match="inside the island"):
        analytic.well_in_island(0, 0, well_x=9, well_y=0, radius=5, **WELL)


def test_importing_leaves_scipy_special_alone():
    code = "import sys, gwxr.analytic; sys.exit('scipy.special' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
