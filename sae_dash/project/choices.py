"""Which models and options the data allow, and the default covariates."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core._formula import quote
from sae_dash.core._options import LABELS, Combination, combinations, criteria_for

from . import names
from .areas import prepare_areas
from .geography import has_neighbours
from .settings import Family, ModelSettings
from .units import prepare_units
from .variables import is_number
from .workspace import Workspace

FAMILY_LABELS: dict[Family, str] = {
    "fh": "Fay-Herriot (area level)",
    "ebp": "Empirical best predictor",
    "bhf": "Nested error (unit level)",
    "composite": "Composite of direct and synthetic",
    "synthetic": "Synthetic (regression only)",
    "direct": "Direct (survey only)",
}
REGRESSION_LABELS = {
    "common": "Units, one variance",  # survey-weighted where there are weights
    "by_domain": "Units, a variance for each area",
    "area": "Areas, ordinary least squares",
    "area_weighted": "Areas, weighted by precision",
}
OPTION_LABELS: dict[str, dict[Any, str]] = {
    **LABELS,
    "transformation": {**LABELS["transformation"], "box_cox": "Box-Cox"},
    "method": {**LABELS["method"], "reml": "REML (restricted ML)", "ml": "ML (maximum likelihood)"},
    "spatial": {False: "Independent", True: "Spatial (SAR)"},
    "family": dict(FAMILY_LABELS),
    "regression": REGRESSION_LABELS,
}
_MOST_DEFAULT_TERMS = 5
_MOST_DEFAULT_CANDIDATES = 20


def family_name(model: ModelSettings) -> str:
    return FAMILY_LABELS[model.family].split(" (")[0]


def is_unit_level(model: ModelSettings) -> bool:
    if model.family in ("synthetic", "composite"):
        return not model.regression.startswith("area")
    return model.family in ("bhf", "ebp")


def has_all_indicators(model: ModelSettings) -> bool:
    return model.family in ("direct", "ebp")


def valid_options(workspace: Workspace) -> tuple[ModelSettings, dict[str, list[Any]]]:
    """The active model with every invalid option replaced by its default, and each option's choices."""
    model = workspace.analysis.model
    choices: dict[str, list[Any]] = {}

    def offer(option: str, values: list[Any]) -> Any:
        nonlocal model
        choices[option] = values
        if getattr(model, option) not in values:
            model = model.model_copy(update={option: values[0]})
        return getattr(model, option)

    family = offer("family", _families(workspace))
    if family == "fh":
        left = _combinations(workspace)
        for option in ("transformation", "spatial", "method", "backtransformation", "mse"):
            value = offer(option, list(dict.fromkeys(getattr(each, option) for each in left)))
            left = [each for each in left if getattr(each, option) == value]
    elif family == "ebp":
        offer("transformation", ["box_cox", "log", None])
    elif family == "bhf":
        offer("mse", ["analytical", "bootstrap"])
    elif family != "direct":
        offer("regression", _regressions(workspace))
    if is_unit_level(model) and family != "ebp":
        model = model.model_copy(update={"indicator": "mean"})
    return model, choices


def combination(workspace: Workspace) -> Combination:
    model = workspace.analysis.model
    unknown = _variances_unknown(workspace)
    return Combination(
        model.transformation, model.backtransformation, model.spatial, unknown, model.method, model.mse
    )


def selection_model(workspace: Workspace) -> Workspace:
    """The active model, or where it has no likelihood the nearest Fay-Herriot model that has."""
    model, own = workspace.analysis.model, combination(workspace)
    if model.family != "fh":
        own = replace(combinations()[0], unknown_variances=own.unknown_variances)
    elif not criteria_for(own):
        own = replace(own, method="ml")
    options = {key: value for key, value in asdict(own).items() if key != "unknown_variances"}
    # The search needs no MSE; and the criteria are the same whichever terms the model has now.
    kept = {"indicator": model.indicator, "intercept": model.intercept, "mse": "none"}
    stand_in = ModelSettings.model_validate(options | kept)
    models = {workspace.analysis.active: stand_in}
    return workspace.with_analysis(workspace.analysis.model_copy(update={"models": models}))


def available_terms(workspace: Workspace) -> list[str]:
    if is_unit_level(workspace.analysis.model):
        return [quote(column) for column in prepare_units(workspace).covariates]
    areas = prepare_areas(workspace)

    def only_describes_the_survey(column: str) -> bool:
        if column not in areas.from_survey:
            return False
        if names.uncertainty_of(column) and any(names.belongs_to(column, c) for c in areas.from_survey):
            return True
        return not areas.sampled.all() and bool(areas.variables[column][~areas.sampled].isna().all())

    return [quote(column) for column in areas.covariates if not only_describes_the_survey(column)]


def likely_covariates(workspace: Workspace) -> list[str]:
    """Complete area-level columns that are not survey results, sizes or labels; the most telling first."""
    key = ("likely covariates", workspace.data_key(), workspace.data.labels, workspace.analysis.indicator_key)
    return workspace.remember(key, lambda: _likely_covariates(workspace))


def _likely_covariates(workspace: Workspace) -> list[str]:
    areas = prepare_areas(workspace)
    census = [column for column in areas.covariates if column not in areas.from_survey]
    spreads = [column for column in areas.variables if names.uncertainty_of(column)]
    labels = workspace.data.labels
    roles = {labels.name, labels.population, workspace.data.columns.sample_size}
    strength = {}
    for column in census or areas.covariates:
        values = areas.variables[column]
        if (
            column in roles
            or column in spreads
            or names.words(column)[: len(own := names.words(str(areas.direct.name)))] == own
            or any(names.belongs_to(spread, column) for spread in spreads)
            or values.isna().any()
            or _is_code(column, values)
            or values[areas.sampled].nunique() < 2
        ):
            continue
        if is_number(values):
            strength[column] = abs(values.corr(areas.direct)) if areas.direct.nunique() > 1 else 0
        elif values.nunique() == values[areas.sampled].nunique() <= 12:
            strength[column] = 0
    return sorted(strength, key=lambda column: -strength[column])[:_MOST_DEFAULT_CANDIDATES]


def _is_code(column: str, values: pd.Series) -> bool:
    """Whole numbers, one to an area, that are named as ids are or run on with few gaps."""
    if not is_number(values) or not values.is_unique or (values % 1 != 0).any():
        return False
    return names.suggests(column, names.CODE) or np.ptp(values) < 2.5 * len(values)


def default_terms(workspace: Workspace) -> tuple[str, ...]:
    """A sound start: the numeric covariates that least squares would add one by one, by BIC."""
    if is_unit_level(workspace.analysis.model):
        units = prepare_units(workspace)
        frames = [frame for frame in (units.survey, units.census) if frame is not None]
        return tuple(
            quote(column)
            for column in units.covariates
            if all(frame[column].notna().all() for frame in frames)
            and 1 < units.survey[column].nunique() <= (np.inf if is_number(units.survey[column]) else 8)
        )
    areas = prepare_areas(workspace)
    candidates = areas.variables.loc[areas.sampled, likely_covariates(workspace)].select_dtypes("number")
    chosen = _forward(areas.direct.dropna().to_numpy(), candidates)
    return tuple(quote(column) for column in areas.covariates if column in chosen)


def _forward(y: np.ndarray, candidates: pd.DataFrame) -> list[str]:
    residual, count = y - y.mean(), len(y)
    left = ((candidates - candidates.mean()) / candidates.std()).to_numpy()
    chosen: list[str] = []
    while left.size and len(chosen) < min(_MOST_DEFAULT_TERMS, count // 5):
        norms = (left**2).sum(axis=0)
        gains = np.where(norms > 1e-6 * count, (residual @ left) ** 2 / np.maximum(norms, 1e-300), 0)
        best, total = int(gains.argmax()), residual @ residual
        # A column that explains everything is the response under another name.
        if total - gains[best] <= 1e-9 * total and gains[best] > 0:
            left = np.where(np.arange(left.shape[1]) == best, 0, left)
            continue
        if total - gains[best] >= total * count ** (-1 / count):
            break
        chosen.append(candidates.columns[best])
        direction = left[:, best] / np.sqrt(norms[best])
        residual = residual - direction * (direction @ residual)
        left = left - np.outer(direction, direction @ left)
    return chosen


def _variances_unknown(workspace: Workspace) -> bool:
    return workspace.data.kind == "area" and workspace.data.columns.uncertainty == "unknown"


def _families(workspace: Workspace) -> list[Family]:
    if workspace.data.kind == "area":
        return ["fh"] if _variances_unknown(workspace) else ["fh", "composite", "synthetic"]
    sources = workspace.sources()
    lacking = {"ebp"} if "census" not in sources else set()
    lacking |= {"bhf"} if len(sources) < 2 else set()
    return [family for family in FAMILY_LABELS if family not in lacking]


def _regressions(workspace: Workspace) -> list[str]:
    of_units = workspace.data.kind == "unit" and len(workspace.sources()) > 1
    return [regression for regression in REGRESSION_LABELS if of_units or regression.startswith("area")]


def _combinations(workspace: Workspace) -> list[Combination]:
    areas, unknown = prepare_areas(workspace), _variances_unknown(workspace)
    direct = areas.direct.dropna()
    is_share = bool(direct.between(0, 1).all())
    # A few zeros do not rule a scale out: the fit names them, and they can be treated as unsampled.
    scales = {
        None: True,
        "log": bool((direct >= 0).all()),
        "arcsin": is_share and areas.effective_sizes is not None,
        "logit": is_share,
    }
    spatial = has_neighbours(workspace)
    return [
        each
        for each in combinations()
        if each.unknown_variances == unknown
        and scales[each.transformation]
        and (spatial or not each.spatial)
        and each.mse != "none"
    ]
