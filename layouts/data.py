"""Data: the files, which column is what, and the check before fitting."""

from contextlib import suppress
from typing import Any

import pandas as pd
from dash import html

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.core.inputs import counted
from sae_dash.project.checks import Finding, project_findings, remedies_of
from sae_dash.project.models import with_new_names
from sae_dash.project.tables import (
    Areas,
    pairings,
    prepare_areas,
    smoothed,
    variance_predictor,
)

from . import preparation
from .components import blocks, files, forms, replaced, review, roles
from .context import Action, PageContext

_KINDS = {
    "area": "Survey estimates, with a row per area",
    "unit": "Survey microdata, with a row per household or person",
}
_VARIANCES = {
    "keep": "Use them as they are",
    "fill": "Smooth those that are zero or missing",
    "unsampled": "Zero or missing means unsampled",
    "smooth": "Smooth them all",
}


def layout(context: PageContext) -> list[Any]:
    workspace, data = context.workspace, context.analysis.data
    found, areas = project_findings(workspace), None
    with suppress(InputError):
        areas = prepare_areas(workspace)
    # What a new file has raised is asked first, beside what it has changed.
    is_urgent = bool(data.reviewed.files) and any(finding.severity == "error" for finding in found)
    check = data.survey and _check(context, areas, found)
    page = [
        *blocks.lead(_finding(context, areas, found), data.credit),
        *replaced.panels(context),
        is_urgent and check,
        forms.radios(context, "data.kind", "What kind of data do you have?", _KINDS),
        _files(context),
    ]
    if data.survey:
        page.append(preparation.panel(context))
        with suppress(InputError):  # the file's card says why it cannot be read
            page.extend(roles.panels(context))
            more = blocks.link_button("Add more indicators", context.url("indicators"), "link btn-sm")
            page.append(areas and blocks.buttons(more))
        page += [not is_urgent and check, _matching(context), areas and _variances(context, areas)]
        with suppress(InputError):
            page.append(_preview(context))
    return blocks.present(page)


def _finding(context: PageContext, areas: Areas | None, found: list[Finding]) -> str:
    if context.analysis.data.survey is None:
        return "Start with your survey: upload it below."
    errors = sum(finding.severity == "error" for finding in found)
    if errors or areas is None:
        return (
            f"{counted(errors or 1, 'thing')} must be settled before a model can be "
            "fitted: see the data check."
        )
    sampled, count = int(areas.sampled.sum()), len(areas.ids)
    said = f"All {count:,} areas have" if sampled == count else f"{sampled:,} of {count:,} areas have"
    verdict = (
        f"the data check has {counted(len(found), 'finding')}"
        if found
        else "the data check found nothing wrong"
    )
    return f"{said} a direct estimate, and {verdict}."


def _files(context: PageContext) -> html.Div:
    if context.analysis.data.kind == "area":
        cards = [
            files.table_card(
                context, "survey", "Survey estimates", "An id, an estimate and its uncertainty."
            ),
            files.table_card(context, "covariates", "Covariates", "If they are not in the survey table."),
        ]
    else:
        cards = [
            files.table_card(context, "survey", "Survey microdata", "An area id, a value and a weight."),
            files.table_card(context, "covariates", "Area covariates", "Optional. A row per area."),
            files.table_card(context, "census", "Census", "Optional. A row per unit."),
        ]
    return blocks.columns(*cards, files.boundary_card(context), narrow=True)


def _check(context: PageContext, areas: Areas | None, found: list[Finding]) -> html.Section:
    data = context.analysis.data
    lists = {"unused_columns": "Columns to do without", "complete_in": "Leave out rows with no value in"}
    return blocks.panel(
        "Data check",
        *review.finding_list(context, found),
        not found
        and blocks.callout("Nothing is wrong with the ids, the variances or the covariates.", "good"),
        areas and blocks.notes(areas.notes),
        blocks.fold(
            "remedies",
            "Leave out areas, or undo a remedy",
            forms.fields(
                forms.text(
                    context, "data.remedies.left_out", "Areas to leave out", "Ids, separated by semicolons."
                ),
                forms.text(
                    context,
                    "data.remedies.unsampled",
                    "Areas to treat as unsampled",
                    "Their estimates are ignored.",
                ),
            ),
            *(
                forms.ticks(context, f"data.remedies.{name}", label, {})
                for name, label in lists.items()
                if getattr(data.remedies, name)
            ),
            blocks.buttons(blocks.button("Undo every remedy", "undo-remedies", look="light btn-sm")),
        ),
    )


def _matching(context: PageContext) -> html.Section | None:
    reviews = [review.matching(context, pairing) for pairing in pairings(context.workspace)]
    help = "Files are joined by area id, never by the order of their rows."
    return blocks.panel("Matching", *reviews, help=help) if reviews else None


def _variances(context: PageContext, areas: Areas) -> html.Section | None:
    if areas.raw_variances is None:
        return None
    can_smooth = variance_predictor(areas.direct, areas.sizes) is not None
    options = {key: label for key, label in _VARIANCES.items() if can_smooth or "Smooth" not in label}
    parts: list[Any] = [
        forms.fields(forms.select(context, "data.remedies.variances", "Sampling variances", options))
    ]
    if areas.sizes is not None and context.analysis.data.remedies.variances in ("fill", "smooth"):
        sampled = areas.sampled
        raw, sizes = areas.raw_variances[sampled], areas.sizes[sampled]
        frame = pd.DataFrame({"name": areas.names[sampled], "sample_size": sizes, "raw": raw})
        figure = figures.variance_smoothing(frame.assign(smoothed=smoothed(raw, sizes)))
        parts.append(blocks.graph(context, figure, "variance-smoothing"))
    help = "Variances from small samples are noisy themselves. Smoothing predicts them from the sample size."
    return blocks.panel("Variance smoothing", *parts, help=help)


def _preview(context: PageContext) -> html.Section:
    folds = [
        blocks.fold(f"preview-{role}", source.file.name, review.preview(context, role))
        for role, source in context.workspace.sources().items()
    ]
    folds[0].open = True  # type: ignore[attr-defined]
    return blocks.panel("Preview", *folds, help="The first rows, as they were read.")


def _remedy(context: PageContext) -> None:
    code, _, position = context.command.argument.partition(" ")
    for finding in project_findings(context.workspace):
        for number, remedy in enumerate(remedies_of(context.workspace, finding)):
            if (finding.code, str(number)) == (code, position):
                context.words = f"Data check, “{finding.title}”: {remedy.label}"
                context.set(with_new_names(context.workspace, remedy.changes))
                return
    raise InputError("That finding no longer holds, so nothing was changed.")


def _undo_remedies(context: PageContext) -> None:
    kept = {f"data.{role}.keep_first": None for role in context.workspace.sources()}
    categories = {"categories": context.analysis.data.remedies.categories}
    context.set({"data.remedies": categories, "data.dismissed": None, **kept})


ACTIONS: dict[str, Action] = {
    "remedy": _remedy,
    "undo-remedies": _undo_remedies,
    **replaced.ACTIONS,
}
