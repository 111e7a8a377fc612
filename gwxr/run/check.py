"""`check()`: all the checks of a solve, without the solve."""

from __future__ import annotations

import xarray as xr

from gwxr.errors import ModelError
from gwxr.model.findings import Findings
from gwxr.model.gaps import check_presence, presence
from gwxr.model.reading import read_model
from gwxr.model.report import Report, make_report
from gwxr.run.memory import check_memory


def check(ds: xr.Dataset) -> Report:
    """Return the report on a model."""
    findings = Findings()
    model = read_model(ds, findings)
    try:
        if model is not None:
            check_memory(model, {})
            check_presence(model, presence(model), findings)
        return make_report(model, findings)
    except ModelError as error:
        for fault in error.faults:
            findings.fault(fault)
        return make_report(None, findings)
