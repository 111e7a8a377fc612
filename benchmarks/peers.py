"""The programs that gwxr is compared with."""

import shutil
import subprocess
import warnings

import numpy as np
from measure import timed

from gwxr.flow.equations import Equations
from gwxr.io.modflow.writer import NAME, build_simulation
from gwxr.linear import to_sparse
from gwxr.model.findings import Findings
from gwxr.model.problem import build_problem
from gwxr.model.reading import read_model

MF6 = shutil.which("mf6")


def tuned(ds, closure=1e-5, relaxation=0.99):
    """The quickest settings found for MODFLOW 6 that keep its heads within 1e-4 m."""
    settings = {"outer_maximum": 200, "inner_maximum": 3000, "relaxation_factor": relaxation}
    if "unconfined" in ds:
        settings |= {"linear_acceleration": "bicgstab", "outer_dvclose": 100 * closure}
        return settings | {"inner_dvclose": closure, "rcloserecord": [(1e-2, "relative_rclose")]}
    # One outer iteration solves a linear model, and with this closure MODFLOW takes no second.
    return settings | {"outer_dvclose": 1e9, "inner_dvclose": closure, "rcloserecord": 1e9}


def simulation_of(ds, folder, settings):
    """Return a FloPy simulation that saves heads alone, and prints nothing."""
    import flopy

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        simulation = build_simulation(ds, folder)
    model = simulation.get_model()
    simulation.remove_package(simulation.get_solution_package(f"{NAME}.ims"))
    simulation.register_ims_package(flopy.mf6.ModflowIms(simulation, **settings), [NAME])
    model.name_file.save_flows = None
    model.remove_package("oc")
    flopy.mf6.ModflowGwfoc(model, head_filerecord=f"{NAME}.hds", saverecord=[("HEAD", "ALL")])
    return simulation


def write_modflow(ds, folder, settings, binary=True):
    simulation = simulation_of(ds, folder, settings)
    if binary:
        simulation.set_all_data_external(binary=True, check_data=False)
    simulation.write_simulation(silent=True)


def run_modflow(folder, timeout=None):
    """Return whether MODFLOW 6 converged, within the time."""
    try:
        return (
            subprocess.run([MF6], cwd=folder, capture_output=True, timeout=timeout).returncode == 0
        )
    except subprocess.TimeoutExpired:
        return False


def modflow_heads(folder):
    """Return the heads at the end, with y descending and NaN where inactive."""
    from flopy.utils import HeadFile

    with HeadFile(f"{folder}/{NAME}.hds") as file:
        heads = file.get_data(totim=file.get_times()[-1])
    return np.where(abs(heads) < 1e29, heads, np.nan)


def linear_system(ds):
    """Return the matrix and right-hand side of a steady model, and what makes heads of x."""
    problem = build_problem(read_model(ds, Findings()), Findings())
    equations = Equations(problem.network, problem.forcing(0))
    start = equations.with_fixed(problem.first_heads)

    def heads(x):
        full = np.where(problem.network.aquifer.active, start, np.nan)
        full[equations.unknown] += x
        return full[:, ::-1]

    matrix = to_sparse(equations.jacobian(start))
    return matrix, equations.residual(start)[equations.unknown], heads


def time_pyamg(ds):
    """Return the time of set-up and solve alone, and the heads."""
    import pyamg
    from scipy.sparse import csr_matrix

    matrix, rhs, heads = linear_system(ds)
    matrix = csr_matrix(
        (matrix.data, matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32))
    )
    seconds, x = timed(
        lambda: pyamg.ruge_stuben_solver(matrix).solve(rhs, tol=1e-6, accel="cg", maxiter=300)
    )
    return seconds, heads(x)


def time_spsolve(ds):
    from scipy.sparse.linalg import spsolve

    matrix, rhs, heads = linear_system(ds)
    seconds, x = timed(lambda: spsolve(matrix.tocsc(), rhs))
    return seconds, heads(x)
