"""The kinds of model, a module for each, and the work of fitting the active one.

Other code asks a kind's description, and never tests its name.
"""

from ._calls import Call, formula_of
from ._consequences import completed, with_consequences
from ._corrections import correction_notice, discard_if_outmoded
from ._covariates import available_terms, likely_covariates
from ._focus import changed_in_view, focused, measures_of
from ._kind import Option
from ._kinds import (
    KINDS,
    criteria_of,
    description,
    for_area_covariates,
    kind_behind,
    kind_of,
    layers_of,
    method_in_words,
    model_call,
    model_options,
    new_analysis,
    recommended_changes,
    selection_model,
    shown_name,
    traits_of,
)
from ._lasso import for_search_method, searchable_terms, searches_units, with_selected_terms
from ._multivariate import companion, pairs_without_covariance
from ._new_data import with_new_data
from ._options import OPTION_LABELS
from ._overridden import overridden
from ._step_changes import StepChange, place_of, step_change, step_mark, steps_before, with_new_names
from ._subjects import possible_subjects, ready_to_estimate, with_added_subjects
from ._suggestions import suggestions
from ._tasks import (
    Task,
    asked_for,
    complete_fit,
    current_fit,
    higher_levels,
    perform,
    population_shares,
    shown_part,
    state_of,
    stored,
    whole_fit,
    with_its_inputs,
    work_for,
)
from ._trials import bias_in_words, suggested_changes, tried_recommendation
from ._words import coefficient_in_words, line_in_digits

__all__ = [
    "KINDS",
    "OPTION_LABELS",
    "Call",
    "Option",
    "StepChange",
    "Task",
    "asked_for",
    "available_terms",
    "bias_in_words",
    "changed_in_view",
    "coefficient_in_words",
    "companion",
    "complete_fit",
    "completed",
    "correction_notice",
    "criteria_of",
    "current_fit",
    "description",
    "discard_if_outmoded",
    "focused",
    "for_area_covariates",
    "for_search_method",
    "formula_of",
    "higher_levels",
    "kind_behind",
    "kind_of",
    "layers_of",
    "likely_covariates",
    "line_in_digits",
    "measures_of",
    "method_in_words",
    "model_call",
    "model_options",
    "new_analysis",
    "overridden",
    "pairs_without_covariance",
    "perform",
    "place_of",
    "population_shares",
    "possible_subjects",
    "ready_to_estimate",
    "recommended_changes",
    "searchable_terms",
    "searches_units",
    "selection_model",
    "shown_name",
    "shown_part",
    "state_of",
    "step_change",
    "step_mark",
    "steps_before",
    "stored",
    "suggested_changes",
    "suggestions",
    "traits_of",
    "tried_recommendation",
    "whole_fit",
    "with_added_subjects",
    "with_consequences",
    "with_its_inputs",
    "with_new_data",
    "with_new_names",
    "with_selected_terms",
    "work_for",
]
