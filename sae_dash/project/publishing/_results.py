"""From the table of figures to what pages and outputs read: named, compared, ranked, rounded and classed."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from sae_dash.core.judging import ranking
from sae_dash.core.results import across
from sae_dash.core.totals import ALL_GROUPS
from sae_dash.export import LEVELS, Change, Level, Results, Slice
from sae_dash.figures import MapView, Measure
from sae_dash.figures.precision import Digits, supported_digits
from sae_dash.figures.scales import class_edges
from sae_dash.project.models import layers_of
from sae_dash.project.state import MapClasses
from sae_dash.project.tables import Workspace, measure, period_times, prepare_areas, remembered

from ._disclosure import public_change, public_slices
from ._figures import AS_PUBLISHED, judged_figures, own_figures, published_plan, rule_for
from ._indicators import Indicator
from ._plan import benchmark_in_words, benchmarked_layers
from ._slices import Draws, changes_of, slices_of

_LISTED = 5
_MOST_FURTHER_DIGITS = 2


def results_of(indicator: Indicator, *, benchmarked: bool = True) -> Results:
    indicator.fit()  # so that its absence is not put down to a period or a group
    own = indicator.workspace if indicator.response else indicator.latest
    return _results(own, indicator.response, benchmarked and bool(benchmarked_layers(indicator)))


def shown_slice(workspace: Workspace, results: Results, group: str | None = None) -> str:
    """The label of the period or the group on screen. The view's `group` may be all of them together."""
    if group == ALL_GROUPS and group in results.slices:
        return group
    layers = layers_of(workspace)
    return layers.shown if layers else results.foremost


def lifted_by_benchmark(indicator: Indicator) -> int:
    """How many would be suppressed but for it: a larger estimate with the same error has a lower CV."""
    if not benchmarked_layers(indicator):
        return 0
    before, after = (results_of(indicator, benchmarked=on).slices.values() for on in (False, True))
    pairs = zip(before, after, strict=True)
    return sum(
        int(((old.areas["flag"] == "suppress") & (new.areas["flag"] != "suppress")).sum())
        for old, new in pairs
    )


def area_table(workspace: Workspace) -> pd.DataFrame:
    """The active model's areas as they would be published, in the workspace's period and group."""
    results = results_of(Indicator(workspace))
    return results.slices[shown_slice(workspace, results)].areas


def _weight(results: Results) -> int:
    return sum(16 * each.areas.size for each in results.slices.values())


@remembered(*AS_PUBLISHED, weigh=_weight)
def _results(workspace: Workspace, response: str, benchmarked: bool) -> Results:
    indicator = Indicator(workspace, response)
    own, views, shown = own_figures(indicator), indicator.layers(), measure(indicator.latest)
    plan = published_plan(indicator) if benchmarked else own.plan
    found = judged_figures(indicator, plan)
    slices, draws = slices_of(indicator, plan, found.figures)
    public, is_coarse = public_slices(slices)
    for label, each in public.items():
        rankings = _rankings(each, draws[label])
        slices[label], public[label] = (
            replace(slices[label], rankings=rankings),
            replace(each, rankings=rankings),
        )
    tables = {
        level: [[each.at(level) for each in part.values()] for part in (public, slices)] for level in LEVELS
    }
    digits = _digits(shown, tables, "estimate", is_coarse)
    digits = _with_targets(digits, indicator, is_coarse) if benchmarked else digits
    classes = indicator.latest.analysis.indicator.classes
    dimension = across(indicator.fit()) if layers_of(workspace) else None
    results = Results(
        rule=rule_for(indicator),
        across=dimension,
        slices=slices,
        digits=digits,
        edges={level: _edges(tables[level][0], digits[level], classes) for level in LEVELS[:2]},
        even_classes=classes.kind == "quantile",
        times=period_times(workspace).to_dict() if dimension == "period" else {},
    )
    outsiders = replace(results, slices=public)
    if found.change and plan.change:
        moved = tuple(plan.benchmarks) if len(plan.benchmarks) < len(views) else ()
        change = Change(
            *plan.change,
            *changes_of(found.change, slices[plan.change[1]]),
            {},
            digits,
            moved,
            dimension == "group",
        )
        parts = (public_change(change, public), change)
        of_change = _digits(
            shown, {level: [[each.at(level)] for each in parts] for level in LEVELS}, "change", is_coarse
        )
        outsiders, results = (
            replace(each, change=replace(part, digits=of_change))
            for each, part in zip((outsiders, results), parts, strict=True)
        )
    notes = {
        label: (
            *benchmark_in_words(views[label], is_joint=own.is_joint),
            *prepare_areas(views[label]).by_name(said),
        )
        for label, said in found.notes.items()
    }
    return replace(results, outsiders=outsiders, benchmark_notes=notes, totals_notes=own.notes)


def _rankings(public: Slice, draws: Draws) -> dict:
    found = {}
    for level in LEVELS[:2]:
        table = public.at(level)
        places = min(_LISTED, int(table["estimate"].count()) // 2)
        for end in ("highest", "lowest"):
            found[level, end] = ranking(table, draws[level], places, highest=end == "highest")
    return found


def _published_or_all(public: list[pd.DataFrame], full: list[pd.DataFrame], column: str) -> pd.DataFrame:
    """Suppressed figures have no say in the digits, unless there are no others."""
    rows = pd.concat(public).dropna(subset=column)
    return rows if len(rows) else pd.concat(full).dropna(subset=column)


def _digits(
    shown: Measure, tables: Mapping[Level, list[list[pd.DataFrame]]], column: str, is_coarse: bool
) -> dict[Level, Digits]:
    rows = {level: _published_or_all(public, full, column) for level, (public, full) in tables.items()}
    found = {level: supported_digits(shown, each[column], each["mse"]) for level, each in rows.items()}
    for level in LEVELS[1:]:
        is_exact = rows[level]["exact"].any()
        if (level == "whole" and is_coarse) or not (is_exact or rows[level]["mse"].notna().any()):
            found[level] = min(found[level], found["areas"], key=lambda digits: digits.decimals)
    return found


def _with_targets(digits: dict[Level, Digits], indicator: Indicator, is_coarse: bool) -> dict[Level, Digits]:
    """A total that meets a typed target shows it as typed: 16.5 must not become 16, as if it were missed."""
    found = dict(digits)
    for view in benchmarked_layers(indicator).values():
        settings = view.analysis.indicator.benchmark
        level: Level = "regions" if settings.by_region else "whole"
        if settings.source == "typed" and not (level == "whole" and is_coarse):
            typed = settings.targets.values() if settings.by_region else [settings.target or 0]
            tried = range(digits[level].decimals, digits[level].decimals + _MOST_FURTHER_DIGITS)
            needed = next((n for n in tried if all(round(each, n) == each for each in typed)), tried.stop)
            found[level] = replace(found[level], decimals=max(needed, found[level].decimals))
    return found


def _edges(public: list[pd.DataFrame], digits: Digits, classes: MapClasses) -> tuple[float, ...]:
    values = digits.rounded(pd.concat(public)["estimate"].dropna())
    view = MapView(classes=classes.kind, count=classes.count, breaks=classes.breaks)
    return class_edges(values, view, digits.decimals)
