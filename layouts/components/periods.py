"""The controls that choose a period or a group, or the two that are compared."""

from contextlib import suppress

from dash import html

from sae_dash.core import InputError
from sae_dash.export import Results
from sae_dash.project.models import traits_of
from sae_dash.project.publishing import shown_slice
from sae_dash.project.tables import Layers

from ..context import PageContext
from . import forms

_ESTIMATED = {"period": "data.period", "group": "data.grouping.shown"}


def menu(context: PageContext, layers: Layers, results: Results | None = None) -> html.Div:
    """Of the one on screen. With the published `results` it offers the groups together too."""
    labels, shown = layers.labels, layers.shown
    if results:
        labels, shown = list(results.slices), shown_label(context, results)
    return forms.select(
        context, f"view.{layers.across}", layers.across.capitalize(), forms.same(labels), value=shown
    )


def shown_label(context: PageContext, results: Results) -> str:
    return shown_slice(context.workspace, results, context.value("view.group"))


def slider(context: PageContext, layers: Layers, results: Results) -> html.Div:
    """Groups have no order, so they keep their menu."""
    if layers.across == "group":
        return menu(context, layers, results)
    return forms.slider("view.period", "Period", layers.labels, layers.shown)


def alone(context: PageContext) -> list[Layers]:
    """The periods, or the groups, of which the active model estimates only one."""
    every = (Layers(context.workspace, "period"), Layers(context.workspace, "group"))
    return [each for each in every if each.shown and each.across != traits_of(context.analysis.model).across]


def estimated(context: PageContext) -> list[html.Div]:
    """Which one that is. It changes the figures, so it is an option of the model and no part of the view."""
    menus = []
    for layers in alone(context):
        help = f"This model estimates one {layers.across} at a time."
        with suppress(InputError):  # the data check says why there are none
            label, options = f"{layers.across.capitalize()} to estimate", forms.same(layers.labels)
            menus.append(forms.select(context, _ESTIMATED[layers.across], label, options, help))
    return menus


def span(context: PageContext, layers: Layers) -> list[html.Div]:
    """Each menu offers only what goes with the other. Its first or last choice follows the data."""
    known, (start, end) = layers.labels, layers.compared
    starts, ends = [each for each in known if each != end], [each for each in known if each != start]
    if layers.across == "period":
        starts, ends = known[: known.index(end)], known[known.index(start) + 1 :]
    labels = ("From", "To") if layers.across == "period" else ("Compared with", "Group")
    return [
        forms.select(
            context,
            f"change.{name}",
            label,
            {None if each == usual else each: each for each in choices},
            value=None if own == usual else own,
        )
        for name, label, choices, own, usual in (
            ("start", labels[0], starts, start, known[0]),
            ("end", labels[1], ends, end, known[-1]),
        )
    ]
