import numpy as np
import pandas as pd
import pytest

from sae_dash.figures import number, p_value, per_cent
from sae_dash.figures.marks import MOST_POINTS, points
from sae_dash.figures.theme import figure
from tests.figures.samples import INCOME, RATE


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1371195.3, "1,371,195"),
        (1.05939, "1.059"),
        (-847.83, "−847.8"),
        (0.00012345, "0.0001234"),
        (3e-12, "3.000e−12"),
        (159, "159"),
        (0.0, "0"),
        *((missing, "–") for missing in (np.nan, np.inf, None, pd.NA)),
    ],
)
def test_number(value, text):
    assert number(value) == text


def test_per_cents_and_p_values():
    assert [per_cent(v) for v in (0.2, 0.333, 0.0001, 0, np.nan)] == ["20%", "33.3%", "0.01%", "0%", "–"]
    assert [p_value(p) for p in (1e-9, 0.0456, np.nan)] == ["< 0.001", "0.046", "–"]


def test_a_column_shares_its_digits():
    incomes = pd.Series([14242.04, 980.5, 52000.0])
    assert [INCOME.format(value, incomes) for value in incomes] == ["14,242", "980", "52,000"]
    assert RATE.d3([0.123, 0.4]) == ",.1%"
    assert RATE.format(0.00123) == "0.12%"


def test_close_values_stay_apart():
    values = pd.Series([1000.011, 1000.034])
    assert [INCOME.format(value, values) for value in values] == ["1,000.011", "1,000.034"]


def test_differences_of_shares_are_points_and_zero_has_no_sign():
    like = pd.Series([0.2, 0.3])
    assert RATE.format_difference(0.012, like) == "+1.2 points"
    assert RATE.format(-0.00001, like) == "0.0%"


def test_a_thinned_cloud_says_so():
    def cloud(count):
        return figure([points(np.arange(count), np.arange(count), None, "#000000", "")])

    assert cloud(MOST_POINTS + 1).is_thinned
    assert not cloud(MOST_POINTS).is_thinned
