"""Whether a figure is precise enough to publish."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

FLAGS = ("publish", "caution", "suppress")
# Parker et al. (2017): two widths of a share's 95% interval, and one relative to the share.
NCHS_NARROW, NCHS_WIDE, NCHS_RELATIVE = 0.05, 0.30, 1.30
# For a direct estimate also the least sample size, nominal and effective, and degrees of freedom.
NCHS_FEWEST, NCHS_LEAST_FREEDOM = 30, 8
_ERRORS_IN_AN_INTERVAL = 3.92
# So that 0.55 - 0.50 is five points, and not a rounding error more.
_DECIMALS = 12


@dataclass(frozen=True)
class Rule:
    """What is judged, and the CVs, as fractions, above which a figure needs caution or is suppressed.

    The NCHS rule has limits of its own, and uses neither.
    """

    caution: float = 0.2
    suppress: float = 0.333
    rule: Literal["mse", "interval", "nchs"] = "mse"

    @property
    def on_cv(self) -> bool:
        return self.rule != "nchs"

    def flags(self, figures: pd.DataFrame) -> pd.Series:
        """From estimate, cv, lower and upper; for direct estimates also n, n_eff and freedom.

        A figure whose precision is unknown is suppressed, and one that is marked `exact` is published.
        """
        if self.on_cv:
            cv = self.judged_cv(figures)
            sound, usable = cv <= self.caution, cv <= self.suppress
        else:
            sound, usable = _by_nchs(figures)
        sound |= np.asarray(figures.get("exact", False), dtype=bool)
        return pd.Series(np.select([sound, usable], FLAGS[:2], FLAGS[2]), figures.index)

    def judged_cv(self, figures: pd.DataFrame) -> pd.Series:
        """The CV that is held against the limits. An interval can raise it, but not stand in for an MSE."""
        cv = figures["cv"].astype(float).abs()
        if self.rule == "mse":
            return cv
        error = (figures["upper"] - figures["lower"]).astype(float) / _ERRORS_IN_AN_INTERVAL
        implied = error / figures["estimate"].astype(float).abs()
        return cv.mask(implied > cv, implied)


def _by_nchs(figures: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """What the standard sends for review, or shows with a warning on its complement, needs caution."""
    share, width = figures["estimate"], (figures["upper"] - figures["lower"]).astype(float)
    usable = _is_narrow(share, width)
    sound = usable & _is_narrow(1 - share, width)
    if "n" not in figures:
        return sound, usable
    usable &= np.fmin(figures["n"], figures["n_eff"]).round(_DECIMALS - 3) >= NCHS_FEWEST
    has_events = share.round(_DECIMALS).between(0, 1, inclusive="neither")
    return sound & usable & has_events & ~(figures["freedom"] < NCHS_LEAST_FREEDOM), usable


def _is_narrow(share: pd.Series, width: pd.Series) -> pd.Series:
    """An interval of no width comes from a sample too small to vary, and is no sign of precision."""
    points, excess = width.round(_DECIMALS), (width - NCHS_RELATIVE * share).round(_DECIMALS)
    precise = (points <= NCHS_NARROW) | ((points < NCHS_WIDE) & (excess <= 0))
    return precise & (width > 0) & share.round(_DECIMALS).between(0, 1)
