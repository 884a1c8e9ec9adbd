"""A release's figures as one flat table, and how a later table differs from an earlier one."""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_dash.core.inputs import counted, listed
from sae_dash.export import LEVELS, Publication, Release, RevisedIndicator, Revisions
from sae_dash.figures import Measure
from sae_dash.project.state import Analysis, differences

from ._likeness import Side, asked, cautions, obstacle

# A stored format, which releases keep for good: a column may be added, but none may change.
# Shares are fractions, `decimals` counts in per cent for them, and text that does not apply is empty.
_COLUMNS = {
    **dict.fromkeys(("indicator", "title", "unit"), str),
    "is_share": bool,
    **dict.fromkeys(("quantity", "period", "group", "level", "division", "place", "name"), str),
    **dict.fromkeys(("estimate", "mse", "lower", "upper"), float),
    "flag": str,
    "exact": bool,
    "benchmarked": bool,
    "decimals": "int64",
}
_MATCHED = ["period", "group", "level", "division", "place"]
_COMPARED = ["name", "estimate", "error", "flag", "decimals"]
_NOISE = 1e-9, 1e-12  # relative and absolute


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A stored release, as far as a comparison needs it."""

    name: str
    date: datetime.date
    figures: pd.DataFrame
    analysis: Analysis


def figures_table(release: Release, analysis: Analysis) -> pd.DataFrame:
    """Every figure in full, suppressed ones too. `analysis` is the one that the release was made from.

    A region's `division` is its column of regions.
    """
    parts = [
        pd.concat(_rows_of(each)).assign(title=title, quantity=asked(analysis, each.key).indicator_key)
        for title, each in zip(release.titles(), release.indicators, strict=True)
    ]
    return pd.concat(parts, ignore_index=True)[list(_COLUMNS)].astype(_COLUMNS)


def _rows_of(publication: Publication) -> Iterator[pd.DataFrame]:
    results = publication.results
    benchmarked = results.benchmarked
    for label, each in results.slices.items():
        measure = publication.undated.within(results.across, label)
        for level in LEVELS:
            table = getattr(each, level)
            if table.empty:
                continue
            places = table.index.astype(str).to_numpy()
            yield pd.DataFrame(
                {
                    "indicator": publication.key,
                    "unit": measure.unit,
                    "is_share": measure.is_share,
                    "period": measure.period,
                    "group": measure.group,
                    "level": level,
                    "division": table["level"].to_numpy() if level == "regions" else "",
                    "place": places,
                    "name": table["name"].to_numpy() if level == "areas" else places,
                    **{name: table[name].to_numpy(float) for name in ("estimate", "mse", "lower", "upper")},
                    "flag": table["flag"].fillna("").to_numpy(),
                    "exact": table["exact"].eq(True).to_numpy(),
                    "benchmarked": label in benchmarked,
                    "decimals": results.digits[level].decimals,
                }
            )


def revisions(earlier: Snapshot, figures: pd.DataFrame, analysis: Analysis) -> Revisions:
    """How `figures`, which were made from `analysis`, differ from an earlier release's."""
    old, new = _sides(earlier.figures, earlier.analysis), _sides(figures, analysis)
    partners, found = _partners(old, new), []
    for key, side in new.items():
        partner = old[partners[key]] if key in partners else None
        why = obstacle(partner, side) if partner else ""
        if partner and not why:
            found.append(_compared(key, old.pop(partners[key]), side))
        else:
            found.append(_unmatched(key, side, is_new=True, why=why))
    found += [_unmatched(f"earlier:{key}", side, is_new=False) for key, side in old.items()]
    return Revisions(earlier.name, earlier.date, found, differences(earlier.analysis, analysis))


def _sides(figures: pd.DataFrame, analysis: Analysis) -> dict[str, Side]:
    rows = figures[figures["estimate"].notna()]
    rows = rows.assign(error=np.sqrt(rows["mse"].where((rows["mse"] > 0) & ~rows["exact"])))
    quantities = frozenset(rows["quantity"])
    return {
        str(key): Side(own, asked(analysis, str(key)), quantities)
        for key, own in rows.groupby("indicator", sort=False)
    }


def _partners(old: dict[str, Side], new: dict[str, Side]) -> dict[str, str]:
    """By key. Those that are left go by their quantity, since a change of model can change a key."""
    found = {key: key for key in new if key in old}
    left = {side.fact("quantity"): key for key, side in old.items() if key not in found}
    for key, side in new.items():
        if key not in found and side.fact("quantity") in left:
            found[key] = left.pop(side.fact("quantity"))
    return found


def _measure(side: Side) -> Measure:
    return Measure(side.fact("title"), side.fact("unit"), side.is_share)


def _unmatched(key: str, side: Side, *, is_new: bool, why: str = "") -> RevisedIndicator:
    none = side.rows.iloc[:0]
    table = _joined(none, side.rows) if is_new else _joined(side.rows, none)
    return RevisedIndicator(key, _measure(side), table, "new" if is_new else "gone", obstacle=why)


def _compared(key: str, old: Side, new: Side) -> RevisedIndicator:
    before, after, notes = old.rows, new.rows, cautions(old, new)
    was, now = before["period"].unique(), after["period"].unique()
    if len(was) == len(now) == 1 and was[0] != now[0]:
        before = before.assign(period=now[0])
        notes.append(
            f"The earlier figures are for {was[0] or 'an unnamed period'}, and these for "
            f"{now[0] or 'an unnamed period'}."
        )
    changes = [*_came_and_went(before, after)]
    return RevisedIndicator(key, _measure(new), _joined(before, after), "compared", "", notes, changes)


def _came_and_went(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[str]:
    def members(rows: pd.DataFrame, noun: str) -> dict:
        if noun in ("period", "group"):
            return {label: label for label in rows[noun].unique() if label}
        own = rows[rows["level"] == f"{noun}s"].drop_duplicates(["division", "place"])
        return dict(zip(zip(own["division"], own["place"], strict=True), own["name"], strict=True))

    for noun in ("period", "group", "area", "region"):
        old, new = members(before, noun), members(after, noun)
        for words, own, other in (("new", new, old), ("gone", old, new)):
            if names := [name for id, name in own.items() if id not in other]:
                yield f"{counted(len(names), f'{noun} is', f'{noun}s are')} {words}: {listed(names)}"


def _joined(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    old, new = (
        rows.set_index(_MATCHED)[_COMPARED].add_prefix(prefix)
        for rows, prefix in ((before, "old_"), (after, "new_"))
    )
    table = pd.concat([new, old], axis=1).reset_index()
    table = table.fillna({"old_flag": "", "new_flag": ""})
    first, second = table["old_estimate"], table["new_estimate"]
    is_same = np.isclose(first, second, *_NOISE)
    status = np.select([first.isna(), second.isna(), is_same], ["new", "gone", "unchanged"], "moved")
    difference, error = (second - first).mask(is_same, 0.0), table["old_error"].fillna(table["new_error"])
    error_of = np.select(
        [difference.isna() | error.isna(), table["old_error"].notna()], ["", "earlier"], "later"
    )
    has_flags = (table["old_flag"] != "") & (table["new_flag"] != "")
    is_as_precise = np.isclose(table["old_error"], table["new_error"], *_NOISE, equal_nan=True)
    return table.drop(columns=["old_name", "new_name"]).assign(
        name=table["new_name"].fillna(table["old_name"]),
        status=status,
        difference=difference,
        in_errors=difference / error,
        error_of=error_of,
        flag_changed=has_flags & (table["old_flag"] != table["new_flag"]),
        error_changed=difference.notna() & ~is_as_precise,
    )
