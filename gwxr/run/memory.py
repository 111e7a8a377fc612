"""Refuses a model that cannot fit in memory, before any of it is allocated."""

from __future__ import annotations

import math
from contextlib import suppress
from pathlib import Path

from gwxr.errors import ModelError
from gwxr.model.model import Model
from gwxr.model.sizes import Sizes

WORK_PER_CELL = 200  # bytes, without the results
NEGLIGIBLE = 100e6


def available_memory() -> float:
    """Return the bytes that this process can still take, within its container's limit."""
    import psutil

    available = float(psutil.virtual_memory().available)
    with suppress(OSError, ValueError):
        limit = int(Path("/sys/fs/cgroup/memory.max").read_text())
        available = min(available, limit - psutil.Process().memory_info().rss)
    return available


def check_memory(model: Model, outputs: dict[str, Sizes], at_once: int = 1) -> None:
    """Raise if solving `at_once` members and keeping these outputs needs more than there is."""
    cells = math.prod(model.layout.shape)
    work = WORK_PER_CELL * cells * at_once
    results = 8 * model.member_count * sum(math.prod(sizes.values()) for sizes in outputs.values())
    if work + results < NEGLIGIBLE or work + results <= (available := available_memory()):
        return
    remedy = "Use fewer or larger cells, or a machine with more memory."
    if work < available:
        remedy = (
            "Stream the results to disk with solve(to='result.nc'), keep fewer with "
            "outputs=['heads'], or chunk the ensemble."
        )
    raise ModelError(
        f"The model needs about {(work + results) / 1e9:,.1f} GB of memory ({work / 1e9:,.1f} GB "
        f"to solve {cells:,} cells, and {results / 1e9:,.1f} GB of results), but "
        f"{available / 1e9:,.1f} GB is available. {remedy}"
    )
