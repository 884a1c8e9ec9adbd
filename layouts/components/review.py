"""The data check's findings with their remedies, and the review of unmatched ids."""

from collections.abc import Sequence
from typing import Any

from dash import html

from sae_dash.core.inputs import counted, listed
from sae_dash.project.checks import CONFIRMATION, Finding, findings, remedies_of
from sae_dash.project.tables import Pairing

from ..context import PageContext
from . import blocks, files, forms, tables

_TONES = {"error": "error", "warning": "warning", "question": ""}
_WORDS = {"error": "Must be settled", "warning": "Worth a look", "question": "Question"}
_MOST_LETTERS = 240
_MOST_ROWS, _MOST_CHOICES, _MOST_NAMES = 30, 200, 15


def finding_list(context: PageContext, found: Sequence[Finding]) -> list[html.Div]:
    return [_finding(context, finding) for finding in found]


def reminder(context: PageContext) -> html.Div | None:
    """For later pages: what is still open and bears on the results."""
    found = [
        finding
        for finding in findings(context.workspace)
        if finding.severity == "error" or finding.acceptance or finding.code == CONFIRMATION
    ]
    if not found:
        return None
    more = f" And {counted(len(found) - 1, 'other finding')}." if len(found) > 1 else ""
    return blocks.callout(
        f"{found[0].title}.".replace("?.", "?") + more,
        "error" if found[0].severity == "error" else "warning",
        title="Open in the data check:",
        action=blocks.link_button("Go to Data", context.url("data"), "light btn-sm"),
    )


def _finding(context: PageContext, finding: Finding) -> html.Div:
    remedies = [
        blocks.button(remedy.label, "remedy", f"{finding.code} {position}", look="light btn-sm")
        for position, remedy in enumerate(remedies_of(context.workspace, finding))
    ]
    parts = [
        blocks.buttons(html.H3(finding.title), blocks.help_text(_WORDS[finding.severity])),
        html.P(finding.detail),
        bool(finding.areas) and html.P([html.Strong("Where: "), _some(finding.areas)]),
        bool(remedies) and blocks.buttons(*remedies),
    ]
    return html.Div(blocks.present(parts), className=f"callout {_TONES[finding.severity]}")


def _some(names: Sequence[str]) -> str:
    """Fewer of them where they are long."""
    length = max(len(name) for name in names[:_MOST_NAMES])
    return listed(names, min(max(_MOST_LETTERS // max(length, 1), 3), _MOST_NAMES))


def matching(context: PageContext, pairing: Pairing) -> html.Div:
    match, confirmed = pairing.match, context.value(pairing.path)
    summary = f"{counted(len(match.mapping), 'id')} matched with {pairing.reference}."
    own = [*pairing.unmatched, *(id for id in confirmed if id in match.mapping)]
    absent = pairing.absent and (
        f"{counted(len(pairing.absent), 'area')} not in {pairing.file}"
        f"{', and so unsampled' if pairing.source == 'survey' else ''}: "
        f"{listed(pairing.absent, _MOST_NAMES)}."
    )
    parts: list[Any] = [
        html.P([html.Strong(f"{pairing.file}: "), summary], className="m-0"),
        blocks.notes([*match.notes, *([absent] if absent else [])]),
    ]
    if own and (pairing.absent or confirmed):
        selects = [_choice(context, pairing, id) for id in own[:_MOST_ROWS]]
        more = f"The first {_MOST_ROWS} of {len(own):,} are shown. " if len(own) > _MOST_ROWS else ""
        lookup = files.uploader(context, "Upload a look-up table", f"lookup:{pairing.source}")
        hint = blocks.help_text(f"{more}A look-up table has a column for each file's spelling.")
        parts += [forms.fields(*selects), blocks.buttons(lookup, hint)]
    elif own:
        parts.append(blocks.notes([f"Not among the areas: {listed(own, _MOST_NAMES)}."]))
    return html.Div(blocks.present(parts), className="stack gap-2")


def _choice(context: PageContext, pairing: Pairing, id: str) -> html.Div:
    """The nearest candidates come first."""
    matched = [pairing.match.mapping[id]] if id in pairing.match.mapping else []
    options = forms.same([*matched, *pairing.match.candidates.get(id, ()), *pairing.absent[:_MOST_CHOICES]])
    return forms.select(context, f"{pairing.path}|{id}", f"“{id}” is", options, blank="Not matched")


def preview(context: PageContext, role: Any) -> Any:
    rows = context.workspace.whole().table(role).preview(8).iloc[:, :60]
    table = tables.plain(list(rows), rows.fillna("").to_numpy().tolist(), text_columns=rows.shape[1])
    return html.Div(table, className="preview")
