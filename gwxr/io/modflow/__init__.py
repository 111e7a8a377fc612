"""MODFLOW 6 simulations, read and written through FloPy."""
