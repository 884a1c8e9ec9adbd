import numpy as np
import pandas as pd
import pytest

from sae_dash.core import direct, tabulate
from sae_dash.core.judging import Rule


def figure(estimate, lower, upper, cv=np.nan):
    return pd.DataFrame({"estimate": [estimate], "lower": lower, "upper": upper, "cv": cv})


@pytest.mark.parametrize(
    ("row", "by_mse", "by_interval"),
    [
        (figure(100, 80, 120, 0.1), "publish", "publish"),
        (figure(100, 60, 140, 0.15), "publish", "caution"),
        (figure(-100, -170, -30, 0.15), "publish", "suppress"),
        (figure(100, 95, 105, 0.25), "caution", "caution"),
        (figure(100, np.nan, np.nan, 0.1), "publish", "publish"),
        (figure(100, 95, 105), "suppress", "suppress"),
        (figure(0, 0, 0), "suppress", "suppress"),
    ],
)
def test_the_interval_can_only_make_a_flag_stricter(row, by_mse, by_interval):
    assert Rule().flags(row).item() == by_mse
    assert Rule(rule="interval").flags(row).item() == by_interval


def test_the_judged_cv_is_the_width_over_3_92():
    assert Rule(rule="interval").judged_cv(figure(50, 30, 69.2, 0.1)).item() == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("share", "lower", "upper", "flag"),
    [
        (0.01, 0.0, 0.05, "publish"),
        (0.0, 0.0, 0.03, "publish"),
        (0.01, 0.0, 0.051, "suppress"),
        (0.10, 0.05, 0.18, "publish"),
        (0.10, 0.05, 0.181, "suppress"),
        (0.50, 0.36, 0.659, "publish"),
        (0.50, 0.40, 0.70, "suppress"),
        (0.99, 0.95, 1.0, "publish"),
        (0.90, 0.82, 0.95, "publish"),
        (0.90, 0.819, 0.95, "caution"),
        (0.90, 0.65, 0.99, "suppress"),
        (0.0, 0.0, 0.0, "suppress"),
        (0.2, np.nan, np.nan, "suppress"),
        (1.02, 1.0, 1.03, "suppress"),
    ],
)
def test_the_nchs_rule_at_its_edges(share, lower, upper, flag):
    assert Rule(rule="nchs").flags(figure(share, lower, upper)).item() == flag


@pytest.mark.parametrize("rule", ["mse", "interval", "nchs"])
def test_a_known_figure_is_published(rule):
    assert Rule(rule=rule).flags(figure(0.0, 0.0, 0.0).assign(exact=True)).item() == "publish"


@pytest.mark.parametrize(
    ("sample", "flag"),
    [
        ({}, "publish"),
        ({"n": 29}, "suppress"),
        ({"n_eff": 29.9}, "suppress"),
        ({"n_eff": 30 - 1e-13}, "publish"),
        ({"n_eff": np.nan}, "publish"),
        ({"freedom": 7}, "caution"),
        ({"freedom": 7, "n": 29}, "suppress"),
        ({"estimate": 0.0}, "caution"),
        ({"estimate": 1.0, "lower": 0.96, "upper": 1.0}, "caution"),
    ],
    ids=str,
)
def test_the_nchs_conditions_on_the_sample(sample, flag):
    row = figure(0.01, 0.0, 0.04).assign(**{"n": 30, "n_eff": 30, "freedom": 8} | sample)
    assert Rule(rule="nchs").flags(row).item() == flag


def nchs_flags(samples, **options):
    """By area, `samples` has the units, those who say yes, and the clusters."""
    rows = [
        (area, f"{area}-{unit % clusters}", float(unit < yes))
        for area, (units, yes, clusters) in samples.items()
        for unit in range(units)
    ]
    survey = pd.DataFrame(rows, columns=["area", "cluster", "insured"])
    fit = direct("insured", survey, domains="area", strata="area", clusters="cluster", indicators="mean")
    table, _ = tabulate(fit, rule="nchs", is_share=True, **options)
    return table["flag"].droplevel(["period", "group", "level"]).to_dict()


def test_direct_shares_of_small_samples():
    samples = {"12": (12, 12, 12), "20": (20, 19, 20), "3 clusters": (600, 299, 3), "none": (100, 0, 100)}
    assert nchs_flags(samples | {"sound": (200, 80, 200)}) == {
        "12": "suppress",
        "20": "suppress",
        "3 clusters": "caution",
        "none": "caution",
        "sound": "publish",
    }


def test_a_region_is_judged_by_its_own_sample():
    samples = {
        "a": (20, 10, 20),
        "b": (25, 12, 25),
        "c": (25, 12, 25),
        "d": (900, 449, 3),
        "e": (900, 449, 3),
    }
    by = pd.DataFrame({"region": ["enough"] * 3 + ["few clusters"] * 2}, list(samples))
    flags = nchs_flags(samples, share=pd.Series(1, by.index), by=by)
    assert [flags[place] for place in ("a", "enough", "few clusters")] == ["suppress", "publish", "caution"]
