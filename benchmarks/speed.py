"""One solve beside MODFLOW 6, PyAMG and spsolve: python benchmarks/speed.py [PART ...]."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import models
import numpy as np
import peers
from measure import alternating, header, machine, peak_memory, row, timed

from gwxr.linear import Stencil, Weights, available_threads
from gwxr.linear.residuals import residual_of
from gwxr.linear.team import Team

ALLOWED_ERROR = 1e-4
COLUMNS = "case", "gwxr", "stencil passes", "error", "peer", "its time", "its error", "ratio"


def last_heads(result):
    return result.heads.values[-1] if "time" in result.dims else result.heads.values


def stencil_pass(shape):
    """The time of one product of the matrix and a vector, in double precision on all cores."""
    faces = tuple(Weights(weights, weights) for weights in np.ones((3, *shape)))
    stencil = Stencil(faces, np.ones(shape), np.ones(shape, bool))
    team = Team(available_threads() if stencil.leak.size > 80_000 else 1)
    vectors = np.ones((3, stencil.leak.size))
    return timed(lambda: residual_of(stencil, *vectors, team), 10)[0]


class Case:
    """A model, with gwxr's time and a tightly converged solution."""

    def __init__(self, title, ds, repeats=5, seconds=None):
        self.ds = ds
        self.exact = last_heads(ds.gw.solve(tolerance=1e-9, outputs="heads"))
        best, heads = timed(lambda: last_heads(ds.gw.solve()), repeats)
        self.seconds = seconds or best
        passes = self.seconds / stencil_pass(heads.shape)
        self.cells = [title, f"{self.seconds:.3g} s", f"{passes:,.0f}", f"{self.error(heads):.0e}"]

    def error(self, heads):
        return np.nanmax(np.abs(heads - self.exact))

    def beside(self, peer, seconds, heads):
        row(
            *self.cells,
            peer,
            f"{seconds:.3g} s",
            f"{self.error(heads):.0e}",
            f"{seconds / self.seconds:.1f}",
        )
        self.cells = [""] * len(self.cells)

    def beside_modflow(self, closures=(2e-5, 2e-6, 1e-8), **tuning):
        """Time the executable alone, at the loosest closure that is accurate enough."""
        if not peers.MF6:
            return row(*self.cells, "mf6 is not on the PATH", "", "", "")
        for closure in closures:
            with tempfile.TemporaryDirectory() as folder:
                peers.write_modflow(self.ds, folder, peers.tuned(self.ds, closure, **tuning))
                seconds, converged = timed(lambda: peers.run_modflow(folder, timeout=300))
                heads = peers.modflow_heads(folder) if converged else None
            if heads is None:
                return row(*self.cells, "MODFLOW 6", f"failed after {seconds:.3g} s", "", "")
            if self.error(heads) <= ALLOWED_ERROR:
                break
        return self.beside("MODFLOW 6", seconds, heads)


def steady():
    case = Case("steady, 300 × 300 × 10", models.layered(300))
    case.beside_modflow()
    case.beside("PyAMG", *peers.time_pyamg(case.ds))
    large, case = case.seconds, Case("steady, 100 × 100 × 10", models.layered(100))
    seconds, heads = peers.time_spsolve(case.ds)
    case.beside("spsolve", seconds, heads)
    return (
        f"gwxr solves 300 × 300 × 10 in {large / seconds:.3f} of spsolve's time on 100 × 100 × 10."
    )


def transient():
    Case("transient, 150 × 150 × 10, 100 steps", models.transient(150), 3).beside_modflow()


def drained():
    Case("water table and drains, 200 × 200 × 10", models.drained(200)).beside_modflow()


def small():
    title, ds = "water table, 40 × 20", models.small()
    if not peers.MF6:
        return Case(title, ds, 30).beside_modflow()
    import flopy

    with tempfile.TemporaryDirectory() as folder:
        # Loaded from files, the simulation has FloPy's defaults. It saves flows, as gwxr does.
        simulation = flopy.mf6.MFSimulation.load(
            sim_ws=ds.gw.to_modflow6(folder), verbosity_level=0
        )

        def write_run_read():
            simulation.write_simulation(silent=True)
            simulation.run_simulation(silent=True)
            with simulation.get_model().output.budget() as flows:
                flows.get_data(text="FLOW-JA-FACE")
            return peers.modflow_heads(folder)

        ours, theirs = alternating(ds.gw.solve, write_run_read, 31)
        return Case(title, ds, 1, ours).beside("FloPy: write, run, read", theirs, write_run_read())


def unkind():
    for title, model in models.UNKIND.items():
        ds = model(200)
        shape = " × ".join(str(ds.sizes[dim]) for dim in ("x", "y", "layer"))
        Case(f"{title}, {shape}", ds, 2).beside_modflow((1e-6, 1e-8))


def large():
    tenth, ds = models.layered(300), models.layered(950)
    tenth.gw.solve()  # so that loading the kernels does not count as memory
    before, peak = peak_memory(ds.gw.solve)
    base, seconds = alternating(tenth.gw.solve, ds.gw.solve, 7)
    case = Case("steady, 950 × 950 × 10", ds, 1, seconds)
    row(*case.cells, "", "", "", "")
    return (
        f"950 × 950 × 10 takes {case.seconds / base:.1f} times as long as 300 × 300 × 10, and "
        f"{(peak - before) / ds.k.size:.0f} bytes a cell beyond its inputs."
    )


def first_call():
    code = "import measure, models; ds = models.layered(300); print(measure.timed(ds.gw.solve)[0])"
    with tempfile.TemporaryDirectory() as cache:
        options = {"cwd": Path(__file__).parent, "env": os.environ | {"NUMBA_CACHE_DIR": cache}}
        cold, cached = (
            float(
                subprocess.check_output(
                    [sys.executable, "-c", code], stderr=subprocess.DEVNULL, **options
                )
            )
            for _ in range(2)
        )
    return (
        f"The first solve of 300 × 300 × 10 takes {cold:.1f} s with compilation, and "
        f"{cached:.1f} s in each later process."
    )


PARTS = {
    part.__name__: part for part in (steady, transient, drained, small, large, unkind, first_call)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; by default all"
    )
    chosen = [PARTS[name] for name in parser.parse_args().parts or PARTS]
    print(machine())
    header(*COLUMNS)
    remarks = [part() for part in chosen]
    print("", *filter(None, remarks), sep="\n")
