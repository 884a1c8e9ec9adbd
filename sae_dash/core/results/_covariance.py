"""The covariance of a fit's errors, in a form that never needs a matrix of areas by areas."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy


class Covariance(NamedTuple):
    """diag(own) + shared shared'. Draws are a `shared` alone, and independent errors an `own` alone."""

    own: np.ndarray
    shared: np.ndarray

    @classmethod
    def of_draws(cls, draws: np.ndarray) -> Covariance:
        """From (cells, draws) errors. Single precision is what is stored, so it is also what is used."""
        return cls(np.zeros(len(draws)), (draws / np.sqrt(draws.shape[1])).astype(np.float32))

    @classmethod
    def independent(cls, variances: np.ndarray) -> Covariance:
        return cls(np.nan_to_num(variances), np.empty((len(variances), 0)))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> Covariance:
        return cls(frame["own"].to_numpy(), frame.drop(columns="own").to_numpy())

    def frame(self, index: pd.Index) -> pd.DataFrame:
        return pd.DataFrame(self.shared, index).rename(columns=str).assign(own=self.own)

    def take(self, rows: np.ndarray) -> Covariance:
        return Covariance(self.own[rows], self.shared[rows])

    def at_least(self, variances: np.ndarray) -> Covariance:
        """With each cell's own part raised until the cell has that variance."""
        return Covariance(np.fmax(self.own, variances - _squares(self.shared)), self.shared)

    def of(self, weights: scipy.sparse.csr_array) -> np.ndarray:
        """The variances of weighted sums of the cells."""
        return weights.power(2) @ self.own + _squares(weights @ self.shared)

    def less_means(
        self, weights: scipy.sparse.csr_array, loads: scipy.sparse.csr_array, means: scipy.sparse.csr_array
    ) -> np.ndarray:
        """The variances of the sums `weights - loads @ means`, which are dense and so never formed."""
        scaled = (means @ scipy.sparse.diags_array(self.own)).T
        crossed = loads.multiply(loads @ (means @ scaled) - 2 * (weights @ scaled)).sum(axis=1)
        shared = weights @ self.shared - loads @ (means @ self.shared)
        return np.maximum(weights.power(2) @ self.own + crossed, 0) + _squares(shared)


def _squares(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows, dtype=float)
