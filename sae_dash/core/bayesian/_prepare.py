"""From a user's table to a likelihood and a latent field, refusing what has no posterior."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.area import covariate_matrix, refuse_out_of_range, sampled_values
from sae_dash.core.inputs import (
    InputError,
    by_area,
    labels_of,
    links_between,
    numbers,
    parse_formula,
    places,
)
from sae_dash.core.numerics import orthonormalise
from sae_dash.core.results import SCALES

from ._field import LatentField
from ._likelihoods import Binomial, Likelihood, Normal, Poisson
from ._settings import BayesSettings
from ._structure import Structure


@dataclass(frozen=True, eq=False)
class BayesianProblem:
    """Arrays are in the order of the sorted ids, so that no result depends on the order of the rows.

    Attributes:
        ids: In the order of the data.
        back: Puts an array into that order.
        basis: From the field's coefficients to the user's.
    """

    ids: pd.Index
    back: np.ndarray
    likelihood: Likelihood
    field: LatentField
    names: tuple[str, ...]
    matrix: np.ndarray
    basis: np.ndarray
    direct: np.ndarray
    notes: tuple[str, ...]

    @property
    def sampled(self) -> np.ndarray:
        return ~np.isnan(self.direct)


def prepare(
    settings: BayesSettings, data: pd.DataFrame, neighbours: Any, slope_sd: float | None
) -> BayesianProblem:
    formula, given = parse_formula(settings.formula), by_area(data, settings.domains)
    order = np.asarray(labels_of(given.index).argsort())
    frame = given.iloc[order]
    direct = numbers(frame, formula.response, gaps=True)
    sampled = ~np.isnan(direct)
    if not sampled.any():
        raise InputError(f"Column '{formula.response}' is empty: no area has a direct estimate.")
    likelihood = _READERS[settings.likelihood](settings, frame, formula.response, direct)
    # With fewer areas to spare, a flat prior leaves the variance without a posterior mean.
    design, matrix = covariate_matrix(formula, frame, sampled, 5 if settings.prior == "flat" else 2)
    X, basis = orthonormalise(matrix, sampled)
    precision = matrix.var(axis=0) / slope_sd**2 if slope_sd else np.zeros(len(basis))
    if not precision.all():
        free = orthonormalise(matrix[:, precision == 0], sampled)[0]
        _refuse_separation(free, likelihood.unbounded(), sampled, formula.response, frame.index)
    if settings.prior == "flat" and (sampled & (likelihood.unbounded() == 0)).sum() < len(basis) + 5:
        raise InputError(
            f"Too few areas have any variation in '{formula.response}' for a flat prior. Choose prior='pc'."
        )
    links = None if neighbours is None else links_between(frame.index, neighbours)
    return BayesianProblem(
        ids=given.index,
        back=np.argsort(order),
        likelihood=likelihood,
        field=LatentField(X, (basis.T * precision) @ basis, Structure(links.weights) if links else None),
        names=tuple(design.names),
        matrix=matrix,
        basis=basis,
        direct=direct,
        notes=(*(links.notes if links else ()), *_count_notes(likelihood, formula.response)),
    )


def _normal(settings: BayesSettings, frame: pd.DataFrame, name: str, direct: np.ndarray) -> Likelihood:
    assert settings.vardir is not None
    sampled, scale = ~np.isnan(direct), SCALES[settings.scale]
    advice = "Choose the binomial likelihood for shares or the Poisson one for counts"
    refuse_out_of_range(settings.scale, name, direct, frame.index, advice)
    psi = sampled_values(
        frame, settings.vardir, sampled, "sampling variance", "Correct it, smooth the variances"
    )
    if np.nanmin(direct) == np.nanmax(direct):
        raise InputError(f"Column '{name}' is the same in every area. Choose the column of direct estimates.")
    precision = 1 / (psi * scale.slope(direct) ** 2)
    return Normal(np.nan_to_num(scale.forward(direct)), np.nan_to_num(precision), psi)


def _binomial(settings: BayesSettings, frame: pd.DataFrame, name: str, direct: np.ndarray) -> Likelihood:
    assert settings.eff_smpsize is not None
    if (outside := (direct < -1e-12) | (direct > 1 + 1e-12)).any():
        raise InputError(
            f"The binomial likelihood needs shares between 0 and 1, but '{name}' is outside that range in "
            f"{places(frame.index, outside)}. Divide per cents by 100, and counts by their sample sizes."
        )
    size = sampled_values(
        frame, settings.eff_smpsize, ~np.isnan(direct), "effective sample size", "Correct it"
    )
    # A weighted share of 1 may have been rounded to either side of it.
    share = np.where(direct > 1 - 1e-12, 1, np.where(direct < 1e-12, 0, direct))
    return Binomial(np.nan_to_num(share), np.nan_to_num(size))


def _poisson(settings: BayesSettings, frame: pd.DataFrame, name: str, direct: np.ndarray) -> Likelihood:
    assert settings.exposure is not None
    if (direct < 0).any():
        raise InputError(
            f"The Poisson likelihood needs counts divided by their exposures, but '{name}' is negative in "
            f"{places(frame.index, direct < 0)}. Correct those values, or choose the normal likelihood."
        )
    exposure = sampled_values(frame, settings.exposure, ~np.isnan(direct), "exposure", "Correct it")
    return Poisson(np.nan_to_num(direct), np.nan_to_num(exposure))


_READERS = {"normal": _normal, "binomial": _binomial, "poisson": _poisson}


def _count_notes(likelihood: Likelihood, name: str) -> list[str]:
    if not isinstance(likelihood, Poisson) or (likelihood.rate % 1).any():
        return []
    if np.isin(likelihood.exposure, (0, 1)).all():
        return []
    return [
        f"'{name}' holds only whole numbers, but is read as counts divided by their exposures. If it holds "
        "the counts themselves, these results are wrong: divide it by the exposure, and fit again."
    ]


def _refuse_separation(
    X: np.ndarray, side: np.ndarray, sampled: np.ndarray, name: str, ids: pd.Index
) -> None:
    """Coefficients with a flat prior run off if they can move only areas at 0 or 1, and only outwards."""
    if not side.any():
        return
    inner = X[sampled & (side == 0)]
    sizes, directions = np.linalg.eigh(inner.T @ inner)
    free = directions[:, sizes < 1e-13]
    if not free.size:
        return
    outwards = side[side != 0, None] * (X[side != 0] @ free)
    best = scipy.optimize.linprog(-outwards.sum(axis=0), -outwards, np.zeros(len(outwards)), bounds=(-1, 1))
    lost = np.zeros(len(side), dtype=bool)
    lost[side != 0] = outwards @ best.x > 1e-6
    if not lost.any():
        return
    value = " or ".join(word for word, at in (("0", -1), ("1", 1)) if (side[lost] == at).any())
    if abs(side.sum()) == sampled.sum():
        raise InputError(
            f"'{name}' is {value} in every sampled area, so there is nothing to model. "
            "Check the column, or choose a less rare outcome."
        )
    raise InputError(
        f"'{name}' is {value} in {places(ids, lost)}, and the covariates set those apart from all others, so "
        "their level cannot be estimated. Merge their category with another, or leave the covariate out."
    )
