"""What is not modelled is named, and files that cannot be used get a plain error."""

import numpy as np
import pytest

import gwxr

mf6 = pytest.importorskip("flopy.mf6")

TWO_PERIODS = ((1.0, 1, 1.0), (1.0, 1, 1.0))


def edited(sim, file, old, new):
    sim.write_simulation(silent=True)
    path = sim.sim_path / file
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return sim.sim_path


@pytest.mark.parametrize("from_files", [True, False])
def test_all_features_are_listed_together_and_can_be_ignored(simulation, from_files):
    npf = {
        "perched": True,
        "cvoptions": [("DEWATERED",)],
        "xt3doptions": True,
        "alternative_cell_averaging": "logarithmic",
        "thickstrt": True,
        "icelltype": -1,
    }
    sim, gwf = simulation(npf=npf)
    drain = [((0, 0, 0), 0.0, 1.0, 0.5)]
    mf6.ModflowGwfdrn(gwf, auxiliary=["d"], auxdepthname="d", stress_period_data=drain)
    mf6.ModflowGwfbuy(gwf, nrhospecies=1, packagedata=[(0, 0.7, 0.0, "salt", "concentration")])
    sim.tdis.ats.initialize(maxats=1, perioddata=[(0, 1.0, 0.1, 1.0, 2.0, 5.0)], filename="a.ats")
    sim.write_simulation(silent=True)
    source = sim.sim_path if from_files else sim
    names = "PERCHED VARIABLECV XT3D ALTERNATIVE_CELL_AVERAGING THICKSTRT AUXDEPTHNAME BUY ATS"
    with pytest.raises(gwxr.ModelError) as refusal:
        gwxr.from_modflow6(source)
    assert [name for name in names.split() if f"'{name}'" not in str(refusal.value)] == []
    with pytest.raises(gwxr.ModelError, match=r"ignore=\['PERCHED'\]"):
        gwxr.from_modflow6(source, ignore=names.split()[1:])
    assert "drain_elevation" in gwxr.from_modflow6(source, ignore=names.split())


@pytest.mark.parametrize(
    ("file", "old", "new", "name"),
    [
        ("model.npf", "END options", "  Future_Option 3\nEND options", "FUTURE_OPTION"),
        ("model.ghb", "END options", "END options\nBEGIN extra\n 1 2\nEND extra", "EXTRA"),
        ("model.nam", "END packages", "  SFR6 absent.sfr\nEND packages", "SFR"),
        ("model.nam", "END packages", "  NEW6 absent.new\nEND packages", "NEW"),
    ],
)
def test_what_flopy_passes_over_is_refused(simulation, file, old, new, name):
    folder = edited(simulation()[0], file, old, new)
    with pytest.raises(gwxr.ModelError, match=f"'{name}'"):
        gwxr.from_modflow6(folder)
    assert "ghb_head" in gwxr.from_modflow6(folder, ignore=name)


def test_a_rotated_conductivity_is_refused(simulation):
    with pytest.raises(gwxr.ModelError, match="ANGLE1"):
        gwxr.from_modflow6(simulation(npf={"k22": 1.0, "angle1": 30.0})[0])
    assert "ky" in gwxr.from_modflow6(simulation(npf={"k22": 1.0, "angle1": 0.0})[0])


def test_a_comment_is_no_option(simulation):
    folder = edited(simulation()[0], "model.npf", "END options", "# XT3D\n ! REWET\nEND options")
    assert "k" in gwxr.from_modflow6(folder)


def test_another_grid_cannot_be_ignored(tmp_path):
    sim = mf6.MFSimulation(sim_ws=tmp_path, verbosity_level=0)
    mf6.ModflowTdis(sim)
    corners = [(0, 0.0, 0.0), (1, 0.0, 1.0), (2, 1.0, 0.0)]
    cell = [(0, 0.3, 0.3, 3, 0, 1, 2)]
    gwf = mf6.ModflowGwf(sim)
    mf6.ModflowGwfdisv(gwf, nlay=1, ncpl=1, nvert=3, top=1, botm=0, vertices=corners, cell2d=cell)
    with pytest.raises(gwxr.ModelError, match="DISV"):
        gwxr.from_modflow6(sim, ignore=["DISV"])


def test_one_of_several_flow_models_can_be_chosen(simulation):
    sim, _ = simulation()
    mf6.ModflowGwf(sim, modelname="child")
    with pytest.raises(gwxr.ModelError, match=r"several flow models.*'child'"):
        gwxr.from_modflow6(sim)
    assert gwxr.from_modflow6(sim, ignore=["child"]).sizes["x"] == 5


def test_a_transport_model_is_left_out_with_a_warning(simulation):
    sim, _ = simulation()
    mf6.ModflowGwt(sim, modelname="salt")
    mf6.ModflowGwfgwt(sim, exgtype="GWF6-GWT6", exgmnamea="model", exgmnameb="salt")
    with pytest.warns(gwxr.ModelWarning, match="GWT 'salt'"):
        assert "k" in gwxr.from_modflow6(sim)


@pytest.mark.parametrize(
    ("storage", "kinds", "name"),
    [
        ({"iconvert": 1}, 0, "ICONVERT"),
        ({"iconvert": 0}, 1, "ICONVERT"),
        ({"iconvert": 1, "ss_confined_only": True}, 1, "SS_CONFINED_ONLY"),
    ],
)
def test_other_storage_is_refused_where_cells_are_not_full(simulation, storage, kinds, name):
    top = np.full((4, 5), 0.0)
    top[0, 2] = 5.0
    sim, gwf = simulation(npf={"icelltype": kinds})
    gwf.dis.top = top
    mf6.ModflowGwfsto(gwf, ss=1e-4, sy=0.1, transient=True, **storage)
    with pytest.raises(gwxr.ModelError, match=rf"{name}.*\(1, 1, 3\)"):
        gwxr.from_modflow6(sim)
    assert "Ss" in gwxr.from_modflow6(sim, ignore=[name])


@pytest.mark.parametrize(
    ("periods", "reason"),
    [
        ({1: [((0, 0, 0), (0, 0, 1), 0.1)]}, "change in time"),
        ({0: [((0, 0, 0), (0, 0, 1), 0.1)], 1: []}, "change in time"),
        ({0: [((0, 0, 0), (0, 0, 1), -0.1)]}, "negative"),
        ({0: [((0, 0, 0), (1, 0, 0), 0.1)]}, "side face"),
    ],
)
def test_barriers_that_are_no_resistance_are_refused(simulation, periods, reason):
    sim, gwf = simulation(TWO_PERIODS)
    mf6.ModflowGwfhfb(gwf, stress_period_data=periods)
    sim.write_simulation(silent=True)
    with pytest.raises(gwxr.ModelError, match=f"HFB.*{reason}"):
        gwxr.from_modflow6(sim.sim_path)
    assert "resistance_x" not in gwxr.from_modflow6(sim.sim_path, ignore=["HFB"])


def test_a_barrier_that_modflow_drops_for_its_cell_type_is_refused(simulation):
    sim, gwf = simulation(npf={"icelltype": 2})
    mf6.ModflowGwfhfb(gwf, stress_period_data=[((0, 1, 1), (0, 1, 2), 0.1)])
    with pytest.raises(gwxr.ModelError, match=r"ICELLTYPE.*\(1, 2, 2\)"):
        gwxr.from_modflow6(sim)
    assert gwxr.from_modflow6(sim, ignore="ICELLTYPE").resistance_x.max() == 10


def test_a_dry_cell_that_a_later_fixed_head_revives_is_refused(simulation):
    sim, gwf = simulation(TWO_PERIODS, npf={"icelltype": [1, 0, 0]}, strt=-12.0)
    mf6.ModflowGwfchd(gwf, stress_period_data={1: [((0, 2, 3), 1.0)]})
    with pytest.raises(gwxr.ModelError, match=r"\(1, 3, 4\) starts dry"):
        gwxr.from_modflow6(sim)


def test_a_series_that_modflow_does_not_apply_is_refused(simulation):
    sim, gwf = simulation()
    mf6.ModflowGwfevta(gwf, surface="TIMEARRAYSERIES ground").tas.initialize(
        filename="a.tas",
        time_series_namerecord="ground",
        interpolation_methodrecord="linear",
        tas_array={0.0: 1.0, 1.0: 2.0},
    )
    with pytest.raises(gwxr.ModelError, match="SURFACE from a time-array series"):
        gwxr.from_modflow6(sim)


def test_several_factors_after_sfac_are_refused(simulation):
    sim, gwf = simulation()
    mf6.ModflowGwfwel(gwf, stress_period_data=[((0, 0, 0), "b")]).ts.initialize(
        filename="a.ts",
        time_series_namerecord=[("a", "b")],
        interpolation_methodrecord_single="linear",
        sfacrecord=[(2.0, 3.0)],
        timeseries=[(0.0, 1.0, 1.0), (1.0, 2.0, 2.0)],
    )
    with pytest.raises(gwxr.ModelError, match="write SFACS"):
        gwxr.from_modflow6(edited(sim, "a.ts", "SFACS", "SFAC"))


def test_well_packages_must_agree_on_the_taper(simulation):
    sim, gwf = simulation(npf={"icelltype": 1})
    mf6.ModflowGwfwel(gwf, stress_period_data=[((0, 0, 0), -1.0)], auto_flow_reduce=0.3)
    other = mf6.ModflowGwfwel(gwf, stress_period_data=[((0, 0, 1), 1.0)], filename="b.wel")
    assert gwxr.from_modflow6(sim).well_taper == 0.3
    other.stress_period_data = {0: [((0, 0, 1), -1.0)]}
    with pytest.raises(gwxr.ModelError, match="AUTO_FLOW_REDUCE"):
        gwxr.from_modflow6(sim)


def test_a_time_series_must_cover_its_use(simulation):
    sim, gwf = simulation(TWO_PERIODS)
    mf6.ModflowGwfwel(gwf, stress_period_data=[((0, 0, 0), "rate")]).ts.initialize(
        filename="a.ts",
        time_series_namerecord="rate",
        interpolation_methodrecord="linear",
        timeseries=[(0.0, 1.0), (1.5, 2.0)],
    )
    with pytest.raises(gwxr.ModelError, match=r"'rate' runs from 0 to 1\.5"):
        gwxr.from_modflow6(sim)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("model.ghb", "3 1 1 ", "3 9 1 ", r"\(3, 9, 1\)"),
        ("model.ghb", "1.00000000E+02", "lots", "lots"),
        ("model.ghb", "1.00000000E+02", "", "lacks a value"),
        ("model.nam", "model.npf", "absent.npf", "absent.npf"),
        ("model.ghb", "  3 1 1 ", "OPEN/CLOSE a.txt\n 3 1 1 ", "lines after OPEN/CLOSE"),
        ("model.ghb", "BEGIN period", "BEGIN period 2\nEND period\nBEGIN period", "not in order"),
        ("model.ic", "  strt", "strt\n CONSTANT 2\n strt", "STRT twice"),
        ("model.nam", "IC6", "#IC6", "lacks IC"),
        ("model.dis", "NCOL  5", "NCOL  6", "FloPy cannot read"),
        ("sim.tdis", "1.00000000  1 ", "1.00000000  2000000000 ", "time steps"),
        ("sim.tdis", "1.00000000  1 ", "-1.0  1 ", "takes no time"),
    ],
)
def test_a_broken_file_gets_a_plain_error(simulation, file, old, new, message):
    with pytest.raises(gwxr.ModelError, match=message):
        gwxr.from_modflow6(edited(simulation()[0], file, old, new))


def test_something_else_than_a_simulation_is_refused(tmp_path):
    for source in (tmp_path, tmp_path / "absent", np.zeros(3)):
        with pytest.raises(gwxr.ModelError, match=r"mfsim\.nam"):
            gwxr.from_modflow6(source)
