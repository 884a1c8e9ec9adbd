"""Reading years, quarters, months and dates, and placing them in time."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, counted, listed, places
from sae_dash.core.results import Across, period_labels

_YEAR = r"(?P<year>(?:1[89]|2[01])\d\d)"
_GAP = r"[-/_. ]?"
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_FORMS = "years (2019), quarters (2019Q1), months (2019-03), dates (2019-03-31) or whole numbers"


@dataclass(frozen=True, eq=False)
class Periods:
    """Distinct periods in order of time, or groups in their order.

    Attributes:
        positions: The time since the first, in steps.
        step: The shortest gap between two of them, in words.
    """

    labels: tuple[str, ...]
    positions: np.ndarray
    step: str

    @property
    def lags(self) -> np.ndarray:
        return np.abs(self.positions[:, None] - self.positions)


def _match(label: str, *patterns: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(each, label, re.IGNORECASE) for each in patterns)), None)


def _span(label: str) -> float | None:
    """A financial year such as 2019/20, or several years pooled, placed at its middle."""
    found = _match(label, rf"{_YEAR} ?[-/–] ?(?P<last>\d\d|\d{{4}})")
    if not found:
        return None
    first, last = int(found["year"]), int(found["last"])
    length = last - first if len(found["last"]) == 4 else (last - first) % 100
    # 2005-09 could be a month, so two digits only count as the very next year.
    return first + length / 2 if length == 1 or (length > 0 and len(found["last"]) == 4) else None


def _part_of_year(label: str, parts: int, *patterns: str) -> float | None:
    found = _match(label, *patterns)
    if not found or not 1 <= int(found["part"]) <= parts:
        return None
    return int(found["year"]) * parts + int(found["part"])


def _half(label: str) -> float | None:
    return _part_of_year(label, 2, rf"{_YEAR}{_GAP}[HS](?P<part>\d)", rf"[HS](?P<part>\d){_GAP}{_YEAR}")


def _quarter(label: str) -> float | None:
    return _part_of_year(label, 4, rf"{_YEAR}{_GAP}Q(?P<part>\d)", rf"Q(?P<part>\d){_GAP}{_YEAR}")


def _month(label: str) -> float | None:
    if named := _match(label, rf"(?P<name>[a-z]{{3,}}){_GAP}{_YEAR}", rf"{_YEAR}{_GAP}(?P<name>[a-z]{{3,}})"):
        months = [at for at, name in enumerate(_MONTHS, 1) if name.startswith(named["name"].lower())]
        return int(named["year"]) * 12 + months[0] if months else None
    patterns = rf"{_YEAR}(?:[-/]|{_GAP}M)(?P<part>\d\d?)", rf"{_YEAR}(?P<part>\d\d)"
    return _part_of_year(label, 12, *patterns, rf"(?P<part>\d\d?)[-/]{_YEAR}")


def _day(label: str) -> float | None:
    found = _match(label, rf"{_YEAR}([-/]?)(?P<month>\d\d)\2(?P<day>\d\d)(?:[ T]00:00(?::00)?)?")
    try:
        return date(*(int(found[part]) for part in ("year", "month", "day"))).toordinal() if found else None
    except ValueError:
        return None


def _number(label: str) -> float | None:
    """Longer numbers and decimals are codes, such as 20194 or 2019.4, whose gaps are not lengths of time."""
    return int(label) if re.fullmatch(r"-?\d{1,4}", label) else None


_READERS: tuple[tuple[str, Callable[[str], float | None]], ...] = (
    ("year", _span),
    ("half-year", _half),
    ("quarter", _quarter),
    ("month", _month),
    ("day", _day),
    ("period", _number),
)


def _times(labels: Sequence[str], source: str) -> tuple[np.ndarray, str]:
    """When each period is, and the unit of that."""
    readings = [(unit, np.array([read(label) for label in labels], float)) for unit, read in _READERS]
    unit, times = min(readings, key=lambda reading: np.isnan(reading[1]).sum())
    if np.isnan(times).any():
        unread = [f"'{label}'" for label, time in zip(labels, times, strict=True) if np.isnan(time)]
        others = "" if np.isnan(times).all() else f" like '{labels[int(np.nanargmin(times))]}'"
        raise InputError(
            f"{source} has {listed(unread)}, which cannot be read as "
            f"{'a period' if len(unread) == 1 else 'periods'}{others}. "
            f"Write all of them in one way: as {_FORMS}."
        )
    if unit == "day":
        days = [date.fromordinal(int(time)) for time in times]
        # Months and years differ in length, but count as equal steps.
        if len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days):
            return np.array([12.0 * day.year + day.month for day in days]), "month"
    return times, "year" if unit == "period" and all(re.fullmatch(_YEAR, each) for each in labels) else unit


def _labels(values: pd.Series, source: str, noun: Across) -> np.ndarray:
    texts = period_labels(values)
    if not len(texts):
        raise InputError(f"{source} is empty.")
    if (texts == "").any():
        rows = places(pd.RangeIndex(1, len(texts) + 1), texts == "", "row")
        raise InputError(
            f"{source} has no {noun} in {rows}. Give every row its {noun}, or remove those rows."
        )
    return texts


def read_groups(values: pd.Series) -> tuple[Periods, np.ndarray]:
    """The groups, one step apart in the order of their categories or first rows, and each row's place."""
    texts = _labels(values, f"Column '{values.name}'", "group")
    is_ordered = isinstance(values.dtype, pd.CategoricalDtype)
    labels = pd.Index(pd.unique(texts[np.argsort(values.cat.codes.to_numpy())] if is_ordered else texts))
    return Periods(tuple(labels), np.arange(len(labels), dtype=float), "1 group"), labels.get_indexer(texts)


def read_periods(values: pd.Series) -> tuple[Periods, np.ndarray]:
    """The periods, and each row's place among them."""
    source = "The column of periods" if values.name is None else f"Column '{values.name}'"
    codes, distinct = pd.factorize(_labels(values, source, "period"))
    times, unit = _times(list(distinct), source)
    order = np.argsort(times, kind="stable")
    labels, gaps = tuple(map(str, distinct[order])), np.diff(times[order])
    if (gaps == 0).any():
        first = int(np.argmin(gaps))
        raise InputError(
            f"{source} has both '{labels[first]}' and '{labels[first + 1]}' for the same time. "
            "Write each period in one way."
        )
    step = float(gaps.min()) if len(gaps) else 1.0
    length, unit = (step / 12, "year") if unit == "month" and step % 12 == 0 else (step, unit)
    words = counted(int(length), unit) if length.is_integer() else f"{length:g} {unit}s"
    return Periods(labels, (times[order] - times.min()) / step, words), np.argsort(order)[codes]


def ordered_periods(values: Iterable[object]) -> dict[str, float]:
    """From each period's label to its place in time, earliest first: 0, and then in shortest gaps.

    Raises:
        InputError: If a value is missing or cannot be read as a period.
    """
    periods, _ = read_periods(values if isinstance(values, pd.Series) else pd.Series(list(values)))
    return dict(zip(periods.labels, periods.positions.tolist(), strict=True))
