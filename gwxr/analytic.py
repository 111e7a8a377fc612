"""Closed-form solutions of groundwater flow.

Every solution returns a **change of head**, positive upward, and never a drawdown. Flows
are positive into the aquifer, so a pumping well has a negative `rate` and a negative result.

Arguments are in any one consistent set of units (``units`` attributes are not read) and
broadcast against each other. DataArrays keep their labels, and stay lazy if chunked.
Transient solutions are zero for ``t <= 0``, so a schedule is a sum of shifted calls.
Points outside a strip or an island give NaN, and a negative radius or a property that is
not positive is a `ValueError`.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias

import numpy as np
import xarray as xr

from gwxr import _well_function

__all__ = [
    "circular_polder",
    "de_glee",
    "hantush",
    "island",
    "leaky_well_function",
    "mazure",
    "partial_penetration",
    "shower",
    "strip",
    "strip_dupuit",
    "theis",
    "thiem",
    "well_in_island",
]

Values: TypeAlias = Any  # a number, anything like an array, or a DataArray
_P = ParamSpec("_P")

_POSITIVE = {"transmissivity", "storativity", "resistance", "radius", "width", "k", "anisotropy"}
_NOT_NEGATIVE = {"r", "u", "rho", "thickness"}


def _elementwise(formula: Callable[_P, Values]) -> Callable[_P, Values]:
    """Give a formula checked float arrays of one shape, and put the labels back."""
    signature = inspect.signature(formula)
    untyped: Callable[..., Values] = formula

    def evaluate(*values: Values) -> Values:
        arrays = np.broadcast_arrays(*map(_floats, signature.parameters, values))
        named = dict(zip(signature.parameters, arrays, strict=True))
        # Limits such as r = 0 come out as infinities, or are replaced afterwards.
        with np.errstate(all="ignore"):
            return np.asarray(untyped(**named))[()]

    @functools.wraps(formula)
    def solution(*args: _P.args, **kwargs: _P.kwargs) -> Values:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        values = bound.arguments.values()
        if not any(isinstance(value, xr.DataArray) for value in values):
            return evaluate(*values)
        result = xr.apply_ufunc(
            evaluate, *values, dask="parallelized", output_dtypes=[float], keep_attrs=True
        )
        # The coordinates keep their attributes, but those of an argument do not fit a head.
        return result.drop_attrs(deep=False).rename(formula.__name__)

    return solution


def _floats(name: str, value: Values) -> np.ndarray:
    if np.asarray(value).dtype.kind in "mM":
        raise ValueError(f"{name} must be a number: divide a timedelta by np.timedelta64(1, 'D')")
    array = np.asarray(value, dtype=float)
    if name in _POSITIVE and (array <= 0).any():
        raise ValueError(f"{name} must be positive, but holds {np.nanmin(array):g}")
    if name in _NOT_NEGATIVE and (array < 0).any():
        raise ValueError(f"{name} must not be negative, but holds {np.nanmin(array):g}")
    return array


def _within(distance: Values, limit: Values, change: Values) -> Values:
    """Blank what lies beyond a limit, but not a point that is on it up to rounding."""
    return np.where(np.abs(distance) <= limit * (1 + 1e-12), change, np.nan)


@_elementwise
def thiem(r: Values, *, rate: Values, transmissivity: Values, radius: Values) -> Values:
    """Return the steady change of head [L] around a well in a confined aquifer.

    Parameters
    ----------
    r : array_like
        Distance from the well [L].
    rate : array_like
        Flow into the aquifer [L³/T]. Pumping is negative, and gives a negative change.
    transmissivity : array_like
        Conductivity times thickness [L²/T].
    radius : array_like
        Distance at which the head does not change [L].
    """
    return rate / (2 * np.pi * transmissivity) * np.log(radius / r)


@_elementwise
def de_glee(r: Values, *, rate: Values, transmissivity: Values, resistance: Values) -> Values:
    """Return the steady change of head [L] around a well in a leaky aquifer.

    Parameters
    ----------
    r, rate, transmissivity : array_like
        As in `thiem`: pumping is negative, and gives a negative change.
    resistance : array_like
        Of the aquitard [T], above which the head does not change.
    """
    from scipy.special import k0

    return rate / (2 * np.pi * transmissivity) * k0(r / np.sqrt(transmissivity * resistance))


@_elementwise
def theis(
    r: Values, t: Values, *, rate: Values, transmissivity: Values, storativity: Values
) -> Values:
    """Return the change of head [L] around a well that starts in a confined aquifer.

    Parameters
    ----------
    r, rate, transmissivity : array_like
        As in `thiem`: pumping is negative, and gives a negative change.
    t : array_like
        Time since the well started [T].
    storativity : array_like
        Specific storage times thickness [1].
    """
    from scipy.special import exp1

    u = r**2 * storativity / (4 * transmissivity * t)
    return np.where(t <= 0, 0.0, rate / (4 * np.pi * transmissivity) * exp1(u))


@_elementwise
def hantush(
    r: Values,
    t: Values,
    *,
    rate: Values,
    transmissivity: Values,
    storativity: Values,
    resistance: Values,
) -> Values:
    """Return the change of head [L] around a well that starts in a leaky aquifer.

    Parameters
    ----------
    r, t, rate, transmissivity, storativity : array_like
        As in `theis`: pumping is negative, and gives a negative change.
    resistance : array_like
        Of the aquitard [T], which stores no water.
    """
    u = r**2 * storativity / (4 * transmissivity * np.abs(t))
    well_function = leaky_well_function(u, r / np.sqrt(transmissivity * resistance))
    return np.where(t <= 0, 0.0, rate / (4 * np.pi * transmissivity) * well_function)


@_elementwise
def leaky_well_function(u: Values, rho: Values) -> Values:
    """Return Hantush's W(u, ρ) = ∫ exp(−y − ρ²/4y) / y dy from u to ∞, to 11 digits.

    Parameters
    ----------
    u : array_like
        r² × storativity / (4 × transmissivity × t) [1].
    rho : array_like
        r / λ, with λ² = transmissivity × resistance [1].
    """
    return _well_function.leaky(u, rho)


@_elementwise
def partial_penetration(
    r: Values,
    z: Values,
    *,
    rate: Values,
    transmissivity: Values,
    top: Values,
    bottom: Values,
    well_top: Values,
    well_bottom: Values,
    anisotropy: Values = 1.0,
) -> Values:
    """Return the extra steady change of head [L] near a partial screen, after Hantush.

    Add it to the solution for a full screen, such as `thiem` or `de_glee`. It averages to
    zero over the aquifer's thickness. The inflow is even along the screen.

    Parameters
    ----------
    r, rate, transmissivity : array_like
        As in `thiem`: pumping is negative, and gives a negative change beside the screen.
    z : array_like
        Elevation of the point [L]; outside the aquifer the result is NaN.
    top, bottom, well_top, well_bottom : array_like
        Elevations of the aquifer and of the screen [L].
    anisotropy : array_like
        Vertical over horizontal conductivity [1].
    """
    if ((well_bottom < bottom) | (well_top <= well_bottom) | (top < well_top)).any():
        raise ValueError("The screen must have bottom <= well_bottom < well_top <= top")
    height, low, high = ((level - bottom) / (top - bottom) for level in (z, well_bottom, well_top))
    rho = r / (top - bottom) * np.sqrt(anisotropy)

    def line(start: Values, end: Values) -> Values:
        return np.arcsinh((end - height) / rho) - np.arcsinh((start - height) / rho)

    # Hantush's Fourier series needs thickness / r terms; its sum over images is quick at any r.
    reach = 101
    images = sum(
        line(n + low, n + high) + line(n - high, n - low) for n in range(1 - reach, reach, 2)
    )
    total = images / (high - low) - line(-reach, reach)
    # From afar, a pair of images less its share of the full screen is a quadrupole.
    moment = (high**2 + high * low + low**2 - 1) / 6
    total += sum(moment * gap / np.hypot(gap, rho) ** 3 for gap in (reach - height, reach + height))
    return _within(height - 0.5, 0.5, rate / (4 * np.pi * transmissivity) * total)


@_elementwise
def mazure(x: Values, *, rise: Values, transmissivity: Values, resistance: Values) -> Values:
    """Return the steady change of head [L] beside a straight canal in a leaky aquifer.

    Parameters
    ----------
    x : array_like
        Distance from the canal, to either side [L].
    rise : array_like
        Height of the canal's level above the level over the aquitard [L].
    transmissivity, resistance : array_like
        Of the aquifer [L²/T] and of the aquitard [T].
    """
    return rise * np.exp(-np.abs(x) / np.sqrt(transmissivity * resistance))


@_elementwise
def circular_polder(
    r: Values, *, rise: Values, transmissivity: Values, resistance: Values, radius: Values
) -> Values:
    """Return the steady change of head [L] under and around a circular polder.

    Parameters
    ----------
    r, radius : array_like
        Distance of the point, and of the polder's edge, from the centre [L].
    rise : array_like
        Height of the polder's level above the level around it [L]: negative if it is deep.
    transmissivity, resistance : array_like
        Of the aquifer [L²/T] and of the aquitard [T], the same inside and outside.
    """
    from scipy.special import i0e, i1e, k0e, k1e

    leakage_factor = np.sqrt(transmissivity * resistance)
    point, edge = r / leakage_factor, radius / leakage_factor
    scale = edge * np.exp(-np.abs(point - edge))  # scaled Bessel functions do not overflow
    inside, outside = 1 - scale * k1e(edge) * i0e(point), scale * i1e(edge) * k0e(point)
    return rise * np.where(r < radius, inside, outside)


@_elementwise
def strip(x: Values, *, recharge: Values, transmissivity: Values, width: Values) -> Values:
    """Return the steady rise of head [L] above the level of two parallel ditches.

    Parameters
    ----------
    x : array_like
        Distance from the **middle** of the strip [L].
    recharge : array_like
        Flow into the aquifer per unit of area [L/T].
    transmissivity : array_like
        Conductivity times thickness [L²/T], whatever the head.
    width : array_like
        Distance between the ditches [L].
    """
    return _within(x, width / 2, recharge * (width**2 / 4 - x**2) / (2 * transmissivity))


@_elementwise
def strip_dupuit(
    x: Values, *, recharge: Values, k: Values, thickness: Values, width: Values
) -> Values:
    """Return the steady rise of the water table [L] above the level of two parallel ditches.

    Parameters
    ----------
    x, recharge, width : array_like
        As in `strip`. The result is NaN where negative recharge leaves the aquifer dry.
    k : array_like
        Conductivity [L/T].
    thickness : array_like
        Saturated thickness at the ditches [L].
    """
    saturated = np.sqrt(thickness**2 + recharge * (width**2 / 4 - x**2) / k)
    return _within(x, width / 2, saturated - thickness)


@_elementwise
def island(r: Values, *, recharge: Values, transmissivity: Values, radius: Values) -> Values:
    """Return the steady rise of head [L] above the level around a circular island.

    Parameters
    ----------
    r, radius : array_like
        Distance of the point, and of the shore, from the centre [L].
    recharge, transmissivity : array_like
        As in `strip`.
    """
    return _within(r, radius, recharge * (radius**2 - r**2) / (4 * transmissivity))


@_elementwise
def well_in_island(
    x: Values,
    y: Values,
    *,
    well_x: Values,
    well_y: Values,
    rate: Values,
    transmissivity: Values,
    radius: Values,
) -> Values:
    """Return the steady change of head [L] by a well anywhere in a circular island.

    For several wells, give them a dimension and take ``.sum("well", skipna=False)``.

    Parameters
    ----------
    x, y, well_x, well_y : array_like
        Positions of the point and of the well, from the island's centre [L].
    rate, transmissivity : array_like
        As in `thiem`: pumping is negative, and gives a negative change.
    radius : array_like
        Of the shore [L], where the head does not change.
    """
    point, well = (x + 1j * y) / radius, (well_x + 1j * well_y) / radius
    if (np.abs(well) >= 1).any():
        raise ValueError("The well must lie inside the island, whose centre is at (0, 0)")
    ratio = np.abs(1 - point * np.conj(well)) / np.abs(point - well)
    return _within(point, 1, rate / (2 * np.pi * transmissivity) * np.log(ratio))


@_elementwise
def shower(
    x: Values,
    t: Values,
    *,
    rise: Values,
    transmissivity: Values,
    storativity: Values,
    width: Values,
) -> Values:
    """Return the rise of head [L] that remains of a sudden shower between two ditches.

    Parameters
    ----------
    x, transmissivity, width : array_like
        As in `strip`: `x` is measured from the **middle**.
    t : array_like
        Time since the shower [T].
    rise : array_like
        Rise of the head just after the shower [L]: its depth over the storativity.
    storativity : array_like
        Water stored per unit of area and of head [1].
    """
    from scipy.special import erfc

    place, age = x / width, transmissivity * t / (storativity * width**2)
    # Images converge early and Fourier modes late: four terms of either reach rounding error.
    early, late = 1.0, 0.0
    for odd, sign in (1, 1), (3, -1), (5, 1), (7, -1):
        early -= sign * sum(erfc((odd / 2 + side) / np.sqrt(4 * age)) for side in (place, -place))
        late += sign / odd * np.cos(odd * np.pi * place) * np.exp(-((odd * np.pi) ** 2) * age)
    left = np.where(age < 0.06, early, 4 / np.pi * late)
    return _within(place, 0.5, np.where(t <= 0, 0.0, rise * left))
