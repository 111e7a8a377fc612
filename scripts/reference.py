"""Rewrites the generated parts of the manual from the code: python scripts/reference.py."""

import inspect
import re
from pathlib import Path

import gwxr
from gwxr.accessor import GroundwaterAccessor
from gwxr.model import variables

DOCS = Path(__file__).parents[1] / "docs"


def table(titles, rows):
    """Return a Markdown table."""
    lines = [titles, ["---"] * len(titles), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def variable_table(rows):
    """Describe some rows of the table of variables."""

    def unit(dimension):
        above, below = (
            "".join(
                letter + {1: "", 2: "²", 3: "³"}[sign * power]
                for letter, power in zip("LT", dimension, strict=True)
                if sign * power > 0
            )
            for sign in (1, -1)
        )
        return (above or "1") + f"/{below}" * bool(below)

    def limits(low, high):
        return "" if low < 0 else "≥ 0" if high > 1 else "0 to 1"

    cells = [
        [
            f"`{row.name}`",
            row.description,
            row.kind if row.unit is None else unit(row.unit),
            ", ".join(row.dims),
            limits(*row.limits),
            "" if row.default is None else f"`{row.default}`",
        ]
        for row in rows
    ]
    used = [any(line[n] for line in cells) for n in range(6)]
    titles, *cells = (
        [cell for cell, keep in zip(line, used, strict=True) if keep]
        for line in [["name", "meaning", "unit", "dimensions", "range", "default"], *cells]
    )
    return table(titles, cells)


def signature(member):
    """Return the parameters of a function, without annotations."""
    if not callable(member) or (inspect.isclass(member) and issubclass(member, Exception)):
        return ""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(member).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def api_table(prefix, owner):
    """List the public names of a module or a class."""
    names = getattr(owner, "__all__", None) or [name for name in dir(owner) if name[0] != "_"]
    members = {name: getattr(owner, name) for name in names}
    return table(
        ["name", "what it does"],
        [
            [f"`{prefix}{name}{signature(member)}`", inspect.getdoc(member).splitlines()[0]]
            for name, member in members.items()
        ],
    )


def parts():
    """Return each generated part by the name in its marker."""
    from gwxr.accessor.plots import Plots
    from gwxr.calibration import Fit

    return {
        "aquifer": variable_table([*variables.AQUIFER, *variables.RUN, *variables.TRANSPORT]),
        "boundaries": variable_table(variables.STRESSES),
        "results": variable_table(variables.RESULTS.values()),
        "package": api_table("gwxr.", gwxr),
        "accessor": api_table("ds.gw.", GroundwaterAccessor),
        "plots": api_table("ds.gw.plot.", Plots),
        "fit": api_table("fit.", Fit),
        "analytic": api_table("gwxr.analytic.", gwxr.analytic),
        "examples": api_table("gwxr.examples.", gwxr.examples),
    }


def updated(page):
    """Return the text of a page with its generated parts made anew."""
    made = parts()
    return re.sub(
        r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
        lambda match: f"{match[1]}{made[match[2]]}\n{match[3]}",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )


PAGES = [DOCS / "data-model.md", DOCS / "api.md"]

if __name__ == "__main__":
    for page in PAGES:
        page.write_text(updated(page), encoding="utf-8")
