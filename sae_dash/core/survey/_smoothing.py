"""Smoothing noisy sampling variances with a generalised variance function."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from sae_dash.core.inputs import (
    Design,
    Formula,
    FormulaFactor,
    InputError,
    Term,
    by_area,
    column,
    numbers,
    parse_term,
    places,
    refuse_collinear,
)
from sae_dash.core.numerics import orthonormalise


def smooth_variances(
    data: pd.DataFrame,
    *,
    vardir: str,
    sample_size: str | None = None,
    covariates: Iterable[str] = (),
    domains: str | None = None,
) -> pd.Series:
    """Regress the log variances on the log sample sizes and any covariates, and return the fitted ones.

    They are scaled to keep the sum of the positive variances. Zero and missing variances are filled in.
    An area with no sample, or with neither a variance nor its covariates, gets NaN.

    Args:
        data: One row for each area.
        vardir: The column of sampling variances.
        sample_size: The column of sample sizes.
        covariates: Further columns or terms, such as "log(population)".
        domains: The column of area ids. By default, the index.
    """
    frame = by_area(data, domains)
    raw = numbers(frame, vardir, gaps=True)
    names = [covariates] if isinstance(covariates, str) else covariates
    terms = [Term((FormulaFactor(name),)) if name in frame.columns else parse_term(name) for name in names]
    covered = np.ones(len(frame), bool)
    if sample_size is not None:
        terms.insert(0, Term((FormulaFactor(sample_size, "log"),)))
        covered = numbers(frame, sample_size, gaps=True) != 0
    if not terms:
        raise InputError("Smoothing the variances needs the sample sizes, or a covariate that explains them.")
    if (raw < 0).any():
        where = places(frame.index, raw < 0)
        raise InputError(f"The sampling variance in column '{vardir}' is negative in {where}. Correct it.")
    formula = Formula(vardir, tuple(dict.fromkeys(terms)))
    for name in formula.columns:
        covered &= column(frame, name).notna().to_numpy()
    # A variance of 1e-30 is a zero with rounding error.
    positive = raw > (1e-12 * np.median(raw[raw > 0]) if (raw > 0).any() else 0)
    covered |= positive  # so that a gap in those areas is an error
    used = positive[covered]
    design = Design.learn(formula, frame[covered])
    if used.sum() <= len(design.names):
        raise InputError(
            f"Smoothing needs at least {len(design.names) + 1} areas with a positive variance, "
            f"and column '{vardir}' has {used.sum()}."
        )
    matrix = design.matrix(frame[covered])
    refuse_collinear(matrix[used], design.names, "the areas with a positive variance")
    X, _ = orthonormalise(matrix, used)
    fitted = np.exp(X @ (np.log(raw[positive]) @ X[used]))
    smoothed = np.full(len(frame), np.nan)
    smoothed[covered] = fitted * raw[positive].sum() / fitted[used].sum()
    return pd.Series(smoothed, index=frame.index, name=vardir)
