"""Users' files as tables, boundaries and neighbours, and the matching of their area ids.

Private: names here can change in any release.
"""

from . import large, rearranging
from ._boundaries import Boundaries, read_boundaries
from ._cells import READING_OPTION, TableOptions
from ._contiguity import Neighbours, neighbours_from_shapes
from ._display import display_geojson
from ._formats import read_table
from ._id_columns import best_column_for, best_id_columns, read_lookup
from ._limits import Limits, TooLarge
from ._matching import Match, match_ids
from ._neighbour_files import NeighbourFile, read_neighbours
from ._spellings import similar_spellings
from ._table import AmbiguousNumbers, Table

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
