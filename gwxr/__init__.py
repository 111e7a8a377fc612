"""Groundwater models as xarray Datasets. Importing this package adds `ds.gw` to every Dataset."""

import importlib as _importlib
import typing as _typing

from gwxr import accessor as _accessor  # noqa: F401
from gwxr.errors import ConvergenceError, ModelError, ModelWarning

if _typing.TYPE_CHECKING:
    from gwxr import analytic, examples
    from gwxr.calibration import Parameter, open_fit, pumping_test
    from gwxr.io.modflow import from_modflow6
    from gwxr.io.netcdf import open_dataset
    from gwxr.model.grid import grid
    from gwxr.model.random_fields import random_field
    from gwxr.model.scenarios import scenarios

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "ModelError",
    "ModelWarning",
    "Parameter",
    "analytic",
    "examples",
    "from_modflow6",
    "grid",
    "open_dataset",
    "open_fit",
    "pumping_test",
    "random_field",
    "scenarios",
]

# These load when they are first used, which keeps `import gwxr` quick.
_HOMES = {
    "Parameter": "calibration",
    "from_modflow6": "io.modflow",
    "grid": "model.grid",
    "open_dataset": "io.netcdf",
    "open_fit": "calibration",
    "pumping_test": "calibration",
    "random_field": "model.random_fields",
    "scenarios": "model.scenarios",
}


def __getattr__(name: str) -> _typing.Any:
    if name not in __all__:
        raise AttributeError(f"module 'gwxr' has no attribute '{name}'")
    module = _importlib.import_module(f"gwxr.{_HOMES.get(name, name)}")
    return getattr(module, name) if name in _HOMES else module


def __dir__() -> list[str]:
    return __all__
