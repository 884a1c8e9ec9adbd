"""The kinds of model and their options in words, for a fit's summary and for the forms."""

from collections.abc import Mapping
from typing import Any, Literal

LABELS: dict[str, dict[str | None, str]] = {
    "transformation": {
        None: "None",
        "log": "Log (positive, skewed values)",
        "arcsin": "Arcsine (shares, with sample sizes)",
        "logit": "Logit (shares strictly between 0 and 1)",
    },
    "backtransformation": {
        None: "None",
        "bc": "Bias-corrected",
        "bc_crude": "Bias-corrected (crude)",
        "bc_sm": "Bias-corrected (Slud-Maiti)",
        "naive": "Naive (no bias correction)",
    },
    "method": {
        "reml": "Restricted maximum likelihood (REML)",
        "ml": "Maximum likelihood (ML)",
        "amrl": "Adjusted REML (Li-Lahiri)",
        "ampl": "Adjusted ML (Li-Lahiri)",
        "amrl_yl": "Adjusted REML (Yoshimori-Lahiri)",
        "ampl_yl": "Adjusted ML (Yoshimori-Lahiri)",
        "fh": "Moments (Fay-Herriot)",
        "pr": "Moments (Prasad-Rao)",
        "reblup": "Robust",
        "reblupbc": "Robust, kept near the direct estimate",
        "me": "Covariates measured with error (Ybarra-Lohr)",
    },
    "likelihood": {
        "normal": "Normal (estimates with variances)",
        "binomial": "Binomial (shares, with sample sizes)",
        "poisson": "Poisson (rates, with exposures)",
    },
    "prior": {
        "pc": "Penalised complexity",
        "flat": "Flat on the variance",
    },
    "mse": {
        "analytical": "Analytical",
        "pseudo": "Pseudolinear",
        "jackknife": "Jackknife",
        "weighted_jackknife": "Weighted jackknife",
        "bootstrap": "Parametric bootstrap",
        "bootstrap_bc": "Parametric bootstrap, bias-corrected",
        "nonparametric_bootstrap": "Nonparametric bootstrap",
        "nonparametric_bootstrap_bc": "Nonparametric bootstrap, bias-corrected",
        "none": "None (estimates only)",
    },
}


Model = Literal[
    "fh",
    "direct",
    "synthetic",
    "composite",
    "bhf",
    "ebp",
    "bayes",
    "estimate_areas",
    "logistic",
    "temporal",
    "multivariate",
]


TITLES: dict[Model, str] = {
    "fh": "Fay-Herriot model",
    "direct": "Direct estimates",
    "synthetic": "Synthetic estimates",
    "composite": "Composite estimates",
    "bhf": "Nested-error model",
    "ebp": "Empirical best predictor",
    "bayes": "Bayesian area-level model",
    "estimate_areas": "Area-level model with pooled variances",
    "logistic": "Logistic model of units",
    "temporal": "Area-level model over time",
    "multivariate": "Multivariate Fay-Herriot model",
}

DYNAMICS = {
    "ar1": "Fading (first-order autoregression)",
    "independent": "Independent from period to period",
    "random_walk": "Lasting (random walk)",
}


Across = Literal["period", "group"]


def dimension(model: Model, settings: Mapping[str, Any]) -> Across | None:
    if model != "temporal":
        return None
    return "period" if settings.get("groups") is None else "group"
