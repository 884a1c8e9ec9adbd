"""The multivariate Fay-Herriot model, in which the project's indicator borrows from up to four others."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from sae_dash.core import Fit, InputError
from sae_dash.core.inputs import parse_formula, quote
from sae_dash.core.panel import sampling_covariances
from sae_dash.language import later, listed, say
from sae_dash.project.state import ModelSettings, edited
from sae_dash.project.tables import (
    UNCERTAINTY_LABELS,
    Workspace,
    guesses,
    names,
    numeric_columns,
    prepare_areas,
    prepare_units,
    survey_column,
    unused_name,
)
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call, area_call, formula_of
from ._kind import Kind, Option, Traits
from ._options import choice_among
from ._recommended import pooling_inputs
from ._words import covariates_in_words

_MOST_COMPANIONS = 4
# The direct estimates and the variances by indicator, and the covariances by pair.
_Estimates = tuple[dict[str, pd.Series], dict[str, pd.Series], dict[str, pd.Series]]


def own_response(workspace: Workspace) -> str:
    data = workspace.data
    return workspace.table("survey").find(
        (data.design if data.kind == "unit" else data.columns).response or ""
    )


def companion(workspace: Workspace, column: str) -> Workspace:
    """The project as it would be for a further indicator."""
    data, model = workspace.data, workspace.analysis.model
    changes: dict[str, Any] = {"model.terms": model.companion_terms.get(column, model.terms)}
    if data.kind == "unit":
        asked = {"response": column, "question": "mean", "answers": (), "non_answers": ()}
        changes |= {f"data.design.{name}": value for name, value in asked.items()}
    else:
        # Left in its own unit: no other indicator's estimates depend on that.
        described = {"response": column, "spread": model.companion_spreads.get(column), "scale": "number"}
        changes |= {f"data.columns.{name}": value for name, value in described.items()}
        if data.remedies.variances == "keep":  # an area can do without a companion's estimate
            changes["data.remedies.variances"] = "unsampled"
    return workspace.with_analysis(edited(workspace.analysis, changes))


def companion_guesses(workspace: Workspace, column: str) -> dict[str, Any]:
    """Its column of uncertainty, and of its covariance with each indicator before it."""
    if workspace.data.kind == "unit":
        return {}
    found, model = guesses.guess_columns(workspace, column), workspace.analysis.model
    is_alike = (
        found.uncertainty == workspace.data.columns.uncertainty
        and found.spread != workspace.data.columns.spread
    )
    changes: dict[str, Any] = {f"model.companion_spreads|{column}": found.spread if is_alike else None}
    for first, second in _pairs(workspace, model):
        if second == column:
            changes[f"model.covariances|{_key(first, second)}"] = _covariance_column(workspace, first, second)
    return changes


def _covariance_column(workspace: Workspace, first: str, second: str) -> str | None:
    both = {"".join(names.words(a) + names.words(b)) for a, b in ((first, second), (second, first))}
    for column in numeric_columns(workspace.table("survey")):
        rest = [word for word in names.words(column) if word not in ("cov", "covar", "covariance")]
        if len(rest) < len(names.words(column)) and "".join(rest) in both:
            return column
    return None


def _pairs(workspace: Workspace, model: ModelSettings) -> list[tuple[str, str]]:
    return list(combinations([own_response(workspace), *model.companions], 2))


def _key(first: str, second: str) -> str:
    return f"{quote(first)}:{quote(second)}"


def pairs_without_covariance(workspace: Workspace) -> list[tuple[str, str]]:
    model = workspace.analysis.model
    return [pair for pair in _pairs(workspace, model) if _key(*pair) not in model.covariances]


def _possible(workspace: Workspace) -> list[str]:
    table, source = workspace.table("survey"), workspace.sources()["survey"]
    if workspace.data.kind == "area":
        found = guesses.likely_estimates(table, source.id)
    else:
        design = workspace.data.design
        taken = {*design.model_dump(exclude={"replicate_weights"}).values(), *design.replicate_weights}
        found = [column for column in numeric_columns(table) if column not in {*taken, source.id}]
    return [column for column in found if column not in (own_response(workspace), source.period)]


def _options(workspace: Workspace) -> Iterator[Option]:
    model, data = workspace.analysis.model, workspace.data
    if data.kind == "unit":
        yield Option("indicator", "Indicator", choices={"mean": "Mean"})
    help = "Up to four. They help most where they are precise, and go with this one beyond the covariates."
    others = {column: column for column in _possible(workspace)}
    yield Option("companions", "Borrow from", help, others, several=True)
    numeric = {column: column for column in numeric_columns(workspace.table("survey"))}
    covariates = {quote(column): column for column in prepare_areas(workspace).covariates}
    for column in model.companions:
        if data.kind == "area":
            label = f"{UNCERTAINTY_LABELS[data.columns.uncertainty]} of {column}"
            yield Option(f"companion_spreads|{column}", label, choices=numeric, blank="Choose…")
        own = {term: words for term, words in covariates.items() if words not in model.companions}
        yield Option(
            f"companion_terms|{column}", f"Covariates of {column}", "", own, advanced=True, several=True
        )
    for pair in _pairs(workspace, model) if data.kind == "area" else ():
        yield Option(
            f"covariances|{_key(*pair)}",
            f"Covariance of {listed(pair)}",
            "Of their sampling errors. Needed if they come from one survey.",
            numeric,
            blank="None: separate surveys",
        )
    yield choice_among("method", ["reml", "ml"])


def _obstacle(workspace: Workspace) -> str:
    data = workspace.data
    if data.kind == "unit":
        is_average = data.design.question in ("mean", "share", "income")
        return "" if is_average else "Only means and shares can borrow from other indicators."
    is_usable = data.columns.has_spread and data.columns.uncertainty != "limits"
    return "" if is_usable else "This model needs a column of variances, standard errors or the like."


def _of_units(workspace: Workspace) -> _Estimates:
    model, areas, own = workspace.analysis.model, prepare_areas(workspace), own_response(workspace)
    (units, design), id = pooling_inputs(workspace), prepare_units(workspace).id
    for column in model.companions:
        # A row counts for each indicator that it has a value of.
        other = prepare_units(companion(workspace, column)).survey
        units = units.assign(**{column: other[column]})
        if weights := design.get("weights"):
            units[weights] = other[weights].reindex(units.index).fillna(units[weights])
    indicators = [own, *model.companions]
    design = {name: value for name, value in design.items() if name != "indicator"}
    found = sampling_covariances(units, y=indicators, domains=id, **design)
    table = found.reindex(areas.ids).mask(
        areas.ids.to_series().isin(workspace.data.remedies.unsampled), axis=0
    )
    pairs = zip(_pairs(workspace, model), found.attrs["covariances"].values(), strict=True)
    return (
        {name: table[name] for name in indicators},
        {name: table[column] for name, column in zip(indicators, found.attrs["vardir"], strict=True)},
        {_key(*pair): table[column] for pair, column in pairs},
    )


def _of_table(workspace: Workspace) -> _Estimates:
    model, own = workspace.analysis.model, own_response(workspace)
    for column in model.companions:
        if column not in model.companion_spreads:
            raise InputError(f"Choose the column that holds the uncertainty of '{column}'.")
    areas = {own: prepare_areas(workspace)}
    areas |= {column: prepare_areas(companion(workspace, column)) for column in model.companions}
    covariances = {}
    for pair in _pairs(workspace, model):
        if given := model.covariances.get(_key(*pair)):
            if workspace.data.remedies.variances == "smooth":
                raise InputError(
                    "Smoothed variances do not go with covariances as they are. Undo the smoothing."
                )
            divisor = 100 if own in pair and workspace.data.columns.scale == "per_cent" else 1
            covariances[_key(*pair)] = survey_column(workspace, given) / divisor
    direct = {name: each.direct for name, each in areas.items()}
    return direct, {name: each.variances for name, each in areas.items()}, covariances


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model = workspace.analysis.model
    if not 0 < len(model.companions) <= _MOST_COMPANIONS or own_response(workspace) in model.companions:
        raise InputError(f"Choose from 1 to {_MOST_COMPANIONS} other indicators to borrow from.")
    direct, variances, covariances = (_of_units if workspace.data.kind == "unit" else _of_table)(workspace)
    terms = [model.terms, *(model.companion_terms.get(column, model.terms) for column in model.companions)]
    every = list(dict.fromkeys(term for own in terms for term in own))
    if clash := [name for name in direct if name in formula_of("y", every).columns]:
        raise InputError(f"'{clash[0]}' cannot be both an indicator and a covariate. Untick one.")
    call = area_call("multivariate", workspace, [*every, *spare_terms], {})
    id = call.arguments["domains"]
    data = call.tables["data"].set_index(id)[list(formula_of("y", every).columns)].assign(**direct)

    def included(name: str, values: pd.Series) -> str:
        data[name := unused_name(name, [*data, id])] = values
        return name

    arguments = {
        "formulas": [
            str(formula_of(name, own, model.intercept)) for name, own in zip(direct, terms, strict=True)
        ],
        "vardir": [included(f"{name} variance", values) for name, values in variances.items()],
        "covariances": {pair: included(f"{pair} covariance", values) for pair, values in covariances.items()},
    }
    return Call(
        "multivariate", arguments | {"domains": id, "method": model.method}, {"data": data.reset_index()}
    )


def _in_words(fit: Fit, readable: ColumnNames) -> list[str]:
    others = [parse_formula(formula).response for formula in fit.settings["formulas"]][1:]
    return [
        say(
            "The estimates come from a multivariate Fay-Herriot model. It combines each area's direct "
            "estimate with a regression on {covariates}, and with how far the area departs from the "
            "regressions of {others}.",
            covariates=covariates_in_words(fit, readable),
            others=listed(map(readable, others)),
        ),
        ""
        if fit.settings.get("covariances")
        else say(
            "The indicators' sampling errors are taken to be unrelated, as those of separate surveys are."
        ),
    ]


MULTIVARIATE = Kind(
    name=later("Several indicators"),
    use="Borrows from related indicators, such as those that the survey measures better.",
    needs="variances",
    flags=frozenset({"method", "also", "also_vardir", "covariances"}),
    obstacle=_obstacle,
    traits=lambda model: Traits(joint=True, needs_variances=True, instant_totals=True),
    options=_options,
    call=_call,
    details=lambda model: [say("with {others}", others=listed(model.companions))] * bool(model.companions),
    in_words=_in_words,
)
