"""The one reader behind every table that gwxr takes; start at `read_table`."""

from gwxr.io.tables.columns import Column, TableOptions, TableSource
from gwxr.io.tables.reader import read_table
from gwxr.io.tables.rows import place, refuse_duplicates

__all__ = ["Column", "TableOptions", "TableSource", "place", "read_table", "refuse_duplicates"]
