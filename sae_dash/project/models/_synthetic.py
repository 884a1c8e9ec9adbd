"""Synthetic estimates, from a regression alone."""

from collections.abc import Iterator, Sequence

from sae_dash.core import Fit, InputError
from sae_dash.language import later, say
from sae_dash.project.state import ModelSettings
from sae_dash.project.tables import Workspace, numeric_columns, prepare_areas, variance_columns
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call, area_call, means_obstacle, precision_of, resampling_arguments, unit_call
from ._kind import Kind, Option, Traits
from ._options import bootstrap_options, cells_obstacle, indicator_options
from ._words import covariates_in_words

_REGRESSIONS = {
    "common": "Units, one variance",  # survey-weighted where there are weights
    "by_domain": "Units, a variance for each area",
    "area": "Areas, ordinary least squares",
    "area_weighted": "Areas, weighted by precision",
}
_CORRELATIONS = {"exponential": "Exponential", "gaussian": "Gaussian"}


def _of_units(regression: str) -> bool:
    return not regression.startswith("area")


def _units_obstacle(workspace: Workspace) -> str:
    if variance_columns(workspace.data.design):
        return (
            "A regression on the units takes no replicate weights or population sizes. Regress on the areas."
        )
    return means_obstacle(workspace) or cells_obstacle(workspace)


def _traits(model: ModelSettings) -> Traits:
    return Traits(unit_level=_of_units(model.regression), needs_variances=not _of_units(model.regression))


def _options(workspace: Workspace) -> Iterator[Option]:
    model = workspace.analysis.model
    has_units = (
        workspace.data.kind == "unit" and len(workspace.sources()) > 1 and not _units_obstacle(workspace)
    )
    choices = {name: label for name, label in _REGRESSIONS.items() if has_units or not _of_units(name)}
    yield Option("regression", "Regression", "With one variance, units are survey-weighted.", choices)
    yield from bootstrap_options()
    if not _of_units(model.regression):
        yield from indicator_options(workspace)
        return
    yield Option("correlation", "Correlation by distance", choices=_CORRELATIONS, blank="None", advanced=True)
    if model.correlation:
        numeric = {column: column for column in numeric_columns(workspace.table("survey"))}
        for name in ("east", "north"):
            yield Option(
                name, f"{name.capitalize()} coordinate", choices=numeric, blank="None", advanced=True
            )


def regression_call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    """Without the arguments of its MSE."""
    model = workspace.analysis.model
    if not _of_units(model.regression):
        call = area_call("synthetic", workspace, spare_terms, precision_of(prepare_areas(workspace)))
        return call.with_arguments(variance="sampling" if model.regression == "area_weighted" else "common")
    if obstacle := _units_obstacle(workspace):
        raise InputError(obstacle)
    if not model.correlation:
        return unit_call("synthetic", workspace).with_arguments(variance=model.regression)
    if not (model.east and model.north):
        raise InputError("Correlation by distance needs the units' two coordinates. Choose them.")
    coordinates = [model.east, model.north]
    return unit_call("synthetic", workspace, coordinates).with_arguments(
        variance=model.regression, correlation=model.correlation, coordinates=coordinates
    )


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    resampling = resampling_arguments(workspace.analysis.model)
    return regression_call(workspace, spare_terms).with_arguments(**resampling)


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    covariates = covariates_in_words(fit, names)
    return [
        say(
            "These are synthetic estimates: the predictions of one regression on {covariates}, fitted to all "
            "the sampled areas together, with the survey weights.",
            covariates=covariates,
        )
        if fit.settings.get("weights")
        else say(
            "These are synthetic estimates: the predictions of one regression on {covariates}, fitted to all "
            "the sampled areas together.",
            covariates=covariates,
        ),
        say(
            "An area's own sample has no special weight, so the estimates are stable, but miss whatever sets "
            "an area apart beyond the covariates."
        ),
    ]


SYNTHETIC = Kind(
    name=later("Synthetic"),
    hint="regression only",
    use="Where the areas' own samples are too small to tell anything.",
    needs="variances",
    flags=frozenset({"regression"}),
    traits=_traits,
    options=_options,
    call=_call,
    in_words=_in_words,
)
