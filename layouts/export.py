"""Export: the chosen model's results as files, and the briefing."""

from typing import Any

from dash import html
from flask import request

from sae_dash.project import estimates
from sae_dash.project.publication import PROJECT_FILE, as_shared, chosen
from sae_dash.project.workspace import NotReady

from .components import blocks, forms, review
from .visit import Action, Visit


def layout(visit: Visit) -> list[Any]:
    analysis, workspace = visit.analysis, chosen(visit.workspace)
    other = analysis.active != analysis.chosen and blocks.callout(
        f"The other pages show the model “{analysis.model.name}”, but the one that is exported is "
        f"“{workspace.analysis.model.name}”.",
        "warning",
        action=blocks.button(
            f"Choose {analysis.model.name}", "choose-model", analysis.active, look="light btn-sm"
        ),
    )
    try:
        table = estimates.area_table(workspace)
    except NotReady as fault:
        way = blocks.empty(str(fault), f"Go to {fault.step.capitalize()}", visit.url(fault.step))
        return blocks.present([other, way, blocks.columns(_reuse(visit, fitted=False), _sharing(visit))])
    state = "benchmarked estimates" if "benchmarked" in table else "estimates"
    suppressed = int((table["flag"] == "suppress").sum())
    blanked = "is blanked" if analysis.release.public else "is flagged"
    key, has_map = workspace.analysis.indicator_key, analysis.data.boundaries is not None
    own = analysis.indicator_key == key
    labels = forms.fields(
        own
        and forms.text(
            visit, "indicator.title", "Title of the indicator", placeholder=estimates.measure(workspace).title
        ),
        own and forms.text(visit, "indicator.unit", "Unit", placeholder="Such as: euros a year"),
    )
    public = forms.switch(
        visit,
        "release.public",
        "For the public",
        "Only the published figures and their flags, with suppressed values left blank.",
    )
    return blocks.present(
        [
            *blocks.lead(
                f"{estimates.measure(workspace).title}: the {state} are ready for {len(table):,} areas"
                + (
                    f"; each of the {suppressed:,} suppressed {blanked}."
                    if suppressed
                    else "; none is suppressed."
                ),
                f"They come from the chosen model, “{workspace.analysis.model.name}”.",
            ),
            other,
            review.reminder(visit),
            *(blocks.callout(note, "warning") for note in estimates.benchmark_notes(workspace)[1:]),
            blocks.panel("", labels, public),
            blocks.columns(
                _offer(
                    visit,
                    "Workbook",
                    "The summary, the estimates and the settings.",
                    {"estimates.xlsx": "Excel", "estimates.ods": "ODS", "estimates.csv": "CSV"},
                ),
                _offer(
                    visit,
                    "Report",
                    "Data, method, checks, maps and estimates. Opens offline and prints to A4.",
                    {"report.html": "Report"},
                ),
                has_map
                and _offer(
                    visit,
                    "Map layers",
                    "The estimates on the boundaries, for a GIS.",
                    {"estimates.gpkg": "GeoPackage", "estimates.geojson": "GeoJSON"},
                ),
                narrow=True,
            ),
            blocks.columns(_sharing(visit), _reuse(visit, fitted=True)),
        ]
    )


def _offer(visit: Visit, title: str, help: str, downloads: dict[str, str]) -> html.Section:
    links = [
        html.A(
            [blocks.icon("download"), label], href=visit.url(f"download/{name}"), className="btn btn-light"
        )
        for name, label in downloads.items()
    ]
    return blocks.panel(title, blocks.buttons(*links), help=help, classes="offer")


def _reuse(visit: Visit, *, fitted: bool) -> html.Section:
    help = (
        "To open the analysis elsewhere, or repeat it with sae-dash run. These hold your "
        "data, so keep them confidential."
    )
    downloads = {PROJECT_FILE: "Project file"} | ({"script.zip": "Python script"} if fitted else {})
    return _offer(visit, "Repeat the analysis", help, downloads)


def _sharing(visit: Visit) -> html.Section:
    token = visit.project.share_token
    address = token and request.host_url.rstrip("/") + visit.services.url(f"/shared/{token}")
    exported, linked = (estimates.measure(view(visit.workspace)).title for view in (chosen, as_shared))
    behind = (
        token
        and exported != linked
        and blocks.callout(
            f"The link still shows {linked}.",
            action=blocks.button(f"Show {exported}", "share-indicator", look="light btn-sm"),
        )
    )
    return blocks.panel(
        "Briefing",
        address and html.A(html.Code(address), href=address, id="share-link"),
        behind,
        blocks.buttons(
            html.A(
                [blocks.icon("easel2"), "Open the briefing"],
                href=visit.url("briefing"),
                className="btn btn-primary",
            ),
            blocks.button("Withdraw the link", "unshare")
            if token
            else blocks.button("Create a read-only link", "share"),
        ),
        help="One screen for decision-makers. Whoever has its link sees the chosen model's current "
        "results, without suppressed values.",
        classes="offer",
    )


def _share_indicator(visit: Visit) -> None:
    visit.set({"release.shared_indicator": chosen(visit.workspace).analysis.model.indicator})


def _share(visit: Visit) -> None:
    _share_indicator(visit)
    visit.services.store.share(visit.project.id)


ACTIONS: dict[str, Action] = {
    "share": _share,
    "share-indicator": _share_indicator,
    "unshare": lambda visit: visit.services.store.unshare(visit.project.id),
}
