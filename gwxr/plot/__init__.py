"""HoloViews figures of models and results, the demo's page and the explorer."""

import holoviews as hv

# In a notebook this also sends the scripts that show a plot, so the user need load nothing.
hv.extension("bokeh", logo=False)
