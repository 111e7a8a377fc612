"""Ensembles of models, drawn from the distribution of a fit's estimates."""

from __future__ import annotations

import numpy as np
import xarray as xr

from gwxr._arguments import check_count
from gwxr.calibration.space import Space
from gwxr.errors import ModelError, listing

MOST_SAMPLES = 100_000
MOST_VALUES = 200_000_000
REDRAWS = 200


def sample(
    model: xr.Dataset, summary: xr.Dataset, space: Space, n: int, random: np.random.Generator
) -> xr.Dataset:
    """Return `n` members around the calibrated `model`."""
    check_count("n", n, 1)
    if not space.targets and space.build is None:
        raise ModelError(
            "This fit was made with a 'build' function, which a file cannot hold. "
            "Calibrate again from its estimates to draw samples."
        )
    names = [name for target in space.targets for name in target.variables] or list(model)
    sizes = [model[name].size for name in names] + [one.numbers.size for one in space.targets]
    if n > (most := min(MOST_SAMPLES, MOST_VALUES // max(sizes))):
        raise ModelError(
            f"{n:,} samples of {max(sizes):,} values are too many. Draw at most {most:,} at a "
            "time, with different seeds."
        )
    values = _draw(summary, space, n, random)
    ensemble = _stacked(space, values) if space.build else space.model(values, ("sample",))
    return ensemble.assign_coords(sample=np.arange(n))


def _draw(summary: xr.Dataset, space: Space, n: int, random: np.random.Generator) -> np.ndarray:
    errors = np.sqrt(np.diag(summary["covariance"]))
    if not np.isfinite(errors).all():
        free = map(repr, summary["parameter"].values[~np.isfinite(errors)])
        raise ModelError(
            f"The observations do not determine {listing(free, 20)}, so there is nothing to "
            "draw from. Give a prior, or leave it out, and calibrate again."
        )
    centre, kept = space.coordinates(summary["estimate"].values), []
    lowest, highest = space.column("lowest"), space.column("highest")
    for _ in range(REDRAWS):
        # By the correlation, since the entries of the covariance may differ by many decades.
        normal = random.multivariate_normal(
            0 * centre, summary["correlation"], max(n, 100), method="eigh"
        )
        values = space.values(centre + errors * normal)
        kept.append(values[((values >= lowest) & (values <= highest)).all(axis=1)])
        if sum(map(len, kept)) >= n:
            return np.concatenate(kept)[:n]
    raise ModelError(
        "Hardly any draw falls within the bounds. Give the parameters a prior within their "
        "bounds, and calibrate again."
    )


def _stacked(space: Space, values: np.ndarray) -> xr.Dataset:
    members = [space.model(row) for row in values]
    try:
        return xr.concat(members, "sample", "different", "minimal", "equals", join="exact")
    except ValueError as error:
        raise ModelError(
            f"'build' gives models with different coordinates, which make no ensemble: {error}"
        ) from None
