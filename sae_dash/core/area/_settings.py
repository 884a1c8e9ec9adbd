"""The arguments of `fh`, checked and with every default resolved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from sae_dash.core.area.mse import MSE_METHODS
from sae_dash.core.area.standard import Combination, Control, Method, MseName
from sae_dash.core.inputs import EstimatorSettings, InputError, is_number, whole_number
from sae_dash.core.results import Backtransformation, Transformation

from ._options import default_replicates, resolve


@dataclass(frozen=True, kw_only=True)
class FhSettings(EstimatorSettings):
    formula: str
    vardir: str | None
    sample_size: str | None
    domains: str | None
    method: Method
    transformation: Transformation | None
    backtransformation: Backtransformation | None
    eff_smpsize: str | None
    covariate_errors: Mapping[str, str] | None
    k: float
    mult_constant: float
    mse: MseName
    B: int | None
    seed: int
    interval: Sequence[float] | None
    tol: float
    maxit: int

    def combination(self, spatial: bool) -> Combination:
        unknown = self.sample_size is not None
        return resolve(self.transformation, self.backtransformation, spatial, unknown, self.method, self.mse)

    def control(self) -> Control:
        low, high = self.interval or (0.0, math.inf)
        return Control(
            method=self.method,
            interval=(low, high),
            tol=self.tol,
            maxit=self.maxit,
            k=self.k,
            mult_constant=self.mult_constant,
        )


def _positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    if not is_number(value) or value < 0 or (value == 0 and not or_zero):
        raise InputError(f"{name} must be {'zero or ' if or_zero else ''}a positive number, not {value!r}.")
    return float(value)


def _interval(value: Any) -> tuple[float, float] | None:
    if value is None:
        return None
    ends = list(value) if hasattr(value, "__iter__") else []
    if len(ends) != 2 or not all(map(is_number, ends)) or not 0 <= ends[0] < ends[1]:
        raise InputError(
            "interval bounds the variance of the random effects, and must be two finite numbers with "
            f"0 ≤ lower < upper, not {value!r}."
        )
    return float(ends[0]), float(ends[1])


def _refuse_mismatched_columns(given: FhSettings) -> None:
    arcsin, unknown = given.transformation == "arcsin", given.sample_size is not None
    if arcsin and given.eff_smpsize is None:
        raise InputError(
            "The arcsin transformation needs the effective sample sizes (eff_smpsize). "
            "Name their column, or choose the logit transformation."
        )
    if unknown and given.vardir is not None:
        raise InputError(
            "Give either the sampling variances (vardir) or, if they are unknown, the sample sizes "
            "(sample_size), not both."
        )
    if not unknown and not arcsin and given.vardir is None:
        raise InputError(
            "Name the column of sampling variances (vardir) or, if they are unknown, "
            "the column of sample sizes (sample_size)."
        )
    if unknown and given.interval is not None:
        raise InputError("interval cannot be used when the sampling variances are unknown. Leave it out.")
    errors = given.covariate_errors
    if errors is not None and not isinstance(errors, Mapping):
        raise InputError("covariate_errors must map each covariate to the column of its error variances.")
    if given.method == "me" and not errors:
        raise InputError(
            "The measurement error model needs the column of error variances of at least one covariate "
            "(covariate_errors)."
        )
    if errors and given.method != "me":
        raise InputError(
            f"method={given.method!r} would ignore the covariates' errors. "
            "Choose method='me', or leave out covariate_errors."
        )


def resolved(given: FhSettings, spatial: bool) -> FhSettings:
    combination = given.combination(spatial)
    _refuse_mismatched_columns(given)
    B = default_replicates(combination) if given.B is None else given.B
    takes_replicates = MSE_METHODS[combination.mse].takes_replicates
    return replace(
        given,
        backtransformation=combination.backtransformation,
        mse=combination.mse,
        covariate_errors=dict(given.covariate_errors or {}) or None,
        B=whole_number("B, the number of replicates,", B, 1) if takes_replicates else None,
        seed=whole_number("seed", given.seed, 0),
        maxit=whole_number("maxit", given.maxit, 1),
        tol=_positive("tol", given.tol),
        k=_positive("k", given.k),
        mult_constant=_positive("mult_constant", given.mult_constant, or_zero=True),
        interval=_interval(given.interval),
    )
