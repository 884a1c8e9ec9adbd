import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sae_dash.core.results import Diagnostics, with_diagnostics
from sae_dash.export import csv_bytes, ods_bytes, posterior, report_html, xlsx_bytes
from sae_dash.export.sheets import workbook
from tests.export.samples import fit_of, publication
from tests.figures.samples import area_table

PRIOR = {"used": {"words": "The prior favours small effects."}, "median_shift": 0.02, "largest_shift": 0.1}


def bayesian(*, prior=None, **changes):
    table = area_table()
    rank = table["estimate"].rank(ascending=False)
    table = table.assign(
        loo_pit=stats.norm.cdf(table["outlier_score"]),
        loo_error=table["direct"] - table["synthetic"],
        rank_lower=(rank - 3).clip(lower=1),
        rank_upper=(rank + 3).clip(upper=len(table)),
    )
    diagnostics = Diagnostics(prior=PRIOR | {"width_change": 0.03} | (prior or {}))
    fit = with_diagnostics(fit_of(table, parameters={"phi": 0.4}), diagnostics)
    return publication(table, fit=fit, bias_finding="Hidden Valley's region is too low.", **changes)


@pytest.mark.parametrize(
    ("spread", "words"),
    [(1, "95% .* as expected"), (1.5, "81% .* too few"), (0.5, "100% .* overstated")],
)
def test_the_leave_one_out_check_sees_errors_of_the_wrong_size(spread, words):
    scores = stats.norm.ppf((np.arange(200) + 0.5) / 200, scale=spread)
    said = posterior.coverage_in_words(pd.Series([*stats.norm.cdf(scores), np.nan]))
    assert pd.Series([said]).str.match(words).item(), said


@pytest.mark.parametrize("change", [{"median_shift": 0.3}, {"largest_shift": 0.8}, {"width_change": -0.3}])
def test_any_large_effect_of_the_prior_is_said(change):
    assert "matters little" in posterior.prior_in_words(bayesian().fit)[1]
    assert "depend on the prior" in posterior.prior_in_words(bayesian(prior=change).fit)[1]


def test_new_columns_come_after_the_released_ones():
    released, extended = (
        csv_bytes(results).decode().partition("\n")[0] for results in (publication(), bayesian())
    )
    assert released.endswith(",credit,rank_lower,rank_upper")
    assert extended == released + ",loo_error,loo_pit"


@pytest.mark.parametrize("public", [False, True])
def test_only_full_outputs_hold_the_prior_the_checks_and_the_ranks(public):
    results = bayesian(public=public)
    assert xlsx_bytes(results).startswith(b"PK") and ods_bytes(results).startswith(b"PK")
    for text in (report_html(results).partition("</main>")[0], str(workbook(results))):
        assert "p-value" not in text and "finds no sign" not in text
        for words in (
            PRIOR["used"]["words"],
            "predictive",
            "Posterior mean",
            "Spatial share",
            "Rank 1",
            "is too low",
        ):
            assert (words in text) != public, words
    assert (b"rank" in csv_bytes(results)) != public
