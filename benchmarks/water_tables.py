"""How many random water-table models converge: python benchmarks/water_tables.py [COUNT]."""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor

import models
import numpy as np
import peers
from measure import header, row

import gwxr

CLOSED = 1e-6


def attempt(seed):
    """Return gwxr's budget gap, and MODFLOW's largest difference in wet cells; NaN on failure."""
    warnings.simplefilter("ignore", gwxr.ModelWarning)
    ds, gap, difference, result = models.random_water_table(seed), np.nan, np.nan, None
    try:
        result = ds.gw.solve(progress=False)
        totals = result.gw.budget().sum("term", min_count=1)
        gap = float(abs(1 - totals.outflow / totals.inflow).max())
    except gwxr.ConvergenceError:
        pass
    if peers.MF6:
        with tempfile.TemporaryDirectory() as folder:
            peers.write_modflow(ds, folder, {"complexity": "complex"}, binary=False)
            if peers.run_modflow(folder, timeout=60):
                difference = np.inf
                if result is not None:
                    wet = result.heads.where(result.gw.saturation() > 1e-3).values
                    difference = np.nanmax(
                        abs(peers.modflow_heads(folder) - (wet[-1] if "time" in ds.dims else wet))
                    )
    return gap, difference


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    with ProcessPoolExecutor() as pool:
        gaps, differences = np.array(list(pool.map(attempt, range(count), chunksize=5))).T
    header("program", f"converged, of {count}", "remark")
    row(
        "gwxr, defaults",
        (gaps < CLOSED).sum(),
        f"largest gap in a budget: {np.nanmax(gaps):.0e} of the inflow",
    )
    if peers.MF6:
        close = (differences < 0.01).sum()
        row(
            "MODFLOW 6, NEWTON, COMPLEX",
            (~np.isnan(differences)).sum(),
            f"{close} of them within 0.01 m of gwxr in wet cells",
        )
    print("\nSeeds that gwxr failed:", np.flatnonzero(~(gaps < CLOSED)).tolist() or "none")
