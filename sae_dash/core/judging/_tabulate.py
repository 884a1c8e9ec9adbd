"""From a fit to the one table of its figures, benchmarked and judged."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.inputs import InputError, label_of, listed, one_of
from sae_dash.core.results import Fit, across, diagnostics_of, indicator_of, kept_errors
from sae_dash.core.survey import ADDITIVE
from sae_dash.core.totals import (
    ALL_GROUPS,
    AREAS,
    NUMBERS,
    WHOLE,
    Errors,
    Figures,
    ModelErrors,
    Precision,
    Targets,
    labelled,
    targets_for,
)

from ._flags import FLAGS, Rule
from ._plan import Plan
from ._sums import changes, layers, levels_of, places_of, totals

_FALSE_DISCOVERIES = 0.05
_OF_A_BENCHMARK = ("target", "by", "method", "target_error")
_OF_A_CHANGE = ("start", "end", "change", "lower", "upper", "mse", "p_value", "flag", "verdict")


class Tabulation(NamedTuple):
    """A fit's figures, and its changes where two periods or groups are compared."""

    figures: Figures
    change: Figures | None = None
    notes: Mapping[str, tuple[str, ...]] = {}  # on the benchmarks, by period or group


def tabulate(
    fit: Fit,
    *,
    share: pd.Series | None = None,
    by: pd.DataFrame | None = None,
    is_share: bool = False,
    all_groups: bool = False,
    change: tuple[Any, Any] | None = None,
    benchmarks: Mapping[Any, Mapping[str, Any]] | None = None,
    empty: Sequence[Any] = (),
    rule: Literal["mse", "interval", "nchs"] = "interval",
    caution: float = 0.2,
    suppress: float = 0.333,
    joint: bool = True,
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Every figure that the dashboard publishes of a fit, from the same joint errors.

    Args:
        fit: Any fit with one indicator, with all its periods or groups.
        share: Populations or shares, by area id or by (period or group, area id). Without them there are
            no regions.
        by: By area id, a column of regions for each higher level.
        is_share: Keep the intervals of sums between 0 and 1.
        all_groups: Add the groups together. `share` must then count people.
        change: The two periods, or groups, to compare.
        benchmarks: By period or group, or under "" without any: `benchmark`'s target, method and
            target_error, and `by`, the name of a level. The target_error "survey" marks a target that is
            this survey's own estimate.
        empty: The index labels of estimates that are for nobody, and so are suppressed.
        rule, caution, suppress: What the flags judge, and its limits.
        joint: False spares a bootstrap. Regions then have no errors, unless the fit has its own.

    Returns:
        The figures, by period, group, level and place: estimate, lower, upper, cv, mse, flag. The areas'
        level is "(areas)", and the whole's "All areas". And the changes, if any, by level and place: start,
        end, change, lower, upper, mse, p_value, flag, verdict.
    """
    one_of("rule", rule, ("mse", "interval", "nchs"))
    fit = fit.indicator(fit.indicators[0]) if len(fit.indicators) == 1 else fit
    if not isinstance(share, pd.Series | None) or not isinstance(by, pd.DataFrame | None):
        raise InputError("share must be a pandas Series by area id, and by a DataFrame by area id.")
    ends = change and (label_of(change[0]), label_of(change[1]))
    targets = {label_of(label): given for label, given in (benchmarks or {}).items()}
    plan = Plan(share, by, is_share, all_groups, ends, targets, empty)
    found = judged(fit, with_sums(fit, cells_of(fit, joint=joint), plan), plan, Rule(caution, suppress, rule))
    moves = None if found.change is None else found.change.table[list(_OF_A_CHANGE)]
    return found.figures.table[[*NUMBERS, "flag"]], moves


def cells_of(fit: Fit, *, joint: bool, **asking: Any) -> Figures:
    """With the errors that the fit has kept or, if `joint`, those that its model can give."""
    cells = Figures.of(fit)
    if "n" in fit.estimates:
        fewer = cells.table["clusters"] - 1  # the first releases did not keep the degrees of freedom
        freedom = diagnostics_of(fit).areas.get("freedom", fewer.set_axis(places_of(cells)))
        cells = replace(cells, table=cells.table.assign(freedom=freedom.reindex(places_of(cells)).to_numpy()))
    if (kept := kept_errors(fit)) or not joint or indicator_of(fit) not in ADDITIVE:
        return replace(cells, errors=Errors(cells.errors.cells, kept))
    return replace(cells, errors=ModelErrors(cells.errors.cells, fit=fit, **asking))


def with_sums(fit: Fit, cells: Figures, plan: Plan, known: pd.DataFrame | None = None) -> Tabulation:
    """Before any benchmarking. `known` has regions whose errors were worked out already, by name."""
    own = None if fit.levels.empty else fit.levels.droplevel("indicator")
    if indicator_of(fit) not in ADDITIVE:
        return _with_change(fit, cells, cells.joined(*_pooled(cells, own, plan)), plan)
    if own is not None:
        known = pd.concat([own.droplevel("level"), known])
    return _with_change(fit, cells, cells.joined(*totals(fit, cells, plan, known)), plan)


def _with_change(fit: Fit, cells: Figures, figures: Figures, plan: Plan) -> Tabulation:
    return Tabulation(figures, changes(fit, cells, figures, *plan.change) if plan.change else None)


def _pooled(cells: Figures, levels: pd.DataFrame | None, plan: Plan) -> list[Figures]:
    """Regions that are no means of their areas, as the fit's own run has estimated them."""
    if levels is None:
        return []
    names, places = (levels.index.get_level_values(position) for position in (0, 1))
    sizes = {} if plan.by is None else {name: column.value_counts() for name, column in plan.by.items()}
    counts = [
        len(cells.table) if name == WHOLE else sizes.get(name, {}).get(place, np.nan)
        for name, place in levels.index
    ]
    table = levels.set_axis(labelled(names, places)).assign(areas=counts, exact=False, freedom=np.inf)
    return [Figures(table, scipy.sparse.csr_array((len(table), len(cells.table))), cells.errors)]


def judged(fit: Fit, own: Tabulation, plan: Plan, rule: Rule) -> Tabulation:
    """Benchmarked and flagged. A sum whose errors are not known has no flag."""
    figures, change, _ = own
    parts = {label: _targets(fit, figures, plan, label) for label in plan.benchmarks}
    notes = {label: part.notes for label, part in parts.items()}
    if parts:
        targets = Targets.together(list(parts.values()))
        figures, change = figures.benchmarked(targets), change and change.benchmarked(targets)
    table = figures.table
    is_area = table.index.get_level_values("level") == AREAS
    flags = rule.flags(table).where(is_area | table["mse"].notna())
    if len(plan.empty):
        names = [across(fit), "place"] if fit.indicators else ["place"]
        cells = table.index.droplevel([name for name in table.index.names if name not in names])
        flags = flags.mask(is_area & cells.isin(list(plan.empty)), "suppress")
    figures = replace(figures, table=table.assign(flag=flags))
    if change is None or plan.change is None:
        return Tabulation(figures, notes=notes)
    ends = [figures.select(**layers(fit)[label]).table for label in plan.change]
    return Tabulation(figures, replace(change, table=_judged_change(change.table, ends)), notes)


def _targets(fit: Fit, figures: Figures, plan: Plan, label: str) -> Targets:
    layer, given = layers(fit).get(label), plan.benchmarks[label]
    if layer is None or label == ALL_GROUPS:
        raise InputError(
            f"There is a benchmark for '{label}', but the fit has {listed(map(repr, layers(fit)))}."
        )
    if "target" not in given or set(given) - set(_OF_A_BENCHMARK):
        raise InputError(
            f"A benchmark takes {listed(_OF_A_BENCHMARK)}, and needs the first, but has {list(given)}."
        )
    areas = figures.select(level=AREAS, **layer)
    levels, by = levels_of(fit, areas, plan, label), given.get("by")
    if (by or WHOLE) not in levels:
        raise InputError("A benchmark needs the areas' shares, and its `by` must be a column of the regions.")
    method, error = given.get("method", "ratio"), given.get("target_error")
    try:
        return targets_for(areas, levels[by or WHOLE], by is not None, given["target"], method, error)
    except InputError as fault:
        raise fault.reworded("For {label}: {message}", label=label) if label else fault from None


def _judged_change(table: pd.DataFrame, ends: list[pd.DataFrame]) -> pd.DataFrame:
    table = table.droplevel(["period", "group"])
    start, end = (each.droplevel(["period", "group"]).reindex(table.index) for each in ends)
    # Two equal known targets leave only a rounding error, and no interval to hold it.
    is_nothing = table["exact"] & (table["estimate"].abs() <= 1e-9 * end["estimate"].abs())
    table = table.assign(**{name: table[name].mask(is_nothing, 0) for name in ("estimate", "lower", "upper")})
    own, size = Precision.of(table), table["estimate"].to_numpy()
    # The level at which the interval's side towards zero would just reach it.
    with np.errstate(divide="ignore", invalid="ignore"):
        score = (
            scipy.special.stdtrit(own.freedom, 0.975)
            * np.abs(size)
            / np.where(size > 0, own.below, own.above)
        )
    from_interval = pd.Series(2 * scipy.special.stdtr(own.freedom, -score), table.index)
    is_moved = (start["shift"] != 0) | (end["shift"] != 0) if "shift" in start else False
    p_value = table["p_value"].where(table["p_value"].notna() & ~np.asarray(is_moved), from_interval)
    # Each level is a family of tests of its own.
    is_clear = p_value <= p_value.groupby(level="level").transform(_discovery_limit)
    verdict = pd.Series(np.where(is_clear, np.where(size > 0, "rise", "fall"), "none"), table.index)
    # Beside one end, a change would give away the other.
    order = {flag: place for place, flag in enumerate(FLAGS)}
    worst = np.maximum(start["flag"].map(order), end["flag"].map(order)).map(dict(enumerate(FLAGS)))
    columns = {"start": start["estimate"], "end": end["estimate"], "change": size, "p_value": p_value}
    return table.assign(**columns, flag=worst, verdict=verdict.where(table["mse"].notna()))


def _discovery_limit(p_values: pd.Series) -> float:
    """Benjamini and Hochberg's rule, so that many areas do not yield many false changes."""
    ordered = p_values.dropna().sort_values()
    return ordered[
        ordered <= _FALSE_DISCOVERIES * np.arange(1, len(ordered) + 1) / max(len(ordered), 1)
    ].max()
