"""Methods."""

from gwxr.accessor.base import Methods


class ParticleMethods(Methods):
    """Methods."""
