"""Runs a kernel over all particles, on several threads."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from gwxr.linear.threads import available_threads
from gwxr.model.model import Model

BLOCK = 2048  # particles; small enough to even out the threads, and to answer Ctrl-C


def thread_count(model: Model) -> int:
    """Members already run side by side, so each of several gets one thread."""
    return available_threads() if model.member_count == 1 else 1


def in_blocks(kernel: Callable[..., None], count: int, threads: int, *arguments: Any) -> None:
    """Call ``kernel(first, last, *arguments)`` for ranges that together cover `count`."""

    def block(first: int) -> None:
        kernel(first, min(first + BLOCK, count), *arguments)

    firsts = range(0, count, BLOCK)
    if threads == 1 or len(firsts) == 1:
        for first in firsts:
            block(first)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(block, firsts))
