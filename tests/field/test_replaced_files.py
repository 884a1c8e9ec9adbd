"""A replaced file keeps all that was confirmed, and what has gone or is new is asked about."""

import io
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from sae_dash.core import InputError
from sae_dash.project.checks import findings, project_findings, remedies_of
from sae_dash.project.later_data import news_of, with_new_table
from sae_dash.project.models import new_analysis, with_added_subjects, with_new_names, work_for
from sae_dash.project.publishing import next_round
from sae_dash.project.state import StoredFile, differences, edited, step_list, steps, switched
from sae_dash.project.tables import geography, preparation, prepare_areas, replacing, without_upload
from tests.samples import FIELD, GEORGIA, Bench, squares
from tests.walk import data

FILES = FIELD / "replaced-files"
MICRO = pd.read_csv(FILES / "micro.csv")
APPLING = "13001"


class Project(Bench):
    def finding(self, words):
        (found,) = [each for each in project_findings(self.workspace) if words in each.title]
        return found

    def errors(self):
        return [each.title for each in project_findings(self.workspace) if each.severity == "error"]

    def confirm(self):
        return self.set({"data.unconfirmed": False})

    def remove(self, slot):
        return self.become(without_upload(self.workspace, slot))

    def replace(self, route, slot, content, name=None):
        if route == "remove":
            self.remove(slot)
        if route in ("replace", "remove"):
            return self.upload(slot, content, name)
        if route == "run":
            self.workspace = with_new_table(self.workspace, content, {})
            return self
        digest = self.workspace.files.add_file(io.BytesIO(content.read_bytes()))
        return self.become(next_round(self.workspace, [StoredFile(name=content.name, digest=digest)]))

    def add(self, *codes):
        return self.set({"to_add": codes}).become(with_added_subjects(self.workspace))

    def step(self, step, role="survey"):
        return self.set({f"data.{role}.steps": [*getattr(self.analysis.data, role).steps, step]})

    def direct(self, id=None):
        return prepare_areas(self.workspace.for_subject(id or self.analysis.subject)).direct

    def news(self, slot="survey"):
        return replacing.changes_in_words(self.workspace, slot)


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path).become(new_analysis())


every_route = pytest.mark.parametrize("route", ["replace", "remove", "round", "run"])


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return content.getvalue()


@every_route
def test_the_sheet_is_kept(project, route):
    project.upload("survey", FILES / "book.xlsx").set({"data.survey.reading.sheet": "2024"}).confirm()
    project.replace(route, "survey", FILES / "book_v2.xlsx")
    assert project.workspace.table("survey").options.sheet == "2024"
    assert len(project.direct()) == 144


def test_a_sheet_that_was_let_stand_is_kept_and_one_that_is_gone_is_asked_about(project):
    old, new = data.table("estimates.csv"), data.table("corrected~estimates.csv")
    project.upload("survey", workbook(final=old, trial=new), "a.xlsx").confirm()
    project.upload("survey", workbook(trial=new, final=old), "b.xlsx")
    assert project.direct()["A02"] == old["income"][1]
    project.upload("survey", workbook(trial=new), "c.xlsx")
    assert project.errors() == ["The sheet “final” is gone: which is to be read?"]
    assert project.remedy("is gone", "trial").direct()["A02"] == new["income"][1]
    assert project.upload("survey", old).analysis.data.survey.reading.sheet is None


def test_a_kept_option_that_no_longer_fits_is_queried(project):
    table = data.table("estimates.csv").assign(name="Añasco")
    project.upload("survey", table.to_csv(index=False).encode("cp1252"))
    project.set({"data.survey.reading.encoding": "cp1252"}).confirm().upload("survey", table)
    assert project.analysis.data.survey.reading.encoding == "cp1252"
    project.remedy("the same encoding", "No: use")
    assert project.workspace.table("survey").text("name")[0] == "Añasco"


@every_route
def test_the_margins_level_is_kept(project, route):
    project.upload("survey", FILES / "moe.csv").remedy("at 95% confidence", "90%")
    project.replace(route, "survey", FILES / "moe_v2.csv").remedy("'income_moe' is gone", "It is moe_income")
    assert project.analysis.data.columns.confidence == 90
    assert prepare_areas(project.workspace).variances[APPLING] == pytest.approx((20605.4 / 1.6448536) ** 2)


def on_poverty(project):
    project.upload("survey", GEORGIA / "survey.csv").upload("covariates", GEORGIA / "covariates.csv")
    return project.set({"data.columns.response": "poverty_rate"}).set({"indicator.title": "Need"})


@every_route
def test_a_column_that_has_gone_is_asked_about(project, route):
    before = on_poverty(project).direct()
    project.replace(route, "survey", FILES / "survey_v2.csv")
    assert project.errors() == ["'poverty_rate' is gone: is it 'poor_share'?"]
    with pytest.raises(InputError, match="has no column 'poverty_rate'"):
        project.direct()
    project.remedy("is gone", "It is poor_share")
    pd.testing.assert_series_equal(project.direct()[before.notna()], before.dropna())
    assert project.direct().count() == before.count() + 4
    assert project.analysis.indicator.title == "Need" and not project.errors()
    assert "'poor_share' is read as 'poverty_rate'" in project.news()[0]
    # The old name comes back.
    assert project.upload("survey", GEORGIA / "survey.csv").analysis.data.survey.steps == ()
    assert not project.errors()


def test_the_command_line_tells_what_changed_and_what_it_would_ask(project):
    told = news_of(on_poverty(project).replace("run", "survey", FILES / "survey_v2.csv").workspace)
    assert told[1] == "Columns: 'poor_share' is new; 'poverty_rate' is gone."
    assert told[-1] == "'poverty_rate' is gone: is it 'poor_share'?"


def test_another_indicators_column_is_asked_about_and_holds_up_only_that_one(project):
    project.upload("survey", GEORGIA / "survey.csv").add("column:poverty_rate")
    project.upload("survey", FILES / "survey_v2.csv")
    assert project.errors() == ["'poverty_rate' is gone: is it 'poor_share'?"]
    assert project.direct("1")[APPLING] == 54493.03
    with pytest.raises(InputError, match="poverty_rate"):
        project.direct("2")
    assert project.remedy("is gone", "It is poor_share").direct("2")[APPLING] == 0.29518


def on_areas(project, survey="estimates.csv"):
    project.upload("survey", data.table(survey)).upload("covariates", data.areas())
    return project.set({"model.terms": ["x1", "x2"], "data.labels.region": "zone"}).confirm()


def test_values_tell_the_successor_where_names_mislead(project):
    before = on_areas(project).fit().estimates
    project.upload("covariates", data.areas().rename(columns={"x1": "x2_new", "x2": "x1_new"}))
    assert "'x1' is gone: is it 'x2_new'?" in project.errors()
    pd.testing.assert_frame_equal(project.remedy("lacks 2 columns", "Yes, all").fit().estimates, before)


def test_a_covariate_can_be_done_without(project):
    on_areas(project).upload("covariates", data.areas().drop(columns=["x2", "zone"]))
    project.remedy("'x2' is gone", "Do without").remedy("'zone' is gone", "Do without")
    assert project.analysis.model.terms == ("x1",) and project.analysis.data.labels.region is None
    assert not project.errors()


def test_a_column_of_a_step_or_of_periods_is_asked_about(project):
    on_areas(project, "years-3.csv").set({"data.survey.period": "year"})
    project.step({"do": "keep", "condition": "N > 3"})
    project.upload("survey", data.table("years-4.csv").rename(columns={"year": "wave", "n": "size"}))
    project.remedy("'n' is gone", "It is size").remedy("'year' is gone", "It is wave")
    assert (project.analysis.data.survey.period, project.analysis.data.period) == ("year", "2023")
    assert "Periods: 2023 is new." in project.news()


def test_a_column_that_the_user_renames_afterwards_is_not_gone(project):
    before = on_areas(project).upload("survey", data.table("estimates.csv")).direct()
    renaming = preparation.adding(project.analysis.data, "survey", steps.Rename(names={"income": "pay"}))
    project.become(edited(project.analysis, with_new_names(project.workspace, renaming)))
    assert project.direct().equals(before) and project.news()[0] == "Columns: the same."


def test_a_step_that_is_switched_off_keeps_its_place(project):
    resting = {"role": "survey", "after": 1, "step": {"do": "row_number", "name": "row"}}
    on_areas(project).step({"do": "keep", "condition": "n > 3"}).set({"switched_off": [resting]})
    project.replace("remove", "survey", data.table("renamed~estimates.csv")).remedy(
        "is gone", "It is earnings"
    )
    found = [(step.do, on) for step, on in step_list(project.analysis, "survey")]
    assert found == [("rename", True), ("keep", True), ("row_number", False)]


def test_a_census_column_behind_an_area_mean_is_asked_about(project):
    census = data.table("census.csv")
    project.upload("survey", data.table("households.csv")).upload("census", census)
    before = project.set({"model.family": "fh"}).set({"model.terms": ["mean_schooling"]}).fit().estimates
    project.upload("census", census.rename(columns={"schooling": "years"})).remedy("is gone", "It is years")
    pd.testing.assert_frame_equal(project.fit().estimates, before)


def test_another_case_needs_no_question(project):
    before = on_areas(project).direct()
    project.upload("survey", data.table("estimates.csv").rename(columns=str.upper))
    pd.testing.assert_series_equal(project.direct(), before)


def test_another_table_altogether_is_guessed_afresh_unless_it_was_confirmed(project):
    project.upload("survey", data.table("estimates.csv")).upload("survey", FILES / "moe.csv")
    assert project.analysis.data.columns.spread == "income_moe" and not project.errors()
    project.confirm().upload("survey", data.table("deaths.csv")).remedy("columns in use", "Start afresh")
    assert project.analysis.data.is_counted and project.analysis.data.unconfirmed


@pytest.mark.parametrize("slot", ["survey", "covariates", "census", "boundaries"])
def test_removing_a_file_and_uploading_it_again_changes_nothing(project, slot):
    files = {"survey": "households.csv", "covariates": "areas.csv", "census": "census.csv"}
    files["boundaries"] = "map.json"
    for each, name in files.items():
        project.upload(each, data.content(name), name)
    project.set({"model.family": "ebp" if slot == "census" else "fh", "data.labels.region": "zone"})
    project.set({"model.transformation": "log", "model.spatial": slot == "boundaries"})
    project.set({"model.terms": ["schooling"], "data.design.threshold": 280})
    before = project.confirm().workspace
    project.replace("remove", slot, data.content(files[slot]), files[slot])
    assert differences(before.analysis, project.analysis) == []
    assert work_for(project.workspace, "fit").key == work_for(before, "fit").key


def test_boundaries_keep_their_matches_and_ask_for_a_lost_id(project):
    shapes = squares(["Other", *data.IDS[1:]])
    on_areas(project).upload("boundaries", shapes, "a.json").set({"data.boundaries.matches|Other": "A01"})
    project.upload("boundaries", shapes.replace('"name"', '"code"'), "b.json")
    project.remedy("'name' is gone from the boundaries: is it 'code'?", "It is code")
    assert geography.boundary_match(project.workspace).mapping["Other"] == "A01"


def test_what_changed_is_told_with_the_figures_for_all_areas(project):
    old = data.table("estimates.csv").assign(kind=["town", "country"] * 6)
    new = old.iloc[1:].assign(income=old["income"] + 10, extra=1.5).replace("town", "city")
    on_areas(project).upload("survey", old).upload("survey", new)
    people = data.areas()["population"]
    was, now = (
        np.average(t["income"].dropna(), weights=people[t["income"].dropna().index]) for t in (old, new)
    )
    assert project.news() == [
        "Columns: 'extra' is new.",
        "Rows: from 12 to 11.",
        "Areas: from 12 to 11; A01 is gone.",
        "Categories of 'kind': “city” is new; “town” is gone.",
        f"Income, for all areas: from {was:.0f} to {now:.0f} (weighted by population).",
    ]


def vaccinated(project, content=FILES / "micro.csv"):
    project.upload("survey", content).set({"data.design.response": "vaccinated"})
    return project.set({"data.design.subpopulation": "age >= 15"}).confirm()


@every_route
def test_a_respelt_answer_never_counts_as_no(project, route):
    assert vaccinated(project).direct()[APPLING] == pytest.approx(0.771, abs=5e-4)
    project.replace(route, "survey", FILES / "micro_case.csv")
    with pytest.raises(InputError, match="1 new answer: “Don't Know”"):
        project.direct()
    project.remedy("“Don't Know” is a new answer", "Treat it as “Don't know”")
    assert project.direct()[APPLING] == pytest.approx(0.771, abs=5e-4)
    asked = MICRO[(MICRO["age"] >= 15) & MICRO["vaccinated"].isin(["Yes", "No"])]
    share = np.average(asked["vaccinated"] == "Yes", weights=asked["weight"])
    assert project.news()[-1].endswith(f"for all areas: {share:.1%}, as before.")


@pytest.mark.parametrize("label", ["It counts", "It does not count", "It is no answer"])
def test_each_way_to_settle_a_new_answer(project, label):
    vaccinated(project).set({"indicator.title": "Covered"})
    project.step(
        {"do": "recode", "name": "vaccinated", "column": "vaccinated", "values": {"Don't know": "Once"}}
    )
    own = MICRO[(MICRO["age"] >= 15) & (MICRO["fips"] == int(APPLING))]
    yes, no, once = own.groupby("vaccinated")["weight"].sum()[["Yes", "No", "Don't know"]]
    shares = {"It counts": (yes + once, once), "It does not count": (yes, once), "It is no answer": (yes, 0)}
    top, more = shares[label]
    assert project.remedy("“Once” is a new answer", label).direct()[APPLING] == pytest.approx(
        top / (yes + no + more)
    )
    assert project.analysis.indicator.title == "Covered"


def test_a_stacked_file_and_a_dropped_filter_bring_new_answers(project):
    project.upload("survey", MICRO.replace("Don't know", "Soon"))
    project.step({"do": "keep", "condition": "vaccinated != 'Soon'"}).set(
        {"data.design.response": "vaccinated"}
    )
    assert project.confirm().set({"data.survey.steps": []}).finding("“Soon” is a new answer")
    project.remedy("“Soon”", "It does not count")
    digest = project.workspace.files.add_file(
        io.BytesIO(MICRO.replace("Yes", "Sí").to_csv(index=False).encode())
    )
    project.step({"do": "stack", "file": {"name": "more.csv", "digest": digest}})
    assert project.finding("“Sí” is a new answer").severity == "error"


def test_a_stored_share_keeps_its_key_and_asks_for_every_indicator(project):
    key = work_for(vaccinated(project).workspace, "fit").key
    stored = edited(project.analysis, {"data.design.reviewed": None})
    project.workspace = project.workspace.with_analysis(stored)
    assert work_for(project.workspace, "fit").key == key and not project.errors()
    project.add("column:income")
    project.workspace = project.workspace.with_analysis(switched(project.analysis, "2"))
    project.upload("survey", FILES / "micro_case.csv")
    assert project.errors() == ["“Don't Know” is a new answer in 'vaccinated': does it count?"]
    assert project.remedy("new answer", "no answer").direct("1")[APPLING] == pytest.approx(0.771, abs=5e-4)


PREVALENCE = {"do": "keep", "condition": "indicator = 'prevalence'"}


def test_a_guess_is_made_again_after_a_step(project):
    assert (
        project.upload("survey", FIELD / "share-guess-after-filter" / "long.csv").analysis.data.columns.scale
        != "share"
    )
    assert project.step(PREVALENCE).analysis.data.columns.scale == "share"


@pytest.mark.parametrize("choice", [{"data.columns.scale": "number"}, {"data.unconfirmed": False}])
def test_what_was_set_or_confirmed_is_not(project, choice):
    before = project.upload("survey", FIELD / "share-guess-after-filter" / "long.csv").set(choice).analysis
    assert project.step(PREVALENCE).analysis.data.columns == before.data.columns


def test_a_label_that_was_emptied_stays_empty(project):
    on_areas(project).set({"data.labels.population": None})
    project.step({"do": "compute", "name": "x3", "expression": "x1 * 2"}, "covariates")
    assert project.analysis.data.labels.population is None


def test_groups_chosen_while_a_finding_is_open_get_no_negative_limits(project):
    folder = FIELD / "negative-share-limits"
    project.upload("survey", folder / "survey.csv").upload("covariates", folder / "area_by_sex.csv")
    project.set({"data.design.response": "unemployed"}).set({"data.grouping.column": "sex"})
    assert (project.remedy("Duplicate ids", "Keep sex 1").confirm().fit().estimates["lower"] >= 0).all()
    assert (project.analysis.model.transformation, project.analysis.model.pooled) == ("arcsin", True)


def test_defaults_do_not_depend_on_the_order_of_the_clicks(project):
    twice = pd.concat([data.areas().assign(copy=1), data.areas().assign(copy=2)])
    start = project.upload("survey", data.table("people.csv")).upload("covariates", twice).workspace
    edits = [
        {"data.design.response": "poor"},
        {"data.grouping.column": "owner"},
        {"data.covariates.steps": [{"do": "keep", "condition": "copy = 1"}]},
        {"data.unconfirmed": False},
    ]
    models = []
    for order in permutations(edits):
        project.workspace = start
        for changes in order:
            project.set(changes)
        models.append(project.analysis.model)
    assert all(model == models[0] for model in models)
    assert (models[0].family, models[0].transformation, models[0].pooled) == ("groups", "arcsin", True)


@pytest.mark.parametrize("settle", [lambda p: p.set({"model.transformation": None}), Project.do])
def test_an_option_that_was_chosen_or_fitted_stays(project, settle):
    project.upload("survey", data.table("people.csv")).set({"data.grouping.column": "owner"})
    assert settle(project).set({"data.design.response": "poor"}).analysis.model.transformation is None


@pytest.mark.parametrize(
    "whom", [{"data.grouping.column": "owner"}, {"data.design.subpopulation": "owner = 1"}]
)
def test_a_relative_line_of_only_some_people_is_queried(project, whom):
    people = data.table("people.csv").sort_values("income")
    project.upload("survey", people).set(whom)
    assert not any("poverty line" in each.title for each in findings(project.workspace))
    found = project.set({"model.indicator": "head_count"}).finding("its own poverty line")
    line = 0.6 * people["income"][people["weight"].cumsum() >= people["weight"].sum() / 2].iloc[0]
    fix, _ = remedies_of(project.workspace, found)
    assert fix.label == f"Fix the line at {round(line, 2):g}"
    assert project.set(fix.changes).analysis.data.design.threshold == pytest.approx(line)
    assert not any("poverty line" in each.title for each in findings(project.workspace))
