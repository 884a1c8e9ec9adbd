"""The arguments of `direct`, and the groups of them that unit-level models share."""

from dataclasses import dataclass
from typing import Literal

from sae_dash.core.inputs import EstimatorSettings

DirectVariance = Literal["auto", "linearised", "bootstrap", "none"]


@dataclass(frozen=True, kw_only=True)
class DesignColumns(EstimatorSettings):
    """The columns that say how the sample was drawn."""

    weights: str | None = None
    strata: str | None = None
    clusters: str | None = None

    @property
    def names(self) -> list[str]:
        return [name for name in (self.weights, self.strata, self.clusters) if name is not None]


@dataclass(frozen=True, kw_only=True)
class SizedDesign(DesignColumns):
    """With a column that multiplies the weights, so that households stand for their members."""

    unit_size: str | None = None


@dataclass(frozen=True, kw_only=True)
class FullDesign(SizedDesign):
    """With what only design-based variances use."""

    fpc: str | None = None
    replicate_weights: tuple[str, ...] | None = None
    replicate_scale: float | None = None


@dataclass(frozen=True, kw_only=True)
class PovertyRule(EstimatorSettings):
    """How the poverty line is set. A relative line ignores `threshold`, which then records its value."""

    threshold: float | str | None
    threshold_share: float
    relative: bool

    @property
    def column(self) -> str | None:
        """The column that holds each row's own line, if the rule names one."""
        return self.threshold if isinstance(self.threshold, str) and not self.relative else None


@dataclass(frozen=True, kw_only=True)
class DirectSettings(EstimatorSettings):
    y: str
    domains: str
    design: FullDesign
    indicators: tuple[str, ...]
    denominator: str | None = None
    poverty: PovertyRule
    variance: DirectVariance
    B: int
    seed: int
