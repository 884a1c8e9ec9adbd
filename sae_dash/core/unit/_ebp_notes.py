"""What the reader of the best predictor's results should be told."""

import numpy as np
import scipy

from sae_dash.core.inputs import Note, counted, listed, named_areas
from sae_dash.core.survey import in_words

from ._predictions import CensusPredictions
from ._replicates import BestPredictor
from ._residents import ASSUMED_CLUSTER_SIZE
from ._scales import POWER_RANGE, shift_range


def boundary_notes(best: BestPredictor) -> list[str]:
    """Empty unless the scale's parameter is at an end of its range. A shift of 0 is just the log."""
    transformation, scale = best.settings.transformation, best.fitted.scale
    if transformation == "box_cox" and min(abs(end - (scale.power or 0)) for end in POWER_RANGE) < 1e-4:
        return ["The Box-Cox parameter is at the end of its range, so no power suits the response well."]
    least, most = shift_range(best.model.units.survey.y)
    if transformation == "log_shift" and scale.shift and scale.shift in (least, most):
        advice = "Try no transformation." if scale.shift == most else "Try the Box-Cox transformation."
        return [f"The shift is at the end of its range, so no logarithm suits the response well. {advice}"]
    return []


def scale_notes(best: BestPredictor, skewness: float) -> list[str]:
    scale, fitted, notes = best.fitted.scale, best.fitted.parameters, []
    transformation = best.settings.transformation
    if scale.shift and transformation != "log_shift":
        notes.append(
            f"The response is not always positive, so {scale.shift:,.6g} was added before transforming it, "
            "and taken off again afterwards."
        )
    if abs(skewness) > 1:
        advice = (
            "Try another transformation."
            if transformation == "box_cox"
            else "Try the Box-Cox transformation."
        )
        notes.append(
            f"The residuals are strongly skewed ({skewness:.1f}). The predictor assumes that they are "
            f"normal, so its estimates may be biased by more than their MSEs show. {advice}"
        )
    if scale.power:
        sd = np.sqrt(fitted.sigma2_u + fitted.sigma2_v + best.model.error_variances(fitted))
        inside = best.model.units.X @ fitted.beta - scale.forward(scale.limit - scale.shift)
        beyond = scipy.special.ndtr(-np.sign(scale.power) * inside / sd).mean()
        # Values held at the floor hardly move an indicator; those at the ceiling drive the mean.
        if beyond > (0.01 if scale.power > 0 else 1e-4):
            notes.append(
                f"The Box-Cox model sends {beyond:.2%} of the simulated values beyond "
                f"{scale.limit - scale.shift:,.6g}, where they are held. The mean and the measures of "
                "inequality depend on that limit; compare them with those of the log transformation."
            )
    return notes


def census_notes(best: BestPredictor, found: CensusPredictions) -> list[str]:
    model, subareas, notes = best.model, best.settings.subareas, []
    sampled = int((model.subarea_place < len(model.units.areas)).sum())
    if subareas is not None and best.reader.census.columns.subareas is None:
        notes.append(
            f"The census has no column '{subareas}', so every cluster's effect is drawn afresh. The MSEs "
            f"assume clusters of {ASSUMED_CLUSTER_SIZE} units, or smaller ones where an area would otherwise "
            "have fewer clusters than were sampled in it. If they are much larger, the MSEs are too small."
        )
    elif found.linked_clusters < sampled:
        notes.append(
            f"The census lacks {sampled - found.linked_clusters:,} of the "
            f"{counted(sampled, 'sampled cluster')} of '{subareas}', and a cluster without a match has its "
            "effect drawn afresh. Check that both files label the clusters alike, in the same areas."
        )
    if (times := found.greatest_variance / model.error_variances(best.fitted.parameters).max()) > 2:
        notes.append(
            f"Some units of the census get an error variance {times:,.1f} times the greatest in the survey, "
            f"which can inflate their areas' means. Check the census for extreme values of "
            f"{listed(best.settings.error_variance or ())}, or use categories (error_variance)."
        )
    return notes


def undefined_notes(best: BestPredictor, found: CensusPredictions) -> list[str]:
    undefined = np.isnan(found.areas.estimates) | (found.areas.valid < best.settings.resampling.drawn)
    return [
        Note(
            "The model draws incomes so far below zero that the {indicator} is not always defined in "
            "{where}. It is left empty there, or its MSE rests on fewer replicates. Try another "
            "transformation.",
            indicator=in_words(name),
            where=named_areas(best.model.units.areas[where]),
        )
        for name, where in zip(best.names, undefined, strict=True)
        if where.any()
    ]
