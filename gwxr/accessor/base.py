"""What the groups of methods share."""

import xarray as xr


class Methods:
    """Holds the Dataset, and nothing else."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds
