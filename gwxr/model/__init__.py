"""From a Dataset to checked plain arrays, and back.

`reading` finds the structure of a model without touching its values. `problem` then checks one
member's values and hands them to `gwxr.flow`. In between, x and y always ascend.
"""
