"""An indicator's title and definition, and what readers are to call the columns."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.export import Definition
from sae_dash.project.publishing import (
    Indicator,
    has_several,
    in_its_language,
    indicators_of,
    known_definition,
    named_columns,
)
from sae_dash.project.tables import column_names, measure

from ..context import PageContext
from . import blocks, forms

_BETTER = {"higher": "Higher", "lower": "Lower"}


def panel(context: PageContext, indicator: Indicator) -> html.Section:
    shared = context.analysis.publisher
    return blocks.panel(
        "Definition",
        (has_several(context.stored) or bool(shared.source or shared.reference_period))
        and blocks.columns(
            forms.text(context, "publisher.source", "Source of all the indicators"),
            forms.text(context, "publisher.reference_period", "Reference period of all the indicators"),
        ),
        *_words(context, indicator),
        _names(context),
        help="Every output for readers has it. What is filled in holds unless you type your own.",
    )


def _words(context: PageContext, indicator: Indicator) -> list[Any]:
    if not (path := _path(context, indicator)):
        return [blocks.help_text("Show this indicator and its chosen model to change its words.")]
    known, title = Definition(), ""
    # Where the data cannot be used, the data check says why.
    with suppress(InputError), in_its_language(context.workspace):
        title = measure(indicator.latest).title
        known = known_definition(indicator)

    def field(name: str, label: str, example: str, help: str = "") -> html.Div:
        placeholder = getattr(known, name) or f"None. Such as: {example}"
        control = forms.text(context, f"{path}.{name}", label, help, placeholder=placeholder)
        return html.Div(control, title=getattr(known, name) or None)  # a long one is cut short in its box

    line = known.poverty_line and f"Always followed by: {known.poverty_line}"
    return [
        forms.fields(
            forms.text(context, f"{path}.title", "Title of the indicator", placeholder=title),
            field("unit", "Unit", "euros a year"),
            forms.select(context, f"{path}.better", "Better is", _BETTER, blank="Neither"),
            field("reference_period", "Reference period", "2024"),
        ),
        blocks.columns(
            field("source", "Source", "Household Budget Survey"),
            field("population", "Population", "people in private households"),
        ),
        field("definition", "Definition", "the share of people below the national poverty line", line),
    ]


def _path(context: PageContext, indicator: Indicator) -> str:
    """Of its settings. Empty where no path leads to them from what the tab shows."""
    own = indicator.latest.analysis
    if own.subject != context.analysis.subject:
        return ""
    if own.indicator_key == context.analysis.indicator_key:
        return "indicator"
    return "" if {".", "|"} & set(own.indicator_key) else f"indicators.{own.indicator_key}"


def _names(context: PageContext) -> html.Details | None:
    columns: list[str] = []
    for indicator in indicators_of(context.stored):
        with suppress(InputError):
            columns += named_columns(indicator)
    if not columns:
        return None
    names = column_names(context.workspace)
    with in_its_language(context.workspace):
        usual = {column: replace(names, typed={**names.typed, column: ""})(column) for column in columns}
    controls = [forms.text(context, f"column_names|{name}", name, placeholder=usual[name]) for name in usual]
    return blocks.fold("column-names", "What readers call the columns", forms.fields(*controls))
