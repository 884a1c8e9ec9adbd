"""What the public may see: no suppressed figure, and no total that gives one away by subtraction."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from sae_dash.core.totals import ALL_AREAS, ALL_GROUPS, NUMBERS
from sae_dash.export import Change, Slice
from sae_dash.figures.probabilities import quantile_columns
from sae_dash.figures.release import COUNTS

_SHOWN = ("publish", "caution")
_LABELS = ("name", "region", "level", "is_main", "areas")
_FIGURES = (*NUMBERS, *COUNTS, "against_whole", "against_region")
_OF_A_CHANGE = ("start", "end", "change", "lower", "upper", "mse", "p_value", "verdict")
_WORKING = ("direct", "direct_mse", "direct_cv", "synthetic", "gamma")
# Subtraction multiplies the rounding error of the whole by at least 20 for a part this small.
_SMALL_PART = 0.05


def public_slices(slices: Mapping[str, Slice]) -> tuple[dict[str, Slice], bool]:
    """A total with exactly one hidden part is `withheld`. Where that part is small, the whole is published
    all the same, but coarsely: with no count and no more digits than an area. That is the second result.
    """
    views, is_summed = list(slices.values()), len(slices) > 1 and next(iter(slices)) == ALL_GROUPS
    areas, totals = [view.areas["flag"].astype(object) for view in views], [_total_flags(v) for v in views]
    if is_summed:
        _withhold_sum_of_groups(areas)
    before = -1
    # A withheld total is a hidden part of other totals.
    while before != (now := sum(int(_hidden(flags).sum()) for flags in totals)):
        before, coarse = now, [False] * len(views)
        for place, view in enumerate(views):
            for total, part in _lone_parts(view.areas, areas[place], totals[place]):
                # The groups' totals would add up to the withheld one.
                groups = range(1, len(views)) if is_summed and place == 0 else ()
                for each in (place, *(g for g in groups if _hidden(areas[g]).reindex(part).any())):
                    if total == ALL_AREAS and _is_small(view.areas, part):
                        coarse[each] = True
                    else:
                        _withhold(totals[each], totals[each].index == total)
        if is_summed:
            _withhold_sum_of_groups(totals)
    public = {
        label: _public(view, own, added, any(coarse) if is_summed else is_coarse)
        for label, view, own, added, is_coarse in zip(slices, views, areas, totals, coarse, strict=True)
    }
    return public, any(coarse)


def _public(view: Slice, areas: pd.Series, totals: pd.Series, is_coarse: bool) -> Slice:
    own, regions, whole = (
        _blanked(table, flags.reindex(table.index), (*_FIGURES, *quantile_columns(table)))
        for table, flags in ((view.areas, areas), (view.at("regions"), totals), (view.whole, totals))
    )
    # A verdict against a hidden figure would narrow it down.
    if _hidden(totals)[ALL_AREAS]:
        own, regions = (table.assign(against_whole=np.nan) for table in (own, regions))
    if "region" in own:
        own["against_region"] = own["against_region"].where(
            own["region"].isin(totals.index[~_hidden(totals)])
        )
    whole = whole.drop(columns=list(COUNTS), errors="ignore") if is_coarse else whole
    return Slice(own, regions, whole)


def public_change(change: Change, public: Mapping[str, Slice]) -> Change:
    """Only where both ends are shown: beside one end, a change would give away the other."""
    ends, found = [public[label] for label in (change.start, change.end)], []
    for rows, levels in ((change.areas, ["areas"]), (change.regions, ["regions", "whole"])):
        flags = rows["flag"].astype(object)
        for end in ends:
            table = pd.concat(getattr(end, level)[["flag", "withheld"]] for level in levels).reindex(
                rows.index
            )
            own = table["flag"].mask(table["withheld"].eq(True), "withheld")
            flags = flags.where(~_hidden(own) | _hidden(flags), own)
        found.append(_blanked(rows, flags, _OF_A_CHANGE))
    return replace(change, areas=found[0], regions=found[1])


def _blanked(table: pd.DataFrame, flags: pd.Series, figures: Sequence[str]) -> pd.DataFrame:
    """Nothing but the labels, the flags, and these figures where they are shown."""
    is_withheld, is_hidden = (flags == "withheld").to_numpy(), _hidden(flags).to_numpy()
    labels = {name: table[name].array for name in _LABELS if name in table}
    shown = {name: np.where(is_hidden, np.nan, table[name].to_numpy()) for name in figures if name in table}
    marks = {"flag": np.where(is_withheld, "suppress", flags.to_numpy(object)), "withheld": is_withheld}
    blank = dict.fromkeys(_WORKING if "name" in table else (), np.nan)
    return pd.DataFrame({**labels, **shown, **marks, "exact": table["exact"].array, **blank}, table.index)


def _total_flags(view: Slice) -> pd.Series:
    """Of the regions that the areas name, and the whole, which is published even without its errors."""
    names = view.areas["region"].dropna().unique() if "region" in view.areas else []
    flags = pd.concat(
        [view.at("regions")["flag"].astype(object), view.whole["flag"].astype(object).fillna("publish")]
    )
    return flags.reindex([*(name for name in names if name != ALL_AREAS), ALL_AREAS])


def _hidden(flags: pd.Series) -> pd.Series:
    return ~flags.isin(_SHOWN)


def _withhold(flags: pd.Series, rows: object) -> None:
    flags[~_hidden(flags) & rows] = "withheld"


def _withhold_sum_of_groups(flags: Sequence[pd.Series]) -> None:
    together, *groups = flags
    hidden = sum(_hidden(group).reindex(together.index, fill_value=False) for group in groups)
    _withhold(together, hidden == 1)


def _lone_parts(table: pd.DataFrame, areas: pd.Series, totals: pd.Series) -> list[tuple[str, pd.Index]]:
    """Each total whose remainder is one hidden area or one suppressed region, with the areas of that."""
    region = table["region"] if "region" in table else pd.Series(None, table.index, dtype=object)
    hidden = region[_hidden(areas)]
    lone = hidden.dropna().drop_duplicates(keep=False)
    parts = [(name, lone.index[[place]]) for place, name in enumerate(lone)]
    uncovered = hidden[~hidden.isin(totals.index[~_hidden(totals)])]
    if len(uncovered) == 1:
        parts.append((ALL_AREAS, uncovered.index))
    for name in totals.index[totals == "suppress"].drop(ALL_AREAS, errors="ignore"):
        if set(uncovered) == {name}:
            parts.append((ALL_AREAS, table.index[region == name]))
    return parts


def _is_small(table: pd.DataFrame, part: pd.Index) -> bool:
    if "population" not in table:
        return False
    people = table["population"]
    return bool(people[part].sum(skipna=False) <= _SMALL_PART * people.sum())
