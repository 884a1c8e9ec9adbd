"""The labelled figures that the workbooks and the report both give."""

from datetime import UTC, datetime

import pandas as pd

from sae_dash import __version__
from sae_dash.figures import FLAG_LABELS
from sae_dash.figures.release import has_values
from sae_dash.language import Phrases, date_in_words, later, say

from . import posterior
from .publication import Publication
from .words import rule_settings

_COEFFICIENT_HEADINGS = Phrases(
    {
        "estimate": "Estimate",
        "std_error": "Standard error",
        "z": "z",
        "p_value": "p-value",
    }
)
NORMALITY_HEADINGS = Phrases(
    {
        "skewness": "Skewness",
        "kurtosis": "Kurtosis",
        "shapiro_w": "Shapiro-Wilk W",
        "shapiro_p": "p-value",
    }
)
_NAMES = Phrases(
    {
        "sigma2_u": "Variance of the random effects",
        "sigma2_v": "Variance between clusters",
        "sigma2_t": "Variance within areas",
        "rho_t": "Correlation over time",
        "shift": "Shift before the logarithm",
        "sigma2_e": "Unit-level variance",
        "rho": "Spatial correlation",
        "phi": "Spatial share of the variance",
        "correlation": "Correlation",
        "log_variance": "Logarithm of the units' variance",
        "lambda": "Box-Cox parameter",
        "loglike": "Log-likelihood",
        "AdjR2": "Adjusted R²",
        "FH_R2": "Fay-Herriot R²",
        "Intercept": "Intercept",
        "residuals": "Residuals",
        "random_effects": "Random effects",
    }
)
PUBLIC_NOTE = later("Suppressed estimates are too uncertain to publish, and are left blank.")
IN_ENGLISH = later("These technical notes are in English.")


def made_with() -> str:
    today = datetime.now(UTC).astimezone()
    return say(
        "Made with sae-dash {version} on {date}", version=__version__, date=date_in_words(today.date())
    )


def flag_counts(publication: Publication) -> dict[str, int]:
    counts = publication.table["flag"].value_counts()
    return {flag: int(counts.get(flag, 0)) for flag in FLAG_LABELS}


def fit_measures(publication: Publication) -> dict[str, float]:
    """The fit's parameters and criteria, by their plain names."""
    fit = publication.fit
    return {
        _measure_name(name, publication): value
        for name, value in {**fit.parameters, **fit.criteria}.items()
        if pd.notna(value)
    }


def _measure_name(name: str, publication: Publication) -> str:
    """Some are of a term, as `sigma2_u[income]` is."""
    base, bracket, rest = name.partition("[")
    if not bracket:
        return _NAMES.get(name, name)
    term = rest.removesuffix("]")
    return f"{_NAMES.get(base, base)} ({publication.term_names.get(term) or _NAMES.get(term, term)})"


def coefficients(publication: Publication) -> tuple[pd.DataFrame, dict[str, str]]:
    """The table, and its headings by column."""
    fit = publication.fit
    if posterior.has_posterior(fit):
        table, headings = posterior.coefficients(fit), posterior.COEFFICIENT_HEADINGS
    else:
        table, headings = fit.coefficients.reindex(columns=list(_COEFFICIENT_HEADINGS)), _COEFFICIENT_HEADINGS
    return table.rename(index={**publication.term_names, "Intercept": _NAMES["Intercept"]}), dict(headings)


def leaving_out(publication: Publication) -> list[str]:
    """The leave-one-out check in words; nothing for a fit that has none."""
    if not has_values(publication.table, "loo_pit"):
        return []
    return [say(posterior.ABOUT_LEAVING_OUT), f"{posterior.coverage_in_words(publication.table['loo_pit'])}."]


def normality(publication: Publication) -> pd.DataFrame:
    table = publication.fit.normality.reindex(columns=list(NORMALITY_HEADINGS))
    return table.dropna(how="all").rename(index=_NAMES)


def shown_settings(publication: Publication) -> list[tuple[str, str, str]]:
    """A public output has only those that a reader needs, since the others can name areas and files."""
    if not publication.public:
        return list(publication.settings)
    return [
        (say("Model"), say("Name"), publication.model_name),
        (say("Model"), say("Benchmarked"), say("Yes") if publication.is_benchmarked else say("No")),
        *(
            (say("Release"), name[0].upper() + name[1:], value)
            for name, value in rule_settings(publication.rule).items()
        ),
    ]


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index as the first column, unless that only numbers the rows."""
    if frame.index.name is None and pd.api.types.is_integer_dtype(frame.index):
        return frame
    return frame.rename_axis(frame.index.name or " ").reset_index(allow_duplicates=True)
