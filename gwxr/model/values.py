"""Checks that the values of one variable lie in its declared range."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from gwxr.model.fields import Field
from gwxr.model.findings import Findings, and_others, show
from gwxr.model.units import Units

Place = Callable[[int], str]


def check_values(
    field: Field,
    values: np.ndarray,
    used: np.ndarray | bool,
    place: Place,
    units: Units,
    findings: Findings,
) -> None:
    """Note the faults among the values that are `used`. `place` names a flat index into those."""
    declared = field.declared
    low, high = declared.limits
    if values.size == 0:
        return
    least, most = values.min(), values.max()
    if not (low <= least and most <= high and np.isfinite(least) and np.isfinite(most)):
        wrong = used & ~(
            (values >= low) & (values <= high) & (declared.infinite | np.isfinite(values))
        )
        refuse(field, values, wrong, place, findings, _remedy(field))
    attrs, lost_unit = field.variable.attrs, field.may_have_lost_unit
    if (field.factor != 1 or lost_unit) and declared.unit is not None:
        largest = np.where(used & np.isfinite(values), np.abs(values), 0.0).max()
        length, time = declared.unit
        if largest * units.metres**length * (units.seconds / 86400) ** time > declared.plausible:
            cause = (
                "It has no 'units', which arithmetic with a coordinate drops: set them again."
                if lost_unit
                else f"It was converted from '{attrs.get('units')}', and arithmetic keeps "
                "attributes: if you converted it yourself, update its 'units'."
            )
            amount = f"{largest:.4g} {units.label(declared.unit)}"
            message = f"'{field.given}' reaches {amount}, which is implausible. {cause}"
            findings.warning(message, (field.name, "implausible"))


def refuse(
    field: Field,
    values: np.ndarray,
    wrong: np.ndarray,
    place: Place,
    findings: Findings,
    remedy: str,
) -> None:
    """Note a fault that names the first of the `wrong` values, if there are any."""
    if count := np.count_nonzero(wrong):
        first = int(np.argmax(wrong))
        value = np.broadcast_to(values, np.shape(wrong)).flat[first]
        findings.fault(
            f"'{field.given}' is {show(value)} at {place(first)}"
            f"{and_others(count, 'places')}. {remedy}",
            (field.name, remedy),
        )


def whole_numbers(
    field: Field, values: np.ndarray, place: Place, shape: tuple[int, ...], findings: Findings
) -> np.ndarray:
    """Return flags or integers that `where` or `mean` may have made floats, with 0 for NaN."""
    if values.dtype.kind != "f":
        return values
    values = np.where(np.isnan(values), 0.0, values)
    if (fractions := values != np.round(values)).any():
        remedy = (
            "It must be a whole number; a mean or an interpolation leaves fractions. Set it anew."
        )
        refuse(field, values, np.broadcast_to(fractions, shape), place, findings, remedy)
    return values


def _remedy(field: Field) -> str:
    low, high = field.declared.limits
    if high < np.inf:
        wanted = f"a number from {low:g} to {high:g}"
    else:
        wanted = "a finite number" if low == -np.inf else f"a number of at least {low:g}"
    if field.own_dims[1] or not field.declared.dims:
        return f"It must be {wanted}: correct it."
    if field.declared.default is not None:
        wanted += f" (without the variable it is {field.declared.default}; concat leaves NaN)"
    return f"It must be {wanted} in every active cell: correct it, or set IBOUND to 0 there."
