"""The one table of a fit's figures, and the verdicts on them: flags, changes, comparisons and ranks."""

from ._comparisons import Ranking, against, rank_ranges, ranking
from ._flags import FLAGS, NCHS_FEWEST, NCHS_LEAST_FREEDOM, NCHS_NARROW, NCHS_RELATIVE, NCHS_WIDE, Rule
from ._plan import Plan
from ._tabulate import Tabulation, cells_of, judged, tabulate, with_sums

__all__ = [
    "FLAGS",
    "NCHS_FEWEST",
    "NCHS_LEAST_FREEDOM",
    "NCHS_NARROW",
    "NCHS_RELATIVE",
    "NCHS_WIDE",
    "Plan",
    "Ranking",
    "Rule",
    "Tabulation",
    "against",
    "cells_of",
    "judged",
    "rank_ranges",
    "ranking",
    "tabulate",
    "with_sums",
]
