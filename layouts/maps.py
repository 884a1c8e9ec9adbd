"""Map: the estimates on the boundaries, and a card for one area."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd
from dash import dcc, html

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.core.inputs import among, listed
from sae_dash.export import Change, Results, order_in_words
from sae_dash.figures import Figure, MapView, Measure
from sae_dash.figures.layers import OF_ESTIMATES
from sae_dash.figures.release import is_benchmarked
from sae_dash.project.models import layers_of
from sae_dash.project.publishing import Indicator, file_name, results_of
from sae_dash.project.state import MapClasses, MapSettings
from sae_dash.project.tables import geography, measure

from .components import blocks, forms, periods, tables, undo
from .components.area_card import area_card
from .context import Action, Outcome, PageContext, needs

_PATH = "view.map"
_CLASSES = {
    "published": "As published",
    "continuous": "Continuous",
    "quantile": "Quantiles",
    "equal": "Equal intervals",
    "natural": "Natural breaks",
    "manual": "My own breaks",
}
_EXTREMES = 5
_PAIRED = ("estimate", "benchmarked", "cv", "mse", "width")
# Two half-size maps of more areas than this are slow, and too small to read.
_MOST_SIDE_BY_SIDE = 5000
_PARTIAL = blocks.attributes({"data-partial": ""})


@dataclass(frozen=True)
class _Shown:
    """`table` is what is drawn, which for the public holds no more than their outputs do."""

    results: Results
    label: str
    table: pd.DataFrame
    measure: Measure
    view: MapView
    change: Change | None  # if it is the layer
    is_public: bool


def outlines(context: PageContext) -> tuple[dict[str, Any], str]:
    """The shapes to draw, and the address from which the browser fetches them once."""
    return geography.outlines(context.workspace), context.url(
        f"shapes/{geography.shapes_key(context.workspace)}.json"
    )


def _shown(context: PageContext) -> _Shown:
    workspace, is_public, look = context.workspace, context.analysis.release.public, context.map.model_dump()
    results = results_of(Indicator(workspace))
    label, drawn = periods.shown_label(context, results), results.public if is_public else results
    table, change = drawn.slices[label].areas, drawn.change if look["layer"] == "change" else None
    table = change.on_map(table) if change else table
    if look["layer"] not in figures.map_layers(table) and not change:
        look |= {"layer": "estimate", "low": None, "high": None, "breaks": ()}
    if look["classes"] == "manual" and not look["breaks"]:
        look["classes"] = "quantile"
    if look["classes"] not in ("continuous", "equal"):  # the page does not show them, so they must not act
        look |= {"low": None, "high": None}
    look["side_by_side"] &= len(table) <= _MOST_SIDE_BY_SIDE
    view = drawn.map_view(label, **look)
    view = view if view.selected in table.index else replace(view, selected=None)
    return _Shown(
        results, label, table, measure(workspace).within(results.across, label), view, change, is_public
    )


def layout(context: PageContext) -> list[Any]:
    shown, name = _shown(context), file_name(context.project.name, "map")
    table, graph = shown.table, blocks.graph(context, _figure(context, shown), "map", file=name)
    saves = [
        html.Button(
            f"Save as {kind.upper()}",
            className="btn btn-light btn-sm",
            **blocks.attributes({"data-save": kind, "data-filename": name}),
        )
        for kind in ("png", "svg")
    ]
    labels = table["name"].where(
        ~table["name"].duplicated(keep=False), table["name"] + " (" + table.index + ")"
    )
    labels = labels.sort_values()
    search = html.Div(
        [
            html.Label("Find an area", htmlFor="area-search"),
            dcc.Dropdown(
                [],
                id="area-search",
                placeholder="Search by name",
                clearable=False,
                search_order="original",
                maxHeight=360,
            ),
            dcc.Store(id="area-names", data=list(zip(labels.index.tolist(), labels.tolist(), strict=True))),
        ],
        className="field",
    )
    side = blocks.panel("", search, html.Div(_card(context, shown), id="map-card", **_PARTIAL))
    controls, finer = (html.Div(part, id=id, **_PARTIAL) for id, part in _controls(context, shown).items())
    undrawn = table["name"][~among(table.index, geography.shapes(context.workspace).index)]
    said = [f"Not on the map, for want of a shape: {listed(undrawn)}."] * bool(len(undrawn))
    said += ["“For the public” is on, so the map holds only published figures."] * shown.is_public
    picture = blocks.panel("", controls, graph, finer, blocks.buttons(*saves, *map(blocks.help_text, said)))
    return [html.Div(_lead(shown), id="map-lead"), html.Div([picture, side], className="sided")]


def refresh(context: PageContext) -> dict[str, dict[str, Any]]:
    """Recolouring keeps the drawn shapes and the zoom."""
    shown = _shown(context)
    return {
        undo.ID: {"children": undo.controls(context)},
        "map-lead": {"children": _lead(shown)},
        "map": blocks.graph_props(context, _figure(context, shown), file_name(context.project.name, "map")),
        "map-card": {"children": _card(context, shown)},
        **{id: {"children": part} for id, part in _controls(context, shown).items()},
    }


def _lead(shown: _Shown) -> list[Any]:
    if shown.change:
        first, *rest = shown.change.findings(shown.measure)
        return blocks.lead(first, " ".join(rest).strip())
    own, digits = shown.results.public.slices[shown.label], shown.results.digits["areas"]
    if not len(own.rankings["areas", "highest"].ids):
        return blocks.lead("Too few areas are precise enough to name a highest and a lowest.")
    low, high = (
        f"{digits.format(area['estimate'])} in {area['name']}"
        for area in (own.areas.loc[own.rankings["areas", end].ids[0]] for end in ("lowest", "highest"))
    )
    among = ", among areas that are not suppressed" * own.areas["estimate"].hasnans
    after = ", after benchmarking," * is_benchmarked(shown.results.slices[shown.label].areas)
    return blocks.lead(
        shown.measure.with_unit(f"{shown.measure.dated}{after} runs from {low} to {high}") + f"{among}."
    )


def _figure(context: PageContext, shown: _Shown) -> Figure:
    geojson, url = outlines(context)
    try:
        return figures.area_map(shown.table, shown.measure, shown.view, geojson, url)
    except InputError as fault:  # such as a scale whose ends are the wrong way round
        return figures.empty_figure(str(fault), figures.theme.MAP_HEIGHT)


def _card(context: PageContext, shown: _Shown) -> Any:
    if shown.view.selected is not None:
        return area_card(context, shown.results, shown.label, shown.view.selected, shown.measure)
    if shown.change:
        return _largest_changes(shown.change)
    own, digits, lists = shown.results.slices[shown.label], shown.results.digits["areas"], []
    for end in ("highest", "lowest"):
        order = own.rankings["areas", end]
        rows = [
            [area["name"], digits.format(area["estimate"])] for _, area in own.areas.loc[order.ids].iterrows()
        ]
        lists += [tables.plain([end.capitalize(), ""], rows), blocks.help_text(order_in_words(order))] * bool(
            rows
        )
    return blocks.stack(blocks.help_text("Or click one on the map."), *lists)


def _largest_changes(change: Change) -> html.Div:
    released = change.areas[change.areas["flag"] != "suppress"].sort_values(
        "change", key=abs, ascending=False
    )
    digits, lists = change.digits["areas"], []
    for verdict in ("rise", "fall"):
        areas = released[released["verdict"] == verdict].head(_EXTREMES)
        rows = [
            [a["name"], digits.measure.in_points(digits.plain(a["change"], "+"))] for _, a in areas.iterrows()
        ]
        lists += [tables.plain([change.verdicts[verdict], ""], rows)] if rows else []
    return blocks.stack(blocks.help_text("Or click one on the map."), *lists, blocks.help_text(change.about))


def _controls(context: PageContext, shown: _Shown) -> dict[str, html.Div]:
    """By id: one row above the map, and the finer ones below it."""
    layered, view, classes = layers_of(context.workspace), shown.view, context.map.classes
    offered = {*figures.map_layers(shown.table), *["change"] * bool(layered)}
    layers = {key: label for key, label in figures.MAP_LAYERS.items() if key in offered}
    layers |= {"change": "Gap between groups"} if view.of_groups else {}
    chooser = []
    if layered:
        chooser = (
            periods.span(context, layered)
            if shown.change
            else [periods.slider(context, layered, shown.results)]
        )
    scaled, unit = view.layer != "flag", " (%)" if shown.measure.is_share else ""
    has_ends = scaled and classes in ("continuous", "equal")
    choices = [
        forms.select(context, f"{_PATH}.layer", "Show", layers, value=view.layer),
        *chooser,
        view.layer == "exceedance"
        and forms.text(context, f"{_PATH}.threshold", f"Threshold{unit}", placeholder="Median"),
    ]
    finer = [
        scaled and forms.select(context, f"{_PATH}.classes", "Colours", _CLASSES),
        scaled
        and classes == "manual"
        and forms.text(context, f"{_PATH}.breaks", "Breaks", placeholder="Such as 10; 20; 40"),
        scaled
        and classes in ("quantile", "equal", "natural")
        and forms.select(context, f"{_PATH}.count", "Classes", forms.same(range(2, 10))),
        has_ends and forms.text(context, f"{_PATH}.low", "Scale from", placeholder="Auto"),
        has_ends and forms.text(context, f"{_PATH}.high", "Scale to", placeholder="Auto"),
    ]
    if not shown.is_public:
        beside = "Beside the estimates before" if view.layer == "benchmarked" else "Show direct beside model"
        can_pair = view.layer in _PAIRED and len(shown.table) <= _MOST_SIDE_BY_SIDE
        choices.append(can_pair and forms.switch(context, f"{_PATH}.side_by_side", beside))
        finer.append(scaled and forms.switch(context, f"{_PATH}.hide_suppressed", "Blank suppressed areas"))
    rows: dict[str, list[Any]] = {
        "map-controls": choices,
        "map-colours": [*finer, _publishing_button(context, view)],
    }
    return {id: html.Div(blocks.present(row), className="toolbar") for id, row in rows.items()}


def _publishing_button(context: PageContext, view: MapView) -> html.Button | None:
    """Looking changes no output. These make a look part of them."""
    settings, look = context.analysis.indicator, "link btn-sm"
    if view.layer in OF_ESTIMATES:
        is_new = view.classes not in ("published", "continuous") and _classes(view) != settings.classes
        return (
            blocks.button("Use these classes in all outputs", "publish-classes", look=look)
            if is_new
            else None
        )
    if view.layer == "change":
        return None
    if settings.map == _for_the_report(context):
        return blocks.button("Take it out of the report", "unpublish-map", look=look)
    return blocks.button("Put this map in the report", "publish-map", look=look)


def _classes(view: MapView) -> MapClasses:
    return MapClasses.model_validate({"kind": view.classes, "count": view.count, "breaks": view.breaks})


def _for_the_report(context: PageContext) -> MapSettings:
    return context.map.model_copy(update={"selected": None})


def _publish_classes(context: PageContext) -> Outcome:
    shown = _shown(context)
    if shown.view.layer not in OF_ESTIMATES or shown.view.classes in ("published", "continuous"):
        raise InputError("Choose classes for the map of the estimates first.")
    figures.area_map(shown.table, shown.measure, shown.view, *outlines(context))  # which refuses bad breaks
    context.set({"indicator.classes": _classes(shown.view)})
    context.look({f"{_PATH}.classes": "published"})
    return Outcome(message="The briefing, the reports and the atlas now have these classes.")


ACTIONS: dict[str, Action] = {
    "unselect": needs("read")(lambda context: context.look({f"{_PATH}.selected": None})),
    "publish-classes": _publish_classes,
    "publish-map": lambda context: context.set({"indicator.map": _for_the_report(context)}),
    "unpublish-map": lambda context: context.set({"indicator.map": None}),
}
