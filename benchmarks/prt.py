"""Path lines by MODFLOW 6's particle tracking model, PRT, on the flow that MODFLOW 6 computes."""

import subprocess
import time
from pathlib import Path

import flopy.mf6 as mf6
import numpy as np
import pandas as pd

from gwxr.io.modflow.writer import build_simulation


def run_prt(ds, starts, folder, times=()):
    """Return PRT's events, and the seconds that it took with the flow already on disk.

    `starts` has x, y and z. Events are the ends and the positions at `times`, with the columns
    particle, ended, t, x, y and z.
    """
    folder = Path(folder)
    flow = build_simulation(ds, folder / "flow")
    gwf = flow.get_model()
    gwf.name_file.save_flows = True
    gwf.npf.save_specific_discharge = gwf.npf.save_saturation = True
    gwf.remove_package("oc")
    mf6.ModflowGwfoc(
        gwf,
        head_filerecord="flow.hds",
        budget_filerecord="flow.cbc",
        saverecord=[("HEAD", "ALL"), ("BUDGET", "ALL")],
    )
    _run(flow, folder / "flow")

    simulation = mf6.MFSimulation(sim_ws=folder / "paths", verbosity_level=0, lazy_io=True)
    periods = flow.tdis.perioddata.get_data().tolist()
    mf6.ModflowTdis(simulation, nper=len(periods), perioddata=periods)
    prt = mf6.ModflowPrt(simulation, modelname="paths")
    names = ("nlay", "nrow", "ncol", "delr", "delc", "top", "botm", "idomain")
    mf6.ModflowPrtdis(prt, **{name: getattr(gwf.dis, name).get_data() for name in names})
    cells = ds.bottom.broadcast_like(ds.x * ds.y).transpose("layer", "y", "x")
    cells = cells.sortby("y", ascending=False).sortby("x")
    mf6.ModflowPrtmip(prt, porosity=ds.porosity.broadcast_like(cells).reindex_like(cells).values)
    corner = float(ds.x_bounds.min()), float(ds.y_bounds.min())
    x, y, z = starts["x"].values - corner[0], starts["y"].values - corner[1], starts["z"].values
    column = np.searchsorted(gwf.dis.delr.array.cumsum(), x)
    row = np.searchsorted(gwf.dis.delc.array.cumsum(), gwf.dis.delc.array.sum() - y)
    layer = (cells.values[:, row, column] > z).sum(axis=0)
    ids = zip(layer.tolist(), row.tolist(), column.tolist(), strict=True)
    mf6.ModflowPrtprp(
        prt,
        nreleasepts=x.size,
        packagedata=list(zip(range(x.size), ids, x, y, z, strict=True)),
        nreleasetimes=1,
        releasetimes=[(0.0,)],
        extend_tracking="time" not in ds.dims,
        coordinate_check_method=None,  # FloPy's default is an option that not every mf6 has
    )
    sampled = {"ntracktimes": len(times), "tracktimes": [(t,) for t in times]} if len(times) else {}
    mf6.ModflowPrtoc(
        prt,
        track_filerecord="paths.trk",
        track_terminate=True,
        track_usertime=bool(sampled),
        **sampled,
    )
    files = [("GWFHEAD", "../flow/flow.hds"), ("GWFBUDGET", "../flow/flow.cbc")]
    mf6.ModflowPrtfmi(prt, packagedata=files)
    simulation.register_solution_package(mf6.ModflowEms(simulation), [prt.name])
    seconds = _run(simulation, folder / "paths")

    headers, types = (folder / "paths/paths.trk.hdr").read_text().split()
    columns = list(zip(headers.split(","), types.split(","), strict=True))
    raw = np.fromfile(folder / "paths/paths.trk", columns)
    events = {"particle": raw["irpt"] - 1, "ended": raw["ireason"] == 3, "t": raw["t"]}
    places = {"x": raw["x"] + corner[0], "y": raw["y"] + corner[1], "z": raw["z"]}
    return pd.DataFrame(events | places), seconds


def _run(simulation, folder):
    simulation.write_simulation(silent=True)
    start = time.perf_counter()
    done = subprocess.run(["mf6"], cwd=folder, capture_output=True, check=False)
    if done.returncode:
        raise RuntimeError(done.stdout[-2000:].decode(errors="replace"))
    return time.perf_counter() - start
