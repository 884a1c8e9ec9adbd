"""What a survey says about each area, in the form that either model takes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, Note, by_area, labels_of, numbers, places

# How many degrees of freedom the pooled variance counts for. With 20, skewed incomes stay 2% too low.
POOLED_FREEDOM = 200
NO_POPULATIONS = Note(
    "Without the areas' populations, each interval is for the area's underlying mean, and not for the actual "
    "value among those who live there. Give the populations: small areas then get the wider intervals that "
    "they need, and heavily sampled areas narrower ones.",
    code="no_populations",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Evidence:
    """Arrays follow `frame`, which is sorted by id so that no result depends on the order of the rows.

    Attributes:
        ids: In the user's order.
        direct, direct_mse: The survey's own figures; NaN without a sample.
        response: What the model is fitted to.
        population: In sampling units; infinite if unknown.
        fraction: The share of the population for which the sample speaks.
        n: The sampled units, where the evidence comes from them.
    """

    frame: pd.DataFrame
    ids: pd.Index
    direct: np.ndarray
    direct_mse: np.ndarray
    response: np.ndarray
    population: np.ndarray
    fraction: np.ndarray
    notes: tuple[str, ...]
    n: np.ndarray | None = None

    @property
    def sampled(self) -> np.ndarray:
        return ~np.isnan(self.response)

    def blend(self, modelled: np.ndarray) -> np.ndarray:
        """The sample for its own part of each area, and the model for the rest."""
        return self.fraction * np.nan_to_num(self.response) + (1 - self.fraction) * modelled

    def table(self, response: str, precision: np.ndarray) -> tuple[pd.DataFrame, str]:
        """The table for a model, and the name of its new column of variances or sizes."""
        name = f"{response} (precision)"
        return self.frame.assign(**{response: self.response, name: precision}), name


@dataclass(frozen=True, kw_only=True, eq=False)
class Amounts(Evidence):
    """Attributes:
    variance: Of the response about the area's underlying mean. None leaves it to the model, given `size`.
    unit_variance: Of one unit, for the unsampled areas.
    scale: From the response to the indicator.
    """

    variance: np.ndarray | None
    unit_variance: float = 0.0
    size: np.ndarray | None = None
    scale: np.ndarray | float = 1.0
    support: tuple[float, float] = (-np.inf, np.inf)


@dataclass(frozen=True, kw_only=True, eq=False)
class Shares(Evidence):
    """`dispersion` is a unit's variance over that of a yes-or-no value: below 1 for a poverty gap."""

    effective_size: np.ndarray
    dispersion: float = 1.0


def sorted_areas(table: pd.DataFrame, domains: str | None, name: str) -> tuple[pd.DataFrame, pd.Index]:
    frame = by_area(table, domains, name)
    return frame.iloc[np.asarray(labels_of(frame.index).argsort())], frame.index


def populations(frame: pd.DataFrame, name: str | None, taken: np.ndarray, noun: str = "units") -> np.ndarray:
    """Checked against the numbers `taken` into the sample."""
    if name is None:
        return np.full(len(frame), np.inf)
    sizes = numbers(frame, name)
    if (sizes <= 0).any():
        raise InputError(
            f"The population in column '{name}' is zero or negative in {places(frame.index, sizes <= 0)}. "
            "Correct it, or remove those areas."
        )
    if (short := sizes < np.fmax(taken, 1) * (1 - 1e-9)).any():
        raise InputError(
            f"The population in column '{name}' is smaller than the sample, or than 1, in "
            f"{places(frame.index, short)}. It must count the {noun} from which the sample was drawn, not "
            "thousands or shares of them. Correct it, or do without the populations."
        )
    return sizes


def towards_pooled(own: np.ndarray, pooled: np.ndarray, freedom: np.ndarray) -> np.ndarray:
    return (POOLED_FREEDOM * pooled + freedom * np.nan_to_num(own)) / (POOLED_FREEDOM + freedom)
