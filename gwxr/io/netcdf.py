"""Models and results as NetCDF files."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from gwxr._files import replacing
from gwxr.errors import ModelError
from gwxr.io.cf import FORMAT, FORMAT_ATTRIBUTE, encoded
from gwxr.io.gis.placing import netcdf_transform

CHUNK_CACHE = 4_000_000  # bytes


def write_netcdf(
    ds: xr.Dataset, path: str | os.PathLike[str], scheduler: str | None = None
) -> None:
    """Write a Dataset atomically. Lazy variables are computed together, on `scheduler`."""
    import dask

    ds = encoded(ds, netcdf_transform(ds))
    with (
        replacing(path) as unfinished,
        _small_chunk_cache(),
        dask.config.set({"scheduler": scheduler} if scheduler else {}),
    ):
        ds.to_netcdf(unfinished, engine="netcdf4")


@contextmanager
def _small_chunk_cache() -> Iterator[None]:
    """Each chunk is written once, so NetCDF's default of 64 MB a variable would only fill up."""
    import netCDF4

    before = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(CHUNK_CACHE)
    try:
        yield
    finally:
        netCDF4.set_chunk_cache(*before)


def open_dataset(path: str | os.PathLike[str], **options: Any) -> xr.Dataset:
    """Open a model or a result from a NetCDF file.

    Parameters
    ----------
    path : str or path-like
        A file that `ds.gw.to_netcdf`, `solve(to=...)` or any other program wrote.
    **options
        Passed to `xarray.open_dataset`; ``chunks={}`` makes later solves lazy.

    Returns
    -------
    xarray.Dataset
        Its values are read when they are needed.

    Raises
    ------
    ModelError
        If the file is no NetCDF, is in a newer format, or belongs to an unfinished run.
    FileNotFoundError
        If there is no such file.
    """
    path = Path(path).expanduser()
    if Path(f"{path}.partial").is_dir() and not path.exists():
        raise ModelError(
            f"The run that writes {path} has not finished. "
            "Solve again with the same 'to' to resume it."
        )
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}.")
    # In microseconds, since nanoseconds reach only from 1678 to 2262.
    dates = xr.coders.CFDatetimeCoder(time_unit="us")
    try:
        ds = xr.open_dataset(path, **{"engine": "netcdf4", "decode_times": dates, **options})
    except OSError as error:
        raise ModelError(
            f"{path} is not a whole NetCDF file ({error.strerror}). Write or copy it again."
        ) from None
    version = ds.attrs.get(FORMAT_ATTRIBUTE, FORMAT)
    if str(version) not in map(str, range(1, FORMAT + 1)):
        ds.close()
        raise ModelError(
            f"{path} is in gwxr's file format {version}, but this version reads up to format "
            f"{FORMAT}. Upgrade gwxr to open it."
        )
    return ds
