"""The geometry and the properties of one member, checked, as plain arrays."""

from __future__ import annotations

from typing import Any

import numpy as np

from gwxr.flow.aquifer import Aquifer
from gwxr.model.findings import Findings, and_others, show
from gwxr.model.model import Model
from gwxr.model.values import check_values, refuse, whole_numbers
from gwxr.model.variables import VARIABLES

CONDUCTIVITIES = ("k", "ky", "kz")
FORMULATIONS = ("newton", "standard")


class Properties:
    """Reads the variables of one member that are constant in time."""

    def __init__(self, member: Model, findings: Findings) -> None:
        self._member, self._findings = member, findings
        self._layout = member.layout
        self._shape = member.layout.shape

    def values(self, name: str) -> np.ndarray | None:
        """Return a variable on (layer, y, x), of length one where it lacks a dimension."""
        if (field := self._member.fields.get(name)) is None:
            return None
        values = field.read()[:, 0]
        if len(values) == 1:
            return values[0]
        # `concat` repeats a property along time, and fills in NaN where it was not given.
        first = np.fmax.reduce(values, axis=0) if values.dtype.kind == "f" else values[0]
        if (varies := (values != first) & (values == values)).any():
            label = int(varies.any(axis=(1, 2, 3)).argmax())
            cell = int(np.broadcast_to(varies[label], self._shape).argmax())
            self._findings.fault(
                f"'{field.given}' changes in time, at {self._layout.place(cell)}"
                f"{self._layout.when(label)}. Only boundaries may: select one time, as with "
                f"ds['{field.given}'].isel(time=0, drop=True)."
            )
        return first

    def checked(self, name: str, used: np.ndarray) -> np.ndarray | None:
        """Return a variable on the whole grid, with a fault if it is invalid where `used`."""
        if (values := self.values(name)) is None:
            return None
        field, layout = self._member.fields[name], self._layout
        check_values(field, values, used, layout.place, layout.units, self._findings)
        return np.broadcast_to(values, self._shape)

    def flags(self, name: str) -> np.ndarray:
        """Return IBOUND or a flag, on the whole grid."""
        values = self.values(name)
        if values is None:
            values = np.array(VARIABLES[name].default)
        else:
            field = self._member.fields[name]
            values = whole_numbers(field, values, self._layout.place, self._shape, self._findings)
        return np.broadcast_to(values, self._shape)

    def scalar(self, name: str) -> Any:
        """Return a variable that has one value for the member."""
        values = self.values(name)
        if values is None:
            return VARIABLES[name].default
        given = [value for value in values.ravel().tolist() if value == value]
        if len(set(given)) > 1:
            self._findings.fault(f"'{name}' differs between the rows. Give it one value.")
        value = given[0] if given else VARIABLES[name].default
        return value.decode() if isinstance(value, bytes) else value

    def conductivity(self, active: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the conductivity along z, y and x."""
        k, ky, kz = (self.checked(name, active) for name in CONDUCTIVITIES)
        k = np.broadcast_to(1.0, self._shape) if k is None else k  # so that other checks go on
        return k if kz is None else kz, k if ky is None else ky, k

    def aquifer(self, transient: bool) -> Aquifer | None:
        """Return the aquifer, or None without a geometry. Storage is read only if `transient`."""
        top, bottom = self.values("top"), self.values("bottom")
        if top is None or bottom is None:
            return None
        included = self.flags("IBOUND") != 0
        thickness, pinched = self._thickness(top, bottom, included)
        active = thickness > 0
        if not active.any() and not self._findings.faults:
            self._findings.fault(
                "No cell is active: each has an IBOUND of 0 or NaN, or no thickness. Check "
                "'IBOUND', 'top' and 'bottom', and that their coordinates match the grid's."
            )
        conductivity = self.conductivity(active)
        z, y, x = (self.checked(f"resistance_{axis}", active) for axis in "zyx")
        if z is not None and len(z) > 1 and (z[0] > 0).any() and not (z[1:] > 0).any():
            self._findings.warning(
                "'resistance_z' is above 0 only in the first layer, where it has no effect. It "
                "lies on top of a cell: give an aquitard's resistance to the layer below it."
            )
        unconfined, storage, specific_yield = self._unconfined(active), None, None
        if transient:
            storage = self._needed("Ss", active, "a transient step")
        if transient and unconfined is not None:
            purpose = "a transient step with unconfined cells"
            specific_yield = self._needed("Sy", unconfined, purpose)
        return Aquifer(
            self._layout.plan,
            np.broadcast_to(bottom, self._shape),
            thickness,
            active,
            conductivity,
            resistance=(z, y, x),
            pinched=pinched,
            specific_storage=storage,
            specific_yield=specific_yield,
            unconfined=unconfined,
            formulation=self._formulation(),
        )

    def _unconfined(self, active: np.ndarray) -> np.ndarray | None:
        if "unconfined" not in self._member.fields:
            return None
        cells = active & (self.flags("unconfined") != 0)
        return cells if cells.any() else None

    def _thickness(
        self, top: np.ndarray, bottom: np.ndarray, included: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Return the thickness, 0 where not active, and the cells that are pinched out."""
        layout, fields, findings = self._layout, self._member.fields, self._findings
        if self._shape[0] > 1 and len(bottom) == 1:
            findings.fault(
                f"'{fields['bottom'].given}' has no 'layer' dimension, but the model has "
                f"{self._shape[0]} layers. Give the bottom of each."
            )
        bottom = np.broadcast_to(bottom, self._shape)
        thickness = np.empty(self._shape)
        with np.errstate(invalid="ignore"):
            np.subtract(top[0], bottom[0], out=thickness[0])
            np.subtract(bottom[:-1], bottom[1:], out=thickness[1:])
        np.copyto(thickness, 0.0, where=~included)
        if not np.isfinite(thickness.max()) or thickness.min() == -np.inf:
            bounding = included.copy()
            bounding[:-1] |= included[1:]
            remedy = (
                "Every active cell needs a finite top and bottom, and its top is the bottom of the "
                "cell above, even if that is inactive. Fill it in, or set IBOUND to 0."
            )
            for name, values, used in (("top", top, included[:1]), ("bottom", bottom, bounding)):
                wrong = used & ~np.isfinite(values)
                refuse(fields[name], values, wrong, layout.place, findings, remedy)
            thickness[~np.isfinite(thickness)] = 1.0
        # Layers that were meant to touch may differ by the rounding of a sum, or of float32.
        levels = np.abs(top).max(where=np.isfinite(top), initial=0.0) + thickness.max()
        rounding = levels * max(fields["top"].rounding, fields["bottom"].rounding)
        thin = included & (thickness <= rounding)
        if not thin.any():
            return thickness, None
        if count := np.count_nonzero(inverted := thickness < -rounding):
            cell = int(inverted.argmax())
            findings.fault(
                f"'{fields['bottom'].given}' is {show(bottom.flat[cell])} at {layout.place(cell)}"
                f"{and_others(count)}, above the cell's top at "
                f"{show(bottom.flat[cell] + thickness.flat[cell])}. Layers run from the top down: "
                "lower the bottom, to the top if the layer pinches out."
            )
        thickness[thin] = 0.0
        return thickness, thin

    def _needed(self, name: str, used: np.ndarray, purpose: str) -> np.ndarray | None:
        if name not in self._member.fields and name not in self._member.refused:
            self._findings.fault(
                f"'{name}' is missing, and {purpose} needs it. Add the "
                f"{VARIABLES[name].description}, or set ds['steady'] = True."
            )
        return self.checked(name, used)

    def _formulation(self) -> str:
        formulation = str(self.scalar("formulation")).lower()
        if formulation not in FORMULATIONS:
            self._findings.fault(f"'formulation' is '{formulation}'. Use 'newton' or 'standard'.")
        return formulation
