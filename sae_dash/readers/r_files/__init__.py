"""The data files of R, parsed as plain data: their objects, and the tables among them."""

from ._columns import RColumns, dimension_names
from ._objects import NOTHING, RObject
from ._read import R_FILE, ROW_NAMES, choose, columns_of, open_r, read_r, row_names

__all__ = [
    "NOTHING",
    "ROW_NAMES",
    "R_FILE",
    "RColumns",
    "RObject",
    "choose",
    "columns_of",
    "dimension_names",
    "open_r",
    "read_r",
    "row_names",
]
