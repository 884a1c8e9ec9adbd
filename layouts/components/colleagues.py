"""Who else may open the project. It shows only where people sign in under their own names."""

from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.web.process import log

from ..context import Action, PageContext, needs
from . import blocks, forms, tables

_BOX = "view.typed|colleague"
_MAY = {"own": "Everything", "edit": "Edit", "read": "Read and review"}
_WHO_SEES_WHAT = (
    "Those who may edit can see and download the microdata, and so can whoever runs the server. Those who "
    "may read see no rows of data, but they do see every area's figures, suppressed ones too, and "
    "diagnostics that plot single units without their ids. A public link shows published figures only."
)


def panel(context: PageContext) -> html.Section | None:
    if not context.services.access.has_people:
        return None
    project, is_owner = context.project, context.right == "own"
    rights = {project.owner: "own", **context.services.store.colleagues(project.id)}
    rows: list[list[Any]] = [
        [
            name,
            _MAY[right],
            "No" if right == "read" else "Yes",
            blocks.buttons(
                is_owner and right != "own" and blocks.button("Remove", "revoke", name, look="link btn-sm")
            ),
        ]
        for name, right in rights.items()
    ]
    return blocks.panel(
        "Colleagues",
        tables.plain(["User", "May", "Sees the microdata", ""], rows, text_columns=3),
        is_owner and forms.text(context, _BOX, "A colleague's user name"),
        is_owner
        and blocks.buttons(
            blocks.button("Let them read and review", "grant", "read", look="light btn-sm"),
            blocks.button("Let them edit", "grant", "edit", look="light btn-sm"),
        ),
        help=_WHO_SEES_WHAT,
    )


@needs("own")
def _grant(context: PageContext) -> None:
    services, right = context.services, context.command.argument
    if right != "read" and right != "edit":
        raise InputError("A colleague may read or edit.")
    name = services.access.colleague(context.value(_BOX) or "")
    services.store.grant(context.project.id, name, "edit" if right == "edit" else "read")
    log.info("%s let %s %s project %s", services.user(), name, right, context.project.id)
    context.look({_BOX: None})


@needs("own")
def _revoke(context: PageContext) -> None:
    context.services.store.grant(context.project.id, context.command.argument, None)


ACTIONS: dict[str, Action] = {"grant": _grant, "revoke": _revoke}
