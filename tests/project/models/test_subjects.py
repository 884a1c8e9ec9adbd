"""Many indicators in one project."""

import io

import geopandas
import openpyxl
import pandas as pd
import pytest

from sae_dash.cli import main
from sae_dash.core import InputError
from sae_dash.project.models import (
    current_fit,
    new_analysis,
    perform,
    possible_subjects,
    ready_to_estimate,
    with_added_subjects,
)
from sae_dash.project.publishing import (
    SET_OUTPUTS,
    release,
    standing,
    subject_title,
)
from sae_dash.project.state import Store, subject_ids, with_subject, write_archive
from tests.samples import OWN, Bench, squares

SURVEY = pd.read_csv(OWN / "spending_survey.csv").filter(regex="^(?!rep|villages|members)")
CENSUS = pd.read_csv(OWN / "spending_census.csv")


def households(bench):
    bench.become(new_analysis()).set({"data.kind": "unit"}).upload("survey", SURVEY).upload("census", CENSUS)
    return bench.set({"data.design.clusters": "village", "data.design.threshold": 1500})


def added(bench, *codes):
    return bench.become(with_added_subjects(bench.set({"to_add": codes}).workspace))


def estimated(bench):
    for id in subject_ids(bench.analysis):
        own = ready_to_estimate(bench.workspace.for_subject(id))
        perform(own, "fit")
        bench.become(with_subject(bench.analysis, own.analysis))
    return bench


@pytest.fixture
def three(bench):
    households(bench).upload("boundaries", squares(CENSUS["province"].unique()), "areas.geojson")
    return estimated(added(bench, "measure:head_count", "column:stunted"))


def test_each_is_what_a_project_of_its_own_gives(three, tmp_path):
    titles = [subject_title(three.workspace.for_subject(id)) for id in "123"]
    assert (
        possible_subjects(three.workspace)
        .keys()
        .isdisjoint({"measure:head_count", "column:stunted", "column:spending"})
    )
    assert titles == ["Mean spending", "Poverty rate", "Share with stunted"]
    for id, changes in (("2", {"model.indicator": "head_count"}), ("3", {"data.design.response": "stunted"})):
        (tmp_path / id).mkdir()
        alone = households(Bench(tmp_path / id)).set(changes).fit()
        pd.testing.assert_frame_equal(current_fit(three.workspace.for_subject(id)).estimates, alone.estimates)


def test_switching_keeps_what_is_each_ones_own_and_shares_the_rest(three):
    first = three.set({"indicator.title": "Spending", "release.caution": 10}).analysis
    third = three.set({"subject": "3"}).analysis
    assert (third.data.design.question, third.rule.caution, third.indicator.title) == ("share", 10, None)
    assert three.set({"subject": "1"}).analysis == first
    assert len(first.result_keys()) == 3
    three.set({"data.design.clusters": None})
    with pytest.raises(InputError, match="out of date"):
        current_fit(three.workspace.for_subject("3"))


def test_a_tables_indicators_get_their_own_variances(bench):
    table = pd.read_csv(OWN / "indicators.csv")[["area", "x1", "a", "a_var", "b", "b_var"]]
    bench.become(new_analysis()).upload("survey", table)
    assert "column:a" not in possible_subjects(bench.workspace)
    assert added(bench, "column:b").workspace.for_subject("2").data.columns.spread == "b_var"


def test_the_files_hold_them_all_and_name_one_that_is_missing(three, tmp_path):
    three.set({"subject": "2"}).set({"data.design.threshold": 1600})
    every = release(three.workspace, "Test")
    files = {
        name.rpartition(".")[2]: kind.write(every, three.workspace) for name, kind in SET_OUTPUTS.items()
    }
    rows = pd.read_csv(io.BytesIO(files["csv"]))
    assert rows.groupby("indicator").size().to_dict() == {"Mean spending": 24, "Share with stunted": 24}
    shares = rows.query("indicator == 'Share with stunted'").set_index("id")
    assert (shares["count"] / shares["estimate"]).round().to_dict() == CENSUS.groupby(
        "province"
    ).size().to_dict()
    book = openpyxl.load_workbook(io.BytesIO(files["xlsx"]))
    assert {"1 Mean spending", "2 Share with stunted"} < set(book.sheetnames)
    assert "out of date" in str(list(book["Overview"].values)[-1])
    (tmp_path / "all.gpkg").write_bytes(files["gpkg"])
    areas = geopandas.read_file(tmp_path / "all.gpkg", layer="areas").set_index("id")
    assert areas["i2_share_with_stunted"].to_dict() == pytest.approx(shares["estimate"].to_dict())
    assert b"Share with stunted" in files["html"]
    assert standing(three.workspace).median_cv == "" != standing(three.workspace.for_subject("3")).median_cv


def test_run_repeats_them_all_and_one_failure_stops_no_other(three, tmp_path, capsys):
    store = Store(tmp_path / "store")
    files = [three.workspace.files.file(digest) for digest in three.analysis.digests()]
    with (tmp_path / "set.saedash").open("wb") as stream:
        write_archive(store, store.create("Set", "local", three.analysis, files).id, stream)
    SURVEY.drop(columns="stunted").to_csv(tmp_path / "later.csv", index=False)
    line = f"run {tmp_path}/set.saedash --output {tmp_path}/out"
    assert main(line.split()) == 0
    assert pd.read_csv(tmp_path / "out" / "all-indicators.csv")["indicator"].nunique() == 3
    assert main([*line.split(), "--data", str(tmp_path / "later.csv")]) == 2
    assert "The outputs lack 1 indicator" in capsys.readouterr().err
    assert pd.read_csv(tmp_path / "out" / "all-indicators.csv")["indicator"].nunique() == 2


def test_a_column_of_several_answers_offers_a_share_of_each(bench):
    roofs = SURVEY["schooling"].mod(3).map({0: "tile", 1: "thatch", 2: "iron"})
    households(bench).upload("survey", SURVEY.assign(roof=roofs))
    (code,) = [code for code, words in possible_subjects(bench.workspace).items() if words == "roof: thatch"]
    assert (
        subject_title(estimated(added(bench, code)).workspace.for_subject("2")) == "Share with roof: thatch"
    )


def test_periods_that_are_named_later_reach_every_indicator(bench):
    households(bench).upload("survey", pd.concat([SURVEY.assign(year=2020), SURVEY.assign(year=2022)]))
    estimated(added(bench, "column:stunted")).remedy("several periods", "Use every year")
    assert [bench.workspace.for_subject(id).analysis.model.family for id in "12"] == ["temporal"] * 2
