"""The equations of groundwater flow, on plain arrays of shape (layer, y, x).

Layers run from the top down, x and y ascend, and a cell's number is its flat index. Axis 0, 1
and 2 are z, y and x. An array on faces holds the face after each cell along its axis.
"""
