"""Numbers that stand for "no data" in a file that does not say so."""

from __future__ import annotations

import numpy as np

from gwxr.errors import warn
from gwxr.model.findings import show

_CODES = (-999.0, -9999.0, -32767.0, -32768.0, -99999.0, -999999.0)
_HUGE = 1e20  # the smallest fill value of climate models, MODFLOW and GDAL


def warn_of_no_data_code(values: np.ndarray, source: str) -> None:
    """Warn if the extreme value is such a code, which a mean would hide among plausible ones."""
    finite = np.isfinite(values)
    lowest, highest = (float(one(values, initial=0, where=finite)) for one in (np.min, np.max))
    for value in lowest, highest:
        if value in _CODES or abs(value) >= _HUGE:
            warn(
                f"{source} holds {show(value)}, which is taken as a value. If it stands for no "
                "data, make it blank or NaN, or declare it as the file's no-data value."
            )
