"""A project's several indicators. One is in the analysis's own fields, and the others are set aside."""

from collections.abc import Mapping
from typing import Any

from sae_dash.core import InputError

from ._data_settings import DataSettings
from ._edits import edited
from ._settings import Analysis, OtherSubject, Subject

MOST_SUBJECTS = 200
# The rest of the design and of the remedies is shared.
_QUESTION = (
    *("question", "response", "answers", "non_answers", "denominator", "unit_size", "subpopulation"),
    *("threshold", "further_lines", "line_column", "per_cent_of_median", "reviewed"),
)
_OWN_REMEDIES = ("unsampled", "variances")


def subject_ids(analysis: Analysis) -> list[str]:
    return sorted([analysis.subject, *analysis.others], key=int)


def _set_aside(analysis: Analysis) -> OtherSubject:
    data, own = analysis.data, {name: getattr(analysis, name) for name in Subject.model_fields}
    question = type(data.design)(**{name: getattr(data.design, name) for name in _QUESTION})
    remedies = type(data.remedies)(**{name: getattr(data.remedies, name) for name in _OWN_REMEDIES})
    return OtherSubject(
        **own, columns=data.columns, question=question, grouping=data.grouping, remedies=remedies
    )


def switched(analysis: Analysis, id: str) -> Analysis:
    """With another indicator shown."""
    if id == analysis.subject:
        return analysis
    others = {**analysis.others, analysis.subject: _set_aside(analysis)}
    return _showing(analysis, id).model_copy(update={"others": {k: v for k, v in others.items() if k != id}})


def alone(analysis: Analysis, id: str) -> Analysis:
    """One indicator without the others, which is all that its own work needs."""
    shown = analysis if id == analysis.subject else _showing(analysis, id)
    return shown.model_copy(update={"others": {}})


def with_subject(analysis: Analysis, own: Analysis) -> Analysis:
    """With an indicator that was added or changed `alone`."""
    if own.subject == analysis.subject:
        return own.model_copy(update={"others": analysis.others})
    return analysis.model_copy(update={"others": {**analysis.others, own.subject: _set_aside(own)}})


def without_subject(analysis: Analysis, id: str) -> Analysis:
    if id == analysis.subject:
        raise InputError("A project needs an indicator. Add another before you remove this one.")
    return analysis.model_copy(update={"others": {k: v for k, v in analysis.others.items() if k != id}})


def edited_subject(analysis: Analysis, id: str, changes: Mapping[str, Any]) -> Analysis:
    """With changes made as if that indicator were shown. Those to what all share hold for all."""
    return switched(edited(switched(analysis, id), changes), analysis.subject) if changes else analysis


def changes_between(before: Analysis, after: Analysis) -> dict[str, Any]:
    """The edits that turn one into the other, whichever indicators they touch."""
    return {name: value for name, value in after if value != getattr(before, name)}


def _showing(analysis: Analysis, id: str) -> Analysis:
    if id not in analysis.others:
        raise InputError("That indicator has been removed.")
    other = analysis.others[id]
    own = {name: getattr(other, name) for name in Subject.model_fields}
    data = _asking(analysis.data, other)
    if data.reviewed.gone:
        gone = tuple(
            each.model_copy(update={"is_needed": id in each.subjects}) for each in data.reviewed.gone
        )
        data = data.model_copy(update={"reviewed": data.reviewed.model_copy(update={"gone": gone})})
    return analysis.model_copy(update=own | {"data": data, "subject": id})


def _asking(data: DataSettings, other: OtherSubject) -> DataSettings:
    design = data.design.model_copy(update={name: getattr(other.question, name) for name in _QUESTION})
    remedies = data.remedies.model_copy(
        update={name: getattr(other.remedies, name) for name in _OWN_REMEDIES}
    )
    parts = {"columns": other.columns, "grouping": other.grouping, "design": design, "remedies": remedies}
    return data.model_copy(update=parts)
