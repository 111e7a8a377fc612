"""The linear solvers against SciPy, on kind and unkind grids. Counts are asserted, never times."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from linear.stencil_gallery import GALLERY, assemble, layering, regional, water_table
from scipy.sparse.linalg import spsolve

import gwxr
from gwxr.linear import LinearSolver, to_sparse
from gwxr.linear.choice import choose_method
from gwxr.linear.iterative import IterativeSolver
from gwxr.linear.monitor import RATE, gives_up, new_history, record, restart
from gwxr.linear.stencil import Goal


def error_of(solution, stencil, rhs, transposed=False):
    matrix = to_sparse(stencil)
    exact = spsolve(
        (matrix.T if transposed else matrix).tocsc(), rhs[stencil.unknown], "MMD_AT_PLUS_A"
    )
    assert not solution.x[~stencil.unknown].any()
    return np.abs(solution.x[stencil.unknown] - exact).max()


@pytest.mark.parametrize("method", ["direct", "multigrid"])
@pytest.mark.parametrize("name", GALLERY)
def test_the_tolerance_is_met(name, method):
    stencil, rhs = GALLERY[name](30)
    solution = LinearSolver(method).solve(stencil, rhs, tolerance=1e-6)
    assert solution.error <= 1e-6
    assert error_of(solution, stencil, rhs) < 2e-6


@pytest.mark.parametrize("name", [name for name in GALLERY if name != "hillside"])
def test_no_unkind_grid_needs_the_last_resort(name):
    stencil, rhs = GALLERY[name](90)
    solution = IterativeSolver(rhs.shape, 1).solve(stencil, rhs, Goal(1e-6, 0), False)
    assert solution.error <= 1e-6
    assert solution.iterations < 200


@pytest.mark.parametrize("method", ["direct", "multigrid"])
@pytest.mark.parametrize("name", ["water_table", "drying", "hillside"])
def test_the_transpose(name, method):
    stencil, rhs = GALLERY[name](30)
    solution = LinearSolver(method).solve(stencil, rhs, tolerance=1e-6, transposed=True)
    assert error_of(solution, stencil, rhs, transposed=True) < 2e-6


@pytest.mark.parametrize("size", [40, 101, 260])
def test_iterations_do_not_grow_with_the_grid(size):
    solver = LinearSolver("multigrid")
    solver.solve(*regional(size), tolerance=1e-6)
    assert solver.iterations <= 22


def test_mending_the_rounding_of_a_pass_is_not_taken_for_a_stall():
    history, size = new_history(100), 100.0
    for step in range(40):
        if step == 20:
            restart(history)
        size *= 0.6
        spike = 1000 if step == 20 else 1
        record(history, size * spike, size * spike)
        assert not gives_up(history, 1e-9)
    assert history[RATE] == pytest.approx(0.6)


@pytest.mark.parametrize("tightness", [1e-4, 1e-7, 1e-10])
def test_a_pocket_behind_a_tight_wall_gets_its_own_level(tightness):
    """Nothing flows in or out of the pocket, so its residual hardly tells its level."""
    stencil, rhs = assemble(*layering((2, 64, 64)))
    inside = np.zeros(rhs.shape, bool)
    inside[:, 9:41, 21:55] = True
    for axis in (1, 2):
        stencil.faces[axis].before[inside != np.roll(inside, -1, axis)] *= tightness
    stencil.leak[0, 20, 30] = 2e4 * tightness
    rhs[inside] = 0
    solution = LinearSolver("multigrid").solve(stencil, rhs, tolerance=1e-6)
    exact = LinearSolver("direct").solve(stencil, rhs, tolerance=1e-9)
    assert np.abs(solution.x - exact.x).max() < 1e-5


@pytest.mark.parametrize(
    "shape",
    [
        (2, 33, 2),
        (5, 2, 2),
        *((1 + n % 2, 1 + n % 5, n) for n in [2, 3, 15, 16, 17, 31, 32, 33, 47, 48, 63, 64, 65]),
    ],
)
def test_shapes_around_the_width_of_a_vector(shape):
    stencil, rhs = assemble(np.exp(np.random.default_rng(0).standard_normal(shape)), 5.0)
    solver = IterativeSolver(shape, 1)
    solution = solver.solve(stencil, rhs, Goal(1e-8, 0), False)
    assert solver.geometric is not None
    assert error_of(solution, stencil, rhs) < 2e-8


@pytest.mark.parametrize("problem", [regional, water_table])
def test_the_bits_do_not_depend_on_threads_or_on_other_solves(problem):
    stencil, rhs = problem(130)

    def solve(threads):
        return LinearSolver("multigrid", threads).solve(stencil, rhs, tolerance=1e-6).x

    alone = solve(1)
    with ThreadPoolExecutor(3) as pool:
        for x in pool.map(solve, [2, 3, 4]):
            np.testing.assert_array_equal(x, alone)


@pytest.mark.parametrize("problem", [regional, water_table])
def test_factorisations_in_several_threads_do_not_disturb_each_other(problem):
    stencil, rhs = problem(6)

    def solve(scale):
        return LinearSolver("direct").solve(stencil, scale * rhs, tolerance=1.0).x / scale

    with ThreadPoolExecutor(4) as pool:
        for x in pool.map(solve, 0.5 ** np.arange(100)):
            np.testing.assert_array_equal(x, solve(1.0))


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize(("problem", "size"), [(regional, 41), (regional, 12), (water_table, 38)])
def test_a_wave_gives_the_bits_of_separate_passes(problem, size, threads, monkeypatch):
    stencil, rhs = problem(size)
    monkeypatch.setattr("gwxr.linear.iterative.CELLS_A_THREAD", 1)
    monkeypatch.setattr("gwxr.linear.geometric.SHARED_LEVEL", 1)

    def solve(wave_level):
        monkeypatch.setattr("gwxr.linear.geometric.WAVE_LEVEL", wave_level)
        solver = IterativeSolver(rhs.shape, threads)
        x = solver.solve(stencil, rhs, Goal(1e-6, 0), False).x
        assert solver.geometric is not None
        return x

    np.testing.assert_array_equal(solve(0), solve(np.inf))


def test_a_singular_matrix_is_a_failure():
    stencil, rhs = assemble(*layering((2, 8, 8)), fixed=False, storage=1e-300)
    for method in ("direct", "multigrid"):
        assert LinearSolver(method).solve(stencil, rhs, tolerance=1e-6).error == np.inf


@pytest.mark.parametrize(
    ("extents", "solves", "method"),
    [
        ((1, 40, 20), 10, "direct"),
        ((2, 100, 100), 2, "direct"),
        ((2, 100, 100), 500, "multigrid"),
        ((10, 100, 100), 1, "multigrid"),
    ],
)
def test_the_choice_of_method(extents, solves, method):
    assert choose_method(extents, 1, solves, solves) == method


def test_kernels_are_cached_where_the_install_and_home_cannot_be_written(tmp_path):
    package = tmp_path / "site" / "gwxr"
    shutil.copytree(
        Path(gwxr.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    (package / "linear" / "__pycache__").touch()  # a file in the way, since root may write anywhere
    blocked = str(package / "py.typed" / "home")
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": blocked, "XDG_CACHE_HOME": blocked, "TMPDIR": str(tmp_path)}
    code = "from gwxr.linear.team import share; print(share(10, 1, 2))"
    first, second = (
        subprocess.run(
            [sys.executable, "-c", code],
            cwd=package.parent,
            env=environment,
            capture_output=True,
            text=True,
        )
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "(5, 10)\n"
    assert "compiling" in first.stderr
    assert "compiling" not in second.stderr
