"""The words that the atlas's script shows. It fills in the {placeholders}."""

from collections.abc import Callable

from babel import Locale

from sae_dash.language import current, ngettext
from sae_dash.language import gettext as _


def messages() -> dict[str, str | dict[str, str]]:
    return {
        "skip": _("Skip to the figures"),
        "needsScript": _("This atlas needs JavaScript."),
        "failed": _("These figures could not be loaded, or have been updated. Reload the page."),
        "badLink": _("This link names something that is not in this edition of the atlas."),
        "search": _("Find an area"),
        "noMatch": _("No area has that name."),
        "indicator": _("Indicator"),
        "level": _("Level"),
        "areas": _("Areas"),
        "regions": _("Regions"),
        "area": _("Area"),
        "region": _("Region"),
        "whole": _("All areas"),
        "period": _("Period"),
        "group": _("Group"),
        "show": _("Show"),
        "estimate": _("Estimate"),
        "change": _("Change"),
        "gap": _("Gap"),
        "interval": _("95% interval"),
        "range": _("{lower} to {upper}"),
        "versus": _("vs {value}"),
        "withInterval": _("95% interval: {range}"),
        "points": _("{value} pp"),
        "aboutPoints": _("Differences are in percentage points (pp)."),
        "count": _("Number"),
        "aboutCount": _("Number: about {count}"),
        "spread": _("The published estimates run from {lower} to {upper}."),
        "standing": _("Of those, clearly above the overall figure: {above}. Clearly below: {below}."),
        "tally": _("{label}: {places}."),
        "nothing": _("No figure here can be published."),
        "highest": _("Highest"),
        "lowest": _("Lowest"),
        "higher": _("Higher"),
        "lower": _("Lower"),
        "rose": _("Rose"),
        "fell": _("Fell"),
        "better": _("{direction} (better)"),
        "worse": _("{direction} (worse)"),
        "chance": _("Could be chance"),
        "similar": _("Not clearly different"),
        "verdict": _("Finding"),
        "againstWhole": _("Against all areas"),
        "againstRegion": _("Against its region"),
        "unpublished": _("Not published"),
        "suppress": _("Too uncertain to publish"),
        "withheld": _("Withheld"),
        "absent": _("No figure"),
        "caution": _("† Less certain: use with caution."),
        "map": _("Map of {title}. The table below has the same figures."),
        "chart": _(
            "Each estimate with its 95% interval, from the highest to the lowest. The order could be chance."
        ),
        "zoomIn": _("Zoom in"),
        "zoomOut": _("Zoom out"),
        "close": _("Close"),
        "openProfile": _("See its profile"),
        "profile": _("Profile"),
        "back": _("Back to the atlas"),
        "print": _("Print"),
        "position": _("Among the others"),
        "others": _("Range of the published estimates"),
        "summary": _(
            "Of {total} compared with all areas together, it is clearly higher on {above} and clearly "
            "lower on {below}."
        ),
        "table": _("Table"),
        "download": _("Download the table (CSV)"),
        "more": _("Show more"),
        "shownOf": _("{shown} of {places}"),
        "aboutOrder": _("Where intervals overlap, the order could be chance."),
        "definition": _("About the indicator"),
        "method": _("How the figures were made"),
        "reading": _("How to read them"),
        "aboutIntervals": _(
            "All figures are estimates, rounded to the digits that their precision supports. The 95% "
            "interval is the range in which the true value is likely to lie."
        ),
        "aboutComparing": _(
            "A figure is called higher or lower only where the difference is beyond chance. Where there "
            "is no real difference, up to about 1 comparison in 20 is still marked."
        ),
        "aboutSuppressed": _("Figures that are not reliable are not published."),
        "aboutWithheld": _("A total is withheld where an unpublished figure could be worked out from it."),
        "aboutCounts": _("A number is the share times the population, which is taken as exact."),
        "aboutClasses": _(
            "Each shade holds about as many estimates as the next, over all the periods or groups, and "
            "starts at its lower edge."
        ),
        "missing": _("Not in this edition: {titles}."),
        "areasCounted": _plurals(lambda n: ngettext("{count} area", "{count} areas", n)),
        "regionsCounted": _plurals(lambda n: ngettext("{count} region", "{count} regions", n)),
        "indicatorsCounted": _plurals(lambda n: ngettext("{count} indicator", "{count} indicators", n)),
    }


def _plurals(message: Callable[[int], str]) -> dict[str, str]:
    """By the categories of the browser's Intl.PluralRules, each from the least count that falls in it."""
    category = Locale.parse(current()).plural_form
    return {"other": message(2)} | {category(count): message(count) for count in range(200, 0, -1)}
