"""The sentences that the methods in words share."""

import re

from sae_dash.core import Fit
from sae_dash.core.survey import POVERTY, split_indicator
from sae_dash.export import SCALE_WORDS
from sae_dash.language import Phrases, digits_in, listed, say, say_count
from sae_dash.project.tables.preparation import FUNCTION_WORDS, ColumnNames

_MSE_METHODS = Phrases(
    {
        "analytical": "an analytical approximation",
        "pseudo": "a pseudolinear approximation",
        "jackknife": "the jackknife, which leaves out one area at a time",
        "weighted_jackknife": "the weighted jackknife, which leaves out one area at a time",
        "bootstrap": "a parametric bootstrap",
        "bootstrap_bc": "a bias-corrected parametric bootstrap",
        "nonparametric_bootstrap": "a nonparametric bootstrap",
        "nonparametric_bootstrap_bc": "a bias-corrected nonparametric bootstrap",
    }
)


def covariates_in_words(fit: Fit, names: ColumnNames) -> str:
    coefficients = [name for name in fit.coefficients.index if name != "Intercept"]
    terms = list(dict.fromkeys(coefficient_in_words(name, names, levels=False) for name in coefficients))
    return listed(terms, 12) if terms else say("a constant alone")


def coefficient_in_words(coefficient: str, names: ColumnNames, *, levels: bool = True) -> str:
    """`zone[hills]:log(x_1)` -> `zone (hills) × the logarithm of x 1`."""
    # A known column is tried first, since its name may hold colons and brackets itself.
    known = [re.escape(column) for column in names.columns() if column in coefficient]
    column = "|".join([*known, ".+?"])
    factor = rf"(?:({'|'.join(known) or '(?!)'})|(log|sqrt)\(({column})\)|({column})(?:\[(.*?)\])?)(?::|$)"
    parts = []
    for whole, function, argument, name, level in re.findall(factor, coefficient, re.DOTALL):
        words = names(whole or argument or name)
        words = FUNCTION_WORDS[function].format(subject=words) if function else words
        parts.append(f"{words} ({level})" if level and levels else words)
    return " × ".join(parts)


def unsampled_in_words(fit: Fit, source: str) -> str:
    count = int((~fit.estimates["sampled"].astype(bool)).groupby(level=-1).all().sum())
    if not count:
        return ""
    return say_count(
        "For the one area with no sample, {source}.",
        "For the {count} areas with no sample, {source}.",
        count,
        source=source,
    )


def fay_herriot_in_words(spatial: bool) -> str:
    if spatial:
        return say("The estimates come from a spatial Fay-Herriot model.")
    return say("The estimates come from a Fay-Herriot model.")


def scale_in_words(fit: Fit) -> str:
    scale = SCALE_WORDS.get(fit.settings.get("transformation") or "")
    return say("It is fitted on the {scale} scale.", scale=scale) if scale else ""


def poverty_line_in_words(fit: Fit) -> str:
    indicators = fit.indicators or fit.settings.get("indicators") or [fit.settings.get("indicator")]
    line = fit.settings.get("threshold")
    line = line[0] if isinstance(line, list | tuple) else line
    if line is None or not any(name and split_indicator(name)[0] in POVERTY for name in indicators):
        return ""
    if isinstance(line, str):
        return say("Each unit has its own poverty line.")
    return say("The poverty line is {line}.", line=line_in_digits(line))


def line_in_digits(line: float) -> str:
    """To two decimals, or to four digits where it is small."""
    return digits_in(f"{round(line, 2) if line >= 100 else float(f'{line:.4g}'):,.15g}")


def uncertainty_in_words(fit: Fit) -> str:
    if fit.estimates["mse"].isna().all():
        return say("No mean squared errors were computed, so the estimates have no intervals.")
    usual = "bootstrap" if fit.replicates else "analytical"
    method = _MSE_METHODS.get(fit.settings.get("mse", usual), _MSE_METHODS[usual])
    if fit.replicates:
        succeeded, requested = fit.replicates
        counts = {"method": method, "succeeded": succeeded, "requested": requested}
        method = (
            say("{method} ({requested} replicates)", **counts)
            if succeeded == requested
            else say("{method} ({succeeded} of {requested} replicates succeeded)", **counts)
        )
    return say(
        "Mean squared errors come from {method}. The 95% intervals also allow for the error in the "
        "estimated variance between areas.",
        method=method,
    )
