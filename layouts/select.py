"""Select: a stepwise search for the covariates."""

from typing import Any

import pandas as pd

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.core._errors import counted, listed
from sae_dash.core._options import BOOTSTRAP_CRITERIA, criteria_for
from sae_dash.project.choices import available_terms, combination, is_unit_level, selection_model
from sae_dash.project.models import description
from sae_dash.project.tasks import state_of, stored, work_for

from .components import blocks, forms, jobs, tables
from .components.tables import Column
from .visit import Action, Outcome, Visit

_DIRECTIONS = {
    "both": "Both ways",
    "forward": "Forward, from none",
    "backward": "Backward, from all",
}


def layout(visit: Visit) -> list[Any]:
    search, base = visit.analysis.selection, selection_model(visit.workspace)
    terms = forms.terms(available_terms(base))
    if not terms:
        return [
            blocks.empty(
                "There are no area-level covariates to choose from.", "Add some on Data", visit.url("data")
            )
        ]
    result, criteria = stored(visit.workspace, "selection"), forms.same(criteria_for(combination(base)))
    options = blocks.panel(
        "Search",
        forms.ticks(visit, "selection.candidates", "Candidates", terms),
        forms.fields(
            forms.select(
                visit, "selection.criterion", "Criterion", criteria, "BIC favours fewer covariates than AIC."
            ),
            forms.select(visit, "selection.direction", "Direction", _DIRECTIONS),
            search.criterion in BOOTSTRAP_CRITERIA
            and forms.text(visit, "selection.replicates", "Bootstrap replicates"),
        ),
        blocks.fold("keep", "Advanced options", forms.ticks(visit, "selection.keep", "Always keep", terms)),
        blocks.buttons(jobs.start_button(visit, "Search", "selection", "light" if result else "primary")),
        jobs.status(visit, "selection"),
        help="The search compares maximum likelihood fits. The model: "
        f"{description(base.analysis.model).rsplit(', ', 1)[0]}.",
    )
    if result is None:
        outdated = state_of(visit.workspace, work_for(visit.workspace, "selection")) == "outdated"
        said = (
            "The last search is out of date: search again."
            if outdated
            else "Let a criterion choose the covariates."
        )
        more = (
            "An information criterion rewards fit and charges for each covariate. You can also "
            "choose by hand on the Fit page."
        )
        return [*blocks.lead(said, more), options]
    chosen, trace = [terms.get(term, term) for term in result["terms"]], result["trace"]
    kept = f"{len(chosen)} of {counted(len({*search.candidates, *search.keep}), 'candidate')}"
    use = blocks.button("Fit with these covariates", "use-selection", look="primary")
    figure = figures.selection_trace(trace, search.criterion)
    return [
        *blocks.lead(
            f"{search.criterion} keeps {kept}: {listed(chosen, 8)}."
            if chosen
            else f"{search.criterion} keeps no covariate.",
            "An information criterion rewards fit and charges for each covariate: the lowest value wins.",
        ),
        blocks.columns(
            blocks.chart(
                visit, "The way there", figure, "", blocks.notes(result["notes"]), blocks.buttons(use)
            ),
            options,
        ),
        blocks.panel("Every model tried", tables.grid(_trace_columns(trace, search.criterion))),
    ]


def _trace_columns(trace: pd.DataFrame, criterion: str) -> list[Column]:
    move = (trace["action"].str.capitalize() + " " + trace["term"].fillna("")).str.strip()
    return [
        Column("Step", trace["step"], "d"),
        Column("Move", move),
        Column(criterion, trace["value"], ",.2f"),
        Column("Taken", trace["chosen"].map({True: "Yes", False: ""})),
        Column("Covariates", trace["formula"].str.rsplit(" ~ ", n=1).str[-1].replace("1", "None"), width=4),
    ]


def _use(visit: Visit) -> Outcome:
    result = stored(visit.workspace, "selection")
    if result is None:
        raise InputError("The search is out of date. Search again.")
    if is_unit_level(visit.analysis.model) or visit.analysis.model.family == "direct":
        visit.set({"model.family": "fh"})
    visit.set({"model.terms": result["terms"], "model.guessed": False})
    visit.start("fit")
    return Outcome(visit.url("fit"))


ACTIONS: dict[str, Action] = {"use-selection": _use}
