"""The Bayesian area-level model, for amounts, shares and counts."""

from collections.abc import Iterator, Sequence

import pandas as pd

from sae_dash.core import Fit, InputError
from sae_dash.core.results import diagnostics_of
from sae_dash.export import SCALE_WORDS, prior_as_said
from sae_dash.figures.text import formatted
from sae_dash.language import Phrases, later, say
from sae_dash.project.state import ModelSettings
from sae_dash.project.tables import (
    Workspace,
    exposures,
    measure,
    prepare_areas,
)
from sae_dash.project.tables.preparation import ColumnNames

from ._calls import Call, area_call
from ._kind import Kind, Option, Traits
from ._options import choice_among, indicator_options, scale_name, seed_option, spatial_option
from ._words import covariates_in_words, unsampled_in_words

_LIKELIHOODS = {"binomial": "Binomial (shares)", "poisson": "Poisson (counts)", "normal": "Normal"}
_DETAILS = Phrases({"binomial": "binomial", "poisson": "Poisson", "normal": "normal"})
_PRIORS = {"pc": "Penalised complexity", "flat": "Flat on the variance"}
_DATA = Phrases(
    {
        "normal": "Each direct estimate is taken as normal about the truth, with its sampling variance",
        "binomial": "Each area's share is taken as binomial, on its effective sample size",
        "poisson": "Each area's count is taken as Poisson, in proportion to its population at risk",
    }
)
POSTERIOR_IN_WORDS = later(
    "The estimates, mean squared errors and 95% intervals are the posterior means, variances and "
    "percentiles, by nested Laplace approximation."
)
_LINKS = {"binomial": "logit", "poisson": "log"}


def _likelihoods(workspace: Workspace) -> list[str]:
    """Those that the data allow, the best first."""
    if measure(workspace).is_share:
        is_proportion = workspace.data.kind == "area" or workspace.analysis.model.indicator in (
            "mean",
            "head_count",
        )
        own = ["binomial"] * is_proportion
    else:
        own = ["poisson"] * workspace.data.is_counted
    return own + ["normal"] * (not workspace.data.variances_unknown and not workspace.data.is_counted)


def _obstacle(workspace: Workspace) -> str:
    return "" if _likelihoods(workspace) else "A Bayesian model of an amount needs its sampling variances."


def _traits(model: ModelSettings) -> Traits:
    is_normal = model.likelihood == "normal"
    return Traits(
        spatial=model.spatial,
        needs_variances=is_normal,
        pools_variances=not is_normal,
        instant_fit=not model.spatial,
        instant_totals=not model.spatial,
    )


def _options(workspace: Workspace) -> Iterator[Option]:
    yield from indicator_options(workspace)
    choices = {name: _LIKELIHOODS[name] for name in _likelihoods(workspace)}
    yield Option("likelihood", "Likelihood", "How the survey's figures vary about the truth.", choices)
    direct = prepare_areas(workspace).direct.dropna()
    is_normal = workspace.analysis.model.likelihood == "normal"
    scales = {
        None: True,
        "log": is_normal and (direct >= 0).all(),
        "logit": is_normal and direct.between(0, 1).all(),
    }
    yield choice_among("transformation", [scale for scale, suits in scales.items() if suits])
    yield spatial_option(workspace, "Spatial (BYM2)")
    yield Option("prior", "Prior", "For how much the areas differ.", _PRIORS, advanced=True)
    yield seed_option()


def _call(workspace: Workspace, spare_terms: Sequence[str]) -> Call:
    model, areas, allowed = workspace.analysis.model, prepare_areas(workspace), _likelihoods(workspace)
    likelihood = model.likelihood or ("normal" if model.transformation else allowed[0])
    if likelihood not in allowed:
        raise InputError(
            f"The {likelihood} likelihood does not suit these data. Choose {' or '.join(allowed)}."
        )
    needed: dict[str, tuple[pd.Series | None, str]] = {"vardir": (areas.variances, "sampling variances")}
    if likelihood == "binomial":
        needed = {"eff_smpsize": (_binomial_sizes(workspace), "effective sample sizes")}
    elif likelihood == "poisson":
        assert areas.sizes is not None
        needed = {"exposure": (exposures(areas.sizes, workspace.data.columns), "populations at risk")}
    scale = {"transformation": model.transformation} if model.transformation else {}
    call = area_call("bayes", workspace, spare_terms, needed).with_neighbours(workspace)
    return call.with_arguments(likelihood=likelihood, **scale, prior=model.prior, seed=model.seed)


def _binomial_sizes(workspace: Workspace) -> pd.Series | None:
    """From the variances by one design effect, since an area's own variance rises with its share."""
    areas = prepare_areas(workspace)
    if areas.variances is None or workspace.data.is_counted:
        return areas.sizes
    spread, n = areas.direct * (1 - areas.direct), areas.sizes
    if n is None:
        implied = spread.mask(spread == 0, spread.mean()) / areas.variances.where(areas.variances > 0)
        return implied.rename("effective_sample_size")
    used = (spread > 0) & (areas.variances > 0) & (n > 1)
    effect = ((n - 1) * n * areas.variances)[used].sum() / (n * spread)[used].sum() if used.any() else 1.0
    return (n / effect).rename("effective_sample_size")


def _details(model: ModelSettings) -> list[str]:
    named = _DETAILS.get(model.likelihood or "")
    return [*filter(None, [named]), *scale_name(model), *["BYM2"] * model.spatial]


def effects_in_words(fit: Fit) -> list[str]:
    """The area effects of any Bayesian fit, and their prior."""
    spatial = "phi" in fit.parameters
    return [
        say(
            "Neighbours share part of their effects (BYM2), estimated at {share}.",
            share=formatted(fit.parameters["phi"], ".0%"),
        )
        if spatial
        else "",
        unsampled_in_words(
            fit,
            say("the regression and the neighbours give the estimate")
            if spatial
            else say("the regression gives the estimate"),
        ),
        prior_as_said(prior["used"]) if (prior := diagnostics_of(fit).prior) else "",
    ]


def _in_words(fit: Fit, names: ColumnNames) -> list[str]:
    likelihood = fit.settings["likelihood"]
    scale = SCALE_WORDS.get(_LINKS.get(likelihood) or fit.settings.get("transformation") or "")
    parts = {"covariates": covariates_in_words(fit, names), "scale": scale}
    return [
        say("The estimates come from a Bayesian area-level model."),
        f"{_DATA[likelihood]}.",
        say(
            "The true values follow a regression on {covariates}, on the {scale} scale, with an effect for "
            "each area.",
            **parts,
        )
        if scale
        else say(
            "The true values follow a regression on {covariates}, with an effect for each area.", **parts
        ),
        *effects_in_words(fit),
    ]


BAYESIAN = Kind(
    name=later("Bayesian"),
    hint="area level",
    use="For rare shares and for counts, and to choose the likelihood and the prior yourself.",
    needs="estimates",
    flags=frozenset(
        {"likelihood", "prior", "transformation", "neighbours", "boundaries", "scale", "exposure"}
    ),
    obstacle=_obstacle,
    traits=_traits,
    options=_options,
    call=_call,
    details=_details,
    in_words=_in_words,
    errors_in_words=lambda fit: say(POSTERIOR_IN_WORDS),
)
