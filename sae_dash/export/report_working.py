"""What only the full report holds: the fitted model and its checks."""

from sae_dash.core import compare
from sae_dash.core.results import diagnostics_of
from sae_dash.figures import number, per_cent
from sae_dash.figures.release import has_values, is_survey_alone
from sae_dash.figures.text import p_equals
from sae_dash.language import listed, say, say_count

from . import facts, posterior, report_tables
from .publication import Publication
from .words import median_cvs

OUTLIER_LIMIT = 3


def working_of(publication: Publication) -> dict[str, object]:
    table = publication.table
    sampled = int(table["sampled"].sum())
    coverage = say_count(
        "The survey reached {sampled} of {count} area.",
        "The survey reached {sampled} of {count} areas.",
        len(table),
        sampled=sampled,
    )
    if sampled < len(table):
        coverage = say(
            "The survey reached {sampled} of {count} areas; {others} had no sample.",
            sampled=sampled,
            count=len(table),
            others=len(table) - sampled,
        )
    digits = 3 if posterior.has_posterior(publication.fit) else 5
    return {
        "coverage": coverage,
        "coefficients": report_tables.coefficients(publication),
        "measures": {name: number(value, digits) for name, value in facts.fit_measures(publication).items()},
        "prior": [
            said for said in posterior.prior_in_words(publication.fit) if said not in publication.method
        ],
        "ranks": say(posterior.ABOUT_RANKS) if has_values(table, "rank_lower") else "",
        "left_out": report_tables.coverage(publication),
        "normality": report_tables.normality(publication),
        "models": report_tables.models(publication),
        "gains": report_tables.gains(publication),
        "checks": _checks(publication),
        "precision": _precision(publication),
        "bias": publication.bias_finding,
    }


def _checks(publication: Publication) -> list[str]:
    table, test = publication.checked_table, diagnostics_of(publication.fit).effects_test
    found = facts.leaving_out(publication)
    if "p_value" in test:
        p = p_equals(test["p_value"])
        found.append(
            say("Areas differ by more than the covariates and sampling error explain ({p}).", p=p)
            if test["p_value"] < 0.05
            else say(
                "There is no clear sign that areas differ by more than the covariates and sampling error "
                "explain ({p}).",
                p=p,
            )
        )
    if has_values(table, "outlier_score"):
        distance = table["outlier_score"].abs().sort_values(ascending=False)
        far = table["name"][distance.index[distance > OUTLIER_LIMIT]]
        centre = (
            say("from what the others predict")
            if has_values(table, "loo_pit")
            else say("from the regression")
        )
        parts = {"limit": OUTLIER_LIMIT, "centre": centre, "names": listed(far, 8)}
        found.append(
            say_count(
                "{count} area lies more than {limit} standard errors {centre}: {names}.",
                "{count} areas lie more than {limit} standard errors {centre}: {names}.",
                len(far),
                **parts,
            )
            if len(far)
            else say("No area lies more than {limit} standard errors {centre}.", **parts)
        )
    return found


def _precision(publication: Publication) -> list[str]:
    table = publication.checked_table
    medians = median_cvs(table)
    if medians is None or is_survey_alone(table):
        return []
    found = [
        say(
            "Where both are known, the median CV is {direct} for the direct estimates and "
            "{published} for the published ones.",
            direct=per_cent(medians[0]),
            published=per_cent(medians[1]),
        )
    ]
    brown = compare(publication.fit)
    # The test has too little power for its silence to be worth a word.
    if brown.df and brown.p_value < 0.05:
        found.append(
            say(
                "The Brown test finds that the model's estimates differ from the direct ones by more than "
                "chance (W = {statistic} on {degrees} degrees of freedom, {p}).",
                statistic=number(brown.statistic),
                degrees=int(brown.df),
                p=p_equals(brown.p_value),
            )
        )
    return found
