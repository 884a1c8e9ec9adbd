"""One report of all a project's indicators. It runs no script, and prints to A4."""

from sae_dash.language import say

from . import facts, report_tables
from .drawn_maps import Outlines
from .publication import Publication
from .release import Release
from .rendering import render
from .report import key_figures
from .report_tables import TextTable
from .words import flags_in_words


def collection_report(collection: Release) -> str:
    indicators, overview = collection.indicators, collection.overview()
    outlines = Outlines(geojson) if (geojson := indicators[0].geojson) else None
    # What holds for every indicator is said once.
    rules = list(dict.fromkeys(flags_in_words(each.rule, each.modelled) for each in indicators))
    notes = [] if collection.public else indicators[0].data_notes
    common = [note for note in notes if all(note in each.data_notes for each in indicators)]
    common += rules if len(rules) == 1 else []
    kinds = ["text", "text", *["number"] * 3, "text"]
    if not overview[say("Warning")].any():
        overview, kinds = overview.drop(columns=say("Warning")), kinds[:-1]
    return render(
        "collection.html",
        collection=collection,
        overview=TextTable(list(overview), kinds, overview.to_numpy().tolist()),
        rule=rules[0] if len(rules) == 1 else "",
        common_notes=[note for note in notes if note in common],
        sections=[
            _section(
                title,
                view,
                outlines,
                common,
                is_last=view.shown_label == each.leading_views()[-1].shown_label,
            )
            for title, each in zip(collection.titles(), collection.indicators, strict=True)
            for view in each.leading_views()
        ],
        tables=report_tables.side_by_side([view for each in indicators for view in each.leading_views()]),
        credits=list(dict.fromkeys(filter(None, (each.further_credit for each in indicators)))),
        made_with=facts.made_with(),
    )


def _section(
    title: str, view: Publication, outlines: Outlines | None, common: list[str], *, is_last: bool
) -> dict[str, object]:
    """What an indicator's groups share comes once, after the last."""
    method = [view.method, flags_in_words(view.rule, view.modelled), "" if view.public else view.bias_finding]
    notes = [] if view.public else [*view.fit.notes, *view.benchmark_notes, *view.data_notes]
    drawn = None
    if outlines and view.table["estimate"].notna().any():
        drawn = outlines.draw(view.table, view.measure, view.map_view(side_by_side=False))
    return {
        "title": title,
        "shown": view.measure.label if view.across else "",
        "definition": view.definition,
        "headline": view.headline,
        "warning": view.warning,
        "key_figures": key_figures(view),
        "map": drawn,
        "regions": report_tables.regions(view),
        "change": " ".join(view.change.findings(view.measure)) if view.change and is_last else "",
        "method": [words for words in method if is_last and words and words not in common],
        "notes": [note for note in notes if is_last and note not in common],
    }
