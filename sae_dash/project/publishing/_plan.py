"""What is asked of an indicator's fit: the one set of population weights, its regions and its benchmarks."""

from dataclasses import replace
from typing import Any

import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import Note, listed
from sae_dash.core.judging import Plan
from sae_dash.core.survey import ADDITIVE, split_indicator
from sae_dash.core.totals import ALL_GROUPS
from sae_dash.project.models import higher_levels, layers_of, population_shares
from sae_dash.project.state import BenchmarkSettings
from sae_dash.project.tables import NO_REGION, NotReady, Workspace, measure, prepare_areas, targets_hold

from ._indicators import Indicator

METHOD_LABELS = {
    "ratio": "Ratio",
    "raking": "Raking",
    "mse_adj": "By MSE",
}
METHOD_RULES = {
    "ratio": "Every area is scaled by the same factor.",
    "raking": "Every area moves by the same amount.",
    "mse_adj": "The least certain areas move most.",
}
ORIGIN_RULES = {
    "known": "The target is taken as exact, so its total has no error, and the areas' errors change little.",
    "estimate": "The total takes on the target's own error.",
    "survey": "The total takes on the direct estimate's error, and each area's shift counts as error.",
    None: "It is not said where the target comes from, so every shift counts as error, the total's too.",
}


def is_additive(workspace: Workspace) -> bool:
    """Whether a region's value is the population-weighted average of its areas'."""
    return workspace.data.kind == "area" or split_indicator(workspace.analysis.model.indicator)[0] in ADDITIVE


def plan_of(indicator: Indicator) -> tuple[Plan, dict[str, InputError]]:
    """Without the benchmarks. And by period or group, why its areas cannot be added up."""
    views, layers, latest = indicator.layers(), layers_of(indicator.workspace), indicator.latest
    estimates, shares, obstacles = indicator.fit().estimates["estimate"], {}, {}
    for label, view in views.items():
        try:
            shares[label] = _weights(view, estimates[label] if layers else estimates)
        except InputError as fault:
            obstacles[label] = fault
    counts = {label: prepare_areas(view).population_counts for label, view in views.items()}
    by_group = layers is not None and layers.across == "group"
    is_counted = all(each is not None for each in counts.values())
    empty = [
        (label, id) if layers else id
        for label, people in counts.items()
        if people is not None and latest.data.grouping.shown
        for id in people.index[people == 0]
    ]
    plan = Plan(
        share=pd.concat(shares) if layers and shares else shares.get(""),
        by=_regions(list(views.values())),
        is_share=measure(latest).is_share,
        all_groups=by_group and is_counted and not obstacles and ALL_GROUPS not in views,
        change=layers.compared if layers else None,
        empty=empty,
    )
    return plan, obstacles


def _weights(workspace: Workspace, estimates: pd.Series) -> pd.Series:
    if not is_additive(workspace):
        raise InputError("This indicator is not an average over people, so its areas do not add up.")
    shares, areas = population_shares(workspace), prepare_areas(workspace)
    if len(odd := areas.ids.symmetric_difference(estimates.dropna().index)):
        raise InputError(
            f"The model's estimates and the list of areas differ in {listed(odd)}, so they cannot be "
            "added up. Use a model that covers every area, or leave those out on the Data page."
        )
    return shares


def _regions(views: list[Workspace]) -> pd.DataFrame:
    """An area lies in one region throughout: the latest that is given for it."""
    every = pd.concat(map(higher_levels, views))
    return every.mask(every == NO_REGION).groupby(level=0, sort=False).last().fillna(NO_REGION)


def with_benchmarks(
    plan: Plan, indicator: Indicator, obstacles: dict[str, InputError], only: str | None = None
) -> Plan:
    """It fails, rather than quietly skip a benchmark that cannot be applied."""
    benchmarks = {}
    for label, view in benchmarked_layers(indicator).items():
        if only not in (None, label):
            continue
        try:
            if label in obstacles:
                raise obstacles[label].reworded("{message}")
            benchmarks[label] = _benchmark(view, plan)
        except InputError as fault:
            raise cannot_benchmark(
                fault.reworded("For {label}: {message}", label=label) if label else fault
            ) from None
    return replace(plan, benchmarks=benchmarks)


def benchmarked_layers(indicator: Indicator) -> dict[str, Workspace]:
    views = {} if indicator.response else indicator.layers()
    return {label: view for label, view in views.items() if view.analysis.indicator.benchmark.applied}


def awaiting_targets(indicator: Indicator) -> list[str]:
    """The periods or groups whose benchmark is switched on with no target, as at the start of a round."""
    every = {
        label: view.analysis.indicator.benchmark for label, view in benchmarked_layers(indicator).items()
    }
    return [label for label, each in every.items() if each.source == "typed" and not _has_targets(each)]


def _has_targets(settings: BenchmarkSettings) -> bool:
    return bool(settings.targets) if settings.by_region else settings.target is not None


def cannot_benchmark(fault: InputError) -> NotReady:
    return NotReady(
        Note("Benchmarking is switched on but cannot be applied. {why}", why=fault.note), "benchmark"
    )


def _benchmark(workspace: Workspace, plan: Plan) -> dict[str, Any]:
    settings, scale = workspace.analysis.indicator.benchmark, measure(workspace).scale
    by = workspace.data.labels.region if settings.by_region else None
    if settings.by_region and by is None:
        raise InputError("Choose the column of regions.")
    arguments: dict[str, Any] = {"method": settings.method, **({"by": by} if by else {})}
    if settings.source == "direct":
        return arguments | {"target": "direct", "target_error": "survey"}
    if targets_in_doubt(workspace):
        raise InputError(
            "The targets were given for other data: the survey, its unit, the regions or the poverty "
            "line has changed."
        )

    def given(single: float | None, regional: dict[str, float], what: str) -> float | dict[str, float]:
        if by and plan.by is not None:
            known = set(plan.by[by].reindex(prepare_areas(workspace).ids))
            if not regional:
                raise InputError(f"Type or upload the {what} for each region.")
            return {name: value / scale for name, value in regional.items() if name in known}
        if single is None:
            raise InputError(f"Type the {what}.")
        return single / scale

    arguments["target"] = given(settings.target, settings.targets, "target")
    if settings.origin == "estimate":
        return arguments | {"target_error": given(settings.error, settings.errors, "target's standard error")}
    return arguments | {"target_error": 0 if settings.origin == "known" else settings.origin}


def targets_in_doubt(workspace: Workspace) -> bool:
    settings = workspace.analysis.indicator.benchmark
    return settings.source == "typed" and _has_targets(settings) and not targets_hold(workspace)


def benchmark_in_words(workspace: Workspace, *, is_joint: bool) -> list[str]:
    """What was done in one period or group, and any warning on its settings."""
    settings, shown = workspace.analysis.indicator.benchmark, measure(workspace)
    target, origin = "the direct estimates' own average", "survey"
    if is_typed := settings.source == "typed":
        target = "given targets" if settings.by_region else shown.format((settings.target or 0) / shown.scale)
    said = (
        f"The estimates are benchmarked to {target}{' in each region' * settings.by_region}, weighted by "
        f"{population_shares(workspace).name}. {METHOD_RULES[settings.method]} "
        f"{ORIGIN_RULES[settings.origin if is_typed else origin]}"
    )
    carried = "The targets were given for an earlier survey file. Check that they still hold."
    apart = (
        "The areas' joint errors have not been worked out, so their benchmarked intervals are wider than "
        "they need be. Choose “Add up the areas” on the Benchmark page."
    )
    warnings = {
        carried: settings.carried_over,
        apart: settings.origin in ("known", "estimate") and not is_joint,
    }
    return [said, *(warning for warning, holds in warnings.items() if is_typed and holds)]
