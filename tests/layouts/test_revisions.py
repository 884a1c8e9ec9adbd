"""A draft against an earlier release, and the start of the next round."""

import datetime
import io
from unittest import mock

import pandas as pd
import pytest

from sae_dash.core import InputError
from sae_dash.export import revision_sheets, revisions_xlsx
from sae_dash.language import speaking
from sae_dash.layouts.components.revisions import view
from sae_dash.layouts.context import PageContext
from sae_dash.project.publishing import Snapshot, figures_table, release, revisions
from sae_dash.project.state import View, edited, subject_ids
from tests.layouts.visits import benchmark, choose, fit, press, rows, weighted
from tests.walk import data
from tests.walk.projects import opened

DAY = datetime.date(2024, 3, 1)
ESTIMATES = data.table("estimates.csv")
REGIONS = {"Northia": 330, "Southia": 250, "Islet": 300}


def context_of(tab):
    shown = tab.view.get(tab.project)
    return PageContext(tab.site.services, tab.site.store.load(tab.project), view=shown and View(**shown))


def snapshot(tab):
    """Through Parquet, as a release keeps it."""
    stored = context_of(tab).stored
    table = figures_table(release(stored, "Test"), stored.analysis)
    read = pd.read_parquet(io.BytesIO(table.to_parquet()))
    pd.testing.assert_frame_equal(read, table)
    return Snapshot("Spring", DAY, read, stored.analysis)


def since(earlier, tab):
    """Every comparison must draw, and make a workbook."""
    now = snapshot(tab)
    found = revisions(earlier, now.figures, now.analysis)
    assert view(context_of(tab), found)[0].children == found.finding
    assert revisions_xlsx(found).startswith(b"PK")
    return found


def start_round(tab, table, name="next.csv"):
    content = table if isinstance(table, bytes) else table.to_csv(index=False).encode()
    with mock.patch.object(data, "content", lambda name: content):
        if not tab.upload("data", "next-round", name):
            raise InputError(tab.refusal)
    return tab


def benchmarks(tab):
    analysis = context_of(tab).stored.analysis
    return analysis.indicators[analysis.indicator_key].benchmarks


def said(tab, slug):
    return " ".join(map(str, tab.page(slug).notices))


@pytest.mark.parametrize(
    "kind", ["plain", "periods-groups", "groups", "multivariate", "poverty-map", "counts"]
)
def test_the_table_holds_the_published_figures_and_equals_itself(site, kind):
    tab = opened(site, kind)
    earlier = snapshot(tab)
    table = earlier.figures
    assert not table.duplicated(["indicator", "period", "group", "level", "division", "place"]).any()
    first = table[(table["indicator"] == table["indicator"][0]) & (table["level"] == "areas")]
    published = rows(tab)
    assert first["place"].tolist() == published.index.tolist()
    assert first["flag"].tolist() == published["flag"].tolist()
    for name in ("estimate", "mse", "lower", "upper"):
        assert first[name].tolist() == pytest.approx(published[name].tolist(), nan_ok=True)
    quantities = {"multivariate": ["income", "spending"], "poverty-map": ["income:head_count", "income:gini"]}
    assert table["quantity"].unique().tolist() == quantities.get(kind, [earlier.analysis.indicator_key])
    found = since(earlier, tab)
    assert (found.finding, found.changes, found.cautions) == (
        "No figure or flag has changed since “Spring”.",
        [],
        [],
    )


def by_hand(earlier, *figures):
    """Each is an id, an estimate, an MSE and a flag."""
    table = pd.DataFrame(figures, columns=["place", "estimate", "mse", "flag"])
    constants = earlier.figures.iloc[0].drop(table.columns).to_dict()
    return table.assign(**constants | {"name": table["place"]})


def test_moves_flags_and_areas_by_hand(site):
    base = snapshot(opened(site, "indicators"))
    old = by_hand(
        base,
        ("a", 0.20, 0.0004, "publish"),
        ("b", 0.30, 0.0001, "publish"),
        ("c", 0.40, 0.0, "publish"),
        ("d", 0.50, 0.01, "caution"),
        ("e", 0.10, 0.01, "suppress"),
    )
    new = by_hand(
        base,
        ("f", 0.15, 0.01, "suppress"),
        ("d", 0.50, 0.04, "suppress"),
        ("c", 0.45, 0.0025, "publish"),
        ("b", 0.27, 0.0009, "publish"),
        ("a", 0.23, 0.0001, "publish"),
    )
    earlier = Snapshot("Spring", DAY, old, base.analysis)
    found = revisions(earlier, new, base.analysis)
    assert found.finding == (
        "Since “Spring”, 3 of 4 figures moved, 1 by more than two standard errors; 1 flag changed; "
        "1 figure is new; 1 figure is gone."
    )
    assert found.changes == ["1 area is new: f", "1 area is gone: e"]
    with speaking("es"):
        sheets = pd.read_excel(io.BytesIO(revisions_xlsx(found)), None, engine="calamine")
    assert found.finding in sheets["Revisions"].iloc[:, 0].tolist()
    table = sheets["Revised figures"]
    assert table["Id"].tolist() == list("bacfed")
    assert table["Status"].tolist() == ["Moved"] * 3 + ["New", "Gone", "Unchanged"]
    assert table["Difference"][:3].tolist() == pytest.approx([-3, 3, 5])
    assert table["In standard errors"][:3].tolist() == pytest.approx([-3, 1.5, 1])
    assert table["Standard error of"][:3].tolist() == ["Earlier", "Earlier", "Later"]
    assert table.iloc[-1][["Earlier flag", "Flag now"]].tolist() == ["Use with caution", "Suppress"]
    wider = revisions(earlier, old.assign(mse=old["mse"] * 2), base.analysis)
    assert (
        wider.finding
        == "Since “Spring”, none of the 5 figures moved; 4 standard errors changed; no flag changed."
    )


def test_a_benchmark_moves_every_area_and_an_exact_total_has_no_error(site):
    tab = opened(site, "plain")
    earlier, before = snapshot(tab), rows(tab)
    found = since(earlier, benchmark(tab, target=330, origin="known"))
    table = found.indicators[0].table.set_index("place")
    moves = before["estimate"] * (330 / weighted(before["estimate"]) - 1)
    assert table["in_errors"][before.index].tolist() == pytest.approx((moves / before["mse"] ** 0.5).tolist())
    assert found.differences[:2] == ["Benchmark: switched on", "Target: set to 330"]
    assert found.cautions == ["It is benchmarked now, and was not."]
    whole = (
        since(snapshot(tab), choose(tab, {"indicator.benchmark.target": 340})).indicators[0].table.iloc[-1]
    )
    assert (whole["difference"], whole["error_of"]) == (pytest.approx(10), "")


def test_another_column_or_scale_is_not_compared(site):
    tab = opened(site, "plain")
    earlier = snapshot(tab)
    found = since(earlier, fit(choose(tab, {"data.columns.response": "spending"})))
    assert found.finding == "No figure can be compared with “Spring”."
    assert found.cautions == ["Spending is not compared: it was “income” and is now “spending”."]
    assert all(each.table["difference"].isna().all() for each in found.indicators)
    found = revisions(earlier, earlier.figures.assign(is_share=True), earlier.analysis)
    assert found.cautions == ["Income is not compared: it was a number and is now a share."]


def test_a_renamed_column_is_compared_and_still_asks_for_its_target(site):
    tab = benchmark(opened(site, "plain"), target=330, origin="known")
    earlier = snapshot(tab)
    renamed = ESTIMATES[["area", "n", "income", "income_var"]].rename(
        columns=lambda n: n.replace("inc", "outc")
    )
    tab = start_round(tab, renamed)
    assert "'income' is gone: is it 'outcome'?" in said(tab, "data")
    assert tab.press("data", *tab.page("data").offers(("remedy",))[0])
    tab = fit(tab)
    assert "waiting for a target" in said(tab, "benchmark")
    found = since(earlier, choose(tab, {"indicator.benchmark.target": 330}))
    assert found.finding == "No figure or flag has changed since “Spring”."
    assert not found.cautions


def test_indicators_come_and_go_and_can_be_taken_alone(site):
    tab = opened(site, "indicators")
    earlier = snapshot(tab)
    found = since(earlier, fit(choose(tab, {"model.terms": ["x2"]})))
    assert found.differences == ["Covariates of Model 1 (poverty): added x2; removed x1"]
    assert found.only("1").finding.startswith("Since “Spring”, 16 of 16 figures moved")
    assert found.only("2").finding == "No figure or flag has changed since “Spring”."
    fewer = revisions(earlier, earlier.figures.query("indicator == '1'"), earlier.analysis)
    assert fewer.changes == ["No figures now for Income"] and fewer.finding.endswith("16 figures are gone.")
    assert [sheet.name for sheet in revision_sheets(fewer.only("9"))] == ["Revisions"]


def test_a_poverty_map_with_another_line_moves_only_its_poverty_rate(site):
    tab = opened(site, "poverty-map")
    found = since(snapshot(tab), fit(choose(tab, {"data.design.threshold": 320})))
    assert found.differences == ["Poverty line: from 280 to 320"]
    rate, gini = found.indicators
    assert (rate.table["difference"] > 0).all() and gini.counts["moved"] == 0


def test_the_next_round_empties_every_indicators_numbers_and_keeps_the_work(site):
    tab = opened(site, "indicators")
    for id, target in (("2", 330), ("1", 30)):
        choose(tab, {"view.subject": id, "indicator.reference_period": "2023"})
        benchmark(tab, target=target, origin="estimate", error=1, method="raking")
    before = context_of(
        choose(tab, {"next_release.name": "Spring", "next_release.date": "2024-03-01"})
    ).stored
    tab = start_round(tab, ESTIMATES.assign(income=ESTIMATES["income"] + 5))
    after = context_of(tab).stored
    assert after.analysis.next_release == edited(before.analysis, {"next_release": None}).next_release
    for id in subject_ids(after.analysis):
        own = after.for_subject(id).analysis
        assert own.models == before.for_subject(id).analysis.models and own.indicator.reference_period is None
        kept = own.indicator.benchmark.model_dump(exclude_defaults=True)
        assert kept == {"applied": True, "origin": "estimate", "method": "raking"}
    fit(tab)
    assert "Type the target" in tab.page("export").obstacle
    assert "Type the target below, or stop benchmarking" in said(tab, "benchmark")
    assert press(tab, "confirm-targets").page("export").obstacle
    assert "standard error" in said(choose(tab, {"indicator.benchmark.target": 31}), "benchmark")
    assert weighted(rows(choose(tab, {"indicator.benchmark.error": 1}))["estimate"]) == pytest.approx(0.31)


def test_regional_targets_are_typed_again_one_by_one(site):
    targets = {f"targets|{region}": value for region, value in REGIONS.items()}
    tab = benchmark(opened(site, "plain"), by_region=True, origin="known", **targets)
    tab = fit(start_round(tab, ESTIMATES.assign(income=ESTIMATES["income"] + 5)))
    assert "Type or upload the target for each region" in tab.page("export").obstacle
    assert "Type or upload each region's target below" in said(tab, "benchmark")
    for path, value in targets.items():
        assert tab.page("export").obstacle and tab.page("benchmark").find(f"indicator.benchmark.{path}")
        choose(tab, {f"indicator.benchmark.{path}": value + 1})
    assert rows(tab)["estimate"]["A12"] == pytest.approx(301)


def test_a_new_period_asks_for_its_target_and_the_others_keep_theirs(site):
    tab = benchmark(opened(site, "periods"), target=35, origin="known")
    benchmark(choose(tab, {"view.period": "2020"}), target=28, origin="known")
    earlier = snapshot(tab)
    tab = fit(start_round(tab, data.table("years-4.csv")))
    assert {label: (each.applied, each.target) for label, each in benchmarks(tab).items()} == {
        "2020": (True, 28),
        "2022": (True, 35),
        "2023": (True, None),
    }
    assert "For 2023: Type the target" in tab.page("export").obstacle
    assert "Choose 2023 at the top of the page" in said(tab, "benchmark")
    found = since(earlier, choose(tab, {"view.period": "2023", "indicator.benchmark.target": 38}))
    assert "1 period is new: 2023" in found.changes and found.indicators[0].counts["new"] == 16
    whole = found.indicators[0].table.query("level == 'whole'").set_index("period")
    assert whole["status"].tolist() == ["unchanged", "moved", "unchanged", "new"]


def test_a_model_of_one_period_moves_on_and_each_group_asks(site):
    tab = choose(opened(site, "periods-groups"), {"model.family": "groups", "data.period": "2021"})
    fit(tab)
    for group in ("rural", "urban"):
        benchmark(choose(tab, {"view.group": group}), target=350, origin="known")
    earlier = snapshot(tab)
    tab = fit(start_round(tab, data.table("places-4.csv")))
    assert context_of(tab).stored.data.period == "2023"
    assert all(each.target is None for each in benchmarks(tab).values())
    assert "waiting for a target for rural and urban" in said(tab, "benchmark")
    for group in ("rural", "urban"):
        choose(tab, {"view.group": group, "indicator.benchmark.target": 370})
    found = since(earlier, tab)
    assert found.cautions == ["The earlier figures are for 2021, and these for 2023."]
    assert found.indicators[0].table.query("level == 'whole'")["difference"].tolist() == pytest.approx(
        [20] * 3
    )


def test_a_survey_of_a_single_period_still_asks_and_unreadable_periods_are_refused(site):
    tab = benchmark(opened(site, "periods"), target=35, origin="known")
    single = start_round(site.new_tab(like=tab.project), data.table("years-4.csv").query("year == '2023'"))
    asked = context_of(single).stored.analysis.indicator.benchmark
    assert (asked.applied, asked.target) == (True, None)
    with pytest.raises(InputError, match="needs the new survey's periods"):
        start_round(tab, data.content("years-4.csv") + b"1," * 20 + b"1\n")
    assert context_of(tab).stored.data.survey.file.name == "years-3.csv"
