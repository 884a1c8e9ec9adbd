"""Users' files as tables, boundaries and neighbours, and the matching of their area ids.

Private: names here can change in any release.
"""

from . import large
from .boundaries import Boundaries, display_geojson, read_boundaries
from .cells import READING_OPTION, TableOptions, find_name, similar_spellings
from .files import Limits, TooLarge
from .ids import Match, best_column_for, best_id_columns, match_ids, read_lookup
from .neighbours import NeighbourFile, Neighbours, neighbours_from_shapes, read_neighbours
from .tables import AmbiguousNumbers, Table, read_table, rearranging

__all__ = [
    "READING_OPTION",
    "AmbiguousNumbers",
    "Boundaries",
    "Limits",
    "Match",
    "NeighbourFile",
    "Neighbours",
    "Table",
    "TableOptions",
    "TooLarge",
    "best_column_for",
    "best_id_columns",
    "display_geojson",
    "find_name",
    "large",
    "match_ids",
    "neighbours_from_shapes",
    "read_boundaries",
    "read_lookup",
    "read_neighbours",
    "read_table",
    "rearranging",
    "similar_spellings",
]
