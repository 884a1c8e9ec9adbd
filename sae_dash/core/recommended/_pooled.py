"""Direct estimates with pooled variances as a table, for the models that are fitted to one."""

import numpy as np
import pandas as pd

from sae_dash.core.inputs import InputError, code_of
from sae_dash.core.numerics import Progress

from ._evidence import NO_POPULATIONS, Shares
from ._from_units import from_units
from ._settings import AreasSettings, checked


def pooled_estimates(
    settings: AreasSettings, data: pd.DataFrame, progress: Progress | None = None
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """By sampled area: estimate, variance, design_variance, n and, for shares, effective_size; and notes.

    A share's pooled variance is that of the survey's overall share at the area's effective size.
    """
    if settings.indicator == "total":
        raise InputError("This model describes means and shares. Ask for the mean, not the total.")
    found = from_units(checked(settings, False), data, None, progress)
    sizes = {}
    if isinstance(found, Shares):
        share = np.average(found.response, weights=found.effective_size)
        variance, sizes = share * (1 - share) / found.effective_size, {"effective_size": found.effective_size}
    else:
        variance = np.where(found.sampled, np.asarray(found.variance), np.nan)
    columns = {"estimate": found.response, "variance": variance, "design_variance": found.direct_mse}
    table = pd.DataFrame(columns | {"n": np.asarray(found.n, int)} | sizes, found.frame.index)
    return table.loc[found.ids], tuple(note for note in found.notes if code_of(note) != NO_POPULATIONS.code)
