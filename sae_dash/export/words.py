"""The findings, in sentences."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sae_dash.core import judging
from sae_dash.core.judging import Ranking, Rule
from sae_dash.figures import RULE_LABELS, per_cent
from sae_dash.figures.release import is_survey_alone
from sae_dash.figures.text import formatted
from sae_dash.language import digits_in, ngettext, say, say_count
from sae_dash.language import gettext as _


def median_cvs(table: pd.DataFrame) -> tuple[float, float] | None:
    """The median direct and published CV, over the areas that have both."""
    pairs = table[["direct_cv", "cv"]].astype(float)
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    return None if pairs.empty else (float(pairs["direct_cv"].median()), float(pairs["cv"].median()))


def headline(table: pd.DataFrame, rule: Rule) -> str:
    """The gain in precision and the number of areas that can be published, as one sentence."""
    cvs = table["cv"][np.isfinite(table["cv"].astype(float))]
    if cvs.empty:
        count = int(table["estimate"].notna().sum())
        return say_count(
            "There are estimates for {count} area, but no CVs by which to judge them.",
            "There are estimates for {count} areas, but no CVs by which to judge them.",
            count,
        )
    passing = int((table["estimate"].notna() & (table["flag"] != "suppress")).sum())
    return say(
        "{precision}; {release}.",
        precision=_precision(table, cvs.median()),
        release=_release(passing, len(table), rule),
    )


def _precision(table: pd.DataFrame, overall: float) -> str:
    medians = median_cvs(table)
    if is_survey_alone(table):
        return say("The survey alone gives a median CV of {cv}", cv=_rounded(overall))
    if medians is None:
        return say("The model gives a median CV of {cv}", cv=_rounded(overall))
    before, after = map(_rounded, medians)
    if before == after:
        said = say("The model leaves the median CV at {cv}", cv=after)
    elif medians[1] < medians[0]:
        said = say("The model cuts the median CV from {before} to {after}", before=before, after=after)
    else:
        said = say("The model raises the median CV from {before} to {after}", before=before, after=after)
    # Only areas with a direct CV can be compared. Where the others are much unlike them, say so.
    if abs(overall - medians[1]) <= 0.1 * medians[1]:
        return said
    return say(
        "{finding} where the survey has one (over all areas it is {cv})", finding=said, cv=_rounded(overall)
    )


def _release(passing: int, count: int, rule: Rule) -> str:
    said = say_count(
        "{passing} of {count} area can be published",
        "{passing} of {count} areas can be published",
        count,
        passing=passing,
    )
    # A sentence on CVs needs no word more when the CV alone decides.
    if rule.rule == "mse":
        return said
    if rule.rule == "nchs":
        return say("{finding}, by the NCHS rule", finding=said)
    return say("{finding}, judged by CV and interval", finding=said)


def _rounded(cv: float) -> str:
    return per_cent(round(cv, 2) if cv >= 0.05 else cv)


def flags_in_words(rule: Rule, modelled: bool = True) -> str:
    cv = say(
        "The coefficient of variation (CV) is the root of an estimate's mean squared error (MSE), as a "
        "share of the estimate."
    )
    return f"{cv} {rule_in_words(rule, modelled)}"


def rule_in_words(rule: Rule, modelled: bool = True) -> str:
    if not rule.on_cv:
        by_width = say(
            "The flags follow the NCHS standard for proportions (Parker et al. 2017), by the width of the "
            "95% interval. A share is published when that is at most {narrow} points. "
            "It is suppressed from {wide} points, and in between when the width is more than "
            "{relative} of the share. It needs caution when it passes but its complement, "
            "100% less the share, would not.",
            narrow=round(100 * judging.NCHS_NARROW),
            wide=round(100 * judging.NCHS_WIDE),
            relative=per_cent(judging.NCHS_RELATIVE),
        )
        by_sample = say(
            "A direct estimate is also suppressed when its sample size or its effective sample size is under "
            "{size}. It needs caution with fewer than {freedom} degrees of freedom, or when it is "
            "0% or 100%.",
            size=judging.NCHS_FEWEST,
            freedom=judging.NCHS_LEAST_FREEDOM,
        )
        return by_width if modelled else f"{by_width} {by_sample}"
    shown = {"caution": per_cent(rule.caution), "suppress": per_cent(rule.suppress)}
    if rule.rule == "mse":
        return say(
            "An estimate needs caution when its CV is above {caution}, "
            "and is suppressed when it is above {suppress}.",
            **shown,
        )
    return say(
        "The flags judge the larger of the CV and the CV that the 95% interval implies: its width over "
        "3.92, as a share of the estimate. An estimate needs caution when that is above {caution}, and is "
        "suppressed when it is above {suppress}.",
        **shown,
    )


def rule_in_brief(rule: Rule) -> str:
    """For a footnote."""
    if not rule.on_cv:
        return say("Reliable means that the interval meets the NCHS standard for proportions.")
    limit = per_cent(rule.suppress)
    if rule.rule == "mse":
        return say("Reliable means a typical error of at most {limit} of the figure.", limit=limit)
    return say(
        "Reliable means a typical error of at most {limit} of the figure, judged by the interval too.",
        limit=limit,
    )


def rule_settings(rule: Rule) -> dict[str, str]:
    """The rule and the limits that it uses, for a list of settings."""
    on_cv = {
        say("caution above a CV of"): digits_in(f"{100 * rule.caution:g}%"),
        say("suppress above a CV of"): digits_in(f"{100 * rule.suppress:g}%"),
    }
    return {say("flags judged by"): RULE_LABELS[rule.rule]} | (on_cv if rule.on_cv else {})


def order_in_words(ranking: Ranking, *, of_regions: bool = False) -> str:
    """How far a list of the highest or the lowest can be trusted."""
    if not (ranking.unranked and len(ranking.ids)):
        return _order(ranking, of_regions)
    left_out = ngettext(
        "{count} area without a reliable figure is not ranked, and may belong here.",
        "{count} areas without a reliable figure are not ranked, and may belong here.",
        ranking.unranked,
    )
    if of_regions:  # which may be reliable, and only withheld
        left_out = ngettext(
            "{count} region without a published figure is not ranked, and may belong here.",
            "{count} regions without a published figure are not ranked, and may belong here.",
            ranking.unranked,
        )
    # The two counts together would be too much to take in.
    return (
        f"{left_out.format(count=formatted(ranking.unranked, ',.0f'))} {_order(replace(ranking, rivals=0))}"
    )


def _order(ranking: Ranking, of_regions: bool = False) -> str:
    if ranking.settled == len(ranking.ids):
        return _("This order is beyond chance.") if len(ranking.ids) else ""
    order = _("This order could be chance.")
    if ranking.settled:
        order = ngettext(
            "The first place is clear; the order after it could be chance.",
            "The first {count} places are clear; the order after them could be chance.",
            ranking.settled,
        ).format(count=ranking.settled)
    if not ranking.rivals:
        return order
    others = ngettext(
        "{count} other area could belong in this list.",
        "{count} other areas could belong in this list.",
        ranking.rivals,
    )
    if of_regions:
        others = ngettext(
            "{count} other region could belong in this list.",
            "{count} other regions could belong in this list.",
            ranking.rivals,
        )
    return f"{order} {others.format(count=formatted(ranking.rivals, ',.0f'))}"
