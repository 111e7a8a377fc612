"""The `gwxr` command."""

from __future__ import annotations

import argparse
import contextlib
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

import gwxr
from gwxr._files import check_destination
from gwxr._optional import require
from gwxr.model.findings import show


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 1 if it failed, and 2 for wrong arguments."""
    given = _parser().parse_args(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("default", gwxr.ModelWarning)
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {message}", file=sys.stderr
        )
        try:
            return given.run(given)
        except (gwxr.ModelError, gwxr.ConvergenceError, OSError, ImportError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gwxr", description="Groundwater models as xarray Datasets.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=gwxr.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    source = "a NetCDF file, or the folder of a MODFLOW 6 simulation"

    def command(name: str, run: Any, purpose: str) -> argparse.ArgumentParser:
        one = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        one.set_defaults(run=run)
        return one

    solve = command("solve", _solve, "solve a model into a NetCDF file; run again to resume")
    solve.add_argument("model", type=Path, help=source)
    solve.add_argument("-o", "--output", type=Path, required=True, help="the NetCDF file to write")
    solve.add_argument("--theta", type=float, default=1.0, help="implicitness, 0.5 to 1 (1)")
    solve.add_argument("--substeps", type=_substeps, default=1, help="steps a label, or 'auto' (1)")
    solve.add_argument("--tolerance", type=float, default=1e-6, help="of the heads (1e-6)")
    solve.add_argument("--outputs", nargs="+", metavar="NAME", help="the result variables to keep")
    solve.add_argument("--linear-solver", choices=["auto", "direct", "multigrid"], default="auto")
    solve.add_argument("--on-failure", choices=["raise", "mask"], default="raise")
    solve.add_argument("--scheduler", metavar="ADDRESS", help="a dask scheduler to solve on")
    check = command("check", _check, "report a model's faults without solving it")
    check.add_argument("model", type=Path, help=source)
    demo = command("demo", _demo, "solve the regional example, and write it with a page of plots")
    demo.add_argument(
        "-o", "--output", type=Path, default=Path("gwxr-demo.nc"), help="(gwxr-demo.nc)"
    )
    explore = command("explore", _explore, "explore a model in the browser, on localhost")
    explore.add_argument("model", type=Path, nargs="?", help=f"{source}; without it, a form")
    explore.add_argument("--port", type=int, default=0, help="(any free one)")
    explore.add_argument("--no-browser", action="store_true", help="only print the address")
    for reader in (solve, check, explore):
        reader.add_argument(
            "--ignore",
            nargs="+",
            default=(),
            metavar="FEATURE",
            help="MODFLOW features to go on without",
        )
    return parser


def _substeps(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _open(given: argparse.Namespace) -> xr.Dataset:
    path = given.model
    is_modflow = path.is_dir() or path.suffix.lower() == ".nam"
    return gwxr.from_modflow6(path, ignore=given.ignore) if is_modflow else gwxr.open_dataset(path)


def _solve(given: argparse.Namespace) -> int:
    ds, started = _open(given), time.perf_counter()
    names = ("theta", "substeps", "tolerance", "outputs", "linear_solver", "on_failure")
    cluster: Any = contextlib.nullcontext()
    if given.scheduler:
        cluster = require("distributed", "distributed").Client(given.scheduler)
    with cluster:
        result = ds.gw.solve(to=given.output, **{name: getattr(given, name) for name in names})
    method = result.heads.attrs["linear_solver"] if "heads" in result else "chosen"
    print(
        f"Solved in {time.perf_counter() - started:.1f} s by the {method} solver; wrote "
        f"{given.output}."
    )
    if "converged" in result and not result.converged.all():
        failed = int((~result.converged).sum())
        print(f"{failed} of {result.converged.size} members failed; see 'failure_reason'.")
    if not given.outputs:
        print(_budget_table(result))
    return 0


def _check(given: argparse.Namespace) -> int:
    report = _open(given).gw.check()
    print(report)
    return 0 if report.ok else 1


def _demo(given: argparse.Namespace) -> int:
    page = check_destination(given.output).with_suffix(".html")
    result = gwxr.examples.regional().gw.solve()
    print(_budget_table(result))
    result.gw.to_netcdf(given.output)
    from gwxr.plot.page import write_page

    write_page(result, page)
    print(
        f"\nWrote {given.output}, which opens in QGIS, and {page.name}, which opens in a browser."
    )
    return 0


def _explore(given: argparse.Namespace) -> int:
    from gwxr.plot.explorer import serve

    serve(None if given.model is None else _open(given).load(), given.port, not given.no_browser)
    return 0


def _budget_table(result: xr.Dataset) -> str:
    """The budget of the last label, averaged over the members."""
    title = ""
    for dim in (dim for dim in result.dims if str(dim).lower() == "time"):
        result = result.isel({dim: -1})
        title = f" at time {show(result[dim].values[()])}"
    budget = result.gw.budget().compute()
    members = [dim for dim in budget.inflow.dims if dim != "term"]
    table = budget[["inflow", "outflow"]].mean(members).to_dataframe()[["inflow", "outflow"]]
    table.loc["total"] = table.sum()
    title += ", mean of the members" * bool(members)
    return f"Budget in {budget.inflow.units}{title}\n" + table.rename_axis(None).to_string(
        float_format="{:.6g}".format
    )
