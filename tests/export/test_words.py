import numpy as np
import pytest

from sae_dash.export import headline
from tests.figures.samples import LIMITS, area_table


@pytest.mark.parametrize(
    ("direct_cv", "cv", "start"),
    [
        (0.21, 0.09, "The model cuts the median CV from 21% to 9%"),
        (0.09, 0.21, "The model raises the median CV from 9% to 21%"),
        (0.151, 0.149, "The model leaves the median CV at 15%"),
        (0.024, 0.018, "The model cuts the median CV from 2.4% to 1.8%"),
        (np.nan, 0.09, "The model gives a median CV of 9%"),
    ],
)
def test_the_headline_is_true(direct_cv, cv, start):
    flags = ["suppress", "caution", *["publish"] * 8]
    table = area_table(10, benchmarked=False).assign(direct_cv=direct_cv, cv=cv, flag=flags)
    assert headline(table, LIMITS) == f"{start}; 9 of 10 areas can be published."


def test_the_headline_uses_the_benchmarked_cv_and_compares_like_with_like():
    table = area_table(3).assign(direct_cv=[0.3, 0.3, np.nan], cv=[0.1, 0.12, 0.9])
    assert "from 30% to 11%" in headline(table, LIMITS)
