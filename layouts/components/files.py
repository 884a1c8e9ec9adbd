"""Uploading files, and showing and correcting how they were read."""

from contextlib import suppress
from typing import Any

from dash import html

from sae_dash.core import InputError
from sae_dash.core.inputs import counted
from sae_dash.figures.text import shortened
from sae_dash.project.tables import Role, geography, numeric_columns, replacing, with_upload, without_upload
from sae_dash.readers import Table
from sae_dash.web.census_folder import offered_files

from ..context import Action, PageContext
from . import blocks, forms, replaced
from .reading import doubts_about, reading_controls

_LONGEST_TITLE = 60
_PART_BYTES = 16 * 2**20
TABLE_FORMATS = "CSV, Excel, ODS, Stata, SPSS, SAS, R or Parquet"


def upload_button(label: Any, slot: str, url: str, limit: int, classes: str) -> html.Button:
    marks = blocks.attributes({"data-upload": slot, "data-url": url, "data-limit": limit})
    return html.Button(label, id=f"upload-{slot}", className=classes, type="button", **marks)


def uploader(
    context: PageContext, label: Any, slot: str, classes: str = "btn btn-light btn-sm"
) -> html.Button:
    limits = context.services.settings.limits
    if slot == "census":
        button = upload_button(label, slot, context.url("census"), limits.for_census().upload_bytes, classes)
        setattr(button, "data-part", min(_PART_BYTES, limits.upload_bytes))
        return button
    return upload_button(label, slot, context.url("upload"), limits.upload_bytes, classes)


def _on_the_server(context: PageContext, role: Role) -> html.Details | None:
    names = offered_files(context.services.settings.census_dir) if role == "census" else []
    marks = [blocks.attributes({"data-take": name, "data-url": context.url("census")}) for name in names]
    buttons = [
        html.Button(name, className="btn btn-link btn-sm text-start text-break", type="button", **mark)
        for name, mark in zip(names, marks, strict=True)
    ]
    return blocks.fold("on-the-server", "Take a file from the server", *buttons) if buttons else None


def table_card(context: PageContext, role: Role, title: str, help: str) -> html.Section:
    if role not in context.workspace.sources():
        return _card(
            title,
            help,
            _dropzone(context, role, title, TABLE_FORMATS),
            replaced.kept(context, role),
            _on_the_server(context, role),
        )
    source = context.workspace.sources()[role]
    name = source.file.name
    try:
        table = context.workspace.uploaded(role)
    except InputError as fault:
        controls = reading_controls(context, role, None)
        return _card(
            title, "", _held(context, role, name, ""), blocks.callout(str(fault), "error"), *controls.values()
        )
    controls = reading_controls(context, role, table)
    in_view = [
        controls.pop(field) for field in list(controls) if field == "sheet" or doubts_about(field, table)
    ]
    with suppress(InputError):  # a step that fails is reported beside that step
        table = context.workspace.whole().table(role)
    return _card(
        title,
        "",
        _held(
            context,
            role,
            name,
            f"{counted(table.total_rows, 'row')}, {counted(len(table.columns), 'column')}",
        ),
        *in_view,
        forms.select(context, f"data.{role}.id", f"Area id in {name}", column_choices(table)),
        blocks.fold(
            f"reading-{role}",
            "How it was read" + (f" ({counted(len(table.notes), 'note')})" if table.notes else ""),
            blocks.notes(table.notes),
            *controls.values(),
        ),
        _on_the_server(context, role),
    )


def column_choices(table: Table, *, numeric: bool = False) -> dict[str, str]:
    """For a menu: each column, with its own label if the file gives one."""
    titles = {name: table.title(name) for name in (numeric_columns(table) if numeric else table.columns)}
    return {
        name: f"{name}: {shortened(title, _LONGEST_TITLE)}" if title and title != name else name
        for name, title in titles.items()
    }


def boundary_card(context: PageContext) -> html.Section:
    title, source = "Boundaries", context.analysis.data.boundaries
    if source is None:
        help = "Optional. For maps and neighbours."
        return _card(
            title,
            help,
            _dropzone(context, "boundaries", title, "Shapefile, GeoJSON, TopoJSON or GeoPackage"),
            replaced.kept(context, "boundaries"),
        )
    try:
        file = geography.boundaries(context.workspace)
    except InputError as fault:
        held = _held(context, "boundaries", source.files[0].name, "")
        others = forms.same(replacing.other_layers(context.workspace))
        menu = bool(others) and forms.select(context, "data.boundaries.layer", "Layer", others)
        return _card(title, "", held, blocks.callout(str(fault), "error"), menu)
    layers = {layer: layer for layer in file.layers}
    return _card(
        title,
        "",
        _held(context, "boundaries", file.name, counted(len(file), "shape")),
        len(layers) > 1
        and forms.select(context, "data.boundaries.layer", "Layer", layers, blank=f"{file.layer}"),
        forms.select(context, "data.boundaries.id", f"Area id in {file.name}", forms.same(file.columns)),
        bool(file.notes) and blocks.fold("reading-boundaries", "How it was read", blocks.notes(file.notes)),
    )


def _card(title: str, help: str, *children: Any) -> html.Section:
    card = blocks.panel(title, *children, help=help)
    setattr(card, "data-drop", "empty" if help else "held")
    return card


def _dropzone(context: PageContext, slot: str, title: str, formats: str) -> html.Button:
    content = [
        blocks.icon("upload"),
        html.Span(["Choose or drop a file", html.Span(f": {title}", className="visually-hidden")]),
        html.Span(formats, className="help"),
    ]
    return uploader(context, content, slot, "dropzone")


def _held(context: PageContext, slot: str, name: str, size: str) -> html.Div:
    replace = uploader(context, "Replace", slot, "btn btn-link btn-sm")
    remove = blocks.button("Remove", "remove", slot, look="link btn-sm")
    return html.Div(
        [
            html.Div(name, className="file-name"),
            blocks.buttons(blocks.help_text(size), html.Span([replace, remove], className="text-nowrap")),
        ]
    )


def _upload(context: PageContext) -> None:
    context.change(lambda workspace: with_upload(workspace, context.command.argument, context.command.files))
    # Simplified now, while a wait is expected, so that the first map comes quickly.
    with suppress(InputError):
        geography.outlines(context.workspace)


def _remove(context: PageContext) -> None:
    context.change(lambda workspace: without_upload(workspace, context.command.argument))


ACTIONS: dict[str, Action] = {"upload": _upload, "remove": _remove}
