"""Files and GIS."""

from __future__ import annotations

import os

from gwxr.accessor.tables import TableMethods


class GisMethods(TableMethods):
    """Reads and writes the files that people have."""

    def to_netcdf(self, path: str | os.PathLike[str]) -> None:
        """Write a compressed CF NetCDF file. If that fails, an existing file stays whole."""
        from gwxr.io.netcdf import write_netcdf

        write_netcdf(self._ds, path)
