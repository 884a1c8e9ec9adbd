"""The Laplace engine against dense algebra and plain quadrature."""

import numpy as np
import pytest
from scipy import sparse, special, stats

from sae_dash.core.bayesian import penalised, rank_limits
from sae_dash.core.bayesian._field import LatentField
from sae_dash.core.bayesian._laplace import find_mode
from sae_dash.core.bayesian._likelihoods import Binomial, Normal, Poisson
from sae_dash.core.bayesian._posterior import approximate
from sae_dash.core.bayesian._structure import Structure

PRIORS = penalised(1), penalised(5)


def chains(*sizes):
    """Links, and the scaled covariance of the spatial effects, for chains of these lengths."""
    links, blocks = [], []
    for size in sizes:
        links.append(np.eye(size, k=1) + np.eye(size, k=-1))
        inverse = np.linalg.pinv(np.diag(links[-1].sum(axis=1)) - links[-1], 1e-10) if size > 1 else np.eye(1)
        blocks.append(inverse / stats.gmean(inverse.diagonal()))
    return sparse.csr_array(sparse.block_diag(links).toarray()), sparse.block_diag(blocks).toarray()


def test_bym2_agrees_with_dense_algebra_with_an_island_and_an_unsampled_component():
    links, K = chains(140, 1, 4, 2)
    rng, size = np.random.default_rng(1), len(K)
    X, weights = np.column_stack([np.ones(size), rng.normal(size=size)]), rng.uniform(1, 50, size)
    weights[[3, 141, 142, 143, 144]] = 0
    field, gaps = LatentField(X, np.zeros((2, 2)), Structure(links)), []
    for sigma, phi in [(0.01, 0.1), (2, 0.999), (0.5, 0.6)]:
        mixture = (1 - phi) * np.eye(size) + phi * K
        design = np.hstack([X, sigma * np.linalg.cholesky(mixture)])
        precision = (design.T * weights) @ design + np.diag([0, 0] + [1] * size)
        covariance = design @ np.linalg.solve(precision, design.T)
        gaussian = field.given(weights, sigma, phi)
        assert gaussian.variances()[1] == pytest.approx(covariance.diagonal(), rel=1e-6)
        assert gaussian.solve(weights**2)[0] == pytest.approx(covariance @ weights**2, rel=1e-6, abs=1e-7)
        gaps.append(gaussian.log_determinant - np.linalg.slogdet(precision)[1])
        squared = phi * (np.trace(K) - size) - np.linalg.slogdet(mixture)[1]
        assert field.structure.distance(phi) ** 2 == pytest.approx(squared, rel=1e-6)
    assert np.ptp(gaps) < 1e-6
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), gaussian.deviations(20_000, rng).T)
    assert np.abs(np.cov(whitened) - np.eye(size)).max() < 0.05


@pytest.mark.parametrize(("size", "sigma"), [(8, 0.3), (30, 0), (30, 1), (30_000, 0), (30_000, 0.4)])
def test_the_grid_adapts_to_the_posterior(size, sigma):
    rng = np.random.default_rng(size)
    y = rng.normal(size=size) * np.hypot(sigma, 0.2)
    likelihood = Normal(y, np.full(size, 25.0), np.full(size, 0.04))
    grid = approximate(likelihood, LatentField(np.ones((size, 1)), np.zeros((1, 1))), PRIORS, None).grid
    fine = np.arange(0.5, 60_000) / 10_000
    evidence = -(size - 1) / 2 * np.log(fine**2 + 0.04) - size * y.var() / (fine**2 + 0.04) / 2
    squares = np.array([mode.sigma**2 for mode in grid.modes])
    for weights, bound in ((grid.weights, 1), (grid.other_weights, 5)):
        exact = special.softmax(evidence - np.log(100) * fine / bound)
        mean = exact @ fine**2
        assert abs(weights @ squares - mean) < 0.03 * np.sqrt(exact @ (fine**2 - mean) ** 2)
    assert len(squares) < 30


def test_the_mode_is_found_from_far_away():
    likelihood = Poisson(np.array([0, 1, 500, 3.0]), np.array([1e-3, 1e6, 10, 1]))
    field = LatentField(np.ones((4, 1)), np.zeros((1, 1)))
    near, far = (find_mode(likelihood, field, 1, 0, start) for start in (likelihood.start(), np.full(4, 2.0)))
    assert near.converged and far.converged
    assert far.point.eta == pytest.approx(near.point.eta, abs=1e-5)
    assert likelihood.derivatives(far.point.eta)[0] == pytest.approx(far.point.eta - far.point.beta, abs=1e-2)


@pytest.mark.parametrize("sd", [0.01, 0.2, 1.2])
@pytest.mark.parametrize(("count", "size"), [(0, 20), (1, 20), (20, 20), (7, 40), (2000, 9000)])
def test_the_predictive_chance_of_a_count_is_its_mid_p(count, size, sd):
    z = np.linspace(-7, 7, 20_001)
    eta, weights = -1.3 + sd * z, special.softmax(-(z**2) / 2)
    for kind, law in (
        (Binomial, stats.binom(size, special.expit(eta))),
        (Poisson, stats.poisson(size * np.exp(eta))),
    ):
        found = kind(np.array([count / size]), np.array([size])).pit(np.array([-1.3]), np.array([sd]))
        assert found[0] == pytest.approx(weights @ (law.cdf(count) - law.pmf(count) / 2), abs=0.003)


def test_ranks_count_from_the_highest_and_ties_span_their_ranks():
    draws = np.array([[1.0, 2, 3, 9]] * 50 + [[0.0, 0, 0, 9]] * 50)
    assert rank_limits(draws[:50])["rank_lower"].tolist() == [4, 3, 2, 1]
    limits = rank_limits(draws)
    assert limits["rank_lower"].tolist() == [2, 2, 2, 1]
    assert limits["rank_upper"].tolist() == [4, 4, 4, 1]
