"""Threads that run one kernel together, and meet at barriers inside it.

Each solver has a team of its own. numba's thread pool is shared by the process, and its default
one aborts when two solves enter it at once.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gwxr._jit import kernel

# Places in a barrier's array, a cache line apart.
ARRIVED, ROUND, GIVEN_UP = 0, 8, 16
SPINS = 2000
LEAST_SHARE = 0.65  # of the cores that the team should get
WINDOW, LONGEST_ALONE = 0.04, 3.0  # seconds


class Team:
    """Runs ``function(thread, threads, barrier, *arguments)`` on its threads.

    On a busy machine, threads that wait for each other are slower than one alone. So when the
    team does not get its cores, the first thread does the work for a while.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool = ThreadPoolExecutor(size - 1, "gwxr") if size > 1 else None
        self._elapsed = self._busy = self._alone_until = 0.0

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return what the first thread returns."""
        barrier = np.zeros(GIVEN_UP + 1, np.int64)
        started = time.perf_counter()
        if self._pool is None or started < self._alone_until:
            return function(0, 1, barrier, *arguments)
        busy = time.process_time()
        try:
            others = [
                self._pool.submit(function, thread, self.size, barrier, *arguments)
                for thread in range(1, self.size)
            ]
            result = function(0, self.size, barrier, *arguments)
            for other in others:
                other.result()
        finally:
            barrier[GIVEN_UP] = 1  # after an interrupt, nobody may wait for this thread
        self._judge(time.perf_counter() - started, time.process_time() - busy)
        return result

    def _judge(self, elapsed: float, busy: float) -> None:
        self._elapsed, self._busy = self._elapsed + elapsed, self._busy + busy
        if self._elapsed > WINDOW:
            if self._busy < LEAST_SHARE * self.size * self._elapsed:
                self._alone_until = time.perf_counter() + min(20 * self._elapsed, LONGEST_ALONE)
            self._elapsed = self._busy = 0.0


def _slot(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(data, [arguments[1]])


def _atomic_add(typing: Any, array: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.atomic_rmw(
            "add", _slot(context, builder, signature, arguments), arguments[2], "seq_cst"
        )

    return types.int64(array, types.intp, types.int64), generate


def _atomic_read(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load_atomic(_slot(context, builder, signature, arguments), "acquire", 8)

    return types.int64(array, types.intp), generate


def _yield_core(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        name = "SwitchToThread" if sys.platform == "win32" else "sched_yield"
        kind = ir.FunctionType(ir.IntType(32), [])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [])

    return types.void(), generate


atomic_add: Any = intrinsic(_atomic_add)
atomic_read: Any = intrinsic(_atomic_read)
yield_core: Any = intrinsic(_yield_core)


@kernel
def meet(barrier: np.ndarray, threads: int) -> None:
    """Wait until every thread of the team is here."""
    if threads == 1:
        return
    current = atomic_read(barrier, ROUND)
    if atomic_add(barrier, ARRIVED, 1) == threads - 1:
        atomic_add(barrier, ARRIVED, -threads)
        atomic_add(barrier, ROUND, 1)
        return
    spins = 0
    while atomic_read(barrier, ROUND) == current and not atomic_read(barrier, GIVEN_UP):
        spins += 1
        if spins > SPINS:
            yield_core()


@kernel
def share(count: int, thread: int, threads: int) -> tuple[int, int]:
    """Return the range of `count` items that is one thread's."""
    return count * thread // threads, count * (thread + 1) // threads
