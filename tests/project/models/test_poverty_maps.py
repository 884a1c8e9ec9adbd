"""Maps from a census, as the pages and the command line set them up."""

import io
import runpy
import zipfile

import pandas as pd
import pytest

from sae_dash import core
from sae_dash.cli import main
from sae_dash.project.checks import covariate_agreement, findings
from sae_dash.project.models import model_options
from sae_dash.project.publishing import (
    OUTPUTS,
    Indicator,
    direct_by_region,
    model_table,
    publication,
)
from sae_dash.project.tables import measure, prepare_areas
from tests.samples import OWN, totals_of

SURVEY, CENSUS, CELLS = (OWN / f"spending_{name}.csv" for name in ("survey", "census", "cells"))
DESIGN = {"weights": "weight", "strata": "province", "clusters": "village"}
FLAGS = "--domains province --weights weight --strata province --clusters village"
TERMS = ["schooling", "urban"]


def read(path):
    return pd.read_csv(path).drop(columns=[f"rep{number}" for number in range(1, 21)], errors="ignore")


def zones():
    ids = sorted(read(CENSUS)["province"].unique())
    return pd.DataFrame(
        {"province": ids, "zone": ["East", "West", "North"] * (len(ids) // 3) + ["East"] * (len(ids) % 3)}
    )


def project(bench, census=None, **design):
    bench.set({"data.kind": "unit"}).upload("survey", read(SURVEY)).upload(
        "census", read(CENSUS) if census is None else census
    )
    return bench.set({"data.survey.id": "province", "data.census.id": "province"}).set(
        {"data.design": DESIGN | design}
    )


def same(found, right):
    pd.testing.assert_frame_equal(
        found[["estimate", "mse"]],
        right[["estimate", "mse"]],
        check_like=True,
        check_names=False,
        check_index_type=False,
    )


def printed(capsys, line, index):
    assert main(line.split()) == 0, capsys.readouterr().err
    return pd.read_csv(io.StringIO(capsys.readouterr().out), index_col=index)


def test_a_new_best_predictor_follows_the_design_and_gives_every_level(bench, capsys, tmp_path):
    project(bench, response="spending", threshold=1500, further_lines=[2000], unit_size="members")
    bench.upload("covariates", zones()).set({"data.labels.region": "zone", "model.family": "ebp"})
    names = ["head_count", "gini", "head_count_at_2000"]
    assert bench.analysis.model.transformation == "box_cox"
    bench.set({"model.transformation": "log_shift"}).set(
        {"model.terms": TERMS, "model.indicators": names, "model.replicates": 10, "model.draws": 5}
    ).do()
    right = core.ebp(
        "spending ~ schooling + urban",
        read(SURVEY),
        domains="province",
        population=read(CENSUS),
        transformation="log_shift",
        indicators=names[:2],
        threshold=[1500, 2000],
        unit_size="members",
        method="weighted",
        subareas="village",
        levels=zones(),
        L=5,
        B=10,
        **DESIGN,
    )
    for name in names:
        workspace = bench.set({"model.indicator": name}).workspace
        same(model_table(workspace), right.estimates.loc[name])
        same(totals_of(workspace), right.levels.xs(name, level="indicator").droplevel("level"))
    results = publication(Indicator(workspace), "Test")
    assert (measure(workspace).title, measure(workspace).is_share) == ("Poverty rate at 2,000 (people)", True)
    assert "The poverty line is 2,000." in results.method
    assert (
        list(results.regions.index)
        == list(direct_by_region(workspace).index)
        == ["East", "North", "West", "All areas"]
    )
    zipfile.ZipFile(io.BytesIO(OUTPUTS["script.zip"].write(results, Indicator(workspace)))).extractall(
        tmp_path / "script"
    )
    same(
        runpy.run_path(str(tmp_path / "script" / "reproduce.py"))["estimates"], right.estimates.loc[names[2]]
    )

    capsys.readouterr()
    zones().to_csv(tmp_path / "zones.csv", index=False)
    line = f"fit {SURVEY} --model ebp --population {CENSUS} --covariates {tmp_path}/zones.csv {FLAGS}"
    line += " --formula spending~schooling+urban --transformation log_shift --indicators head_count gini"
    line += (
        " --threshold 1500 --further-lines 2000 --unit-size members --weighted --cluster-effects --draws 5"
    )
    line += f" --replicates 10 --levels zone --levels-output {tmp_path}/levels.csv"
    same(printed(capsys, line, [0, 1]), right.estimates)
    same(pd.read_csv(tmp_path / "levels.csv", index_col=[0, 1, 2]), right.levels)


def test_unequal_variances_and_a_column_of_lines(bench):
    census = read(CENSUS).eval("line = 1400 + 200 * urban")
    project(bench, census).upload("survey", read(SURVEY).eval("line = 1400 + 200 * urban"))
    bench.set({"data.design": DESIGN | {"response": "spending", "line_column": "line"}}).set(
        {"model.family": "ebp"}
    )
    options = {"terms": TERMS, "indicators": ["head_count"], "error_variance": ["urban"], "replicates": 10}
    settings = bench.set({f"model.{name}": value for name, value in options.items()}).fit().settings
    assert (settings["threshold"], list(settings["error_variance"])) == ("line", ["urban"])


@pytest.mark.parametrize(("population", "counts"), [(CENSUS, None), (CELLS, "count")])
def test_the_logistic_model_from_a_census_or_its_cells(bench, capsys, population, counts):
    project(bench, read(population), question="share", response="stunted", answers=["1"], cell_counts=counts)
    bench.set({"model.family": "logistic"}).set({"model.terms": TERMS})
    census = {"population": read(population), "population_counts": counts}
    right = core.logistic("stunted ~ schooling + urban", read(SURVEY), domains="province", **census, **DESIGN)
    same(bench.fit().estimates, right.estimates)
    assert prepare_areas(bench.workspace).population.sum() == len(read(CENSUS))
    assert "logistic regression" in publication(Indicator(bench.workspace), "Test").method
    assert ("bhf" in next(model_options(bench.workspace)).choices) == (counts is None)
    line = (
        f"fit {SURVEY} --model logistic --population {population} {FLAGS} --formula stunted~schooling+urban"
    )
    line += f" --cell-counts {counts}" if counts else ""
    same(printed(capsys, line, 0), right.estimates)


def test_the_logistic_model_from_the_areas_alone(bench):
    areas = (
        read(CENSUS).groupby("province", as_index=False).agg(town=("urban", "mean"), pop=("urban", "size"))
    )
    bench.set({"data.kind": "unit"}).upload("survey", read(SURVEY)).upload("covariates", areas)
    bench.set({"data.design": DESIGN | {"question": "share", "response": "stunted", "answers": ["1"]}})
    fit = bench.set({"model.family": "logistic"}).set({"model.terms": ["town"]}).fit()
    right = core.logistic(
        "stunted ~ town",
        read(SURVEY),
        domains="province",
        population=areas,
        population_counts="pop",
        **DESIGN,
    )
    same(fit.estimates, right.estimates)


def test_a_covariate_that_was_asked_in_two_ways_is_flagged(bench):
    project(bench, response="spending").set({"model.family": "bhf"}).set({"model.terms": TERMS})
    table, survey = covariate_agreement(bench.workspace), read(SURVEY)
    assert not table["disagrees"].any()
    assert table.at["schooling", "survey"] == pytest.approx(
        (survey["schooling"] * survey["weight"]).sum() / survey["weight"].sum()
    )
    means = read(CENSUS).groupby("province")["schooling"].mean()
    gaps = survey.assign(gap=survey["schooling"] - survey["province"].map(means), all="all")
    variance = core.direct("gap", gaps, domains="all", indicators="mean", **DESIGN).estimates["mse"].item()
    assert table.at["schooling", "std_error"] ** 2 == pytest.approx(variance)

    bench.upload("census", read(CENSUS).eval("schooling = schooling + 2"))
    assert covariate_agreement(bench.workspace).query("disagrees").index.tolist() == ["schooling"]
    bench.remedy("disagree on schooling", "Do without")
    assert bench.analysis.model.terms == ("urban",)
    assert not [finding for finding in findings(bench.workspace) if "disagree" in finding.title]


def test_the_lasso_chooses_on_the_command_line(capsys):
    line = (
        f"fit {SURVEY} --model bhf --population {CENSUS} {FLAGS} --formula spending~schooling+urban --lasso"
    )
    assert main(line.split()) == 0
    assert "The lasso keeps schooling" in capsys.readouterr().err


def test_cells_are_noticed_and_then_give_the_areas_of_the_census(bench):
    question = {"question": "share", "response": "stunted", "answers": ["1"]}
    of_units = prepare_areas(project(bench, **question).workspace)
    assert not [finding for finding in findings(bench.workspace) if "cells" in finding.title]
    bench.upload("census", read(CELLS)).remedy("a table of cells", "Yes")
    of_cells, means = prepare_areas(bench.workspace), ["mean_schooling", "mean_urban"]
    pd.testing.assert_frame_equal(of_cells.variables[means], of_units.variables[means])
    assert of_cells.population.tolist() == of_units.population.tolist()


def test_clusters_that_are_the_areas_get_no_effect_of_their_own(bench):
    project(bench).upload("survey", read(SURVEY).eval("village = province"))
    bench.set({"data.design": {"response": "spending", "weights": "weight", "clusters": "village"}})
    model = bench.set({"model.family": "ebp"}).analysis.model
    assert (model.weighted, model.cluster_effects) == (True, False)


def test_a_further_line_has_its_own_direct_estimates_and_models(bench):
    project(bench, response="spending", threshold=2000).set({"model.indicator": "head_count"})
    right = bench.set({"model.terms": ["mean_urban"]}).fit().estimates
    bench.set({"data.design.threshold": 1500, "data.design.further_lines": [2000]})
    pd.testing.assert_frame_equal(bench.set({"model.indicator": "head_count_at_2000"}).fit().estimates, right)


def test_villages_that_are_not_named_as_clusters_are_asked_about(bench):
    project(bench, response="spending", clusters=None).remedy("sampled by 'village'", "Yes")
    assert bench.analysis.data.design.clusters == "village"


def test_a_table_of_areas_in_place_of_the_census_is_moved(bench):
    means = read(CENSUS).groupby("province", as_index=False)[TERMS].mean()
    project(bench, means, response="spending").remedy("one row for each area", "area covariates")
    assert prepare_areas(bench.workspace).covariates == tuple(TERMS)


def test_rows_outside_a_subpopulation_are_not_called_missing(bench):
    survey = read(SURVEY).assign(
        spending=lambda rows: rows["spending"].mask((rows.index < 90) & (rows["urban"] == 1))
    )
    project(bench, response="spending", subpopulation="urban = 1").upload("survey", survey)
    bench.remedy("population is missing", "Leave out")  # P05 has no town
    notes = [*bench.set({"model.family": "auto"}).fit().notes, *prepare_areas(bench.workspace).notes]
    lost = survey["spending"].isna().sum()
    assert [note.partition(".")[0] for note in notes if "leave out" in note] == [
        f"The estimates leave out {lost} rows with no value of 'spending'"
    ]


def test_files_in_the_wrong_places_are_noticed(bench):
    project(bench, response="spending").set({"data.census": None}).upload("covariates", read(CENSUS))
    assert bench.remedy("Duplicate ids", "it is the census").analysis.data.covariates is None
    assert bench.upload("census", read(CENSUS)[::10]).finding("more rows than the census")


def test_a_region_chosen_before_the_fit_becomes_a_level(bench):
    project(bench, response="spending").upload("covariates", zones()).set({"data.labels.region": None})
    assert bench.set({"model.family": "ebp"}).set({"data.labels.region": "zone"}).analysis.model.levels == (
        "zone",
    )
