"""The columns of R's data frames and matrices, each read as its class means it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from sae_dash.core.inputs import listed
from sae_dash.readers.cells import ColumnCells, cells_from_series, quoted, trimmed
from sae_dash.readers.files import Limits

from ._objects import RObject

_ATOMIC = ("logical", "integer", "double", "character", "raw", "complex")
# Classes under which the stored number is the value itself.
_PLAIN = frozenset(
    {"AsIs", "numeric", "double", "integer", "logical", "matrix", "array", "table", "xtabs", "ts", "mts"}
    | {"labelled", "labelled_spss", "haven_labelled", "haven_labelled_spss", "vctrs_vctr", "avector"}
    | {"poly", "basis", "ns", "bs", "pseries", "impute", "pillar_num", "pillar_vctr"}
)
_DAY = 86_400
_FURTHEST_SECOND = 2.5e11  # near the year 9999


@dataclass
class RColumns:
    """Flat columns of one height, gathered from R's vectors, with what there is to say about them."""

    file: str
    height: int
    limits: Limits
    names: list[str] = field(default_factory=list)
    cells: list[ColumnCells] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def add(self, name: str, item: RObject) -> None:
        if item.is_a("data.frame") or len(item.attribute("dim").value) > 1:
            parts = list(parts_of(item, self.file, self.limits))
            for position, (key, part) in enumerate(parts, start=1):
                self.add(name if len(parts) == 1 and not key else f"{name}.{key or position}", part)
            return
        if item.is_a("POSIXlt"):
            item = _clock_times(item)
        elif item.kind == "list" and not item.is_a("sfc", "vctrs_rcrd"):
            item = _unwrapped(item) or item
        if item.kind not in _ATOMIC or len(item.value) != self.height:
            holds = "shapes" if item.is_a("sfc") else "lists or other objects, not one value for each row"
            self.notes.append(f"Left out the column {quoted(name)}, which holds {holds}.")
            return
        self.limits.check_shape(self.height, len(self.cells) + 1, self.file, cell_bytes=8)
        title = item.words("label")
        self.names.append(name)
        self.cells.append(replace(self._read(name, item), title=title[0] if len(title) == 1 else ""))

    def _read(self, name: str, item: RObject) -> ColumnCells:
        if item.is_a("factor"):
            levels, codes = item.words("levels"), item.numbers()
            known = (codes >= 1) & (codes <= len(levels))
            return ColumnCells(trimmed(["", *levels]).take(np.where(known, codes, 0).astype(int)))
        if item.is_a("Date"):
            return _moments(np.floor(item.numbers()) * _DAY)
        if item.is_a("POSIXct"):
            return _moments(self._local_seconds(name, item))
        if item.is_a("difftime", "units"):
            self.notes.append(f"{quoted(name)} is in {_unit(item)}.")
        elif item.kind != "character" and (unknown := set(item.words("class")) - _PLAIN - {"integer64"}):
            self.doubts.append(
                f"{quoted(name)} has the R class {listed(map(quoted, sorted(unknown)))}, which is not known "
                "here, so the numbers that R stores may not be the values that it shows. Check them, or "
                "convert the column in R with as.numeric() or as.character()."
            )
        return self._labelled(name, item, _stored(item))

    def _labelled(self, name: str, item: RObject, cells: ColumnCells) -> ColumnCells:
        """Apply the value labels and the declared missing codes that came from SPSS, Stata or SAS."""
        missing = np.zeros(self.height, dtype=bool)
        if codes := _texts(item.attribute("na_values")):
            missing |= np.isin(cells.text.to_numpy(), [code for code in codes if code])
        if cells.values is not None and len(ends := item.attribute("na_range").numbers()) == 2:
            missing |= (cells.values >= ends[0]) & (cells.values <= ends[1])
        if missing.any():
            found = dict.fromkeys(cells.text.to_numpy()[missing])
            self.notes.append(f"In {quoted(name)}, the file declares as missing: {listed(found)}.")
            if cells.values is None:
                cells = ColumnCells(trimmed(np.where(missing, "", cells.text.to_numpy()).tolist()))
            else:
                cells = ColumnCells(values=np.where(missing, np.nan, cells.values))
        coded = item.attributes.get("labels") or item.attribute("value.labels")
        pairs = zip(_texts(coded), coded.words("names"), strict=False)
        return replace(cells, labels={code: label.strip() for code, label in pairs if code and label.strip()})

    def _local_seconds(self, name: str, item: RObject) -> np.ndarray:
        seconds = item.numbers()
        try:
            zone = ZoneInfo(item.words("tzone")[0])
        except (LookupError, ValueError, OSError):
            self.notes.append(f"{quoted(name)} names no known time zone, so its times are shown in UTC.")
            return seconds
        usual = np.abs(seconds) < _FURTHEST_SECOND / 5
        whole = np.floor(seconds[usual]).astype("i8")
        local = pd.DatetimeIndex(whole.astype("M8[s]"), tz="UTC").tz_convert(zone).tz_localize(None)
        seconds[usual] += local.to_numpy().astype("M8[s]").astype("i8") - whole
        return seconds


def height_of(table: RObject) -> int:
    if not table.is_a("data.frame"):
        return int(table.attribute("dim").value[0])
    rows = table.attribute("row.names")
    if rows.kind in ("integer", "double") and len(rows.value) == 2 and np.isnan(rows.numbers()[0]):
        return abs(int(rows.value[1]))  # the short form of 1, 2, 3…
    return len(rows.value) or (len(table.value[0].value) if table.value else 0)


def parts_of(table: RObject, file: str, limits: Limits) -> Iterator[tuple[str, RObject]]:
    """The columns of a data frame or a matrix, with their names where they have any."""
    if table.is_a("data.frame"):
        yield from table.items()
        return
    height = height_of(table)
    width = len(table.value) // max(height, 1)
    limits.check_shape(height, width, file)
    names = dimension_names(table.attribute("dimnames"), 1)
    shared = {key: value for key, value in table.attributes.items() if key not in ("dim", "dimnames")}
    for position in range(width):
        values = table.value[position * height : (position + 1) * height]
        yield names[position] if len(names) == width else "", RObject(table.kind, values, shared)


def dimension_names(names: RObject, axis: int) -> list[str]:
    known = names.kind == "list" and len(names.value) > axis
    return [word or "" for word in names.value[axis].strings()] if known else []


def _stored(item: RObject) -> ColumnCells:
    if item.is_a("integer64") and item.kind == "double":  # whole numbers, kept in the bits of doubles
        whole = item.value.view("i8")
        return cells_from_series(pd.Series(pd.arrays.IntegerArray(whole, whole == np.iinfo("i8").min)))
    if item.kind == "character":
        return ColumnCells(trimmed([word or "" for word in item.value]))
    if item.kind == "complex":
        return ColumnCells(
            trimmed(["" if np.isnan(z) else f"{z.real:.15g}{z.imag:+.15g}i" for z in item.value])
        )
    numbers = item.numbers()
    if item.kind == "logical":
        return ColumnCells(trimmed(["FALSE", "TRUE", ""]).take(np.where(np.isnan(numbers), 2, numbers != 0)))
    return ColumnCells(values=numbers)


def _texts(item: RObject) -> list[str]:
    return _stored(item).text.to_pylist() if item.kind in _ATOMIC and len(item.value) else []


def _unit(item: RObject) -> str:
    units = item.attribute("units")
    if units.kind != "list":
        return " ".join(item.words("units")) or "unknown units"
    above, below = ("·".join(map(str, units.member(part).strings())) for part in ("numerator", "denominator"))
    return f"{above or 1}/{below}" if below else above or "no unit"


def _moments(seconds: np.ndarray) -> ColumnCells:
    """Seconds since 1970 as dates, with the time of day unless it is midnight."""
    known = np.abs(seconds) < 1e15
    codes, distinct = pd.factorize(np.where(known, np.round(seconds * 1000), np.nan))
    written = np.datetime_as_string(distinct.astype("i8").astype("M8[ms]")).tolist()
    words = [word.removesuffix(".000").removesuffix("T00:00:00").replace("T", " ") for word in written]
    return ColumnCells(trimmed(["", *words]).take(codes + 1))


def _clock_times(item: RObject) -> RObject:
    """A POSIXlt, which lists seconds, minutes, hours, days, months and years, as the clock showed them."""
    second, minute, hour, day, month, year = (part.numbers() for part in item.value[:6])
    months = (year - 70) * 12 + month
    first = np.nan_to_num(months).astype("i8").astype("M8[M]").astype("M8[D]").astype("i8")
    seconds = np.where(np.isnan(months), np.nan, first + day - 1) * _DAY + hour * 3600 + minute * 60 + second
    marks = {"class": RObject("character", ["POSIXct"]), "tzone": RObject("character", ["UTC"])}
    return RObject("double", seconds, {**marks, "label": item.attribute("label")})


def _unwrapped(item: RObject) -> RObject | None:
    """A list of single values of one class as a vector; an empty member is a missing value."""
    filled = {row: member for row, member in enumerate(item.value) if len(member.value) or member.attributes}
    if any(member.kind not in _ATOMIC[:4] or len(member.value) != 1 for member in filled.values()):
        return None
    filled = {row: one for row, one in filled.items() if one.kind != "logical" or one.numbers()[0] >= 0}
    meanings = {
        tuple(tuple(one.words(key)) for key in ("class", "levels", "units", "tzone"))
        for one in filled.values()
    }
    if len(meanings) != 1:
        return None
    first, kinds = next(iter(filled.values())), {one.kind for one in filled.values()}
    attributes = {**first.attributes, "label": item.attribute("label")}
    attributes.pop("dim", None)
    if kinds <= {"integer", "double"}:
        numbers = np.full(len(item.value), -0.0 if first.is_a("integer64") else np.nan)  # each one's NA
        numbers[list(filled)] = [
            (one.value if one.kind == "double" else one.numbers())[0] for one in filled.values()
        ]
        return RObject("double", numbers, attributes)
    words = [_texts(filled[row])[0] if row in filled else None for row in range(len(item.value))]
    return RObject("character", words, attributes)
