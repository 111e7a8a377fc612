"""Writing MODFLOW 6."""

from __future__ import annotations

import os
from pathlib import Path

from gwxr.accessor.base import Methods


class ModflowMethods(Methods):
    """Writing MODFLOW 6."""

    def to_modflow6(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the model as a MODFLOW 6 simulation that gives the same heads.

        Each solved time label becomes a stress period of one step, which is how `solve` steps by
        default. Each row of an axial model becomes an equivalent straight section. This needs the
        `modflow` extra, but not MODFLOW itself.

        Parameters
        ----------
        folder : path
            Where to write; it is created if need be. Running ``mf6`` there gives ``model.hds``
            and ``model.cbc``, with rows from north to south.
        overwrite : bool
            Whether to replace a simulation in that folder, and remove its results.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        ModelError
            If the model has faults or several members, or the folder already holds a simulation.
        """
        from gwxr.io.modflow.writer import write_simulation

        return write_simulation(self._ds, folder, overwrite)
