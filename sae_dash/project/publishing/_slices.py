"""The table of figures by period or group, with the areas' names, the counts and the comparisons."""

import numpy as np
import pandas as pd

from sae_dash.core import Fit
from sae_dash.core.judging import Plan, against, rank_ranges
from sae_dash.core.results import across
from sae_dash.core.survey import split_indicator
from sae_dash.core.totals import ALL_AREAS, ALL_GROUPS, AREAS, NUMBERS, WHOLE, Figures
from sae_dash.export import LEVELS, Level, Slice
from sae_dash.figures.probabilities import with_moved_quantiles
from sae_dash.figures.release import COUNTS, MODEL_PREFIX, RANK_LIMITS, has_values
from sae_dash.project.tables import Workspace, measure, prepare_areas

from ._figures import own_figures, rule_for
from ._indicators import Indicator
from ._model_table import model_table, table_of

# (figures, draws) of the joint errors, in the order of a slice's rows at each level.
Draws = dict[Level, np.ndarray]
_WORKING = ("direct", "direct_mse", "direct_cv", "direct_flag", "synthetic", "gamma")


def has_counts(workspace: Workspace) -> bool:
    """A poverty gap is shown as a per cent too, but it counts nobody."""
    counts_people = split_indicator(workspace.analysis.model.indicator)[0] in ("mean", "head_count")
    is_counted = measure(workspace).is_share and (workspace.data.kind == "area" or counts_people)
    return is_counted and prepare_areas(workspace).population_counts is not None


def slices_of(
    indicator: Indicator, plan: Plan, figures: Figures
) -> tuple[dict[str, Slice], dict[str, Draws]]:
    fit, latest = indicator.fit(), indicator.latest
    dimension, region = across(fit) if fit.indicators else None, latest.data.labels.region
    own = own_figures(indicator).tabulation.figures.table[list(NUMBERS)].add_prefix(MODEL_PREFIX)
    table = figures.table.reindex(columns=[*NUMBERS, "flag", "exact", "areas"]).join(own)
    table = table.assign(row=np.arange(len(table)), withheld=False)
    # A last row of no errors, for the areas that have no estimate.
    every = np.pad(figures.draws(), [(0, 1), (0, 0)])
    slices, draws = {}, {}
    for label, described in _described(indicator, fit, plan).items():
        rows = table.xs(label, level=dimension or "period").droplevel(0)
        is_moved = label in plan.benchmarks or (label == ALL_GROUPS and bool(plan.benchmarks))
        rows = rows if is_moved else rows.drop(columns=own.columns)
        found = _slice(described, rows, plan, region, has_counts(latest) and "population" in described)
        errors: Draws = {level: every[found.at(level)["row"].to_numpy(int)] for level in LEVELS}
        slices[label] = _compared(
            found, errors, _keeps_order(plan, label) and has_values(described, "rank_lower")
        )
        draws[label] = errors
    return slices, draws


def _described(indicator: Indicator, fit: Fit, plan: Plan) -> dict[str, pd.DataFrame]:
    """Each area's name, region, population, direct estimate and diagnostics."""
    found = {}
    for label, view in indicator.layers().items():
        table = table_of(view, fit, rule_for(indicator)) if indicator.response else model_table(view)
        if "region" in table and plan.by is not None:
            table["region"] = plan.by[view.data.labels.region]
        people = prepare_areas(view).population
        found[label] = table if people is None else table.assign(population=people)
    if not plan.all_groups:
        return found
    first = next(iter(found.values()))
    sums = {name: sum(each[name] for each in found.values()) for name in ("population", "sampled")}
    together = first.filter(["name", "region"]).assign(**dict.fromkeys(_WORKING, np.nan), **sums)
    return {ALL_GROUPS: together.astype({"sampled": bool}), **found}


def _slice(
    described: pd.DataFrame, rows: pd.DataFrame, plan: Plan, region: str | None, counted: bool
) -> Slice:
    levels = rows.index.get_level_values("level")
    areas, regions, whole = (
        rows[wanted].reset_index("level")
        for wanted in (levels == AREAS, ~levels.isin([AREAS, WHOLE]), levels == WHOLE)
    )
    areas = areas.drop(columns=["level", "areas"]).reindex(described.index)
    areas = areas.fillna({"flag": "suppress", "row": -1}).assign(
        exact=areas["exact"].eq(True), withheld=False
    )
    areas = pd.concat([described.drop(columns=areas.columns, errors="ignore"), areas], axis=1)
    regions = regions.assign(is_main=regions["level"] == region)
    if "population" in described and plan.by is not None:
        people = described["population"]
        sums = {name: people.groupby(column).sum() for name, column in plan.by.items()}
        members = zip(regions["level"], regions.index, strict=True)
        regions["population"] = [sums.get(level, {}).get(name, np.nan) for level, name in members]
        whole = whole.assign(population=people.sum(skipna=False))
    tables = (with_moved_quantiles(areas), regions.rename_axis("region"), whole.rename_axis("region"))
    return Slice(*(_with_counts(each) if counted else each for each in tables))


def _with_counts(table: pd.DataFrame) -> pd.DataFrame:
    """The published share and its limits, times the population, which is taken as exact."""
    people, shares = (
        table["population"].to_numpy(float),
        zip(COUNTS, ("estimate", "lower", "upper"), strict=True),
    )
    return table.assign(**{count: table[name].to_numpy() * people for count, name in shares})


def _keeps_order(plan: Plan, label: str) -> bool:
    """One factor or one shift for all areas leaves every rank as it was."""
    benchmark = plan.benchmarks.get(label, {})
    return "by" not in benchmark and benchmark.get("method") != "mse_adj"


def _compared(found: Slice, draws: Draws, has_own_ranks: bool) -> Slice:
    areas, main = found.areas, found.at("regions")

    def beside(level: Level, other: Level, names: object) -> np.ndarray:
        table, others = found.at(level), found.at(other)
        if others.empty:
            return np.full(len(table), np.nan)
        rows = others.index.get_indexer(pd.Series(names, table.index))
        values = np.where(rows < 0, np.nan, others["estimate"].to_numpy()[rows])
        return against(table, draws[level], values, draws[other][rows])

    ranges = areas[list(RANK_LIMITS)] if has_own_ranks else rank_ranges(areas, draws["areas"])
    areas = areas.assign(
        **dict(ranges.items()),
        rank=areas["estimate"].rank(ascending=False, method="min"),
        against_whole=beside("areas", "whole", ALL_AREAS),
        against_region=beside("areas", "regions", areas.get("region")),
    )
    regions = found.regions.assign(against_whole=np.nan)
    regions.loc[regions["is_main"], "against_whole"] = pd.Series(
        beside("regions", "whole", ALL_AREAS), main.index
    ).to_numpy()
    return Slice(areas, regions, found.whole, has_own_ranks=has_own_ranks)


def changes_of(change: Figures, end: Slice) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of the areas that the later period or group lists, and of the regions and the whole."""
    columns = ["start", "end", "change", "lower", "upper", "mse", "p_value", "flag", "verdict", "exact"]
    table = change.table[columns].assign(withheld=False)
    is_area = table.index.get_level_values("level") == AREAS
    areas = end.areas.filter(["name", "region"]).join(table[is_area].droplevel("level"))
    return areas.fillna({"flag": "suppress"}), table[~is_area].droplevel("level").rename_axis("region")
