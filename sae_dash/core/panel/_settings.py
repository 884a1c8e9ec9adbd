"""The arguments of `temporal` and `multivariate`, checked and with every default resolved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from sae_dash.core.inputs import EstimatorSettings, InputError, is_number, one_of, whole_number
from sae_dash.core.results import Across, Backtransformation, Transformation

Dynamics = Literal["ar1", "independent", "random_walk"]
Method = Literal["reml", "ml"]
MseName = Literal["auto", "analytical", "none"]

MOST_RESPONSES = 5
# The defaults of `fh`.
WAY_BACK: dict[Transformation | None, Backtransformation | None] = {
    None: None,
    "log": "bc_crude",
    "arcsin": "bc",
    "logit": "bc",
}


@dataclass(frozen=True, kw_only=True)
class TemporalSettings(EstimatorSettings):
    formula: str
    vardir: str | None
    domains: str
    time: str | None
    groups: str | None = None
    dynamics: Dynamics
    sampling_correlation: float
    method: Method
    transformation: Transformation | None
    eff_smpsize: str | None
    mse: MseName
    seed: int

    @property
    def across(self) -> Across:
        return "period" if self.groups is None else "group"

    @property
    def column(self) -> str:
        """That of the periods or of the groups."""
        name = self.time if self.groups is None else self.groups
        assert name is not None
        return name

    def resolved(self) -> "TemporalSettings":
        if (self.time is None) == (self.groups is None):
            raise InputError("Name the column of periods (time) or that of groups (groups), but not both.")
        one_of("dynamics", self.dynamics, get_args(Dynamics))
        if self.groups is not None and self.dynamics == "random_walk":
            raise InputError("The effects of groups are independent, not a random walk. Leave out dynamics.")
        one_of("method", self.method, get_args(Method))
        one_of("transformation", self.transformation, tuple(WAY_BACK))
        one_of("mse", self.mse, get_args(MseName))
        if self.transformation == "arcsin" and self.eff_smpsize is None:
            raise InputError(
                "The arcsin transformation needs the effective sample sizes (eff_smpsize). "
                "Name their column, or choose the logit transformation."
            )
        if self.transformation != "arcsin" and self.vardir is None:
            raise InputError("Name the column of sampling variances (vardir).")
        if not is_number(self.sampling_correlation) or not 0 <= self.sampling_correlation < 1:
            raise InputError(
                "sampling_correlation is that of an area's sampling errors in two successive "
                f"{self.across}s, and must be at least 0 and below 1, not {self.sampling_correlation!r}."
            )
        if self.column == self.domains:
            raise InputError(f"Column '{self.column}' cannot hold both the areas and the {self.across}s.")
        return replace(
            self,
            dynamics=self.dynamics if self.groups is None else "independent",
            sampling_correlation=float(self.sampling_correlation),
            mse="analytical" if self.mse == "auto" else self.mse,
            seed=whole_number("seed", self.seed, 0),
        )


@dataclass(frozen=True, kw_only=True)
class MultivariateSettings(EstimatorSettings):
    formulas: Sequence[str]
    vardir: Sequence[str]
    covariances: Mapping[str, str] | None
    domains: str | None
    method: Method

    def resolved(self) -> "MultivariateSettings":
        one_of("method", self.method, get_args(Method))
        if not isinstance(self.formulas, list | tuple) or not 2 <= len(self.formulas) <= MOST_RESPONSES:
            raise InputError(
                f"Give a list of 2 to {MOST_RESPONSES} formulas, one for each indicator. "
                "For one indicator, use the Fay-Herriot model."
            )
        if not isinstance(self.vardir, list | tuple) or len(self.vardir) != len(self.formulas):
            raise InputError(
                f"vardir must list {len(self.formulas)} columns of sampling variances, "
                "in the order of the formulas."
            )
        if not isinstance(self.covariances, Mapping | None):
            raise InputError("covariances must map each pair of responses, as in 'a:b', to its column.")
        covariances = dict(self.covariances or {}) or None
        return replace(
            self, formulas=tuple(self.formulas), vardir=tuple(self.vardir), covariances=covariances
        )
