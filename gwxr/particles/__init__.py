"""Particles in the flow of a result: path lines, capture zones and the random walk."""
