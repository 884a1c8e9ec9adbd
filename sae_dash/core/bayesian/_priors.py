"""Priors on the effects' standard deviation σ and on their spatial share φ."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class SigmaPrior:
    """Attributes:
    log_density: Up to a constant.
    shape: pc is exponential, uniform is flat on σ, and flat is flat on its square.
    bound: For pc, what σ exceeds with a probability of 1%; for uniform, the largest value.
    typical: A value that the prior finds ordinary.
    most: The largest value that it allows.
    """

    log_density: Callable[[float], float]
    shape: Literal["pc", "uniform", "flat"]
    bound: float | None = None
    typical: float = np.inf
    most: float = np.inf


def penalised(bound: float) -> SigmaPrior:
    """Exponential, with P(σ > bound) = 0.01 (Simpson et al. 2017)."""
    rate = np.log(100) / bound
    return SigmaPrior(lambda sigma: -rate * sigma, "pc", float(bound), 1 / rate)


def flat_on_sigma(most: float) -> SigmaPrior:
    return SigmaPrior(lambda sigma: 0.0, "uniform", float(most), most / 2, most)


def flat_on_variance() -> SigmaPrior:
    return SigmaPrior(np.log, "flat")


def phi_survival(distance: float, distance_at_half: float) -> float:
    """The prior chance of a larger φ, which is 1/3 at one half."""
    return float(3 ** (-distance / distance_at_half))


def prior_report(
    priors: Sequence[SigmaPrior],
    moments: tuple[np.ndarray, np.ndarray],
    other_moments: tuple[np.ndarray, np.ndarray],
    *,
    model: Literal["areas", "units", "clusters"],
    scale: str | None,
    spatial: bool,
    slope_sd: float | None = None,
) -> dict[str, Any]:
    """As `Diagnostics.prior` has it, from the posterior means and variances under two priors.

    Each prior is described by model, scale, shape, bound, slope_sd and phi (pc, flat or None).
    """
    (mean, variance), (other_mean, other_variance) = moments, other_moments
    shift = np.abs(other_mean - mean) / np.sqrt(variance)
    used, other = ({"model": model, "scale": scale, "shape": p.shape, "bound": p.bound} for p in priors)
    return {
        "used": used | {"slope_sd": slope_sd, "phi": "pc" if spatial else None},
        "other": other | {"slope_sd": None, "phi": "flat" if spatial else None},
        "median_shift": float(np.median(shift)),
        "largest_shift": float(shift.max()),
        "width_change": float(np.median(np.sqrt(other_variance / variance)) - 1),
    }


def prior_warning(prior: dict[str, Any]) -> Iterator[str]:
    if prior["median_shift"] > 0.2 or prior["largest_shift"] > 0.5 or abs(prior["width_change"]) > 0.2:
        yield (
            "The result depends on the prior. A clearly different one moves the estimates by up to "
            f"{prior['largest_shift']:.2g} standard errors, and changes a typical standard error by "
            f"{prior['width_change']:+.0%}. Say which prior was used when you publish."
        )
