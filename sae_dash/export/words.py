"""The findings and the method, in sentences."""

import numpy as np
import pandas as pd

from sae_dash.core import Fit
from sae_dash.core._errors import counted, listed
from sae_dash.figures import FlagLimits, number, per_cent, published
from sae_dash.figures.release import is_survey_alone

_ESTIMATORS = {
    "reml": "restricted maximum likelihood (REML)",
    "ml": "maximum likelihood (ML)",
    "amrl": "adjusted REML (Li and Lahiri), which keeps it above zero",
    "ampl": "adjusted ML (Li and Lahiri), which keeps it above zero",
    "amrl_yl": "adjusted REML (Yoshimori and Lahiri), which keeps it above zero",
    "ampl_yl": "adjusted ML (Yoshimori and Lahiri), which keeps it above zero",
    "fh": "the moment method of Fay and Herriot",
    "pr": "the moment method of Prasad and Rao",
}
_SCALES = {"log": "log", "arcsin": "arcsine square-root", "logit": "logit", "box_cox": "Box-Cox"}
_CORRECTIONS = {
    "naive": "without a bias correction",
    "bc": "with a bias correction",
    "bc_crude": "with a simple bias correction",
    "bc_sm": "with the bias correction of Slud and Maiti",
}
_MSE_METHODS = {
    "analytical": "an analytical approximation",
    "pseudo": "a pseudolinear approximation",
    "jackknife": "the jackknife, which leaves out one area at a time",
    "weighted_jackknife": "the weighted jackknife, which leaves out one area at a time",
    "bootstrap": "a parametric bootstrap",
    "bootstrap_bc": "a bias-corrected parametric bootstrap",
    "nonparametric_bootstrap": "a nonparametric bootstrap",
    "nonparametric_bootstrap_bc": "a bias-corrected nonparametric bootstrap",
}


def median_cvs(table: pd.DataFrame) -> tuple[float, float] | None:
    """The median direct and published CV, over the areas that have both."""
    pairs = published(table)[["direct_cv", "cv"]].astype(float)
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return None if pairs.empty else (float(pairs["direct_cv"].median()), float(pairs["cv"].median()))


def headline(table: pd.DataFrame, limits: FlagLimits) -> str:
    """The gain in precision and the number of areas that can be published, as one sentence."""
    areas = published(table)
    cvs = areas["cv"][np.isfinite(areas["cv"].astype(float))]
    if cvs.empty:
        count = int(areas["estimate"].notna().sum())
        return f"There are estimates for {counted(count, 'area')}, but no CVs by which to judge them."
    passing = areas["estimate"].notna() & (
        areas["flag"] != "suppress" if "flag" in areas else areas["cv"] <= limits.suppress
    )
    release = f"{passing.sum():,} of {counted(len(areas), 'area')} can be published."
    medians = median_cvs(table)
    if is_survey_alone(table):
        return f"The survey alone gives a median CV of {_rounded(cvs.median())}; {release}"
    if medians is None:
        return f"The model gives a median CV of {_rounded(cvs.median())}; {release}"
    before, after = map(_rounded, medians)
    # Only areas with a direct CV can be compared. Where the others are much unlike them, say so.
    typical = abs(cvs.median() - medians[1]) <= 0.1 * medians[1]
    scope = "" if typical else f" where the survey has one (over all areas it is {_rounded(cvs.median())})"
    if before == after:
        return f"The model leaves the median CV at {after}{scope}; {release}"
    verb = "cuts" if medians[1] < medians[0] else "raises"
    return f"The model {verb} the median CV from {before} to {after}{scope}; {release}"


def _rounded(cv: float) -> str:
    return per_cent(round(cv, 2) if cv >= 0.05 else cv)


def flags_in_words(limits: FlagLimits) -> str:
    return (
        "The coefficient of variation (CV) is the root of an estimate's mean squared error (MSE), as a "
        f"share of the estimate. An estimate needs caution when its CV is above {per_cent(limits.caution)}, "
        f"and is suppressed when it is above {per_cent(limits.suppress)}."
    )


def method_in_words(fit: Fit) -> str:
    """One paragraph on how the estimates and their errors were made. It names no area."""
    if fit.model == "direct":
        return " ".join(_direct(fit))
    describe = {
        "fh": _fay_herriot,
        "synthetic": _synthetic,
        "composite": _composite,
        "bhf": _nested,
        "ebp": _ebp,
    }
    return " ".join(filter(None, [*describe[fit.model](fit), _poverty_line(fit), _uncertainty(fit)]))


def _covariates(fit: Fit) -> str:
    terms = list(dict.fromkeys(_term(name) for name in fit.coefficients.index if name != "Intercept"))
    return listed(terms, 12) if terms else "a constant alone"


def _term(coefficient: str) -> str:
    """`zone[hills]:x` -> `zone:x`."""
    return ":".join(part.partition("[")[0] for part in str(coefficient).split(":"))


def _unsampled(fit: Fit, source: str) -> str:
    count = int((~fit.estimates["sampled"].astype(bool)).groupby(level=-1).all().sum())
    if not count:
        return ""
    return f"For the {counted(count, 'area') if count > 1 else 'one area'} with no sample, {source}."


def _fay_herriot(fit: Fit) -> list[str]:
    settings, spatial = fit.settings, "rho" in fit.parameters
    method = settings.get("method", "reml")
    words = [
        f"The estimates come from a {'spatial ' if spatial else ''}Fay-Herriot model. It combines each "
        f"area's direct survey estimate with the prediction of a regression on {_covariates(fit)}. "
        "The more precise the direct estimate, the more weight it gets."
    ]
    if spatial:
        words.append(
            "Neighbouring areas may depart from the regression together, in a simultaneous autoregressive "
            f"process whose correlation is estimated at {number(fit.parameters['rho'], 2)}."
        )
    source = "the regression and the neighbouring areas give" if spatial else "the regression alone gives"
    words.append(_unsampled(fit, f"{source} the estimate"))
    if method in ("reblup", "reblupbc"):
        words.append(
            "The fit is robust: areas far from the regression count for less, by Huber's weights with "
            f"k = {settings.get('k', 1.345):g}."
        )
        if method == "reblupbc":
            reach = settings.get("mult_constant", 1)
            errors = "one standard error" if reach == 1 else f"{reach:g} standard errors"
            words.append(f"Each estimate is then kept within {errors} of the direct estimate.")
    elif method == "me":
        words.append(
            "Some covariates are themselves estimates; the method of Ybarra and Lohr allows for their "
            "errors, and trusts the regression less where they are large."
        )
    else:
        words.append(f"The variance between areas is estimated by {_ESTIMATORS.get(method, method)}.")
    if "sigma2_e" in fit.parameters:
        words.append(
            "The sampling variances are unknown, and are taken to be a constant over the sample size."
        )
    if scale := _SCALES.get(settings.get("transformation") or ""):
        correction = _CORRECTIONS.get(settings.get("backtransformation") or "", "")
        words.append(
            f"The model is fitted on the {scale} scale, and its results are turned back {correction}".strip()
            + "."
        )
    return words


def _direct(fit: Fit) -> list[str]:
    settings = fit.settings
    weighted = "with the survey weights" if settings.get("weights") else "without weights"
    design = [part for part in ("strata", "clusters") if settings.get(part)]
    how = "a Rao-Wu bootstrap" if fit.replicates else "linearisation"
    if fit.replicates and settings.get("variance") == "auto":
        how = "a Rao-Wu bootstrap for the quintile share ratio, and from linearisation for other indicators"
    words = [
        f"These are direct estimates: each uses only the survey's units in its own area, {weighted}. "
        "No model is involved, so an area with no sample has no estimate.",
        _poverty_line(fit),
    ]
    if fit.estimates["mse"].notna().any():
        words.append(
            f"Variances come from {how}" + (f", allowing for the {listed(design)}." if design else ".")
        )
    return list(filter(None, words))


def _synthetic(fit: Fit) -> list[str]:
    weighted = ", with the survey weights" if fit.settings.get("weights") else ""
    return [
        f"These are synthetic estimates: the predictions of one regression on {_covariates(fit)}, "
        f"fitted to all the sampled areas together{weighted}. "
        "An area's own sample has no special weight, so the estimates are stable, but miss whatever sets an "
        "area apart beyond the covariates."
    ]


def _composite(fit: Fit) -> list[str]:
    common = fit.estimates.loc[fit.estimates["sampled"].astype(bool), "gamma"].nunique() == 1
    regression = f"a regression on {_covariates(fit)}" if len(fit.coefficients) else "a regression"
    weights = "One weight serves all areas" if common else "Each area has its own weight"
    return [
        "These are composite estimates: a weighted average of each area's direct survey estimate and the "
        f"prediction of {regression}. {weights}; "
        "the direct estimate counts for more when its variance is small beside the gap between the two.",
        _unsampled(fit, "the regression alone gives the estimate"),
    ]


def _nested(fit: Fit) -> list[str]:
    return [
        "The estimates come from the nested-error model of Battese, Harter and Fuller. It relates each "
        f"surveyed unit's value to {_covariates(fit)}, with a random effect for each area, "
        "and is fitted by restricted "
        "maximum likelihood (REML). The regression is applied to each area's population means, and corrected "
        "by the area's own sample: the larger the sample, the more so.",
        _unsampled(fit, "the regression alone gives the estimate"),
    ]


def _ebp(fit: Fit) -> list[str]:
    scale = _SCALES.get(fit.settings.get("transformation") or "")
    power = f" (λ = {number(fit.parameters['lambda'], 2)})" if "lambda" in fit.parameters else ""
    on_scale = f", on the {scale} scale{power}," if scale else ""
    return [
        "The estimates are the empirical best predictors of Molina and Rao. A nested-error model relates "
        f"each surveyed unit's value{on_scale} to {_covariates(fit)}, with a "
        "random effect for each area. The model then gives the likely values of every unit in the census, "
        "and an area's estimate is the indicator's average over those values.",
        _unsampled(fit, "the census and the regression alone give the estimate"),
    ]


def _poverty_line(fit: Fit) -> str:
    indicators = fit.indicators or fit.settings.get("indicators") or ()
    line = fit.settings.get("threshold")
    if not {"head_count", "poverty_gap"} & set(indicators) or not isinstance(line, int | float):
        return ""
    return f"The poverty line is {number(line)}."


def _uncertainty(fit: Fit) -> str:
    if fit.estimates["mse"].isna().all():
        return "No mean squared errors were computed, so the estimates have no intervals."
    usual = "bootstrap" if fit.replicates else "analytical"
    method = _MSE_METHODS.get(fit.settings.get("mse", usual), _MSE_METHODS[usual])
    sentence = f"Mean squared errors come from {method}"
    if fit.replicates:
        succeeded, requested = fit.replicates
        count = f"{requested:,}" if succeeded == requested else f"{succeeded:,} of {requested:,}"
        sentence += f" ({count} replicates{'' if succeeded == requested else ' succeeded'})"
    return f"{sentence}. The 95% intervals also allow for the error in the estimated variance between areas."
