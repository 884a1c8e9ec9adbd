"""The latent field η = Xβ + u, and its normal distribution once each area has a weight from its data."""

from copy import copy
from dataclasses import dataclass

import numpy as np
import scipy

from ._structure import Constrained, Structure


@dataclass(frozen=True, eq=False)
class LatentField:
    """Attributes:
    precision: Of the coefficients' normal prior, which has mean 0. Zeros make it flat.
    structure: Makes the effects BYM2. Without it they are independent.
    """

    X: np.ndarray
    precision: np.ndarray
    structure: Structure | None = None

    def given(self, weights: np.ndarray, sigma: float, phi: float) -> "Gaussian":
        return Gaussian(self, weights, sigma, phi)


class Gaussian:
    """The field with `weights` added to its precision.

    The independent part of u only damps the weights, which leaves one sparse system for the spatial part.

    Attributes:
        log_determinant: Of the precision over the prior's, up to a constant.
    """

    def __init__(self, field: LatentField, weights: np.ndarray, sigma: float, phi: float) -> None:
        structure = field.structure
        own = sigma**2 * (1 - phi * structure.linked) if structure else sigma**2
        self._damping = 1 / (1 + own * weights)
        self._own = own * self._damping
        self._damped = weights * self._damping
        self._shared = sigma**2 * phi
        self._spatial = Constrained(structure, self._shared * self._damped) if structure else None
        self.log_determinant = float(-np.log(self._damping).sum())
        left = field.X
        if self._spatial:
            left = left - self._shared * self._spatial.solve(self._damped[:, None] * left)
            self.log_determinant += self._spatial.log_determinant
        self.loadings = self._damping[:, None] * left  # how η moves with β
        root, failed = scipy.linalg.lapack.dpotrf(
            (field.X.T * self._damped) @ left + field.precision, lower=True
        )
        if failed:
            raise np.linalg.LinAlgError("The coefficients are not determined.")
        self.log_determinant += 2 * np.log(root.diagonal()).sum()
        self._root = scipy.linalg.lapack.dtrtri(root, lower=True)[0]
        self.beta_covariance = self._root.T @ self._root

    def solve(self, right: np.ndarray, on_beta: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The joint covariance of η and β, times a vector that has a part for each."""
        beta = self.beta_covariance @ (right @ self.loadings + on_beta)
        eta = self._own * right + self.loadings @ beta
        if self._spatial:
            eta += self._shared * self._damping * self._spatial.solve((self._damping * right)[:, None])[:, 0]
        return eta, beta

    def at(self, change: np.ndarray) -> "Gaussian":
        """For the variances and deviations of η + change @ β, which has other covariates than the data."""
        moved = copy(self)
        moved.loadings = self.loadings + change
        return moved

    def variances(self) -> tuple[np.ndarray, np.ndarray]:
        """Of η: if β were known, and in all."""
        known = self._own
        if self._spatial:
            known = known + self._shared * self._damping**2 * self._spatial.variance()
        return known, known + ((self.loadings @ self._root.T) ** 2).sum(axis=1)

    def deviations(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Joint draws of η less its mean, as (draws, areas)."""
        size = len(self._damping)
        found = rng.standard_normal((count, size))
        found *= np.sqrt(self._own)
        found += rng.standard_normal((count, len(self._root))) @ (self._root @ self.loadings.T)
        if self._spatial:
            # Noise whose covariance is the precision, times the covariance, has that covariance.
            root = self._spatial.structure.root
            noise = root @ rng.standard_normal((root.shape[1], count))
            noise += np.sqrt(self._shared * self._damped)[:, None] * rng.standard_normal((size, count))
            found += np.sqrt(self._shared) * self._damping * self._spatial.solve(noise).T
        return found
