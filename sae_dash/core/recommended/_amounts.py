"""Amounts: the standard model on pooled variances, carried to the finite populations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sae_dash.core.area import fh, fh_errors
from sae_dash.core.inputs import Note, parse_formula, places
from sae_dash.core.numerics import Progress
from sae_dash.core.results import (
    Z_95,
    Covariance,
    ErrorDraws,
    Fit,
    diagnostics_of,
    estimate_table,
    with_diagnostics,
)

from ._evidence import Amounts
from ._settings import AreasSettings


@dataclass(frozen=True, eq=False)
class AmountModel:
    evidence: Amounts
    inner: Fit

    @classmethod
    def of(
        cls, settings: AreasSettings, evidence: Amounts, neighbours: Any, progress: Progress | None
    ) -> AmountModel:
        known = evidence.variance is not None
        precision = evidence.variance if known else evidence.size
        assert precision is not None
        table, name = evidence.table(parse_formula(settings.formula).response, precision)
        inner = fh(
            settings.formula,
            table,
            vardir=name if known else None,
            sample_size=None if known else name,
            neighbours=neighbours,
            seed=settings.seed,
            progress=progress,
        )
        return cls(evidence, inner)

    @cached_property
    def variance(self) -> np.ndarray:
        return self.inner.estimates["direct_mse"].to_numpy()

    @cached_property
    def unseen_variance(self) -> np.ndarray:
        """What the units outside the sample add, by differing from their area's underlying mean."""
        found, f = self.evidence, self.evidence.fraction
        unit_variance = self.inner.parameters.get("sigma2_e", found.unit_variance)
        return np.where(found.sampled, (1 - f) * f * self.variance, unit_variance / found.population)

    @property
    def estimate(self) -> np.ndarray:
        found = self.evidence
        return found.scale * np.clip(found.blend(self.inner.estimates["estimate"].to_numpy()), *found.support)

    def fit(self) -> Fit:
        found, inner, table = self.evidence, self.inner, self.inner.estimates
        rest, scale = 1 - found.fraction, found.scale
        mse, half_width = table["mse"].to_numpy(), (table["upper"] - table["lower"]).to_numpy() / 2
        if inner.parameters["sigma2_u"] == 0:
            # The formula then takes the regression for exact; the interval allows for what it may miss.
            mse = np.maximum(mse, (half_width / Z_95) ** 2)
        centre = found.blend(table["estimate"].to_numpy())
        held = np.clip(centre, *found.support)
        half_width = np.sqrt((rest * half_width) ** 2 + Z_95**2 * self.unseen_variance)
        estimates = estimate_table(
            table.index,
            interval=scale * np.clip(held + np.outer([-1, 1], half_width), *found.support),
            direct=found.direct,
            direct_mse=self.variance if found.variance is None else found.direct_mse,
            estimate=self.estimate,
            mse=scale**2 * (rest**2 * mse + self.unseen_variance),
            synthetic=scale * np.clip(table["synthetic"].to_numpy(), *found.support),
            gamma=found.fraction + rest * table["gamma"].to_numpy(),
            sampled=found.sampled,
        )
        notes = inner.notes
        if (moved := held != centre).any():
            notes += (
                Note(
                    "The model's estimate is impossible in {where}, and was moved to the nearest possible "
                    "value. Check the covariates there.",
                    where=places(table.index, moved),
                ),
            )
        diagnostics, variance = diagnostics_of(inner), scale**2 * self.variance
        if np.ndim(scale):  # a direct total also errs in the size of the population
            variance = np.fmax(variance, found.direct_mse)
        areas = diagnostics.areas.assign(model_variance=variance)
        if "loo_error" in areas:
            areas["loo_error"] *= scale
        fit = replace(inner, estimates=estimates, notes=notes)
        return with_diagnostics(fit, replace(diagnostics, areas=areas))

    def errors(self, B: int, seed: int, progress: Progress | None) -> ErrorDraws:
        inner, rest = fh_errors(self.inner, B, seed, progress), 1 - self.evidence.fraction

        def blocks() -> Iterator[np.ndarray]:
            rng = np.random.default_rng([seed, 2])
            for block in inner.blocks:
                yield rest * block + np.sqrt(self.unseen_variance) * rng.standard_normal(block.shape)

        covariance = inner.covariance and Covariance(
            rest**2 * inner.covariance.own + self.unseen_variance, rest[:, None] * inner.covariance.shared
        )
        assert inner.uncertainty
        # Never quite 0, so that a region that was counted in full still has an interval, of no width.
        uncertainty = replace(inner.uncertainty, units=inner.uncertainty.units * np.maximum(rest, 1e-9))
        return ErrorDraws(inner.areas, blocks(), uncertainty, covariance)
