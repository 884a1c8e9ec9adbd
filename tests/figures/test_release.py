import numpy as np
import pandas as pd
import pytest

from sae_dash.core.judging import Rule
from sae_dash.figures import Measure
from sae_dash.figures.intervals import direct_interval
from sae_dash.figures.marks import limit_rules


def test_limits_that_are_not_in_force_are_not_drawn():
    assert len(limit_rules("x", Rule(rule="interval"))) == 2
    assert limit_rules("x", Rule(rule="nchs")) == []


def test_a_variance_of_zero_has_no_direct_interval():
    lower, upper = direct_interval(
        pd.DataFrame({"direct": [0.0, 4.0], "direct_mse": [0.0, 1.0]}), Measure("")
    )
    assert (upper - lower).tolist() == pytest.approx([np.nan, 3.92], abs=1e-3, nan_ok=True)
