"""What the errors of estimates support: how many digits."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .text import MISSING, Measure, formatted

_MOST_DECIMALS = 12


@dataclass(frozen=True)
class Digits:
    """`decimals` counts in displayed units, and is negative for tens, hundreds and so on."""

    measure: Measure
    decimals: int

    def rounded(self, values: ArrayLike) -> np.ndarray:
        """In displayed units: per cent for a share."""
        return np.round(np.asarray(values, dtype=float) * self.measure.scale, self.decimals) + 0.0

    def plain(self, value: float | None, sign: str = "") -> str:
        """Without the per cent sign, as for a margin or, with the `sign` "+", a difference."""
        if value is None or pd.isna(value):
            return MISSING
        return formatted(float(self.rounded(value)), f"{sign},.{max(self.decimals, 0)}f")

    def format(self, value: float | None) -> str:
        if value is None or pd.isna(value):
            return MISSING
        kind = "%" if self.measure.is_share else "f"
        return formatted(float(self.rounded(value)) / self.measure.scale, f",.{max(self.decimals, 0)}{kind}")


def supported_digits(measure: Measure, values: ArrayLike, mses: ArrayLike) -> Digits:
    """One format for a column: its last digit is the first digit of the typical standard error.

    It is finer only where rounding would move a figure by over half its own error and over a tenth of itself.
    Pass the published areas alone.
    """
    held, variances = np.atleast_1d(np.asarray(values, dtype=float), np.asarray(mses, dtype=float))
    known = np.isfinite(held) & np.isfinite(variances) & (variances > 0)
    if not known.any():
        return Digits(measure, min(measure.decimals(held), _MOST_DECIMALS))
    sizes, errors = np.abs(held[known]) * measure.scale, np.sqrt(variances[known]) * measure.scale
    step = min(np.median(errors), np.maximum(errors, sizes / 5).min())
    decimals = min(-math.floor(math.log10(step) + 1e-9), _MOST_DECIMALS)
    return Digits(measure, max(decimals, 0) if measure.is_share else decimals)
