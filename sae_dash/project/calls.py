"""From a model's settings to the call of `sae_dash.core` that fits it.

The dashboard, the command line and the exported script all make this same call.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from sae_dash import core
from sae_dash.core import Fit, InputError
from sae_dash.core._fit import Progress
from sae_dash.core._formula import Formula, parse_formula, quote
from sae_dash.core._options import ROBUST

from .areas import Areas, prepare_areas
from .choices import is_unit_level
from .geography import neighbours
from .settings import ModelSettings
from .units import Units, design_columns, direct_arguments, direct_fit, prepare_units
from .variables import is_number, unused_name
from .workspace import NotReady, Workspace


@dataclass(frozen=True)
class Call:
    function: str
    arguments: dict[str, Any]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    after: "Call | None" = None  # the call whose fit is this one's first argument

    def run(self, progress: Progress | None = None) -> Fit:
        first = [self.after.run()] if self.after else []
        return getattr(core, self.function)(*first, **self.arguments, **self.tables, progress=progress)

    def inputs(self) -> dict[str, pd.DataFrame]:
        return self.after.inputs() if self.after else self.tables


def formula_of(response: str, terms: Sequence[str], intercept: bool = True) -> Formula:
    return parse_formula(f"{quote(response)} ~ {' + '.join(terms) or '1'}{'' if intercept else ' - 1'}")


def model_call(workspace: Workspace, spare_terms: Sequence[str] = ()) -> Call:
    """The active model's call. The data also gets the columns of `spare_terms`, for a search."""
    model = workspace.analysis.model
    if model.family == "direct":
        return _direct_call(workspace)
    call = _unit_call(workspace) if is_unit_level(model) else _area_call(workspace, spare_terms)
    resampling = {"seed": model.seed} | ({"B": model.replicates} if model.replicates else {})
    if model.family == "composite":
        synthetic = replace(call, arguments=call.arguments | {"mse": "none"})
        return Call("composite", {"weight": model.composite_weight, **resampling}, after=synthetic)
    return replace(call, arguments=call.arguments | resampling)


def _direct_call(workspace: Workspace) -> Call:
    units, arguments = prepare_units(workspace), direct_arguments(workspace)
    columns = dict.fromkeys([units.id, arguments["y"], *design_columns(workspace).values()])
    return Call("direct", arguments, {"data": units.survey[list(columns)]})


def _chosen(frame: pd.DataFrame, columns: Sequence[str], faults: dict[str, str]) -> pd.DataFrame:
    for column in columns:
        if column in faults:
            raise InputError(faults[column])
        if column not in frame:
            raise InputError(f"The model uses '{column}', which is not among the covariates. Take it out.")
    chosen = frame[list(dict.fromkeys(columns))]
    # Declared, so that codes such as 1, 2, 3 are categories for the estimator too.
    return chosen.astype({column: "category" for column in chosen if not is_number(chosen[column])})


def _area_call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model, areas = workspace.analysis.model, prepare_areas(workspace)
    response = str(areas.direct.name)
    errors = _covariate_errors(model) if model.family == "fh" and model.method == "me" else {}
    used = formula_of(response, list(dict.fromkeys([*model.terms, *spare_terms]))).columns
    data = _chosen(areas.variables, [*used, *errors.values()], areas.faults)

    def include(values: pd.Series | None, what: str) -> str:
        if values is None:
            raise NotReady(f"This model needs the {what}. Choose their column.")
        name = str(values.name)
        if name not in data or not data[name].equals(values):
            name = unused_name(name, data)
            data[name] = values
        return name

    formula = formula_of(include(areas.direct, "direct estimates"), model.terms, model.intercept)
    arguments: dict[str, Any] = {"formula": str(formula)}
    if areas.variances is None:
        arguments["sample_size"] = include(areas.sizes, "sample sizes")
    else:
        arguments["vardir"] = include(areas.variances, "sampling variances")
    tables = {}
    if model.family == "fh":
        arguments |= _fh_options(model) | ({"covariate_errors": errors} if errors else {})
        if model.transformation == "arcsin":
            arguments["eff_smpsize"] = include(areas.effective_sizes, "effective sample sizes")
        if model.spatial:
            tables["neighbours"] = neighbours(workspace).pairs
    else:
        arguments["variance"] = "sampling" if model.regression == "area_weighted" else "common"
    arguments["domains"] = unused_name("area", data)
    tables["data"] = data.rename_axis(arguments["domains"]).reset_index()
    return Call("fh" if model.family == "fh" else "synthetic", arguments, tables)


def _fh_options(model: ModelSettings) -> dict[str, Any]:
    options: dict[str, Any] = {"method": model.method, "mse": model.mse}
    if model.transformation:
        options |= {"transformation": model.transformation, "backtransformation": model.backtransformation}
    if model.method in ROBUST:
        options |= {"k": model.k, "mult_constant": model.mult_constant}
    return options


def error_keys(model: ModelSettings) -> list[str]:
    """The terms that can have an error variance, then the pairs that can have a covariance."""
    terms = formula_of("y", model.terms).terms
    plain = [term.label for term in terms if term.label == quote(term.columns[0])]
    noisy = [term for term in plain if term in model.covariate_errors]
    return plain + [f"{a}:{b}" for position, a in enumerate(noisy) for b in noisy[position + 1 :]]


def _covariate_errors(model: ModelSettings) -> dict[str, str]:
    errors = {key: model.covariate_errors[key] for key in error_keys(model) if key in model.covariate_errors}
    if not errors:
        raise InputError("Choose the column of error variances for at least one covariate.")
    return errors


def _unit_call(workspace: Workspace) -> Call:
    model, units = workspace.analysis.model, prepare_units(workspace)
    response = workspace.data.design.response or ""
    formula = formula_of(response, model.terms, model.intercept)
    design = design_columns(workspace)
    arguments: dict[str, Any] = {"formula": str(formula), "domains": units.id, **design}
    coordinates = []
    if model.family == "ebp":
        # The line comes from the whole survey, as the direct estimates' does.
        line = direct_fit(workspace).settings["threshold"]
        arguments |= {"transformation": model.transformation, "threshold": line, "L": model.draws}
    elif model.family == "bhf":
        arguments["mse"] = model.mse
    else:
        arguments["variance"] = model.regression
        if model.correlation:
            if not (model.east and model.north):
                raise InputError("Correlation by distance needs the units' two coordinates. Choose them.")
            coordinates = [model.east, model.north]
            arguments |= {"correlation": model.correlation, "coordinates": coordinates}
    columns = [units.id, response, *design.values(), *formula.columns, *coordinates]
    tables = {"data": _chosen(units.survey[units.matched], columns, units.faults)}
    if units.census is not None:
        tables["population"] = _chosen(units.census, [units.id, *formula.columns], units.faults)
    else:
        areas = prepare_areas(workspace)
        tables["population_means"] = means = _population_means(areas, units, formula)
        if areas.population is not None and areas.population.sum() > 1.5:  # counts, not shares
            arguments["population_size"] = name = unused_name("population_size", means)
            means[name] = areas.population.to_numpy()
    tables = {name: table.astype({units.id: str}) for name, table in tables.items()}
    return Call("synthetic" if model.family == "composite" else model.family, arguments, tables)


def _population_means(areas: Areas, units: Units, formula: Formula) -> pd.DataFrame:
    for column in formula.columns:
        if column in areas.faults:
            raise InputError(areas.faults[column])
    means = areas.variables.select_dtypes("number").drop(columns=units.id, errors="ignore")
    return means.rename_axis(units.id).reset_index()
