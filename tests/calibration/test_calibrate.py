"""Fits whose answers are known: from closed forms, from linear regression, or by construction."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import gwxr
from gwxr import ModelError, ModelWarning, Parameter

X = np.array([105.0, 255.0, 405.0, 505.0, 655.0, 755.0, 855.0, 955.0])
# The rise of a strip between ditches at x = 5 and 1005, per unit of recharge / transmissivity.
SHAPE = (X - 5) * (1005 - X) / 2


def strip(k=10.0, recharge=1e-3):
    ds = gwxr.grid(np.arange(102) * 10.0, top=0, bottom=-20)
    return ds.assign(k=k, recharge=recharge, fixed_head=xr.where(abs(ds.x - 505) > 495, 0, np.nan))


def heads(k=25.0, recharge=1e-3, noise=0.0, seed=0, **columns):
    errors = noise * np.random.default_rng(seed).standard_normal(X.size)
    return pd.DataFrame({"x": X, "head": SHAPE * recharge / (20 * k) + errors, **columns})


def estimates(fit):
    return fit.parameters.estimate.values


def test_a_linear_problem_gives_the_regression_formulas():
    table = heads(noise=0.02)
    parameters = [Parameter("recharge", transform="linear"), "fixed_head"]
    fit = strip(k=25.0, recharge=3e-3).gw.calibrate(parameters, table)
    line = stats.linregress(SHAPE / 500, table["head"])
    errors = np.array([line.stderr, line.intercept_stderr])
    np.testing.assert_allclose(estimates(fit), [line.slope, line.intercept], rtol=1e-6)
    np.testing.assert_allclose(fit.parameters.std_error, errors, rtol=1e-6)
    np.testing.assert_allclose(
        fit.parameters.upper - fit.parameters.lower, 2 * stats.t.ppf(0.975, 6) * errors, rtol=1e-6
    )
    design = np.column_stack([SHAPE / 500, np.ones(8)])
    inverse = np.linalg.inv(design.T @ design)
    assert fit.correlation[0, 1] == pytest.approx(inverse[0, 1] / np.diag(inverse).prod() ** 0.5)
    np.testing.assert_allclose(fit.jacobian, design, rtol=1e-6)
    scaled = design * [3e-3, 1]
    np.testing.assert_allclose(fit.singular_values, np.linalg.svd(scaled)[1], rtol=1e-6)
    np.testing.assert_allclose(abs(fit.eigenvectors), abs(np.linalg.svd(scaled)[2]), rtol=1e-5)
    np.testing.assert_allclose(fit.parameters.sensitivity, (scaled**2).mean(0) ** 0.5, rtol=1e-6)
    residuals = table["head"] - line.slope * SHAPE / 500 - line.intercept
    np.testing.assert_allclose(fit.residuals.residual, residuals, atol=1e-7)
    found = fit.statistics.sel(group="head")
    assert found.mae == pytest.approx(abs(residuals).mean())
    assert found.rms == pytest.approx((residuals**2).mean() ** 0.5)


def valley(time=None):
    edges = np.arange(13) * 100.0
    ds = gwxr.grid(edges, edges, top=30, bottom=[0, -30], layer=["sand", "gravel"], time=time)
    ds["soil"] = xr.where(ds.x < 400, "clay", xr.where(ds.y < 600, "loam", "grit"))
    k = ds.soil.copy(data=np.select([ds.soil == "clay", ds.soil == "loam"], [1.0, 4.0], 15.0))
    return ds.assign(
        k=xr.where(ds.layer == "sand", k, 2.0),
        kz=0.05,
        unconfined=ds.layer == "sand",
        recharge=8e-4,
        river_stage=xr.where(ds.x > 1100, 15.0, np.nan),
        river_bottom=12.0,
        river_resistance=20.0,
        well_x=("well", [550.0]),
        well_y=("well", [450.0]),
        well_layer="gravel",
        well_rate=-400.0,
    )


def piezometers(count=20, **columns):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(50, 1150, (2, count))
    return pd.DataFrame({"x": x, "y": y, "layer": ["sand", "gravel"] * (count // 2), **columns})


def test_a_zoned_model_is_recovered(monkeypatch):
    monkeypatch.setattr("gwxr.calibration.trials.NEIGHBOUR_CELLS", 1200)  # four at a time
    truth, table = valley(), piezometers()
    table["head"] = truth.gw.solve().gw.sample(table).values
    guess = truth.assign(k=xr.full_like(truth.k, 30.0), river_resistance=2.0, kz=0.5)
    before = guess.copy(deep=True)
    parameters = [
        Parameter("k", layers="sand", zones="soil"),
        Parameter("k", layers="gravel"),
        "kz",
        "river_resistance",
    ]
    fit = guess.gw.calibrate(parameters, table)
    assert list(fit.parameters.parameter.values[:2]) == [
        "k[layer sand, clay]",
        "k[layer sand, grit]",
    ]
    np.testing.assert_allclose(estimates(fit), [1, 15, 4, 2, 0.05, 20], rtol=1e-4)
    xr.testing.assert_allclose(fit.model, truth, rtol=1e-4)
    xr.testing.assert_identical(guess, before)
    assert fit.converged


@pytest.mark.parametrize("options", [{}, {"theta": 0.5}, {"substeps": "auto"}])
def test_the_jacobian_equals_differences_of_solves(options):
    ds = valley(pd.date_range("2020-01-01", periods=3, freq="10D"))
    ds = ds.isel(y=slice(6, 9)).assign(Ss=1e-4, Sy=0.1, steady=ds.time == ds.time[0])
    ds["well_rate"] = "time", [-10.0, -400.0, -100.0]
    points = {"x": [520, 700], "y": [430, 500], "z": [-5, 9], "time": ["2020-01-15", "2020-01-21"]}
    flow = {"term": "river", "time": "2020-01-21", "flow": -100.0, "std": 1.0}
    names = ["kz", "Sy", "river_stage", "well_rate"][:: 2 if "substeps" in options else 1]
    options = options | {"tolerance": 1e-9}
    with pytest.warns(ModelWarning):
        fit = ds.gw.calibrate(
            names, [points | {"head": [15, 15], "std": [1, 1]}, flow], max_trials=1, **options
        )
    assert "linearisation" in repr(fit)
    for name, column in zip(names, fit.jacobian.values.T, strict=True):
        nudge = xr.DataArray([1e-4, -1e-4], dims="side")
        changed = ds[name] + nudge if name == "river_stage" else ds[name] * (1 + nudge)
        result = ds.assign({name: changed}).gw.solve(**options)
        sides = np.column_stack([result.gw.sample(points), result.river_flow[:, -1].sum(ds.k.dims)])
        scale = -170 if name == "well_rate" else 1
        np.testing.assert_allclose(column * scale, (sides[0] - sides[1]) / 2e-4, rtol=2e-4)


def test_the_intervals_hold_the_truth_in_about_95_percent_of_trials():
    ds = gwxr.grid(np.arange(-20, 1031, 50), top=0, bottom=-20)
    ds = ds.assign(k=25.0, recharge=1e-3, fixed_head=xr.where(abs(ds.x - 505) > 495, 0, np.nan))
    held = []
    for seed in range(100):
        found = ds.gw.calibrate(["k", "fixed_head"], heads(noise=0.01, seed=seed)).parameters
        held.append((found.lower.values < [25, 0]) & (found.upper.values > [25, 0]))
    assert (np.mean(held, axis=0) >= 0.9).all()
    assert 0.92 <= np.mean(held) <= 0.985


def test_k_and_recharge_are_not_unique_until_a_flow_is_known():
    with pytest.warns(ModelWarning, match="cannot separate 'k', 'recharge'.*not unique"):
        fit = strip().gw.calibrate(["k", "recharge"], heads(noise=0.001))
    k, recharge = estimates(fit)
    assert k / recharge == pytest.approx(25_000, rel=0.01)
    assert k * recharge == pytest.approx(10 * 1e-3, rel=0.01)  # it has not wandered off
    assert np.isinf(fit.parameters.std_error).all()
    assert fit.correlation[0, 1] == pytest.approx(1)
    with pytest.raises(ModelError, match="do not determine 'k', 'recharge'"):
        fit.sample(5)
    outflow = {"term": "fixed", "flow": -990 * 2e-3, "std": 0.1}
    fit = strip().gw.calibrate(["k", "recharge"], [heads(50, 2e-3, std=0.01), outflow])
    np.testing.assert_allclose(estimates(fit), [50, 2e-3], rtol=1e-4)
    assert fit.parameters.std_error[1] == pytest.approx(0.1 / 990, rel=1e-3)


def test_a_parameter_without_effect_is_named_and_left_alone():
    with pytest.warns(ModelWarning, match="No observation responds to 'kz'"):
        fit = strip().gw.calibrate(["k", "kz"], heads(noise=0.001))
    np.testing.assert_allclose(estimates(fit), [25, 10], rtol=0.01)
    assert np.isfinite(fit.parameters.std_error.values).tolist() == [True, False]
    with pytest.warns(ModelWarning, match="No observation responds to 'kz'"):
        strip().gw.calibrate("kz", heads())


def test_a_parameter_whose_effect_is_only_rounding_has_none():
    ds = strip(recharge=0.0)
    ds["fixed_head"] = ds.fixed_head + 700 + ds.x / 300
    with pytest.warns(ModelWarning, match="No observation responds to 'k'"):
        assert estimates(ds.gw.calibrate("k", heads())) == pytest.approx(10)


def test_a_vague_prior_settles_what_precise_heads_cannot():
    parameters = ["k", Parameter("recharge", prior=(2e-4, 2e-2))]
    fit = strip().gw.calibrate(parameters, heads(std=1e-5))
    np.testing.assert_allclose(estimates(fit), [50, 2e-3], rtol=0.03)
    np.testing.assert_allclose(fit.parameters.upper / estimates(fit), 10, rtol=1e-3)


def test_more_parameters_than_observations(monkeypatch):
    monkeypatch.setattr("gwxr.calibration.trials.NEIGHBOUR_CELLS", 600)  # two at a time
    ds = valley()
    rows = [piezometers(2, std=0.1), {"term": "river", "flow": -740.0, "std": 10.0}]
    rows[0]["head"] = ds.gw.solve().gw.sample(rows[0]).values + 0.2
    parameters = [
        Parameter("k", zones="soil", prior=(0.5, 20)),
        Parameter("recharge", prior=(4e-4, 16e-4)),
        Parameter("river_stage", prior=(14, 16)),
    ]
    fit = ds.gw.calibrate(parameters, rows)
    assert fit.converged
    nudge, best = xr.DataArray([1e-4, -1e-4], dims="side"), fit.model
    changes = {
        "k[loam]": {"k": best.k * (1 + nudge * (best.soil == "loam"))},
        "recharge": {"recharge": best.recharge * (1 + nudge)},
        "river_stage": {"river_stage": best.river_stage + nudge},
    }
    for name, changed in changes.items():
        result = best.assign(changed).gw.solve(tolerance=1e-10)
        sides = np.column_stack([result.gw.sample(rows[0]), result.river_flow.sum(ds.k.dims)])
        expected = (sides[0] - sides[1]) / 2e-4
        np.testing.assert_allclose(fit.jacobian.sel(parameter=name), expected, 1e-4, 1e-4)


def test_a_parameter_that_runs_away_is_named():
    table = heads()
    table["head"] *= -1
    with pytest.warns(ModelWarning, match="drove 'k'"):
        strip().gw.calibrate("k", table)


def test_zones_along_points_time_and_layers():
    ds = gwxr.grid([0, 10, 20], top=0, bottom=[-10, -20], time=[0.0, 1.0, 2.0])
    ds = ds.assign(k=0.0, Ss=0.01, initial_head=0.0, well_x=("well", [5, 15]), well_rate=-0.1)
    table = {"x": [5, 5, 15], "layer": [1] * 3, "time": [1, 2, 2], "head": [-0.2, -0.7, 0.6]}
    parameters = [
        Parameter("well_rate", where=ds.well == 0, zones=ds.time.where(ds.time > 0), name="west"),
        Parameter("well_rate", where=ds.well == 1, name="east"),
    ]
    fit = ds.gw.calibrate(parameters, table | {"std": [0.01] * 3})
    assert list(fit.parameters.parameter.values) == ["west[1]", "west[2]", "east"]
    np.testing.assert_allclose(estimates(fit), [-0.2, -0.5, 0.3], rtol=1e-5)
    with pytest.warns(ModelWarning, match=r"responds to 'Ss\[layer 2\]'"):
        ds.gw.calibrate(Parameter("Ss", zones="layer"), pd.DataFrame(table)[:2])


def test_bounds():
    with pytest.warns(ModelWarning, match="'k' ends at its upper bound of 20"):
        fit = strip().gw.calibrate(Parameter("k", bounds=(10, 20)), heads())
    assert estimates(fit) == pytest.approx(20, rel=1e-3)
    assert fit.converged
    assert fit.sample(200, seed=0).k.max() <= 20
    from_the_bound = strip().gw.calibrate(Parameter("k", bounds=(10, None)), heads())
    assert estimates(from_the_bound) == pytest.approx(25, rel=1e-4)


def test_a_prior_is_weighed_as_bayes_would():
    table = heads(std=0.1)
    table["head"] += 0.5
    fit = strip(25.0).gw.calibrate(Parameter("fixed_head", prior=(0.4 - 0.196, 0.596)), table)
    assert estimates(fit) == pytest.approx((8 * 0.5 + 0.4) / 9, rel=1e-4)
    assert fit.parameters.std_error == pytest.approx(0.1 / 3, rel=1e-4)


def test_groups_are_weighted():
    table = heads(group=["old", "new"] * 4)
    table["head"] += [1.0, 0.0] * 4
    fit = strip(25.0).gw.calibrate("fixed_head", table, weights={"new": 3})
    assert estimates(fit) == pytest.approx(0.25)
    np.testing.assert_allclose(fit.statistics.me.sel(group=["old", "new"]), [0.75, -0.25])


def test_a_pattern_and_its_units_are_kept():
    ds = strip()
    pattern = xr.where(ds.x < 500, 1.0, 4.0)
    ds["k"] = (pattern * 1e-4).assign_attrs(units="m/s")
    table = heads()
    table["head"] = ds.gw.solve().gw.sample(table).values
    fit = ds.rename(k="K").gw.calibrate(Parameter("k", initial=1e-6), table)
    np.testing.assert_allclose(fit.model.K, pattern * 1e-4, rtol=1e-4)
    assert estimates(fit) == pytest.approx(1e-4 * 4 ** (51 / 101), rel=1e-4)
    assert fit.model.K.attrs["units"] == fit.parameters.unit == "m/s"


def test_a_function_builds_the_model():
    def build(ds, transmissivity, level):
        return ds.assign(k=transmissivity / 20, fixed_head=ds.fixed_head + level)

    parameters = [Parameter("transmissivity", initial=50), Parameter("level", initial=0)]
    table = heads(std=0.01)
    table["head"] -= 2
    fit = strip().gw.calibrate(parameters, table, build=build)
    np.testing.assert_allclose(estimates(fit), [500, -2], rtol=1e-4)
    ensemble = fit.sample(20, seed=0)
    assert ensemble.k.dims == ("sample",)
    assert "sample" not in ensemble.top.dims


def test_a_function_that_changes_the_grid_is_run_for_differences():
    def build(_, k):
        # One cell more as soon as k moves, which no linearisation can follow.
        ds = gwxr.grid(np.arange(102 + int(k * 1e9) % 7) * 10.0, top=0, bottom=-20)
        edge = xr.where(abs(ds.x - 505) > 495, 0, np.nan)
        return ds.assign(k=k, recharge=1e-3, fixed_head=edge)

    fit = xr.Dataset().gw.calibrate(Parameter("k", initial=10), heads(std=0.01), build=build)
    assert "differences" in repr(fit)
    assert estimates(fit) == pytest.approx(25, rel=1e-4)
    np.testing.assert_allclose(fit.jacobian[:, 0], -SHAPE * 1e-3 / 500, rtol=1e-3)


def dupuit(k):
    ds = gwxr.grid(np.arange(21) * 10.0, top=20, bottom=0).assign_coords(formulation="standard")
    fixed = xr.where(ds.x < 10, 10.0, np.nan)
    return ds.assign(k=k, unconfined=True, fixed_head=fixed, recharge=-0.002)


def test_a_trial_that_fails_shortens_the_step():
    table = {"x": [95.0, 195.0]}
    table["head"] = dupuit(0.9).gw.solve().gw.sample(table).values
    with pytest.raises(gwxr.ConvergenceError):
        dupuit(0.7).gw.calibrate("k", table)
    fit = dupuit(5.0).gw.calibrate("k", table)
    assert " failed" in repr(fit)
    assert estimates(fit) == pytest.approx(0.9, rel=1e-4)


def test_a_fit_that_is_cut_short_says_so(capsys):
    with pytest.warns(ModelWarning) as caught:
        fit = strip(0.01).gw.calibrate("k", heads(), max_trials=2, progress=True)
    assert "not converged" in str(caught[0].message)
    assert not fit.converged
    assert "NOT converged" in repr(fit)
    assert "Calibrating" in capsys.readouterr().err


def test_samples_give_prediction_bands():
    fit = strip().gw.calibrate(["k", "fixed_head"], heads(std=0.005))
    ensemble = fit.sample(4000, seed=1)
    xr.testing.assert_identical(ensemble, fit.sample(4000, seed=1))
    drawn = np.stack([np.log(ensemble.k), ensemble.fixed_head[:, 0]])
    np.testing.assert_allclose(np.cov(drawn), fit.covariance, rtol=0.08)
    design = np.column_stack([SHAPE, np.ones(8)])
    expected = 0.005 * (design[3] @ np.linalg.inv(design.T @ design) @ design[3]) ** 0.5
    middle = ensemble.isel(sample=slice(200)).gw.solve().heads.sel(x=505)
    assert float(middle.std()) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("rechrge", "Did you mean 'recharge'"),
        ("IBOUND", "no 'IBOUND' to estimate"),
        (["k", "K"], "same values of 'k'"),
        ([], "list of gwxr.Parameter"),
        ({"k": 3}, "list of gwxr.Parameter"),
        (Parameter("k", layers=7), "the model's layers are 1"),
        (Parameter("k", bounds=(0.1, 5)), "outside its bounds"),
        (Parameter("k", initial=-1), "log scale"),
        (Parameter("k", where="nothing"), "has no 'nothing'"),
        (Parameter("k", where=strip().x), "True and False"),
        (Parameter("k", where=strip().x < 0), "confined to nothing"),
        (Parameter("k", where=strip().x[:5] > 0), "does not match the model at x=55"),
        (Parameter("recharge", zones="layer"), "cannot vary along"),
        (Parameter("fixed_head", transform="log"), "nothing to change"),
        (Parameter("k", prior=(1, 100)), "column 'std'"),
    ],
)
def test_parameters_that_cannot_be_used(parameters, message):
    with pytest.raises(ModelError, match=message):
        strip().gw.calibrate(parameters, heads())


def test_other_refusals():
    with pytest.raises(ModelError, match="'bounds' is"):
        Parameter("k", bounds=(5, 1))
    with pytest.raises(ModelError, match="ensemble along 'case'"):
        strip(k=("case", [1.0, 2.0])).gw.calibrate("k", heads())
    with pytest.raises(ModelError, match="Give 'initial'"):
        strip().gw.calibrate("a", heads(), build=lambda ds, a: ds)
    with pytest.raises(ModelError, match="the groups are head"):
        strip().gw.calibrate("k", heads(), weights={"wells": 2})
    with pytest.raises(ModelError, match="different units"):
        strip().gw.calibrate("k", [heads(), {"term": "fixed", "flow": -1.0}])
    rows = [heads(group=["old", "new"] * 4), {"term": "fixed", "flow": -1.0}]
    with pytest.raises(ModelError, match="different units"):
        strip().gw.calibrate("k", rows, weights={"old": 2})
    with pytest.raises(ModelError, match=r"use Parameter\(..., zones"):
        strip().gw.calibrate("k", heads(), zones=strip().x < 500)
    with pytest.raises(ModelError, match="'restarts' is -1"):
        strip().gw.calibrate("k", heads(), restarts=-1)


@pytest.mark.parametrize("option", ["max_iterations", "crs"])
def test_unknown_options_are_refused(option):
    ds, given = strip(), {option: 3}
    for method in partial(ds.gw.calibrate, "k"), ds.gw.sensitivity, ds.gw.solve().gw.verify:
        with pytest.raises(TypeError, match=f"Unknown option '{option}'"):
            method(heads(), **given)


def test_values_that_have_no_effect_do_not_count_toward_an_estimate():
    ds = gwxr.grid(np.arange(102) * 10.0, top=0, bottom=[0, -20]).rename(layer="Layer")
    ditch = abs(ds.x - 505) > 495
    ds = ds.assign(
        k=("Layer", [-9999.0, 10.0]),  # the first layer is absent
        recharge=1e-3,
        ghb_head=xr.where(ditch, 0, np.nan),
        ghb_conductance=xr.where(ditch, 1.0, 1e-9),
    )
    table = heads(layer=2)
    table["head"] += 0.505 / 4  # each ditch takes half of the recharge
    fit = ds.gw.calibrate(["k", "ghb_conductance"], table)
    np.testing.assert_allclose(estimates(fit), [25, 4], rtol=1e-4)
    fit = fit.model.gw.calibrate(Parameter("k", layers=2, zones="layer", initial=3), table)
    assert estimates(fit) == pytest.approx(25, rel=1e-4)


def test_a_chunked_model_is_fitted():
    assert estimates(strip().chunk(x=50).gw.calibrate("k", heads())) == pytest.approx(25, rel=1e-4)


def test_an_empty_label_is_no_zone():
    ds = strip().assign(soil=xr.where(strip().x < 1020, "sand", ""))
    ds["soil"][0] = ""
    ds["k"] = xr.where(ds.soil == "", 25.0, 10.0)
    fit = ds.gw.calibrate(Parameter("k", zones="soil"), heads())
    assert fit.parameters.estimate.to_series().to_dict() == {"k[sand]": pytest.approx(25, 1e-4)}


def test_variables_in_different_units_are_not_shifted_together():
    ds = valley().assign(river_bottom=xr.DataArray(1200.0, attrs={"units": "cm"}))
    for names in ["river_stage", "river_bottom"], ["k", "river_stage"]:
        with pytest.raises(ModelError, match="their units differ"):
            ds.gw.calibrate(Parameter(names), piezometers(head=15.0))


def test_no_part_of_kz_is_left_at_the_first_guess_of_k():
    parameters = ["k", Parameter("kz", layers="sand")]
    with pytest.raises(ModelError, match="has no 'kz', so where that is not estimated"):
        valley().drop_vars("kz").gw.calibrate(parameters, piezometers(head=15.0))


def test_residuals_far_above_the_stated_errors_are_named():
    table = heads(std=0.01)
    table["head"] += [0.1, -0.1] * 4
    with pytest.warns(ModelWarning, match="10.7 times what 'std' allows"):  # √(800 / 7)
        strip(25.0).gw.calibrate("fixed_head", table)


def test_bounds_do_not_hide_that_the_data_say_little():
    with pytest.warns(ModelWarning, match="say little about 'k'"):
        strip().gw.calibrate(Parameter("k", bounds=(1, 100)), heads(std=5.0))


def test_a_restart_gets_past_a_false_minimum():
    def build(ds, a):
        # Recharge peaks at 0.8 of the truth for a = 1, and only reaches the truth at e³.
        bump, ramp = 0.8 * np.exp(-(np.log(a) ** 2) * 4), max(np.log(a) - 1.5, 0) / 1.5
        return ds.assign(recharge=1e-3 * (bump + ramp))

    ds = strip(25.0).assign(drain_elevation=99.0, drain_resistance=1.0)
    guess, table = Parameter("a", initial=1.1), heads()
    with pytest.warns(ModelWarning):
        stuck = ds.gw.calibrate(guess, table, build=build, restarts=0)
    assert estimates(stuck) == pytest.approx(1, rel=0.01)
    with pytest.warns(ModelWarning, match="from a restart"):
        fit = ds.gw.calibrate(guess, table, build=build)
    assert estimates(fit) == pytest.approx(np.exp(3), rel=1e-4)


def test_a_model_that_is_built_from_a_result_loses_its_old_heads():
    result = strip().gw.solve()
    fit = result.gw.calibrate(Parameter("k", initial=5), heads(), build=xr.Dataset.assign)
    assert "heads" not in fit.model
