"""The names of an area table's columns, and the words for its flags."""

import pandas as pd

from sae_dash.language import Phrases

FLAG_LABELS = Phrases({"publish": "Publish", "caution": "Use with caution", "suppress": "Suppress"})
PUBLISHED_NUMBERS = ("estimate", "lower", "upper", "cv", "mse")
# Beside a benchmarked figure, the model's own has its name after this.
MODEL_PREFIX = "model_"
COUNTS = ("count", "count_lower", "count_upper")
RANK_LIMITS = ("rank_lower", "rank_upper")
RULE_LABELS: Phrases[str] = Phrases(
    {
        "interval": "CV and interval",
        "mse": "CV alone",
        "nchs": "NCHS rule for shares",
    }
)


def has_values(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())


def is_benchmarked(table: pd.DataFrame) -> bool:
    return has_values(table, f"{MODEL_PREFIX}estimate")


def is_survey_alone(table: pd.DataFrame) -> bool:
    """Whether the model's estimates are the direct ones themselves, so that there is nothing to compare."""
    prefix = MODEL_PREFIX * is_benchmarked(table)
    estimate, mse = table[f"{prefix}estimate"], table[f"{prefix}mse"]
    return estimate.equals(table["direct"]) and mse.equals(table["direct_mse"])
