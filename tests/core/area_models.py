"""The 60 reference areas, and a way to fit any combination to them."""

from functools import cache
from pathlib import Path

import pandas as pd

from sae_dash.core import fh

REFERENCE = Path(__file__).parent.parent / "reference"


@cache
def _table(name):
    return pd.read_csv(REFERENCE / name)


def areas():
    return _table("areas.csv").copy()


def neighbours():
    return _table("neighbours.csv").copy()


def fit(formula="y ~ x1 + x2", data=None, **options):
    return fh(formula, areas() if data is None else data, **{"vardir": "y_var", "domains": "area", **options})


def arguments(combination):
    """For `fit`. Every response has unsampled areas."""
    response, variance = {
        None: ("y_spatial_gaps", "y_var"),
        "log": ("income_gaps", "income_var"),
        "arcsin": ("rate_gaps", "rate_var"),
        "logit": ("rate_gaps", "rate_var"),
    }[combination.transformation]
    return {
        "formula": f"{response} ~ x1 + x2",
        "vardir": None if combination.unknown_variances else variance,
        "sample_size": "n" if combination.unknown_variances else None,
        "eff_smpsize": "n" if combination.transformation == "arcsin" else None,
        "neighbours": neighbours() if combination.spatial else None,
        "covariate_errors": {"x1": "x1_var"} if combination.method == "me" else None,
        **{
            name: getattr(combination, name)
            for name in ("transformation", "backtransformation", "method", "mse")
        },
    }
