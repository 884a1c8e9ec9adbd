"""The bootstrap: draw data from the fitted model, refit, and compare with each draw's true values."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from sae_dash.core.area.spatial import best_predictor, spatial_covariance
from sae_dash.core.area.standard import (
    Combination,
    Family,
    Mse,
    Problem,
    Solution,
    SolvedProblem,
    positive_mse,
)
from sae_dash.core.inputs import InputError
from sae_dash.core.numerics import Autoregression, Progress, blocks, in_processes, in_threads
from sae_dash.core.results import SCALES, back_transform

from ._residual_pools import residual_pools


@dataclass(frozen=True, eq=False)
class BootstrapModel:
    """A fitted model, taken as the truth.

    Attributes:
        excess: The closed-form MSE minus g1. The crude log correction of a replicate adds it to the
            replicate's own g1, which spares a second-order MSE for each.
        pools: Standardised innovations and errors to resample, in place of normal draws.
        bias_corrected: Whether the replicates also hold the terms of the bias correction.
    """

    family: Family
    problem: Problem
    solution: Solution
    combination: Combination
    excess: np.ndarray | float = 0.0
    pools: tuple[np.ndarray, np.ndarray] | None = None
    bias_corrected: bool = False

    @classmethod
    def of(
        cls, fitted: SolvedProblem, M: np.ndarray, *, nonparametric: bool, bias_corrected: bool = False
    ) -> "BootstrapModel":
        family, problem, solution = fitted.family, fitted.problem, fitted.solution
        pools = residual_pools(problem, solution) if nonparametric else None
        truth = fitted.reference if family.draws_from_reference else solution
        return cls(family, problem, truth, fitted.combination, M - solution.g1, pools, bias_corrected)


class BootstrapBatch(NamedTuple):
    """The replicates of one batch that succeeded, as (replicates, areas)."""

    errors: np.ndarray  # estimate minus true value, on the original scale
    model_errors: np.ndarray  # the same on the model's scale
    leading: np.ndarray  # for the bias correction: g1 + g2
    from_blup: np.ndarray  # for the bias correction: estimate minus the predictor at the true parameters


def _draw(model: BootstrapModel, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """True values and direct estimates."""
    problem, solution = model.problem, model.solution
    if model.pools is None:
        effects, errors = problem.noise(rng, count), problem.noise(rng, count)
    else:
        effects, errors = (rng.choice(pool, (count, len(problem.y)))[:, problem.rank] for pool in model.pools)
    if problem.lattice and solution.rho:
        effects = Autoregression(problem.lattice, solution.rho).spread(effects.T).T
    truth = problem.X @ solution.beta + np.sqrt(solution.sigma2_u) * effects
    return truth, (truth + np.sqrt(np.where(problem.sampled, solution.psi, 0)) * errors) * problem.sampled


def _replicate(
    model: BootstrapModel, truth: np.ndarray, Y: np.ndarray, rng: np.random.Generator
) -> BootstrapBatch:
    problem, solution, combination = model.problem, model.solution, model.combination
    refits = model.family.refit(problem, solution, Y, rng)
    M = np.maximum(refits.g1 + model.excess, 0)
    kinds = combination.transformation, combination.backtransformation
    errors = back_transform(*kinds, refits.estimate, refits.g1, M) - SCALES[kinds[0]].inverse(truth)
    leading = from_blup = np.empty((len(Y), 0))
    if model.bias_corrected:
        assert refits.g2 is not None
        V = spatial_covariance(problem, solution.sigma2_u, solution.rho)
        leading = refits.g1 + refits.g2
        from_blup = refits.estimate - [best_predictor(problem, V, y) for y in Y]
    good = refits.converged & np.isfinite(errors).all(axis=1)
    found = BootstrapBatch(errors, refits.estimate - truth, leading, from_blup)
    return found if good.all() else BootstrapBatch(*(values[good] for values in found))


def _batch(model: BootstrapModel, piece: tuple[np.random.SeedSequence, int]) -> list[BootstrapBatch]:
    rng = np.random.default_rng(piece[0])
    truth, Y = _draw(model, rng, piece[1])

    def attempt(rows: slice) -> list[BootstrapBatch]:
        try:
            with np.errstate(all="ignore"):
                return [_replicate(model, truth[rows], Y[rows], rng)]
        except (np.linalg.LinAlgError, ArithmeticError, ValueError):
            return []

    # A replicate that breaks takes only itself out.
    singly = (found for row in range(len(Y)) for found in attempt(slice(row, row + 1)))
    return attempt(slice(None)) or list(singly)


def replicates(
    model: BootstrapModel, B: int, seed: int, progress: Progress | None
) -> Iterator[BootstrapBatch]:
    """The one bootstrap loop. Each batch has its own random stream, so the cores used change nothing."""
    problem, batched = model.problem, model.family.batched
    width = len(problem.y) * (problem.p if problem.errors else 1) + problem.p**2
    # A batch shares its search for the variance, so it needs some size even where areas are many.
    budget = min(max(250_000, 50 * width), 3_000_000) if batched else min(10 * width, 2000)
    parts = list(blocks(B, width, budget))
    seeds = np.random.SeedSequence(seed).spawn(len(parts))
    pieces = [(child, part.stop - part.start) for child, part in zip(seeds, parts, strict=True)]
    problem.rank  # noqa: B018 (computed once here, not in every worker)
    if progress:
        progress(0, B)
    succeeded = 0
    with closing((in_threads if batched else in_processes)(partial(_batch, model), pieces)) as batches:
        for part, batch in zip(parts, batches, strict=True):
            succeeded += sum(len(found.errors) for found in batch)
            yield from batch
            if progress:
                progress(part.stop, B)
    if not succeeded:
        raise InputError(
            f"None of the {B:,} bootstrap replicates could be fitted. "
            "Allow more iterations, simplify the model, or choose another MSE method."
        )


class BootstrapMse(NamedTuple):
    model: Mse
    original: np.ndarray | None  # None where it follows from the MSE on the model's scale
    succeeded: int


def bootstrap_mse(model: BootstrapModel, B: int, seed: int, progress: Progress | None) -> BootstrapMse:
    count, totals = 0, [np.zeros(1)] * 4
    for found in replicates(model, B, seed, progress):
        count += len(found.errors)
        terms = found.errors**2, found.model_errors**2, found.leading, found.from_blup**2
        totals = [total + term.sum(axis=0) for total, term in zip(totals, terms, strict=True)]
    original, on_scale, leading_mean, g3 = (total / count for total in totals)
    if not model.bias_corrected:
        return BootstrapMse(Mse(on_scale), original, count)
    leading = model.solution.g1 + model.solution.g2
    return BootstrapMse(
        positive_mse(model.problem, 2 * leading - leading_mean + g3, leading + g3), None, count
    )
