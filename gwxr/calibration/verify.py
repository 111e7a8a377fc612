"""`verify()`: a stored result against observations."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from gwxr.calibration.comparison import Comparison, compare
from gwxr.calibration.gauge import Gauge
from gwxr.calibration.observations import Observations, read_observations
from gwxr.errors import ModelError
from gwxr.flow.trajectory import EXCHANGE
from gwxr.io.tables import TableOptions
from gwxr.model.model import Model
from gwxr.model.reading import read_result
from gwxr.results.members import over_members
from gwxr.results.stored import Stored
from gwxr.run.lazy import Output

PURPOSE = "A verification"


def verify(ds: xr.Dataset, source: Any, zones: Any, table_options: TableOptions) -> Comparison:
    """Compare every member of a result with the observations."""
    model = read_result(ds)
    model.require("heads", PURPOSE)
    observations = read_observations(source, ds, model, zones, table_options, measured=True)
    _refuse_lost_start(model, observations)
    outputs = {"simulated": Output({"observation": len(observations)})}
    made = over_members(model, partial(_simulated, observations), outputs)
    return Comparison(compare(observations, model.labelled(made["simulated"]), model))


def _refuse_lost_start(model: Model, observations: Observations) -> None:
    """A drawdown is measured from the first label, which a selection may have taken away."""
    if model.has_lost_start:
        text = "a drawdown needs the start of the run. Verify before selecting times."
        if faults := observations.faults(observations["quantity"] == "drawdown", text):
            raise ModelError(faults)


def _simulated(observations: Observations, member: Model) -> dict[str, np.ndarray]:
    stored = Stored(member, PURPOSE)
    gauge = Gauge(observations, member, stored.aquifer)
    values = gauge.offset.copy()
    for label in gauge.labels:
        gauge.add(values, label, stored.at("heads", label), partial(_flow, stored, label))
    return {"simulated": values}


def _flow(stored: Stored, label: int, term: str) -> np.ndarray:
    """What a cell gains through its faces is what all of its other terms take."""
    exchanges = stored.exchanges(label)
    total = np.full(stored.member.layout.shape, 0.0 if exchanges else np.nan)
    for name, (cells, flows, _) in exchanges.items():
        if term in (name, EXCHANGE):
            np.add.at(total.ravel(), cells, -flows if term == EXCHANGE else flows)
    return total
