"""Projects with several periods."""

import io
import runpy
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy

from sae_dash import core
from sae_dash.cli import main
from sae_dash.core import InputError
from sae_dash.export import briefing_html
from sae_dash.figures.layers import map_layer
from sae_dash.figures.scales import colour_scale
from sae_dash.project.checks import findings
from sae_dash.project.publishing import (
    OUTPUTS,
    Indicator,
    area_table,
    publication,
    results_of,
)
from sae_dash.project.tables import NotReady, measure, periods, prepare_areas
from tests.samples import OWN, change_of, squares, totals_of

PANEL = pd.read_csv(OWN / "panel.csv")[["area", "year", "x1", "x2", "y", "y_var"]]
YEARS = sorted(map(str, PANEL["year"].unique()))
FORMULA = "y ~ x1 + x2 + C(year)"


def right_fit(data=PANEL, formula=FORMULA, **options):
    return core.temporal(formula, data, vardir="y_var", domains="area", time="year", **options)


def project(bench, data=PANEL):
    bench.upload("survey", data).remedy("Duplicate ids", "Use every year")
    return bench.set({"model.terms": ["x1", "x2"]})


def labelled(bench):
    number = PANEL["area"].str[1:].astype(int)
    data = PANEL.assign(region=np.where(number % 2, "East", "West"), population=1000 + 50 * number)
    return project(bench, data).set({"data.labels": {"region": "region", "population": "population"}}).do()


def close(found, right, columns=("estimate", "mse", "lower", "upper")):
    right = right.loc[found.index]
    np.testing.assert_allclose(found[list(columns)].astype(float), right[list(columns)], rtol=1e-5, atol=1e-7)


def written(bench, name):
    return OUTPUTS[name].write(publication(Indicator(bench.workspace), "Test"), Indicator(bench.workspace))


def test_one_fit_serves_every_period(bench):
    project(bench).do()
    assert (bench.analysis.model.family, bench.analysis.data.period) == ("temporal", YEARS[-1])
    right = right_fit()
    for year in YEARS:
        close(area_table(bench.set({"data.period": year}).workspace), right.estimates.loc[year])
    bench.set({"change.start": YEARS[1]})
    close(change_of(bench.workspace).areas, core.change(right, start=YEARS[1]), ["change", "mse", "p_value"])


def test_another_model_fits_the_period_that_is_shown_and_no_other(bench):
    project(bench).set({"model.family": "fh", "data.period": YEARS[1]})
    right = core.fh("y ~ x1 + x2", PANEL.query(f"year == {YEARS[1]}"), vardir="y_var", domains="area")
    close(bench.fit().estimates, right.estimates)
    with pytest.raises(NotReady, match="out of date"):
        area_table(bench.set({"data.period": YEARS[0]}).workspace)


@pytest.mark.parametrize("timed", [True, False])
def test_covariates_may_have_a_period_and_rows_may_be_absent(bench, timed):
    absent = (PANEL.index % 7 == 3) | (PANEL["area"] == "A0005")
    covariates = PANEL[["area", "year", "x1", "x2"]] if timed else PANEL[["area", "x2"]].drop_duplicates()
    bench.upload("survey", PANEL[~absent].drop(columns=["x1", "x2"])).remedy("Duplicate ids", "Use every")
    terms = ["x1", "x2"] if timed else ["x2"]
    bench.upload("covariates", covariates).set({"model.terms": terms}).do()
    right = right_fit(PANEL.assign(y=PANEL["y"].mask(absent)), f"y ~ {' + '.join(terms)} + C(year)")
    for year in YEARS:
        close(area_table(bench.workspace.in_period(year)), right.estimates.loc[year])


def test_an_absent_row_is_estimated_from_what_never_changes(bench):
    lost = (PANEL["area"] == "A0002") & (PANEL["year"] == int(YEARS[-1]))
    project(bench, PANEL[~lost]).do()
    assert bench.finding("'x1' is missing").severity == "warning"
    assert np.isnan(area_table(bench.workspace).at["A0002", "estimate"])
    assert written(bench, "report.html") and np.isnan(change_of(bench.workspace).areas.at["A0002", "change"])
    right = right_fit(PANEL.assign(y=PANEL["y"].mask(lost)), "y ~ x2 + C(year)")
    close(area_table(bench.set({"model.terms": ["x2"]}).do().workspace), right.estimates.loc[YEARS[-1]])


def test_only_changes_that_pass_the_rule_for_many_areas_are_marked(bench):
    rising = PANEL.assign(y=PANEL["y"] + 1.5 * (PANEL["year"] - 2019) * (PANEL["area"] < "A0012"))
    areas = change_of(project(bench, rising).do().workspace).areas
    marked = scipy.stats.false_discovery_control(areas["p_value"]) <= 0.05
    assert 0 < marked.sum() < (areas["p_value"] < 0.05).sum()
    assert ((areas["verdict"] != "none") == marked).all()


def test_benchmarks_belong_to_one_period_and_move_the_change(bench):
    before = change_of(labelled(bench).workspace)
    whole = totals_of(bench.workspace).at["All areas", "estimate"]
    assert before.regions.at["All areas", "end"] == pytest.approx(whole)
    settings = {"target": whole + 2, "method": "raking", "applied": True}
    after = change_of(bench.set({f"indicator.benchmark.{k}": v for k, v in settings.items()}).workspace)
    assert "model_estimate" not in area_table(bench.workspace.in_period(YEARS[0]))
    for rows in ("areas", "regions"):
        was, now = getattr(before, rows), getattr(after, rows)
        np.testing.assert_allclose(now[["change", "mse"]] - was[["change", "mse"]], [[2, 4]] * len(was))
    assert after.notes == [
        f"The figures for {YEARS[-1]} are benchmarked and the others are not, so part of any difference "
        "between them comes from that adjustment."
    ]


@pytest.mark.parametrize("classes", ["published", "continuous", "quantile"])
def test_every_period_has_the_same_colour_scale(bench, classes):
    project(bench).do()
    scales = set()
    for year in YEARS:
        workspace = bench.workspace.in_period(year)
        table, view = area_table(workspace), results_of(Indicator(workspace)).map_view(year, classes=classes)
        scales.add(colour_scale(map_layer(table, measure(workspace), view), view))
    assert len(scales) == 1


def test_exports_are_long_and_say_what_changed(bench, tmp_path):
    labelled(bench).upload("boundaries", squares(PANEL["area"].unique()), "areas.geojson")
    right = right_fit()
    rows = pd.read_csv(io.BytesIO(written(bench, "estimates.csv")), dtype={"period": str})
    close(rows.set_index(["period", "id"]), right.estimates)
    assert written(bench, "estimates.geojson").count(b'"Feature"') == len(rows) == len(PANEL)
    close(
        pd.read_csv(io.BytesIO(written(bench, "change.csv")), index_col="id"), core.change(right), ["change"]
    )
    book = openpyxl.load_workbook(io.BytesIO(written(bench, "estimates.xlsx")))
    assert (book["Regions"].max_row, book["Change by region"].max_row) == (1 + 3 * len(YEARS), 4)
    said = f"from {YEARS[0]} to {YEARS[-1]}"
    assert said in written(bench, "report.html").decode()
    assert said in briefing_html(publication(Indicator(bench.workspace), "Test"))
    zipfile.ZipFile(io.BytesIO(written(bench, "script.zip"))).extractall(tmp_path / "script")
    repeated = runpy.run_path(str(tmp_path / "script" / "reproduce.py"))
    close(repeated["estimates"], right.estimates.loc[YEARS[-1]])


def test_the_public_get_no_change_that_would_give_away_a_suppressed_value(bench):
    labelled(bench)
    cvs = area_table(bench.workspace.in_period(YEARS[0]))["cv"]
    bench.set({"release": {"public": True, "caution": 1, "suppress": 100 * cvs.median()}})
    rows = pd.read_csv(io.BytesIO(written(bench, "change.csv")), index_col="id")
    assert (
        rows.loc[cvs > cvs.median(), ["start", "end", "change", "p_value", "verdict"]].isna().all(axis=None)
    )
    assert rows["change"].notna().any()
    book = openpyxl.load_workbook(io.BytesIO(written(bench, "estimates.xlsx")))
    assert book.sheetnames == ["Summary", "Estimates", "Change", "Settings"]
    # The whole gives away none of many suppressed areas, but it would a lone one that is not small.
    assert "Over all areas" in written(bench, "report.html").decode()
    heavy = PANEL.assign(population=np.where(PANEL["area"] == cvs.idxmax(), 10**6, 1000))
    bench.upload("survey", heavy).set({"data.labels": {"population": "population"}}).do()
    bench.set({"release.suppress": 50 * cvs.nlargest(2).sum()})
    assert "Over all areas" not in written(bench, "report.html").decode()


def test_bad_periods_are_named(bench):
    twice = pd.concat([PANEL, PANEL[:1]])
    bench.upload("survey", twice).set({"data.survey.period": "year"})
    assert "more than one row for A0001 where 'year' is 2019" in bench.finding("data of 2019").detail
    with pytest.raises(InputError, match=r"In 2019: .* A0001"):
        bench.do()
    bench.set({"data.survey.period": None}).upload("survey", PANEL.query("year == 2019"))
    with pytest.raises(InputError, match="single period 2019"):
        bench.set({"data.survey.period": "year"})
    bench.upload("survey", PANEL.astype({"year": str}).replace({"year": {"2020": "later"}}))
    with pytest.raises(InputError, match=r"'year' of survey.csv .* 'later'"):
        bench.set({"data.survey.period": "year"})


def test_a_file_with_a_further_period_shows_that(bench):
    project(bench, PANEL.query(f"year < {YEARS[-1]}")).upload("survey", PANEL)
    assert (periods(bench.workspace), bench.analysis.data.period) == (YEARS, YEARS[-1])


def test_microdata_are_not_pooled_over_periods_in_silence(bench):
    survey = pd.read_csv(OWN / "spending_survey.csv")[["province", "village", "weight", "stunted"]]
    rng = np.random.default_rng(1)
    waves = pd.concat(
        survey.assign(year=year, stunted=survey["stunted"].where(rng.random(len(survey)) < kept, 0))
        for year, kept in ((2010, 1), (2013, 0.8), (2018, 0.5))
    )
    design = {"question": "share", "response": "stunted", "answers": ["1"], "weights": "weight"}
    bench.set({"data.kind": "unit"}).upload("survey", waves).set({"data.survey.id": "province"})
    bench.set({"data.design": design | {"clusters": "village"}}).remedy("several periods", "Use every year")
    assert not [finding for finding in findings(bench.workspace) if finding.severity == "error"]
    assert bench.fit().settings["transformation"] == "arcsin"
    own = core.direct(
        "stunted", waves.query("year == 2018"), domains="province", weights="weight", indicators="mean"
    )
    np.testing.assert_allclose(prepare_areas(bench.workspace).direct, own.estimates["estimate"])
    fall = own.estimates["estimate"].mean() - prepare_areas(bench.workspace.in_period("2010")).direct.mean()
    assert change_of(bench.workspace).areas["change"].mean() == pytest.approx(fall, rel=0.15)


def test_the_command_line(capsys, tmp_path):
    line = f"fit {OWN / 'panel.csv'} --domains area --vardir y_var --time year --formula".split()
    more = f"--model temporal --dynamics random_walk --change-from 2020 --change-output {tmp_path}/change.csv"
    assert main([*line, FORMULA, *more.split()]) == 0, capsys.readouterr().err
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out), dtype={"period": str})
    right = right_fit(dynamics="random_walk")
    close(rows.set_index(["period", "area"]), right.estimates)
    close(
        pd.read_csv(tmp_path / "change.csv", index_col="id"),
        core.change(right, start=2020),
        ["change", "mse"],
    )
    assert main([*line, "y ~ x1", "--period", "2020"]) == 0
    assert "for 2020 alone" in capsys.readouterr().err
    assert main([*line, "y ~ x1", "--period", "1999"]) == 2
    assert "has no period or group 1999" in capsys.readouterr().err


def test_a_rare_share_is_not_biased_by_the_arcsine(bench):
    rng = np.random.default_rng(0)
    rates = scipy.special.expit(-3 + rng.normal(0, 0.3, (400, 1)) + rng.normal(0, 0.1, (400, 4))).ravel()
    n = rng.integers(8, 40, len(rates))
    share = rng.binomial(n, rates) / n
    data = pd.DataFrame(
        {"area": np.repeat([f"A{i}" for i in range(400)], 4), "year": [*range(2020, 2024)] * 400}
    )
    data = data.assign(rate=share, rate_var=share * (1 - share) / (n - 1), n=n)
    bench.upload("survey", data).remedy("Duplicate ids", "Use every year").do()
    found = pd.concat(each.areas for each in results_of(Indicator(bench.workspace)).slices.values())
    assert bench.analysis.model.transformation == "arcsin"
    assert found["direct"].mean() == pytest.approx(share.mean())
    assert found["estimate"].mean() == pytest.approx(share.mean(), rel=0.06)
