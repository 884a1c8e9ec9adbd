"""The parts of an analysis that remembered functions commonly read. Each set holds the one before it."""

from typing import Any

from ._coded_pairs import averaged_codes
from ._gone import gone_columns
from ._measure import own_words
from ._memory import Extract
from ._narrowing import all_but
from ._workspace import lasting_measures

Parts = tuple[str | Extract[Any], ...]

# `Workspace.table` and the areas' ids, with `whole=True`
SOURCES: Parts = (
    *("data.kind", "data.survey", "data.covariates", "data.census"),
    *("data.period", "data.grouping.shown"),
)
# The same, in a period and a group
TABLES: Parts = (*SOURCES, "data.grouping.column", lasting_measures)
# `read_variables`
VARIABLES: Parts = (*TABLES, "data.remedies.categories", "data.remedies.recoded", averaged_codes)
# `prepare_units`
UNITS: Parts = (
    *VARIABLES,
    *all_but("data.design", "threshold", "per_cent_of_median", "variance", "replicates"),
    "data.remedies",
    gone_columns,
)
# `direct_fit`
DIRECT: Parts = (*UNITS, "data.design")
# `prepare_areas`
AREAS: Parts = (*DIRECT, "data.columns", "data.boundaries", "data.labels", "data.grouping", "model.indicator")
# Fitting the active model, and `measure`
MODEL: Parts = (*AREAS, "data.neighbours", "model", own_words)
# Its stored results
FITTED: Parts = (*MODEL, "active", "results")
