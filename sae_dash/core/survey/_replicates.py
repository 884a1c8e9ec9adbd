"""Replicate weights that come with a survey, and the variances and degrees of freedom that they give."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, is_number, listed, numbers, refuse_gaps

from ._settings import FullDesign


@dataclass(frozen=True)
class ReplicateWeights:
    """(replicates, units) weights, which may be zero or negative, and the multiplier of their squares."""

    weights: np.ndarray
    scale: float

    @property
    def like_a_jackknife(self) -> bool:
        """Each replicate moves so little of the sample that a percentile hardly responds."""
        return self.scale >= 0.5

    def scaled(self, errors: Iterable[np.ndarray]) -> np.ndarray:
        """The replicates' errors, such that their squares sum to the variance.

        Where a replicate gives an area no value the others stand in for it, if they are at least a third.
        """
        stacked = np.array(list(errors))
        count = np.isfinite(stacked).sum(axis=0)
        factor = self.scale * len(stacked) / np.where(3 * count >= len(stacked), count, np.nan)
        return np.where(np.isfinite(stacked), stacked, 0) * np.sqrt(factor)

    def variance(self, errors: Iterable[np.ndarray]) -> np.ndarray:
        return (self.scaled(errors) ** 2).sum(axis=0)

    def freedom(self, share: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Satterthwaite's degrees of freedom of each area's mean; 0 where its units only move together.

        The replicates hide the clusters, but an area of few clusters moves in few directions.
        """
        found = []
        for weights, own in zip(
            np.split(self.weights, starts[1:], axis=1), np.split(share, starts[1:]), strict=True
        ):
            totals = weights.sum(axis=1)
            moves = weights[totals > 0] / totals[totals > 0, None] - own
            products = moves @ moves.T if len(moves) < len(own) else moves.T @ moves
            trace = np.trace(products)
            # Rounded weights move a little even within one cluster.
            moved = self.scale * trace > 1e-4 * (own @ own)
            found.append(trace**2 / np.sum(products**2) if moved else 0)
        return np.minimum(found, len(self.weights) - 1)

    def notes(self, weight: np.ndarray) -> list[str]:
        """In every scheme, the scale times a unit's squared relative changes of weight sums to about 1."""
        size = self.scale * sum(np.sum((each - weight) ** 2 / weight) for each in self.weights) / weight.sum()
        if size == 0 or 0.6 < size < 1.7:
            return []
        return [
            f"The spread of the replicate weights suggests a scale near {self.scale / size:.2g}, not "
            f"{self.scale:.3g}. Every variance is proportional to it, so check the survey's documentation."
        ]


def read_replicates(
    rows: pd.DataFrame, domains: str, design: FullDesign, taken: np.ndarray
) -> ReplicateWeights | None:
    """The replicate weights of the rows at the positions `taken`, times any unit size."""
    names, scale = design.replicate_weights, design.replicate_scale
    if names is None:
        if scale is not None:
            raise InputError(
                "replicate_scale needs the columns of replicate weights. Name them, or leave it out."
            )
        return None
    if len(names) < 2:
        raise InputError("replicate_weights must list at least two columns, one for each replicate.")
    if design.weights is None:
        raise InputError("Replicate weights need the full-sample weights too. Name that column (weights).")
    if design.fpc is not None:
        raise InputError(
            "Replicate weights already hold the design, so a finite population correction cannot be added. "
            "Leave out fpc, and multiply replicate_scale by any correction that the survey prescribes."
        )
    if repeated := [f"'{name}'" for name in dict.fromkeys(names) if [design.weights, *names].count(name) > 1]:
        raise InputError(
            f"{listed(repeated)} is named twice among the weights and the replicate weights. Name each once."
        )
    if scale is None or not is_number(scale) or scale <= 0:
        count = len(names)
        raise InputError(
            f"Replicate weights need a positive replicate_scale, which the survey's documentation gives. For "
            f"{count} replicates it is {(count - 1) / count:.4g} for a jackknife, {1 / count:.4g} for BRR, "
            f"{4 / count:.4g} for successive differences or Fay's method at 0.5, and {1 / (count - 1):.4g} "
            "for a bootstrap."
        )
    refuse_gaps(rows.iloc[np.sort(taken)], domains, names, "survey")
    weights, total = np.empty((len(names), len(taken))), 0.0
    for position, name in enumerate(names):
        values = numbers(rows, name, noun="row", gaps=True)
        weights[position], total = values[taken], total + np.nansum(values) / len(names)
    full = numbers(rows, design.weights, noun="row")[np.isfinite(values)].sum()
    if not 2 / 3 < total / full < 1.5:
        raise InputError(
            f"The replicate weights sum to {total:,.6g} on average, but '{design.weights}' to {full:,.6g}. "
            f"Check that they belong together. If they are factors, multiply each by '{design.weights}'."
        )
    if design.unit_size is not None:
        weights *= numbers(rows, design.unit_size, noun="row", gaps=True)[taken]
    return ReplicateWeights(weights, float(scale))
