"""Adjoint sensitivities against central differences of whole solves, and against closed forms."""

import numpy as np
import pytest
import xarray as xr

import gwxr

pytestmark = pytest.mark.filterwarnings("ignore:.*These wells deliver less")
CELLS = ("layer", "y", "x")
SHAPE = (3, 4, 5)
HEAD = {"x": 180.0, "y": 130.0, "layer": 2}
TIMES = [0.0, 4.0, 10.0, 30.0]


def landscape(unconfined=False, time=None):
    """Uneven cells, an inactive and a pinched one, and every kind of boundary."""
    rng = np.random.default_rng(0)

    def rough(value):
        return CELLS, value * rng.lognormal(0, 0.4, SHAPE)

    bottom = np.array([4.0, -3.0, -20.0])[:, None, None] + rng.uniform(-0.5, 0.5, SHAPE)
    bottom[1, 2, 3] = bottom[0, 2, 3]
    ds = gwxr.grid(
        [0, 80, 150, 260, 330, 450], [0, 90, 160, 270, 350], top=14, bottom=bottom, time=time
    )
    ibound = np.ones(SHAPE, int)
    ibound[0, 0, 4], ibound[2, :, 0] = 0, -1
    ds = ds.assign(
        k=rough(3),
        ky=rough(2),
        kz=rough(0.02),
        resistance_x=rough(5),
        resistance_y=rough(3),
        resistance_z=rough(50),
        IBOUND=(CELLS, ibound),
        unconfined=(ds.layer == 1) & unconfined,
        initial_head=9.0,
        recharge=(CELLS[1:], rng.uniform(1e-3, 3e-3, SHAPE[1:])),
        river_x=("river", [300.0, 300.0, 310.0, 400.0]),
        river_y=("river", [50.0, 120.0, 130.0, 200.0]),
        river_stage=("river", [9.0, 9.5, 9.4, 13.0]),
        river_bottom=("river", [7.0, 7.5, 7.0, 12.5]),
        river_conductance=("river", [40.0, 30.0, 20.0, 10.0]),
        drain_elevation=("drain", [9.1, 13.5]),
        drain_resistance=(("drain", *CELLS), 900 * rng.lognormal(0, 0.3, (2, *SHAPE))),
        ghb_head=xr.where(ds.y > 300, 10.0, np.nan),
        ghb_conductance=rough(4),
        et_surface=13.0,
        et_rate=1e-3,
        et_depth=6.0,
        well_x=("well", [200.0]),
        well_y=("well", [200.0]),
        well_top=8.0,
        well_bottom=-10.0,
        well_rate=-150.0,
    )
    if time is not None:
        ds["Ss"], ds["Sy"] = rough(1e-3), rough(0.05)
        ds["well_rate"] = "time", [0.0, -300.0, -100.0, -200.0]
    return ds


def zones_of(ds):
    return xr.where(ds.x < 150, "west", "east").where(ds.layer > 0).rename("zones")


def observed(ds, row, **options):
    """The value of a row, by other means than those of the adjoint."""
    result = ds.gw.solve(tolerance=1e-11, **options)
    if "term" not in row:
        return result.gw.sample({key: [value] for key, value in row.items()}).isel(point=0)
    budget = result.gw.budget(zones_of(ds) if "zone" in row else None)
    net = (budget.inflow - budget.outflow).sel({k: row[k] for k in ("term", "zone") if k in row})
    return net.sel(time=row["time"], method="bfill") if "time" in row else net


def assert_exact(ds, row, names=None, **options):
    """Compare along a random direction for each variable, which tries all cells at once."""
    zones = zones_of(ds) if "zone" in row else None
    found = ds.gw.sensitivity(row, zones=zones, tolerance=1e-11, **options)
    np.testing.assert_allclose(found.value, observed(ds, row, **options), rtol=1e-8)
    rng = np.random.default_rng(1)
    for name in names or sorted(set(found) - {"value", "well_rate"}):
        given = ds[name].broadcast_like(found[name])
        change = 1e-4 * given * rng.uniform(0.2, 1, given.shape)
        sides = given + change * xr.DataArray([1, -1], dims="side")
        values = observed(ds.assign({name: sides}), row, **options)
        parts = found[name] * change
        expected = float(values[0] - values[1]) / 2
        assert float(parts.sum()) == pytest.approx(expected, rel=1e-5, abs=1e-13), name


@pytest.mark.parametrize(
    ("unconfined", "formulation", "row"),
    [(False, "newton", HEAD), (True, "newton", {"term": "river"}), (True, "standard", HEAD)],
)
def test_steady(unconfined, formulation, row):
    assert_exact(landscape(unconfined).assign_coords(formulation=formulation), row)


@pytest.mark.parametrize(
    "row",
    [
        {"x": 200.0, "y": 130.0, "z": 2.5},
        {"x": 290.0, "y": 120.0, "z": 5.0},
        {"term": "fixed"},
        {"term": "drain", "zone": "west"},
        {"term": "exchange", "zone": "east"},
        {"term": "recharge", "zone": "east"},
    ],
)
def test_other_steady_quantities(row):
    names = ["kz", "resistance_z"] if "z" in row else ["k", "recharge", "drain_resistance"]
    assert_exact(landscape(True), row, names)


@pytest.mark.parametrize("unconfined", [False, True])
def test_transient_head_between_labels(unconfined):
    ds = landscape(unconfined, TIMES)
    names = ["k", "kz", "Ss", "recharge", "river_conductance", "drain_resistance"]
    assert_exact(ds, HEAD | {"time": 17.0}, names + ["Sy"] * unconfined)


@pytest.mark.parametrize(
    ("term", "options"),
    [("river", {"theta": 0.6}), ("storage", {"substeps": 2}), ("fixed", {"theta": 0.5})],
)
def test_transient_flows_after_a_steady_start(options, term):
    ds = landscape(True, TIMES)
    ds["steady"] = ds.time == 0
    ds["Ss"] = ds.Ss.where(ds.layer != 2, 0.0)
    row = {"term": term, "zone": "west" if term == "fixed" else "east", "time": 30.0}
    assert_exact(ds, row, ["k", "Ss", "Sy", "recharge"], **options)


def test_automatic_steps():
    ds = landscape(True, TIMES).isel(time=[0, 1])
    assert_exact(ds, HEAD | {"time": 4.0}, ["Sy"], substeps="auto")


def drying(time=None):
    ds = gwxr.grid(np.arange(8) * 20.0, np.arange(6) * 20.0, top=10, bottom=[4, 0], time=time)
    k = np.random.default_rng(2).lognormal(0, 0.3, (2, 5, 7))
    rates = xr.where((ds.x == 90) & (ds.y == 50) & (ds.layer == 2), -150.0, 0.0)
    return ds.assign(
        k=(CELLS, k),
        kz=(CELLS, k / 3),
        unconfined=True,
        recharge=(CELLS[1:], np.full((5, 7), 1e-3)),
        fixed_head=xr.where(ds.x < 20, 6.1, np.nan),
        well_rate=rates,
        initial_head=6.0,
        Ss=1e-4,
        Sy=0.02,
    )


@pytest.mark.parametrize("time", [None, TIMES])
@pytest.mark.parametrize("row", [{"term": "well"}, {"x": 90.0, "y": 70.0, "layer": 2}])
def test_near_a_drying_well(time, row):
    ds = drying(time)
    result = ds.gw.solve()
    assert 0 < float(result.well_flow.min()) / -150 < 0.9
    assert (result.heads.sel(layer=1) < 4).any()
    assert abs(result.heads - 4).min() > 1e-3  # a difference across a kink is no derivative
    names = ["k", "kz", "recharge", "well_rate"] + ["Ss", "Sy"] * bool(time)
    assert_exact(ds, row | ({"time": 10.0} if time else {}), names)


def test_every_cell_on_its_own():
    ds = landscape(True).drop_vars(["ky", "kz"])
    found = ds.gw.sensitivity(HEAD, tolerance=1e-11).k
    nudges = xr.DataArray(np.eye(60).reshape(60, *SHAPE), dims=("cell", *CELLS)) * 1e-3
    values = observed(ds.assign(k=ds.k + nudges * xr.DataArray([1, -1], dims="side")), HEAD)
    expected = (-values.diff("side") / 2e-3).values.reshape(SHAPE)
    assert np.isnan(found[0, 0, 4])
    np.testing.assert_allclose(found.fillna(0), expected, rtol=1e-5, atol=1e-9)


def test_the_misfit_of_heads_drawdowns_and_flows():
    ds = landscape(True, TIMES)
    ds["steady"] = ds.time == 0
    tables = [
        HEAD | {"time": 2.0, "drawdown": 0.3, "std": 0.1},
        HEAD | {"time": 12.0, "head": 9.0, "std": 0.2},
        {"term": "river", "time": 30.0, "flow": -20.0, "std": 5.0},
    ]

    def misfit(model):
        at = [observed(model, HEAD | {"time": time}) for time in (0.0, 2.0, 12.0)]
        flow = observed(model, {"term": "river", "time": 30.0})
        squares = (
            ((at[0] - at[1] - 0.3) / 0.1) ** 2,
            ((at[2] - 9) / 0.2) ** 2,
            (flow + 20) ** 2 / 25,
        )
        return float(squares[0]) + 3 * float(squares[1]) + float(squares[2])

    found = ds.gw.sensitivity(tables, misfit=True, weights={"head": 3}, tolerance=1e-11)
    assert float(found.value) == pytest.approx(misfit(ds))
    expected = (misfit(ds.assign(k=ds.k * 1.0001)) - misfit(ds.assign(k=ds.k * 0.9999))) / 2e-4
    assert float((found.k * ds.k).sum()) == pytest.approx(expected, rel=1e-5)


def between_two_rivers():
    ds = gwxr.grid(np.arange(22) * 10.0, top=0, bottom=-10)
    zones = xr.where(ds.x < 100, 1, 2)
    return ds.assign(k=5.0, fixed_head=xr.where(abs(ds.x - 105) > 95, 0.0, np.nan), bank=zones)


def test_stream_depletion_falls_linearly_toward_the_other_river():
    ds = between_two_rivers()
    found = ds.gw.sensitivity({"term": "fixed", "zone": 1}, zones="bank")
    inner = found.well_rate.squeeze()[1:-1]
    np.testing.assert_allclose(-inner, (205 - inner.x) / 200, atol=1e-9)
    assert found.well_rate.attrs["units"] == "1"
    assert found.k.attrs["units"] == "m2"


def test_by_time_gives_the_response_to_each_step():
    ds = landscape(time=TIMES).drop_vars("Sy")
    row = HEAD | {"time": 10.0}
    found = ds.gw.sensitivity(row, by_time=True).recharge.sum(["y", "x"])
    pulse = xr.DataArray([0, 1e-7, 0, 0], dims="time")
    higher = observed(ds.assign(recharge=ds.recharge + pulse), row)
    assert float(found[1]) == pytest.approx(float(higher - observed(ds, row)) / 1e-7, rel=1e-5)
    assert found[0] == found[3] == 0


def test_labels_units_members_and_chunks():
    ds = landscape()
    plain = ds.gw.sensitivity(HEAD)
    other = ds.assign(k=(ds.k / 86400).assign_attrs(units="m/s")).rename(k="K")
    other["recharge"] = ds.recharge * xr.DataArray([2, 1], dims="case")
    other = other.sortby("y").sortby("x", ascending=False).transpose("x", ...)
    table = {"name": ["A", "B"], "x": [300, 180], "y": [50, 130], "layer": [1, 2]}
    found = other.chunk(case=1).gw.sensitivity(table)
    assert found.k.chunks is not None
    assert found.k.dims == ("case", "observation", *CELLS)
    assert found.k.attrs["units"] == "m / (m/s)"
    assert list(found.name.values) == ["A", "B"]
    assert (found.x == other.x.values).all()
    picked = found.k.isel(case=1, observation=1).reindex_like(plain)
    np.testing.assert_allclose(picked / 86400, plain.k, rtol=1e-5)


def test_the_multigrid_gives_a_map_that_obeys_scaling():
    from models import drained, layered

    for ds in layered(60, 4), drained(60, 4).drop_vars("unconfined"):
        ds = ds.assign(initial_head=0.0)
        row = {"x": float(ds.well_x[0]), "y": float(ds.well_y[0]), "layer": 1}
        found = ds.gw.sensitivity(row)
        wells = found.well_rate.sel(x=ds.well_x, y=ds.well_y, layer=ds.well_layer) * ds.well_rate
        parts = [(found[name] * ds[name]).sum() for name in ("k", "kz", "recharge")]
        if "drain_resistance" in ds:
            parts.append(-(found.drain_resistance * ds.drain_resistance).sum())
        # Heads stay the same if every conductance and every rate is multiplied alike.
        assert abs(sum(parts) + wells.sum()) < 1e-5 * abs(parts[2])


def test_a_steady_drawdown_at_an_elevation_between_unequal_starting_heads():
    ds, place = landscape(), {"x": [200.0], "y": [130.0], "z": [2.5]}
    ds["initial_head"] = "layer", [10.0, 9.0, 7.0]
    found = ds.gw.sensitivity(place | {"drawdown": [0]}, tolerance=1e-11).kz
    change = 1e-4 * ds.kz * (ds.layer == 2)
    result = ds.assign(kz=ds.kz + change * xr.DataArray([1, -1], dims="side")).gw.solve(
        tolerance=1e-11
    )
    start = result.assign(heads=result.initial_head + 0 * result.heads)
    sides = (start.gw.sample(place) - result.gw.sample(place)).values.ravel()
    assert float((found * change).sum()) == pytest.approx((sides[0] - sides[1]) / 2, rel=1e-5)
