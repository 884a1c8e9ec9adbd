import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sae_dash.core.bayesian import QUANTILE_LEVELS
from sae_dash.figures import QUANTILE_PREFIX, exceedance
from sae_dash.figures.probabilities import with_moved_quantiles

RARE = stats.beta(1.5, 40)


def area_with(posterior):
    quantiles = {f"{QUANTILE_PREFIX}{level}": posterior.ppf(level) for level in QUANTILE_LEVELS}
    lower, upper = posterior.interval(0.95)
    figures = {"estimate": posterior.mean(), "lower": lower, "upper": upper, "mse": 1.0, "cv": 1.0}
    return pd.DataFrame([figures | quantiles])


@pytest.mark.parametrize("threshold", [0.001, 0.01, 0.03, RARE.mean(), 0.08, 0.2, 0.9])
def test_a_skewed_posterior_gives_its_own_probabilities(threshold):
    assert exceedance(area_with(RARE), threshold).item() == pytest.approx(RARE.sf(threshold), abs=0.001)


def test_the_probabilities_move_with_the_benchmark():
    area = area_with(RARE)
    moved = (area[["estimate", "lower", "upper"]] + [0.02, 0.01, 0.05]).join(
        area.rename(columns={name: f"model_{name}" for name in ("estimate", "lower", "upper")})
    )
    moved = with_moved_quantiles(moved)
    at = {"lower": 0.975, "estimate": RARE.sf(RARE.mean()), "upper": 0.025}
    for column, chance in at.items():
        assert exceedance(moved, moved[column].item()).item() == pytest.approx(chance, abs=0.003)


def test_equal_quantiles_are_not_above_themselves():
    assert exceedance(area_with(stats.poisson(0.5)), 0).item() == pytest.approx(0.4)
    known = area_with(RARE) * 0 + 3
    assert [exceedance(known, threshold).item() for threshold in (2.9, 3, 3.1)] == [1, 0, 0]


def test_an_area_without_a_posterior_has_no_probability():
    assert exceedance(area_with(RARE) * np.nan, 0.03).isna().all()
