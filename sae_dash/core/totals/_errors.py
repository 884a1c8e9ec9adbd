"""The joint errors of a fit's estimates: by formula, by draws, or only one at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from sae_dash.core.numerics import Progress, single_blas_thread
from sae_dash.core.results import Z_95, Covariance, ErrorDraws, Fit, student_95

from ._models import ERROR_MODELS, error_draws

# The draws that are kept for correlations and ranks: as many as fit in this many numbers, within limits.
_KEPT_NUMBERS, _FEWEST_KEPT, _MOST_KEPT = 2_000_000, 200, 4000
_SIMULATED, _SEED = 1000, 123
# Few draws show correlations that are not there, so they count beside this many independent ones.
_DOUBT = 20


class Precision(NamedTuple):
    """Of some figures: the MSEs, the two sides of the 95% intervals, and their degrees of freedom."""

    mse: np.ndarray
    below: np.ndarray
    above: np.ndarray
    freedom: np.ndarray | float = np.inf

    @classmethod
    def of(cls, table: pd.DataFrame) -> Precision:
        estimate, mse, lower, upper = table[["estimate", "mse", "lower", "upper"]].to_numpy(float).T
        # A variance of 0 may come without an interval.
        below, above = (
            np.where(mse == 0, np.nan_to_num(side), side) for side in (estimate - lower, upper - estimate)
        )
        return cls(mse, below, above, np.asarray(table.get("freedom", np.inf)))

    @property
    def implied(self) -> np.ndarray:
        """The variances that the intervals imply. They also allow for poorly known parameters."""
        return np.fmax(self.mse, ((self.below + self.above) / (2 * Z_95)) ** 2)


@dataclass(eq=False)
class Errors:
    """From what was kept of them. With nothing kept, sums have no precision, and cells are compared as if
    independent, which errs on the safe side where a model's errors go together.
    """

    cells: Precision
    kept: Covariance | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def covariance(self) -> Covariance:
        return self.kept or Covariance.independent(self.cells.mse)

    def precision(self, weights: scipy.sparse.csr_array) -> Precision:
        """Of weighted sums of the cells."""
        if self.kept is None:
            return Precision(*np.full((3, weights.shape[0]), np.nan))
        point = student_95(1 / self.kept.shared.shape[1])
        side = point * np.sqrt(self.kept.at_least(self.cells.implied * (Z_95 / point) ** 2).of(weights))
        return Precision(self.kept.of(weights), side, side)

    def draws(self) -> np.ndarray:
        """(cells, draws), each cell with the spread that its interval implies."""
        (own, drawn), rng = self.covariance, np.random.default_rng(_SEED)
        if own.any() or drawn.shape[1] < _FEWEST_KEPT:
            count = min(_SIMULATED, self._most_kept)
            if not own.any():
                own = (drawn**2).sum(axis=1) * _DOUBT / max(drawn.shape[1], 1)
            drawn = drawn @ rng.standard_normal((drawn.shape[1], count))
            drawn += np.sqrt(own)[:, None] * rng.standard_normal(drawn.shape)
        spread = (drawn**2).mean(axis=1)
        scale = np.sqrt(np.nan_to_num(self.cells.implied) / np.where(spread > 0, spread, np.inf))
        return (drawn * scale[:, None]).astype(np.float32)

    @property
    def _most_kept(self) -> int:
        return int(np.clip(_KEPT_NUMBERS // len(self.cells.mse), _FEWEST_KEPT, _MOST_KEPT))


@dataclass(eq=False, kw_only=True)
class ModelErrors(Errors):
    """From the model itself, which needs its tables, and is asked only when it must be."""

    fit: Fit
    B: int | None = None
    seed: int = _SEED
    progress: Progress | None = None

    @cached_property
    def _replicates(self) -> int:
        return self.B or ERROR_MODELS[self.fit.model].replicates(self.fit)

    def _asked(self) -> ErrorDraws:
        found = error_draws(self.fit, self._replicates, self.seed, self.progress)
        self.kept = found.covariance or self.kept
        return found

    @property
    def covariance(self) -> Covariance:
        if self.kept is None and (found := self._asked()).covariance is None:
            for _ in self._keeping(found.blocks):
                if self.kept is not None:
                    break
        assert self.kept is not None
        return self.kept

    def _keeping(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The blocks as they come. The first draws are kept, so that nothing is drawn twice."""
        first: list[np.ndarray] = []
        for block in blocks:
            if self.kept is None:
                first.append(block)
                if sum(map(len, first)) >= self._most_kept:
                    self.kept = Covariance.of_draws(np.vstack(first)[: self._most_kept].T)
            yield block
        self.kept = self.kept or Covariance.of_draws(np.vstack(first).T)

    def precision(self, weights: scipy.sparse.csr_array) -> Precision:
        found, B = self._asked(), self._replicates
        if found.exact_precision:
            mse, error, freedom = found.exact_precision(weights)
            side = scipy.special.stdtrit(freedom, 0.975) * error
            return Precision(mse, side, side, freedom)
        if found.covariance:
            return _with_interval(found, weights, found.covariance.of(weights), 0)
        errors = np.hstack([weights @ block.T for block in self._keeping(found.blocks)])
        mse, count = (errors**2).mean(axis=1), errors.shape[1]
        if found.posterior:
            lowest, highest = np.quantile(errors, [0.025, 0.975], axis=1)
            return Precision(mse, highest, -lowest)
        if count < B:
            self.notes = [f"{count:,} of {B:,} bootstrap replicates succeeded, and the MSE rests on those."]
        return _with_interval(found, weights, mse, count)


def _with_interval(
    found: ErrorDraws, weights: scipy.sparse.csr_array, mse: np.ndarray, count: int
) -> Precision:
    """`count` is the number of draws behind the MSEs, or 0 for a formula."""
    noise = 1 / count if count else 0
    if found.freedom:
        freedom = found.freedom(weights)
        side = scipy.special.stdtrit(1 / (1 / freedom + noise), 0.975) * np.sqrt(mse)
        return Precision(mse, side, side, freedom)
    if found.uncertainty is None:
        side = student_95(noise) * np.sqrt(mse)
    else:
        with single_blas_thread():
            side = found.uncertainty.half_width(mse, count, weights)
    return Precision(mse, side, side)
