"""A table whose columns are read as text, numbers or categories, as the analysis asks for them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.readers.cells import (
    MISSING_MARKS,
    Coding,
    ColumnCells,
    Grid,
    Kind,
    LabelledIds,
    Parsed,
    coding_of,
    decimal_evidence,
    find_name,
    flags,
    is_missing,
    is_number,
    parse,
    quoted,
    same_spellings,
    text_series,
    unique_names,
)

from ._offices import bare_figures

_SAMPLE = 2000


class AmbiguousNumbers(InputError):
    """Numbers such as 1,234, in a file that does not show which mark is the decimal one."""


class Table:
    """The rows of data in a file. It never changes once made, so threads can share it."""

    # Set where these are only an excerpt of a table that is too large for memory.
    stands_for: int | None = None
    varied: frozenset[str] = frozenset()  # the columns that have more values than those rows show

    def __init__(self, name: str, grid: Grid, rows: np.ndarray) -> None:
        names, renamings = unique_names(grid.names or [])
        self.name = name
        self.columns = tuple(names)
        self.sheets = grid.sheets
        self.rows = rows
        self.rows.flags.writeable = False
        self._cells = dict(zip(names, grid.columns, strict=True))
        self._parsed: dict[str, Parsed] = {}
        self._per_cent: set[str] = set()
        self._notes = [*grid.notes, *(renamings[:5] if grid.options.header_row != 0 else [])]
        self._doubts = list(grid.doubts)
        self.options = grid.options
        self._describe_labels()
        annotated, annotations = bare_figures(self._cells, self.options.missing_marks)
        self._cells |= annotated
        self._notes += annotations
        self._settle_spellings()
        # Between commas an unquoted 1.234 has a decimal point: no program groups digits that way there.
        self._trust_point = grid.options.delimiter == ","
        self._marks = self._settle_decimal_marks()
        self._settle_per_cents()
        self._describe_values()
        self.notes = tuple(self._notes)
        self.doubts = tuple(self._doubts)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def total_rows(self) -> int:
        return self.stands_for or len(self)

    def find(self, name: str) -> str:
        return name if name in self._cells else find_name(name, self.columns, self.name)

    def kind(self, column: str) -> Kind:
        return self._parse(column).kind

    def is_per_cent(self, column: str) -> bool:
        return self.find(column) in self._per_cent

    def strays(self, column: str) -> dict[int, str]:
        """The words in a column of numbers, by their row in the file."""
        parsed = self._parse(column)
        return {} if parsed.kind == "text" else self._by_row(column, parsed.strays)

    def text(self, column: str) -> pd.Series:
        """The cells as typed. Coded values are labels or codes, as the options say."""
        column = self.find(column)
        return text_series(self._shown(column, self._cells[column]), column)

    def distinct(self, column: str) -> tuple[str, ...]:
        """The different texts, without the empty one. `match_ids` matches coded ones by code or label."""
        if coding := self._coding(column):
            return LabelledIds.of(coding.shown, by_code=self.options.coded_values == "codes")
        return tuple(self._cells[self.find(column)].distinct)

    def codes(self, column: str) -> pd.Series:
        """What tells the values apart: a labelled value's code, and otherwise its category."""
        column = self.find(column)
        cells = self._cells[column]
        text = text_series(cells.text, column).mask(self._missing(column))
        return text.replace(dict(cells.spellings)) if cells.spellings else text

    def labelled(self, column: str) -> pd.Series:
        """The categories as people read them: by their labels, whatever the options say."""
        column, codes = self.find(column), self.codes(column)
        if coding := self._coding(column):
            return text_series(coding.labelled(self._cells[column].text), column).mask(codes.isna())
        return codes

    def labels_in_use(self, column: str) -> Mapping[str, str]:
        """What `labelled` gives for each code that occurs. Empty if none of them has a label."""
        coding = self._coding(column)
        return coding.shown if coding else {}

    def labelled_numbers(self, column: str) -> dict[str, str]:
        """The labels, by code, that are read as numbers because other values have none."""
        if self._coding(column) is None or self.kind(column) == "text":
            return {}
        present = set(self.codes(column).dropna().unique())
        return {code: label for code, label in self.labels(column).items() if code in present}

    def labels(self, column: str) -> Mapping[str, str]:
        """The labels of coded values, by code."""
        return self._cells[self.find(column)].labels

    def title(self, column: str) -> str:
        """The column's own label, if its file gives one."""
        return self._cells[self.find(column)].title

    def numbers(self, column: str) -> pd.Series:
        column = self.find(column)
        parsed = self._parse(column)
        where = f"In {self.name}, the column {quoted(column)}"
        if parsed.kind == "ambiguous":
            ((row, word),) = self._by_row(column, parsed.ambiguous[:1]).items()
            whole = word.replace(",", "").replace(".", "")
            raise AmbiguousNumbers(
                f"{where} has {quoted(word)} in row {row}, which could be {whole} or a number with three "
                "decimals. Choose the file's decimal mark: a point or a comma."
            )
        if len(parsed.strays):
            shown = [
                f"{quoted(word)} in row {row}"
                for row, word in self._by_row(column, parsed.strays[:3]).items()
            ]
            if len(parsed.strays) > 3:
                shown.append(counted(len(parsed.strays) - 3, "more such value"))
            advice = "Correct the file, or declare such values as missing."
            if parsed.kind == "text":
                advice = "Choose a column of numbers."
            raise InputError(f"{where} should hold numbers, but has {listed(shown)}. {advice}")
        return pd.Series(parsed.values, name=column, copy=True)

    def categories(self, column: str) -> pd.Series:
        """The text, with NaN for missing marks. Among two-letter codes, `NA` is a code."""
        return self.codes(column) if self.options.coded_values == "codes" else self.labelled(column)

    def preview(self, n: int = 50) -> pd.DataFrame:
        first = np.arange(min(n, len(self)))
        return pd.DataFrame(
            {
                name: text_series(self._shown(name, cells.take(first)), name)
                for name, cells in self._cells.items()
            }
        )

    def _coding(self, column: str) -> Coding | None:
        return coding_of(self._cells[self.find(column)])

    def _shown(self, column: str, cells: ColumnCells) -> pa.ChunkedArray:
        coding = self._coding(column)
        return coding.labelled(cells.text) if coding and self.options.coded_values == "labels" else cells.text

    def _missing(self, column: str) -> np.ndarray:
        text = self._cells[column].text
        if coding := self._coding(column):
            codes = coding.missing(self.labels(column), self.options.missing_marks)
            return flags(pc.is_in(text, pa.array(["", *codes])))
        missing = is_missing(text, MISSING_MARKS)
        if _na_is_a_code(self._cells[column]):
            missing = missing & flags(pc.not_equal(text, "NA"))
        return np.asarray(missing | is_missing(text, self.options.missing_marks))

    def _parse(self, column: str) -> Parsed:
        column = self.find(column)
        if column not in self._parsed:  # two threads would at worst both do the same work
            parsed = self._parse_cells(column, self._cells[column])
            self._parsed[column] = self._with_labels(column, parsed) if self._coding(column) else parsed
        return self._parsed[column]

    def _parse_cells(self, column: str, cells: ColumnCells) -> Parsed:
        return parse(cells, self._marks[column], self.options.missing_marks, trust_point=self._trust_point)

    def _with_labels(self, column: str, parsed: Parsed) -> Parsed:
        """A label can make a code missing, and labels for all the codes make them categories."""
        cells, codes = self._cells[column], self.codes(column)
        parsed = replace(parsed, values=np.where(codes.isna(), np.nan, parsed.values))
        present = codes.dropna().unique()
        if not len(present):
            return replace(parsed, kind="empty")
        named = cells.values is None or all(code in cells.labels for code in present)
        return replace(parsed, kind="text") if named else parsed

    def _describe_labels(self) -> None:
        codings = {name: coding for name in self.columns if (coding := self._coding(name))}
        if not codings:
            return
        names = listed(map(quoted, codings))
        if self.options.coded_values == "labels":
            self._notes.append(f"Coded values are shown by their labels in {names}.")
        else:
            self._notes.append(f"Values in {names} are told apart by their codes, and named by their labels.")
        for name, coding in codings.items():
            if coding.namesakes:
                apart = listed(sorted(quoted(coding.shown[code]) for code in coding.namesakes))
                self._notes.append(f"In {quoted(name)}, codes that share a label are kept apart: {apart}.")

    def _settle_spellings(self) -> None:
        for name, cells in self._cells.items():
            if cells.words is not None and not cells.labels and (merged := same_spellings(cells.words)):
                self._cells[name] = replace(cells, spellings=merged)
                pairs = listed(f"{quoted(other)} as {quoted(usual)}" for other, usual in merged.items())
                self._notes.append(
                    f"As categories of {quoted(name)}, other spellings are read as the usual one: {pairs}."
                )

    def _by_row(self, column: str, positions: np.ndarray) -> dict[int, str]:
        words = self._cells[self.find(column)].take(positions).text.to_pylist()
        return dict(zip(self.rows[positions].tolist(), words, strict=True))

    def _settle_decimal_marks(self) -> dict[str, str | None]:
        """Each column's mark: the chosen one, else its own evidence, else that of all the other columns."""
        if self.options.decimal:
            return dict.fromkeys(self.columns, self.options.decimal)
        own = {name: decimal_evidence(cells) for name, cells in self._cells.items()}
        witness = {mark: name for name, mark in own.items() if mark}
        if len(witness) == 2:
            self._trust_point = False
            self._doubts.append(
                f"The column {quoted(witness['.'])} has decimal points and {quoted(witness[','])} has "
                "decimal "
                "commas. Each is read in its own way; check them."
            )
            return own
        mark = next(iter(witness), None)
        self.options = replace(self.options, decimal=mark)
        if mark == ",":
            self._notes.append("Numbers have a decimal comma.")
        if mark:
            self._explain_grouping([name for name in self.columns if not own[name]], mark, witness[mark])
        return dict.fromkeys(self.columns, mark)

    def _explain_grouping(self, unproved: list[str], mark: str, witness: str) -> None:
        """Say so where only another column shows that 1.234 is more than a thousand."""
        group = "," if mark == "." else "."
        for name in unproved:
            words = self._cells[name].words
            if words is None:
                continue
            grouped = words.filter(pc.match_substring(words, group))[:_SAMPLE].to_pylist()
            if example := next(filter(is_number, grouped), None):
                # Between commas, an unquoted point is a strong sign the other way.
                (self._doubts if self._trust_point and group == "." else self._notes).append(
                    f"In {quoted(name)}, {quoted(example)} is read as {example.replace(group, '')}, because "
                    f"{quoted(witness)} shows that the decimal mark is a "
                    f"{'point' if mark == '.' else 'comma'}."
                )
                return

    def _settle_per_cents(self) -> None:
        for name, cells in self._cells.items():
            signs = 0 if cells.words is None else pc.sum(pc.ends_with(cells.words, "%")).as_py()
            formats = 0 if cells.per_cent is None else int(cells.per_cent.sum())
            if not signs + formats:
                continue
            parsed = self._parse_cells(name, cells)
            if parsed.kind == "text":
                continue
            count = int((~np.isnan(parsed.values)).sum()) + len(parsed.ambiguous)
            mostly = 2 * (signs + formats) >= count
            if mostly and formats and cells.values is not None:
                # Fifteen digits, as a spreadsheet shows: 0.07 is 7, not 7.000000000000001.
                scaled = np.array([float(f"{100 * value:.15g}") for value in cells.values])
                self._cells[name] = replace(cells, values=scaled, per_cent=None)
            if mostly:
                self._per_cent.add(name)
            if signs + formats < count:
                self._doubts.append(
                    f"Only {signs + formats:,} of the {count:,} numbers in {quoted(name)} are marked as per "
                    "cent. Check in the preview that all are on one scale."
                )
        if self._per_cent:
            names = listed(quoted(name) for name in self.columns if name in self._per_cent)
            self._notes.append(f"Values in {names} are in per cent: 12% is read as 12, not as 0.12.")

    def _describe_values(self) -> None:
        """Say what was assumed about marks, from the first rows so that a long file stays quick."""
        marks: set[str] = set()
        ambiguous = []
        for name, cells in self._cells.items():
            first = cells.take(np.arange(min(_SAMPLE, len(self)))).bare()
            if first.words is None:
                continue
            kind = self._parse_cells(name, first).kind
            if kind == "ambiguous":
                ambiguous.append(quoted(name))
            if kind != "text":
                found = is_missing(first.words, [*MISSING_MARKS, *self.options.missing_marks])
                marks.update(pc.unique(first.words.filter(found)).to_pylist())
            elif _na_is_a_code(first) and pc.any(pc.equal(first.words, "NA")).as_py():
                self._notes.append(
                    f"In {quoted(name)}, “NA” is taken for a code like the others, not as missing."
                )
        if marks := marks - {""}:
            self._notes.append(f"Read as missing among numbers: {listed(map(quoted, sorted(marks)))}.")
        if ambiguous:
            self._doubts.append(
                f"The numbers in {listed(ambiguous)} could have three decimals or a thousands separator. "
                "Choose the decimal mark."
            )


def _na_is_a_code(cells: ColumnCells) -> bool:
    distinct = pc.unique(cells.text)
    others = distinct.filter(~is_missing(distinct, MISSING_MARKS))
    return bool(pc.all(pc.match_substring_regex(others, "^[A-Z]{2}$")).as_py())
