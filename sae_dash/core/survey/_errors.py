"""Replicates of the errors of direct estimates, from which regions get their MSEs."""

import numpy as np

from sae_dash.core.numerics import Progress, steps
from sae_dash.core.results import Covariance, ErrorDraws, Fit, in_blocks, inputs_of

from ._direct import read_direct, replicate_errors
from ._indicators import POVERTY, unit_values
from ._settings import DirectSettings


def direct_errors(fit: Fit, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
    """Replicates of one additive indicator's errors, linearised so that every area has one in each."""
    settings, rng = DirectSettings.of(fit.settings), np.random.default_rng(seed)
    survey, line = read_direct(settings, inputs_of(fit)["data"])
    (name,) = settings.indicators
    values = unit_values(name, survey.y, line.of_units)
    estimate = survey.by_area(survey.share * values)
    # One cluster shows no spread about its own mean. Its distance from the national mean overstates it.
    centre = np.where(survey.has_variance, estimate, np.average(values, weights=survey.weight))
    scores = survey.share * (values - centre[survey.area])

    if (given := survey.replicates) is not None:
        own = given.scaled(replicate_errors(survey, [name], line, estimate[None], given.weights))[:, 0]
        linear = given.scaled(survey.by_area(scores * (each / survey.weight - 1)) for each in given.weights)
        scaled = np.where(survey.has_variance & np.isfinite(own), own, linear)
        return ErrorDraws(
            survey.areas,
            iter(()),
            covariance=Covariance(np.zeros(len(estimate)), scaled.T),
            freedom=survey.freedom_of_regions,
        )

    moving = line.share is not None and settings.variance == "bootstrap" and name in POVERTY
    totals = survey.cluster_totals(scores)

    def draw() -> np.ndarray:
        factors = survey.multipliers(rng)
        errors = totals @ (factors - 1)
        if moving and (moved := line.of(survey.y, survey.weight * factors[survey.cluster])) > 0:
            errors += survey.by_area(survey.share * unit_values(name, survey.y, moved)) - estimate
        return errors

    draws = in_blocks(draw() for _ in steps(B, progress))
    return ErrorDraws(survey.areas, draws, freedom=survey.freedom_of_regions)
