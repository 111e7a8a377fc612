"""Models of pumping tests against closed forms, and against published fits of field data."""

import numpy as np
import pytest
from scipy.special import k0, k1

import gwxr
from gwxr import analytic
from gwxr.calibration.trials import Simulator

AQUIFER = {"top": 0, "bottom": -10, "k": 20, "Ss": 1e-4, "discharge": 500, "duration": 1}
CLOSED_FORM = {"rate": -500, "transmissivity": 200, "storativity": 1e-3}
R, T = (part.ravel() for part in np.meshgrid([0.1, 3, 30], [0.01, 0.1, 1]))


def drawdown(ds, r, time, **columns):
    table = {"r": r, "time": time, **columns}
    return float(ds.top) - ds.gw.solve(outputs="heads").gw.sample(table).values


def stehfest(transform, times):
    """Invert a Laplace transform."""
    from math import factorial as f

    def weight(i):
        terms = (
            j**6 * f(2 * j) / (f(6 - j) * f(j) * f(j - 1) * f(i - j) * f(2 * j - i))
            for j in range((i + 1) // 2, min(i, 6) + 1)
        )
        return (-1) ** i * sum(terms)

    step = np.log(2) / times
    return step * sum(weight(i) * transform(i * step) for i in range(1, 13))


def test_theis_and_hantush():
    found = drawdown(gwxr.pumping_test(**AQUIFER), R, T)
    np.testing.assert_allclose(found, -analytic.theis(R, T, **CLOSED_FORM), rtol=0.005)
    found = drawdown(gwxr.pumping_test(**AQUIFER, ghb_resistance=100), R, T)
    expected = -analytic.hantush(R, T, **CLOSED_FORM, resistance=100)
    np.testing.assert_allclose(found, expected, rtol=0.005)


def test_steps_and_recovery_add_up():
    schedule = {0.1: 500, 0.3: 1000, 0.6: 0}
    ds = gwxr.pumping_test(**AQUIFER | {"discharge": schedule}, earliest=0.01)
    times = np.array([0.05, 0.11, 0.3, 0.31, 0.61, 1])
    expected = sum(
        -change * analytic.theis(10, (times - start).clip(1e-30), **CLOSED_FORM)
        for start, change in [(0.1, 1), (0.3, 1), (0.6, -2)]
    )
    np.testing.assert_allclose(drawdown(ds, [10] * 6, times), expected, rtol=0.01, atol=1e-9)


def in_a_wide_well(times):
    """Papadopulos and Cooper's drawdown, for a well of radius 0.3 and a casing of 0.5."""

    def transform(p):
        u = 0.3 * np.sqrt(p * 1e-3 / 200)
        return 500 * k0(u) / p / (2 * np.pi * 200 * u * k1(u) + np.pi * 0.25 * p * k0(u))

    return stehfest(transform, times)


def test_casing_storage_is_no_part_of_the_ground():
    times, well = np.geomspace(1e-4, 1, 9), {"well_radius": 0.3, "casing_radius": 0.5}
    ds = gwxr.pumping_test(**AQUIFER, **well)
    np.testing.assert_allclose(drawdown(ds, 0 * times, times), in_a_wide_well(times), rtol=0.01)
    guess = gwxr.pumping_test(**AQUIFER | {"k": 2, "Ss": 1e-3}, **well)
    table = {"r": 0 * times, "time": times, "drawdown": in_a_wide_well(times)}
    fit = guess.gw.calibrate("k", table)
    assert fit.model.k[0, 0] == guess.k[0, 0]
    fit = guess.assign(k=ds.k).gw.calibrate("Ss", table)
    assert fit.parameters.estimate == pytest.approx(1e-4, rel=0.03)
    assert fit.model.Ss[0, 0] == guess.Ss[0, 0]


def test_a_short_screen_follows_hantush_away_from_the_well():
    ds = gwxr.pumping_test(**AQUIFER, screen=(-2, -4), earliest=0.1)
    r, z = np.array([3.0, 3, 6, 6]), np.array([-3.0, -9, -1, -7])
    n = np.arange(1, 200)[:, None] * np.pi / 10
    series = (np.sin(4 * n) - np.sin(2 * n)) * np.cos(n * z) * k0(n * r) / (2 * n)
    expected = -analytic.theis(r, 1, **CLOSED_FORM) + 500 / (np.pi * 200) * series.sum(axis=0)
    np.testing.assert_allclose(drawdown(ds, r, [1] * 4, z=z), expected, rtol=0.005)
    assert set(ds.stratum.values) == {1}
    with pytest.raises(gwxr.ModelError, match="not one of the model's layers: 1_1, 1_2"):
        ds.gw.calibrate("k", {"r": 3, "layer": 1, "time": 1, "drawdown": 1})
    assert not ds.gw.check().warnings


def test_a_water_table_yields_like_storage():
    ds = gwxr.pumping_test(**AQUIFER | {"discharge": 5, "Ss": 0}, Sy=0.1, earliest=0.1)
    expected = -analytic.theis(5, 1, rate=-5, transmissivity=200, storativity=0.1)
    assert drawdown(ds, [5], [1]) == pytest.approx(expected, rel=0.005)


def test_an_aquitard_with_storage_follows_hantush():
    def transform(p):
        depth = 5 * np.sqrt(p * 1e-3 / 0.01)
        leakage = 0.01 / 5 * depth / np.tanh(depth)
        return 500 / (2 * np.pi * 200 * p) * k0(10 * np.sqrt((p * 1e-3 + leakage) / 200))

    layers = {"top": 5, "bottom": [0, -10], "k": [0.01, 20], "Ss": [1e-3, 1e-4]}
    ds = gwxr.pumping_test(
        **AQUIFER | layers, ghb_resistance=1e-3, screen=(0, -10), sublayers=[8, 1], earliest=3e-3
    )
    times = np.geomspace(3e-3, 1, 5)
    found = drawdown(ds, [10] * 5, times, z=[-5] * 5)
    np.testing.assert_allclose(found, stehfest(transform, times), rtol=0.005)


def test_delayed_yield_follows_neuman():
    def transform(p):
        n, ratio = np.arange(200)[:, None] * np.pi, 0.2 * p * 10 / 2
        low, high = n + 0 * p, n + np.pi / 2 + 0 * p
        for _ in range(60):  # bisection, for the roots of e tan(e) = ratio
            e = (low + high) / 2
            low, high = np.where(e * np.tan(e) < ratio, (e, high), (low, e))
        q = np.sqrt((p * 1e-4 + 2 * (e / 10) ** 2) / 20)
        terms = 2 * k0(15 * q) * np.sin(e) * np.cos(e / 2) / (e + np.sin(2 * e) / 2)
        return 5 / (2 * np.pi * 200 * p) * terms.sum(axis=0)

    ds = gwxr.pumping_test(**AQUIFER | {"discharge": 5}, kz=2, Sy=0.2, sublayers=8, earliest=3e-3)
    ds["kz"] = ds.kz.where(~ds.borehole, 0)  # Neuman's well takes the same at every depth
    times = np.geomspace(3e-3, 1, 5)
    found = drawdown(ds, [15] * 5, times, z=[-5] * 5)
    np.testing.assert_allclose(found, stehfest(transform, times), rtol=0.015)


def test_feet_and_seconds_with_readings_in_other_units():
    r, t = (part.ravel() for part in np.meshgrid([30.0, 100], np.geomspace(600, 86400, 6)))
    fallen = -analytic.theis(r, t, rate=-0.2, transmissivity=0.02, storativity=1e-3)
    site = {"top": 1000, "bottom": 960, "discharge": 0.2, "duration": 86400, "earliest": 600}
    ds = gwxr.pumping_test(**site, k=5e-3, Ss=1e-6, length_unit="ft", time_unit="s")
    fit = ds.gw.calibrate(
        ["k", "Ss"], {"r [m]": r * 0.3048, "time [h]": t / 3600, "drawdown": fallen}
    )
    np.testing.assert_allclose(fit.parameters.estimate, [5e-4, 2.5e-5], rtol=0.01)


def test_two_aquifers_share_one_head_in_the_well():
    layers = {"bottom": [-10, -20], "k": [10, 30], "Ss": [1e-4, 3e-4], "resistance_z": 1e6}
    found = drawdown(gwxr.pumping_test(**AQUIFER | layers), [5, 5], [1, 1], layer=[1, 2])
    expected = -analytic.theis(5, 1, rate=-500, transmissivity=400, storativity=4e-3)
    np.testing.assert_allclose(found, expected, rtol=0.005)


FIELD = {
    "oude_korendijk": (7, 788, 0.6, [66.089, 2.541e-5], [0.0248, 0.0939], 0.05006),
    "dalem": (37, 761, 0.34, [45.332, 4.762e-5, 331.2], [0.0259, 0.0648, 0.228], 0.005917),
}


@pytest.mark.parametrize("off", [(10, 0.1, 10), (0.1, 10, 0.1)])
@pytest.mark.parametrize("site", FIELD)
def test_published_fits_from_guesses_ten_times_off(shared, site, off):
    thickness, discharge, duration, values, errors, rms = FIELD[site]
    names = ["k", "Ss", "ghb_resistance"][: len(values)]
    guesses = dict(zip(names, np.multiply(values, off[: len(values)]), strict=True))
    ds = gwxr.pumping_test(
        top=0, bottom=-thickness, discharge=discharge, duration=duration, **guesses
    )
    fit = ds.gw.calibrate(names, shared / "pumping_tests" / f"{site}.csv")
    found = fit.parameters
    assert (abs(found.estimate / values - 1) < [0.005, 0.015, 0.03][: len(values)]).all()
    np.testing.assert_allclose(found.std_error / found.estimate, errors, rtol=0.05)
    assert fit.statistics.rms == pytest.approx(rms, rel=0.005)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bottom": 10}, "go down"),
        ({"k": [1, 2]}, "one number"),
        ({"k": 0}, "above 0"),
        ({"Ss": 0}, "nothing can give water"),
        ({"screen": (-5, -2)}, "its top and its bottom"),
        ({"discharge": {2: 5}}, "up to 'duration'"),
        ({"discharge": "much"}, "one number"),
        ({"resistance_z": 5}, "nothing for it to apply to"),
        ({"Sy": 0.2, "discharge": -5}, "Injection raises"),
        ({"Sy": 0.2, "initial_head": -12}, "below the first layer"),
        ({"sublayers": 1000}, "at most 200"),
        ({"earliest": 1e-30}, "billionth"),
    ],
)
def test_tests_that_cannot_be_built(changes, message):
    with pytest.raises(gwxr.ModelError, match=message):
        gwxr.pumping_test(**AQUIFER | changes)


def test_the_report_counts_every_trial(monkeypatch):
    """Most are made with longer time steps."""
    calls, evaluate = [], Simulator.evaluate
    monkeypatch.setattr(Simulator, "evaluate", lambda *both: calls.append(1) or evaluate(*both))
    table = {"r": R, "time": T, "drawdown": -analytic.theis(R, T, **CLOSED_FORM)}
    fit = gwxr.pumping_test(**AQUIFER | {"k": 5}).gw.calibrate(["k", "Ss"], table)
    assert f"Trials: {len(calls)}." in str(fit)
