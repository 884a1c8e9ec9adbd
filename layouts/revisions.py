"""Revisions: the draft against a release."""

from typing import Any

from dash import html

from sae_dash.project.publishing import release
from sae_dash.project.releases import revisions_against, stored_bundle
from sae_dash.project.tables import NotReady

from .components import blocks, forms, revisions
from .context import PageContext


def layout(context: PageContext) -> list[Any]:
    project, workspace = context.project, context.stored
    if not project.releases:
        raise NotReady("There is no release to compare the draft with.", "publish")
    names = {each.number: each.name for each in project.releases}
    number = context.view.release if context.view.release in names else project.releases[-1].number
    earlier = stored_bundle(workspace.files, project.release(number))
    finding, about, *body = revisions.view(
        context, revisions_against(earlier, release(workspace, project.name), workspace)
    )
    controls = forms.fields(
        forms.select(context, "view.release", "Compare the draft with", names, value=number),
        html.Div(
            blocks.download("Revisions in Excel", context.url(f"revisions/{number}.xlsx")),
            className="mt-auto",
        ),
    )
    return [finding, about, controls, *body]
