"""What a reader of a Fay-Herriot fit should be told."""

from collections.abc import Iterator

import numpy as np

from sae_dash.core.area.mse import MSE_METHODS
from sae_dash.core.area.standard import STANDARD, Solution, SolvedProblem
from sae_dash.core.inputs import Note, places
from sae_dash.core.numerics import RHO_LIMIT

from ._prepare import PreparedProblem


def fit_notes(
    prepared: PreparedProblem, fitted: SolvedProblem, replicates: tuple[int, int] | None
) -> list[str]:
    problem, solution, notes = prepared.problem, fitted.solution, []
    if not solution.converged:
        notes.append(
            "The fit did not converge, so its results may be wrong. "
            "Allow more iterations (maxit), or choose a simpler model."
        )
    if replicates and replicates[0] < replicates[1]:
        warning = (
            " With so many failures, it may be too small." if replicates[0] < 0.9 * replicates[1] else ""
        )
        notes.append(
            f"{replicates[0]:,} of {replicates[1]:,} bootstrap replicates succeeded, "
            f"and the MSE rests on those.{warning}"
        )
    if not problem.transformed and np.nanmin(prepared.direct) >= 0:
        shares = np.nanmax(prepared.direct) <= 1
        outside = (solution.estimate < 0) | (shares & (solution.estimate > 1))
        if outside.any():
            fault, held = ("outside 0 to 1", "arcsin") if shares else ("negative", "log")
            notes.append(
                Note(
                    "The estimate is {fault} in {where}, though no direct estimate is. The {held} "
                    "transformation prevents this.",
                    fault=fault,
                    where=places(problem.ids, outside),
                    held=held,
                )
            )
    return [*notes, *prepared.notes, *_known_limits(fitted)]


def _known_limits(fitted: SolvedProblem) -> Iterator[str]:
    """Where simulation shows that the MSE method misleads."""
    method = MSE_METHODS[fitted.combination.mse]
    if method.gives_mse and fitted.combination.unknown_variances:
        yield (
            "The sampling variances are inferred from the sample sizes alone, so the MSEs and intervals "
            "are rough. Give the survey's own variances if you can."
        )
    yield from filter(None, (caveat(fitted) for caveat in method.caveats))


def boundary_notes(prepared: PreparedProblem, solution: Solution) -> list[str]:
    """A sentence for each parameter that is at the end of its range."""
    combination, A, notes = prepared.combination, solution.sigma2_u, []
    if A == 0:
        effect = {
            "me": "the direct estimates count only where a covariate has error",
            "reblupbc": "the estimates are synthetic, except where they are kept near the direct estimate",
        }.get(combination.method, "the estimates are purely synthetic")
        note = f"The variance of the random effects is estimated as 0, so {effect}."
        if not combination.unknown_variances:
            note += " The MSEs may be too small, though the intervals allow for a variance above 0."
        if combination.spatial:
            note += " The spatial correlation then has no meaning, and is shown as 0."
        if combination.method in STANDARD and not combination.unknown_variances:
            where = " without spatial effects" if combination.spatial else ""
            note += f" An adjusted method (such as amrl){where} avoids this."
        notes.append(note)
    elif A in prepared.problem.control.interval:
        notes.append(
            f"The variance of the random effects stopped at {A:.6g}, an end of the interval given for it. "
            "Widen the interval, or leave it out."
        )
    if solution.sigma2_e == 0:
        notes.append(
            "The sampling variance is estimated as 0, so the estimates equal the direct ones. "
            "The sample sizes alone do not reveal the sampling error: give the variances."
        )
    if solution.rho is not None and abs(solution.rho) >= RHO_LIMIT:
        notes.append(
            f"The spatial correlation stopped at {solution.rho:g}, the end of its range, so it is poorly "
            "determined and the MSEs are uncertain. Compare the model with one without spatial effects."
        )
    return notes
