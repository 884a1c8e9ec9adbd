"""What earlier releases stored only as English."""

import pytest

from sae_dash.export import prior_as_said
from sae_dash.project.models._earlier_fits import in_present_form

SMALL = "has a prior that favours small values, and exceeds {} with a probability of 1%"


@pytest.mark.parametrize(
    "words",
    [
        f"The standard deviation of the area effects {SMALL.format('12,345')}.",
        f"The standard deviation of the area effects on the log scale {SMALL.format('2e-05')}; the "
        "standardised slopes are normal with a standard deviation of 2.5. The share of their variance that "
        "is spatial is below one half with a probability of 2/3.",
        "The standard deviation of the area effects on the logit scale is equally likely to be anywhere from "
        "0 to 1.5. Every spatial share of their variance is equally likely.",
        "The standard deviation of the area effects has a prior under which all values of its square are "
        "equally likely.",
        f"On the logit scale, the standard deviation of the area effects {SMALL.format(1)}.",
        "On the logit scale, the standard deviation of the area effects, like that of the cluster effects, "
        f"{SMALL.format(5)}.",
    ],
)
def test_a_prior_in_english_becomes_data_and_reads_as_before(words):
    stored = {"words": words, "other_words": "Unknown.", "median_shift": 0.1}
    prior = in_present_form({"settings": {}, "prior": stored})["prior"]
    assert "words" not in prior["used"] and prior["median_shift"] == 0.1
    assert [prior_as_said(prior[key]) for key in ("used", "other")] == [words, "Unknown."]
