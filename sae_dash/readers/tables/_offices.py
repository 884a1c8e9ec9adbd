"""The habits of statistical offices' downloads: the American Community Survey's and Eurostat's."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sae_dash.core.inputs import listed
from sae_dash.readers.cells import (
    MISSING_MARKS,
    ColumnCells,
    Grid,
    flags,
    is_missing,
    is_number,
    quoted,
    trimmed,
)

_ACS_NAME = re.compile(r"GEO[_.]ID|\w+_\d{3,4}P?[EM]|(?:Estimate|Margin of Error|Percent)\b.*!!.*")
_ACS_BLANKS = {
    "**": "too few observations for a margin of error",
    "***": "no margin of error, as the median is in an open-ended interval",
    "(X)": "not applicable",
    "N": "too few cases to show",
}
_ACS_EXACT = "*****"
_ACS_BOUND = r"^([0-9][0-9,]*(?:\.[0-9]+)?)[+-]$"
_COMPOUND = re.compile(r"(\w+(?:,\w+)+)\\\w+")
_FLAGS = {
    "b": "break in the series",
    "c": "confidential",
    "d": "definition differs",
    "e": "estimated",
    "f": "forecast",
    "i": "imputed",
    "n": "not significant",
    "p": "provisional",
    "r": "revised",
    "s": "Eurostat's estimate",
    "u": "low reliability",
    "z": "not applicable",
}
_FLAG = f"[{''.join(_FLAGS)}]{{1,4}}"
# "m" marks a missing value, but after a number it may be millions or metres.
_FLAGGED = rf"^(?:(-?[0-9]+(?:[.,][0-9]+)?) +{_FLAG}|: *(?:{_FLAG}|m|@[A-Z]))$"
_SAMPLE = 2000


def with_office_layout(grid: Grid, rows: np.ndarray) -> tuple[Grid, np.ndarray]:
    """The table without the ACS's row of titles, and with Eurostat's first column split into its parts."""
    names = grid.names or []
    if grid.height > 1 and _is_row_of_titles(names, titles := grid.text_rows(np.array([0]))[0]):
        rest = np.arange(1, grid.height)
        columns = [
            replace(cells.take(rest), title=" ".join(title.replace("!!", ": ").split()))
            for cells, title in zip(grid.columns, titles, strict=True)
        ]
        grid.notes.append(f"Row {rows[0]} gives the columns' titles, and is not an area.")
        return replace(grid, columns=columns, height=len(rest)), rows[1:]
    if names and (compound := _COMPOUND.fullmatch(names[0])):
        parts, first = compound[1].split(","), grid.columns[0]
        pieces = pc.split_pattern(first.text, ",")
        if pc.all(pc.equal(pc.list_value_length(pieces), len(parts))).as_py():
            grid.options = replace(grid.options, decimal=grid.options.decimal or ".")
            split = [ColumnCells(trimmed(pc.list_element(pieces, place))) for place in range(len(parts))]
            grid.notes.append(
                f"The first column is split into {listed(map(quoted, parts))}, and kept whole as the last."
            )
            grid = replace(
                grid, columns=[*split, *grid.columns[1:], first], names=[*parts, *names[1:], names[0]]
            )
    return grid, rows


def _is_row_of_titles(names: Sequence[str], row: Sequence[str]) -> bool:
    return any(
        (name.upper() in ("GEO_ID", "GEO.ID") and cell.lower() in ("geography", "id"))
        or (_ACS_NAME.fullmatch(name) and "!!" in cell)
        for name, cell in zip(names, row, strict=True)
    )


def bare_figures(
    columns: dict[str, ColumnCells], declared: Sequence[str]
) -> tuple[dict[str, ColumnCells], list[str]]:
    """The columns of annotated numbers, with their `figures`, and notes on what the annotations say."""
    acs = any(map(_ACS_NAME.fullmatch, columns))
    eurostat = any(map(_COMPOUND.fullmatch, columns))
    bare, notes = {}, []
    found: dict[str, list[str]] = {}
    for name, cells in columns.items():
        if cells.words is None or cells.labels or not _may_be_annotated(cells.words, acs):
            continue
        distinct = pc.unique(cells.words)
        words = distinct.filter(~is_missing(distinct, [*MISSING_MARKS, *declared])).to_pylist()
        changes = (
            _acs_figures(words) if acs else _flagged_figures(words, eurostat or cells.values is not None)
        )
        if not changes:
            continue
        bare[name] = replace(cells, figures=changes)
        meanings = map(_acs_meaning, changes) if acs else _flag_meanings(list(changes))
        for meaning in dict.fromkeys(meanings):
            found.setdefault(meaning, []).append(quoted(name))
    if acs:
        notes = [f"In {listed(names, 3)}, {meaning}." for meaning, names in found.items()]
    elif found:
        notes = [
            f"Letters after the figures in {listed(map(quoted, bare), 3)} are taken for Eurostat's flags: "
            f"{listed(sorted(found), 12)}. The figures are used as they are; a colon is missing."
        ]
    return bare, notes


def _may_be_annotated(words: pa.ChunkedArray, acs: bool) -> bool:
    """Quick to say no for a long column of names or of plain numbers."""
    pattern = r"^[0-9*N(-]|^$" if acs else r"^[0-9:.-]|^$"
    if flags(pc.match_substring_regex(words[:_SAMPLE], pattern)).mean() < 0.5:
        return False
    return acs or any(pc.any(pc.match_substring(words, sign)).as_py() for sign in " :")


def _acs_figures(words: list[str]) -> dict[str, str]:
    changes = {}
    for word in words:
        if bound := re.match(_ACS_BOUND, word):
            changes[word] = bound[1].replace(",", "")
        elif word in _ACS_BLANKS or word == _ACS_EXACT:
            changes[word] = "0" if word == _ACS_EXACT else ""
    # Beside "Y", "N" is an answer, and beside "15-64", "65+" is a band.
    others = [word for word in words if word not in changes]
    return changes if 2 * sum(map(is_number, others[:_SAMPLE])) >= len(others[:_SAMPLE]) else {}


def _acs_meaning(word: str) -> str:
    if word in _ACS_BLANKS:
        return f"{quoted(word)} is read as missing: {_ACS_BLANKS[word]}"
    if word == _ACS_EXACT:
        return f"{quoted(word)} is read as 0: the estimate is controlled, and has no sampling error"
    side = "higher" if word.endswith("+") else "lower"
    return f"{quoted(word)} is read as {word[:-1].replace(',', '')}, though the true value may be {side}"


def _flagged_figures(words: list[str], among_figures: bool) -> dict[str, str]:
    changes = {word: match[1] or "" for word in words if (match := re.match(_FLAGGED, word))}
    # Wards "1 b" and "2 c" are names: figures show themselves by decimals, a colon or unflagged neighbours.
    others = [word for word in words if word not in changes]
    if not changes or any(re.fullmatch(r"\d+ +[a-z]", word) for word in others):
        return {}
    evident = among_figures or any(not figure.isdecimal() for figure in changes.values())
    return changes if evident or sum(map(is_number, others)) > len(changes) else {}


def _flag_meanings(words: list[str]) -> list[str]:
    letters = {letter for word in words for letter in word if letter in _FLAGS}
    return [f"{letter} ({_FLAGS[letter]})" for letter in letters] or ["not available"]
