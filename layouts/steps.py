"""The steps of an analysis in order, and how far a project has come."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from sae_dash.core import InputError
from sae_dash.project.areas import prepare_areas
from sae_dash.project.checks import findings
from sae_dash.project.tasks import state_of, work_for

from . import benchmark, compare, data, diagnose, direct, explore, export, fit, maps, models, release, select
from .visit import Visit

Progress = Literal["done", "ready", "waiting"]


@dataclass(frozen=True)
class Step:
    slug: str
    title: str
    layout: Callable[[Visit], list[Any]]
    needs: Literal["nothing", "data", "fit"] = "fit"
    optional: bool = True
    refresh: Callable[[Visit], dict[str, dict[str, Any]]] | None = None

    def following(self, visit: Visit) -> list[tuple[str, str, str]]:
        """Where to go on to, as (this slug, its slug, its title): the next step, and the next needed one."""
        steps = steps_of(visit)
        later = steps[steps.index(self) + 1 :] if self in steps else []
        if not later or progress_of(visit)[later[0].slug] == "waiting":
            return []
        needed = next(step for step in later if not step.optional)
        return [(self.slug, step.slug, step.title) for step in dict.fromkeys([later[0], needed])]


STEPS = {
    step.slug: step
    for step in (
        Step("data", "Data", data.layout, "nothing", optional=False),
        Step("direct", "Direct", direct.layout, "data"),
        Step("explore", "Explore", explore.layout, "data"),
        Step("select", "Select", select.layout, "data"),
        Step("fit", "Fit", fit.layout, "data", optional=False),
        Step("diagnose", "Diagnose", diagnose.layout),
        Step("compare", "Compare", compare.layout),
        Step("models", "Models", models.layout, "data"),
        Step("benchmark", "Benchmark", benchmark.layout),
        Step("map", "Map", maps.layout, refresh=maps.refresh),
        Step("release", "Release", release.layout),
        Step("export", "Export", export.layout, "nothing", optional=False),
    )
}


def steps_of(visit: Visit) -> list[Step]:
    return [step for step in STEPS.values() if step.slug != "direct" or visit.analysis.data.kind == "unit"]


def shown_key(visit: Visit, slug: str) -> str:
    """Stands for what a page shows, so that it counts as reviewed only until that changes."""
    workspace = visit.workspace
    return work_for(workspace, "fit").key if STEPS[slug].needs == "fit" else workspace.data_key()


def progress_of(visit: Visit) -> dict[str, Progress]:
    workspace, analysis = visit.workspace, visit.analysis
    has = {
        "nothing": True,
        "data": False,
        "fit": state_of(workspace, work_for(workspace, "fit")) == "current",
    }
    with suppress(InputError):
        has["data"] = bool(prepare_areas(workspace))
    keys = {"fit": shown_key(visit, "map"), "data": shown_key(visit, "explore")}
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
