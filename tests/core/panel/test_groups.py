"""`temporal` with groups in place of periods."""

import numpy as np
import pandas as pd
import pytest

from sae_dash.core import InputError, aggregate, benchmark, change, temporal
from sae_dash.core.panel import groups_of
from sae_dash.core.results import across
from tests.samples import OWN

LABELS = ["young", "middle (30 to 64)", "old"]
ROWS = pd.read_csv(OWN / "panel.csv").query("year <= 2021").sort_values("year", kind="stable")
ROWS = ROWS.assign(age=ROWS["year"].map(dict(enumerate(LABELS, 2019))), people=np.arange(len(ROWS)) + 1)
OPTIONS = {"vardir": "y_var", "domains": "area", "sampling_correlation": 0.4}


def by_group(rows=ROWS, formula="y ~ x2 + C(year)", **options):
    return temporal(formula, rows, **{"groups": "age", **OPTIONS, **options})


def test_groups_have_the_numbers_of_successive_independent_periods():
    fit, right = by_group(), by_group(groups=None, time="year", dynamics="independent")
    assert (across(fit), across(right)) == ("group", "period")
    assert fit.estimates.index.names == ["group", "area"]
    assert list(fit.indicators) == groups_of(fit.indicator("old")) == LABELS
    np.testing.assert_array_equal(fit.estimates, right.estimates)
    pd.testing.assert_frame_equal(change(fit, start="old", end="young"), change(right, start=2021, end=2019))
    for total in (aggregate, lambda part, share: benchmark(part, target=9, share=share)):
        ours, theirs = (total(each, share="people") for each in (fit.indicator("old"), right.indicator(2021)))
        pd.testing.assert_frame_equal(ours, theirs)


def test_the_order_is_that_of_the_categories_or_the_first_rows():
    order = ["old", "unused", "young", LABELS[1]]
    rows = ROWS.assign(age=pd.Categorical(ROWS["age"], order))
    assert by_group(rows).indicators == ("old", "young", LABELS[1])
    assert by_group(ROWS[::-1]).indicators == tuple(LABELS[::-1])
    assert by_group(groups="year").indicator(2020.0).settings["group"] == "2020"


def test_the_summary_and_the_notes_speak_of_groups():
    fit = by_group(ROWS.assign(y=ROWS["y"] + 50 * ROWS["year"])[1:], "y ~ x2")
    assert "Add C(age)" in " ".join(fit.notes) and "no row" in " ".join(fit.notes)
    for text in (fit.summary(), fit.indicator("old").summary()):
        assert "Group" in text and "period" not in text.lower() and "time" not in text


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: by_group(time="year"), "not both"),
        (lambda: by_group(groups=None), "not both"),
        (lambda: by_group(groups="area"), "the areas and the groups"),
        (lambda: by_group(dynamics="random_walk"), "groups are independent"),
        (lambda: by_group(ROWS.query("age == 'old'")), "a single group, old"),
        (lambda: by_group(pd.concat([ROWS, ROWS[:1]])), "the same group"),
        (lambda: by_group(ROWS.assign(age=ROWS["age"].shift())), "no group in row 1"),
        (lambda: by_group().indicator("new"), "no group 'new'"),
        (lambda: change(by_group(), start="old"), "two different groups"),
    ],
)
def test_refusals_speak_of_groups(call, words):
    with pytest.raises(InputError, match=words):
        call()
