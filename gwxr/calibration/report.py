"""The report of a fit or a verification, as text and as HTML."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gwxr.model.findings import show

WIDTH = 100
LARGEST = 5
MOST_COLUMNS = 8  # parameters up to which whole matrices are shown
MOST_ROWS = 60


class Section(NamedTuple):
    """A title over a table, or over paragraphs."""

    title: str
    body: pd.DataFrame | Sequence[str]


def as_text(sections: Sequence[Section]) -> str:
    """Write the sections for a terminal."""

    def body(content: pd.DataFrame | Sequence[str]) -> str:
        if isinstance(content, pd.DataFrame):
            return content.to_string(float_format=_number, max_rows=MOST_ROWS)
        return "\n".join(
            textwrap.fill(f"- {text}", WIDTH, subsequent_indent="  ") for text in content
        )

    return "\n\n".join(f"{title}\n{body(content)}" for title, content in sections if len(content))


def as_html(sections: Sequence[Section]) -> str:
    """Write the sections for a notebook, with all text escaped."""

    def body(content: pd.DataFrame | Sequence[str]) -> str:
        if isinstance(content, pd.DataFrame):
            return content.to_html(float_format=_number, max_rows=MOST_ROWS, border=0)
        return f"<ul>{''.join(f'<li>{html.escape(text)}</li>' for text in content)}</ul>"

    parts = (f"<h4>{html.escape(title)}</h4>{body(part)}" for title, part in sections if len(part))
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _number(value: float) -> str:
    return f"{value:.5g}"


def overview(summary: xr.Dataset) -> Section:
    """Say how the search ended."""
    facts = summary.attrs
    state = "Converged" if facts["converged"] else "NOT converged"
    failed = f", of which {facts['failed_trials']} failed" if facts["failed_trials"] else ""
    lines = [
        f"{state}, with derivatives by {facts['derivatives']}. Trials: {facts['trials']}{failed}.",
        f"Parameters: {summary.sizes['parameter']:,}. "
        f"Observations: {summary.sizes['observation']:,}. "
        f"Degrees of freedom: {facts['degrees_of_freedom']:,}.",
        f"Weighted sum of squares: {facts['misfit']:.5g}. "
        f"Error variance: {facts['error_variance']:.5g}.",
    ]
    return Section("Fit", lines)


def statistics_table(statistics: xr.Dataset) -> Section:
    """Tabulate the statistics of each group."""
    table = statistics.to_dataframe(list(statistics["me"].dims))[
        ["count", "me", "mae", "rms", "unit"]
    ]
    table = table.rename(columns={"me": "ME", "mae": "MAE", "rms": "RMS"})
    flat = table.rename_axis(None) if table.index.nlevels == 1 else table
    return Section("Residuals by group (measured minus simulated)", flat)


def largest_residuals(residuals: xr.Dataset) -> Section:
    """List the rows that fit worst, by their weight. An ensemble has no such list."""
    if residuals["residual"].ndim > 1:
        return Section("", [])
    weight = residuals["weight"] if "weight" in residuals else residuals.get("std", 1.0) ** -2
    order = np.argsort(-(residuals["residual"] ** 2 * weight).values, kind="stable")[:LARGEST]
    worst = residuals.isel(observation=order)
    table = pd.DataFrame(index=worst["name"].values)
    if "time" in worst.coords:
        times = worst["time"].values
        table["time"] = times if times.dtype.kind == "f" else [show(time) for time in times]
    for name in ("measured", "simulated", "residual", "unit"):
        table[name] = worst[name].values
    return Section("Largest residuals", table)


def parameter_table(summary: xr.Dataset) -> Section:
    """Tabulate the estimates."""
    headers = {
        "estimate": "estimate",
        "std_error": "std error",
        "lower": "95% from",
        "upper": "to",
        "unit": "unit",
        "initial": "initial",
        "transform": "transform",
        "sensitivity": "sensitivity",
    }
    columns = {header: summary[name].values for name, header in headers.items()}
    return Section("Parameters", pd.DataFrame(columns, summary["parameter"].values))


def correlation_table(summary: xr.Dataset) -> Section:
    """Tabulate the correlations; for many parameters only the strongest."""
    names, matrix = summary["parameter"].values, summary["correlation"].values
    if names.size <= MOST_COLUMNS:
        table = pd.DataFrame(matrix.round(3) + 0, names, names)  # + 0 turns -0 into 0
        return Section("Correlation", table if names.size > 1 else [])
    first, second = np.triu_indices(names.size, 1)
    order = np.argsort(-np.abs(matrix[first, second]))[: 2 * LARGEST]
    pairs = zip(first[order], second[order], strict=True)
    return Section(
        "Strongest correlations",
        [f"{names[i]} and {names[j]}: {matrix[i, j]:.3f}" for i, j in pairs],
    )


def mode_table(summary: xr.Dataset) -> Section:
    """Tabulate the combinations of parameters, from the best determined to the worst."""
    names, vectors = summary["parameter"].values, summary["eigenvectors"].values
    table = pd.DataFrame(
        {"singular value": summary["singular_values"].values}, summary["mode"].values
    )
    if names.size <= MOST_COLUMNS:
        table = pd.concat([table, pd.DataFrame(vectors.round(3) + 0, table.index, names)], axis=1)
    else:
        table["mostly"] = [
            ", ".join(f"{vector[at]:+.2f} {names[at]}" for at in np.argsort(-np.abs(vector))[:3])
            for vector in vectors
        ]
    return Section("Eigenvectors, best determined first", table if names.size > 1 else [])
