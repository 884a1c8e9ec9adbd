"""The building blocks of a page."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from dash import dcc, html

from sae_dash.core import Fit
from sae_dash.core.inputs import counted
from sae_dash.figures import Figure, graph_config

from ..context import PageContext

# The level at which every page reads a test.
SIGNIFICANT = 0.05


def attributes(values: Mapping[str, object]) -> dict[str, Any]:
    """data- and aria- attributes as keyword arguments, without the empty ones."""
    return {name: value for name, value in values.items() if value is not None}


def present(children: Iterable[Any]) -> list[Any]:
    """Lets a page write `condition and component`."""
    return [child for child in children if child is not None and child is not False and child != ""]


def icon(name: str) -> html.I:
    return html.I(className=f"bi bi-{name}", **attributes({"aria-hidden": "true"}))


def lead(finding: str, more: str = "") -> list[Any]:
    """The page's finding in one sentence."""
    return present([html.P(finding, className="lead-in"), more and help_text(more)])


def unbenchmarked(context: PageContext) -> str:
    """For pages whose counts would otherwise seem to contradict the published ones."""
    return (
        "This page shows the figures before benchmarking."
        if context.analysis.indicator.benchmark.applied
        else ""
    )


def ago(moment: datetime) -> str:
    """Relative, since the server does not know the reader's time zone."""
    minutes = int((datetime.now(UTC) - moment).total_seconds() // 60)
    for unit, length in (("day", 1440), ("hour", 60), ("minute", 1)):
        if minutes >= length:
            return f"{counted(minutes // length, unit)} ago"
    return "Just now"


def help_text(text: str) -> html.P:
    return html.P(text, className="help")


def panel(title: str, *children: Any, help: str = "", aside: Any = None, classes: str = "") -> html.Section:
    heading = html.Div(present([html.H2(title), help and help_text(help)]))
    header = title and html.Header(present([heading, aside]))
    return html.Section(present([header, *children]), className=f"panel {classes}")


def columns(*children: Any, narrow: bool = False) -> html.Div:
    return html.Div(present(children), className="columns narrow" if narrow else "columns")


def stack(*children: Any) -> html.Div:
    return html.Div(present(children), className="stack")


def buttons(*children: Any) -> html.Div:
    return html.Div(present(children), className="buttons")


def fold(id: str, title: str, *children: Any) -> html.Details:
    return html.Details([html.Summary(title), stack(*children)], id=f"fold-{id}")


def tag(text: str, tone: str = "") -> html.Span:
    return html.Span(text, className=f"tag {tone}")


def callout(text: Any, tone: str = "", *, title: str = "", action: Any = None) -> html.Div:
    words = html.P(present([title and html.Strong(f"{title} "), text]))
    role = "alert" if tone == "error" else None
    return html.Div(present([words, action]), className=f"callout inline {tone}", role=role)


def notes(sentences: Iterable[str]) -> html.Ul | None:
    items = [html.Li(sentence) for sentence in dict.fromkeys(sentences)]
    return html.Ul(items, className="notes") if items else None


def key_figures(*figures: tuple[str, str, str] | None) -> html.Div:
    """Each is a label, a value and a line of help."""
    return html.Div(
        [
            html.Div(
                [
                    html.Span(label, className="figure-label"),
                    html.Span(value, className="figure-value"),
                    help_text(note),
                ],
                className="panel",
            )
            for label, value, note in present(figures)
        ],
        className="figures",
    )


def link_button(label: str, href: str, look: str = "light") -> dcc.Link:
    return dcc.Link(label, href=href, className=f"btn btn-{look}")


def download(label: str, href: str) -> html.A:
    return html.A([icon("download"), label], href=href, className="btn btn-light")


def button(
    label: str, action: str, argument: str = "", *, look: str = "light", symbol: str = "", **data: str
) -> html.Button:
    """Sends a command. `confirm` asks first; `prompt`, with `answer` filled in, asks for a text."""
    marks = {
        f"data-{name}": value for name, value in {"action": action, "argument": argument, **data}.items()
    }
    content: Any = [icon(symbol), label] if symbol else label
    id = f"do-{action}-{argument}".replace(" ", "-").replace(".", "-").replace("{", "-")
    return html.Button(content, id=id, className=f"btn btn-{look}", type="button", **attributes(marks))


def graph(context: PageContext, figure: Figure, id: str, *, file: str = "", tools: bool = True) -> html.Div:
    """Drawn by assets/charts.js. `file` names the picture when it is saved."""
    props = graph_props(context, figure, file or id, tools=tools)
    return html.Div(id=id, className="chart", style={"height": figure.height}, **props)


def graph_props(context: PageContext, figure: Figure, file: str, *, tools: bool = True) -> dict[str, Any]:
    config = graph_config(file, context.services.url("/assets/topojson/"))
    config |= {} if tools else {"displayModeBar": False}
    return {"data-figure": figure.to_json(config=config)}


def chart(context: PageContext, title: str, figure: Figure, help: str = "", *more: Any) -> html.Section:
    thinned = figure.is_thinned and help_text("A selection of the points is drawn, with the outlying ones.")
    return panel(title, graph(context, figure, re.sub(r"\W+", "-", title.lower())), thinned, *more, help=help)


def empty(reason: str, label: str, href: str) -> html.Section:
    """In place of a page that is not ready."""
    return panel(
        "", icon("signpost-split"), html.P(reason), link_button(label, href, "primary"), classes="empty"
    )


def onward(context: PageContext, ways: Sequence[tuple[str, str, str]]) -> list[html.Div]:
    if not ways:
        return []
    (left, slug, title), *skips = ways
    links = [button(f"Skip to {name}", "go-on", f"{left} {to}", look="link") for _, to, name in skips]
    following = button(f"Next: {title}", "go-on", f"{left} {slug}", look="primary")
    return [html.Div([*links, following], className="buttons onward")]


def fit_warning(fit: Fit) -> list[html.Div]:
    if not fit.converged:
        return [
            callout(
                "Do not publish its results. The notes on the Fit page say more.",
                "error",
                title="This fit did not converge.",
            )
        ]
    if fit.on_boundary:
        said = (
            "The variance between areas is estimated as zero, so the estimates are purely synthetic."
            if fit.parameters.get("sigma2_u") == 0 and not fit.parameters.get("sigma2_t")
            else "A parameter is at the end of its range, so the errors may be understated."
        )
        return [
            callout(
                f"{said} The notes on the Fit page say more.",
                "warning",
                title="This fit ended on a boundary.",
            )
        ]
    return []
