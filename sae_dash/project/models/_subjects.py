"""Adding indicators to a project, and setting each up to be estimated."""

import json
from typing import Any

from sae_dash.core import InputError
from sae_dash.project.state import MOST_SUBJECTS, Analysis, Subject, edited, subject_ids, with_subject
from sae_dash.project.tables import (
    TABLES,
    Workspace,
    answers_in,
    guesses,
    indicator_labels,
    names,
    remembered,
)

from ._consequences import completed, with_consequences
from ._defaults import with_own_marks
from ._kinds import layered_changes, model_call, new_analysis
from ._tasks import asked_for

_COLUMN, _MEASURE, _ANSWER = "column:", "measure:", "answer:"
_MOST_ANSWERS = 12


def possible_subjects(workspace: Workspace) -> dict[str, str]:
    """By code, in words: the other columns that could be estimated, and the other measures of an income."""
    data, table, source = workspace.data, workspace.table("survey"), workspace.sources()["survey"]
    if data.kind == "area":
        present = {
            data.columns.response,
            *(other.columns.response for other in workspace.analysis.others.values()),
        }
        return {
            _COLUMN + name: name for name in guesses.likely_estimates(table, source.id) if name not in present
        }
    design = data.design
    roles = {source.id, source.period, design.weights, design.strata, design.clusters, design.fpc}
    measures = indicator_labels(design) if design.question == "income" else {}
    found = {_MEASURE + name: f"{design.response}: {words}" for name, words in measures.items()}
    for name, each in guesses.profiles(table).items():
        is_usable = each.distinct > 1 and (each.numeric or each.distinct <= _MOST_ANSWERS)
        if (
            is_usable
            and name not in {*roles, *design.replicate_weights}
            and not (names.is_code(name) or each.is_period)
        ):
            found |= _questions_of(workspace, name)
    present = {
        code
        for id in subject_ids(workspace.analysis)
        for code in _codes_of(workspace.for_subject(id), design.response)
    }
    return {code: words for code, words in found.items() if code not in present}


def _codes_of(own: Workspace, income: str | None) -> list[str]:
    """Those that would add it again. One by groups can have a twin without them."""
    design, indicator = own.data.design, own.analysis.models[own.analysis.chosen].indicator
    if own.data.grouping.column or design.response is None:
        return []
    codes = [_ANSWER + json.dumps([design.response, *design.answers])]
    codes += [_COLUMN + design.response] * (indicator == "mean")
    return codes + [_MEASURE + indicator] * (design.response == income)


@remembered(*TABLES)
def _questions_of(workspace: Workspace, column: str) -> dict[str, str]:
    """A column of several answers has a share for each."""
    guess = guesses.guess_question(workspace, column)
    if guess["data.design.question"] != "share" or guess["data.design.answers"]:
        return {_COLUMN + column: column}
    answers = answers_in(workspace.table("survey"), column).items()
    wanted = [(code, words) for code, words in answers if code not in guess["data.design.non_answers"]]
    return {_ANSWER + json.dumps([column, code]): f"{column}: {words}" for code, words in wanted}


def with_added_subjects(workspace: Workspace) -> Analysis:
    """Each one that is ticked, on the recommended model."""
    analysis, offered = workspace.analysis, possible_subjects(workspace)
    codes = [code for code in offered if code in analysis.to_add]
    if not codes:
        raise InputError("Tick the indicators to add.")
    if len(subject_ids(analysis)) + len(codes) > MOST_SUBJECTS:
        raise InputError(f"A project can hold {MOST_SUBJECTS} indicators. Untick some.")
    for number, code in enumerate(codes, int(subject_ids(analysis)[-1]) + 1):
        own = _new_subject(workspace, str(number), code)
        analysis = with_own_marks(with_subject(analysis, own), own)
    return analysis.model_copy(update={"to_add": ()})


def _new_subject(workspace: Workspace, id: str, code: str) -> Analysis:
    shown = workspace.for_subject(workspace.analysis.subject).analysis
    blank = new_analysis()
    fresh = {name: getattr(blank, name) for name in Subject.model_fields}
    start = shown.model_copy(update=fresh | {"subject": id})
    undone = ["data.remedies.unsampled", "data.remedies.variances", "data.guessed"]
    # Every estimate in a table by groups is by those groups.
    undone += ["data.grouping"] * (shown.data.kind == "unit")
    before = workspace.with_analysis(edited(start, dict.fromkeys(undone)))
    kind, _, name = code.partition(":")
    response = "data.design.response" if shown.data.kind == "unit" else "data.columns.response"
    changes: dict[str, Any] = {"model.indicator" if f"{kind}:" == _MEASURE else response: name}
    if f"{kind}:" == _ANSWER:
        column, answer = json.loads(name)
        changes = {response: column, "data.design.question": "share", "data.design.answers": [answer]}
    changes |= layered_changes(before)
    return completed(before, edited(before.analysis, with_consequences(before, changes)))


def ready_to_estimate(workspace: Workspace) -> Workspace:
    """One indicator's chosen model. Its covariates are selected now, unless the user has chosen them."""
    own = workspace.for_model(workspace.analysis.chosen)
    own = own.with_analysis(completed(own, own.analysis))
    model_call(own)  # what can be refused at once need not wait in the queue
    return own.with_analysis(asked_for(own, "fit"))
