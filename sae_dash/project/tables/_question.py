"""What is asked of a survey's rows: each row's value, and the question in words."""

from collections.abc import Iterable

import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.core.survey import indicator_label, split_indicator
from sae_dash.language import Phrases, alternatives, digits_in, say
from sae_dash.project.state import Question, SurveyDesign
from sae_dash.readers import Table

from ._workspace import NotReady
from .preparation import Phrasing

QUESTION_LABELS: dict[Question, str] = {
    "share": "The share with given answers",
    "mean": "A mean",
    "income": "Income and poverty",
    "total": "A total",
    "ratio": "A ratio of two totals",
}
MOST_ANSWERS = 60
# The core's labels, for the catalogues.
_TITLES = Phrases(
    {
        "head_count": "Poverty rate",
        "poverty_gap": "Poverty gap",
        "poverty_severity": "Poverty severity",
        "gini": "Gini coefficient",
        "quintile_share": "Quintile share ratio",
        "q10": "10th percentile",
        "q25": "25th percentile",
        "q75": "75th percentile",
        "q90": "90th percentile",
    }
)
_OF_A_SUBJECT = Phrases({"mean": "Mean {subject}", "median": "Median {subject}", "total": "Total {subject}"})


def answers_in(table: Table, column: str) -> dict[str, str]:
    """The words for each code that occurs, in order."""
    codes, labels = pd.Series(table.codes(column).dropna().unique()), table.labels(column)
    order = pd.DataFrame({"number": pd.to_numeric(codes, errors="coerce"), "code": codes})
    return {code: labels.get(code, code) for code in order.sort_values(["number", "code"])["code"]}


def unseen_answers(table: Table, design: SurveyDesign) -> dict[str, str]:
    """Those of a share that the user has said nothing of, and so must not count as "no"."""
    is_asked = design.question == "share" and design.answers and design.response in table.columns
    if design.reviewed is None or not is_asked:
        return {}
    seen = {*design.reviewed, *design.answers, *design.non_answers}
    return {
        code: words for code, words in answers_in(table, design.response or "").items() if code not in seen
    }


def refuse_unseen_answers(table: Table, design: SurveyDesign) -> None:
    if unseen := unseen_answers(table, design):
        raise NotReady(
            f"In {table.name}, '{design.response}' has {counted(len(unseen), 'new answer')}: "
            f"{_quoted(table, design.response or '', unseen)}. It had "
            f"{_quoted(table, design.response or '', design.reviewed or design.answers)}. Say on the "
            "Data page what counts, or correct the file."
        )


def survey_values(table: Table, design: SurveyDesign) -> pd.Series:
    """By row position; missing where a row gives no answer."""
    if design.response is None:
        raise NotReady(f"Choose the column of {table.name} that holds the value to estimate.")
    column = table.find(design.response)
    if design.question != "share":
        values = table.numbers(column)
        return values.mask(table.codes(column).isin(design.non_answers)) if design.non_answers else values
    if not design.answers:
        raise NotReady(f"Tick the answers of '{column}' whose share is wanted.")
    codes = table.codes(column)
    if both := set(design.answers) & set(design.non_answers):
        raise InputError(f"{_quoted(table, column, both)} cannot both count and be left out. Untick one.")
    counts, answered = codes.isin(design.answers), codes.notna() & ~codes.isin(design.non_answers)
    if not counts.any():
        raise InputError(
            f"No row of {table.name} has {_quoted(table, column, design.answers)} in '{column}'. "
            f"Choose among {_quoted(table, column, answers_in(table, column))}."
        )
    return counts.astype(float).where(answered)


def question_notes(table: Table, design: SurveyDesign, phrasing: Phrasing | None = None) -> list[str]:
    """What a reader must know to tell what the figures are of. Without `phrasing`, in the file's terms."""
    column, notes = table.find(design.response or ""), []
    name = phrasing.name if phrasing else str
    if design.question == "share":
        others = [
            code for code in answers_in(table, column) if code not in design.answers + design.non_answers
        ]
        among = _quoted(table, column, [*design.answers, *others])
        notes.append(
            f"The share is of {_quoted(table, column, design.answers)} in '{name(column)}', among {among}."
        )
    if design.non_answers:
        notes.append(
            f"Left out as no answer in '{name(column)}': {_quoted(table, column, design.non_answers)}."
        )
    if condition := design.subpopulation:
        condition = phrasing.condition(condition) if phrasing else condition
        notes.append(f"The figures are for the rows where {condition}; the rest stay in the design.")
    if design.unit_size:
        notes.append(
            f"The figures are for people: each row counts as many times as '{name(design.unit_size)}' says."
        )
    else:
        notes.append(
            f"The figures are for the rows of {table.name}: for households, if those are households."
        )
    return notes


def indicator_labels(design: SurveyDesign) -> dict[str, str]:
    return {
        name: "Share" if design.question == "share" else indicator_label(name) for name in design.indicators
    }


def indicator_title(table: Table, design: SurveyDesign, indicator: str, phrasing: Phrasing | None) -> str:
    """Without `phrasing`, in the file's terms."""
    column, denominator, condition = design.response or "", design.denominator, design.subpopulation
    subject = (column in table.columns and table.title(column)) or column
    if phrasing:
        subject, denominator = phrasing.name(column), denominator and phrasing.name(denominator)
        condition = condition and phrasing.condition(condition)
    if design.question == "share":
        labels = table.labels(column) if column in table.columns else {}
        words = [labels.get(code, code) for code in design.answers]
        title = say("Share with {subject}", subject=subject)
        title += "" if words in (["1"], ["TRUE"]) else f": {alternatives(words)}"
    elif indicator == "ratio":
        title = say("Ratio of {subject} to {denominator}", subject=subject, denominator=denominator)
    elif indicator in _OF_A_SUBJECT:
        title = _OF_A_SUBJECT[indicator].format(subject=subject)
    else:
        base, line = split_indicator(indicator)
        title = _TITLES[base]
        if line is not None:
            title = say("{title} at {line}", title=title, line=digits_in(f"{line:,.12g}"))
    for_whom = ", ".join(filter(None, (design.unit_size and say("people"), condition)))
    return f"{title} ({for_whom})" if for_whom else title


def translated_if_standard(title: str) -> str:
    """A typed title that is one of the usual ones, such as "Poverty rate", is translated as they are."""
    return next((words for name, words in _TITLES.items() if title == indicator_label(name)), title)


def _quoted(table: Table, column: str, codes: Iterable[str]) -> str:
    labels = table.labels(column)
    return listed([f"“{labels.get(code, code)}”" for code in codes], 10)
