"""The eight estimators of the variance of independent random effects.

Every function takes the sampled areas only, with X orthonormal, and treats many data sets at once:
several responses, or one response without each area in turn.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from sae_dash.core.numerics import blocks, maximise, row_forms

from ._problem import Control

_RESTRICTED = ("reml", "amrl", "amrl_yl")
_ADJUSTED = ("amrl", "ampl", "amrl_yl", "ampl_yl")
_FEW_COLUMNS = 8


class CriterionSums(NamedTuple):
    """All that the criteria need, each as (variances, data sets) or broadcasting to it."""

    squares: np.ndarray  # Σ w r²
    log_v: np.ndarray  # log |V|
    log_information: np.ndarray  # log |X'V⁻¹X|
    weights: np.ndarray  # Σ w


Summation = Callable[[np.ndarray, np.ndarray | slice], CriterionSums]


def _sum_of_logs(ratios: np.ndarray) -> np.ndarray:
    """By row, as a column. Logarithms are slow, so they are taken of products of four."""
    whole = ratios.shape[1] // 4 * 4
    factors = ratios[:, :whole].reshape(len(ratios), 4, -1).prod(axis=1)
    return (np.log(factors, out=factors).sum(axis=1) + np.log(ratios[:, whole:]).sum(axis=1))[:, None]


def response_sums(X: np.ndarray, psi: np.ndarray, residuals: np.ndarray) -> Summation:
    """Sums for each row of `residuals`, which are from OLS so that little cancels."""
    columns, squared = np.ascontiguousarray(X.T), residuals**2
    p, products = len(columns), None
    if len(residuals) == 1 and p <= _FEW_COLUMNS:  # then one small matrix product gives every sum
        products = (columns[:, None] * np.vstack([columns, residuals])).reshape(-1, len(psi))

    def sums(A: np.ndarray, which: np.ndarray | slice) -> CriterionSums:
        # Weights relative to the first area's, so that their products cannot overflow.
        w, unit = A[:, None] + psi, A[:, None] + psi[0]
        np.divide(unit, w, out=w)
        if products is None:
            weighted = (w[:, None, :] * columns).reshape(-1, len(psi))
            information, cross = weighted @ X, weighted @ residuals[which].T
        else:
            both = (w @ products.T).reshape(-1, p + 1)
            information, cross = both[:, :p], both[:, p:]
        root = np.linalg.cholesky(information.reshape(len(A), p, p))
        explained = np.linalg.inv(root) @ cross.reshape(len(A), p, -1)
        return CriterionSums(
            squares=(w @ squared[which].T - np.einsum("kpn,kpn->kn", explained, explained)) / unit,
            log_information=2 * np.log(np.einsum("kpp->kp", root)).sum(axis=1, keepdims=True)
            - p * np.log(unit),
            weights=w.sum(axis=1, keepdims=True) / unit,
            log_v=len(psi) * np.log(unit) - _sum_of_logs(w),
        )

    return sums


def _deletion_sums(X: np.ndarray, psi: np.ndarray, y: np.ndarray) -> Summation:
    """Sums without each area, by taking its row back out of the full fit."""

    def sums(A: np.ndarray, which: np.ndarray | slice) -> CriterionSums:
        w = 1 / (A[:, None] + psi)
        information = (w[:, None, :] * X.T) @ X
        S = np.linalg.inv(information)
        r = y - np.einsum("kpq,kq->kp", S, (w * y) @ X) @ X.T
        own = w[:, which]
        remainder = np.maximum(1 - own * row_forms(X[which], S), 1e-15)
        return CriterionSums(
            (w * r * r).sum(axis=1, keepdims=True) - own * r[:, which] ** 2 / remainder,
            np.log(own) - np.log(w).sum(axis=1, keepdims=True),
            np.linalg.slogdet(information)[1][:, None] + np.log(remainder),
            w.sum(axis=1, keepdims=True) - own,
        )

    return sums


def _criterion(method: str, A: np.ndarray, sums: CriterionSums, m: int, p: int) -> np.ndarray:
    if method == "fh":
        return -((sums.squares / (m - p) - 1) ** 2)
    value = -0.5 * (sums.squares + sums.log_v)
    if method in _RESTRICTED:
        value -= 0.5 * sums.log_information
    if method in ("amrl", "ampl"):
        value += np.log(A)
    elif method in _ADJUSTED:
        value += np.log(np.arctan(A * sums.weights)) / m
    return value


def _search(
    sums: Summation, psi: np.ndarray, rss: float, m: int, p: int, control: Control
) -> tuple[np.ndarray, np.ndarray]:
    def profile(A: np.ndarray, which: np.ndarray | slice) -> np.ndarray:
        parts = (A[block] for block in blocks(len(A), m * p))
        return np.vstack([_criterion(control.method, a[:, None], sums(a, which), m, p) for a in parts])

    low, high = control.interval
    # Beyond this every criterion falls.
    high = min(high, 2 * low + 10 * (rss / max(m - p - 2, 1) + psi.max()))
    offset = psi.min()
    if control.method in _ADJUSTED:  # their maximum is positive, and smooth only in log A
        low, offset = max(low, min(1e-2 * offset / m**2, high / 10)), 0.0
    return maximise(profile, low, high, offset=offset, tol=control.tol, maxit=control.maxit)


def estimate_variance(
    X: np.ndarray, psi: np.ndarray, Y: np.ndarray, control: Control
) -> tuple[np.ndarray, np.ndarray]:
    """The variance for each row of Y, and whether it converged."""
    m, p = X.shape
    residuals = Y - (Y @ X) @ X.T
    rss = np.einsum("nm,nm->n", residuals, residuals)
    if control.method == "pr":
        moments = (rss - psi @ (1 - np.einsum("mp,mp->m", X, X))) / (m - p)
        return np.clip(moments, *control.interval), np.ones(len(Y), bool)
    return _search(response_sums(X, psi, residuals), psi, rss.max(), m, p, control)


def variance_without_each(X: np.ndarray, psi: np.ndarray, y: np.ndarray, control: Control) -> np.ndarray:
    m, p = X.shape
    e = y - X @ (y @ X)
    if control.method != "pr":
        return _search(_deletion_sums(X, psi, e), psi, e @ e, m - 1, p, control)[0]
    hat, spread = np.einsum("mp,mp->m", X, X), (X.T * psi) @ X
    expected = psi.sum() - np.trace(spread) - (row_forms(X, spread) + psi * (1 - 2 * hat)) / (1 - hat)
    return np.clip((e @ e - e**2 / (1 - hat) - expected) / (m - 1 - p), *control.interval)


def coefficients_without_each(X: np.ndarray, psi: np.ndarray, y: np.ndarray, A: np.ndarray) -> np.ndarray:
    """Row j is β without area j at the variance A[j], interpolated between variances that all share."""
    place = np.log(A + psi.min())
    centre, radius = (place.max() + place.min()) / 2, max(np.ptp(place) / 2, 1e-6)
    nodes = chebyshev.chebpts1(10 + int(10 * radius))
    degree = len(nodes) - 1
    shares = chebyshev.chebvander((place - centre) / radius, degree)
    shares = shares @ np.linalg.inv(chebyshev.chebvander(nodes, degree))
    result = np.zeros(X.shape)
    for node, share in zip(nodes, shares.T, strict=True):
        w = 1 / (np.exp(centre + radius * node) + (psi - psi.min()))
        S = np.linalg.inv((X.T * w) @ X)
        beta = S @ ((w * y) @ X)
        pull = w * (y - X @ beta) / (1 - w * row_forms(X, S))
        result += share[:, None] * (beta - pull[:, None] * (X @ S))
    return result


def variance_and_bias(method: str, A: float, w: np.ndarray, h: np.ndarray) -> tuple[float, float]:
    """The asymptotic variance and the bias of the estimator of A."""
    m, total, squares = len(w), w.sum(), w @ w
    if method == "pr":
        return 2 * np.sum(w**-2.0) / m**2, 0.0
    if method == "fh":
        return 2 * m / total**2, 2 * (m * squares - total**2) / total**3
    bias = 0.0 if method in _RESTRICTED else -(w**2 @ h) / squares
    if method in ("amrl", "ampl"):
        bias += 2 / (A * squares)
    return 2 / squares, bias
