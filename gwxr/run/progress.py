"""A progress bar that appears only once a job has lasted a while."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable
from typing import Self

DELAY = 2.0  # seconds
REFRESH = 0.5
REFRESH_OF_LOG = 10.0


class Progress:
    """Counts finished work. A thread draws the bar, so that it moves during one long call too.

    With `show` None the bar waits for `DELAY`; True shows it at once, and False never. Work that
    is done elsewhere can be polled with `count`.
    """

    def __init__(
        self,
        total: int | None,
        unit: str,
        show: bool | None = None,
        title: str = "Solving",
        count: Callable[[], int] | None = None,
    ) -> None:
        self._total, self._unit, self._title = total, unit, title
        self._delay = 0.0 if show else DELAY
        self._done = 0
        self._count = count or (lambda: self._done)
        self._note = ""
        self._finished = threading.Event()
        self._thread = None if show is False else threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> Self:
        if self._thread is not None:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        if self._thread is not None:
            self._thread.join()

    def advance(self, count: int = 1) -> None:
        self._done += count

    def note(self, text: str) -> None:
        self._note = text

    def _draw(self) -> None:
        started = time.time()
        if self._delay and self._finished.wait(self._delay):
            return
        from tqdm import tqdm  # as text, which works in a notebook without any widgets

        with tqdm(total=self._total, unit=self._unit, desc=self._title, smoothing=0) as bar:
            bar.start_t = started
            watched, finished = sys.stderr.isatty() or "ipykernel" in sys.modules, False
            while not finished:
                finished = self._finished.wait(REFRESH if watched else REFRESH_OF_LOG)
                bar.n = self._count()
                bar.set_postfix_str(self._note)
