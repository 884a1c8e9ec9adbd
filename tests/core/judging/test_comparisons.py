"""Comparisons and ranks claim no more than the joint errors support."""

import numpy as np
import pandas as pd
import pytest

from sae_dash.core import aggregate
from sae_dash.core.judging import Plan, Rule, against, cells_of, judged, rank_ranges, ranking, with_sums
from sae_dash.core.results import Z_95
from sae_dash.core.totals import AREAS, WHOLE, Precision
from sae_dash.export import order_in_words
from tests.core.area_models import areas, fit

UNIT = np.random.default_rng(0).standard_normal((7, 4000))


def figures(values, errors):
    values, errors = np.asarray(values, float), np.asarray(errors, float)
    limits = {"lower": values - Z_95 * errors, "upper": values + Z_95 * errors}
    columns = {"estimate": values, "mse": errors**2, **limits, "exact": False}
    return pd.DataFrame(columns, list("abcdef")[: len(values)])


def independent(errors):
    return np.nan_to_num(errors)[:, None] * UNIT[: len(errors)]


def ranked(values, errors, places, **options):
    return ranking(figures(values, errors), independent(errors), places, **options)


def test_a_ranking_says_which_places_are_clear():
    found = ranked([30, 20, 19, 18, 5, np.nan], [1] * 6, 3)
    assert (list(found.ids), found.settled, found.rivals) == (["a", "b", "c"], 1, 1)
    assert order_in_words(ranked([30, 20, 19, 18, 5], [1] * 5, 3)) == (
        "The first place is clear; the order after it could be chance. "
        "1 other area could belong in this list."
    )
    lowest = ranked([30, 20, 10], [1] * 3, 2, highest=False)
    assert (list(lowest.ids), order_in_words(lowest)) == (["c", "b"], "This order is beyond chance.")


@pytest.mark.parametrize("error", [20, 0, np.nan])
def test_an_uncertain_area_far_down_unsettles_the_first_place(error):
    assert order_in_words(ranked([30, 20, 10], [1, 1, error], 1)).startswith("This order could be chance.")


def test_equal_areas_seldom_get_a_clear_winner():
    random = np.random.default_rng(1)
    errors = random.uniform(0.5, 2, 6)
    assert np.mean([ranked(random.normal(0, errors), errors, 3).settled > 0 for _ in range(400)]) < 0.05


def test_a_list_says_that_suppressed_areas_may_belong_in_it():
    order = ranked([np.nan, np.nan, 10, 20, 30], [0.1] * 5, 2, highest=False)
    assert list(order.ids) == ["c", "d"]
    assert order_in_words(order).startswith("2 areas without a reliable figure are not")


def test_an_error_that_all_share_hides_no_difference():
    table, apart = figures([3, 2, 1], [1] * 3), independent([1] * 3)
    together = 0.99 * UNIT[-1] + 0.14 * apart
    for draws, settled, verdicts, ranks in (
        (apart, 0, [0, 0, 0], [3, 3, 3]),
        (together, 2, [1, 0, -1], [1, 2, 3]),
    ):
        assert ranking(table, draws, 2).settled == settled
        assert against(table, draws, np.full(3, 2.0), draws.mean(axis=0)).tolist() == verdicts
        assert rank_ranges(table, draws)["rank_upper"].tolist()[1:] == ranks[1:]


def test_a_figure_without_an_interval_has_no_verdict_unless_it_is_known():
    table, draws = figures([3, 3, 3], [0, np.nan, 0]).assign(exact=[False, False, True]), np.zeros((3, 10))
    np.testing.assert_array_equal(against(table, draws, np.ones(3), draws), [np.nan, np.nan, 1])
    assert rank_ranges(table, draws).isna().all().all()


def test_they_hold_their_level_with_correlated_errors():
    random, runs = np.random.default_rng(2), 300
    root = np.column_stack([np.diag(random.uniform(0.5, 1.5, 6)), np.full(6, 2.0)])
    draws, errors, weights = root @ UNIT, np.linalg.norm(root, axis=1), np.array([5, 1, 1, 1, 1, 1]) / 10
    truth, alarms, winners, held = np.linspace(5, 0, 6), [], [], []
    for noise in (root @ random.standard_normal((7, runs))).T:
        equal = figures(noise, errors)
        alarms.append(against(equal, draws, np.full(6, weights @ noise), weights @ draws) != 0)
        winners.append(ranking(equal[:2], draws[:2], 1).settled)
        ranges = rank_ranges(figures(truth + noise, errors), draws).to_numpy()
        held.append((ranges[:, 0] <= np.arange(1, 7)) & (np.arange(1, 7) <= ranges[:, 1]))
    assert 0.03 < np.mean(alarms) < 0.07 and 0.02 < np.mean(winners) < 0.08 and np.mean(held) > 0.94


@pytest.mark.parametrize("error", [None, 0, 0.8, "survey"])
def test_the_draws_of_benchmarked_figures_have_the_spread_of_their_intervals(error):
    model, table = fit(), areas().set_index("area")
    targets = aggregate(model, share="population", by="region")["estimate"] + 0.1
    given = {"target": "direct" if error == "survey" else targets, "by": "region", "target_error": error}
    plan = Plan(table["population"], table[["region"]], benchmarks={"": given})
    found = judged(model, with_sums(model, cells_of(model, joint=True), plan), plan, Rule()).figures
    spread, implied = found.draws().std(axis=1), np.sqrt(Precision.of(found.table).implied)
    for level in (AREAS, "region", WHOLE):
        rows = found.rows(level=level)
        np.testing.assert_allclose(spread[rows], implied[rows], 0.2, 1e-5)
