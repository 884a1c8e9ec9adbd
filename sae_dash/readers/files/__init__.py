"""What every upload passes first: the limits on its size, unpacking, and whose fault a failure is."""

from ._archives import ZIP, base_name, decompress, extract, reading, zip_members
from ._limits import MEGABYTE, SPARE_ROWS, Limits, TooLarge
from ._machine import Busy, DiskFull, MachineFault, causes, machine_fault, refuse_if_the_machines
from ._sources import InMemory, Source, first_bytes, for_library, size_of

__all__ = [
    "MEGABYTE",
    "SPARE_ROWS",
    "ZIP",
    "Busy",
    "DiskFull",
    "InMemory",
    "Limits",
    "MachineFault",
    "Source",
    "TooLarge",
    "base_name",
    "causes",
    "decompress",
    "extract",
    "first_bytes",
    "for_library",
    "machine_fault",
    "reading",
    "refuse_if_the_machines",
    "size_of",
    "zip_members",
]
