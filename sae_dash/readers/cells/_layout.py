"""Where the table is among a file's cells: its header, and the titles and notes around it."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.readers.files import SPARE_ROWS

from ._cells import READING_OPTION, ColumnCells, Grid, quoted
from ._numbers import MISSING_MARKS, is_number

_NOTE_WORDS = (
    "sources?|notes?|footnotes?|legend|key|n\\.?b\\.?|quellen?|anmerkung(?:en)?|hinweise?|stand|fuentes?|fontes?"
    "|fonti|notas?|bron|källa|kilde|lähde|źródło|zdroj|champ|lecture|last updated?|copyright|special values?"
)
_LABELLED_NOTE = re.compile(rf"(?:{_NOTE_WORDS})(?:\(s\))?\s*(?::|$)", re.IGNORECASE)
_MARKED_NOTE = re.compile(r"[*†‡©¹²³]|#(?!N/A)|//|[_=`-]{3}|[(\[]?\w[)\]] |(?:\.\.+|[:–-]) \w")


def find_table(grid: Grid, name: str, *, is_whole: bool = True) -> tuple[Grid, np.ndarray]:
    """The grid cut down to its named columns of data, and the file's row number for each row."""
    occupied = np.flatnonzero(grid.filled_counts())
    if not len(occupied):
        raise InputError(f"{name} has no data. Check that it was saved completely.")
    header = _header_position(grid, occupied, name)
    if header is None:
        names, body = [""] * len(grid.columns), occupied
    else:
        names, body = grid.text_rows(np.array([header]))[0], occupied[occupied > header]
        _report_titles(grid, occupied[occupied < header])
    body = _without_units(grid, without_footnotes(grid, body) if is_whole else body)
    if not len(body):
        # With one row in all, no other header row could help.
        advice = "Check the file and its header row." if grid.height > 1 else "Check that it was saved whole."
        raise InputError(
            f"{name} has a header but no rows of data under it. {advice}",
            code=READING_OPTION if grid.height > 1 else None,
        )
    if is_whole and (gaps := int(body[-1] - body[0] + 1 - len(body))):
        grid.notes.append(f"Left out {counted(gaps, 'empty row')}.")

    columns = [column.take(body) for column in grid.columns]
    if grid.fields is not None and header is not None:
        names = _aligned_names(grid, names, columns, header, body, name)
    kept = [
        (title, cells) for title, cells in zip(names, columns, strict=True) if title or cells.filled().any()
    ]
    if header is not None and len(kept) > 1 and not kept[0][0] and counts_rows(kept[0][1]):
        grid.notes.append("The unnamed first column only numbers the rows, and is left out.")
        del kept[0]
    table = replace(
        grid,
        columns=[cells for _, cells in kept],
        names=[title for title, _ in kept],
        height=len(body),
        options=replace(grid.options, header_row=0 if header is None else header + grid.first_row),
    )
    return table, body + grid.first_row


def counts_rows(cells: ColumnCells) -> bool:
    """Whether a column is 1, 2, 3… as R writes it, or 0, 1, 2… as pandas does."""
    text = cells.text
    if text[0].as_py() not in ("0", "1"):
        return False
    counting = ColumnCells(values=np.arange(len(text), dtype=float) + int(text[0].as_py()))
    return bool(pc.all(pc.equal(text, counting.text)).as_py())


def _header_position(grid: Grid, occupied: np.ndarray, name: str) -> int | None:
    chosen = grid.options.header_row
    if chosen == 0:
        return None
    if chosen is not None:
        if chosen - grid.first_row not in occupied:
            raise InputError(
                f"Row {chosen} of {name} is empty or not there. Choose the row with the column names.",
                code=READING_OPTION,
            )
        return chosen - grid.first_row

    positions = occupied[:SPARE_ROWS]
    rows = grid.text_rows(positions)
    filled = np.array([[bool(cell) for cell in row] for row in rows])
    # The columns that the table occupies, judged by its fuller rows.
    full = np.flatnonzero(filled.sum(axis=1) >= min(2, filled.sum(axis=1).max()))
    full = full[len(full) // 3 :]
    used = np.flatnonzero(filled[full].mean(axis=0) >= 0.5)
    if not len(used):
        return int(positions[0])
    numeric = [
        j for j in used[:60] if 2 * sum(is_number(rows[i][j]) for i in full[:20]) > filled[full[:20], j].sum()
    ]
    cover = filled[:, used].sum(axis=1)

    def names_columns(i: int) -> bool:
        words = [rows[i][j] for j in numeric if filled[i, j]]
        if not numeric:
            return True
        return bool(words) and not any(is_number(word) or word.lower() in MISSING_MARKS for word in words)

    def is_title(i: int) -> bool:
        if rows[i][0].startswith("# ") and cover[i] < len(used):
            return True
        only_corner_empty = not filled[i, used[0]] and cover[i] == len(used) - 1 > 0
        short_header = grid.fields is not None and grid.fields[positions[i]] == len(used) - 1 > 1
        if 2 * cover[i] <= len(used) and not only_corner_empty:
            return True
        if i + 2 >= len(rows) or (not numeric and (only_corner_empty or short_header)):
            return False
        if cover[i + 1] > cover[i] and names_columns(i + 1):
            return True
        # A few lines of description, then an empty row, then the real header.
        gaps = np.flatnonzero(np.diff(positions[i : i + 12]) > 1)
        after = i + int(gaps[0]) + 1 if len(gaps) else len(rows)
        if not numeric or after + 1 >= len(rows) or cover[after] < len(used) or not names_columns(after):
            return False
        return not any(all(is_number(rows[k][j]) for j in numeric) for k in range(i + 1, after))

    index = next((i for i in range(len(rows)) if not is_title(i)), 0)
    row_number = positions[index] + grid.first_row
    figures = [rows[index][j] for j in numeric]
    if figures and all(map(is_number, figures)) and not all(re.fullmatch(r"(19|20)\d\d", f) for f in figures):
        if index == 0:
            grid.doubts.append(
                f"Row {row_number} holds numbers like the rows below it, so the table is read as having no "
                "column names. If that row does name the columns, choose it as the header row."
            )
            return None
        grid.doubts.append(
            f"Row {row_number} is taken as the header, but looks like data. Check the header row."
        )
    return int(positions[index])


def _report_titles(grid: Grid, titles: np.ndarray) -> None:
    if not len(titles):
        return
    rows = grid.text_rows(titles[:SPARE_ROWS])
    sentence = f"Left out {counted(len(titles), 'row')} above the header, starting with {_shown(rows[0])}."
    if grid.options.header_row is None and any(is_number(cell) for row in rows for cell in row[1:]):
        grid.doubts.append(f"{sentence} If there is data there, choose another header row.")
    else:
        grid.notes.append(sentence)


def _without_units(grid: Grid, body: np.ndarray) -> np.ndarray:
    """Drop a first row that names no area and has only words, such as "euro", above the numbers."""
    if len(body) < 3:
        return body
    first, *rows = grid.text_rows(body[:6])
    numeric = [any(map(is_number, cells)) for cells in zip(*rows, strict=True)]
    label = next(j for j, cells in enumerate(zip(*rows, strict=True)) if any(cells))
    words = [j for j, cell in enumerate(first) if cell.lower() not in MISSING_MARKS]
    if first[label] or not words or not all(numeric[j] and not is_number(first[j]) for j in words):
        return body
    grid.notes.append(f"Left out row {body[0] + grid.first_row}, which gives units: {_shown(first)}.")
    return body[1:]


def without_footnotes(grid: Grid, body: np.ndarray) -> np.ndarray:
    """Drop the notes under a table, but keep last rows that may be areas with no values."""
    if len(body) < 2:
        return body
    tail = body[-SPARE_ROWS:]
    rows = [[cell for cell in row if cell] for row in grid.text_rows(tail)]
    width = max(map(len, rows))

    def could_be_note(row: list[str]) -> bool:
        if len(row) == 1 or (_LABELLED_NOTE.match(row[0]) and ":" in row[0]):
            return True
        return len(row) < min(width, 4) and not any(map(is_number, row[1:]))

    start = len(rows)
    while start > 1 and could_be_note(rows[start - 1]):
        start -= 1
    if width == 1:
        start = next((i for i in range(1, len(rows)) if tail[i] - tail[i - 1] > 1), len(rows))
    labels = [row[0] for row in rows[:start]]
    most_words = max(len(label.split()) for label in labels)
    marks_are_usual = any(_MARKED_NOTE.match(label) for label in labels)
    set_apart = False
    for i in range(start, len(rows)):
        set_apart = set_apart or tail[i] - tail[i - 1] > 1
        first = rows[i][0]
        labelled = _LABELLED_NOTE.match(first) and (set_apart or ":" in first)
        certain = labelled or (_MARKED_NOTE.match(first) and not marks_are_usual)
        words = len(" ".join(rows[i]).split()) if set_apart else len(first.split())
        if certain or words > most_words + (1 if set_apart else 3):
            shown = listed(map(_shown, rows[i:]), 3)
            count, row_number = counted(len(rows) - i, "row"), tail[i] + grid.first_row
            sentence = f"Left out {count} of notes from row {row_number}: {shown}."
            if certain:
                grid.notes.append(sentence)
            else:
                grid.doubts.append(f"{sentence} If that is data, fill in one of its other cells.")
            return body[: len(body) - len(rows) + i]
    return body


def _aligned_names(
    grid: Grid, names: list[str], columns: list[ColumnCells], header: int, body: np.ndarray, name: str
) -> list[str]:
    """Check that each row of a text file has the fields of its header, so that no value is misplaced."""
    assert grid.fields is not None
    expected, fields = int(grid.fields[header]), grid.fields[body]
    if _beyond(columns, expected, body).any() and (fields == expected + 1).all():
        # R's write.table gives its row names no field in the header.
        distinct = pc.count_distinct(columns[0].text).as_py() == len(body)
        if counts_rows(columns[0]) or (distinct and grid.options.delimiter in (" ", "\t")):
            return ["", *names[:-1]]
    refuse_long_rows(grid, columns, expected, header + grid.first_row, body, name)
    grid.doubts += short_rows(grid, names, body)
    return names


def _beyond(columns: list[ColumnCells], expected: int, body: np.ndarray) -> np.ndarray:
    beyond = np.zeros(len(body), dtype=bool)
    for cells in columns[expected:]:
        beyond |= cells.filled()
    return beyond


def refuse_long_rows(
    grid: Grid, columns: list[ColumnCells], expected: int, header_row: int, body: np.ndarray, name: str
) -> None:
    assert grid.fields is not None
    if len(long := body[_beyond(columns, expected, body)]):
        model = f"the header in row {header_row}" if header_row else "the first row"
        raise InputError(
            f"Row {long[0] + grid.first_row} of {name} has {grid.fields[long[0]]} values, but {model} has "
            f"{expected}. Put quotation marks around any value that contains the delimiter, or choose "
            "another delimiter or header row.",
            code=READING_OPTION,
        )


def short_rows(grid: Grid, names: list[str], body: np.ndarray) -> list[str]:
    """A doubt, if there are any."""
    assert grid.fields is not None
    named = max(position for position, title in enumerate(names, start=1) if title)
    if not len(short := body[grid.fields[body] < named]):
        return []
    numbers = listed((short + grid.first_row).tolist())
    return [
        f"There are fewer values than columns in {'row' if len(short) == 1 else 'rows'} {numbers}. "
        "The last columns are taken as empty there; check that no value has slipped to the left."
    ]


def _shown(row: list[str]) -> str:
    return quoted(" ".join(cell for cell in row if cell))
