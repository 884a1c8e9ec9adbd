"""Which figures differ beyond chance, by their joint errors. Draws are as `Figures` gives them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_dash.core.bayesian import rank_limits
from sae_dash.core.results import Z_95
from sae_dash.core.totals import Precision

_FOR_RANKS = 1000


def against(
    table: pd.DataFrame, draws: np.ndarray, values: np.ndarray, their_draws: np.ndarray
) -> np.ndarray:
    """1 where a figure is clearly above the value beside it, -1 where clearly below, and else 0.

    It is a two-sided test at 5% of their difference, skewed as the figure's own interval is. NaN where
    the figure has no interval.
    """
    estimate, own = table["estimate"].to_numpy(), Precision.of(table)
    gap, width = estimate - values, own.below + own.above
    skew = np.divide(2 * np.where(gap > 0, own.below, own.above), width, np.ones(len(gap)), where=width > 0)
    margin = Z_95 * skew * np.sqrt(((draws - their_draws) ** 2).mean(axis=1))
    is_clear = np.abs(gap) > margin + 1e-9 * np.abs(estimate)
    return np.where(np.isnan(gap) | ~_has_errors(table), np.nan, np.sign(gap) * is_clear)


def _has_errors(table: pd.DataFrame) -> np.ndarray:
    """An interval of no width comes from a sample too small to vary, unless a known target has fixed it."""
    return ((table["upper"] > table["lower"]) | table["exact"]).to_numpy()


def rank_ranges(table: pd.DataFrame, draws: np.ndarray) -> pd.DataFrame:
    """rank_lower and rank_upper, the 95% limits of each figure's rank. 1 is the highest."""
    known = table["estimate"].notna().to_numpy()
    if not _has_errors(table[known]).all() or not known.any():
        return pd.DataFrame(np.nan, table.index, ["rank_lower", "rank_upper"])
    truths = table["estimate"].to_numpy()[known] - draws[known, :_FOR_RANKS].T
    return pd.DataFrame(rank_limits(truths), table.index[known]).reindex(table.index)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The first places of a ranking.

    Attributes:
        ids: The listed figures, from the first place.
        settled: How many places, from the first, can each be told apart from every later one.
        rivals: How many figures that are not listed cannot be told apart from one that is.
        unranked: How many have no value. A limit on the CV removes the low ones first.
    """

    ids: pd.Index
    settled: int
    rivals: int
    unranked: int = 0


def ranking(table: pd.DataFrame, draws: np.ndarray, places: int, *, highest: bool = True) -> Ranking:
    """Two figures are told apart by a two-sided test at 5%. One with no interval is told apart from none."""
    values = table["estimate"].to_numpy() * (1 if highest else -1)
    order = np.argsort(-values, kind="stable")[: np.isfinite(values).sum()]
    scores, errors, is_known = values[order], draws[order].astype(float), _has_errors(table)[order]
    listed, squares = min(places, len(order)), np.einsum("ij,ij->i", errors, errors)
    variances = np.maximum(squares[:listed, None] + squares - 2 * errors[:listed] @ errors.T, 0)
    apart = scores[:listed, None] - scores > Z_95 * np.sqrt(variances / draws.shape[1])
    apart &= is_known[:listed, None] & is_known
    clear = [bool(apart[place, place + 1 :].all()) for place in range(listed)]
    return Ranking(
        table.index[order[:listed]],
        listed if all(clear) else clear.index(False),
        int((~apart[:, listed:]).any(axis=0).sum()),
        len(values) - len(order),
    )
