"""Messages and tables for the page. Whatever they are given stays text."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import Any

import panel as pn

Row = tuple[str, str, str]  # what, how much, and the unit; a heading has only the first
_COLOURS = {"error": "#fdecea", "warning": "#fff6dd", "note": "#f2f5f7"}


def pane(name: str, content: str = "", **options: Any) -> pn.pane.HTML:
    """Return a place for markup, with `name` as its class."""
    return pn.pane.HTML(content, css_classes=[name], disable_math=True, **options)


def heading(words: str) -> pn.pane.HTML:
    """Return the heading of a group of controls."""
    return pane("heading", f"<b>{escape(words)}</b>", margin=(12, 10, 0, 10))


def message(kind: str, words: str) -> str:
    """Write an error, a warning or a note."""
    look = f"background: {_COLOURS[kind]}; padding: 6px 10px; margin: 2px 0; white-space: pre-wrap"
    return f'<div class="{kind}" style="{look}">{escape(words)}</div>'


def table(rows: Iterable[Row]) -> str:
    """Write values under headings."""
    lines = [
        f"<tr><td>{escape(what)}</td><td style='text-align: right; padding: 0 4px 0 12px'>"
        f"{escape(value)}</td><td>{escape(unit)}</td></tr>"
        if value
        else f"<tr><th colspan='3' align='left' style='padding-top: 8px'>{escape(what)}</th></tr>"
        for what, value, unit in rows
    ]
    return f"<table style='font-variant-numeric: tabular-nums'>{''.join(lines)}</table>"
