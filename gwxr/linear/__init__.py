"""Solvers for seven-point linear systems."""
