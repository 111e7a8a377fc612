"""Methods."""

from gwxr.accessor.base import Methods


class ModflowMethods(Methods):
    """Methods."""
