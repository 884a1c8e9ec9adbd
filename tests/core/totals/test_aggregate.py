from typing import get_args

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.calibration_area import LEVELS, Population
from sae_dash.core import InputError, aggregate, benchmark, bhf, direct, fh, tabulate
from sae_dash.core.area import resolve
from sae_dash.core.results import SCALES, TITLES, Model
from sae_dash.core.totals._models import ERROR_MODELS
from tests.core.area_models import REFERENCE, areas, fit, neighbours


@pytest.mark.parametrize("transformation", [None, "log"])
def test_the_mse_agrees_with_simulation(transformation):
    population = Population(resolve(transformation, None, False, False, "reml", "auto"), 75, seed=1)
    regions, sizes = np.arange(90) % 3, np.linspace(1, 5, 90)
    true_means = np.vstack([*(sizes * (regions == each) for each in range(3)), sizes])
    true_means /= true_means.sum(axis=1, keepdims=True)
    scale, rng = SCALES[transformation], np.random.default_rng(1)
    spread = LEVELS[transformation][1] * population.spread
    squares, covered, claimed, without_covariances = [], [], [], []
    for run in range(40):
        survey = population.survey(run)
        table = survey.table.assign(region=regions, size=sizes)
        model = fh("y ~ x1 + x2", table, vardir="y_var", transformation=transformation)
        found = aggregate(model, share="size", by="region", total=True, B=100, seed=run)
        # Many sets of true values that could lie behind this survey.
        truths = scale.inverse(rng.normal(survey.expected, spread, (200, 90))) @ true_means.T
        squares.append((truths - found["estimate"].to_numpy()) ** 2)
        covered.append((found["lower"].to_numpy() <= truths) & (truths <= found["upper"].to_numpy()))
        claimed.append(found["mse"])
        without_covariances.append(true_means[-1] ** 2 @ model.estimates["mse"])
    true = np.mean(squares, axis=(0, 1))
    assert 0.85 < np.mean(np.mean(claimed, axis=0) / true) < 1.15
    assert 0.93 < np.mean(covered) < 0.97
    assert np.mean(without_covariances) < 0.7 * true[-1]


def test_benchmarked_totals_move_with_their_areas():
    model, table = fit("y_gaps ~ x1 + x2"), areas().set_index("area")
    moved = benchmark(model, target=25, share="population")
    for by in ("region", "area"):
        totals = aggregate(model, share="population", by=by, total=True)
        groups = table.assign(area=table.index)[[by]]
        figures, _ = tabulate(model, share=table["population"], by=groups, benchmarks={"": {"target": 25}})
        after = figures[len(table) :].set_axis(totals.index)
        assert after["estimate"].iloc[-1] == pytest.approx(25)
        assert_allclose(after["mse"], totals["mse"] + (after["estimate"] - totals["estimate"]) ** 2)
    columns = ["mse", "cv", "lower", "upper"]
    assert_allclose(after[columns][:-1], moved[columns])


def test_a_region_of_one_area_is_that_area():
    model, columns = fit("y_gaps ~ x1 + x2"), ["estimate", "mse", "cv", "lower", "upper"]
    assert_allclose(aggregate(model, share="population", by="area")[columns], model.estimates[columns])


def test_the_total_is_appended_to_the_regions():
    model = fit(neighbours=neighbours())
    both = aggregate(model, share="population", by="region", total=True, B=3)
    assert list(both.index) == [*sorted(areas()["region"].unique()), "All areas"]
    assert_allclose(both.tail(1), aggregate(model, share="population", B=3))
    assert both["areas"].iloc[-1] == both["areas"].iloc[:-1].sum() == 60


def test_unit_level_fits_use_their_own_draws():
    households, districts = (pd.read_csv(REFERENCE / name) for name in ("households.csv", "districts.csv"))
    model = bhf("income ~ schooling", households, domains="district", population_means=districts)
    result = aggregate(model, share="size", B=20).loc["All areas"]
    sizes = districts.set_index("district")["size"]
    assert result["estimate"] == pytest.approx((model.estimates["estimate"] * sizes).sum() / sizes.sum())
    assert 0 < result["mse"] < model.estimates["mse"].mean()
    with pytest.raises(InputError, match="several indicators"):
        aggregate(
            direct("income", households, domains="district", indicators=["mean", "head_count"]), share=sizes
        )


def test_every_kind_of_model_has_a_title_and_its_errors():
    assert set(ERROR_MODELS) == set(TITLES) == set(get_args(Model))
