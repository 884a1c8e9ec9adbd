"""Targets for weighted means of estimates, and what meeting them does to any figure's errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from sae_dash.core.results import Z_95, Covariance

from ._errors import Errors, Precision

# Below this share of its squared weights, nothing is left of a figure but the targets.
_NOTHING_LEFT = 1e-12


@dataclass(frozen=True, eq=False)
class Targets:
    """Attributes:
    means: (targets, cells), the weights of the mean that each target is for.
    pull: (cells, targets), how far each cell moves for a gap of 1.
    gaps: Each target less the estimates' own mean.
    variances: Of the targets' own errors; NaN where nobody has said.
    independent: Whether that error has nothing to do with the survey's.
    """

    means: scipy.sparse.csr_array
    pull: scipy.sparse.csr_array
    gaps: np.ndarray
    variances: np.ndarray
    independent: np.ndarray
    notes: tuple[str, ...] = ()

    @classmethod
    def together(cls, parts: Sequence[Targets]) -> Targets:
        """Of different cells, such as those of several periods."""
        return cls(
            scipy.sparse.vstack([part.means for part in parts], format="csr"),
            scipy.sparse.hstack([part.pull for part in parts], format="csr"),
            np.concatenate([part.gaps for part in parts]),
            np.concatenate([part.variances for part in parts]),
            np.concatenate([part.independent for part in parts]),
        )

    def shifts(self, weights: scipy.sparse.csr_array) -> np.ndarray:
        return weights @ (self.pull @ self.gaps)

    def fix(self, weights: scipy.sparse.csr_array) -> np.ndarray:
        """Which figures follow from the targets alone, so that they have the targets' errors."""
        plain = Covariance.independent(np.ones(weights.shape[1]))
        whole = plain.of(weights)
        return (self._left(plain, weights, np.isfinite(self.variances)) <= _NOTHING_LEFT * whole) & (
            whole > 0
        )

    def precision(self, weights: scipy.sparse.csr_array, before: Precision, errors: Errors) -> Precision:
        """An independent target takes away the error of its mean, and brings its own.

        The joint errors say by what factor that changes each figure's own MSE and interval. Any other
        target's shift counts as a further error (Datta, Ghosh, Steorts and Maples 2011).
        """
        loads, variances = weights @ self.pull, np.nan_to_num(self.variances)
        added = (
            loads.power(2) @ (variances * self.independent) + (loads @ (self.gaps * ~self.independent)) ** 2
        )
        of_mse, of_interval = (
            self._factor(errors.covariance.at_least(cells), weights) if self.independent.any() else 1.0
            for cells in (errors.cells.mse, errors.cells.implied)
        )
        is_fixed, own = self.fix(weights), loads.power(2) @ variances
        below, above = (
            np.sqrt(np.where(is_fixed, Z_95**2 * own, side**2 * of_interval + Z_95**2 * added))
            for side in (before.below, before.above)
        )
        mse = np.where(is_fixed, own, before.mse * of_mse + added)
        return Precision(mse, below, above, np.where(is_fixed, np.inf, before.freedom))

    def moved(self, draws: np.ndarray) -> np.ndarray:
        """(cells, draws) errors, after the move. A target whose error nobody has said takes none away."""
        is_said = np.isfinite(self.variances)
        spread = np.sqrt(np.where(is_said, self.variances, self.gaps**2))
        own = spread[:, None] * np.random.default_rng(1).standard_normal((len(spread), draws.shape[1]))
        return (draws - self.pull @ (is_said[:, None] * (self.means @ draws) - own)).astype(np.float32)

    def _left(self, covariance: Covariance, weights: scipy.sparse.csr_array, met: np.ndarray) -> np.ndarray:
        which = np.flatnonzero(met)
        return covariance.less_means(weights, weights @ self.pull[:, which], self.means[which])

    def _factor(self, covariance: Covariance, weights: scipy.sparse.csr_array) -> np.ndarray:
        before = covariance.of(weights)
        after = self._left(covariance, weights, self.independent)
        return np.divide(after, before, out=np.ones_like(before), where=before > 0)
