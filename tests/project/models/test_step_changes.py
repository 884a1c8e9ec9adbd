"""Changing a step that others follow, and carrying new names over."""

import io
from typing import get_args

import pytest
from pydantic import BaseModel

from sae_dash.core import InputError
from sae_dash.project.models import step_change, step_mark, work_for
from sae_dash.project.state import Analysis, StoredFile, differences, edited, step_list, steps
from sae_dash.project.tables import target_basis, targets_hold
from sae_dash.project.tables.preparation import draft_of, expression_with, in_words, step_of

SURVEY = "area,a,b,y,v\nA,1,10,1.5,1\nB,2,20,2.5,1\nC,3,30,3.5,1\n"
FILE = StoredFile(name="more.csv", digest="0")


def stored(bench, text):
    return StoredFile(name="more.csv", digest=bench.workspace.files.add_file(io.BytesIO(text.encode())))


def start(bench, *done, **changes):
    source = {"file": stored(bench, SURVEY), "id": "area", "steps": done}
    settings = {
        "data.survey": source,
        "data.columns": {"response": "y", "spread": "v"},
        "model.guessed": False,
    }
    bench.workspace = bench.workspace.with_analysis(edited(Analysis(), settings | changes))


def change(bench, action, place=None, step=None, role="survey"):
    mark = "" if place is None else step_mark(step_list(bench.analysis, role)[place].step)
    where = {"role": role, "action": action, "place": place, "mark": mark, "as_id": False}
    found = step_change(bench.workspace, (draft_of(step) if step else steps.Draft()).model_copy(update=where))
    bench.workspace = bench.workspace.with_analysis(found.analysis)
    return found


def words(bench):
    return [in_words(step) + " (off)" * (not on) for step, on in step_list(bench.analysis, "survey")]


def numbers(bench, column):
    return bench.workspace.table("survey").numbers(column).tolist()


def compute(name, expression):
    return steps.Compute(name=name, expression=expression)


def rename(**names):
    return steps.Rename(names=names)


def test_every_kind_of_step_comes_back_from_its_form():
    parts = (steps.IdPart(column="b", width=3, last=2), steps.IdPart(column="a", first=1))
    shapes = {"files": [FILE], "layer": "one", "id": "code"}
    every = [
        steps.Keep(condition="a > 1"),
        compute("z", "a * 2"),
        steps.Recode(name="z", column="a=b", values={"2": "two", "x=1": ""}),
        steps.Band(name="z", column="a", breaks=(-1e-7, 0, 0.1 + 0.2, 1e22)),
        rename(a="z"),
        rename(b="z", a="w"),
        steps.BuildId(name="z", parts=parts, separator="-"),
        steps.RowNumber(name="z"),
        steps.Join(file=FILE, reading={"sheet": "two"}, keys={"b": "B", "a": "A"}),
        steps.Stack(file=FILE, source="z", names={"old": "a"}),
        steps.Widen(keys=("a", "b"), names_from="y", values=("v",)),
        steps.Lengthen(columns=("a", "b"), names_to="n", values_to="z"),
        steps.Locate(name="z", east="a", north="b", boundaries=shapes, degrees=False),
    ]
    assert set(map(type, every)) == set(get_args(get_args(steps.Step)[0]))
    assert [step_of(draft_of(step), None) for step in every] == every


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("log(log) + logs + 1 < log < 3", "log(`a b`) + logs + 1 < `a b` < 3"),
        ("t = 'log' and missing(`log`)", "t = 'log' and missing(`a b`)"),
        ("if`x y`then 1 else missing", "if z then 1 else missing"),
        ("log +", "log +"),
    ],
)
def test_only_columns_are_renamed_in_an_expression(text, expected):
    names = {"log": "a b", "x y": "z", "missing": "never"}
    assert expression_with(text, lambda name: names.get(name, name), ["log", "x y"]) == expected


def test_a_step_that_is_switched_off_counts_nowhere_and_keeps_its_file(bench):
    start(bench, compute("z", "a * 2"))
    without, file = bench.workspace, stored(bench, "area,p\nA,7\n")
    change(bench, "insert", 0, steps.Join(file=file, keys={"area": "area"}))
    joined = bench.analysis
    change(bench, "off", 0)
    assert bench.workspace.data == without.data and file.digest in bench.analysis.digests()
    assert work_for(bench.workspace, "fit") == work_for(without, "fit")
    assert target_basis(bench.workspace) == target_basis(without)
    assert differences(joined, bench.analysis) == ["Switched off step 1 on more.csv"]
    assert differences(bench.analysis, joined) == ["Switched on step 1 on more.csv"]
    assert not differences(without.analysis, bench.analysis)
    assert not edited(bench.analysis, {"data.survey": None}).switched_off
    assert change(bench, "on", 0).analysis == joined


def test_later_steps_follow_a_renaming_as_it_is_inserted_moved_and_switched(bench):
    start(
        bench,
        compute("a", "A * 2"),
        steps.Keep(condition="a > 2"),
        compute("z", "a"),
        **{"model.terms": ["a"]},
    )
    change(bench, "off", 2)
    change(bench, "insert", 0, rename(a="n"))
    expected = ["Compute “n” as n * 2", "Keep the rows where n > 2", "Compute “z” as n (off)"]
    assert words(bench)[1:] == expected and numbers(bench, "n") == [4, 6]
    renamed = bench.analysis
    change(bench, "down", 0)
    assert words(bench)[0] == "Compute “a” as a * 2" and bench.analysis.model.terms == ("n",)
    assert change(bench, "up", 1).analysis == renamed
    change(bench, "off", 0)
    assert numbers(bench, "a") == [4, 6] and bench.analysis.model.terms == ("a",)
    assert change(bench, "on", 0).analysis == renamed


def test_uses_follow_an_edited_name_and_stay_with_a_corrected_source(bench):
    start(bench, compute("y", "y * 2"), rename(a="n"), compute("z", "n + y"), **{"model.terms": ["log(n):z"]})
    change(bench, "edit", 0, compute("twice", "y * 2"))
    assert bench.analysis.data.columns.response == "twice" and numbers(bench, "z") == [4, 7, 10]
    change(bench, "edit", 1, rename(b="n"))
    assert bench.analysis.model.terms == ("log(n):z",) and numbers(bench, "z") == [13, 25, 37]
    change(bench, "edit", 1, rename(b="m"))
    assert bench.analysis.model.terms == ("log(m):z",)


def test_a_renaming_keeps_further_files_and_reshaped_columns_lined_up(bench):
    stack = steps.Stack(file=stored(bench, "area,A,y\nD,4,9\n"))
    join = steps.Join(file=stored(bench, "area,a\nA,5\nB,6\nC,7\nD,8\n"), keys={"area": "area"})
    widen = steps.Widen(keys=("area",), names_from="k", values=("a",))
    start(bench, stack, join, compute("k", "1"), widen, compute("z", "a_1 * a_2"))
    assert not change(bench, "insert", 0, rename(a="n")).consent
    assert numbers(bench, "z") == [5, 12, 21, 32] and words(bench)[-1] == "Compute “z” as n_1 * a"


def test_what_would_suffer_is_told(bench):
    start(
        bench, compute("z", "a"), compute("w", "z"), steps.Keep(condition="w > 1"), **{"model.terms": ["w"]}
    )
    found = change(bench, "remove", 0)
    assert ["“z”" in found.failing[0].fault, "“w”" in found.failing[1].fault] == [True, True]
    assert "uses “w”" in found.cautions[0] and not bench.analysis.data.survey.steps

    start(bench, rename(a="n"), compute("a", "b"))
    assert "overwrite" in change(bench, "off", 0).failing[0].fault

    start(bench, steps.Keep(condition=" or ".join(["a > 0"] * 200)))
    with pytest.raises(InputError, match="2000 characters"):
        change(bench, "insert", 0, rename(a="longer"))


def test_a_name_belongs_to_its_table(bench):
    other = {"file": stored(bench, "area,a,y\nA,1,1\nB,2,2\nC,4,4\n"), "id": "area"}
    terms = {"model.terms": ["a", "b", "y_census"], "data.remedies.categories": ["a"]}
    start(bench, **{"data.covariates": other}, **terms)
    change(bench, "insert", step=rename(a="n", b="m", y="w", area="id"))
    assert bench.analysis.model.terms == ("a", "m", "y") and bench.analysis.data.covariates.id == "area"
    assert set(bench.analysis.data.remedies.categories) == {"a", "n"}
    change(bench, "remove", 0)
    assert bench.analysis.model.terms == ("a", "b", "y_census")
    assert (
        "has a column “b” too" in change(bench, "insert", step=rename(a="b"), role="covariates").cautions[0]
    )


def test_targets_outlast_a_new_name_but_not_new_values(bench):
    start(bench, compute("z", "a"))
    bench.set({"indicator.benchmark.target": 2})
    change(bench, "insert", step=rename(y="w"))
    assert targets_hold(bench.workspace) and bench.analysis.indicator.benchmark.target == 2
    change(bench, "edit", 0, compute("u", "a * 2"))
    assert not targets_hold(bench.workspace)


# Every other setting that holds text names a column. Those of files and steps are tested above.
NO_COLUMN = {
    "Analysis": "subject active chosen results reviewed exceptions draft switched_off others models",
    "DataSettings": "period dismissed credit boundaries neighbours covariates census guessed reviewed",
    "TableSource": "file reading matches keep_first steps",
    "SurveyDesign": "answers non_answers reviewed",
    "Grouping": "shown",
    "Remedies": "left_out unsampled",
    "Truth": "file id",
    "ModelSettings": "name indicator indicators transformation backtransformation method mse",
    "SelectionSettings": "criterion",
    "ChangeSettings": "start end",
    "PublisherSettings": "office source reference_period accent logo",
    "NextRelease": "name",
}


def holds_text(kind):
    return kind is str or any(map(holds_text, get_args(kind)))


def column_settings(record):
    for name, value in record:
        if name not in NO_COLUMN.get(type(record).__name__, "").split():
            if isinstance(value, BaseModel):
                yield from column_settings(value)
            elif holds_text(type(record).model_fields[name].annotation):
                yield f"{type(record).__name__}.{name}", str(value)


def test_no_setting_that_names_a_column_is_forgotten(bench):
    """A new setting that holds text fails here until it is renamed, or is listed as naming no column."""
    one, two = "old_1", "old_2"
    design = "response denominator unit_size weights strata clusters fpc line_column cell_counts"
    model = dict.fromkeys(("east", "north"), one) | dict.fromkeys(
        ("levels", "error_variance", "companions"), (one,)
    )
    model |= {
        "terms": [f"C({one}):log({two})", f"mean_{one}", f"share_{one}_3"],
        "covariate_errors": {f"{one}:{two}": two},
        "companion_spreads": {one: two},
        "companion_terms": {one: [two]},
        "covariances": {f"{one}:{two}": two},
    }
    source = {"file": stored(bench, f"{one},{two}\n1,2\n3,4\n"), "id": one, "period": two}
    data = dict.fromkeys(("survey", "covariates", "census"), source) | {
        "kind": "unit",
        "columns": dict.fromkeys(("response", "spread", "upper", "sample_size"), one),
        "design": dict.fromkeys(design.split(), one)
        | {"replicate_weights": [two], "subpopulation": f"{two} > 1"},
        "grouping": {"column": one, "populations": {"women": two}},
        "labels": dict.fromkeys(("name", "region", "population"), one),
        "remedies": dict.fromkeys(("unused_columns", "categories", "complete_in"), (one,))
        | {"recoded": {one: {}}},
        "truth": {"file": FILE, "id": "id", "columns": {f"{one}:mean": "true"}},
    }
    own = {
        "models": {"1": model, "2": model | {"family": "ebp", "terms": [one]}},
        "selection": {"candidates": [one], "keep": [two]},
        "indicators": {f"{one}:mean:{one}:{two} > 1": {}, f"{two}:ratio:{one}": {}},
    }
    other = own | {key: data[key] for key in ("columns", "grouping")} | {"question": {"response": one}}
    shared = {"column_names": {one: "One"}, "next_release": {"left_out": [f"1:{one}"]}}
    offers = [f"column:{one}", f'answer:["{two}", "1"]']
    analysis = Analysis(data=data, others={"2": other}, to_add=offers, **own, **shared)
    bench.workspace = bench.workspace.with_analysis(analysis)
    for role in ("census", "survey", "covariates"):
        after = change(bench, "insert", step=rename(old_1="new_1", old_2="new_2"), role=role).analysis
    for record in (after, *after.models.values()):
        for name, value in column_settings(record):
            assert "new_" in value and "old_" not in value, name
    assert "old_" not in after.others["2"].model_dump_json()
