"""Calibration, verification, adjoint sensitivities and models of pumping tests."""

from gwxr.calibration.comparison import Comparison
from gwxr.calibration.fit import Fit, open_fit
from gwxr.calibration.parameter import Parameter
from gwxr.calibration.pumping import pumping_test

__all__ = ["Comparison", "Fit", "Parameter", "open_fit", "pumping_test"]
