"""The heads that a run begins with. They are finite in every cell."""

from __future__ import annotations

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.flow.boundaries import Forcing
from gwxr.flow.network import Network
from gwxr.model.findings import Findings
from gwxr.model.model import Model
from gwxr.model.properties import Properties


def first_guess(member: Model, network: Network, first: Forcing, findings: Findings) -> np.ndarray:
    """Return the heads from which a steady first label, with this forcing, is solved."""
    given = Properties(member, findings).values("initial_head")
    if given is not None and np.isfinite(given).all():
        return np.where(network.aquifer.active, given, 0.0)
    guess = _default_guess(network.aquifer, first)
    if given is not None:
        guess = np.where(np.isfinite(given), given, guess)
    return np.where(network.nodes, guess, 0.0)


def transient_start(
    member: Model, network: Network, first: Forcing, findings: Findings
) -> np.ndarray:
    """Return the checked heads before a first step with this forcing."""
    aquifer, properties = network.aquifer, Properties(member, findings)
    needed = aquifer.active.copy()
    needed.ravel()[first.fixed_cells] = False  # these need no start of their own
    given = properties.checked("initial_head", needed)
    if given is None:
        if "initial_head" not in member.refused:
            findings.fault(
                "'initial_head' is missing, and a transient run needs a start. Add it, or start "
                "from a steady state with ds['steady'] = ds.time == ds.time[0]."
            )
        return np.zeros(aquifer.shape)
    stored = properties.values("heads")
    if stored is not None and (differs := needed & (np.abs(stored - given) > 1e-6)).any():
        findings.warning(
            "The stored 'heads' of the first time differ from 'initial_head', as at "
            f"{member.layout.place(int(differs.argmax()))}. The run starts from 'initial_head'; to "
            "go on from the result, set ds['initial_head'] = ds.heads.isel(time=0, drop=True)."
        )
    heads = np.where(aquifer.active, given, 0.0)
    blank = ~np.isfinite(heads.ravel()[first.fixed_cells])
    heads.ravel()[first.fixed_cells[blank]] = first.fixed_heads[blank]
    return heads


def _default_guess(aquifer: Aquifer, forcing: Forcing) -> np.ndarray:
    """A full aquifer if it has a water table, else the mean level of its boundaries."""
    if aquifer.table is not None:
        return aquifer.table.brim
    levels = [
        one.values[0] for name, one in forcing.stresses.items() if name not in ("well", "recharge")
    ]
    known = np.concatenate([forcing.fixed_heads, *levels])
    return np.array(known.mean() if known.size else 0.0)
