"""Reads back what a figure shows, and builds the models that the tests draw."""

import holoviews as hv
import numpy as np
import xarray as xr

import gwxr


def part(figure, label):
    """The elements whose label starts so."""
    found = [element for element in figure if element.label.startswith(label)]
    assert found, [element.label for element in figure]
    return found[0]


def rendered(figure):
    return hv.render(figure, backend="bokeh")


def legend(figure):
    return [item.label.value for item in rendered(figure).legend[0].items if item.visible]


def lines(path):
    """The vertices of each level of a contour element."""
    return {
        float(piece["level"]): np.column_stack([piece[dim.name] for dim in path.kdims])
        for piece in path.data
    }


def slope(x=None, y=None, bottom=-10.0):
    """A model whose head falls linearly along x: h = 10 - x / 100."""
    x = np.linspace(0, 1000, 21) if x is None else x
    ds = gwxr.grid(x, np.linspace(0, 400, 9) if y is None else y, top=0, bottom=bottom)
    ends = (ds.x == ds.x[0]) | (ds.x == ds.x[-1])
    return ds.assign(k=10.0, porosity=0.25, fixed_head=xr.where(ends, 10 - ds.x / 100, np.nan))
