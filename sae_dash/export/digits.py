"""Rounding that follows from the published digits."""

import pandas as pd

from sae_dash.figures import Measure
from sae_dash.figures.precision import Digits, supported_digits


def count_digits(table: pd.DataFrame) -> Digits:
    """Suppressed rows have no say in them."""
    rows = table[table["flag"] != "suppress"]
    rows = rows if len(rows) else table
    people = rows["count"] / rows["estimate"]
    found = supported_digits(Measure(""), rows["count"], rows["mse"] * people**2)
    return Digits(found.measure, min(found.decimals, 0))


def cell_format(digits: Digits) -> str:
    """For a workbook or a grid. A number format cannot round to tens or more."""
    return f",.{max(digits.decimals, 0)}{'%' if digits.measure.is_share else 'f'}"


def finest(*digits: Digits) -> Digits:
    return max(digits, key=lambda each: each.decimals)
