"""The arguments of the unit-level estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from sae_dash.core.inputs import EstimatorSettings, one_of, replication
from sae_dash.core.survey import DesignColumns, PovertyRule, SizedDesign

UnitMse = Literal["auto", "analytical", "bootstrap", "none"]
BootstrapOrNone = Literal["auto", "bootstrap", "none"]
UnitTransformation = Literal["box_cox", "log", "log_shift"]
UnitMethod = Literal["reml", "weighted"]
ErrorVariance = Literal["common", "by_domain", "sampling"]
Correlation = Literal["exponential", "gaussian"]
CompositeWeight = Literal["by_domain", "common"]


@dataclass(frozen=True, kw_only=True)
class Resampling(EstimatorSettings):
    mse: UnitMse
    B: int
    seed: int

    @classmethod
    def checked(
        cls, mse: UnitMse, methods: Sequence[UnitMse], B: int | None, default: int, seed: int
    ) -> Self:
        """The first of the methods is what "auto" means."""
        one_of("mse", mse, ("auto", *methods, "none"))
        B, seed = replication(B, default, seed)
        return cls(mse=methods[0] if mse == "auto" else mse, B=B, seed=seed)

    @property
    def drawn(self) -> int:
        """The replicates that the MSE needs: none without a bootstrap."""
        return self.B if self.mse == "bootstrap" else 0

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


@dataclass(frozen=True, kw_only=True)
class BhfSettings(EstimatorSettings):
    formula: str
    domains: str
    population_size: str | None
    design: DesignColumns
    resampling: Resampling


@dataclass(frozen=True, kw_only=True)
class EbpSettings(EstimatorSettings):
    formula: str
    domains: str
    transformation: UnitTransformation | None
    indicators: tuple[str, ...]
    poverty: PovertyRule
    L: int
    design: SizedDesign
    resampling: Resampling
    method: UnitMethod = "reml"
    subareas: str | None = None
    error_variance: tuple[str, ...] | None = None
    further_lines: tuple[float, ...] = ()

    def plain(self) -> dict[str, Any]:
        """The call gives all its poverty lines in one list."""
        plain = super().plain()
        if further := plain.pop("further_lines"):
            plain["threshold"] = [plain["threshold"], *further]
        return plain

    @classmethod
    def of(cls, plain: Mapping[str, Any]) -> Self:
        if isinstance(lines := plain["threshold"], list):
            plain = {**plain, "threshold": lines[0], "further_lines": lines[1:]}
        return super().of(plain)


@dataclass(frozen=True, kw_only=True)
class SyntheticSettings(EstimatorSettings):
    formula: str
    domains: str
    population_size: str | None
    variance: ErrorVariance
    vardir: str | None
    correlation: Correlation | None
    coordinates: tuple[str, ...] | None
    design: DesignColumns
    resampling: Resampling


@dataclass(frozen=True, kw_only=True)
class CompositeSettings(EstimatorSettings):
    synthetic: SyntheticSettings
    weight: CompositeWeight
