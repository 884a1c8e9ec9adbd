"""The steps of an analysis in order, and how far a project has come."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from sae_dash.core import InputError
from sae_dash.project.checks import findings
from sae_dash.project.models import state_of, traits_of, work_for
from sae_dash.project.state import Analysis
from sae_dash.project.tables import prepare_areas

from . import (
    benchmark,
    change,
    compare,
    data,
    diagnose,
    direct,
    explore,
    export,
    fit,
    history,
    indicators,
    maps,
    models,
    publish,
    release,
    revisions,
    select,
)
from .context import PageContext

Progress = Literal["done", "ready", "waiting"]


@dataclass(frozen=True)
class Step:
    slug: str
    title: str
    layout: Callable[[PageContext], list[Any]]
    needs: Literal["nothing", "data", "fit"] = "fit"
    optional: bool = True
    publishes: bool = False  # it shows figures as the outputs have them, so another model must be pointed out
    refresh: Callable[[PageContext], dict[str, dict[str, Any]]] | None = None
    applies: Callable[[Analysis], bool] = lambda analysis: True
    shows_rows: bool = False  # of the uploaded data
    under: str = ""  # it is reached from that page, and has no place of its own in the rail

    def following(self, context: PageContext) -> list[tuple[str, str, str]]:
        """Where to go on to, as (this slug, its slug, its title): the next step, and the next needed one."""
        steps = steps_of(context)
        later = steps[steps.index(self) + 1 :] if self in steps else []
        if not later or progress_of(context)[later[0].slug] == "waiting":
            return []
        needed = next(step for step in later if not step.optional)
        return [(self.slug, step.slug, step.title) for step in dict.fromkeys([later[0], needed])]


STEPS = {
    step.slug: step
    for step in (
        Step("data", "Data", data.layout, "nothing", optional=False, shows_rows=True),
        Step(
            "direct", "Direct", direct.layout, "data", applies=lambda analysis: analysis.data.kind == "unit"
        ),
        Step("explore", "Explore", explore.layout, "data"),
        Step("select", "Select", select.layout, "data"),
        Step("fit", "Fit", fit.layout, "data", optional=False),
        Step("diagnose", "Diagnose", diagnose.layout),
        Step("compare", "Compare", compare.layout),
        Step("models", "Models", models.layout, "data"),
        Step("benchmark", "Benchmark", benchmark.layout, publishes=True),
        Step(
            "change",
            "Change",
            change.layout,
            publishes=True,
            applies=lambda analysis: traits_of(analysis.model).across == "period",
        ),
        Step(
            "gap",
            "Groups",
            change.layout,
            publishes=True,
            applies=lambda analysis: traits_of(analysis.model).across == "group",
        ),
        Step("map", "Map", maps.layout, publishes=True, refresh=maps.refresh),
        Step("release", "Reliability", release.layout, publishes=True),
        Step(
            "indicators",
            "Indicators",
            indicators.layout,
            "nothing",
            applies=lambda analysis: bool(analysis.others),
        ),
        Step("export", "Export", export.layout, "nothing", optional=False, publishes=True),
        Step("publish", "Publish", publish.layout, "nothing", under="export"),
        Step("revisions", "Revisions", revisions.layout, "nothing", under="export"),
        Step("history", "History", history.layout, "nothing", applies=lambda analysis: False),
    )
}


def steps_of(context: PageContext) -> list[Step]:
    return [step for step in STEPS.values() if step.applies(context.analysis) and not step.under]


def shown_key(context: PageContext, slug: str) -> str:
    """Stands for what a page shows, so that it counts as reviewed only until that changes."""
    workspace = context.workspace
    return work_for(workspace, "fit").key if STEPS[slug].needs == "fit" else workspace.data_key()


def progress_of(context: PageContext) -> dict[str, Progress]:
    workspace, analysis = context.workspace, context.analysis
    has = {
        "nothing": True,
        "data": False,
        "fit": state_of(workspace, work_for(workspace, "fit")) == "current",
    }
    with suppress(InputError):
        has["data"] = bool(prepare_areas(workspace))
    keys = {"fit": shown_key(context, "map"), "data": shown_key(context, "explore")}
    done = {
        slug: analysis.reviewed.get(slug) == keys.get(step.needs, keys["data"])
        for slug, step in STEPS.items()
    } | {
        "data": has["data"] and all(finding.severity != "error" for finding in findings(workspace)),
        "select": state_of(workspace, work_for(workspace, "selection")) == "current",
        "fit": has["fit"],
        "benchmark": analysis.indicator.benchmark.applied,
    }
    waits = {slug: not has["fit" if slug == "export" else step.needs] for slug, step in STEPS.items()}
    return {slug: "waiting" if waits[slug] else "done" if done[slug] else "ready" for slug in STEPS}
