"""Finds the one flow model of a simulation, and the packages of it that gwxr reads."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gwxr._optional import require
from gwxr.errors import ModelError, listing, warn
from gwxr.io.modflow.file_checks import check_file
from gwxr.io.modflow.keywords import ALLOWED, kind_of, options_of, refuse_unknown
from gwxr.io.modflow.refusals import Refusals, plain_name

REQUIRED = ("dis", "ic", "npf")
OUTPUT = ("oc", "obs")
# Models that only follow the flow. BUY and VSC, through which they could act on it, are refused.
FOLLOWERS = ("GWT", "GWE", "PRT")


@dataclass(frozen=True)
class FlowModel:
    """FloPy's objects for a flow model."""

    tdis: Any
    gwf: Any
    packages: list[Any]

    @property
    def is_newton(self) -> bool:
        return "NEWTON" in options_of(self.gwf.name_file)

    def all(self, kind: str) -> list[Any]:
        return [package for package in self.packages if kind_of(package) == kind]

    def one(self, kind: str) -> Any:
        return next(iter(self.all(kind)), None)


def load(source: Any, refusals: Refusals) -> FlowModel:
    """Return the flow model of a folder or a FloPy simulation, and note what is not modelled."""
    mf6 = require("flopy.mf6", "modflow")
    from_files = isinstance(source, str | os.PathLike)
    if from_files:
        folder = _folder(Path(source).expanduser())
        with flopy_errors():
            source = mf6.MFSimulation.load(
                sim_ws=folder,
                verbosity_level=0,
                lazy_io=True,
                load_only=list(ALLOWED),
                use_pandas=False,  # with pandas, it skips a block that directly follows a list
            )
    elif not isinstance(source, mf6.MFSimulation):
        raise ModelError(
            f"A {type(source).__name__} is no MODFLOW 6 simulation. Give the folder that holds "
            "mfsim.nam, or a flopy.mf6.MFSimulation."
        )
    gwf = _flow_model(source, refusals)
    packages = [] if gwf is None else _packages(gwf, refusals)
    tdis = source.get_package("tdis")
    if tdis is None:
        refusals.add_essential("The simulation has no TDIS package. Add one.")
    for package in filter(None, (source.name_file, tdis, gwf and gwf.name_file, *packages)):
        refuse_unknown(options_of(package), package, refusals)
        if from_files and tdis is not None:
            check_file(package, tdis.nper.get_data(), refusals)
    if refusals.are_final:
        refusals.raise_any()
    return FlowModel(tdis, gwf, packages)


@contextmanager
def flopy_errors() -> Iterator[None]:
    """Report a failure inside FloPy as a fault of the files, which it reads late."""
    try:
        yield
    except (ModelError, MemoryError, Warning):
        raise
    except Exception as error:  # FloPy raises many unrelated types
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, OSError):
            cause = cause.__context__
        # FloPy's own errors bury what went wrong under where in its code that was.
        reason = str(cause or " ".join(getattr(error, "messages", ())) or error)
        reason = " ".join(reason.split()) or type(error).__name__
        raise ModelError(
            f"FloPy cannot read the simulation: {reason[:600]} Check that mf6 runs it."
        ) from error


def _folder(path: Path) -> Path:
    folder = path.parent if path.name == "mfsim.nam" else path
    if not (folder / "mfsim.nam").is_file():
        raise ModelError(
            f"{path} is no MODFLOW 6 simulation. Give the folder that holds mfsim.nam; convert "
            "a model of an older MODFLOW with mf5to6 first."
        )
    return folder.resolve()


def _rows(table: Any) -> list[Any]:
    rows = table.get_data()
    return [] if rows is None else list(rows)


def _flow_model(simulation: Any, refusals: Refusals) -> Any:
    flow, followers = [], []
    for kind, _, name in _rows(simulation.name_file.models):
        if refusals.ignores(name) or refusals.ignores(kind):
            continue
        if plain_name(kind) == "GWF":
            flow.append(name)
        elif plain_name(kind) in FOLLOWERS:
            followers.append(f"{plain_name(kind)} '{name}'")
        else:
            refusals.add(kind, f"the model '{name}'")
    for kind, file, *_ in _rows(simulation.name_file.exchanges):
        if plain_name(kind).rpartition("-")[2] not in FOLLOWERS:
            refusals.add(kind, f"the exchange {kind} in {file}")
    if len(flow) == 1:
        if followers:
            warn(f"Only the flow model is read, which does not depend on {listing(followers)}.")
        return simulation.get_model(flow[0])
    refusals.add_essential(
        f"The simulation has several flow models ({listing(map(repr, flow))}), and gwxr reads one. "
        "Name the others in ignore=[...]."
        if flow
        else "The simulation has no flow model (GWF). Give one that has."
    )
    return None


def _packages(gwf: Any, refusals: Refusals) -> list[Any]:
    named: dict[str, list[str]] = {}
    for kind, file, *_ in _rows(gwf.name_file.packages):
        named.setdefault(plain_name(kind).lower(), []).append(file)
    packages = []
    for kind, files in named.items():
        if kind in ("disv", "disu"):
            refusals.add_essential(
                f"The grid is {kind.upper()} ({files[0]}), and gwxr has only the rows and columns "
                "of DIS. That cannot be ignored: rebuild the model on a DIS grid."
            )
        elif kind in OUTPUT or (refusals.ignores(kind) and kind not in REQUIRED):
            continue
        elif kind not in ALLOWED:
            refusals.add(kind, f"the package {listing(files, 3)}")
        elif len(loaded := [p for p in gwf.packagelist if kind_of(p) == kind]) == len(files):
            packages += loaded
        else:
            refusals.add_essential(
                f"FloPy holds {len(loaded)} of the {len(files)} {kind.upper()} packages "
                f"({listing(files)}) as lists, or as RCH's and EVT's arrays. Load the whole "
                "simulation, give each package its own name, and do without READARRAYGRID."
            )
    if not refusals.are_final and (missing := [kind for kind in REQUIRED if kind not in named]):
        refusals.add_essential(f"The flow model lacks {listing(missing).upper()}. Add it.")
    return packages
