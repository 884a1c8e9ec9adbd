"""From the uploaded files to the tables that models are fitted to: areas, units and their geography.

It also guesses which column is what.
"""

from . import geography, guesses, names, preparation, replacing
from ._areas import NO_REGION, Areas, area_tables, prepare_areas, regions_by, survey_column
from ._census_figures import census_means, census_summary
from ._census_summary import CensusSummary, Gaps
from ._coded_pairs import borrowed_labels
from ._counts import exposures
from ._design import REPLICATION_LABELS, design_columns, value_columns, variance_columns
from ._gone import refuse_gone_columns
from ._ids import area_labels, distinct_ids, reference_role, repeated_ids, typed_ids
from ._keys import fingerprint
from ._layers import MOST_GROUPS, Layers, group_changes, groups
from ._measure import lasting_label, measure, own_words
from ._memory import Extract, bytes_in, forget_all, remembered
from ._naming import column_names, phrasing_of, public_phrasing
from ._narrowing import Undeclared, all_but
from ._pairings import Pairing, pairings
from ._parts import AREAS, DIRECT, FITTED, MODEL, SOURCES, TABLES, UNITS, Parts
from ._period_rows import periods_in
from ._periods import period_changes, period_columns, period_times, periods
from ._question import (
    MOST_ANSWERS,
    QUESTION_LABELS,
    answers_in,
    indicator_labels,
    question_notes,
    refuse_unseen_answers,
    unseen_answers,
)
from ._spatial_pattern import SpatialPattern, spatial_pattern
from ._targets import target_basis, targets_confirmed, targets_hold, uploaded_targets, with_regions_noted
from ._units import Units, direct_fit, direct_inputs, prepare_units, without_left_out_note
from ._uploads import unread_roles, with_upload, without_upload
from ._variables import is_number, numbers_in, unused_name
from ._variances import LEVELLED, UNCERTAINTY_LABELS, smoothed, unusable, variance_predictor
from ._workspace import NotReady, Role, Rows, Workspace
from .guesses import (
    Changes,
    code_columns,
    guess_boundary_id,
    guess_columns,
    guess_design,
    guess_ids,
    guess_labels,
    label_columns,
    non_answers_in,
    numeric_columns,
)

__all__ = [
    "AREAS",
    "DIRECT",
    "FITTED",
    "LEVELLED",
    "MODEL",
    "MOST_ANSWERS",
    "MOST_GROUPS",
    "NO_REGION",
    "QUESTION_LABELS",
    "REPLICATION_LABELS",
    "SOURCES",
    "TABLES",
    "UNCERTAINTY_LABELS",
    "UNITS",
    "Areas",
    "CensusSummary",
    "Changes",
    "Extract",
    "Gaps",
    "Layers",
    "NotReady",
    "Pairing",
    "Parts",
    "Role",
    "Rows",
    "SpatialPattern",
    "Undeclared",
    "Units",
    "Workspace",
    "all_but",
    "answers_in",
    "area_labels",
    "area_tables",
    "borrowed_labels",
    "bytes_in",
    "census_means",
    "census_summary",
    "code_columns",
    "column_names",
    "design_columns",
    "direct_fit",
    "direct_inputs",
    "distinct_ids",
    "exposures",
    "fingerprint",
    "forget_all",
    "geography",
    "group_changes",
    "groups",
    "guess_boundary_id",
    "guess_columns",
    "guess_design",
    "guess_ids",
    "guess_labels",
    "guesses",
    "indicator_labels",
    "is_number",
    "label_columns",
    "lasting_label",
    "measure",
    "names",
    "non_answers_in",
    "numbers_in",
    "numeric_columns",
    "own_words",
    "pairings",
    "period_changes",
    "period_columns",
    "period_times",
    "periods",
    "periods_in",
    "phrasing_of",
    "preparation",
    "prepare_areas",
    "prepare_units",
    "public_phrasing",
    "question_notes",
    "reference_role",
    "refuse_gone_columns",
    "refuse_unseen_answers",
    "regions_by",
    "remembered",
    "repeated_ids",
    "replacing",
    "smoothed",
    "spatial_pattern",
    "survey_column",
    "target_basis",
    "targets_confirmed",
    "targets_hold",
    "typed_ids",
    "unread_roles",
    "unseen_answers",
    "unusable",
    "unused_name",
    "uploaded_targets",
    "value_columns",
    "variance_columns",
    "variance_predictor",
    "with_regions_noted",
    "with_upload",
    "without_left_out_note",
    "without_upload",
]
