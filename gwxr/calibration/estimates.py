"""The estimates of a finished search, their uncertainty, and what to beware of in them."""

from __future__ import annotations

import numpy as np
import xarray as xr
from scipy.special import chdtrc, ndtri, stdtrit

from gwxr.calibration.search import Objective, Point
from gwxr.calibration.space import Space
from gwxr.calibration.uncertainty import Spectrum, decompose
from gwxr.errors import listing
from gwxr.model.findings import show

NORMAL_95 = float(ndtri(0.975))
AT_BOUND = 1e-3  # strides
VAGUE = 1e3  # the ratio of the ends of an interval
# A poor fit has residuals this many times the stated errors, with less than this chance of that.
POOR, UNLIKELY = 3.0, 1e-3
_ALONG, _SQUARE = ("parameter",), ("parameter", "other_parameter")


def estimates(space: Space, objective: Objective, best: Point, known_errors: bool) -> xr.Dataset:
    """Return all that a fit says about its parameters."""
    assert best.slopes is not None
    strides, slopes = space.column("stride"), best.slopes
    spectrum = Spectrum(slopes)
    counted = int(np.count_nonzero(objective.roots))
    freedom = counted + len(slopes) - objective.roots.size - spectrum.rank
    variance = best.misfit / freedom if freedom > 0 else np.inf
    quantile = NORMAL_95 if known_errors else float(stdtrit(max(freedom, 1), 0.975))
    if known_errors:  # residuals may show that the stated errors are too small, never too large
        variance = max(variance, 1.0) if freedom > 0 else 1.0
    inverse = spectrum.inverse() * np.outer(strides, strides)
    with np.errstate(invalid="ignore"):
        covariance = np.where(np.isinf(inverse) | (inverse == 0), inverse, variance * inverse)
    error, values = np.sqrt(np.diag(covariance)), space.values(best.at)
    on_log = space.column("transform") == "log"
    lower, upper = (
        space.values(np.clip(best.at + way * quantile * error, *space.bounds)) for way in (-1, 1)
    )
    _, singular, vectors = decompose(slopes)
    vectors *= np.sign(vectors[np.arange(values.size), np.abs(vectors).argmax(axis=1)])[:, None]
    composite = np.linalg.norm(slopes[: objective.roots.size], axis=0) / counted**0.5
    rows = {
        "initial": (_ALONG, space.column("initial"), "first guess"),
        "estimate": (_ALONG, values, "estimate"),
        "std_error": (_ALONG, error * np.where(on_log, values, 1.0), "standard error"),
        "lower": (_ALONG, lower, "lower end of the 95% interval"),
        "upper": (_ALONG, upper, "upper end of the 95% interval"),
        "sensitivity": (_ALONG, composite, "composite scaled sensitivity"),
        "covariance": (_SQUARE, covariance, "covariance, of the logarithm on a log scale"),
        "correlation": (_SQUARE, spectrum.correlation(), "correlation"),
        "singular_values": (("mode",), singular, "singular value of the weighted Jacobian"),
        "eigenvectors": (("mode", "parameter"), vectors, "eigenvector of the normal matrix"),
        "jacobian": (
            ("observation", "parameter"),
            best.jacobian,
            "derivative of the simulated value",
        ),
    }
    names = space.column("name").astype(object)
    return xr.Dataset(
        {name: (dims, data, {"long_name": text}) for name, (dims, data, text) in rows.items()},
        {
            "parameter": names,
            "other_parameter": names,
            "mode": np.arange(1, names.size + 1),
            "transform": (_ALONG, space.column("transform").astype(object)),
            "unit": (_ALONG, space.column("units").astype(object)),
        },
        {"misfit": best.misfit, "degrees_of_freedom": int(freedom), "error_variance": variance},
    )


def cautions(
    space: Space, objective: Objective, best: Point, summary: xr.Dataset, known_errors: bool
) -> list[str]:
    """Name the parameters whose estimates the observations do not support."""
    assert best.slopes is not None
    strides, slopes = space.column("stride"), best.slopes
    names = np.array([f"'{name}'" for name in space.column("name")])
    observed = Spectrum(seen := slopes[: objective.roots.size])
    notes, named = [], observed.idle.copy()
    moved = np.abs(best.at - space.start) > AT_BOUND * strides
    moved &= np.isnan(objective.prior_std)
    if (named & ~moved).any():
        notes.append(
            f"No observation responds to {listing(names[named & ~moved], 20)}, which the data "
            "therefore say nothing about. Leave it out, add observations that it affects, or try "
            "a very different first guess."
        )
    if (named & moved).any():
        notes.append(
            f"The search drove {listing(names[named & moved], 20)} to where no observation "
            "responds any more, so that is no estimate. Check the signs and the units of the "
            "stresses and the observations, or set bounds."
        )
    for side, bounds in zip(("lower", "upper"), space.bounds, strict=True):
        for at in np.flatnonzero((np.abs(best.at - bounds) < AT_BOUND * strides) & ~observed.idle):
            named[at] = True
            notes.append(
                f"{names[at]} ends at its {side} bound of {show(space.values(bounds)[at])}, so its "
                "standard error does not hold. Widen the bound, or look for a fault in the model."
            )
    for members in Spectrum(seen * np.isnan(objective.prior_std)).tangles():
        named[members] = True
        notes.append(
            f"The observations cannot separate {listing(names[members], 20)}: other values of "
            "them fit as well, so the estimates are not unique. Fix one, give it a prior, or add "
            "another kind of observation, such as a flow."
        )
    variance, freedom = summary.attrs["error_variance"], summary.attrs["degrees_of_freedom"]
    if np.isinf(variance):
        notes.append(
            "There are no more observations than parameters, so the fit does not show their "
            "error, and the standard errors are unknown. Add observations, or a column 'std'."
        )
        return notes
    # From the standard error, since bounds cut the interval short.
    errors = np.sqrt(np.diag(summary["covariance"]))
    widest = np.where(space.column("transform") == "log", np.log(VAGUE), np.inf)
    vague = (2 * NORMAL_95 * errors >= widest) & np.isnan(objective.prior_std) & ~named
    if vague.any():
        notes.append(
            f"The observations say little about {listing(names[vague], 20)}: they allow values "
            f"that differ by more than a factor of {VAGUE:,.0f}. Fix it, or give it a prior."
        )
    if known_errors and variance > POOR**2 and chdtrc(freedom, best.misfit) < UNLIKELY:
        notes.append(
            f"The weighted residuals are {variance**0.5:.3g} times what 'std' allows, and the "
            "intervals are widened to match. The model may lack something, an observation may be "
            "wrong, or this is a local minimum: look at the largest residuals, and try 'restarts'."
        )
    return notes
