"""One screen for a projector. Outsiders see it, so every figure is a public one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from sae_dash.figures.intervals import direct_interval
from sae_dash.figures.precision import Digits
from sae_dash.figures.release import is_survey_alone
from sae_dash.figures.text import formatted, from_to
from sae_dash.language import digits_in, say, say_count

from .definition import DEFINITION_LABELS, as_sentence
from .drawn_maps import Outlines
from .publication import Publication
from .rendering import render
from .words import order_in_words, rule_in_brief

# In characters. The other outputs have the whole of a longer text.
_LONGEST_PART = 160


@dataclass(frozen=True)
class _Comparison:
    """The survey alone against the published figures: (label, bar length in per cent) for each."""

    title: str
    before: tuple[str, float]
    after: tuple[str, float]


def briefing_html(
    publication: Publication,
    back_url: str | None = None,
    atlas: tuple[str, str] | None = None,
    downloads: Sequence[tuple[str, str]] = (),
) -> str:
    """`atlas` and each of the `downloads` is a label and an address."""
    publication = replace(publication, public=True)
    table, shown = publication.table, publication.table.dropna(subset="estimate")
    ends = {say("Highest"): "highest", say("Lowest"): "lowest"}
    rankings = {heading: publication.shown.rankings["areas", end] for heading, end in ends.items()}
    finding, comparisons = _gain(publication, shown)
    drawn = None
    if publication.geojson and len(shown):
        outlines = Outlines(publication.geojson)
        drawn = outlines.draw(table, publication.measure, publication.map_view(), plain_words=True)
    return render(
        "briefing.html",
        publication=publication,
        figures=_headline_figures(publication, shown),
        map=drawn,
        lists=[
            (heading, _rows(publication, table.loc[each.ids], shown), order_in_words(each))
            for heading, each in rankings.items()
        ],
        any_caution=any((table["flag"][each.ids] == "caution").any() for each in rankings.values()),
        left_out=len(table) - len(shown),
        rule=rule_in_brief(publication.rule),
        finding=finding,
        comparisons=comparisons,
        change=_change(publication),
        back_url=back_url,
        atlas=atlas,
        downloads=downloads,
        **_defined(publication),
    )


def _defined(publication: Publication) -> dict[str, object]:
    """The heading has the unit, and any single period. The poverty line is never cut short."""

    def brief(text: str) -> str:
        return as_sentence(text if len(text) <= _LONGEST_PART else f"{text[:_LONGEST_PART].rstrip()}…")

    own = publication.definition
    period = "" if own.reference_period == publication.measure.period else own.reference_period
    # The credit is shown whole, since a licence may ask for it.
    source = brief(own.source) if own.source != publication.credit.strip() else as_sentence(own.source)
    parts = {"population": brief(own.population), "reference_period": brief(period), "source": source}
    return {
        "meaning": f"{brief(own.definition)} {own.poverty_line}".strip(),
        "defined": {DEFINITION_LABELS[name]: text for name, text in parts.items() if text},
    }


def _change(publication: Publication) -> str:
    change, measure = publication.change, publication.measure
    return " ".join(filter(None, change.findings(measure))) if change else ""


def _headline_figures(publication: Publication, shown: pd.DataFrame) -> list[tuple[str, str]]:
    values, whole = shown["estimate"], publication.whole
    coverage = (
        say("{part} of {count}", part=len(shown), count=len(publication.table)),
        say("areas have a figure that is reliable enough to publish"),
    )
    if shown.empty:
        return [coverage]

    text = publication.digits.format
    middle = (text(float(values.median())), say("in the middle area: half are higher, half lower"))
    if whole:
        middle = (whole.text, say("across all areas together"))
    spread = say("from the lowest area to the highest")
    if len(shown) < len(publication.table):
        spread = say("{finding}, of those published", finding=spread)
    figures = [middle, (from_to(text(values.min()), text(values.max())), spread)]
    if tally := publication.shown.tally():
        above, words = tally[0], _against_the_whole(*tally)
        if len(shown) < len(publication.table):
            words = say("{finding}, of those published", finding=words)
        figures.append((say_count("{count} area", "{count} areas", above), words))
    return [*figures, coverage]


def _against_the_whole(above: int, below: int) -> str:
    """It follows the number of areas that are above."""
    lower = say_count("{count}\xa0is clearly below", "{count}\xa0are clearly below", below)
    return say_count(
        "is clearly above the overall figure; {others}",
        "are clearly above the overall figure; {others}",
        above,
        others=lower,
    )


def _rows(publication: Publication, areas: pd.DataFrame, shown: pd.DataFrame) -> list[dict[str, object]]:
    values, digits = shown["estimate"], publication.digits
    return [
        {
            "name": area["name"],
            "value": digits.format(area["estimate"]),
            "caution": area["flag"] == "caution",
            # Bars start at zero, so they are drawn only where no value is below it.
            "length": 100 * area["estimate"] / values.max() if values.min() >= 0 < values.max() else None,
        }
        for _, area in areas.iterrows()
    ]


def _gain(publication: Publication, shown: pd.DataFrame) -> tuple[str, list[_Comparison]]:
    """Only counts and medians of the direct estimates' errors leave this function."""
    table, measure = publication.results.slices[publication.shown_label].areas, publication.measure
    if not publication.modelled or is_survey_alone(table):
        return say("These figures come from the survey alone, with no other data added."), []
    # The groups together have no direct estimate of their own.
    surveyed = int(table["direct"].count() or table["sampled"].sum())
    lower, upper = direct_interval(table, measure)
    widths = pd.DataFrame({"before": upper - lower, "after": shown["upper"] - shown["lower"]}).dropna()
    if widths.empty or not widths["before"].median() > 0:
        finding = say("The survey is combined with other data about each area.")
        return finding, [_counts(say("Areas with a figure"), surveyed, len(shown), len(table))]
    before, after = widths.median() / 2
    change = round(100 * (after / before - 1))
    finding = _margin_in_words(change)
    # Two significant digits: enough to show a gain, and no more than a margin is known to.
    digits = Digits(measure, 1 - math.floor(math.log10((after or before) * measure.scale)))
    longest = max(before, after)
    margins = [
        (
            measure.in_points(f"± {digits.plain(margin)}"),
            100 * margin / longest,
        )
        for margin in (before, after)
    ]
    reliable = int(table["direct_flag"].isin(("publish", "caution")).sum())
    # The margins leave out the suppressed areas, which flatters a model that suppresses many.
    if len(shown) < reliable:
        finding = say("Fewer areas have a reliable figure than with the survey alone.")
    title = (
        say("Typical margin of error, where published")
        if len(widths) < surveyed
        else say("Typical margin of error")
    )
    return finding, [
        _Comparison(title, margins[0], margins[1]),
        _counts(say("Areas with a reliable figure"), reliable, len(shown), len(table)),
    ]


def _margin_in_words(per_cent_change: int) -> str:
    size = digits_in(f"{abs(per_cent_change):,}%")
    if per_cent_change < 0:
        return say("Adding other data to the survey cuts the margin of error by {size}.", size=size)
    if per_cent_change > 0:
        return say("Adding other data to the survey raises the margin of error by {size}.", size=size)
    return say("Adding other data to the survey leaves the margin of error as it was.")


def _counts(title: str, before: int, after: int, total: int) -> _Comparison:
    return _Comparison(title, *((formatted(count, ",.0f"), 100 * count / total) for count in (before, after)))
