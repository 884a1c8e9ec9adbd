"""The Fay-Herriot model's method in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from sae_dash.core import Fit
from sae_dash.core.area import ROBUST
from sae_dash.export import SCALE_WORDS
from sae_dash.figures import number
from sae_dash.language import Phrases, digits_in, say
from sae_dash.project.tables.preparation import ColumnNames

from ._words import covariates_in_words, fay_herriot_in_words, unsampled_in_words

_ESTIMATORS = Phrases(
    {
        "reml": "restricted maximum likelihood (REML)",
        "ml": "maximum likelihood (ML)",
        "amrl": "adjusted REML (Li and Lahiri), which keeps it above zero",
        "ampl": "adjusted ML (Li and Lahiri), which keeps it above zero",
        "amrl_yl": "adjusted REML (Yoshimori and Lahiri), which keeps it above zero",
        "ampl_yl": "adjusted ML (Yoshimori and Lahiri), which keeps it above zero",
        "fh": "the moment method of Fay and Herriot",
        "pr": "the moment method of Prasad and Rao",
    }
)
_CORRECTIONS = Phrases(
    {
        "naive": "without a bias correction",
        "bc": "with a bias correction",
        "bc_crude": "with a simple bias correction",
        "bc_sm": "with the bias correction of Slud and Maiti",
    }
)


def in_words(fit: Fit, names: ColumnNames) -> list[str]:
    settings, spatial = fit.settings, "rho" in fit.parameters
    words = [
        fay_herriot_in_words(spatial),
        say(
            "It combines each area's direct survey estimate with the prediction of a regression on "
            "{covariates}. The more precise the direct estimate, the more weight it gets.",
            covariates=covariates_in_words(fit, names),
        ),
    ]
    source = say("the regression alone gives the estimate")
    if spatial:
        words.append(
            say(
                "Neighbouring areas may depart from the regression together, in a simultaneous "
                "autoregressive process whose correlation is estimated at {rho}.",
                rho=number(fit.parameters["rho"], 2),
            )
        )
        source = say("the regression and the neighbouring areas give the estimate")
    words += [unsampled_in_words(fit, source), *_estimator_in_words(settings)]
    if "sigma2_e" in fit.parameters:
        words.append(
            say("The sampling variances are unknown, and are taken to be a constant over the sample size.")
        )
    if scale := SCALE_WORDS.get(settings.get("transformation") or ""):
        correction = _CORRECTIONS.get(settings.get("backtransformation") or "", "")
        said = say(
            "The model is fitted on the {scale} scale, and its results are turned back {correction}",
            scale=scale,
            correction=correction,
        )
        words.append(f"{said.strip()}.")
    return words


def _estimator_in_words(settings: Mapping[str, Any]) -> Iterator[str]:
    method, reach = settings.get("method", "reml"), settings.get("mult_constant", 1)
    if method in ROBUST:
        yield say(
            "The fit is robust: areas far from the regression count for less, by Huber's weights with "
            "k = {k}.",
            k=digits_in(f"{settings.get('k', 1.345):g}"),
        )
    elif method == "me":
        yield say(
            "Some covariates are themselves estimates; the method of Ybarra and Lohr allows for their "
            "errors, and trusts the regression less where they are large."
        )
    else:
        yield say(
            "The variance between areas is estimated by {method}.", method=_ESTIMATORS.get(method, method)
        )
    if method == "reblupbc" and reach == 1:
        yield say("Each estimate is then kept within one standard error of the direct estimate.")
    elif method == "reblupbc":
        yield say(
            "Each estimate is then kept within {reach} standard errors of the direct estimate.",
            reach=digits_in(f"{reach:g}"),
        )
