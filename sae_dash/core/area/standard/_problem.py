"""What the area-level estimators take and give: checked arrays on the model's scale."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sae_dash.core.inputs import labels_of
from sae_dash.core.numerics import Lattice, Progress
from sae_dash.core.results import SCALES, VarianceUncertainty, back_transform

from ._choices import Combination, Method


@dataclass(frozen=True, kw_only=True)
class Control:
    """The options of an estimator."""

    method: Method
    interval: tuple[float, float] = (0.0, np.inf)
    tol: float = 1e-8
    maxit: int = 500
    k: float = 1.345
    mult_constant: float = 1.0


class CovariateErrors(NamedTuple):
    covariance: np.ndarray  # (areas, q, q), for the q covariates that are measured with error
    loading: np.ndarray  # (q, p): how an error in each of them moves a row of X


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """One row for every area. An unsampled area has y = 0 and ψ = ∞, so its weight is 0.

    Attributes:
        X: (areas, p), orthonormal over the sampled areas, so that no result depends on units.
        basis: (p, p). The user's coefficients are `basis @ beta`.
        psi: The sampling variances or, where they are unknown, 1/n.
        transformed: Whether y is on another scale than the user's.
    """

    ids: pd.Index
    X: np.ndarray
    basis: np.ndarray
    y: np.ndarray
    psi: np.ndarray
    control: Control
    transformed: bool = False
    lattice: Lattice | None = None
    errors: CovariateErrors | None = None

    @cached_property
    def sampled(self) -> np.ndarray:
        return np.isfinite(self.psi)

    @cached_property
    def m(self) -> int:
        return int(self.sampled.sum())

    @property
    def p(self) -> int:
        return self.X.shape[1]

    @cached_property
    def rank(self) -> np.ndarray:
        """Each area's place among the sorted ids. Draws follow it, so row order changes nothing."""
        return np.argsort(labels_of(self.ids).argsort())

    def replicate(self, y: np.ndarray) -> "Problem":
        """With a simulated response. Six digits are far more than an average of replicates keeps."""
        return replace(self, y=y, control=replace(self.control, tol=max(self.control.tol, 1e-6)))

    def noise(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """(count, areas) standard normal draws."""
        return rng.standard_normal((count, len(self.y))).take(self.rank, axis=1)


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """A fitted model. Arrays are by area and on the model's scale.

    Attributes:
        S: The covariance of `beta`.
        sigma2_u_sd: The standard deviation of `sigma2_u`, where that is a mean over the likelihood.
        g1: The variance of the true value given the data and the parameters.
        g2: What estimating `beta` adds to it.
        psi: The sampling variances, estimated if they were unknown.
        diagnostics: Those of outlier_score, deleted_residual and robust_weight that the model has.
    """

    beta: np.ndarray
    S: np.ndarray
    sigma2_u: float
    sigma2_u_sd: float | None = None
    rho: float | None = None
    sigma2_e: float | None = None
    estimate: np.ndarray
    gamma: np.ndarray
    g1: np.ndarray
    g2: np.ndarray
    psi: np.ndarray
    loglike: float | None = None
    converged: bool = True
    diagnostics: dict[str, np.ndarray] = field(default_factory=dict)


class Refits(NamedTuple):
    """The model refitted to several responses. Arrays are (replicates, areas)."""

    estimate: np.ndarray
    g1: np.ndarray
    converged: np.ndarray
    g2: np.ndarray | None = None

    @classmethod
    def of(cls, solutions: list[Solution]) -> "Refits":
        return cls(*(np.array([getattr(each, name) for each in solutions]) for name in cls._fields))


class Mse(NamedTuple):
    """MSEs on the model's scale, and what the reader should know about them."""

    values: np.ndarray
    notes: tuple[str, ...] = ()


class Deletions(NamedTuple):
    """What a jackknife needs: parameters with all areas and without each, and what follows from them."""

    full: np.ndarray  # (d,)
    without: np.ndarray  # (sampled areas, d)
    weights: np.ndarray  # (sampled areas,)
    predict: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # (n, d) -> estimate, leading MSE term


@dataclass(frozen=True, kw_only=True)
class Family:
    """An estimator, as the functions that fitting and resampling need.

    Attributes:
        mse: The closed-form MSE, which the crude log correction also uses.
        analytical: The analytical MSE, where that is another, from the fit and its reference.
        uncertainty: What the intervals need to know about the variance of the effects, from the reference.
        reference: The model under which errors are judged, where that is not the fitted one.
        draws_from_reference: Whether a bootstrap takes that model as the truth.
        refit: Fits a (replicates, areas) array of responses, drawing any further noise it needs.
        batched: Whether `refit` is quicker on many responses at once.
        deletions: For the jackknife, plain or weighted.
    """

    solve: Callable[[Problem], Solution]
    mse: Callable[[Problem, Solution, Progress | None], Mse]
    uncertainty: Callable[[Problem, Solution], VarianceUncertainty]
    refit: Callable[[Problem, Solution, np.ndarray, np.random.Generator], Refits]
    analytical: Callable[[Problem, Solution, Solution, Progress | None], Mse] | None = None
    reference: Callable[[Problem, Solution], Solution] | None = None
    draws_from_reference: bool = False
    batched: bool = True
    deletions: Callable[[Problem, Solution, bool], Deletions] | None = None


@dataclass(frozen=True, eq=False)
class SolvedProblem:
    """A solved problem, with what its MSEs and its intervals share."""

    family: Family
    combination: Combination
    problem: Problem
    solution: Solution

    @cached_property
    def reference(self) -> Solution:
        make = self.family.reference
        return make(self.problem, self.solution) if make else self.solution

    def uncertainty(self) -> VarianceUncertainty:
        return self.family.uncertainty(self.problem, self.reference)

    def closed_form_mse(self, progress: Progress | None = None) -> Mse:
        return self.family.mse(self.problem, self.solution, progress)

    def estimates(self, M: np.ndarray) -> np.ndarray:
        """On the original scale. Only the crude log correction uses the MSE M."""
        kinds = self.combination.transformation, self.combination.backtransformation
        return back_transform(*kinds, self.solution.estimate, self.solution.g1, M)

    def original_mse(self, estimates: np.ndarray, M: np.ndarray) -> np.ndarray:
        """What follows from the MSE M on the model's scale."""
        scale = SCALES[self.combination.transformation]
        return scale.mse(estimates, np.clip(self.solution.estimate, *scale.span), M)


def leading_terms(problem: Problem, solution: Solution, progress: Progress | None = None) -> Mse:
    """g1 + g2, for models that have no second-order formula."""
    return Mse(solution.g1 + solution.g2)
