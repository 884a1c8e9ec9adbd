"""The arguments of `logistic`."""

from dataclasses import dataclass

from sae_dash.core.inputs import EstimatorSettings
from sae_dash.core.survey import DesignColumns


@dataclass(frozen=True, kw_only=True)
class LogisticSettings(EstimatorSettings):
    formula: str
    domains: str
    population_counts: str | None = None
    design: DesignColumns
    seed: int = 123
