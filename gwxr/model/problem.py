"""Checks the values of one member, and turns it into a problem for `gwxr.flow`."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.flow.boundaries import Forcing
from gwxr.flow.network import Network
from gwxr.flow.simulation import Problem, solved_labels
from gwxr.model.anchors import Anchors
from gwxr.model.findings import Findings
from gwxr.model.gaps import check_effect, check_recharge, check_wells
from gwxr.model.model import Model
from gwxr.model.properties import CONDUCTIVITIES, Properties
from gwxr.model.start import first_guess, transient_start
from gwxr.model.stresses import Stresses
from gwxr.model.values import whole_numbers
from gwxr.model.variables import AQUIFER

AQUIFER_NAMES = (*(row.name for row in AQUIFER), "steady")


@dataclass
class Shared:
    """What members on the same aquifer have in common. The first of them fills it in.

    Attributes
    ----------
    template
        The problem of an earlier member that differs from these in its conductivity alone.
    """

    network: Network | None = None
    findings: Findings = field(default_factory=Findings)
    template: Problem | None = None


def differs_only_in_conductivity(model: Model) -> bool:
    """Whether the members share all else. Screens do not count, since they share out by `k`."""
    others = model.only(model.fields.keys() - {*CONDUCTIVITIES})
    return not others.members and "well_top" not in model.fields


def build_problem(
    member: Model, findings: Findings, shared: Shared | None = None
) -> Problem | None:
    """Return the member's problem; None if `findings` has faults, from before or found here."""
    shared = shared or Shared()
    problem = None if shared.template is None else _from_template(member, shared.template, findings)
    shared.template = problem or _checked(member, findings, shared)
    return shared.template


def _from_template(member: Model, template: Problem, findings: Findings) -> Problem | None:
    """The checks of the boundaries and the anchors hold as long as the same faces are open."""
    conductivity = Properties(member, findings).conductivity(template.network.aquifer.active)
    if findings.faults or template.idle.size:
        return None
    network = template.network.with_conductivity(conductivity)
    return None if network is None else replace(template, network=network)


def _checked(member: Model, findings: Findings, shared: Shared) -> Problem | None:
    steady = steady_labels(member, findings)
    solved = solved_labels(steady)
    if not solved:
        findings.fault(
            "'time' has one label, which is the start, so there is nothing to solve. "
            "Add later times, or set ds['steady'] = True."
        )
        return None
    network = _network(member, not steady.all(), findings, shared)
    if network is None:
        return None
    stresses = Stresses(member, network.aquifer, findings)
    anchors = Anchors(network, member.layout, findings)
    _check_labels(member, stresses, anchors, network.aquifer, steady, solved, findings)
    begin = first_guess if steady[0] else transient_start
    first_heads = begin(member, network, stresses.forcing(solved[0]), findings)
    if findings.faults:
        return None

    def forcing(label: int) -> Forcing:
        given = stresses.forcing(label)
        idle = np.setdiff1d(anchors.idle, given.fixed_cells) if anchors.idle.size else anchors.idle
        if not idle.size:
            return given
        heads = np.append(given.fixed_heads, first_heads.ravel()[idle])
        return Forcing(np.append(given.fixed_cells, idle), heads, given.stresses)

    timeline = member.layout.timeline
    periods = np.full(1, np.nan) if timeline is None else timeline.periods
    return Problem(network, first_heads, periods, steady, forcing, anchors.idle)


def steady_labels(member: Model, findings: Findings) -> np.ndarray:
    """Flag the labels that are solved as a steady state."""
    layout, flags = member.layout, member.fields.get("steady")
    if layout.timeline is None:
        return np.ones(1, bool)
    if flags is None:
        return np.zeros(layout.label_count, bool)
    values = flags.read()[:, 0, 0, :, 0]
    if (values != values[:, :1]).any() and not np.isnan(values).any():
        findings.fault("'steady' differs between the rows. Let it vary along 'time' alone.")
    count = layout.label_count
    steady = whole_numbers(
        flags, values[:, 0], lambda label: layout.when(label)[2:], (count,), findings
    )
    return np.broadcast_to(steady != 0, count)


def _network(member: Model, transient: bool, findings: Findings, shared: Shared) -> Network | None:
    if shared.network is None:
        aquifer = Properties(member, shared.findings).aquifer(transient)
        shared.network = None if aquifer is None else Network(aquifer)
    findings.absorb(shared.findings)
    return shared.network


def _check_labels(
    member: Model,
    stresses: Stresses,
    anchors: Anchors,
    aquifer: Aquifer,
    steady: np.ndarray,
    solved: range,
    findings: Findings,
) -> None:
    labels = list(solved)
    if not stresses.varies:
        labels = list({bool(steady[label]): label for label in reversed(solved)}.values())
    for label in labels:
        forcing = stresses.forcing(label, check=True)
        if "recharge" in stresses.readers:
            check_recharge(
                member, stresses.readers["recharge"], aquifer, label, forcing.fixed_cells, findings
            )
        # With other faults, a group may only seem to lack an anchor.
        if not findings.faults and not member.refused:
            anchors.check(forcing, bool(steady[label]), label)
    for reader in stresses.readers.values() if not findings.faults else ():
        check_effect(member, reader, findings)
    if "well" in stresses.readers:
        check_wells(member, stresses.readers["well"], solved, findings)
