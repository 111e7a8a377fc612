"""Ensembles, axial rows and streaming: python benchmarks/ensembles.py."""

import logging
import multiprocessing
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import models
import numpy as np
import peers
import psutil
import xarray as xr
from distributed import Client, LocalCluster, wait
from measure import header, machine, peak_memory, row, timed

import gwxr


def ensemble(members):
    ds = models.layered(100, 3)
    rng = np.random.default_rng(6)
    factor = np.exp(0.5 * np.array([models.smooth(rng, ds.k.shape, 6.0) for _ in range(members)]))
    k = ds.k * xr.DataArray(factor, dims=("member", *models.CELLS))
    return ds.assign(k=k.transpose("member", ...), kz=(k / 10).transpose("member", ...))


def compare(title, ours, peer, theirs):
    row(title, f"{ours:.3g} s", peer, f"{theirs:.3g} s", f"{theirs / ours:.2f}")


def in_new_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def time_on(cores, processes):
    """The time of the ensemble in a process that has only so many cores, with a worker on each."""
    psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:cores])
    ds = ensemble(200)
    if not processes:
        return timed(lambda: ds.gw.solve(progress=False), 6)[0]
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    warnings.filterwarnings("ignore", "Sending large graph")
    with LocalCluster(cores, silence_logs=logging.ERROR, **options) as cluster, Client(cluster):
        ds = ds.chunk(member=20).persist()
        tolerances = iter(np.linspace(1e-6, 0.99e-6, 6))  # so that dask has no result to reuse
        return timed(lambda: wait(ds.gw.solve(tolerance=next(tolerances)).persist()), 6)[0]


def members():
    for processes, way in ((True, "processes, result left there"), (False, "threads")):
        one, two = (in_new_process(time_on, cores, processes) for cores in (1, 2))
        compare(f"200 members of 100 × 100 × 3 on two {way}", two, "gwxr on one core", one)
    if not peers.MF6:
        return
    ds = ensemble(200)
    heads = ds.gw.solve(progress=False).heads
    with tempfile.TemporaryDirectory() as root, ThreadPoolExecutor(2) as pool:
        folders = [f"{root}/{member}" for member in range(ds.sizes["member"])]
        for member, folder in enumerate(folders):
            peers.write_modflow(ds.isel(member=member), folder, peers.tuned(ds))
        seconds, converged = timed(lambda: all(pool.map(peers.run_modflow, folders)))
        error = np.nanmax(
            abs(np.array([peers.modflow_heads(one) for one in folders]) - heads.values)
        )
    compare(
        "",
        two,
        f"MODFLOW 6, two at a time ({f'within {error:.0e} m' if converged else 'failed'})",
        seconds,
    )


def axial_rows():
    rings, times = (
        np.append(0, np.geomspace(0.1, 1e4, 60)),
        np.append(0, np.geomspace(1e-4, 10, 50)),
    )
    ds = gwxr.grid(
        rings, np.arange(1001), top=0, bottom=-5.0 * np.arange(1, 6), axial=True, time=times
    )
    ds = ds.assign(k=("y", np.geomspace(1, 100, 1000)), Ss=1e-5, initial_head=0.0)
    ds = ds.assign(well_x=0.0, well_rate=-500.0, well_layer=3)
    together = timed(lambda: ds.gw.solve(progress=False), 3)[0]
    loop = timed(lambda: [ds.isel(y=[n]).gw.solve(progress=False).heads for n in range(1000)])[0]
    compare("1,000 axial rows of 60 × 5, 50 steps", together, "a loop of solve()", loop)


def streamed_peak(kind, count):
    """The peak memory of a process that streams so many steps or members.

    The solver is named, since loading numba for only one of two runs would count as growth.
    """
    ds = models.transient(100, count, layers=3) if kind == "steps" else models.layered(100, 3)
    if kind == "members":
        ds["recharge"] = "member", np.linspace(1e-4, 5e-4, count)
    with tempfile.TemporaryDirectory() as folder:
        return peak_memory(
            lambda: ds.gw.solve(to=f"{folder}/result.nc", progress=False, linear_solver="multigrid")
        )[1]


def streaming():
    header("streaming 100 × 100 × 3", "peak memory for 100", "for 1,000", "ratio")
    for kind in ("steps", "members"):
        few, many = (in_new_process(streamed_peak, kind, count) for count in (100, 1000))
        row(kind, f"{few / 1e6:.0f} MB", f"{many / 1e6:.0f} MB", f"{many / few:.2f}")


if __name__ == "__main__":
    print(machine())
    header("case", "gwxr", "peer", "its time", "ratio")
    members()
    axial_rows()
    streaming()
