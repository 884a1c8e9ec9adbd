"""What is published of an area table, and the flags that go with it."""

from dataclasses import dataclass

import pandas as pd

FLAG_LABELS = {"publish": "Publish", "caution": "Use with caution", "suppress": "Suppress"}
PUBLISHED_NUMBERS = ("estimate", "lower", "upper", "cv", "mse")


@dataclass(frozen=True)
class FlagLimits:
    """The CVs, as fractions, above which an estimate needs caution or is suppressed."""

    caution: float = 0.2
    suppress: float = 0.333


def has_values(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())


def published(table: pd.DataFrame) -> pd.DataFrame:
    """The table with estimate, mse, cv, lower and upper replaced by the benchmarked ones where present."""
    if not has_values(table, "benchmarked"):
        return table
    untouched = table["benchmarked"].isna()
    sources = {name: f"benchmarked_{name}" for name in PUBLISHED_NUMBERS} | {"estimate": "benchmarked"}
    if not untouched.any():
        return table.assign(**{name: table.get(source, float("nan")) for name, source in sources.items()})
    # A missing benchmarked column stays missing: the model's interval is not the benchmarked value's.
    return table.assign(
        **{
            name: table[name].where(untouched, table.get(source, float("nan")))
            for name, source in sources.items()
        }
    )


def is_survey_alone(table: pd.DataFrame) -> bool:
    """Whether the estimates are the direct ones themselves, so that there is nothing to compare."""
    return table["estimate"].equals(table["direct"]) and table["mse"].equals(table["direct_mse"])
