"""The rule of the release flags reaches the areas, the regions, the page and the outputs."""

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

from sae_dash.export import briefing_html, report_html
from sae_dash.export.sheets import workbook
from sae_dash.layouts import release
from sae_dash.project.publishing import (
    Indicator,
    area_table,
    publication,
    rule_of,
)
from tests.layouts.pages import context_of
from tests.samples import areas, totals_of


@pytest.fixture
def shares(bench):
    data = areas("area", "rate", "rate_var", "x1", "region", "population").head(20)
    return bench.upload("survey", data).set({"model.family": "fh", "model.terms": ["x1"]}).do()


@pytest.mark.parametrize("benchmarked", [False, True])
def test_areas_and_regions_are_flagged_by_their_published_intervals(shares, benchmarked):
    shares.set({"indicator.benchmark.source": "direct", "indicator.benchmark.applied": benchmarked})
    for flagged in (lambda workspace: publication(Indicator(workspace), "Test").estimates(), totals_of):
        table = flagged(shares.workspace)
        implied = (table["upper"] - table["lower"]) / 3.92 / table["estimate"]
        widest = (implied / table["cv"]).idxmax()
        between = 50 * float(implied[widest] + table["cv"][widest])
        shares.set({"release.suppress": 500, "release.caution": between})
        assert flagged(shares.set({"release.rule": "mse"}).workspace)["flag"][widest] == "publish"
        assert flagged(shares.set({"release.rule": "interval"}).workspace)["flag"][widest] == "caution"


def test_the_nchs_rule_is_only_for_shares(shares):
    assert rule_of(shares.set({"release.rule": "nchs"}).workspace).rule == "nchs"
    shares.set({"data.columns.scale": "number"}).do()
    assert shares.analysis.release.rule == "nchs"
    assert rule_of(shares.workspace).rule == "interval"
    assert "is not a share" in to_json_plotly(release.layout(context_of(shares.workspace)))


def test_the_page_counts_the_flags_that_the_safer_rule_would_change(shares):
    shares.set({"release.rule": "mse"})
    limit = 100.01 * float(np.median(area_table(shares.workspace)["cv"]))
    before = shares.set({"release.suppress": 500, "release.caution": limit}).workspace
    after = shares.set({"release.rule": "interval"}).workspace
    changed = (area_table(before)["flag"] != area_table(after)["flag"]).sum()
    assert changed
    assert f"would change {changed} flag" in to_json_plotly(release.layout(context_of(before)))
    assert "would change" not in to_json_plotly(release.layout(context_of(after)))


def test_doubts_lead_the_page(shares, monkeypatch):
    monkeypatch.setattr(release, "doubts_about", lambda _: ["The estimates are too low."])
    finding, _, doubts, *_ = release.layout(context_of(shares.workspace))
    assert finding.children.startswith("The figures are in doubt.")
    assert "The estimates are too low." in to_json_plotly(doubts)


@pytest.mark.parametrize("public", [False, True])
@pytest.mark.parametrize(("rule", "words"), [("interval", "3.92"), ("nchs", "NCHS standard")])
def test_every_output_states_the_rule(shares, rule, words, public):
    results = publication(
        Indicator(shares.set({"release.rule": rule, "release.public": public}).workspace), "Test"
    )
    assert words in report_html(results).partition("</main>")[0]
    assert words in str(workbook(results)[0].rows)
    assert ("NCHS" if rule == "nchs" else "judged by the interval") in briefing_html(results)
