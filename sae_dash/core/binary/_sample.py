"""From a survey's units to a pseudo-likelihood and a latent field, refusing what has no posterior."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.bayesian import Binomial, Structure, UnitField
from sae_dash.core.inputs import (
    Design,
    Formula,
    InputError,
    Note,
    counted,
    label_of,
    labels_of,
    links_between,
    listed,
    named_areas,
    numbered,
    places,
    refuse_collinear,
)
from sae_dash.core.numerics import orthonormalise
from sae_dash.core.results import inflation
from sae_dash.core.survey import Survey, pairs, read_survey

from ._census import BinaryCensus
from ._settings import LogisticSettings

_PLAIN_STEPS = 22  # a separated row's η rises by about 1 in each
_STEADY = 2.0  # cases of average weight, so that a few light ones cannot claim a huge sample
_FEW_CASES = 10  # of the rarer answer, for each coefficient


@dataclass(frozen=True, eq=False)
class Sample:
    """The field's areas are the population's, and then the sampled ones that it lacks.

    Attributes:
        place: Of each of the population's areas in the survey's, or -1.
        used, row: Which of the survey's units are in the model, and the field's row for each of those.
        basis: From the field's coefficients to the user's.
        start: Each row's η in a model without effects.
    """

    survey: Survey
    place: np.ndarray
    used: np.ndarray
    row: np.ndarray
    design: Design
    basis: np.ndarray
    likelihood: Binomial
    field: UnitField
    start: np.ndarray
    clustered: bool
    inflation: dict[str, float]
    notes: tuple[str, ...]

    def spread(self, values: np.ndarray, unsampled: float = np.nan) -> np.ndarray:
        """From the survey's areas to the population's."""
        return np.where(self.place >= 0, values[self.place], unsampled)

    def direct_variance(self, of_a_unit: np.ndarray, tau2: float) -> np.ndarray:
        """What the model expects of the direct estimates. Their own is 0 in an area without a case."""
        survey = self.survey
        cell, area, _ = pairs(survey.area, survey.cluster)
        units = self.spread(1 / survey.kish)
        clusters = self.spread(np.bincount(area, np.bincount(cell, survey.share) ** 2))
        return of_a_unit * units + tau2 * of_a_unit**2 * (clusters - units)


def read_sample(
    settings: LogisticSettings, formula: Formula, data: pd.DataFrame, census: BinaryCensus, neighbours: Any
) -> Sample:
    borrowed = [name for name in formula.columns if name not in numbered(data, "survey").columns]
    own = [name for name in formula.columns if name not in borrowed]
    survey = read_survey(formula.response, data, settings.domains, settings.design, own)
    _refuse_other_values(survey, formula.response)
    area_of = labels_of(census.ids).get_indexer(labels_of(survey.areas))
    if (absent := area_of < 0).all():
        raise InputError(
            f"No id in column '{settings.domains}' of the population, such as {census.ids[0]}, is in the "
            f"survey, which has ids such as {survey.areas[0]}. Use the same ids in both."
        )
    notes = list(survey.notes)
    if absent.any():
        use = (
            f"has no '{borrowed[0]}', so it is left out"
            if borrowed
            else "helps to fit the model, but gets no estimate"
        )
        notes.append(
            Note(
                "The population lacks {where} of the survey. That sample {use}. If that is not intended, "
                "check the ids.",
                where=named_areas(survey.areas[absent]),
                use=use,
            )
        )
    if census.is_of_areas and own:
        notes += _check_area_covariates(survey, census.area_columns(own), area_of)
    area_of[absent] = len(census.ids) + np.arange(absent.sum())
    used = ~absent[survey.area] if borrowed else np.ones(len(survey.y), bool)
    area, y, frame = area_of[survey.area][used], survey.y[used], survey.rows[own][used]
    if borrowed:
        frame = pd.concat([frame, census.area_columns(borrowed).iloc[area].set_axis(frame.index)], axis=1)
    _refuse_too_little(y, area, formula.response)
    design = Design.learn(formula, frame, noun="row")
    matrix = design.matrix(frame)
    refuse_collinear(matrix, design.names, "the survey's units")

    # A cluster that crosses a border has an effect on each side.
    cluster, cluster_area, _ = pairs(area, survey.cluster[used])
    clustered = survey.clustered and len(cluster_area) < len(y)
    if not clustered:
        cluster, cluster_area, _ = pairs(area, np.zeros(len(y), int))
    size = (survey.share * survey.kish[survey.area])[used]
    # Units with one cluster and the same covariates are one binomial row.
    row = pd.DataFrame(matrix).groupby([cluster, *matrix.T]).ngroup().to_numpy()
    first, total = np.unique(row, return_index=True)[1], np.bincount(row, size)
    likelihood = Binomial(np.bincount(row, size * y) / total, total)
    X, basis = orthonormalise(matrix[first], np.ones(len(first), bool))
    start, running = _plain_fit(likelihood, X)
    if (lost := np.abs(X @ running) > 0.3).any():
        _refuse_separation(
            design, np.abs(basis @ running) * np.ptp(matrix, axis=0), lost[row], y, frame.index
        )

    ids = labels_of(census.ids).append(labels_of(survey.areas[absent]))
    links = None if neighbours is None else links_between(ids, neighbours)
    lift, power = _calibrated(size, cluster, y - scipy.special.expit(start)[row])
    likelihood = Binomial(likelihood.share, lift * total)
    structure = Structure(links.weights) if links else None
    field = UnitField(X, cluster[first], cluster_area, len(ids), power, structure)
    notes += [*(links.notes if links else ()), *_notes(survey, y, design, field, clustered)]
    place = labels_of(survey.areas).get_indexer(labels_of(census.ids))
    collinearity = dict(inflation(matrix, design.names))
    return Sample(
        survey,
        place,
        used,
        row,
        design,
        basis,
        likelihood,
        field,
        start,
        clustered,
        collinearity,
        tuple(notes),
    )


def _calibrated(size: np.ndarray, cluster: np.ndarray, residual: np.ndarray) -> tuple[float, np.ndarray]:
    """The factor from Kish's sizes to effective ones, and each cluster's power. Equal weights give 1.

    Kish's size is right only for weights that say nothing of the outcome. If rare cases are oversampled it
    is far too small, the data look calmer than chance, and the effects' variances collapse. So one factor
    makes the pseudo-likelihood's curvature the variance of its slope, and another does so within clusters.
    """
    power = np.bincount(cluster, size**2) / np.bincount(cluster, size)  # its weight over its Kish size
    squares = size * residual**2
    lift, within = (squares.sum() + _STEADY) / (np.array([size, size / power[cluster]]) @ squares + _STEADY)
    return float(lift), power * lift / within


def _refuse_other_values(survey: Survey, name: str) -> None:
    if not survey.is_share:
        other = (survey.y != 0) & (survey.y != 1)
        values = listed([f"{value:g}" for value in np.unique(survey.y[other])[:1000]], 3)
        rows = survey.rows.index[other].sort_values()
        raise InputError(
            f"The logistic model needs 1 for yes and 0 for no, but '{name}' has {values} in "
            f"{places(rows, np.ones(len(rows), bool), 'row')}. Recode it, with an empty cell for no answer, "
            "or choose a model for amounts."
        )


def _refuse_too_little(y: np.ndarray, area: np.ndarray, name: str) -> None:
    if y.min() == y.max():
        raise InputError(
            f"'{name}' is {y[0]:g} for every unit, so there is nothing to model. "
            "Check the column, or choose a less rare outcome."
        )
    if area.min() == area.max():
        raise InputError(
            "The survey covers one area, so it cannot show how areas differ. Check the column of area ids."
        )
    if np.bincount(area).max() == 1:
        raise InputError(
            "Every area has one row, so area effects cannot be told from chance. Check the column of area "
            "ids, or use larger areas."
        )


def _check_area_covariates(survey: Survey, table: pd.DataFrame, area_of: np.ndarray) -> Iterator[str]:
    for name in table:
        if survey.rows[name].groupby(survey.area).nunique().max() > 1:
            raise InputError(
                f"Column '{name}' varies within the survey's areas, but the population has one row for each "
                "area, and a rate at the mean is not the mean rate. Give a census or cells with counts, or "
                f"remove '{name}' from the survey, so that the areas' own values are used."
            )
        here, there = survey.rows[name].iloc[survey.starts], table[name].iloc[area_of]
        if pd.api.types.is_numeric_dtype(here) and pd.api.types.is_numeric_dtype(there):
            same = np.isclose(here.to_numpy(float), there.to_numpy(float), rtol=1e-3, atol=0)
        else:
            same = np.array([label_of(a) == label_of(b) for a, b in zip(here, there, strict=True)])
        if (differs := ~same & (area_of >= 0)).any():
            yield Note(
                "Column '{name}' differs between the survey and the population in {where}. The model is "
                "fitted to the first and predicts from the second, so check that both mean the same.",
                name=name,
                where=named_areas(survey.areas[differs]),
            )


def _plain_fit(likelihood: Binomial, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """η without any effects, and the last step of the coefficients, which is 0 unless they run off."""
    eta = np.zeros(len(X))
    for _ in range(_PLAIN_STEPS):
        slope, weights, _ = likelihood.derivatives(eta)
        step = scipy.linalg.lstsq((X.T * weights) @ X, slope @ X)[0]
        move, height = X @ step, likelihood.log(eta).sum()
        if np.abs(move).max() < 1e-3:
            break
        for _ in range(20):
            if likelihood.log(eta + move).sum() >= height:
                break
            move /= 2
        eta = eta + move
    return eta, step


def _refuse_separation(
    design: Design, reach: np.ndarray, lost: np.ndarray, y: np.ndarray, rows: pd.Index
) -> None:
    terms = [f"'{label}'" for label, at in design.term_slices.items() if reach[at].max() > 0.05 * reach.max()]
    value = f"is always {y[lost][0]:g}" if np.ptp(y[lost]) == 0 else "follows exactly from the covariates"
    order = rows.argsort()
    raise InputError(
        f"'{design.formula.response}' {value} in {places(rows[order], lost[order], 'row')} of the survey, "
        f"which are set apart by {listed(terms)}, so their rate cannot be estimated. Merge their category "
        "with another, or leave the covariate out."
    )


def _notes(survey: Survey, y: np.ndarray, design: Design, field: UnitField, clustered: bool) -> Iterator[str]:
    if survey.clustered and not clustered:
        yield "Every cluster has one unit in its area, so the model has no cluster effects."
    if clustered and np.bincount(field.area).max() == 1:
        yield "Every area has one cluster, so only the prior tells area effects from cluster effects."
    if (cases := int(min(y.sum(), len(y) - y.sum()))) < _FEW_CASES * len(design.names):
        yield (
            f"The survey has only {counted(cases, 'unit')} with the rarer answer, for "
            f"{counted(len(design.names), 'coefficient')}. With fewer than {_FEW_CASES} for each, the "
            "estimates are rough: use fewer covariates or categories."
        )
