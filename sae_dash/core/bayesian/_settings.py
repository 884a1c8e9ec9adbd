"""The arguments of `bayes`, checked."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from sae_dash.core.inputs import EstimatorSettings, InputError, one_of, whole_number

LikelihoodName = Literal["normal", "binomial", "poisson"]
PriorName = Literal["pc", "flat"]

# The argument that says how precise each area's data are.
_PRECISION = {
    "normal": ("vardir", "sampling variances"),
    "binomial": ("eff_smpsize", "effective sample sizes"),
    "poisson": ("exposure", "populations or expected counts"),
}


@dataclass(frozen=True, kw_only=True)
class BayesSettings(EstimatorSettings):
    formula: str
    domains: str | None = None
    likelihood: LikelihoodName = "normal"
    vardir: str | None = None
    transformation: Literal["log", "logit"] | None = None
    eff_smpsize: str | None = None
    exposure: str | None = None
    prior: PriorName = "pc"
    seed: int = 123

    @property
    def scale(self) -> str | None:
        """The scale of the linear predictor."""
        return {"binomial": "logit", "poisson": "log"}.get(self.likelihood, self.transformation)


def checked(given: BayesSettings) -> BayesSettings:
    one_of("likelihood", given.likelihood, get_args(LikelihoodName))
    one_of("prior", given.prior, get_args(PriorName))
    one_of("transformation", given.transformation, (None, "log", "logit"))
    if given.transformation not in (None, given.scale):
        raise InputError(
            f"The {given.likelihood} likelihood works on the {given.scale} scale. "
            "Leave out the transformation."
        )
    needed, what = _PRECISION[given.likelihood]
    if getattr(given, needed) is None:
        raise InputError(
            f"The {given.likelihood} likelihood needs the {what} ({needed}). "
            "Name their column, or choose another likelihood."
        )
    for likelihood, (name, what) in _PRECISION.items():
        if name != needed and getattr(given, name) is not None:
            raise InputError(
                f"The {given.likelihood} likelihood would ignore the {what} ({name}). "
                f"Leave them out, or choose likelihood='{likelihood}'."
            )
    return replace(given, seed=whole_number("seed", given.seed, 0))
