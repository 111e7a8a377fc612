import subprocess

import numpy as np
import pytest


@pytest.fixture
def flopy():
    return pytest.importorskip("flopy")


@pytest.fixture
def run_mf6(mf6, flopy):
    """Run the simulation in a folder, and return its heads on (step, layer, row, column)."""

    def run(folder):
        done = subprocess.run([mf6], cwd=folder, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, done.stdout[-1000:]
        with flopy.utils.HeadFile(folder / "model.hds") as file:
            heads = np.array([file.get_data(kstpkper=step) for step in file.get_kstpkper()])
        return np.where(np.abs(heads) > 1e29, np.nan, heads)

    return run


@pytest.fixture
def simulation(flopy, tmp_path):
    """Make a FloPy simulation of 3 by 4 by 5 uneven cells, held by a ghb in one corner."""

    def make(periods=((1.0, 1, 1.0),), newton=False, tdis=None, dis=None, npf=None, strt=1.0):
        mf6 = flopy.mf6
        sim = mf6.MFSimulation(sim_ws=tmp_path / "given", verbosity_level=0)
        mf6.ModflowTdis(sim, nper=len(periods), perioddata=list(periods), **tdis or {})
        mf6.ModflowIms(
            sim,
            outer_dvclose=1e-9,
            inner_dvclose=1e-11,
            rcloserecord=1e-8,
            outer_maximum=500,
            inner_maximum=200,
            linear_acceleration="bicgstab",
        )
        gwf = mf6.ModflowGwf(sim, modelname="model", newtonoptions="NEWTON" if newton else None)
        grid = {"delr": [10, 20, 15, 30, 10], "delc": [5, 10, 20, 40], "botm": [-10, -15, -30]}
        mf6.ModflowGwfdis(gwf, nlay=3, nrow=4, ncol=5, top=5.0, **grid | (dis or {}))
        mf6.ModflowGwfic(gwf, strt=strt)
        k = np.random.default_rng(0).integers(1, 9, (3, 4, 5)).astype(float)
        mf6.ModflowGwfnpf(gwf, **{"k": k} | (npf or {}))
        mf6.ModflowGwfghb(gwf, stress_period_data=[((2, 0, 0), 1.0, 100.0)], pname="sea")
        mf6.ModflowGwfoc(gwf, head_filerecord="model.hds", saverecord=[("HEAD", "ALL")])
        return sim, gwf

    return make
