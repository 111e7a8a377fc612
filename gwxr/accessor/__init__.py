"""`ds.gw`: signatures and docstrings, each over one call. The work is loaded when first used."""

import xarray as xr

from gwxr.accessor.calibration import CalibrationMethods
from gwxr.accessor.gis import GisMethods
from gwxr.accessor.modflow import ModflowMethods
from gwxr.accessor.particles import ParticleMethods
from gwxr.accessor.plots import PlotMethods
from gwxr.accessor.solving import SolvingMethods


@xr.register_dataset_accessor("gw")
class GroundwaterAccessor(
    SolvingMethods, GisMethods, ParticleMethods, CalibrationMethods, ModflowMethods, PlotMethods
):
    """The groundwater methods of a Dataset. None of them changes it."""
