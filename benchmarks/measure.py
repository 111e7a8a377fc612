"""Timing, memory and tables, for all benchmarks."""

import gc
import os
import platform
import statistics
import threading
import time
from pathlib import Path

import psutil


def timed(function, repeats=1):
    """Return the shortest time of some calls, and the last result."""
    best, result = float("inf"), None
    for _ in range(repeats):
        result = None
        started = time.perf_counter()
        result = function()
        best = min(best, time.perf_counter() - started)
    return best, result


def alternating(quick, slow, rounds):
    """Return the median times of two functions that take turns, and so meet the same load.

    In each round, `quick` is called ten times and gives its mean. Each turn starts with a call that
    is not timed: a virtual machine may hand idle memory back to its host within two seconds, and
    then takes ten times as long to touch it again.
    """

    def turn(function, calls):
        function()
        return statistics.mean(timed(function)[0] for _ in range(calls))

    turns = [(turn(quick, 10), turn(slow, 1)) for _ in range(rounds)]
    return tuple(map(statistics.median, zip(*turns, strict=True)))


def peak_memory(function):
    """Return the resident bytes of this process before a call, and their peak during it."""
    gc.collect()
    process, finished = psutil.Process(), threading.Event()
    samples = [process.memory_info().rss]

    def watch():
        while not finished.wait(0.002):
            samples.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        function()
    finally:
        finished.set()
        watcher.join()
    return samples[0], max(samples)


def machine():
    """Describe the hardware."""
    name = platform.processor()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        name = names[0].partition(":")[2].strip() if names else name
    memory = psutil.virtual_memory().total / 2**30
    return f"{name}, {os.cpu_count()} cores, {memory:.0f} GiB, Python {platform.python_version()}"


def row(*cells):
    """Print a row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))
