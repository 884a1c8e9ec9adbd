"""From a model's settings to the call of `sae_dash.core` that fits it.

The dashboard, the command line and the exported script all make this same call.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sae_dash import core
from sae_dash.core import Fit, InputError
from sae_dash.core.inputs import Formula, Population, parse_formula, quote
from sae_dash.core.numerics import Progress
from sae_dash.project.state import ModelSettings
from sae_dash.project.tables import (
    Areas,
    NotReady,
    Units,
    Workspace,
    design_columns,
    geography,
    is_number,
    prepare_areas,
    prepare_units,
    unused_name,
)


@dataclass(frozen=True)
class Call:
    function: str
    arguments: dict[str, Any]
    tables: dict[str, Any] = field(default_factory=dict)  # frames, but a Population for a large census
    after: "Call | None" = None  # the call whose fit is this one's first argument

    def run(self, progress: Progress | None = None) -> Fit:
        first = [self.after.run()] if self.after else []
        return getattr(core, self.function)(*first, **self.arguments, **self.tables, progress=progress)

    def with_arguments(self, **arguments: Any) -> "Call":
        return replace(self, arguments=self.arguments | arguments)

    def with_neighbours(self, workspace: Workspace) -> "Call":
        """If the active model is spatial."""
        if not workspace.analysis.model.spatial:
            return self
        return replace(self, tables=self.tables | {"neighbours": geography.neighbours(workspace).pairs})

    def inputs(self) -> dict[str, Any]:
        return self.after.inputs() if self.after else self.tables


def formula_of(response: str, terms: Sequence[str], intercept: bool = True) -> Formula:
    return parse_formula(f"{quote(response)} ~ {' + '.join(terms) or '1'}{'' if intercept else ' - 1'}")


def resampling_arguments(model: ModelSettings) -> dict[str, Any]:
    return {"seed": model.seed} | ({"B": model.replicates} if model.replicates else {})


def area_call(
    function: str,
    workspace: Workspace,
    spare_terms: Sequence[str],
    needed: Mapping[str, tuple[pd.Series | None, str]],
    columns: Iterable[str] = (),
) -> Call:
    """On the table of areas, with further `columns`, and by argument the `needed` series and what each is."""
    model, areas = workspace.analysis.model, prepare_areas(workspace)
    used = formula_of(str(areas.direct.name), list(dict.fromkeys([*model.terms, *spare_terms]))).columns
    data = _chosen(areas.variables, [*used, *columns], areas.faults)

    def include(values: pd.Series | None, what: str) -> str:
        if values is None:
            raise NotReady(f"This model needs the {what}. Choose their column.")
        name = str(values.name)
        if name not in data or not data[name].equals(values):
            name = unused_name(name, data)
            data[name] = values
        return name

    formula = formula_of(include(areas.direct, "direct estimates"), model.terms, model.intercept)
    arguments = {"formula": str(formula), **{name: include(*each) for name, each in needed.items()}}
    arguments["domains"] = unused_name("area", data)
    return Call(function, arguments, {"data": data.rename_axis(arguments["domains"]).reset_index()})


def precision_of(areas: Areas) -> dict[str, tuple[pd.Series | None, str]]:
    """For `area_call`: the sampling variances, or the sample sizes where only those are known."""
    if areas.variances is None:
        return {"sample_size": (areas.sizes, "sample sizes")}
    return {"vardir": (areas.variances, "sampling variances")}


def unit_call(
    function: str,
    workspace: Workspace,
    columns: Iterable[str] = (),
    *,
    optional: Collection[str] = (),
    counts: str | None = None,
    **by_unit: str,
) -> Call:
    """On the survey's units, with further `columns`, and the census or the population means.

    `by_unit` are arguments that name a column of both the survey and the census. The census also brings
    those of the `optional` columns that it has, and `counts`, a column that only it needs.
    """
    model, units = workspace.analysis.model, prepare_units(workspace)
    response = workspace.data.design.response or ""
    formula = formula_of(response, model.terms, model.intercept)
    design = design_columns(workspace.data.design) | by_unit
    arguments: dict[str, Any] = {"formula": str(formula), "domains": units.id, **design}
    columns = [units.id, response, *design.values(), *formula.columns, *columns]
    _refuse_unusable(units.survey, columns, units.faults)
    tables: dict[str, Any] = {"data": _chosen(units.design_rows(columns), columns, units.faults)}
    if units.census is not None:
        also = [*by_unit.values(), *(column for column in optional if column in units.census)]
        tables["population"] = _census(units, formula, also, counts)
        for column in set(optional) & set(also) & set(tables["data"]):
            if is_number(units.census[column]):
                tables["data"] = tables["data"].assign(**{column: _without_zeros(tables["data"][column])})
    else:
        areas = prepare_areas(workspace)
        tables["population_means"] = means = _population_means(areas, units, formula)
        if areas.population_counts is not None:
            arguments["population_size"] = name = unused_name("population_size", means)
            means[name] = areas.population_counts.to_numpy()
    tables = {
        name: table if isinstance(table, Population) else table.astype({units.id: str})
        for name, table in tables.items()
    }
    return Call(function, arguments, tables)


def _without_zeros(codes: pd.Series) -> pd.Series:
    """The survey's cluster 007 is the one that the census's column of numbers calls 7."""
    if is_number(codes):
        return codes
    bare = codes.astype("str").str.replace(r"^0+(\d+)$", r"\1", regex=True).astype("category")
    return bare if bare.nunique() == codes.nunique() else codes


def _refuse_unusable(frame: pd.DataFrame, columns: Sequence[str], faults: dict[str, str]) -> None:
    for column in columns:
        if column in faults:
            raise InputError(faults[column])
        if column not in frame:
            raise InputError(f"The model uses '{column}', which is not among the covariates. Take it out.")


def _chosen(frame: pd.DataFrame, columns: Sequence[str], faults: dict[str, str]) -> pd.DataFrame:
    _refuse_unusable(frame, columns, faults)
    chosen = frame[list(dict.fromkeys(columns))]
    # Declared, so that codes such as 1, 2, 3 are categories for the estimator too.
    return chosen.astype({column: "category" for column in chosen if not is_number(chosen[column])})


def _census(
    units: Units, formula: Formula, also: Collection[str], counts: str | None
) -> pd.DataFrame | Population:
    assert units.census is not None
    if lacking := [column for column in also if column not in units.census]:
        raise InputError(
            f"The census needs the survey's column '{lacking[0]}' too. If it has another name there, rename "
            "it under “Prepare the data”."
        )
    if (
        counts
        and counts not in units.faults
        and not (counts in units.census and is_number(units.census[counts]))
    ):
        raise InputError(
            f"The census has no column of numbers called '{counts}'. Choose another for the counts."
        )
    columns = [units.id, *formula.columns, *also, *filter(None, [counts])]
    if units.large_census is None:
        return _chosen(units.census, columns, units.faults)
    _refuse_unusable(units.census, columns, units.faults)
    return units.large_census.population(columns)


def means_obstacle(workspace: Workspace) -> str:
    """Why a model of the units' mean cannot answer the survey's question; empty if it can."""
    design = workspace.data.design
    if design.question in ("total", "ratio"):
        return f"A model of the units' mean cannot estimate a {design.question}. Use an area-level model."
    if design.unit_size:
        return "This model counts each row once, so its figures are not for people. Use an area-level model."
    return ""


def _population_means(areas: Areas, units: Units, formula: Formula) -> pd.DataFrame:
    for column in formula.columns:
        if column in areas.faults:
            raise InputError(areas.faults[column])
    means = areas.variables.select_dtypes("number").drop(columns=units.id, errors="ignore")
    return means.rename_axis(units.id).reset_index()
