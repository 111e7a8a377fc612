"""Serves a page to this computer only."""

from __future__ import annotations

import asyncio
import contextlib
import socket
import webbrowser
from collections.abc import Callable
from typing import Any

from panel.io.server import get_server

from gwxr.errors import ModelError

LOOPBACK = "127.0.0.1"


def run(page: Callable[[], Any], port: int, open_browser: bool) -> None:
    """Give each visitor a page of their own, until the user interrupts. Port 0 is any free one."""
    port, in_notebook = _free(port), _has_event_loop()
    address = f"http://{LOOPBACK}:{port}/"
    server = get_server(
        page,
        address=LOOPBACK,
        port=port,
        websocket_origin=[f"{host}:{port}" for host in (LOOPBACK, "localhost")],
        title="gwxr explorer",
    )
    server.start()
    end = "the kernel stops" if in_notebook else "you press Ctrl+C"
    print(f"The explorer is at {address} until {end}.", flush=True)
    if open_browser:
        server.io_loop.add_callback(webbrowser.open, address)
    if not in_notebook:
        with contextlib.suppress(KeyboardInterrupt):
            server.io_loop.start()


def _has_event_loop() -> bool:
    try:
        return asyncio.get_running_loop().is_running()
    except RuntimeError:
        return False


def _free(port: int) -> int:
    """The server must know its port before it starts, to tell its own page from any other."""
    if not 0 <= port <= 65535:
        raise ModelError(f"There is no port {port}. Give one up to 65535, or 0 for any free one.")
    try:
        with socket.create_server((LOOPBACK, port)) as probe:
            return probe.getsockname()[1]
    except OSError as error:
        raise OSError(
            f"Port {port} cannot be used ({error.strerror}). Give another, or 0 for any free one."
        ) from None
