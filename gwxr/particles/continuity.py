"""Notices a result that has lost some of its times, so that its flows seem to last too long."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from gwxr.errors import warn
from gwxr.flow.storage import Storage
from gwxr.model.findings import Findings
from gwxr.model.properties import Properties
from gwxr.results.stored import Stored

MISMATCH = 0.05  # of the volume that a step stores or releases
NOISE = 1e-5  # of the heads, as in a file of single precision


class Continuity:
    """Holds the water that each step released against the change of the heads; warns once."""

    def __init__(self, stored: Stored) -> None:
        self._stored, self._warned = stored, False

    @cached_property
    def _storage(self) -> Storage | None:
        findings = Findings()
        aquifer = Properties(self._stored.member, findings).aquifer(transient=True)
        return None if aquifer is None or findings.faults else Storage(aquifer)

    def check(self, label: int, release: np.ndarray) -> None:
        """Check the step that ends at a label, given its flow from storage."""
        member, stores = self._stored.member, release != 0
        if self._warned or label == 0 or not stores.any() or self._storage is None:
            return
        assert member.layout.timeline is not None
        before, after = (self._stored.at("heads", at).astype(float) for at in (label - 1, label))
        released = (release * member.layout.timeline.periods[label])[stores]
        lost = -self._storage.gain(before, after)[stores]
        noise = NOISE * (self._storage.capacity(after) * (1 + np.abs(after)))[stores]
        if np.abs(released - lost).sum() > (MISMATCH * np.abs(released) + noise).sum():
            self._warned = True
            warn(
                f"{member.prefix}The stored flows{member.layout.when(label)} do not explain the "
                "change of the heads since the time before. If times were dropped, particles "
                "follow each remaining flow for too long: use the whole result, and give 'times'."
            )
