"""The data check on answers that came after a share was defined. None counts as "no" unasked."""

from collections.abc import Iterable, Iterator
from typing import Any

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.project.state import Analysis, SurveyDesign, alone, changes_between, edited, with_subject
from sae_dash.project.tables import Workspace, unseen_answers
from sae_dash.readers import Table, match_ids

from ._findings import Finding, Remedy

_MOST_ASKED, _MOST_OFFERED = 6, 12


def answer_findings(workspace: Workspace) -> Iterator[Finding]:
    """For all of the project's indicators."""
    analysis = workspace.analysis
    designs = {analysis.subject: analysis.data.design} | {id: o.question for id, o in analysis.others.items()}
    if analysis.data.kind != "unit" or all(design.reviewed is None for design in designs.values()):
        return
    try:
        table = workspace.whole().table("survey")
    except InputError:  # which has its own finding
        return
    asked: dict[str, dict[str, list[str]]] = {}  # by column and code: the indicators that it is new to
    for id, design in designs.items():
        for code in unseen_answers(table, design):
            asked.setdefault(design.response or "", {}).setdefault(code, []).append(id)
    for column, codes in asked.items():
        if len(codes) > _MOST_ASKED:
            yield _many(analysis, table, column, codes)
        for code in list(codes)[:_MOST_ASKED]:
            yield _one(analysis, table, code, {id: designs[id] for id in codes[code]})


def _one(analysis: Analysis, table: Table, code: str, designs: dict[str, SurveyDesign]) -> Finding:
    first = next(iter(designs.values()))
    column, remedies = first.response or "", []
    words = _worded(table, column, [code])
    rows = counted(int((table.codes(column) == code).sum()), "row")
    detail = f"It is in {rows} of {table.name}, and was not there when the answers that count were chosen."
    if twin := _twin(table, first, code):
        places = {id: _place_of(design, twin) for id, design in designs.items()}
        old = _worded(table, column, [twin])
        fate = {"answers": "counts", "non_answers": "is left out as no answer", "reviewed": "does not count"}
        detail += f" It looks like {old}" + (
            f", which {fate[_place_of(first, twin)]}." if len(designs) == 1 else "."
        )
        remedies.append(Remedy(f"Treat it as {old}", _adding(analysis, places, [code])))
    for id, design in list(designs.items())[:_MOST_OFFERED]:
        label = "It counts" + f" with {_worded(table, column, design.answers)}" * (len(designs) > 1)
        remedies.append(Remedy(label, _adding(analysis, {id: "answers"}, [code])))
    for label, place in (("It does not count", "reviewed"), ("It is no answer", "non_answers")):
        remedies.append(Remedy(label, _adding(analysis, dict.fromkeys(designs, place), [code])))
    return Finding("error", f"{words} is a new answer in '{column}': does it count?", detail, tuple(remedies))


def _many(analysis: Analysis, table: Table, column: str, codes: dict[str, list[str]]) -> Finding:
    ids = [id for each in codes.values() for id in each]
    return Finding(
        "error",
        f"'{column}' has {counted(len(codes), 'new answer')}",
        f"They are {_worded(table, column, codes)}. First settle any that count.",
        tuple(
            Remedy(label, _adding(analysis, dict.fromkeys(ids, place), codes))
            for label, place in (("None of them counts", "reviewed"), ("They are no answers", "non_answers"))
        ),
    )


def _worded(table: Table, column: str, codes: Iterable[str]) -> str:
    return listed([f"“{table.labels(column).get(code, code)}”" for code in codes])


def _twin(table: Table, design: SurveyDesign, code: str) -> str | None:
    """The known answer of which it seems to be another spelling."""
    known = list(dict.fromkeys([*design.answers, *design.non_answers, *(design.reviewed or ())]))
    match = match_ids(known, [code])
    return (match.suggested | match.mapping).get(code)


def _place_of(design: SurveyDesign, code: str) -> str:
    return next((name for name in ("answers", "non_answers") if code in getattr(design, name)), "reviewed")


def _adding(analysis: Analysis, places: dict[str, str], codes: Iterable[str]) -> dict[str, Any]:
    """`places` names the list that gets them, by indicator."""
    after = analysis
    for id, place in places.items():
        old = alone(after, id)
        design = old.data.design
        new = [
            code
            for code in codes
            if code not in {*design.answers, *design.non_answers, *(design.reviewed or ())}
        ]
        own = edited(old, {f"data.design.{place}": [*getattr(design, place), *new]})
        # Its title and targets go by the answers that count.
        if own.indicator_key != old.indicator_key and (kept := old.indicators.get(old.indicator_key)):
            own = edited(own, {f"indicators|{own.indicator_key}": kept})
        after = with_subject(after, own)
    return changes_between(analysis, after)
