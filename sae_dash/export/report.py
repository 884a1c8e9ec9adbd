"""The report: one HTML file that needs no network and prints to A4."""

from contextlib import suppress
from dataclasses import dataclass

from markupsafe import Markup
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.core.results import diagnostics_of
from sae_dash.figures import MAP_LAYERS, Figure, map_layers
from sae_dash.figures.release import has_values, is_benchmarked, is_survey_alone
from sae_dash.figures.text import formatted
from sae_dash.language import Phrases, say

from . import facts, report_tables
from .drawn_maps import DrawnMap, Outlines
from .publication import Publication
from .rendering import render
from .report_working import OUTLIER_LIMIT, working_of
from .words import flags_in_words, order_in_words

# In CSS pixels: A4 less its margins. Screen and paper share it, so printing redraws nothing.
_FULL_WIDTH, _HALF_WIDTH, _HEIGHT = 680, 330, 290
_MAP_CAPTIONS = Phrases(
    {
        "estimate": "Estimates",
        "cv": "Precision: the lighter an area, the more precise its estimate",
        "flag": "Release flags",
    }
)


@dataclass(frozen=True)
class _Chart:
    caption: str
    width: int
    height: int
    json: Markup


def _chart(caption: str, figure: Figure, *, half: bool = False, height: int | None = _HEIGHT) -> _Chart:
    whole = figure.to_dict()
    size = {"width": _HALF_WIDTH if half else _FULL_WIDTH, "height": height or whole["layout"]["height"]}
    whole["layout"] |= size | {"dragmode": False}
    # Plotly's JSON has <, > and / escaped, so it cannot close the script element that holds it.
    return _Chart(caption, **size, json=Markup(to_json_plotly(whole)))


def report_html(publication: Publication) -> str:
    # A public report gets no charts: their data would be in the file.
    charts = {} if publication.public else _charts(publication)
    return render(
        "report.html",
        publication=publication,
        made_with=facts.made_with(),
        headline=publication.headline,
        key_figures=key_figures(publication),
        method=publication.method,
        flags=flags_in_words(publication.rule, publication.modelled),
        maps=_maps(publication),
        change=change_section(publication),
        charts=charts,
        order=[] if publication.public else _order(publication),
        estimates=report_tables.estimates(publication),
        layers=report_tables.side_by_side(publication.views()) if publication.across else [],
        lower_heading=report_tables.LIMITS["lower"],
        regions=report_tables.regions(publication),
        settings=report_tables.settings(publication),
        public_note=say(facts.PUBLIC_NOTE),
        working=None if publication.public else working_of(publication),
        plotly=Markup(get_plotlyjs()) if charts else "",
    )


def key_figures(publication: Publication) -> list[tuple[str, str]]:
    counts = facts.flag_counts(publication)
    found = [
        (formatted(counts["publish"], ",.0f"), say("to publish as they are")),
        (formatted(counts["caution"], ",.0f"), say("to use with caution")),
        (
            formatted(counts["suppress"], ",.0f"),
            say("suppressed") if publication.public else say("to suppress"),
        ),
    ]
    if whole := publication.whole:
        found.insert(0, (whole.text, say("national value")))
    return found


def _maps(publication: Publication) -> list[tuple[str, DrawnMap]]:
    """The estimates, of every group; their precision or their flags; and any map that the analyst added."""
    if not publication.geojson:
        return []
    outlines = Outlines(publication.geojson)
    wanted = [(view, {"layer": "estimate"}) for view in publication.leading_views()]
    further = {"layer": "flag" if publication.public else "cv"}
    chosen = dict(publication.further_map or further) if not publication.public else further
    wanted += [(publication, each) for each in {each["layer"]: each for each in (further, chosen)}.values()]
    found = []
    for view, choices in wanted:
        if (layer := choices["layer"]) in map_layers(view.table):
            with suppress(InputError):  # a scale that no longer suits the figures
                drawn = outlines.draw(view.table, view.measure, view.map_view(**choices))
                found.append((_MAP_CAPTIONS.get(layer, MAP_LAYERS[layer]), drawn))
    return found


def change_section(publication: Publication) -> dict[str, object] | None:
    change, measure = publication.change, publication.measure
    if change is None:
        return None
    drawn = None
    if publication.geojson and change.areas["change"].notna().any():
        view = publication.map_view(layer="change")
        drawn = Outlines(publication.geojson).draw(change.on_map(publication.table), measure, view)
    return {
        "heading": change.heading,
        "words": [*change.findings(measure), change.about],
        "map": drawn,
        "regions": None if publication.public else report_tables.change(change, change.regions, measure),
        "areas": report_tables.change(change, change.areas, measure),
    }


def _charts(publication: Publication) -> dict[str, list[_Chart]]:
    table, measure, limits = publication.checked_table, publication.measure, publication.rule
    ranked = figures.ranking_chart(publication.table, measure, publication.whole)
    charts = {
        "ranking": [
            _chart(
                say("Published estimates from the highest to the lowest, with 95% intervals"),
                ranked,
                height=None,
            )
        ],
        "trend": _trend(publication),
        "diagnostics": _diagnostic_charts(publication),
        "precision": [],
    }
    if has_values(table, "direct") and not is_survey_alone(table):
        agreement = figures.direct_against_model(table, measure)
        charts["precision"].append(_chart(say("Model against direct estimates"), agreement))
        if has_values(table, "cv"):
            charts["precision"] += [
                _chart(
                    say("The spread of the CVs"), figures.precision_boxes(table, "cv", limits), height=240
                ),
                _chart(say("The CV of each area"), figures.precision_ordered(table, "cv", limits)),
            ]
    elif has_values(table, "direct_cv"):
        charts["precision"].append(
            _chart(say("The CVs of the direct estimates"), figures.direct_cvs(table, limits))
        )
    if is_benchmarked(table):
        shift = figures.benchmark_shift(table, measure)
        charts["benchmark"] = [_chart(say("How far benchmarking moves each estimate"), shift, height=250)]
    return charts


def _order(publication: Publication) -> list[str]:
    """How far the two ends of the ranking can be trusted."""
    highest, lowest = (publication.shown.rankings["areas", end] for end in ("highest", "lowest"))
    if (places := len(highest.ids)) < 2:
        return []
    top, bottom = order_in_words(highest), order_in_words(lowest)
    return [
        say("The {count} highest: {finding}", count=places, finding=top),
        say("The {count} lowest: {finding}", count=places, finding=bottom),
    ]


def _trend(publication: Publication) -> list[_Chart]:
    if (trend := publication.figures.trend) is None:
        return []
    return [_chart(say("All areas together"), figures.trend_chart(trend, publication.measure), height=240)]


def _diagnostic_charts(publication: Publication) -> list[_Chart]:
    table, units = publication.checked_table, diagnostics_of(publication.fit).units
    if has_values(table, "loo_pit"):
        surprises = figures.left_out_plot(table, publication.measure, OUTLIER_LIMIT)
        return [
            _chart(
                say("Calibration: a sound model gives bars of even height"),
                figures.pit_histogram(table["loo_pit"]),
            ),
            _chart(say("Each direct estimate against what the other areas predict"), surprises),
        ]
    charts = []
    residuals, names = (units, None) if has_values(units, "residual") else (table, table["name"])
    for caption, values, labels in (
        (say("Residuals against the normal"), residuals.get("residual"), names),
        (say("Random effects against the normal"), table.get("random_effect"), table["name"]),
    ):
        if values is not None and values.nunique() > 1:
            charts.append(_chart(caption, figures.qq_plot(values, labels), half=True))
    if has_values(table, "outlier_score") and has_values(table, "fitted"):
        plot = figures.residual_plot(table["fitted"], table["outlier_score"], table["name"], OUTLIER_LIMIT)
        charts.append(_chart(say("Standardised distance from the regression, against fitted values"), plot))
    elif has_values(residuals, "residual") and has_values(residuals, "fitted"):
        plot = figures.residual_plot(residuals["fitted"], residuals["residual"], names, None)
        charts.append(_chart(say("Residuals against fitted values"), plot))
    if has_values(table, "robust_weight"):
        charts.append(_chart(say("The weight of each area in the robust fit"), figures.robust_weights(table)))
    return charts
