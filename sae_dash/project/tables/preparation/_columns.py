"""The steps that keep rows, and that make or rename columns."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import Note, counted, listed
from sae_dash.project.state import steps
from sae_dash.readers import Table, rearranging

from ._expressions import worked_out


@dataclass(frozen=True)
class Prepared:
    """The table after a step, and what the user should know about that step."""

    table: Table
    notes: tuple[str, ...] = ()


def with_column(
    table: Table, name: str, values: pd.Series | np.ndarray, notes: Iterable[str] = ()
) -> Prepared:
    replaced = [f"This replaces the column “{name}”."] if name in table.columns else []
    columns = rearranging.columns_of(table) | {name: rearranging.new_column(values)}
    return Prepared(rearranging.rebuilt(table, columns), (*notes, *replaced))


def keep(table: Table, step: steps.Keep) -> Prepared:
    result = worked_out(table, step.condition, condition=True)
    kept, notes = np.flatnonzero(result.values == 1), list(result.notes)
    if not len(kept):
        raise InputError(" ".join(["No row meets the condition.", *notes]))
    if unknown := int(result.values.isna().sum()):
        notes.append(
            Note(
                "Left out because a value in the condition is missing: {rows}.", rows=counted(unknown, "row")
            )
        )
    columns = {name: column.at(kept) for name, column in rearranging.columns_of(table).items()}
    return Prepared(rearranging.rebuilt(table, columns, table.rows[kept]), tuple(notes))


def compute(table: Table, step: steps.Compute) -> Prepared:
    result = worked_out(table, step.expression)
    return with_column(table, step.name, result.values, result.notes)


def recode(table: Table, step: steps.Recode) -> Prepared:
    codes, labels = table.codes(step.column), table.labels(step.column)
    found = codes.dropna().unique().tolist()
    shown = {code: labels.get(code, code) for code in found}
    new = {code: step.values.get(code, step.values.get(shown[code])) for code in found}
    # A value that stays keeps its label, unless that would merge it with another or put words among numbers.
    to_numbers = (
        pd.to_numeric(pd.Series([v for v in step.values.values() if v]), errors="coerce").notna().all()
    )
    by_code = to_numbers or len(set(shown.values())) < len(shown)
    kept = {code: code if by_code else shown[code] for code in found if new[code] is None}
    notes = [f"Left as they were: {listed(kept.values())}."] if kept else []
    if unused := [old for old in step.values if old not in shown and old not in shown.values()]:
        notes.append(f"No row has {listed(unused)}.")
    if len(kept) == len(found):
        raise InputError(f"“{step.column}” has none of the values to recode. It has {listed(found)}.")
    if table.kind(step.column) == "number":  # written afresh, since the file may have decimal commas
        numbers = dict(zip(codes, table.numbers(step.column), strict=True))
        kept |= {code: repr(numbers[code]) for code in kept if not code.isdigit()}
    return with_column(table, step.name, codes.map(new | kept).astype(object), notes)


def band(table: Table, step: steps.Band) -> Prepared:
    if any(low >= high for low, high in pairwise(step.breaks)):
        raise InputError("Give the limits of the bands in increasing order, each once.")
    values, limits = table.numbers(step.column).to_numpy(), [f"{limit:.15g}" for limit in step.breaks]
    between = [f"{low} to under {high}" for low, high in pairwise(limits)]
    names = np.array([f"under {limits[0]}", *between, f"{limits[-1]} or more"], dtype=object)
    bands = pd.Series(names[np.searchsorted(step.breaks, values, side="right")])
    return with_column(table, step.name, bands.mask(np.isnan(values)))


def rename(table: Table, step: steps.Rename) -> Prepared:
    changes = {table.find(old): new for old, new in step.names.items()}
    names = pd.Index([changes.get(name, name) for name in table.columns])
    if names.has_duplicates:
        raise InputError(
            f"Two columns would be called “{names[names.duplicated()][0]}”. Choose another name."
        )
    columns = dict(zip(names, rearranging.columns_of(table).values(), strict=True))
    return Prepared(rearranging.rebuilt(table, columns))


def build_id(table: Table, step: steps.BuildId) -> Prepared:
    pieces, notes = [], []
    for part in step.parts:
        piece = table.codes(part.column).str.zfill(part.width or 0)
        if (part.first or part.last) and piece.str.len().nunique() > 1:
            notes.append(
                f"The values of “{part.column}” differ in length. If they have lost leading zeros, pad them."
            )
        piece = piece.str[: part.first]
        pieces.append(piece.str[-part.last :] if part.last else piece)
    ids = pieces[0]
    for piece in pieces[1:]:
        ids = ids + step.separator + piece
    distinct = ids[~pd.concat(pieces, axis=1, ignore_index=True).duplicated()].dropna()
    if distinct.duplicated().any():
        raise InputError(
            f"Different values would give the same id, {distinct[distinct.duplicated()].iloc[0]}. "
            "Pad the parts with zeros, or put a separator between them."
        )
    if lacking := int(ids.isna().sum()):
        notes.append(Note("No id for {rows}, where a part is missing.", rows=counted(lacking, "row")))
    return with_column(table, step.name, ids, notes)


def row_number(table: Table, step: steps.RowNumber) -> Prepared:
    return with_column(table, step.name, np.arange(1, len(table) + 1))
