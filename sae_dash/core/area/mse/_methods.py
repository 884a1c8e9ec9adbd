"""The table of MSE methods: how each is worked out, and what else follows from choosing it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sae_dash.core.area.standard import ROBUST, Mse, MseName, SolvedProblem, positive_mse
from sae_dash.core.numerics import Progress

from ._bootstrap import BootstrapModel, bootstrap_mse
from ._jackknife import jackknife
from ._slud_maiti import slud_maiti_mse


class MseTask(NamedTuple):
    fitted: SolvedProblem
    B: int | None
    seed: int
    progress: Progress | None


class Predictions(NamedTuple):
    """Estimates and their MSEs. They come together because the crude log correction uses an MSE."""

    estimate: np.ndarray
    mse: np.ndarray
    model_mse: np.ndarray  # on the model's scale
    notes: tuple[str, ...] = ()
    replicates: tuple[int, int] | None = None


Caveat = Callable[[SolvedProblem], str | None]


@dataclass(frozen=True, kw_only=True)
class MseMethod:
    """One way to the MSEs.

    Attributes:
        gives_mse: False only for estimates alone, which have no intervals either.
        takes_replicates: Whether it uses `B`.
        noisy: Whether the whole MSE is simulated, so that intervals must allow for the noise of that.
        nonparametric: Whether its draws, and those for regions' MSEs, resample the residuals.
        areas_left_out: How many areas the model must be able to do without.
        caveats: Each gives a note where simulation shows that the method misleads.
    """

    predict: Callable[[MseTask], Predictions]
    gives_mse: bool = True
    takes_replicates: bool = False
    noisy: bool = False
    nonparametric: bool = False
    areas_left_out: int = 0
    caveats: tuple[Caveat, ...] = ()


def correction_mse(fitted: SolvedProblem, progress: Progress | None = None) -> np.ndarray:
    """The closed-form MSE if the crude log correction needs it, and otherwise NaN."""
    if fitted.combination.backtransformation == "bc_crude":
        return fitted.closed_form_mse(progress).values
    return np.full(len(fitted.problem.y), np.nan)


def _predictions(fitted: SolvedProblem, found: Mse, for_correction: np.ndarray | None = None) -> Predictions:
    estimate = fitted.estimates(found.values if for_correction is None else for_correction)
    return Predictions(estimate, fitted.original_mse(estimate, found.values), found.values, found.notes)


def _without_mse(task: MseTask) -> Predictions:
    unknown = Mse(np.full(len(task.fitted.problem.y), np.nan))
    return _predictions(task.fitted, unknown, correction_mse(task.fitted, task.progress))


def _closed_form(task: MseTask) -> Predictions:
    return _predictions(task.fitted, task.fitted.closed_form_mse(task.progress))


def _analytical(task: MseTask) -> Predictions:
    fitted = task.fitted
    problem, solution = fitted.problem, fitted.solution
    if fitted.family.analytical:
        M = correction_mse(fitted, task.progress)
        return _predictions(
            fitted, fitted.family.analytical(problem, solution, fitted.reference, task.progress), M
        )
    found = _closed_form(task)
    if fitted.combination.backtransformation != "bc_sm":
        return found
    mse, notes = positive_mse(problem, slud_maiti_mse(problem, solution), found.mse)
    return found._replace(mse=mse, notes=notes)


def _jackknife(*, weighted: bool) -> MseMethod:
    def predict(task: MseTask) -> Predictions:
        fitted, problem = task.fitted, task.fitted.problem
        found = jackknife(fitted.family, problem, fitted.solution, weighted=weighted, progress=task.progress)
        return _predictions(fitted, found)._replace(replicates=(problem.m, problem.m))

    return MseMethod(predict=predict, areas_left_out=1)


def _bootstrap(*, nonparametric: bool, bias_corrected: bool) -> MseMethod:
    def predict(task: MseTask) -> Predictions:
        assert task.B is not None
        fitted, M = task.fitted, correction_mse(task.fitted)
        model = BootstrapModel.of(fitted, M, nonparametric=nonparametric, bias_corrected=bias_corrected)
        (model_mse, notes), mse, succeeded = bootstrap_mse(model, task.B, task.seed, task.progress)
        estimate = fitted.estimates(M)
        mse = fitted.original_mse(estimate, model_mse) if mse is None else mse
        return Predictions(estimate, mse, model_mse, notes, (succeeded, task.B))

    return MseMethod(
        predict=predict,
        takes_replicates=True,
        noisy=not bias_corrected,  # the correction simulates only small terms
        nonparametric=nonparametric,
        caveats=(_small_for_robust,),
    )


def _large_where_clipped(fitted: SolvedProblem) -> str | None:
    if fitted.combination.method != "reblupbc":
        return None
    return (
        "The pseudolinear MSE is too large for areas that are kept near their direct estimate. "
        "The analytical MSE is more accurate."
    )


def _small_for_robust(fitted: SolvedProblem) -> str | None:
    if fitted.combination.method not in ROBUST or fitted.problem.m >= 200:
        return None
    return (
        "With fewer than 200 sampled areas, this MSE of a robust fit tends to be too small. "
        "The analytical MSE is more accurate."
    )


MSE_METHODS: dict[MseName, MseMethod] = {
    "analytical": MseMethod(predict=_analytical),
    "pseudo": MseMethod(predict=_closed_form, caveats=(_large_where_clipped, _small_for_robust)),
    "jackknife": _jackknife(weighted=False),
    "weighted_jackknife": _jackknife(weighted=True),
    "bootstrap": _bootstrap(nonparametric=False, bias_corrected=False),
    "bootstrap_bc": _bootstrap(nonparametric=False, bias_corrected=True),
    "nonparametric_bootstrap": _bootstrap(nonparametric=True, bias_corrected=False),
    "nonparametric_bootstrap_bc": _bootstrap(nonparametric=True, bias_corrected=True),
    "none": MseMethod(predict=_without_mse, gives_mse=False),
}
