"""Numbers as readers see them, and users' text made safe for plotly."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sae_dash.core.totals import ALL_AREAS, ALL_GROUPS
from sae_dash.language import Phrases, digits_in, per_cent_sign, say

MISSING = "–"
_WHOLES = Phrases({ALL_AREAS: "All areas", ALL_GROUPS: "All groups"})
_MOST_DECIMALS = 8
_LARGEST_IN_FULL = 1e15


@dataclass(frozen=True)
class Measure:
    """What is estimated. Shares are held as fractions and shown as per cent."""

    title: str
    unit: str = ""
    is_share: bool = False
    period: str = ""
    group: str = ""

    @property
    def dated(self) -> str:
        title = f"{self.title} ({shown_label(self.group)})" if self.group else self.title
        return say("{title} in {period}", title=title, period=self.period) if self.period else title

    @property
    def scale(self) -> float:
        """The factor from held to displayed units."""
        return 100.0 if self.is_share else 1.0

    @property
    def suffix(self) -> str:
        return per_cent_sign() if self.is_share else ""

    @property
    def difference_unit(self) -> str:
        return say("percentage points") if self.is_share else self.unit

    @property
    def label(self) -> str:
        return self.with_unit(self.dated)

    def without(self, across: str | None) -> "Measure":
        """For what holds every period, or every group."""
        if across == "group":
            return replace(self, group="")
        return replace(self, period="") if across else self

    def within(self, across: str | None, label: str) -> "Measure":
        """For one of those periods or groups."""
        if across == "group":
            return replace(self, group=label)
        return replace(self, period=label) if across else self

    def with_unit(self, words: str, *, difference: bool = False) -> str:
        unit = self.difference_unit if difference else self.unit
        return f"{words} ({unit})" if unit else words

    def decimals(self, values: ArrayLike) -> int:
        """The decimals, in displayed units, that suit all these values."""
        shown = np.asarray(values, dtype=float) * self.scale
        return max(1, common_decimals(shown, 2)) if self.is_share else common_decimals(shown)

    def plain_d3(self, values: ArrayLike) -> str:
        """The format for these values once they are in displayed units, without the per cent sign."""
        decimals = self.decimals(values)
        largest = np.abs(finite(values)).max(initial=0)
        return ".3e" if decimals > _MOST_DECIMALS or largest >= _LARGEST_IN_FULL else f",.{decimals}f"

    def d3(self, values: ArrayLike) -> str:
        """A d3 format for these values as they are held. Python's `format` reads it too."""
        plain = self.plain_d3(values)
        return plain[:-1] + "%" if self.is_share else plain

    def format(self, value: float | None, like: pd.Series | None = None) -> str:
        """One value, with the digits of the column `like`."""
        return formatted(value, self.d3(like if like is not None else np.array([value], dtype=float)))

    def format_difference(self, value: float | None, like: pd.Series | None = None) -> str:
        """A signed difference: in points for a share."""
        if value is None or not math.isfinite(value):
            return MISSING
        text = formatted(value * self.scale, "+" + self.plain_d3(like if like is not None else [value]))
        return self.in_points(text)

    def in_points(self, difference: str) -> str:
        return say("{number} points", number=difference) if self.is_share else difference


def shown_label(label: str) -> str:
    """A region or a group as readers see it. Data files keep the English names of the wholes, as codes."""
    return _WHOLES.get(label, label)


def finite(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float).ravel()
    return array[np.isfinite(array)]


def common_decimals(values: ArrayLike, digits: int = 4) -> int:
    """Decimals that give a typical value this many digits, and still tell close values apart."""
    array = finite(values)
    sizes = np.abs(array[array != 0])
    if not sizes.size:
        return 0
    typical, spread = float(np.median(sizes)), float(np.ptp(array))
    decimals = digits - 1 - math.floor(math.log10(typical))
    if spread > typical * 1e-7:
        decimals = max(decimals, 1 - math.floor(math.log10(spread)))
    return max(decimals, 0)


def formatted(value: float | None, spec: str) -> str:
    """`format` in the language's signs, with a dash for no value, a real minus sign, and no signed zero."""
    if value is None or pd.isna(value) or not math.isfinite(value):
        return MISSING
    text = format(value, spec)
    if not text.strip("+-0.,%"):
        text = text.lstrip("+-")
    return digits_in(text.replace("-", "−"))


def number(value: float | None, digits: int = 4) -> str:
    """At least this many significant digits; whole numbers are never cut short."""
    if value is None or pd.isna(value) or not math.isfinite(value):
        return MISSING
    decimals = 0 if float(value).is_integer() else common_decimals([value], digits)
    if decimals > _MOST_DECIMALS or abs(value) >= _LARGEST_IN_FULL:
        return formatted(value, f".{max(digits - 1, 0)}e")
    return formatted(value, f",.{decimals}f")


def per_cent(fraction: float | None) -> str:
    """A fraction to a tenth of a per cent, without a trailing zero: "20%", "33.3%"."""
    if fraction is not None and not pd.isna(fraction) and 0 < abs(fraction) < 0.0005:
        return formatted(fraction * 100, ".1g") + per_cent_sign()
    return formatted(fraction, ",.1%").replace(digits_in(".0%"), per_cent_sign())


def p_value(p: float | None) -> str:
    return digits_in("< 0.001") if p is not None and not pd.isna(p) and p < 0.001 else formatted(p, ".3f")


def p_equals(p: float) -> str:
    """Such as "p = 0.020" or "p < 0.001"."""
    text = p_value(p)
    return f"p {text}" if text.startswith("<") else f"p = {text}"


def rank_range(lower: float, upper: float) -> str:
    first, last = formatted(lower, ",.0f"), formatted(upper, ",.0f")
    return first if first == last else from_to(first, last)


def from_to(lower: str, upper: str) -> str:
    return say("{lower} to {upper}", lower=lower, upper=upper)


def literal(text: object) -> str:
    """Text that plotly shows as typed: it would read tags, entities, %{templates} and $TeX$."""
    return (
        str(text)
        .replace("&", "&amp;")
        .replace("<", "&lt;")
        .replace(">", "&gt;")
        .replace("%{", "&#37;{")
        .replace("$", "&#36;")
    )


def literals(texts: pd.Series | pd.Index) -> list[str]:
    words = list(map(str, texts.tolist()))
    together = "".join(words)
    return words if literal(together) == together else list(map(literal, words))


def shortened(text: object, most: int = 28) -> str:
    words = str(text)
    return words if len(words) <= most else words[: most - 1].rstrip() + "…"
