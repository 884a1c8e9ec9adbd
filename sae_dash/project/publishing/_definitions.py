"""Each indicator's definition: what the user has typed, or else what is known. In the language in force."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sae_dash.core import InputError
from sae_dash.core.survey import split_indicator
from sae_dash.export import Definition
from sae_dash.figures.text import from_to
from sae_dash.language import Phrases, alternatives, digits_in, listed, say
from sae_dash.project.models import formula_of, layers_of, traits_of
from sae_dash.project.state import SurveyDesign, steps
from sae_dash.project.tables import (
    Role,
    Workspace,
    column_names,
    measure,
    prepare_areas,
    public_phrasing,
)
from sae_dash.project.tables.preparation import ColumnNames, Phrasing
from sae_dash.readers import Table

from ._indicators import Indicator
from ._poverty_lines import poverty_line_of

_TYPED = ("reference_period", "source", "population", "definition")
_MEANINGS = Phrases(
    {
        "mean": "The mean of {subject}.",
        "total": "The total of {subject}.",
        "ratio": "The total of {subject} divided by the total of {denominator}.",
        "median": "The median of {subject}: half are below it, and half above.",
        "head_count": "The share whose {subject} is below the poverty line.",
        "poverty_gap": "The mean shortfall of {subject} from the poverty line, as a share of the line, with "
        "those who are not below it counted as zero.",
        "poverty_severity": "The mean square of the shortfall of {subject} from the poverty line, as a share "
        "of the line, with those who are not below it counted as zero.",
        "gini": "The Gini coefficient of {subject}: 0 where all have the same, and 1 where one has it all.",
        "quintile_share": "The mean of {subject} in the highest fifth divided by that in the lowest fifth.",
    }
)
_UNITS = Phrases({"gini": "Index from 0 to 1", "quintile_share": "Ratio"})
_KEPT = Phrases(
    {
        "survey": "Only where {condition}.",
        "covariates": "In the covariates, only where {condition}.",
        "census": "In the census, only where {condition}.",
    }
)


def definition_of(indicator: Indicator) -> Definition:
    settings = indicator.latest.analysis.indicator
    typed = {name: text for name in _TYPED if (text := (getattr(settings, name) or "").strip())}
    return replace(known_definition(indicator), **typed)


def undefined(indicator: Indicator) -> list[str]:
    """The parts of its definition that are still empty."""
    definition = definition_of(indicator)
    return [name.replace("_", " ") for name in ("unit", *_TYPED) if not getattr(definition, name)]


def known_definition(indicator: Indicator) -> Definition:
    """As it is filled in where nothing is typed."""
    own = indicator.latest
    names, shared = column_names(own), own.analysis.publisher
    return Definition(
        unit=_unit(own),
        reference_period=(shared.reference_period or "").strip() or _periods(indicator),
        source=(shared.source or own.data.credit).strip(),
        population=" ".join(_population(indicator, names)),
        definition=_of_units(own, names) if own.data.kind == "unit" else _of_counts(own, names),
        poverty_line=poverty_line_of(indicator),
    )


def named_columns(indicator: Indicator) -> list[str]:
    """Those that its outputs call by their readable names."""
    own = indicator.workspace
    data, model, design = own.data, own.analysis.model, own.data.design
    found = [data.columns.response, data.columns.sample_size if data.is_counted else None]
    if data.kind == "unit":
        found = [
            design.response,
            design.denominator if design.question == "ratio" else None,
            design.unit_size,
        ]
    found += [data.grouping.column, *model.error_variance]
    terms = list(model.terms)
    if traits_of(model).joint:
        found += model.companions
        terms += [term for column in model.companions for term in model.companion_terms.get(column, ())]
    with suppress(InputError):
        found += formula_of("(response)", list(dict.fromkeys(terms))).columns
    for _, table, condition in _conditions(own):
        found += Phrasing(table, ColumnNames()).columns_in(condition)
    return list(dict.fromkeys(filter(None, found)))


def _unit(workspace: Workspace) -> str:
    shown = measure(workspace)
    if shown.unit or shown.is_share:
        return shown.unit or say("Per cent")
    name = workspace.analysis.model.indicator
    if workspace.data.kind != "unit" or name in _UNITS:
        return _UNITS[name] if workspace.data.kind == "unit" else ""
    is_quantile = name == "median" or name.removeprefix("q").isdecimal()
    return workspace.for_measure("mean").analysis.indicator.unit * is_quantile


def _periods(indicator: Indicator) -> str:
    layers = layers_of(indicator.workspace)
    if not layers or layers.across != "period":
        return indicator.workspace.data.period or ""
    labels = layers.labels
    first = int(labels[0]) if labels[0].isdecimal() else 0
    is_run = len(labels) > 2 and labels == [str(first + step) for step in range(len(labels))]
    return from_to(labels[0], labels[-1]) if is_run else listed(labels, len(labels))


def _population(indicator: Indicator, names: ColumnNames) -> Iterator[str]:
    own, layers = indicator.latest, layers_of(indicator.workspace)
    data = own.data
    if data.kind == "unit":
        # Nothing in a file says whether its rows are households, people or farms.
        yield (
            say("People: each unit of the survey counts by its {size}.", size=names(data.design.unit_size))
            if data.design.unit_size
            else say("The units that the survey represents.")
        )
    elif data.is_counted and data.columns.sample_size:
        yield say("Those at risk: {subject}.", subject=names(data.columns.sample_size))
    for role, table, condition in _conditions(own):
        if set(Phrasing(table, ColumnNames()).columns_in(condition)) == {own.sources()[role].period}:
            continue  # the reference period says that
        phrasing = public_phrasing(own, role, table, names.typed, condition)
        phrasing = replace(phrasing, private_values={*phrasing.private_values, *_area_names(own)})
        yield _KEPT[role].format(condition=phrasing.condition(condition))
    if (column := data.grouping.column) and layers and layers.across == "group":
        yield say("By {column}: {groups}.", column=names(column), groups=listed(layers.labels, 12))
    elif column and data.grouping.shown:
        yield say("Only the group “{group}” of {column}.", column=names(column), group=data.grouping.shown)


def _conditions(workspace: Workspace) -> Iterator[tuple[Role, Table, str]]:
    """Each with the table that it is tried on."""
    if workspace.data.kind == "unit" and (condition := workspace.data.design.subpopulation):
        yield "survey", workspace.table("survey"), condition
    for role, source in workspace.sources().items():
        for done, step in enumerate(source.steps):
            if isinstance(step, steps.Keep):
                yield role, workspace.prepared(role, done).table, step.condition


def _area_names(workspace: Workspace) -> set[str]:
    with suppress(InputError):
        return {name for name in prepare_areas(workspace).names if not name.isdecimal()}
    return set()


def _of_counts(workspace: Workspace, names: ColumnNames) -> str:
    """Any other table of estimates does not say how they are defined."""
    columns = workspace.data.columns
    if not (workspace.data.is_counted and columns.response and columns.sample_size):
        return ""
    parts = {"subject": names(columns.response), "at_risk": names(columns.sample_size)}
    if measure(workspace).is_share:
        return say("The number of {subject} as a share of {at_risk}.", **parts)
    per = digits_in(f"{columns.per:,.10g}")
    return say("The number of {subject} per {number} {at_risk}.", number=per, **parts)


def _of_units(workspace: Workspace, names: ColumnNames) -> str:
    design, table = workspace.data.design, workspace.table_of(workspace.all_rows("survey"))
    if design.response is None:
        return ""
    name, subject = split_indicator(workspace.analysis.model.indicator)[0], names(design.response)
    if design.question == "share":
        said = _of_a_share(table, design, subject)
    elif name in _MEANINGS:
        said = _MEANINGS[name].format(subject=subject, denominator=names(design.denominator or ""))
    else:
        share = digits_in(f"{name.removeprefix('q')}%")
        said = say("The value of {subject} that {share} are below.", subject=subject, share=share)
    if not design.non_answers:
        return said
    left_out = listed(_answers(table, design, design.non_answers), len(design.non_answers))
    return say("{definition}, leaving out {answers}.", definition=said.removesuffix("."), answers=left_out)


def _of_a_share(table: Table, design: SurveyDesign, subject: str) -> str:
    if not design.answers:
        return ""
    answers = alternatives(_answers(table, design, design.answers))
    return say(
        "The share whose {subject} is {answers}, among those with an answer.",
        subject=subject,
        answers=answers,
    )


def _answers(table: Table, design: SurveyDesign, codes: tuple[str, ...]) -> list[str]:
    labels = table.labels(design.response or "")
    return [f"“{labels.get(code, code)}”" for code in codes]
