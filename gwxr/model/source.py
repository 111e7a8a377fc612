"""A Dataset, seen under gwxr's own spelling of names."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.fields import in_memory
from gwxr.model.findings import Findings
from gwxr.model.names import spellings
from gwxr.model.units import Dimension, Units


class Source:
    """Gives the variables of a Dataset by their standard names, without copying or loading."""

    def __init__(self, ds: xr.Dataset, findings: Findings) -> None:
        self.ds = ds
        self.findings = findings
        self._variables = dict(ds.variables)
        self.spelled = spellings(ds, findings)
        self._standard = {given: name for name, given in self.spelled.items() if given != name}
        self.sizes = {str(self._standard.get(dim, dim)): size for dim, size in ds.sizes.items()}

    def get(self, name: str) -> xr.Variable | None:
        variable = self._variables.get(self.spelled.get(name, name))
        if variable is not None and self._standard.keys() & variable.dims:
            variable = variable.to_base_variable().copy(deep=False)
            variable.dims = tuple(self._standard.get(dim, dim) for dim in variable.dims)
        return variable

    def labels(self, dim: str) -> np.ndarray | None:
        """Return the labels of a dimension, also if it has become a scalar."""
        variable = self.get(dim)
        if variable is None or variable.dims not in ((), (dim,)):
            return None
        if getattr(variable.dtype, "tz", None) is not None and variable.dims:
            return variable.to_index().tz_convert(None).to_numpy()  # type: ignore[attr-defined]
        return np.atleast_1d(variable.values)

    def setting(self, name: str, default: Any) -> Any:
        """Return a scalar, from a coordinate or else from the attributes."""
        variable = self.get(name)
        stated = [value for key, value in self.ds.attrs.items() if str(key).lower() == name]
        if variable is not None:
            stated = [*np.ravel(in_memory(variable).values).tolist(), *stated]
        stated = [value.decode() if isinstance(value, bytes) else value for value in stated]
        distinct = list(dict.fromkeys(stated))
        if len(distinct) > 1:
            self.findings.fault(
                f"'{name}' is both {distinct[0]!r} and {distinct[1]!r}, in its coordinate or in "
                "attrs. One model has one value: keep the one that you mean."
            )
        return distinct[0] if distinct else default

    def factor(self, name: str, unit: Any, units: Units, dimension: Dimension) -> float | None:
        """Return what converts a variable to the model's units, or note that nothing does."""
        try:
            return 1.0 if unit is None else units.factor(str(unit), dimension)
        except ModelError as error:
            self.findings.fault(
                f"'{self.spelled.get(name, name)}': {error}. Correct its 'units' attribute, or "
                f"remove it if the values are in {units.label(dimension)}; arithmetic may have "
                "taken it over from another variable or a coordinate."
            )
            return None
