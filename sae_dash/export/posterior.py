"""What the pages, the report and the workbooks say of a fit that has a posterior distribution."""

from math import nan

import pandas as pd

from sae_dash.core import Fit
from sae_dash.core.results import Z_95, diagnostics_of
from sae_dash.figures import per_cent
from sae_dash.figures.release import has_values
from sae_dash.figures.text import formatted, from_to
from sae_dash.language import Phrases, later, say

from .priors import prior_as_said

COEFFICIENT_HEADINGS = Phrases(
    {
        "estimate": "Posterior mean",
        "std_error": "Posterior SD",
        "lower": "Lower 95%",
        "upper": "Upper 95%",
    }
)
ABOUT_LEAVING_OUT = later(
    "Each sampled area is left out in turn, and its direct estimate predicted from the others."
)
ABOUT_RANKS = later("Rank 1 is the highest. An area's true rank lies in its range with 95% probability.")
_LEVELS = (0.5, 0.8, 0.95)
_SIGNIFICANT = 0.05
# In posterior standard deviations, and as a share of those. The fit's own note has the same limits.
_NOTABLE_MEDIAN_SHIFT, _NOTABLE_LARGEST_SHIFT, _NOTABLE_WIDTH_CHANGE = 0.2, 0.5, 0.2


def has_posterior(fit: Fit) -> bool:
    return bool(diagnostics_of(fit).prior)


def coefficients(fit: Fit) -> pd.DataFrame:
    """With the posterior's own limits where the fit has them, and else those of a normal one."""
    table = fit.coefficients
    if not table.empty and not has_values(table, "lower"):
        margin = Z_95 * table["std_error"]
        table = table.assign(lower=table["estimate"] - margin, upper=table["estimate"] + margin)
    return table.reindex(columns=list(COEFFICIENT_HEADINGS))


def coverage(pit: pd.Series) -> pd.DataFrame:
    """By level: how many direct estimates lie inside their predictive intervals, and what chance allows."""
    from scipy.stats import binom  # slow to load, so not at start-up

    distance = (pit.dropna() - 0.5).abs()
    rows = {
        level: (
            (distance <= level / 2).sum(),
            len(distance),
            *binom.interval(1 - _SIGNIFICANT, len(distance), level),
        )
        for level in _LEVELS
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["inside", "of", "least", "most"]).astype(int)


def coverage_as_text(pit: pd.Series) -> pd.DataFrame:
    rows = [
        (
            formatted(level, ".0%"),
            say("{part} of {count}", part=inside, count=of),
            formatted(inside / of, ".0%"),
            from_to(formatted(least / of, ".0%"), formatted(most / of, ".0%")),
        )
        for level, inside, of, least, most in coverage(pit).itertuples()
    ]
    return pd.DataFrame(rows, columns=[say("Interval"), say("Inside"), say("Share"), say("Chance allows")])


def coverage_in_words(pit: pd.Series) -> str:
    """Without a full stop. It rests on the 95% intervals, which are the ones published."""
    inside, of, least, most = coverage(pit).loc[0.95]
    verdict = say("as expected")
    if inside < least:
        verdict = say("which is too few, so the model is surer than it should be")
    elif inside > most:
        verdict = say("which is more than expected, as with small counts or overstated errors")
    return say(
        "{share} of the direct estimates lie inside their 95% predictive intervals, {verdict}",
        share=formatted(inside / of, ".0%"),
        verdict=verdict,
    )


def depends_on_prior(fit: Fit) -> bool:
    prior = diagnostics_of(fit).prior
    return bool(
        prior.get("median_shift", 0) > _NOTABLE_MEDIAN_SHIFT
        or prior.get("largest_shift", 0) > _NOTABLE_LARGEST_SHIFT
        or abs(prior.get("width_change", 0)) > _NOTABLE_WIDTH_CHANGE
    )


def prior_in_words(fit: Fit) -> list[str]:
    """The prior; then, where known, how much rests on it and what it was compared with."""
    prior = diagnostics_of(fit).prior
    if not prior:
        return []
    median, largest, width = (
        prior.get(key, nan) for key in ("median_shift", "largest_shift", "width_change")
    )
    if any(pd.isna(value) for value in (median, largest, width)):
        return [prior_as_said(prior["used"])]
    verdict = (
        say("The results depend on the prior.") if depends_on_prior(fit) else say("The prior matters little.")
    )
    widths = say("the same")
    if change := round(abs(width), 2):
        widths = (
            say("{size} larger", size=per_cent(change))
            if width > 0
            else say("{size} smaller", size=per_cent(change))
        )
    moves = say(
        "Under a clearly different one, a typical estimate moves by {median} standard errors "
        "and none by more than {largest}; a typical standard error is {compared}.",
        median=formatted(median, ".2f"),
        largest=formatted(largest, ".2f"),
        compared=widths,
    )
    said = [prior_as_said(prior["used"]), f"{verdict} {moves}"]
    if other := prior.get("other"):
        said.append(say("The prior that it was compared with: {prior}", prior=prior_as_said(other)))
    return said
