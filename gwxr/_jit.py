"""The one way in which gwxr compiles: with numba, free of the GIL, and cached on disk.

Importing this module imports numba, so only modules that are themselves loaded late may do so.
"""

from __future__ import annotations

import os
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_choosing_folder = threading.Lock()


def kernel(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile a function on its first call. Use as ``@kernel`` or ``@kernel(**numba_options)``.

    Division by zero gives inf or NaN, as in NumPy. A cached kernel is renewed only when its own
    file changes, not when that of a kernel it calls does.
    """
    if function is None:
        return lambda function: kernel(function, **options)
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    with _choosing_folder:
        # numba tries NUMBA_CACHE_DIR, the install and the home folder, and then gives up.
        with suppress(RuntimeError):
            return numba.njit(function, cache=True, **options)
        with suppress(RuntimeError, OSError), _cache_in(_private_folder()):
            return numba.njit(function, cache=True, **options)
    return numba.njit(function, **options)


class _Announcer(event.Listener):
    """Says, once, that kernels are being compiled. Loading them from the cache is no event."""

    _said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith(f"{__package__}.") and not self._said:
            self._said = True
            print(
                "gwxr is compiling its kernels. They are cached, so this happens once.",
                file=sys.stderr,
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def _private_folder() -> Path:
    """A temporary folder that only this user can write to, since cache files are run as code."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"gwxr-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o077):
        raise PermissionError(f"{folder} is not private")
    return folder


@contextmanager
def _cache_in(folder: Path) -> Iterator[None]:
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        config.CACHE_DIR = previous
