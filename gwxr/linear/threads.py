"""How many threads a solve may use."""

from __future__ import annotations

import os


def available_threads() -> int:
    """Return the number of cores open to this process, or fewer if the environment says so."""
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    for name in ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS"):
        limit = os.environ.get(name, "").split(",")[0].strip()
        if limit.isdecimal() and int(limit) > 0:
            return min(cores, int(limit))
    return cores
