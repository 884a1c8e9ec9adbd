"""Users' files as tables, boundaries and neighbours, and the matching of their area ids.

Private: names here can change in any release.
"""

from . import large
from .boundaries import Boundaries, display_geojson, read_boundaries
from .cells import READING_OPTION, TableOptions, find_name, similar_spellings
from .files import (
    Busy,
    DiskFull,
    Limits,
    MachineFault,
    TooLarge,
    causes,
    machine_fault,
    refuse_if_the_machines,
)
from .ids import Match, best_column_for, best_id_columns, match_ids, read_lookup
from .neighbours import NeighbourFile, Neighbours, neighbours_from_shapes, read_neighbours
from .tables import AmbiguousNumbers, Table, read_table, rearranging

__all__ = [
    "READING_OPTION",
    "AmbiguousNumbers",
    "Boundaries",
    "Busy",
    "DiskFull",
    "Limits",
    "MachineFault",
    "Match",
    "NeighbourFile",
    "Neighbours",
    "Table",
    "TableOptions",
    "TooLarge",
    "best_column_for",
    "best_id_columns",
    "causes",
    "display_geojson",
    "find_name",
    "large",
    "machine_fault",
    "match_ids",
    "neighbours_from_shapes",
    "read_boundaries",
    "read_lookup",
    "read_neighbours",
    "read_table",
    "rearranging",
    "refuse_if_the_machines",
    "similar_spellings",
]
