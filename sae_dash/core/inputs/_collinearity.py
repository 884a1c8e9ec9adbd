"""Finding the columns of a model matrix that follow from the others."""

from collections.abc import Sequence

import numpy as np
import scipy

from ._errors import InputError
from ._wording import listed


def triangular_factor(X: np.ndarray) -> np.ndarray:
    """R of the QR decomposition. `np.linalg.qr` takes longer to copy a tall matrix than to factor it."""
    width = X.shape[1]
    if not X.size:
        return np.zeros((0, width))
    return np.triu(scipy.linalg.lapack.dgeqrf(X, lwork=64 * width)[0][:width])


def collinear_columns(X: np.ndarray, names: Sequence[str]) -> list[str]:
    """The first set of columns that are linearly dependent, the redundant one last; else empty."""
    X = np.asfortranarray(X)  # all the work is by column
    size = np.abs(X).max(axis=0)
    R = triangular_factor(X / np.where(size > 0, size, 1))
    R /= np.maximum(np.linalg.norm(R, axis=0), 1)  # as if each column of X had length 1
    for position in range(X.shape[1]):
        if position >= len(R) or abs(R[position, position]) < 1e-9:
            weights = np.linalg.solve(R[:position, :position], R[:position, position])
            return [names[int(j)] for j in np.flatnonzero(np.abs(weights) > 1e-6)] + [names[position]]
    return []


def refuse_collinear(X: np.ndarray, names: Sequence[str], among: str = "the sampled areas") -> None:
    """Raise an error that names collinear columns, if there are any."""
    found = collinear_columns(X, names)
    if not found:
        return
    if found[:-1] in ([], ["Intercept"]):
        raise InputError(
            f"'{found[-1]}' does not vary among {among}, so its effect cannot be estimated. "
            "Leave it out, or merge the category with another."
        )
    raise InputError(
        f"The covariates are collinear among {among}: '{found[-1]}' follows exactly from "
        f"{listed([repr(name) for name in found[:-1]])}. Leave one of them out."
    )
