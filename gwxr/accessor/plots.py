"""Methods."""

from gwxr.accessor.base import Methods


class PlotMethods(Methods):
    """Methods."""
