"""The steps that bring in another file: a join, a stack, and areas from boundaries."""

from collections.abc import Collection

import numpy as np
import pandas as pd
import shapely

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.project.state import steps
from sae_dash.readers import Boundaries, Table, match_ids, rearranging

from ._columns import Prepared, with_column


def join(table: Table, step: steps.Join, other: Table) -> Prepared:
    keys = {table.find(ours): other.find(theirs) for ours, theirs in step.keys.items()}
    pairs = [_matched(table, ours, other, theirs) for ours, theirs in keys.items()]
    wanted = pd.MultiIndex.from_arrays([pair[0].fillna("") for pair in pairs])
    offered = pd.MultiIndex.from_arrays([pair[1].fillna("") for pair in pairs])
    has_key = np.all([pair[1].notna() for pair in pairs], axis=0)
    usable = np.flatnonzero(has_key & offered.isin(wanted))
    if not len(usable):
        raise InputError(
            f"No value of {listed(keys)} is in {listed(keys.values())} of {other.name}. Choose other columns."
        )
    offered = offered[usable]
    if offered.has_duplicates:
        repeated = [" / ".join(key) for key in offered[offered.duplicated()].unique()]
        raise InputError(
            f"{other.name} has more than one row for {listed(repeated)}, so joining it would multiply rows. "
            "Match on a further column that tells them apart."
        )
    found = offered.get_indexer(wanted)
    positions, lost = np.where(found < 0, -1, usable[found]), found < 0
    notes = [note for pair in pairs for note in pair[2]]
    if lost.any():
        examples = listed(table.text(next(iter(keys)))[lost].replace("", "an empty key").unique())
        notes.append(f"{counted(int(lost.sum()), 'row')} found no match, and got empty values: {examples}.")
    else:
        notes.append("Every row found a match.")
    if spare := len(other) - len(usable):
        notes.append(f"Not used: {counted(spare, 'row')} of {other.name}.")
    columns, names = rearranging.columns_of(table), joined_names(table.columns, step, other)
    columns |= {
        names[name]: column.at(positions)
        for name, column in rearranging.columns_of(other).items()
        if name in names
    }
    if renamed := [f"“{name}” is “{new}”" for name, new in names.items() if new != name]:
        notes.append(f"Since their names were taken, {listed(renamed)}.")
    return Prepared(rearranging.rebuilt(table, columns, doubts=_doubts_of(other)), tuple(notes))


def joined_names(columns: Collection[str], step: steps.Join, other: Table) -> dict[str, str]:
    """What the further file's columns are called in the table."""
    keys, taken, names = set(map(other.find, step.keys.values())), set(columns), {}
    for name in other.columns:
        if name in keys:
            continue
        new, copy = name, 1
        while new in taken or (new != name and new in other.columns):
            copy += 1
            new = f"{name}_{copy}"
        names[name] = new
        taken.add(new)
    return names


def _matched(
    table: Table, ours: str, other: Table, theirs: str
) -> tuple[pd.Series, pd.Series, tuple[str, ...]]:
    """Our keys as the other file writes them, its own keys, and notes. Codes come before labels."""
    best = None
    for wanted in _key_forms(table, ours):
        for offered in _key_forms(other, theirs):
            match = match_ids(offered.dropna().unique().tolist(), wanted.dropna().unique().tolist())
            if best is None or len(match.mapping) > len(best[0].mapping):
                best = match, wanted, offered
    assert best is not None
    match, wanted, offered = best
    return wanted.map(match.mapping).astype(object), offered.astype(object), match.notes


def _key_forms(table: Table, column: str) -> list[pd.Series]:
    codes, labels = table.codes(column), table.labels(column)
    named = codes.map(dict(labels)).fillna(codes) if labels else None
    return [codes] if named is None or named.nunique() < codes.nunique() else [codes, named]


def _doubts_of(other: Table) -> list[str]:
    return [f"In {other.name}: {doubt}" for doubt in other.doubts]


def stacked_names(columns: Collection[str], step: steps.Stack, other: Table) -> dict[str, str]:
    """The table's column that each of the further file's goes under."""
    taken = {*other.columns, *step.names.values()}
    spelt = {name.casefold(): name for name in columns if name not in taken}
    return {
        name: step.names.get(name) or (name if name in columns else spelt.pop(name.casefold(), name))
        for name in other.columns
    }


def stack(table: Table, step: steps.Stack, other: Table) -> Prepared:
    upper, names = rearranging.columns_of(table), stacked_names(table.columns, step, other)
    lower = {names[name]: column for name, column in rearranging.columns_of(other).items()}
    if len(lower) < len(names):
        twice = next(name for name in lower if list(names.values()).count(name) > 1)
        raise InputError(f"Two columns of {other.name} would go under “{twice}”. Choose another name.")
    if not upper.keys() & lower.keys():
        raise InputError(
            f"{other.name} has none of the columns of {table.name}. Join it, or rename them first."
        )
    if step.source:
        if step.source in lower:
            raise InputError(f"{other.name} has a column “{step.source}” already. Choose another name.")
        # After an earlier stack, the column already says where the upper rows came from.
        upper.setdefault(step.source, rearranging.new_column(pd.Series([table.name] * len(table))))
        lower[step.source] = rearranging.new_column(pd.Series([other.name] * len(other)))
    columns, doubts = {}, _doubts_of(other)
    for name in upper | lower:
        parts = [
            side[name] if name in side else rearranging.new_column(np.full(height, np.nan))
            for side, height in ((upper, len(table)), (lower, len(other)))
        ]
        columns[name], more = rearranging.end_to_end(name, parts)
        doubts += more
    notes = [
        f"Empty in the rows of {file.name}, which lacks them: {listed(lacking)}."
        for file, side in ((table, upper), (other, lower))
        if (lacking := [name for name in columns if name not in side])
    ]
    rows = np.concatenate([table.rows, other.rows])
    return Prepared(rearranging.rebuilt(table, columns, rows, doubts), tuple(notes))


def locate(table: Table, step: steps.Locate, boundaries: Boundaries) -> Prepared:
    if step.boundaries.id is None:
        raise InputError(f"Choose the column of area ids in {boundaries.name} first.")
    shapes = boundaries.shapes(boundaries.text(step.boundaries.id))
    east, north = table.numbers(step.east).to_numpy(), table.numbers(step.north).to_numpy()
    known = ~np.isnan(east) & ~np.isnan(north)
    if step.degrees and shapes.crs is not None:
        from pyproj import Transformer

        east, north = Transformer.from_crs("EPSG:4326", shapes.crs, always_xy=True).transform(east, north)
    if step.degrees and shapes.total_bounds[2] > 180 and (shapes.crs is None or shapes.crs.is_geographic):
        east = np.where(east < shapes.total_bounds[0], east + 360, east)  # shapes across the date line
    usable = np.flatnonzero(np.isfinite(east) & np.isfinite(north))
    points = shapely.STRtree(shapely.points(east[usable], north[usable]))
    areas, inside = points.query(shapes.to_numpy(), predicate="intersects")
    if not len(inside):
        raise InputError(
            f"No point lies in an area of {boundaries.name}. Check that “{step.east}” runs east and "
            f"“{step.north}” north, and whether they are in degrees."
        )
    placed, first, counts = np.unique(inside, return_index=True, return_counts=True)
    ids = np.full(len(table), None, dtype=object)
    ids[usable[placed]] = shapes.index.to_numpy()[areas[first]]
    tallies = {
        "Outside every area, and so without one": int(known.sum()) - len(placed),
        "Without coordinates, and so without an area": int((~known).sum()),
        "On a border or in an overlap, and given the first of their areas": int((counts > 1).sum()),
    }
    notes = [f"{what}: {counted(count, 'row')}." for what, count in tallies.items() if count]
    return with_column(table, step.name, ids, notes)
