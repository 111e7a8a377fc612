"""A page on which a model is changed, and solved again at once."""

from gwxr.plot.explorer.app import Explorer, serve

__all__ = ["Explorer", "serve"]
