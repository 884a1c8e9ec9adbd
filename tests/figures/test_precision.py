"""Digits claim no more than the errors support."""

import numpy as np
import pytest

from sae_dash.figures import Measure
from sae_dash.figures.precision import supported_digits

SHARE, MEAN = Measure("Poverty", is_share=True), Measure("Spending")


@pytest.mark.parametrize(
    ("measure", "values", "errors", "texts"),
    [
        (SHARE, [0.2346, 0.3171], [0.03, 0.04], ["23%", "32%"]),
        (SHARE, [0.2346, 0.3171], [0.004, 0.006], ["23.5%", "31.7%"]),
        (SHARE, [0.44, 0.56], [0.12, 0.13], ["44%", "56%"]),
        (MEAN, [12345.6, 23456.7], [800, 950], ["12,300", "23,500"]),
        (MEAN, [-1.2345, 0.0004], [0.02, 0.03], ["−1.23", "0.00"]),
        (MEAN, [149, 52345, 91234], [20, 4000, 7000], ["150", "52,340", "91,230"]),
        (MEAN, [12.3456, np.nan], [np.nan, np.nan], ["12.35", "–"]),
        (MEAN, [12.3456, 14.5], [0, 2], ["12", "14"]),
    ],
)
def test_the_last_digit_is_the_first_of_the_error(measure, values, errors, texts):
    digits = supported_digits(measure, values, np.square(errors))
    assert [digits.format(value) for value in values] == texts


def test_a_difference_has_a_sign_and_no_per_cent():
    assert supported_digits(SHARE, [0.2], [0.005**2]).plain(0.01234, "+") == "+1.2"
