"""The report's tables, as text."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from sae_dash.core.totals import ALL_AREAS
from sae_dash.figures import Measure, number, p_value
from sae_dash.figures.precision import Digits
from sae_dash.figures.release import has_values, is_survey_alone
from sae_dash.figures.text import formatted, rank_range, shown_label
from sae_dash.language import Phrases, say

from . import facts, posterior
from .change import Change
from .digits import count_digits
from .publication import Publication

LIMITS = Phrases({"lower": "Lower", "upper": "Upper"}, "limit of an interval")
_COLUMNS_ON_A_PAGE = 6
_MARKS = {"caution": "†", "suppress": "‡"}
_SHORT_FLAGS = Phrases({"publish": "Publish", "caution": "Caution", "suppress": "Suppress"})


@dataclass(frozen=True)
class TextTable:
    """`kinds` gives each column's CSS class: text, number, marked, id or flag.

    A flag's cell holds its code. A marked cell is a number and one character more, for a footnote.
    """

    headings: Sequence[str]
    kinds: Sequence[str]
    rows: Sequence[Sequence[str]]

    def flag_in_words(self, flag: str) -> str:
        return _SHORT_FLAGS.get(flag, "")


def _table(columns: Sequence[tuple[str, str, Sequence[object]]]) -> TextTable | None:
    """From a (heading, kind, cells) for each column; nothing where there is no row."""
    headings, kinds, cells = zip(*columns, strict=True)
    rows = [["" if pd.isna(cell) else str(cell) for cell in row] for row in zip(*cells, strict=True)]
    return TextTable(headings, kinds, rows) if rows else None


def _numbers(heading: str, values: pd.Series, spec: str) -> tuple[str, str, list[str]]:
    return heading, "number", [formatted(value, spec) for value in values.tolist()]


def _by_row(frame: pd.DataFrame, digits: Mapping[Any, Digits]) -> list[Digits]:
    """For a table of areas, or of regions with the whole."""
    if "name" in frame:
        return [digits["areas"]] * len(frame)
    return [digits["whole" if name == ALL_AREAS else "regions"] for name in frame.index]


def _rounded(heading: str, values: pd.Series, digits: Sequence[Digits]) -> tuple[str, str, list[str]]:
    return heading, "number", [own.format(value) for own, value in zip(digits, values.tolist(), strict=True)]


def _published_columns(frame: pd.DataFrame, digits: Sequence[Digits]) -> list[tuple[str, str, list[str]]]:
    columns = [_rounded(say("Estimate"), frame["estimate"], digits)]
    if has_values(frame, "lower"):
        columns += [
            _rounded(LIMITS["lower"], frame["lower"], digits),
            _rounded(LIMITS["upper"], frame["upper"], digits),
        ]
    if has_values(frame, "cv"):
        columns.append(_numbers(say("CV"), frame["cv"], ",.1%"))
    if has_values(frame, "count"):
        columns.append(_rounded(say("Count"), frame["count"], [count_digits(frame)] * len(frame)))
    return [*columns, (say("Flag"), "flag", frame["flag"].tolist())]


def estimates(publication: Publication) -> TextTable | None:
    frame = publication.estimates()
    digits = _by_row(frame, publication.results.digits)
    columns = [(say("Area"), "text", frame["name"].tolist())]
    if frame["name"].tolist() != frame.index.tolist():
        columns.insert(0, (say("Id"), "id", frame.index.tolist()))
    if "region" in frame:
        columns.append((say("Region"), "text", frame["region"].tolist()))
    if "direct" in frame and not is_survey_alone(publication.table):
        columns += [
            _rounded(say("Direct"), frame["direct"], digits),
            _numbers(say("Direct CV"), frame["direct_cv"], ",.1%"),
        ]
    columns += _published_columns(frame, digits)
    if "rank_lower" in frame:
        ranges = map(rank_range, frame["rank_lower"], frame["rank_upper"])
        columns.append((say("Rank"), "number", list(ranges)))
    return _table(columns)


def regions(publication: Publication) -> TextTable | None:
    frame = publication.regions
    if frame is None:
        return None
    labels = [
        (say("Region"), "text", list(map(shown_label, frame.index))),
        _numbers(say("Areas"), frame["areas"], ",.0f"),
    ]
    return _table(labels + _published_columns(frame, _by_row(frame, publication.results.digits)))


def change(between: Change, frame: pd.DataFrame, measure: Measure) -> TextTable | None:
    """Of its areas, or of its regions."""
    digits, ends = _by_row(frame, between.digits), _by_row(frame, between.end_digits)
    moves = {
        "change": measure.with_unit(between.noun, difference=True),
        "lower": LIMITS["lower"],
        "upper": LIMITS["upper"],
    }
    return _table(
        [
            (say("Area"), "text", frame["name"].tolist())
            if "name" in frame
            else (say("Region"), "text", list(map(shown_label, frame.index))),
            _rounded(between.start, frame["start"], ends),
            _rounded(between.end, frame["end"], ends),
            *(
                (
                    heading,
                    "number",
                    [own.plain(value, "+") for own, value in zip(digits, frame[name], strict=True)],
                )
                for name, heading in moves.items()
            ),
            (say("Verdict"), "text", frame["verdict"].map(between.verdicts).tolist()),
            (say("Flag"), "flag", frame["flag"].tolist()),
        ]
    )


def side_by_side(views: Sequence[Publication]) -> list[TextTable]:
    """The areas down, and a few indicators, periods or groups across."""
    names, tables = views[-1].table["name"], []
    for start in range(0, len(views), _COLUMNS_ON_A_PAGE):
        shown, columns = views[start : start + _COLUMNS_ON_A_PAGE], [names.tolist()]
        for view in shown:
            rows, digits = view.table.reindex(names.index), view.digits
            cells = zip(rows["estimate"].tolist(), rows["flag"].tolist(), strict=True)
            columns.append([digits.format(value) + _MARKS.get(flag, " ") for value, flag in cells])
        headings = [say("Area"), *(view.measure.label for view in shown)]
        tables.append(
            TextTable(headings, ["text", *["marked"] * len(shown)], list(zip(*columns, strict=True)))
        )
    return tables


def gains(publication: Publication) -> TextTable | None:
    frame = publication.gains
    return None if frame is None else _table([(str(h), "text", cells.tolist()) for h, cells in frame.items()])


def _statistics(frame: pd.DataFrame, corner: str, headings: Mapping[str, str]) -> TextTable | None:
    frame = frame.reindex(columns=list(headings))
    columns = [
        (
            heading,
            "number",
            [(p_value if key in ("p_value", "shapiro_p") else number)(value) for value in frame[key]],
        )
        for key, heading in headings.items()
    ]
    return _table([(corner, "text", frame.index.tolist()), *columns])


def coefficients(publication: Publication) -> TextTable | None:
    frame, headings = facts.coefficients(publication)
    return _statistics(frame, say("Term"), headings)


def coverage(publication: Publication) -> TextTable | None:
    if not has_values(publication.table, "loo_pit"):
        return None
    frame = posterior.coverage_as_text(publication.table["loo_pit"])
    kinds = ["text", *["number"] * (frame.shape[1] - 1)]
    return TextTable(frame.columns.tolist(), kinds, frame.to_numpy().tolist())


def normality(publication: Publication) -> TextTable | None:
    return _statistics(facts.normality(publication), say("Normality of"), facts.NORMALITY_HEADINGS)


def models(publication: Publication) -> TextTable | None:
    if publication.models is None or publication.models.empty:
        return None
    frame = facts.with_index(publication.models)
    return _table([(str(heading), "text", cells.tolist()) for heading, cells in frame.items()])


def settings(publication: Publication) -> TextTable | None:
    rows = facts.shown_settings(publication)
    sections = [row[0] if not place or row[0] != rows[place - 1][0] else "" for place, row in enumerate(rows)]
    names, values = [row[1] for row in rows], [row[2] for row in rows]
    return _table(
        [(say("Section"), "group", sections), (say("Setting"), "text", names), (say("Value"), "text", values)]
    )
