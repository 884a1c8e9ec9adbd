"""The arguments of `estimate_areas`, checked."""

from dataclasses import dataclass, replace

from sae_dash.core.inputs import EstimatorSettings, InputError, listed, one_of, whole_number
from sae_dash.core.survey import ALL_INDICATORS, FullDesign


@dataclass(frozen=True, kw_only=True)
class AreasSettings(EstimatorSettings):
    formula: str
    domains: str
    population_size: str | None = None
    indicator: str = "mean"
    threshold: float | str | None = None
    threshold_share: float = 0.6
    design: FullDesign
    denominator: str | None = None
    vardir: str | None = None
    sample_size: str | None = None
    seed: int = 123

    @property
    def from_table(self) -> bool:
        return self.vardir is not None or self.sample_size is not None


def checked(given: AreasSettings, has_areas: bool) -> AreasSettings:
    one_of("indicator", given.indicator, ("share", *ALL_INDICATORS))
    if given.from_table:
        _refuse_for_table(given, has_areas)
    elif given.indicator == "ratio" and given.denominator is None:
        raise InputError("A ratio needs the column to divide by. Name it (denominator), or ask for the mean.")
    elif given.indicator != "ratio" and given.denominator is not None:
        raise InputError("Only a ratio has a denominator. Ask for it (indicator='ratio'), or leave that out.")
    elif given.indicator == "total" and given.population_size is None:
        raise InputError(
            "An area's total is modelled as its mean times its population. "
            "Name the column of populations (population_size), or ask for the mean."
        )
    return replace(given, seed=whole_number("seed", given.seed, 0))


def _refuse_for_table(given: AreasSettings, has_areas: bool) -> None:
    of_units = given.design.plain() | {"threshold": given.threshold, "denominator": given.denominator}
    if unused := [name for name, value in of_units.items() if value is not None] + ["areas"] * has_areas:
        raise InputError(
            "With variances or sample sizes, the data are one table with a row for each area, which has no "
            f"use for {listed(unused)}. Leave that out, or give the survey's units without vardir and "
            "sample_size."
        )
    if given.indicator not in ("mean", "share"):
        raise InputError(
            f"A table of areas already holds its estimates, so '{given.indicator}' cannot be worked out. "
            "Choose indicator='share' for shares, and 'mean' for anything else."
        )
