"""Labelled controls that show a setting and save it when it changes, by its path in the analysis."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import html

from ..context import PageContext
from .blocks import attributes, help_text, present


def fields(*controls: Any, tight: bool = False) -> html.Div:
    return html.Div(present(controls), className="fields tight" if tight else "fields")


def same(values: Iterable[Any]) -> dict[Any, str]:
    """Options that are their own labels."""
    return {value: str(value) for value in values}


def terms(labels: Iterable[str]) -> dict[str, str]:
    """Terms of a formula, shown without the backticks round awkward names."""
    return {label: label.replace("``", "\0").replace("`", "").replace("\0", "`") for label in labels}


def select(
    context: PageContext,
    path: str,
    label: str,
    options: Mapping[Any, str],
    help: str = "",
    *,
    blank: str = "",
    value: Any = ...,
) -> html.Div:
    """`blank` labels the choice of nothing. `value` is the one in force, if not the stored one."""
    value = context.value(path) if value is ... else value
    choices = {None: blank, **options} if blank else dict(options)
    if value not in choices:  # never show another value than the stored one
        choices = {value: "Choose…" if value is None else f"{value} (not available)", **choices}
    control = dbc.Select(
        id=_id(path),
        options=[{"label": words, "value": json.dumps(option)} for option, words in choices.items()],
        value=json.dumps(value),
    )
    return _field(path, "select", label, control, help)


def slider(path: str, label: str, values: Sequence[str], value: str) -> html.Div:
    control = dbc.Input(
        id=_id(path),
        type="range",
        min=0,
        max=len(values) - 1,
        step=1,
        value=values.index(value),
        class_name="slider",
    )
    caption = html.Label([f"{label}: ", html.Strong(value)], htmlFor=_id(path))
    return html.Div([caption, control], className="field", **_marks(path, "slider", json.dumps(list(values))))


def text(context: PageContext, path: str, label: str, help: str = "", *, placeholder: str = "") -> html.Div:
    """For words and numbers; a list is typed with semicolons."""
    value = context.value(path)
    is_list = isinstance(value, tuple)
    shown = "; ".join(_typed(item) for item in value if item != "") if is_list else _typed(value)
    control = dbc.Input(
        id=_id(path), type="text", value=shown, placeholder=placeholder, autocomplete="off", debounce=True
    )
    return _field(path, "list" if is_list else "text", label, control, help)


def switch(context: PageContext, path: str, label: str, help: str = "") -> html.Div:
    control = dbc.Switch(id=_id(path), label=label, value=bool(context.value(path)))
    return html.Div(present([control, help and help_text(help)]), className="field", **_marks(path, "switch"))


def ticks(
    context: PageContext, path: str, label: str, options: Mapping[str, str], help: str = ""
) -> html.Fieldset:
    """A list setting. What it holds is always shown, so that it can be unticked."""
    chosen = context.value(path) or ()
    boxes = [
        html.Div(
            dbc.Checkbox(id=_id(path + item), label=words, value=item in chosen),
            className="ticked" if item in chosen else None,
            **_marks(path, "tick", item),
        )
        for item, words in ({**options} | {item: options.get(item, item) for item in chosen}).items()
    ]
    return _group(label, boxes, help)


def radios(
    context: PageContext, path: str, label: str, options: Mapping[str, str], help: str = ""
) -> html.Fieldset:
    buttons = [
        html.Div(
            dbc.RadioButton(
                id=_id(path + option), name=path, label=words, value=option == context.value(path)
            ),
            className="ticked" if option == context.value(path) else None,
            **_marks(path, "radio", json.dumps(option)),
        )
        for option, words in options.items()
    ]
    return _group(label, buttons, help)


def _group(label: str, items: list[html.Div], help: str) -> html.Fieldset:
    parts = [html.Legend(label), html.Div(items, className="ticks"), help and help_text(help)]
    return html.Fieldset(present(parts), className="field")


def _field(path: str, kind: str, label: str, control: Any, help: str) -> html.Div:
    parts = [html.Label(label, htmlFor=_id(path)), control, help and help_text(help)]
    return html.Div(present(parts), className="field", **_marks(path, kind))


def _marks(path: str, kind: str, item: str | None = None) -> dict[str, Any]:
    return attributes({"data-setting": path, "data-kind": kind, "data-item": item})


def _id(path: str) -> str:
    return "field-" + hashlib.sha256(path.encode()).hexdigest()[:12]


def _typed(value: object) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
