"""Each kind of input, read from its files and from memory, against a run of MODFLOW 6."""

import numpy as np
import pytest

import gwxr

mf6_module = pytest.importorskip("flopy.mf6")
Chd, Wel, Riv, Drn, Ghb, Hfb, Sto, Rch, Rcha, Evt, Evta = (
    getattr(mf6_module, f"ModflowGwf{kind}")
    for kind in ("chd", "wel", "riv", "drn", "ghb", "hfb", "sto", "rch", "rcha", "evt", "evta")
)

PERIODS = ((2.0, 1, 1.0), (3.0, 3, 1.5), (1.0, 2, 1.0), (4.0, 3, 0.7))
PLANE = np.arange(20.0).reshape(4, 5) / 16 + 0.25
WELL = [((0, 3, 4), -20.0)]
SCENES = {}


def scene(build):
    SCENES[build.__name__] = build
    return build


def transient(simulation, **options):
    sim, gwf = simulation(PERIODS, **options)
    converts = options.get("npf", {}).get("icelltype", 0)
    Sto(gwf, ss=1e-3, sy=0.2, iconvert=converts, steady_state={0: True}, transient={1: True})
    return sim, gwf


@scene
def lists_that_carry_over_and_are_emptied(simulation):
    sim, gwf = transient(simulation)
    twice = [((1, 2, 2), -5.0, "a b"), ((1, 2, 2), -7.0, "a b"), ((0, 1, 1), 3.0, "c")]
    Wel(gwf, boundnames=True, stress_period_data={1: twice, 2: [], 3: twice[1:]})
    Wel(gwf, stress_period_data=WELL, filename="more.wel", pname="more")
    Chd(gwf, stress_period_data={0: [((0, 0, 4), 2.0)], 2: [((0, 3, 4), 0.5)], 3: []})
    Riv(gwf, stress_period_data={2: [((0, 2, 0), 3.0, 9.0, 2.5), ((0, 2, 1), 1.0, 9.0, -2.0)]})
    Drn(gwf, stress_period_data={0: [((0, 1, 3), 0.5, 30.0)], 1: []})
    return sim


@scene
def multipliers(simulation):
    sim, gwf = simulation()
    options = {"auxiliary": ["other", "Factor", "last"], "auxmultname": "factor"}
    aux = (7.0, 1.5, 9.0)
    Wel(gwf, stress_period_data=[((1, 2, 2), -5.0, *aux)], **options)
    Chd(gwf, stress_period_data=[((0, 0, 4), 2.0, *aux)], **options)
    Riv(gwf, stress_period_data=[((0, 2, 0), 3.0, 9.0, 2.5, *aux)], **options)
    Drn(gwf, stress_period_data=[((0, 1, 3), 0.5, 30.0, *aux)], **options)
    Ghb(gwf, stress_period_data=[((0, 3, 3), 0.5, 3.0, *aux)], filename="b.ghb", **options)
    Rch(gwf, stress_period_data=[((1, 3, 2), 0.01, *aux)], **options)
    Evt(gwf, nseg=1, stress_period_data=[((0, 3, 1), 3.0, 0.01, 4.0, *aux)], **options)
    Rcha(gwf, recharge=0.001, aux={0: [7.0, PLANE, 9.0]}, filename="b.rch", **options)
    return sim


@scene
def time_series(simulation):
    sim, gwf = transient(simulation)
    rows = [((1, 2, 2), "Step", 1.0), ((0, 1, 4), "line", "step"), ((2, 3, 3), "last", 2.0)]
    well = Wel(gwf, auxiliary=["m"], auxmultname="m", stress_period_data=[*rows, (*WELL[0], 1.0)])
    well.ts.initialize(
        filename="wells.ts",
        time_series_namerecord=[("step", "line", "last")],
        interpolation_methodrecord=[("stepwise", "linear", "linearend")],
        sfacrecord=[(2.0, 0.5, -1.0)],
        timeseries=[
            (0, 1, 9, 4),
            (2.3, -3, 0, 8),
            (2.4, 5, 3e30, 1),
            (5, -2, -9, 6),
            (10, 0, 3, 2),
        ],
    )
    river = Riv(gwf, stress_period_data={1: [((0, 2, 0), "stage", 9.0, "bed")]})
    river.ts.initialize(
        filename="river.ts",
        time_series_namerecord=[("stage", "bed")],
        interpolation_methodrecord_single="linear",
        sfacrecord_single=2.0,
        timeseries=[(2, 1.0, 0.2), (7, 2.0, 0.1), (12, 1.5, 0.9)],
    )
    return sim


@scene
def time_array_series(simulation):
    sim, gwf = transient(simulation)
    recharge = Rcha(gwf, recharge={0: "TIMEARRAYSERIES rain", 3: 0.002})
    recharge.tas.initialize(
        filename="rain.tas",
        time_series_namerecord="rain",
        interpolation_methodrecord="linear",
        sfacrecord=0.01,
        tas_array={0.0: PLANE, 2.5: 0.5, 3.0: PLANE[::-1], 11.0: 0.0},
    )
    return sim


@scene
def arrays_in_chosen_layers(simulation):
    domain = np.ones((3, 4, 5), int)
    domain[0, 1, 1:3] = domain[:, 3, 0] = 0
    sim, gwf = transient(simulation, dis={"idomain": domain})
    layers = np.arange(20).reshape(4, 5) % 3
    Rcha(gwf, recharge={0: 0.001, 2: {"data": PLANE, "factor": 0.01}})
    Rcha(gwf, irch={1: layers}, recharge={1: 0.002, 3: 0.003}, filename="b.rch", pname="b")
    Evta(gwf, ievt={0: layers, 2: 1}, surface=4 * PLANE, rate={0: 0.01, 3: 0.02}, depth=3.0)
    Evta(gwf, surface={1: 2.0}, rate={1: 0.003}, depth={1: 2.0}, filename="b.evt", pname="c")
    return sim


@scene
def recharge_lost_on_an_inactive_cell(simulation):
    domain = np.ones((3, 4, 5), int)
    domain[0, 1, 1:3] = 0
    sim, gwf = simulation(dis={"idomain": domain})
    Rcha(gwf, recharge=0.01)
    return sim


@scene
def recharge_in_the_second_layer(simulation):
    sim, gwf = simulation()
    Rcha(gwf, irch=1, recharge=0.01)
    return sim


@scene
def the_same_recharge_in_every_layer(simulation):
    sim, gwf = simulation()
    for layer in range(3):
        Rcha(gwf, irch=layer, recharge=0.01, filename=f"{layer}.rch", pname=f"r{layer}")
    return sim


@scene
def a_series_that_a_period_leaves_out(simulation):
    sim, gwf = transient(simulation)
    Rcha(gwf, recharge={0: "TIMEARRAYSERIES rain"}, irch={2: 1}).tas.initialize(
        filename="rain.tas",
        time_series_namerecord="rain",
        interpolation_methodrecord="linear",
        tas_array={0.0: 0.01, 11.0: 0.02},
    )
    return sim


@scene
def factors_of_zero_and_on_layer_numbers(simulation):
    sim, gwf = simulation(npf={"k33": [0.5, {"data": PLANE, "factor": 0.0}, 0.5]})
    first = {"data": np.zeros((4, 5), int), "factor": 3}
    Rcha(gwf, irch={0: first}, recharge={0: {"data": PLANE / 100, "factor": 0.0}})
    return sim


@scene
def newton_set_to_false(simulation):
    sim, gwf = simulation(npf={"icelltype": [1, 0, 0]})
    gwf.name_file.newtonoptions = False
    Wel(gwf, stress_period_data=[((0, 3, 4), -200.0)])
    return sim


@scene
def a_multiplier_that_a_period_leaves_out(simulation):
    sim, gwf = transient(simulation)
    options = {"auxiliary": ["m"], "auxmultname": "m"}
    Rcha(gwf, recharge={0: 0.001, 2: 0.002}, aux={0: [PLANE], 3: [2.0]}, **options)
    return sim


@scene
def segmented_evapotranspiration_beside_an_array(simulation):
    sim, gwf = simulation()
    rows = [((0, 1, j), 0.5 + j, 0.01, 4.0, 0.2, 0.5, 0.6, 0.1) for j in range(5)]
    Evt(gwf, nseg=3, stress_period_data=rows)
    Evta(gwf, surface=2.0, rate=0.001, depth=3.0, filename="b.evt")
    return sim


@scene
def ratios_and_storage_coefficients(simulation):
    k22 = {"data": 1 + np.arange(60.0).reshape(3, 4, 5), "factor": 0.125}
    sim, gwf = simulation(PERIODS, npf={"k22overk": True, "k22": k22, "k33overk": True, "k33": 0.1})
    Sto(gwf, storagecoefficient=True, ss=[0.1, 0.01, 0.02], iconvert=0)
    Wel(gwf, stress_period_data=WELL)
    return sim


def barriers(gwf):
    faces = [((0, 1, 1), (0, 1, 2), 0.01), ((0, 1, 2), (0, 1, 1), 0.02)]
    faces += [((2, 2, 3), (2, 1, 3), 0.005), ((2, 2, 2), (2, 3, 2), 0.0)]
    Hfb(gwf, stress_period_data=[*faces, ((2, 2, 2), (2, 2, 3), 0.01)])


@scene
def barriers_under_a_water_table(simulation):
    sim, gwf = transient(simulation, npf={"icelltype": [1, 0, 0]})
    barriers(gwf)
    Wel(gwf, stress_period_data=WELL)
    return sim


def passed_through(simulation, kinds, newton=True):
    domain = np.ones((3, 4, 5), int)
    domain[1, 1:3, 1:4] = domain[0, 0, 4] = domain[2, 3, 0] = -1
    npf = {"icelltype": kinds, "k33": 0.1}
    sim, gwf = transient(simulation, newton=newton, dis={"idomain": domain}, npf=npf)
    Wel(gwf, stress_period_data=[((0, 2, 2), -60.0)])
    return sim


@scene
def a_gap_above_a_confined_cell(simulation):
    return passed_through(simulation, [1, 0, 0])


@scene
def a_gap_below_a_confined_cell(simulation):
    return passed_through(simulation, [0, 0, 1])


@scene
def a_well_that_runs_dry(simulation):
    sim, gwf = transient(simulation, newton=True, npf={"icelltype": [1, 0, 0], "k33": 0.01})
    Wel(gwf, auto_flow_reduce=0.4, stress_period_data=[((0, 3, 4), -300.0)])
    return sim


@scene
def cells_that_start_dry(simulation):
    start = np.ones((3, 4, 5))
    start[0, 2, 1:4] = -11.0
    sim, gwf = simulation(npf={"icelltype": [1, 0, 0]}, strt=start)
    Rcha(gwf, recharge=0.01)
    Rcha(gwf, recharge=0.003, fixed_cell=True, filename="b.rch", pname="b")
    Evta(gwf, surface=2.0, rate=0.001, depth=3.0)
    Wel(gwf, stress_period_data=[((0, 2, 2), -9.0), *WELL])
    return sim


@scene
def convertible_storage_that_stays_full(simulation):
    sim, gwf = simulation(PERIODS)
    Sto(gwf, ss=1e-3, sy=0.2, iconvert=[0, 1, 1], ss_confined_only=True, transient={0: True})
    Wel(gwf, stress_period_data=WELL)
    return sim


def solved(source):
    heads = gwxr.from_modflow6(source).gw.solve(outputs="heads", progress=False).heads
    return heads.values[1:] if "time" in heads.dims else heads.values[None]


@pytest.mark.filterwarnings(
    "ignore:These wells deliver less", "ignore:A fixed head holds", "ignore:Without NEWTON"
)
@pytest.mark.parametrize("name", SCENES)
def test_the_heads_are_modflows(name, simulation, run_mf6):
    sim = SCENES[name](simulation)
    in_memory = solved(sim)
    sim.write_simulation(silent=True)
    expected = run_mf6(sim.sim_path)
    np.testing.assert_allclose(solved(sim.sim_path), expected, atol=1e-5, rtol=0)
    np.testing.assert_allclose(in_memory, expected, atol=1e-5, rtol=0)


def with_auxiliary_arrays(simulation, arrays):
    sim, gwf = simulation()
    Rcha(gwf, recharge=0.01, filename="model.rch")
    sim.write_simulation(silent=True)
    (sim.sim_path / "model.rch").write_text(
        "BEGIN OPTIONS\n READASARRAYS\n AUXILIARY other m\n AUXMULTNAME m\nEND OPTIONS\n"
        f"BEGIN PERIOD 1\n RECHARGE\n CONSTANT 1.0d-2\n{arrays}END PERIOD\n"
    )
    return sim.sim_path


def test_auxiliary_arrays_are_told_apart_by_name(simulation, run_mf6):
    arrays = "M\n INTERNAL FACTOR 0.5\n" + " 1 2 3 4 5\n" * 4 + "other\n CONSTANT 7\n"
    folder = with_auxiliary_arrays(simulation, arrays)
    np.testing.assert_allclose(solved(folder), run_mf6(folder), atol=1e-5, rtol=0)


@pytest.mark.parametrize("name", ["other", "m"])
def test_one_of_two_auxiliary_arrays_is_not_guessed_at(simulation, name):
    with pytest.raises(gwxr.ModelError, match="cannot tell apart"):
        gwxr.from_modflow6(with_auxiliary_arrays(simulation, f"{name}\n CONSTANT 7\n"))


@pytest.mark.parametrize(
    "second",
    [
        "BEGIN PERIOD 3\n 2 2 2 -4",
        "# a comment\nBEGIN PERIOD 3 summer\n 2 2 2 -4",
        "BEGIN PERIOD 3\n # none",
        "BEGIN PERIOD 3\n OPEN/CLOSE empty.txt",
        "BEGIN PERIOD 3\n 2 2 2 101",
    ],
)
def test_a_list_written_by_hand_is_read_as_modflow_does(simulation, run_mf6, second):
    sim, gwf = transient(simulation)
    Wel(gwf, stress_period_data=WELL, filename="model.wel")
    sim.write_simulation(silent=True)
    files = {
        "model.wel": "BEGIN OPTIONS\n TS6 FILEIN a.ts\nEND OPTIONS\n"
        "BEGIN DIMENSIONS\n MAXBOUND 1\nEND DIMENSIONS\n"
        f"BEGIN PERIOD 1\n 1 4 5 -20\nEND PERIOD\n{second}\nEND PERIOD\n",
        "a.ts": "BEGIN ATTRIBUTES\n NAME 101\n METHOD linear\nEND ATTRIBUTES\n"
        "BEGIN TIMESERIES\n 0 0\n 10 -9\nEND TIMESERIES\n",
        "empty.txt": "",
    }
    for name, text in files.items():
        (sim.sim_path / name).write_text(text)
    np.testing.assert_allclose(solved(sim.sim_path), run_mf6(sim.sim_path), atol=1e-5, rtol=0)


@pytest.mark.parametrize(
    ("name", "binary"), [("multipliers", True), ("arrays_in_chosen_layers", False)]
)
def test_external_files_are_read(name, binary, simulation, run_mf6):
    sim = SCENES[name](simulation)
    sim.set_all_data_external(binary=binary)
    sim.write_simulation(silent=True)
    np.testing.assert_allclose(solved(sim.sim_path), run_mf6(sim.sim_path), atol=1e-5, rtol=0)


def test_a_gap_between_unconfined_cells_stays_a_cell(simulation, run_mf6):
    sim = passed_through(simulation, 1)
    sim.write_simulation(silent=True)
    expected, heads = run_mf6(sim.sim_path), solved(sim.sim_path)
    assert np.isfinite(heads[:, 1]).all()
    heads[:, 1, 1:3, 1:4] = np.nan
    np.testing.assert_allclose(heads, expected, atol=1e-5, rtol=0)


@pytest.mark.parametrize("newton", [True, False])
def test_a_barrier_keeps_its_area_beside_a_gap(simulation, run_mf6, newton):
    kinds = np.ones((3, 4, 5), int)
    kinds[0, 1, 1] = kinds[2, 2, 2] = 0
    sim = passed_through(simulation, kinds, newton)
    barriers(sim.get_model())
    sim.write_simulation(silent=True)
    expected = run_mf6(sim.sim_path)
    cells = ~np.isnan(expected)
    np.testing.assert_allclose(solved(sim.sim_path)[cells], expected[cells], atol=1e-5, rtol=0)


def test_time_holds_the_start_and_the_end_of_every_step(simulation):
    sim, _ = simulation([(2.0, 1, 1.0), (7.0, 3, 2.0)])
    ds = gwxr.from_modflow6(sim)
    np.testing.assert_allclose(ds.time, [0, 2, 3, 5, 9])
    assert ds.steady.all()
    assert "time" not in gwxr.from_modflow6(simulation()[0]).coords


@pytest.mark.parametrize(
    ("start", "first"),
    [
        ("1997-07-16T19:20:30.45+01:00", "1997-07-16T18:20:30.45"),
        ("2020-02-03", "2020-02-03"),
        ("1/1/1970", "1970-01-01"),
        ("1500-01-01", "1500-01-01"),
    ],
)
def test_a_start_date_gives_dates(simulation, start, first):
    sim, _ = simulation(
        [(90.0, 3, 1.0)],
        tdis={"time_units": "MINUTES", "start_date_time": start},
        dis={"length_units": "FEET"},
    )
    sim.write_simulation(silent=True)
    ds = gwxr.from_modflow6(sim.sim_path / "mfsim.nam")
    expected = np.datetime64(first) + np.arange(4) * np.timedelta64(30, "m")
    np.testing.assert_array_equal(ds.time, expected)
    assert (ds.time_unit, ds.length_unit) == ("min", "ft")


@pytest.mark.parametrize(("start", "unit"), [("1/2/2020", "days"), ("2020-01-01", None)])
def test_a_date_that_cannot_be_used_is_named(simulation, start, unit):
    sim, _ = simulation([(2.0, 2, 1.0)], tdis={"time_units": unit, "start_date_time": start})
    with pytest.warns(gwxr.ModelWarning, match="START_DATE_TIME"):
        assert gwxr.from_modflow6(sim).time.values.tolist() == [0, 1, 2]


def test_the_grid_lies_where_flopy_puts_it(simulation):
    sim, gwf = simulation(dis={"xorigin": 1000.0, "yorigin": 2000.0})
    ds = gwxr.from_modflow6(sim)
    np.testing.assert_allclose(ds.x, gwf.modelgrid.xcellcenters[0])
    np.testing.assert_allclose(ds.y, gwf.modelgrid.ycellcenters[:, 0])
    assert "rotation" not in ds.coords


def test_a_rotated_grid_keeps_its_place_also_when_cropped(simulation, flopy, tmp_path):
    sim, gwf = simulation(dis={"xorigin": 1000.0, "yorigin": 2000.0, "angrot": 30.0})
    ds = gwxr.from_modflow6(sim)
    assert (ds.x_origin, ds.y_origin, ds.rotation, ds.x[0]) == (1000, 2000, 30, 5)
    cropped = ds.isel(x=slice(1, None), y=slice(0, 3)).assign(ghb_x=("ghb", [20.0]))
    folder = cropped.gw.to_modflow6(tmp_path / "cropped")
    grid = flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model().modelgrid
    np.testing.assert_allclose(grid.xcellcenters, gwf.modelgrid.xcellcenters[:3, 1:])
    np.testing.assert_allclose(grid.ycellcenters, gwf.modelgrid.ycellcenters[:3, 1:])


def test_a_crs_is_read(simulation):
    sim, gwf = simulation()
    if not hasattr(gwf.dis, "crs"):
        pytest.skip("this FloPy has no CRS option")
    gwf.dis.crs = "EPSG:28992"
    sim.write_simulation(silent=True)
    assert "Amersfoort" in gwxr.from_modflow6(sim.sim_path).spatial_ref.attrs["crs_wkt"]


def test_the_crs_of_a_model_in_memory_is_read(simulation):
    sim, gwf = simulation()
    gwf.modelgrid.set_coord_info(crs="EPSG:28992")
    assert "Amersfoort" in gwxr.from_modflow6(sim).spatial_ref.attrs["crs_wkt"]


def test_boundnames_are_the_same_from_files_and_from_memory(simulation):
    sim, gwf = simulation()
    Wel(gwf, boundnames=True, stress_period_data=[(*WELL[0], "PW-1"), (*WELL[0], "Old Mill")])
    sim.write_simulation(silent=True)
    for source in (sim, sim.sim_path):
        assert gwxr.from_modflow6(source).well.values.tolist() == ["pw-1", "old mill"]


def test_lists_stay_points_with_their_names(simulation):
    ds = gwxr.from_modflow6(lists_that_carry_over_and_are_emptied(simulation))
    assert ds.well.values.tolist() == ["a b", "a b_2", "c", "more_1"]
    assert ds.well_boundname.values.tolist() == ["a b", "a b", "c", ""]
    assert ds.well_rate.sel(well="c").values.tolist() == [0, 0, 3, 3, 3, 0, 0, 3, 3, 3]
    assert (ds.well_x[2], ds.well_y[2], ds.well_layer[2]) == (20, 65, 1)
    assert ds.river_stage.isnull().all("river").values.tolist() == [True] * 5 + [False] * 5
    assert ds.ghb_head.dims == ("ghb",)


def test_uniform_recharge_needs_no_grid(simulation):
    sim, gwf = transient(simulation)
    Rcha(gwf, recharge={0: 0.001, 2: 0.002})
    assert gwxr.from_modflow6(sim).recharge.values.tolist() == [0.001] * 5 + [0.002] * 5
