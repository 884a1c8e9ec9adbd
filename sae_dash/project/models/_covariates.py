"""The covariates that a model can have, and those that it starts with."""

from itertools import islice

import numpy as np
import pandas as pd

from sae_dash.core.inputs import quote
from sae_dash.project.tables import (
    AREAS,
    Workspace,
    census_summary,
    guesses,
    is_number,
    names,
    numbers_in,
    prepare_areas,
    prepare_units,
    remembered,
)

from ._kinds import traits_of

_MOST_DEFAULT_TERMS = 5
_MOST_DEFAULT_CANDIDATES = 20


def available_terms(workspace: Workspace) -> list[str]:
    if traits_of(workspace.analysis.model).unit_level:
        return [quote(column) for column in prepare_units(workspace).covariates]
    areas = prepare_areas(workspace)
    subjects = {subject for column in areas.from_survey for subject in names.subjects(column)}

    def only_describes_the_survey(column: str) -> bool:
        if column not in areas.from_survey:
            return False
        if names.uncertainty_of(column) and names.stem(column) in subjects:
            return True
        return not areas.sampled.all() and bool(areas.variables[column][~areas.sampled].isna().all())

    return [quote(column) for column in areas.covariates if not only_describes_the_survey(column)]


@remembered(*AREAS)
def likely_covariates(workspace: Workspace) -> list[str]:
    """Complete area-level columns that are not survey results, sizes or labels; the most telling first."""
    areas = prepare_areas(workspace)
    census = [column for column in areas.covariates if column not in areas.from_survey]
    present = set(areas.variables.columns.tolist())
    described = {names.stem(c) for c in areas.from_survey if names.uncertainty_of(c)}
    margins = set(map(names.acs_margin, present))
    own, sampled = names.words(str(areas.direct.name)), areas.sampled.to_numpy()
    direct = areas.direct.to_numpy()[sampled]
    labels = workspace.data.labels
    roles = {labels.name, labels.population, workspace.data.columns.sample_size}
    strength: dict[str, float] = {}
    numeric, matrix = numbers_in(areas.variables)
    places = {column: place for place, column in enumerate(numeric)}
    with np.errstate(invalid="ignore"):
        has_gaps, is_whole = np.isnan(matrix).any(axis=0), (matrix == np.floor(matrix)).all(axis=0)
        varies, correlations = np.ptp(matrix[sampled], axis=0) > 0, _correlations(matrix[sampled], direct)
    of_the_survey = names.BY_PRODUCT | names.SAMPLE_SIZE | names.UPPER
    for column in census or areas.covariates:
        if column in roles or column in margins or names.uncertainty_of(column):
            continue
        is_result = column in areas.from_survey and (
            names.words(column)[: len(own)] == own
            or not described.isdisjoint(names.subjects(column))
            or names.acs_margin(column) in present
            or names.suggests(column, of_the_survey)
        )
        place = places.get(column)
        if is_result or (place is not None and (has_gaps[place] or not varies[place])):
            continue
        if place is None:
            values = areas.variables[column]
            if not values.hasnans and 1 < values.nunique() == values[sampled].nunique() <= 12:
                strength[column] = 0.0
            continue
        if is_whole[place] or names.is_weight(column):
            values = areas.variables[column]
            if _explains_nothing(column, values) or _is_count(column, values):
                continue
        strength[column] = correlations[place]
    ranked = sorted(strength, key=lambda column: -strength[column])
    sound = (
        c for c in ranked if not (is_number(areas.variables[c]) and guesses.sentinels_in(areas.variables[c]))
    )
    return list(islice(sound, _MOST_DEFAULT_CANDIDATES))


def _correlations(columns: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Their sizes, rounded so that columns which follow from each other keep the table's order."""
    if not np.ptp(y) > 0:
        return np.zeros(columns.shape[1])
    columns, y = columns - columns.mean(axis=0), y - y.mean()
    return (np.abs(y @ columns) / np.linalg.norm(columns, axis=0) / np.linalg.norm(y)).round(12)


def _explains_nothing(column: str, values: pd.Series) -> bool:
    """Weights, and whole numbers that are codes by their name or by running on with few gaps."""
    if not is_number(values):
        return False
    numbers = values.to_numpy()
    if names.is_weight(column) and numbers.min() > 0:
        return True
    if (numbers % 1 != 0).any() or np.ptp(numbers) <= 1:
        return False
    coded = names.ID | names.REGION | names.STRATUM | names.CLUSTER | {"year", "ano", "annee", "tahun"}
    named = names.is_code(column) or names.suggests(column, coded)
    return named or (values.is_unique and np.ptp(numbers) < 2.5 * len(values))


def _is_count(column: str, values: pd.Series) -> bool:
    """An area's population or sample size, rather than a rate among its people."""
    if not is_number(values) or not names.suggests(column, names.HEADCOUNT | names.SAMPLE_SIZE):
        return False
    return not names.suggests(column, names.SHARE | {"density", "mean"}) and bool((values % 1 == 0).all())


def default_terms(workspace: Workspace) -> tuple[str, ...]:
    """A sound start: the numeric covariates that least squares would add one by one, by BIC."""
    if traits_of(workspace.analysis.model).unit_level:
        units = prepare_units(workspace)
        census = None if units.census is None else census_summary(workspace)
        return tuple(
            quote(column)
            for column in units.covariates
            if units.survey[column].notna().all()
            and not (census and census.gaps(column).count)
            and not _explains_nothing(column, units.survey[column])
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
