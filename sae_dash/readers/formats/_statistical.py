"""The data files of Stata, SPSS, SAS and R."""

import codecs
import re
import threading
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.readers.cells import (
    READING_OPTION,
    Grid,
    TableOptions,
    cells_from_objects,
    cells_from_series,
    guess_code_page,
    trimmed,
)
from sae_dash.readers.files import Limits, Source, for_library, reading
from sae_dash.readers.r_files import read_r

_SIGNATURES = {
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "sav": rb"\$FL[23]",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "por": rb"(?s).{0,200}SPSS PORT FILE",
    "r": rb"RD[XAB][23]\r?\n|[XB]\n(?:\x00\x00\x00[\x02\x03]|[\x02\x03]\x00\x00\x00)"
    rb"|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}
_PROGRAMS = {"dta": "a Stata", "sav": "an SPSS", "por": "an SPSS", "sas7bdat": "a SAS", "xport": "a SAS"}
# A program, its formats for dates, the day from which it counts, and the seconds in its unit.
_CALENDARS = (
    ("a Stata", r"%-?t?d", "1960-01-01", 86400),
    ("a Stata", r"%-?t[cC]", "1960-01-01", 0.001),
    ("an SPSS", r"[AEJS]?DATE|YMDHMS", "1582-10-14", 1),
    ("a SAS", r"DATETIME|[BE]8601DT", "1960-01-01", 1),
    ("a SAS", r"DATE|WEEKDATE|YYMMDD|DDMMYY|MMDDYY|[BE]8601DA", "1960-01-01", 86400),
)
# Some versions of pyreadstat mix up the Python files that two threads read at once.
_reading_from_memory = threading.Lock()


def statistical_format(start: bytes) -> str | None:
    return next((form for form, signature in _SIGNATURES.items() if re.match(signature, start)), None)


def read_statistical(path: Source, form: str, name: str, options: TableOptions, limits: Limits) -> Grid:
    if form == "r":
        return read_r(path, name, replace(options, delimiter=None, header_row=None), limits)
    return statistical_grid(path, form, name, options, limits)[0]


def statistical_grid(
    path: Source,
    form: str,
    name: str,
    options: TableOptions,
    limits: Limits,
    part: tuple[int, int] | None = None,
) -> tuple[Grid, int | None]:
    """All the rows or a `part` (how many to skip, how many to read), and the length that the file states."""
    options, doubts = replace(options, delimiter=None, header_row=None), []
    with reading(name, f"{_PROGRAMS[form]} file"):
        try:
            frame, about, total = _read(path, form, name, options.encoding, limits, part)
        except UnicodeDecodeError as error:  # the file claims UTF-8, as Stata 14 does of any older text
            encoding, doubt = guess_code_page(bytes(error.object), name)
            options = replace(options, encoding=encoding)
            doubts.append(doubt)
            frame, about, total = _read(path, form, name, encoding, limits, part)

    grid = Grid([], len(frame), replace(options, sheet=None), names=list(frame.columns), doubts=doubts)
    for column in frame.columns:
        cells = cells_from_series(frame[column])
        grid.columns.append(
            replace(
                cells,
                labels=_by_code(
                    about.variable_value_labels.get(column, {}), numeric=cells.values is not None
                ),
                title=" ".join((about.column_names_to_labels.get(column) or "").split()),
                single=about.readstat_variable_types.get(column) == "float",
            )
        )
    return grid, total


def _read(
    path: Source, form: str, name: str, encoding: str | None, limits: Limits, part: tuple[int, int] | None
) -> tuple[pd.DataFrame, Any, int | None]:
    import pyreadstat

    def from_the_start(**options: Any) -> Any:
        with nullcontext() if isinstance(path, Path) else _reading_from_memory:
            return getattr(pyreadstat, f"read_{form}")(for_library(path), **options)

    read = partial(from_the_start)
    if encoding and form != "por":
        read = partial(read, encoding=_iconv_name(encoding))
    try:
        _, about = read(metadataonly=True)
        width, total = max(about.number_columns, 1), about.number_rows
        limits.check_shape(about.number_rows or 0, width, name, cell_bytes=8)
        # Some formats do not state their length: stop one row past what is allowed.
        most = min(limits.rows, limits.unpacked_bytes // (8 * width)) + 1
        read = partial(read, row_limit=0 if about.number_rows else most)
        if part:
            read = partial(read, row_offset=part[0], row_limit=part[1])
        try:
            frame, about = read()
        except OverflowError:  # a date past the year 9999, often a code for "never"
            frame, about = read(disable_datetime_conversion=True)
            for column, shown_as in about.original_variable_types.items():
                frame[column] = _as_dates(frame[column], _PROGRAMS[form], shown_as or "")
    except pyreadstat.ReadstatError as error:
        if not re.search("encoding|character set", str(error)):
            raise
        tried = f"the encoding {encoding}" if encoding else "the encoding that it states"
        raise InputError(
            f"The text in {name} is not in {tried}. Choose another encoding.", code=READING_OPTION
        ) from error
    limits.check_shape(len(frame), width, name, cell_bytes=8)
    return frame, about, total


def _iconv_name(encoding: str) -> str:
    try:
        known = codecs.lookup(encoding).name
    except LookupError:
        return encoding
    return {"mac-roman": "MACINTOSH"}.get(known, known.replace("iso8859", "ISO-8859").replace("_", "-"))


def _as_dates(values: pd.Series, program: str, shown_as: str) -> pd.Series:
    """Dates as text, in any year, if the column's format is that of a date."""
    for owner, pattern, origin, seconds in _CALENDARS:
        if owner == program and re.match(pattern, shown_as) and pd.api.types.is_numeric_dtype(values):
            elapsed = values.to_numpy(dtype=float) * seconds
            known = np.abs(elapsed) < 1e18
            moments = np.datetime64(origin, "s") + np.where(known, elapsed, 0).astype("timedelta64[s]")
            text = pd.Series(np.datetime_as_string(moments)).str.removesuffix("T00:00:00")
            return text.str.replace("T", " ").where(known, "")
    return values


def _by_code(labels: Mapping[object, str], *, numeric: bool) -> dict[str, str]:
    """The labels under their codes as cells write them. Stata's labels for .a to .z name no value."""
    kept = {code: str(label) for code, label in labels.items() if not (numeric and isinstance(code, str))}
    if not kept:
        return {}
    codes, words = cells_from_objects(kept).text.to_pylist(), trimmed(list(kept.values())).to_pylist()
    return {code: word for code, word in zip(codes, words, strict=True) if code and word}
