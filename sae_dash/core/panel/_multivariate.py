"""The Fay-Herriot model of several indicators whose area effects are correlated."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd

from sae_dash.core.area import fh
from sae_dash.core.inputs import InputError, listed
from sae_dash.core.numerics import Progress, single_blas_thread
from sae_dash.core.results import Fit, Joint, joint_of, with_inputs, with_joint

from ._blocks import Effects
from ._cells import Cells
from ._model import Model
from ._precision import PanelMseEstimator, parameter_errors
from ._report import report
from ._search import Peak, Stages, local_maximum
from ._settings import Method, MultivariateSettings
from ._wide_table import read_indicators

# As a share of the smallest sampling variance, a variance below this is 0.
_VANISHED = 1e-6


def multivariate(
    formulas: Sequence[str],
    data: pd.DataFrame,
    *,
    vardir: Sequence[str],
    covariances: Mapping[str, str] | None = None,
    domains: str | None = None,
    method: Method = "reml",
    progress: Progress | None = None,
) -> Fit:
    """Estimate two to five indicators together, so that each borrows from the others.

    Args:
        formulas: One for each indicator, such as ["income ~ cash", "rent ~ cash + urban"]. Where a response
            is missing, that indicator is unsampled in that area, and gets an estimate too.
        data: One row for each area.
        vardir: The columns of sampling variances, in the order of the formulas.
        covariances: The column of sampling covariances by pair of responses, as in {"income:rent": "cov"}.
            A pair that is left out has none.
        domains: The column of area ids. By default, the index.
        method: reml or ml.
        progress: Called with (steps done, steps in all).

    Returns:
        A fit whose estimates are by (response, area id).

    Raises:
        InputError: If the data or the options cannot be used.

    Example:
        >>> fit = multivariate(["a ~ x", "b ~ x"], areas, vardir=["va", "vb"], covariances={"a:b": "cov"})
        >>> fit.indicator("a").estimates
    """
    settings = MultivariateSettings(
        formulas=formulas, vardir=vardir, covariances=covariances, domains=domains, method=method
    ).resolved()
    stages = Stages(progress)
    with single_blas_thread():
        cells, layout = read_indicators(settings, data)
        peak, rank = _fit_covariance(cells, stages.searching)
        model = Model(cells, unrestricted(peak.point))
        uncertainty, g3 = parameter_errors(model)
        names = list(layout.labels)
        parameters = _parameters(names, peak.point * np.outer(cells.units, cells.units))
        fit = report(
            "multivariate",
            settings,
            layout,
            model,
            PanelMseEstimator(model, uncertainty).of_areas(g3),
            parameters=parameters,
            converged=peak.converged,
            boundaries=list(_boundaries(names, peak.point, rank)),
        )
    gained = _gains(settings, data, fit)
    if worse := [f"'{name}'" for name, own in gained.items() if own["mse_ratio"] >= 1]:
        note = (
            f"The joint model does not lower the typical MSE of {listed(worse)}: what the other indicators "
            "tell is outweighed by the error in the correlations. A model of one indicator does as well."
        )
        fit = replace(fit, notes=(*fit.notes, note))
    stages.finishing(1, 1)
    facts = {"point": peak.point.tolist(), "gains": gained} | uncertainty.plain()
    return with_inputs(with_joint(fit, Joint(pd.DataFrame(), facts)), {"data": data.copy(deep=False)})


def gains(fit: Fit) -> pd.DataFrame:
    """By response, what the joint model gains over that indicator's own Fay-Herriot model.

    Columns: mse_ratio, the median over all areas of the joint MSE over the own one; improved, the share of
    areas where that is below 1; and direct_cv, own_cv and joint_cv, medians over the sampled areas.
    """
    if fit.model != "multivariate":
        raise InputError("Only a model of several indicators has gains over each one's own model.")
    return pd.DataFrame.from_dict(joint_of(fit).facts["gains"], orient="index").rename_axis("response")


def unrestricted(G: np.ndarray) -> Effects:
    """With each variance and covariance as a parameter."""
    rows, columns = np.tril_indices(len(G))
    slopes, each = np.zeros((len(rows), *G.shape)), np.arange(len(rows))
    slopes[each, rows, columns] = slopes[each, columns, rows] = 1
    return Effects(G, slopes)


def _fit_covariance(cells: Cells, tick: Callable[[], None]) -> tuple[Peak, int]:
    """G and its rank. The search is over a full root of G: a triangular one stalls near a zero variance."""
    size = len(cells.units)
    lower = np.tril_indices(size)

    def objective(point: np.ndarray) -> tuple[float, np.ndarray]:
        tick()
        root, slope = point.reshape(size, size), np.zeros((size, size))
        model = Model(cells, unrestricted(root @ root.T))
        slope[lower] = model.score()
        return model.criterion, ((slope + slope.T) @ root).ravel()

    reach = 10 * (1 + np.abs(cells.y).max())
    peak = local_maximum(
        objective, 0.7 * np.eye(size).ravel(), np.tile([-reach, reach], (size**2, 1)), len(cells.y)
    )
    errors = np.sqrt(np.einsum("itt->it", cells.R).min(axis=0, where=cells.observed, initial=np.inf))
    vectors, spreads, _ = np.linalg.svd(peak.point.reshape(size, size) / errors[:, None])
    kept = spreads**2 > _VANISHED
    root = errors[:, None] * vectors[:, kept] * spreads[kept]
    return peak._replace(point=root @ root.T), int(kept.sum())


def _parameters(names: Sequence[str], G: np.ndarray) -> dict[str, float]:
    spread = np.sqrt(np.where(G.diagonal() > 0, G.diagonal(), np.inf))
    correlations = np.clip(G / np.outer(spread, spread), -1, 1)
    return {f"sigma2_u[{name}]": float(G[j, j]) for j, name in enumerate(names)} | {
        f"correlation[{names[j]}:{names[k]}]": float(correlations[j, k])
        for j, k in combinations(range(len(names)), 2)
    }


def _boundaries(names: Sequence[str], G: np.ndarray, rank: int) -> Iterator[str]:
    caution = "The MSEs may be too small, though the intervals allow for the error in this."
    if rank == 0:
        yield (
            "The variances of the random effects are all estimated as 0, so the estimates are purely "
            f"synthetic, and the correlations have no meaning and are shown as 0. {caution}"
        )
    elif rank < len(names):
        found = (
            f"The correlation of the area effects is estimated as {np.sign(G[0, 1]):g}"
            if len(names) == 2
            else "One indicator's area effects are estimated to follow exactly from the others'"
        )
        yield f"{found}, the end of the range: the data cannot tell the effects apart. {caution}"


def _gains(settings: MultivariateSettings, data: pd.DataFrame, fit: Fit) -> dict[str, dict[str, float]]:
    found = {}
    for name, formula, vardir in zip(fit.indicators, settings.formulas, settings.vardir, strict=True):
        own = fh(formula, data, vardir=vardir, domains=settings.domains, method=settings.method).estimates
        joint, sampled = fit.estimates.loc[name], own["sampled"].to_numpy()
        ratios = joint["mse"].to_numpy() / own["mse"].to_numpy()
        cvs = {"direct_cv": own["direct_cv"], "own_cv": own["cv"], "joint_cv": joint["cv"]}
        found[name] = {"mse_ratio": float(np.median(ratios)), "improved": float(np.mean(ratios < 1))} | {
            key: float(values[sampled].median()) for key, values in cvs.items()
        }
    return found
