"""Which column is what: in a table of estimates, or in a survey with its question and design."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from dash import html

from sae_dash.project.tables import (
    LEVELLED,
    MOST_ANSWERS,
    MOST_GROUPS,
    QUESTION_LABELS,
    REPLICATION_LABELS,
    UNCERTAINTY_LABELS,
    answers_in,
    area_tables,
    code_columns,
    guesses,
    label_columns,
    numeric_columns,
    period_columns,
)
from sae_dash.readers import Table

from ..context import PageContext
from . import blocks, forms
from .files import column_choices

_SCALES = {
    "number": "An ordinary number",
    "share": "A share, from 0 to 1",
    "per_cent": "A share, in per cent",
}
_RATES = {"number": "A rate of events", "share": "A share of those at risk"}
_FEWEST_REPLICATES = 8
_LARGE_HOUSEHOLD = 30


def panels(context: PageContext) -> list[html.Section]:
    return (
        [_columns(context)]
        if context.analysis.data.kind == "area"
        else [_question(context), _design(context)]
    )


def _columns(context: PageContext) -> html.Section:
    columns, path = context.analysis.data.columns, "data.columns"
    numeric, kind = column_choices(context.workspace.table("survey"), numeric=True), columns.uncertainty
    given_as = forms.select(context, f"{path}.uncertainty", "Its uncertainty is given as", UNCERTAINTY_LABELS)
    if context.analysis.data.is_counted:
        return _roles(
            context,
            forms.select(context, f"{path}.response", "Count", numeric, "Such as deaths or cases."),
            given_as,
            forms.select(
                context, f"{path}.sample_size", "At risk", numeric, "The population, or the expected count."
            ),
            forms.select(context, f"{path}.scale", "Kind of figure", _RATES),
            columns.scale not in ("share", "per_cent")
            and forms.text(context, f"{path}.per", "Rate for each", "1 for a ratio to an expected count."),
        )
    spread = "Lower limit" if kind == "limits" else f"{UNCERTAINTY_LABELS[kind].split(',')[0]} column"
    return _roles(
        context,
        forms.select(
            context, f"{path}.response", "Direct estimate", numeric, "Empty where an area is unsampled."
        ),
        given_as,
        columns.has_spread and forms.select(context, f"{path}.spread", spread, numeric),
        kind == "limits" and forms.select(context, f"{path}.upper", "Upper limit", numeric),
        kind in LEVELLED
        and forms.text(
            context, f"{path}.confidence", "Confidence level (%)", "Some surveys publish 90% margins."
        ),
        forms.select(context, f"{path}.scale", "Kind of figure", _SCALES),
        forms.select(
            context,
            f"{path}.sample_size",
            "Sample size",
            numeric,
            "It steadies noisy variances.",
            blank="None",
        ),
        context.analysis.data.grouping.column is not None and _group_column(context),
    )


def _group_column(context: PageContext) -> html.Div | None:
    table, data = context.workspace.whole().table("survey"), context.analysis.data
    few = [name for name, each in guesses.profiles(table).items() if 1 < each.distinct <= MOST_GROUPS]
    choices = {
        name: words
        for name, words in column_choices(table).items()
        if name in few and name != data.design.response
    }
    if not (choices or data.grouping.column):
        return None
    help = "Such as sex: a figure for each, and the gap between them."
    return forms.select(context, "data.grouping.column", "By groups of", choices, help, blank="No groups")


def _question(context: PageContext) -> html.Section:
    table, design, path = context.workspace.table("survey"), context.analysis.data.design, "data.design"
    whole = context.workspace.whole().table("survey")
    numeric, is_share = column_choices(table, numeric=True), design.question == "share"
    answers = answers_in(whole, design.response) if design.response in table.columns else {}
    coded = table.labels(design.response or "") if answers else {}
    too_many = len(answers) > MOST_ANSWERS
    doubtful = answers if is_share else {code: words for code, words in answers.items() if code in coded}
    people = {
        name: f"People, counted by {words}" for name, words in numeric.items() if _can_count(table, name)
    }
    return blocks.panel(
        "What is to be estimated",
        forms.fields(
            forms.select(
                context, f"{path}.response", "Value", column_choices(table), "The survey's question."
            ),
            forms.select(context, f"{path}.question", "Estimate", QUESTION_LABELS),
            design.question == "ratio"
            and forms.select(context, f"{path}.denominator", "Divided by", numeric),
            forms.select(
                context,
                f"{path}.unit_size",
                "Figures are for",
                people,
                "In a file of households, the size of each gives figures for people.",
                blank="The file's rows",
            ),
            forms.text(
                context,
                f"{path}.subpopulation",
                "Subpopulation",
                "The other rows stay in the design.",
                placeholder="Such as age >= 15",
            ),
            _group_column(context),
        ),
        is_share
        and too_many
        and blocks.callout(
            f"'{design.response}' has {len(answers):,} different values. Choose another column, or band it "
            "under “Prepare the data”.",
            "warning",
        ),
        is_share and not too_many and forms.ticks(context, f"{path}.answers", "Answers that count", answers),
        bool(design.non_answers or 2 * is_share < len(doubtful) <= MOST_ANSWERS)
        and forms.ticks(
            context,
            f"{path}.non_answers",
            "Left out as no answer",
            doubtful if len(doubtful) <= MOST_ANSWERS else {},
            "Such as “don't know”. Empty cells are left out too.",
        ),
    )


def _design(context: PageContext) -> html.Section:
    table, design, path = context.workspace.table("survey"), context.analysis.data.design, "data.design"
    numeric, every = column_choices(table, numeric=True), column_choices(table)
    families, replicated = (
        _numbered_columns(numeric, design.replicate_weights),
        bool(design.replicate_weights),
    )
    return _roles(
        context,
        forms.select(context, f"{path}.weights", "Weight", numeric, blank="None: all equal"),
        bool(families)
        and forms.select(context, f"{path}.replicate_weights", "Replicate weights", {(): "None", **families}),
        *(_replication(context) if replicated else ()),
        "census" in context.workspace.sources()
        and forms.select(
            context,
            f"{path}.cell_counts",
            "Each census row is",
            {
                name: f"A cell, counted by {name}"
                for name in numeric_columns(context.workspace.table("census"))
            },
            blank="One unit",
        ),
        not replicated and forms.select(context, f"{path}.strata", "Stratum", every, blank="None"),
        forms.select(
            context,
            f"{path}.clusters",
            "Cluster",
            every,
            "For a model's cluster effects." if replicated else "The primary sampling unit.",
            blank="None",
        ),
        not replicated
        and forms.select(
            context,
            f"{path}.fpc",
            "Stratum size",
            numeric,
            "Its clusters in the population, for a finite population correction.",
            blank="None",
        ),
    )


def _replication(context: PageContext) -> list[Any]:
    method, path = context.analysis.data.design.replication, "data.design"
    help = "See the survey's documentation."
    return [
        forms.select(context, f"{path}.replication", "They were made by", REPLICATION_LABELS, help),
        method == "fay" and forms.text(context, f"{path}.fay", "Fay's factor ρ"),
        method == "other"
        and forms.text(
            context, f"{path}.replicate_scale", "Scale", "It multiplies the sum of squared differences."
        ),
    ]


def _numbered_columns(columns: Iterable[str], chosen: tuple[str, ...]) -> dict[tuple[str, ...], str]:
    """The runs of columns whose names differ only in a number."""
    families: dict[str, list[str]] = {}
    for column in columns:
        families.setdefault(re.sub(r"\d+(?=\D*$)", "\0", column), []).append(column)
    runs = [tuple(names) for names in families.values() if len(names) >= _FEWEST_REPLICATES]
    return {run: f"{run[0]} to {run[-1]} ({len(run)})" for run in filter(None, [*runs, chosen])}


def _period_columns(context: PageContext) -> Iterator[html.Div]:
    """Offered only where a column could be one."""
    whole, labels = (
        context.workspace.whole(),
        {"survey": "Column of periods", "covariates": "In the covariates"},
    )
    for role, source in whole.sources().items():
        if role in labels and (role == "survey" or context.analysis.data.period):
            likely = period_columns(whole.table(role))
            if choices := forms.same(filter(None, [*likely, source.period])):
                yield forms.select(context, f"data.{role}.period", labels[role], choices, blank="One period")


def _roles(context: PageContext, *measured: Any) -> html.Section:
    workspace, remedies = context.workspace, context.analysis.data.remedies
    labels, codes = forms.same(label_columns(workspace)), code_columns(workspace)
    counts = [column for role in area_tables(workspace) for column in numeric_columns(workspace.table(role))]
    counted_by = "Count the census" if "census" in workspace.sources() else "None"
    return blocks.panel(
        "Which column is what",
        forms.fields(
            *measured,
            *_period_columns(context),
            forms.select(context, "data.labels.name", "Display name", labels, blank="Use the id"),
            forms.select(
                context, "data.labels.region", "Region", labels, "For regional totals.", blank="None"
            ),
            not workspace.data.is_counted
            and forms.select(
                context,
                "data.labels.population",
                "Population",
                forms.same(counts),
                "Counts or shares.",
                blank=counted_by,
            ),
        ),
        bool(codes or remedies.categories)
        and forms.ticks(
            context,
            "data.remedies.categories",
            "Treat as a category",
            forms.same(codes),
            "Tick a column whose numbers are only codes for groups. Columns of words are categories already.",
        ),
        help="These are guesses from the names and values. Please check them.",
    )


def _can_count(table: Table, column: str) -> bool:
    """Equivalent adults need not be whole, but no household has hundreds."""
    return 1 <= guesses.profiles(table)[column].median < _LARGE_HOUSEHOLD
