"""Methods."""

from gwxr.accessor.base import Methods


class CalibrationMethods(Methods):
    """Methods."""
