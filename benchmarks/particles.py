"""Path lines against MODFLOW 6 PRT, and the speed and memory of the random walk.

Run as `python benchmarks/particles.py [PATHS [WALKERS]]`, with mf6 on the PATH.
"""

import sys
import tempfile
import time
import tracemalloc

import numpy as np
import pandas as pd
import xarray as xr
from prt import run_prt

import gwxr
from gwxr.linear.threads import available_threads


def well_field(cells, bottom):
    """Flow from west to east through uneven ground, past two wells."""
    edges = np.linspace(0, 1000, cells + 1)
    ds = gwxr.grid(edges, edges, top=0, bottom=bottom)
    noise = np.random.default_rng(0).normal(0, 0.5, (len(bottom), cells, cells))
    ds["k"] = ("layer", "y", "x"), 20 * np.exp(noise)
    ds["porosity"] = 0.3
    ds["fixed_head"] = xr.where(ds.x == ds.x[0], 5.0, xr.where(ds.x == ds.x[-1], 0.0, np.nan))
    ds["well_x"], ds["well_y"] = ("well", [605.0, 755.0]), ("well", [355.0, 645.0])
    ds["well_rate"] = "well", [-600.0, -900.0]
    ds["well_layer"] = len(bottom)
    return ds


def timed(function):
    start = time.perf_counter()
    return function(), time.perf_counter() - start


def path_lines(count):
    ds = well_field(100, [-10, -20, -30])
    places = np.random.default_rng(1).uniform([15, 5, -29], [100, 995, -1], (count, 3))
    starts = pd.DataFrame(places, columns=["x", "y", "z"])
    result = ds.gw.solve(tolerance=1e-9, progress=False)
    result.gw.track(starts[:1])  # compiles
    paths, ours = timed(lambda: result.gw.track(starts))
    with tempfile.TemporaryDirectory() as folder:
        events, theirs = run_prt(ds, starts, folder)
    ends = events[events.ended].sort_values("particle")
    differences = np.abs(paths.travel_time.values / ends.t.values - 1)
    print(f"| {count:,} path lines, 100 × 100 × 3 cells | seconds | times gwxr's |\n|---|---|---|")
    print(f"| gwxr, {available_threads()} threads | {ours:.2f} | 1 |")
    print(f"| MODFLOW 6 PRT, ends only, flow read from disk | {theirs:.2f} | {theirs / ours:.1f} |")
    print(f"\nTravel times within 1e-4 of PRT's: {np.mean(differences < 1e-4):.3%}.\n")


def random_walk(count):
    result = well_field(50, [-30]).gw.solve(progress=False)

    def walk(steps, particles=count):
        return result.gw.random_walk(
            initial_concentration=(abs(result.x - 150) < 50) * 1.0,
            times=[1500],
            longitudinal_dispersivity=10,
            transverse_dispersivity=1,
            particles=particles,
            step=1500 / steps,
            seed=1,
        )

    walk(1, 10)  # compiles
    print(f"| {count:,} walkers, 50 × 50 cells | seconds | steps/s | captured | peak MB |")
    print("|---|---|---|---|---|")
    for steps in (30, 300):
        plume, seconds = timed(lambda steps=steps: walk(steps))
        tracemalloc.start()
        walk(steps)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        captured = (plume.mass_captured.sum() / plume.mass_released.sum()).item()
        rate = count * steps / seconds
        print(f"| {steps} steps | {seconds:.2f} | {rate:,.0f} | {captured:.1%} | {peak:.1f} |")


if __name__ == "__main__":
    sizes = [*map(int, sys.argv[1:]), *[100_000, 175_000][len(sys.argv) - 1 :]]
    path_lines(sizes[0])
    random_walk(sizes[1])
