"""What every upload passes first: the limits on its size, and unpacking within them."""

from ._archives import ZIP, base_name, decompress, extract, first_bytes, reading, zip_members
from ._limits import MEGABYTE, SPARE_ROWS, Limits, TooLarge

__all__ = [
    "MEGABYTE",
    "SPARE_ROWS",
    "ZIP",
    "Limits",
    "TooLarge",
    "base_name",
    "decompress",
    "extract",
    "first_bytes",
    "reading",
    "zip_members",
]
