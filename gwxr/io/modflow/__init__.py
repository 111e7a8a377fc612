"""MODFLOW 6 simulations, read and written through FloPy."""

from gwxr.io.modflow.reader import from_modflow6

__all__ = ["from_modflow6"]
