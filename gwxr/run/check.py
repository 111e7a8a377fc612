"""`check()`: all the checks of a solve, without the solve."""

from __future__ import annotations

import xarray as xr

from gwxr.model.findings import Findings
from gwxr.model.gaps import check_presence, presence
from gwxr.model.model import Model
from gwxr.model.reading import read_model
from gwxr.model.report import Report, make_report
from gwxr.run.memory import check_memory


def check(ds: xr.Dataset) -> Report:
    """Return the report on a model."""
    findings = Findings()
    model = read_model(ds, findings)
    report = None if model is None else findings.attempt(_check_values, model, findings)
    return make_report(None, findings) if report is None else report


def _check_values(model: Model, findings: Findings) -> Report:
    check_memory(model, {})
    check_presence(model, presence(model), findings)
    return make_report(model, findings)
