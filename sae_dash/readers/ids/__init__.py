"""Area ids: finding the columns that hold them, and matching those of two files."""

from ._id_columns import best_column_for, best_id_columns, read_lookup
from ._matching import Match, match_ids

__all__ = ["Match", "best_column_for", "best_id_columns", "match_ids", "read_lookup"]
