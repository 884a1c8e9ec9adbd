"""A file of any format as a `Table`, and new tables from the rows and columns of others."""

from . import rearranging
from ._read import from_archive, is_delimited, is_workbook, read_grid, read_table, unzipped_table
from ._table import AmbiguousNumbers, Table
from .rearranging import SourceColumn, columns_of, rebuilt

__all__ = [
    "AmbiguousNumbers",
    "SourceColumn",
    "Table",
    "columns_of",
    "from_archive",
    "is_delimited",
    "is_workbook",
    "read_grid",
    "read_table",
    "rearranging",
    "rebuilt",
    "unzipped_table",
]
