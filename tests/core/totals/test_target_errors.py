"""Benchmarking to a target that is known, or another source's estimate."""

import tracemalloc
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.calibration_benchmarking import calibrate
from benchmarks.panel_data import Indicators, OverTime
from sae_dash import core
from sae_dash.core import InputError, aggregate, benchmark, tabulate
from sae_dash.core.results import Z_95, Model
from tests.core.area_models import REFERENCE, areas, fit, neighbours

TABLE = areas().set_index("area")
MODEL = fit("y_gaps ~ x1 + x2")
OWN = aggregate(MODEL, share="population", by="region", total=True)["estimate"]
TARGETS, WHOLE = (OWN[:-1] + 0.3).to_dict(), OWN.iloc[-1] + 0.3
ERRORS = {name: 0.4 * number for number, name in enumerate(TARGETS)}


def dense_covariance():
    """The areas' errors share only that of the coefficients."""
    X = np.column_stack([np.ones(len(TABLE)), TABLE[["x1", "x2"]]])
    precision = np.where(TABLE["y_gaps"].notna(), 1 / (MODEL.parameters["sigma2_u"] + TABLE["y_var"]), 0)
    BX = (1 - MODEL.parameters["sigma2_u"] * precision)[:, None] * X
    M = BX @ np.linalg.inv(X.T @ (precision[:, None] * X)) @ BX.T
    np.fill_diagonal(M, MODEL.estimates["mse"])
    return M


@pytest.mark.parametrize("method", ["ratio", "raking", "mse_adj"])
@pytest.mark.parametrize(
    ("by", "error"), [(None, 0), (None, 0.7), ("region", 0), ("region", 0.7), ("region", ERRORS)], ids=str
)
def test_the_errors_follow_the_dense_formula(method, by, error):
    regions = (TABLE["region"].to_numpy() == np.array(list(TARGETS))[:, None]).astype(float)
    members, people = regions if by else np.ones((1, len(TABLE))), TABLE["population"].to_numpy()
    xi = members * people / (members @ people)[:, None]
    a = {"ratio": MODEL.estimates["estimate"], "mse_adj": MODEL.estimates["mse"]}.get(method, 1.0)
    pull = (members * np.asarray(a)).T
    pull /= (xi @ pull).diagonal()
    own = np.array(list(error.values())) if isinstance(error, dict) else np.full(len(xi), error)
    left = np.eye(len(TABLE)) - pull @ xi
    M = left @ dense_covariance() @ left.T + (pull * own**2) @ pull.T

    given = {"target": TARGETS if by else WHOLE, "by": by, "method": method}
    found = benchmark(MODEL, share="population", target_error=error, **given)
    assert_allclose(found["mse"], M.diagonal(), 1e-8)
    assert_allclose(found["benchmarked"], benchmark(MODEL, share="population", **given)["benchmarked"])

    table, _ = tabulate(
        MODEL,
        share=TABLE["population"],
        by=TABLE[["region"]],
        benchmarks={"": given | {"target_error": error}},
    )
    sums = np.vstack([regions, np.ones(len(TABLE))]) * people
    weights = np.vstack([np.eye(len(TABLE)), sums / sums.sum(axis=1, keepdims=True)])
    assert_allclose(table["mse"], (weights @ M @ weights.T).diagonal(), 1e-8, 1e-12)
    assert_allclose(table["estimate"], weights @ found["benchmarked"])


def totals(**given):
    table, _ = tabulate(MODEL, share=TABLE["population"], by=TABLE[["region"]], benchmarks={"": given})
    return table[len(TABLE) :].droplevel(["period", "group", "level"])


def test_a_known_total_is_exact_and_published():
    found = totals(target=TARGETS, by="region", target_error=0)
    assert (found[["mse", "cv"]] == 0).all().all() and (found["flag"] == "publish").all()
    assert found["lower"].equals(found["estimate"]) and found["upper"].equals(found["estimate"])
    assert found["estimate"][:-1].to_dict() == pytest.approx(TARGETS)


def test_an_estimated_total_has_the_interval_of_its_target():
    whole = totals(target=WHOLE, target_error=0.7).iloc[-1]
    assert whole[["lower", "upper"]].tolist() == pytest.approx([WHOLE - Z_95 * 0.7, WHOLE + Z_95 * 0.7])


def test_the_surveys_own_total_has_the_direct_estimates_variance():
    model, shares = fit(), TABLE["population"] / TABLE["population"].sum()
    table, _ = tabulate(model, share=shares, benchmarks={"": {"target": "direct", "target_error": "survey"}})
    assert table["mse"].iloc[-1] == pytest.approx(shares**2 @ TABLE["y_var"])
    assert_allclose(table["mse"][:-1], benchmark(model, target="direct", share=shares)["mse"])


@pytest.mark.parametrize("error", [0, 0.5])
def test_a_region_of_one_area_is_its_target(error):
    by = pd.Series("rest", TABLE.index).mask(TABLE.index == "A0003", "alone")
    found = benchmark(
        MODEL, target={"alone": 20, "rest": WHOLE}, share="population", by=by, target_error=error
    )
    expected = [20, error**2, 20 - Z_95 * error, 20 + Z_95 * error]
    assert found.loc["A0003", ["benchmarked", "mse", "lower", "upper"]].tolist() == pytest.approx(expected)
    assert (found["mse"].drop("A0003") > MODEL.estimates["mse"].drop("A0003") / 2).all()


def test_without_it_each_shift_counts_as_error():
    found, own = benchmark(MODEL, target=WHOLE, share="population"), MODEL.estimates
    assert_allclose(found["benchmarked"], own["estimate"] * WHOLE / OWN.iloc[-1])
    assert_allclose(found["mse"], own["mse"] + found["shift"] ** 2)
    below = np.hypot(own["estimate"] - own["lower"], Z_95 * found["shift"])
    assert_allclose(found["benchmarked"] - found["lower"], below)


def test_a_target_unlike_the_models_figure_is_noted():
    def notes(error):
        return benchmark(MODEL, target=OWN.iloc[-1] + 2.5, share="population", target_error=error).attrs[
            "notes"
        ]

    assert "measure different things" in notes(0)[0] and notes(2) == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"target_error": bad}, "must be a number") for bad in (np.nan, np.inf, "0", True, [1], ERRORS)),
        ({"target_error": -1}, "cannot be negative"),
        ({"target": "direct", "target_error": 0}, "survey's own error"),
        (
            {"target": TARGETS, "by": "region", "target_error": {"West": 1}},
            "no numeric standard error for East",
        ),
        ({"target": TARGETS, "by": "region", "target_error": ERRORS | {"Moon": 1}}, "Moon"),
        ({"target": TARGETS, "by": "region", "target_error": ERRORS | {"West": -1}}, "cannot be negative"),
    ],
)
def test_a_bad_target_error_is_named(options, message):
    with pytest.raises(InputError, match=message):
        benchmark(MODEL, **{"target": WHOLE, "share": "population", **options})


def of_units(model, formula="income ~ schooling", **options):
    survey, census = (pd.read_csv(REFERENCE / name) for name in ("households.csv", "census.csv"))
    survey["poor"] = 1 * (survey["income"] < survey["income"].median())
    tables = {} if model is core.direct else {"population": census}
    return model(formula, survey, domains="district", **tables, **options)


RNG = np.random.default_rng
TABULAR = {"data": areas(), "domains": "area"}
KINDS = {
    "fh": lambda: fit("income ~ x1", vardir="income_var", transformation="log"),
    "fh spatial": lambda: fit(data=areas(), neighbours=neighbours()),
    "direct": lambda: of_units(core.direct, "income", indicators="mean"),
    "synthetic": lambda: of_units(core.synthetic, B=20),
    "composite": lambda: core.composite(of_units(core.synthetic, mse="none"), B=20),
    "bhf": lambda: of_units(core.bhf),
    "ebp": lambda: of_units(core.ebp, indicators="mean", transformation="log", B=20),
    "bayes": lambda: core.bayes("y ~ x1", vardir="y_var", **TABULAR),
    "logistic": lambda: of_units(core.logistic, "poor ~ schooling"),
    "temporal": lambda: core.temporal(**OverTime().simulate(30, RNG(1))).indicator(2024),
    "multivariate": lambda: (both := core.multivariate(**Indicators().simulate(30, RNG(1)))).indicator(
        both.indicators[0]
    ),
    "estimate_areas": lambda: core.estimate_areas("y ~ x1", vardir="y_var", sample_size="n", **TABULAR),
}


@pytest.mark.parametrize("kind", [*get_args(Model), "fh spatial"])
def test_a_known_target_helps_every_kind_of_model(kind):
    model = KINDS[kind]()
    own = model.estimates.set_axis(model.estimates.index.get_level_values(-1))
    share = pd.Series(1.0, own.index)
    found = benchmark(model, target=1.01 * own["estimate"].mean(), share=share, target_error=0)
    assert ((found["lower"] < found["benchmarked"]) & (found["benchmarked"] < found["upper"])).all()
    assert 0.5 < found["mse"].sum() / own["mse"].sum() < 1


def test_nothing_is_dense_in_areas_by_areas():
    rng, count = RNG(1), 30_000
    table = pd.DataFrame({"x": rng.normal(size=count), "v": 1.0, "region": np.arange(count) % 3})
    model = core.fh("y ~ x", table.assign(y=rng.normal(20 + table["x"], 1.5)), vardir="v")
    table, given = table.set_axis(model.estimates.index), {"target": 20, "target_error": 0}
    tracemalloc.start()
    try:
        benchmark(model, share=table["v"], **given)
        found, _ = tabulate(model, share=table["v"], by=table[["region"]], benchmarks={"": given})
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # One dense matrix would take 7,200 MB.
    assert peak < 100e6 and found["mse"].iloc[-1] == 0


def test_claimed_errors_fall_as_the_real_ones_do():
    found = calibrate("amount", 12)
    known = found.loc["known, by region"] / found.loc["none"]
    assert known["areas real"] < 0.95 and known["areas claimed"] == pytest.approx(
        known["areas real"], abs=0.1
    )
    assert found["areas covered"].between(90, 99).all() and (found["alarms"] < 5).all()
