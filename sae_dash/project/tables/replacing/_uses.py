"""The columns that an indicator's settings and steps name, and how to do without one."""

from collections.abc import Iterable, Iterator
from typing import Any

from sae_dash.core import InputError
from sae_dash.core.inputs import parse_formula
from sae_dash.project.state import (
    Analysis,
    ModelSettings,
    alone,
    edited_subject,
    steps,
    subject_ids,
    value_at,
)

from ..preparation import parsed

_OF_ESTIMATES = ("response", "spread", "upper", "sample_size")
_OF_UNITS = ("response", "denominator", "unit_size", "weights", "strata", "clusters", "fpc", "line_column")
_OPTIONAL = (
    *(f"data.design.{name}" for name in ("unit_size", "weights", "strata", "clusters", "fpc", "line_column")),
    *(f"data.labels.{name}" for name in ("name", "region", "population")),
    "data.design.cell_counts",
    "data.grouping.column",
)


def uses_of(own: Analysis, role: str, *, shared: bool = True) -> set[str]:
    """By the indicator that is shown. `shared` adds those that any of the tables may supply."""
    data, source = own.data, getattr(own.data, role)
    found = [source.id, source.period, *(name for step in source.steps for name in _of_step(step))]
    design, of_units = data.design, data.kind == "unit"
    if role == "survey":
        part, fields = (design, _OF_UNITS) if of_units else (data.columns, _OF_ESTIMATES)
        found += [getattr(part, name) for name in fields] + [*design.replicate_weights] * of_units
        for model in own.models.values():
            found += [*model.companions, *filter(None, map(model.companion_spreads.get, model.companions))]
            found += [*model.covariances.values()] * bool(model.companions)
    if role == "census":
        found.append(design.census_sizes)
    if role != "covariates":
        found += [data.grouping.column, *(_in_expression(design.subpopulation) if of_units else ())]
    return set(filter(None, [*found, *(_of_any_table(own) if shared else ())]))


def _of_any_table(own: Analysis) -> Iterator[str | None]:
    data, search = own.data, own.selection
    yield from (column for _, column in data.labels)
    yield from (*data.grouping.populations.values(), *data.remedies.complete_in)
    yield from _in_terms([*search.keep, *(() if search.guessed else search.candidates)])
    for model in own.models.values():
        yield from _in_terms(() if model.guessed else model.terms)
        yield from _in_terms(
            term for name in model.companions for term in model.companion_terms.get(name, ())
        )
        yield from (model.east, model.north, *model.levels, *model.error_variance)
        yield from model.covariate_errors.values()


def _in_terms(terms: Iterable[str]) -> set[str]:
    columns = parse_formula(f"y ~ {' + '.join(terms) or '1'}").columns
    return {each for name in columns for each in _origins(name)}


def _origins(name: str) -> Iterator[str]:
    """Of such as "zone[hills]", "poor_census", and a census's "mean_age" and "share_zone_hills"."""
    yield from (name, name.partition("[")[0], name.removesuffix("_census"), name.removeprefix("mean_"))
    if name.startswith("share_"):
        words = name.split("_")[1:]
        yield from ("_".join(words[:count]) for count in range(1, len(words)))


def _in_expression(text: str | None) -> Iterator[str]:
    try:
        waiting = [parsed(text)] if text else []
    except InputError:
        return
    while waiting:
        node = waiting.pop()
        waiting += node.parts
        if node.kind in ("name", "column"):
            yield node.word


def _of_step(step: steps.Step) -> Iterable[str]:
    match step:
        case steps.Keep():
            return _in_expression(step.condition)
        case steps.Compute():
            return _in_expression(step.expression)
        case steps.Recode() | steps.Band():
            return [step.column]
        case steps.Rename():
            return step.names
        case steps.BuildId():
            return [part.column for part in step.parts]
        case steps.Join():
            return step.keys
        case steps.Widen():
            return [*step.keys, step.names_from, *step.values]
        case steps.Lengthen():
            return step.columns
        case steps.Locate():
            return [step.east, step.north]
    return ()


def without_column(analysis: Analysis, role: str, column: str) -> Analysis:
    """With no indicator using it, as far as they can do without."""
    for id in subject_ids(analysis):
        analysis = edited_subject(analysis, id, _doing_without(alone(analysis, id), role, column))
    return analysis


def _doing_without(own: Analysis, role: str, column: str) -> dict[str, Any]:
    data = own.data
    optional = [*_OPTIONAL, f"data.{role}.period"]
    optional += ["data.columns.sample_size"] * data.columns.has_spread
    optional += [f"data.grouping.populations|{group}" for group in data.grouping.populations]
    changes: dict[str, Any] = {path: None for path in optional if value_at(own, path) == column}
    if column in data.remedies.complete_in:
        changes["data.remedies.complete_in"] = _others(data.remedies.complete_in, column)
    for path in ("selection.candidates", "selection.keep"):
        if (kept := _other_terms(value_at(own, path), column)) != value_at(own, path):
            changes[path] = kept
    for id, model in own.models.items():
        if (lean := _model_without(model, column)) != model:
            changes[f"models|{id}"] = lean
    return changes


def _model_without(model: ModelSettings, column: str) -> ModelSettings:
    update = {
        "terms": _other_terms(model.terms, column),
        "companion_terms": {
            name: _other_terms(terms, column) for name, terms in model.companion_terms.items()
        },
        **{
            name: _others(getattr(model, name), column) for name in ("levels", "error_variance", "companions")
        },
    }
    return model.model_copy(update=update)


def _others(columns: Iterable[str], column: str) -> tuple[str, ...]:
    return tuple(name for name in columns if name != column)


def _other_terms(terms: Iterable[str], column: str) -> tuple[str, ...]:
    return tuple(term for term in terms if column not in _in_terms([term]))
