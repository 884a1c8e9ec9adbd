"""The block and sparse algebra, against the formulas on dense matrices."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
import pytest
import scipy

from benchmarks.calibration_panel import regions_change
from benchmarks.panel_data import Indicators, OverTime
from sae_dash.core import aggregate, change, multivariate, temporal
from sae_dash.core.results import diagnostics_of

YEARS = (2015, 2016, 2019, 2020)
MODELS = {
    "ar1": (OverTime(years=YEARS, sigma2_t=2, rho_t=-0.4, sampling_correlation=0.4), 40),
    "walk, ml": (OverTime(years=YEARS, dynamics="random_walk", method="ml"), 40),
    "spatial": (OverTime(years=YEARS, rho=0.6, sigma2_u=3, sigma2_t=2, sampling_correlation=0.3), 140),
    "spatial, ml": (OverTime(years=YEARS, rho=0.6, sigma2_u=3, dynamics="independent", method="ml"), 40),
}


@dataclass
class Dense:
    """Cells are in the order of `Fit.estimates`."""

    covariance: object
    X: np.ndarray
    y: np.ndarray
    R: np.ndarray
    restricted: bool

    def at(self, values):
        G, seen = self.covariance(values), ~np.isnan(self.y)
        V, inverse = (G + self.R)[np.ix_(seen, seen)], np.zeros_like(G)
        inverse[np.ix_(seen, seen)] = np.linalg.inv(V)
        F, y = inverse @ self.X, np.nan_to_num(self.y)
        S = np.linalg.inv(self.X.T @ F)
        P, N = inverse - F @ S @ F.T, np.eye(len(G)) - G @ inverse
        loglike = -(seen.sum() * np.log(2 * np.pi) + np.linalg.slogdet(V)[1] + y @ P @ y) / 2
        return {
            "V inverse": inverse,
            "P": P,
            "N": N,
            "S": S,
            "F": F,
            "estimate": self.X @ S @ F.T @ y + G @ P @ y,
            "leading": N @ G + N @ self.X @ S @ self.X.T @ N.T,
            "loglike": loglike,
            "criterion": loglike + self.restricted * np.linalg.slogdet(S)[1] / 2,
        }

    def solved(self, values):
        found, steps = self.at(values), 1e-5 * np.diag(np.abs(values))
        ends = [(self.at(values + step), self.at(values - step), 2 * step.sum()) for step in steps]
        slopes = [(self.covariance(values + h) - self.covariance(values - h)) / (2 * h.sum()) for h in steps]
        PG, D = np.array([found["P"] @ each for each in slopes]), found["N"] @ np.array(slopes)
        J = np.linalg.inv(np.einsum("jab,kba->jk", PG, PG) / 2)
        mse = found["leading"] + 2 * sum(
            own @ found["V inverse"] @ mixed.T for own, mixed in zip(D, np.tensordot(J, D, 1), strict=True)
        )
        if not self.restricted:
            bias = -J @ [np.trace(found["S"] @ found["F"].T @ each @ found["F"]) for each in slopes] / 2
            mse -= sum(
                b * (up["leading"] - down["leading"]) / h for b, (up, down, h) in zip(bias, ends, strict=True)
            )
        score = np.array([(up["criterion"] - down["criterion"]) / h for up, down, h in ends])
        return found | {"mse": mse, "gain": score @ J @ score}


@cache
def over_time(name):
    model, areas = MODELS[name]
    arguments = model.simulate(areas, np.random.default_rng(4))
    fit, rows = temporal(**arguments), arguments["data"].sort_values(["year", "area"])
    times, identity = np.array(YEARS) - YEARS[0], np.eye(areas)
    lags, W = np.abs(times[:, None] - times), 0 * identity
    if model.rho:
        W = pd.crosstab(*arguments["neighbours"].T.to_numpy(), normalize="index").to_numpy()

    def covariance(values):
        given = dict(zip(fit.parameters, values, strict=True))
        rho_t, root = given.get("rho_t", 0), np.linalg.inv(identity - given.get("rho", 0) * W)
        shape = np.minimum.outer(times, times) if "walk" in name else rho_t**lags / (1 - rho_t**2)
        lasting = np.kron(np.ones_like(lags), given["sigma2_u"] * root @ root.T)
        return lasting + np.kron(given["sigma2_t"] * shape, identity)

    X = np.column_stack([np.ones(len(rows)), rows["x"], *(rows["year"] == year for year in YEARS[1:])])
    errors = np.sqrt(rows["y_var"].to_numpy())
    R = np.kron(model.sampling_correlation**lags, identity) * np.outer(errors, errors)
    dense = Dense(covariance, X, rows["y"].to_numpy(), R, model.method == "reml")
    return fit, dense.solved(np.array(list(fit.parameters.values()))), rows[:areas]


def assert_agrees(fit, dense):
    assert fit.converged and not fit.on_boundary and dense["gain"] < 1e-6
    table, seen = fit.estimates, fit.estimates["sampled"].to_numpy()
    np.testing.assert_allclose(table["estimate"], dense["estimate"], 1e-8)
    np.testing.assert_allclose(table["mse"], dense["mse"].diagonal(), 1e-6)
    np.testing.assert_allclose(table["gamma"], 1 - dense["N"].diagonal(), atol=1e-8)
    np.testing.assert_allclose(fit.coefficients["std_error"] ** 2, dense["S"].diagonal(), 1e-7)
    assert fit.criteria["loglike"] == pytest.approx(dense["loglike"])
    left_out = (dense["P"] @ table["direct"].fillna(0))[seen] / dense["P"].diagonal()[seen]
    np.testing.assert_allclose(diagnostics_of(fit).areas["loo_error"][seen], left_out, 1e-6, 1e-7)


def region_weights(areas):
    weights = (areas["region"].to_numpy() == np.arange(4)[:, None]) * areas["population"].to_numpy()
    weights = np.vstack([weights, weights.sum(axis=0)])
    return weights / weights.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("name", MODELS)
def test_levels(name):
    assert_agrees(*over_time(name)[:2])


@pytest.mark.parametrize("name", MODELS)
def test_changes_and_regions_keep_their_covariances(name):
    fit, dense, areas = over_time(name)
    regions, means = {"share": "population", "by": "region", "total": True}, region_weights(areas)
    for found, weights in (
        (change(fit, start=2016, end=2020), np.kron([0, -1, 0, 1], np.eye(len(areas)))),
        (regions_change(fit, areas, "2016", "2020"), np.kron([0, -1, 0, 1], means)),
        (aggregate(fit.indicator(2019), **regions), np.kron([0, 0, 1, 0], means)),
    ):
        value = found["change" if "change" in found else "estimate"]
        np.testing.assert_allclose(value, weights @ dense["estimate"], atol=1e-7)
        np.testing.assert_allclose(found["mse"], (weights @ dense["mse"] @ weights.T).diagonal(), 1e-6)


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_three_indicators(method):
    model = Indicators(units={"a": 1.0, "b": 30.0, "c": 0.1}, correlation=0.4, method=method)
    arguments = model.simulate(120, np.random.default_rng(2))
    fit, data, lower = multivariate(**arguments), arguments["data"], np.tril_indices(3)
    spread = np.sqrt([fit.parameters[f"sigma2_u[{name}]"] for name in "abc"])
    ab, ac, bc = (fit.parameters[f"correlation[{pair}]"] for pair in ("a:b", "a:c", "b:c"))
    values = (np.array([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]]) * np.outer(spread, spread))[lower]

    def covariance(values):
        G = np.zeros((3, 3))
        G[lower] = G.T[lower] = values
        return np.kron(G, np.eye(len(data)))

    errors = np.sqrt(data[arguments["vardir"]].to_numpy().T.ravel())
    R = np.kron(0.3 ** (1 - np.eye(3)), np.eye(len(data))) * np.outer(errors, errors)
    X = scipy.linalg.block_diag(*[np.column_stack([np.ones(len(data)), data["x"]])] * 3)
    dense = Dense(covariance, X, data[list("abc")].to_numpy().T.ravel(), R, method == "reml").solved(values)
    assert_agrees(fit, dense)
    weights = np.kron([0, 1, 0], region_weights(data))
    found = aggregate(fit.indicator("b"), share="population", by="region", total=True)
    np.testing.assert_allclose(found["mse"], (weights @ dense["mse"] @ weights.T).diagonal(), 1e-6)
