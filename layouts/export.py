"""Export: the chosen model's results as files, and the briefing."""

from typing import Any
from urllib.parse import urlencode

from dash import html

from sae_dash.core import InputError
from sae_dash.core.inputs import counted
from sae_dash.export import Results
from sae_dash.project.publishing import (
    OUTPUTS,
    PROJECT_FILE,
    SET_OUTPUTS,
    Indicator,
    chosen,
    results_of,
)
from sae_dash.project.tables import NotReady, measure

from .components import blocks, definitions, forms, publisher, releases, review
from .context import PageContext


def layout(context: PageContext) -> list[Any]:
    workspace = chosen(context.workspace)
    indicator = Indicator(workspace)
    try:
        results = results_of(indicator)
    except InputError as fault:
        step = fault.step if isinstance(fault, NotReady) else "data"
        others = [_all_indicators(context), publisher.panel(context)] * _has_other_results(context)
        return blocks.present(
            [
                blocks.empty(str(fault), f"Go to {step.capitalize()}", context.url(step)),
                *others,
                blocks.columns(_reuse(context, None), _publishing(context, None)),
            ]
        )
    of_change = {"change.csv": f"{'Gap' if results.across == 'group' else 'Change'} as CSV"}
    offers = [
        (
            "Workbook",
            "The summary, the estimates and the settings.",
            {"estimates.xlsx": "Excel", "estimates.ods": "ODS", "estimates.csv": "CSV", **of_change},
        ),
        (
            "Report",
            "Data, method, checks, maps and estimates. Opens offline and prints to A4.",
            {"report.html": "Report"},
        ),
        (
            "Map layers",
            "The estimates on the boundaries, for a GIS.",
            {"estimates.gpkg": "GeoPackage", "estimates.geojson": "GeoJSON"},
        ),
    ]
    panels = [
        _offer(
            context,
            title,
            help,
            {n: label for n, label in files.items() if OUTPUTS[n].applies(workspace)},
            indicator,
        )
        for title, help, files in offers
    ]
    warnings = [
        f"{label}: " * bool(label) + said
        for label, notes in results.benchmark_notes.items()
        for said in notes[1:]
    ]
    return blocks.present(
        [
            *blocks.lead(
                _finding(context, indicator, results),
                f"They come from the chosen model, “{workspace.analysis.model.name}”.",
            ),
            review.reminder(context),
            *(blocks.callout(warning, "warning") for warning in warnings),
            blocks.columns(_publishing(context, indicator), _for_the_public(context)),
            blocks.columns(*panels, narrow=True),
            _all_indicators(context),
            definitions.panel(context, indicator),
            publisher.panel(context),
            _reuse(context, indicator),
        ]
    )


def _finding(context: PageContext, indicator: Indicator, results: Results) -> str:
    is_public, across, data = context.analysis.release.public, results.across, indicator.workspace.data
    tables = [each.areas for each in (results.public if is_public else results).slices.values()]
    alone = {"period": data.period, "group": data.grouping.shown}
    fixed = ", ".join(label for name, label in alone.items() if label and name != across)
    when = f" in every {across}" * bool(across) + f" ({fixed})" * bool(fixed)
    state = "benchmarked estimates" if len(results.benchmarked) == len(tables) else "estimates"
    verdict = "none is suppressed"
    if count := sum(int((table["flag"] == "suppress").sum()) for table in tables):
        among = f" of the {sum(map(len, tables)):,} figures" * bool(across)
        fate = "blanked" if is_public else "flagged"
        verdict = f"{count:,}{among} {'is' if count == 1 else 'are'} suppressed, and {fate}"
    areas = counted(len(tables[-1]), "area")
    return f"{measure(indicator.workspace).title}: the {state} are ready for {areas}{when}; {verdict}."


def _for_the_public(context: PageContext) -> html.Section:
    help = (
        "The downloads below, and the Map page's pictures, hold only the published figures and their flags."
        if context.analysis.release.public
        else "The downloads below are confidential: they hold suppressed values and direct estimates. "
        "Switch this on to leave those out."
    )
    return blocks.panel(
        "Who the downloads are for", forms.switch(context, "release.public", "For the public", help)
    )


def _has_other_results(context: PageContext) -> bool:
    return any(other.results for other in context.analysis.others.values())


def _all_indicators(context: PageContext) -> html.Section | None:
    labels = {
        "xlsx": "All in Excel",
        "csv": "All as CSV",
        "html": "Report of all",
        "gpkg": "All as GeoPackage",
    }
    downloads = {f"all-indicators.{suffix}": label for suffix, label in labels.items()}
    offered = {
        name: label for name, label in downloads.items() if SET_OUTPUTS[name].applies(context.workspace)
    }
    help = (
        "Every indicator that has current results, with all the measures and responses of its chosen model. "
        "The overview names any others."
    )
    return _offer(context, "All the indicators", help, offered)


def _of(indicator: Indicator | None) -> str:
    return f"?{urlencode({'indicator': indicator.key})}" if indicator else ""


def _offer(
    context: PageContext, title: str, help: str, downloads: dict[str, str], indicator: Indicator | None = None
) -> html.Section | None:
    links = [
        blocks.download(label, context.url(f"download/{name}{_of(indicator) * (name in OUTPUTS)}"))
        for name, label in downloads.items()
    ]
    return blocks.panel(title, blocks.buttons(*links), help=help, classes="offer") if links else None


def _reuse(context: PageContext, indicator: Indicator | None) -> html.Section | None:
    help = (
        "To open the analysis elsewhere, or repeat it with sae-dash run. These hold your "
        "data, so keep them confidential."
    )
    downloads = {PROJECT_FILE: "Project file"} | ({"script.zip": "Python script"} if indicator else {})
    return _offer(context, "Repeat the analysis", help, downloads if context.may_edit else {}, indicator)


def _publishing(context: PageContext, indicator: Indicator | None) -> html.Section:
    made = context.project.releases
    briefing = indicator and html.A(
        [blocks.icon("easel2"), "Open the briefing"],
        href=context.url(f"briefing{_of(indicator)}"),
        className="btn btn-light",
    )
    return blocks.panel(
        "Publish",
        blocks.buttons(blocks.link_button("Go to Publish", context.url("publish"), "primary"), briefing),
        help="All on this page is the draft, which follows your work. Publish stores a dated release that "
        f"never changes, and gives it a link. {releases.finding(context) if made else ''}",
        classes="offer",
    )
