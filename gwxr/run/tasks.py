"""Runs tasks on whichever dask scheduler is active."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from gwxr.linear import available_threads

T = TypeVar("T")


def active_client() -> Any:
    """Return the `distributed` client that dask would use, or None."""
    if "distributed" not in sys.modules:
        return None
    from dask.base import get_scheduler

    client = getattr(get_scheduler(), "__self__", None)
    return client if isinstance(client, sys.modules["distributed"].Client) else None


def shares_memory() -> bool:
    """Whether tasks run in this process, so that they can write into its arrays."""
    from dask import base, local, threaded

    return base.get_scheduler() in (None, local.get_sync, threaded.get)


def worker_count() -> int:
    """Return how many tasks can run at once."""
    if (client := active_client()) is not None:
        return max(1, sum(client.nthreads().values()))
    import dask

    if dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded"):
        return 1
    return dask.config.get("num_workers", None) or available_threads()


def run_tasks(tasks: Sequence[Callable[[], T]], on_result: Callable[[int, T], None]) -> None:
    """Run the tasks, and hand each result over with its number as soon as it is there."""
    if (client := active_client()) is not None:
        _run_on_cluster(client, tasks, on_result)
        return
    import uuid

    from dask.base import get_scheduler
    from dask.callbacks import Callback

    name = f"gwxr-batch-{uuid.uuid4().hex}"
    graph = {(name, number): (_boxed, _Opaque(task)) for number, task in enumerate(tasks)}

    def hand_over(key: Any, box: list[T], *_: Any) -> None:
        on_result(key[1], box.pop())  # emptied, so that the scheduler does not keep the result

    from dask.threaded import get as threaded

    # The callbacks are passed in, since globally they would also see nested computations.
    callbacks = [Callback(posttask=hand_over)._callback, *Callback.active]
    get = get_scheduler() or threaded
    boxes = get(graph, list(graph), callbacks=callbacks, num_workers=worker_count(), chunksize=1)
    for number, box in enumerate(boxes):
        if box:  # this scheduler takes no callbacks
            on_result(number, box.pop())


def _run_on_cluster(
    client: Any, tasks: Sequence[Callable[[], T]], on_result: Callable[[int, T], None]
) -> None:
    """Only a few tasks are in flight, so that neither inputs nor results pile up on the cluster."""
    from distributed import as_completed

    numbers: dict[Any, int] = {}
    running = as_completed()
    waiting = iter(enumerate(tasks))
    try:
        while True:
            room = 3 * worker_count() - len(numbers)
            for _, (number, task) in zip(range(room), waiting, strict=False):
                future = client.submit(_boxed, _Opaque(task), pure=False)
                numbers[future] = number
                running.add(future)
            if not numbers:
                return
            future = next(running)
            on_result(numbers.pop(future), future.result().pop())
    finally:
        client.cancel(list(numbers))


class _Opaque:
    """Keeps dask from looking inside a task, at inputs that the task will read bit by bit."""

    def __init__(self, task: Callable[[], Any]) -> None:
        self.task = task


def _boxed(opaque: _Opaque) -> list[Any]:
    return [opaque.task()]
