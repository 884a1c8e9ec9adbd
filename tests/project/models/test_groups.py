"""An indicator by groups, and counts beside shares."""

import io
import runpy
import zipfile
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from benchmarks import design_based_groups as simulation
from sae_dash import core
from sae_dash.cli import main
from sae_dash.core import InputError
from sae_dash.core.totals import ALL_GROUPS
from sae_dash.export import briefing_html
from sae_dash.project.models import whole_fit
from sae_dash.project.publishing import (
    OUTPUTS,
    Indicator,
    area_table,
    publication,
    results_of,
)
from sae_dash.project.tables import prepare_areas
from tests.samples import OWN, change_of

SURVEY = pd.read_csv(OWN / "spending_survey.csv")[["province", "village", "weight", "urban", "stunted"]]
CENSUS = pd.read_csv(OWN / "spending_census.csv")
DESIGN = {"weights": "weight", "clusters": "village"}
PANEL = pd.read_csv(OWN / "panel.csv").query("year <= 2020")
TABLE = PANEL[["area", "x2", "y", "y_var"]].assign(sex=np.where(PANEL["year"] == 2019, "men", "women"))


def by_place(bench, census=CENSUS):
    bench.set({"data.kind": "unit"}).upload("survey", SURVEY).upload("census", census)
    bench.set({"data.design": DESIGN | {"question": "share", "response": "stunted", "answers": ["1"]}})
    return bench.set({"data.grouping.column": "urban"}).set({"model.terms": ["mean_schooling"]})


def by_group(workspace):
    """The areas, and the regions with the whole."""
    slices = results_of(Indicator(workspace)).slices
    return [{label: getattr(each, part) for label, each in slices.items()} for part in ("areas", "totals")]


def test_a_group_is_a_subpopulation_with_its_own_part_of_the_census(bench):
    areas = prepare_areas(by_place(bench).set({"data.grouping.shown": "urban 1"}).workspace)
    towns = SURVEY.assign(stunted=SURVEY["stunted"].where(SURVEY["urban"] == 1))
    right = core.direct("stunted", towns, domains="province", indicators="mean", **DESIGN).estimates.loc[
        "mean"
    ]
    np.testing.assert_allclose(areas.variances.reindex(right.index), right["mse"])
    counted = CENSUS.query("urban == 1").groupby("province").size()
    assert areas.population[areas.population > 0].to_dict() == counted.to_dict()


def test_groups_add_up_to_their_area_and_shares_get_counts(bench):
    present = CENSUS[CENSUS.groupby("province")["urban"].transform("nunique") == 2]
    tables, totals = by_group(by_place(bench, present).do().workspace)
    for each in (tables, totals):
        np.testing.assert_allclose(
            each[ALL_GROUPS]["count"], each["urban 0"]["count"] + each["urban 1"]["count"]
        )
    assert totals[ALL_GROUPS].at["All areas", "count"] == pytest.approx(tables[ALL_GROUPS]["count"].sum())
    assert totals[ALL_GROUPS].at["All areas", "population"] == len(present)
    results = publication(Indicator(bench.workspace), "Test")
    rows = pd.read_csv(
        io.BytesIO(OUTPUTS["estimates.csv"].write(results, Indicator(bench.workspace))), dtype={"group": str}
    )
    assert rows["group"].unique().tolist() == [ALL_GROUPS, "urban 0", "urban 1"]
    assert all(
        OUTPUTS[name].write(results, Indicator(bench.workspace)) for name in ("estimates.xlsx", "report.html")
    )
    assert "a gap of" in briefing_html(results) and "period" not in results.method


def test_an_area_without_one_group_still_has_its_figure(bench):
    census = CENSUS[~((CENSUS["province"] == "P01") & (CENSUS["urban"] == 1))]
    tables, _ = by_group(by_place(bench, census).do().workspace)
    assert tables[ALL_GROUPS].at["P01", "estimate"] == pytest.approx(tables["urban 0"].at["P01", "estimate"])
    assert tables["urban 1"].at["P01", "flag"] == "suppress"


def test_an_areas_population_is_not_taken_for_a_groups(bench):
    sizes = CENSUS.groupby("province", as_index=False).agg(
        population=("urban", "size"), town=("urban", "sum")
    )
    by_place(bench, CENSUS.drop(columns="urban")).upload("covariates", sizes.eval("rest = population - town"))
    assert list(by_group(bench.do().workspace)[0]) == ["urban 0", "urban 1"]
    assert "count" not in area_table(bench.workspace)
    bench.set({"data.grouping.populations": {"urban 0": "rest", "urban 1": "town"}})
    together = by_group(bench.workspace)[0][ALL_GROUPS]
    assert together["population"].tolist() == sizes["population"].tolist()


def test_a_table_by_groups_on_the_pages_and_the_command_line(bench, capsys, tmp_path):
    options = {"vardir": "y_var", "domains": "area", "time": "year", "dynamics": "independent"}
    right = core.temporal("y ~ x2 + C(year)", PANEL, **options)
    bench.upload("survey", TABLE).remedy("Duplicate ids", "Estimate by sex").set({"model.terms": ["x2"]}).do()
    columns = ["change", "mse", "lower", "upper"]
    np.testing.assert_allclose(
        change_of(bench.workspace).areas[columns], core.change(right)[columns], atol=1e-4
    )
    TABLE.to_csv(tmp_path / "table.csv", index=False)
    line = f"fit {tmp_path}/table.csv --domains area --vardir y_var --formula y~x2"
    assert main([*line.split(), "--model", "groups", "--by", "sex"]) == 0
    rows = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=["group", "area"])
    np.testing.assert_allclose(
        rows.loc["women", "estimate"], right.estimates.loc["2020", "estimate"], rtol=1e-5
    )


def test_the_scripts_files_carry_the_groups_labels(bench, tmp_path):
    table = TABLE.assign(sex=TABLE["sex"].map({"men": "owner 1", "women": "owner 0"}))
    bench.upload("survey", table).remedy("Duplicate ids", "Estimate by sex").set({"model.terms": ["x2"]}).do()
    zipfile.ZipFile(io.BytesIO(OUTPUTS["script.zip"].write(None, Indicator(bench.workspace)))).extractall(
        tmp_path / "script"
    )
    runpy.run_path(str(tmp_path / "script" / "reproduce.py"))
    rows = pd.read_csv(tmp_path / "script/all-groups.csv", index_col=["group", "area"])
    estimates = whole_fit(bench.workspace).estimates
    assert rows.index.tolist() == estimates.index.tolist()
    assert set(rows.index.unique("group")) == {"owner 0", "owner 1"}
    np.testing.assert_allclose(rows["estimate"], estimates["estimate"])


def test_a_note_that_mentions_a_column_called_period_is_kept(bench, monkeypatch):
    note, temporal = "Column 'period_x' changes over time.", core.temporal
    monkeypatch.setattr(core, "temporal", lambda **given: replace(temporal(**given), notes=(note,)))
    bench.upload("survey", TABLE).remedy("Duplicate ids", "Estimate by sex").do()
    assert note in whole_fit(bench.workspace).notes


def test_a_column_of_many_values_is_refused_as_groups(bench):
    with pytest.raises(InputError, match="2 to 12 values, and 'village'"):
        by_place(bench).set({"data.grouping.column": "village"})


def test_intervals_hold_in_clustered_surveys():
    rng = np.random.default_rng(3)
    people = simulation.villages(rng, 0.2)
    found = simulation.judged(people, partial(simulation.by_village, people, rng), 6)
    assert abs(found["bias"]) < 4 and (found[["areas", "groups", "gaps"]] > 90).all()


def test_the_public_cannot_subtract_their_way_to_a_suppressed_group(bench):
    results = publication(Indicator(by_place(bench).do().set({"release.public": True}).workspace), "Test")
    values = results.long_estimates().pivot(columns="group", values="estimate")
    lone = values.drop(columns=ALL_GROUPS).isna().sum(axis=1) == 1
    assert lone.any() and values.loc[lone, ALL_GROUPS].isna().all()
