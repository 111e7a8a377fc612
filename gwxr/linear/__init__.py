"""Solvers for seven-point matrices on a three-dimensional grid. They know no groundwater."""

from gwxr.linear.matrix import apply, to_sparse
from gwxr.linear.solver import LinearSolver
from gwxr.linear.stencil import Solution, Stencil, Weights
from gwxr.linear.threads import available_threads

__all__ = [
    "LinearSolver",
    "Solution",
    "Stencil",
    "Weights",
    "apply",
    "available_threads",
    "to_sparse",
]
