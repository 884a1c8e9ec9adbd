"""What differs between two analyses, in words."""

import datetime
from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import pytest
from pydantic import BaseModel

from sae_dash.project.models import KINDS
from sae_dash.project.state import Analysis, ModelSettings, differences, edited, switched, with_subject

SURVEY = {"file": {"name": "survey.csv", "digest": "a"}, "id": "area"}
KEEP, MORE = {"do": "keep", "condition": "age > 15"}, {"do": "row_number", "name": "row"}
START = edited(
    Analysis(),
    {
        "data.survey": SURVEY | {"steps": [MORE, KEEP]},
        "data.columns.response": "income",
        "data.design.threshold": 30000,
        "model.terms": ["x1", "x2"],
    },
)
BOOKKEEPING = {"reviewed", "draft", "to_add", "active", "guessed", "typed_for", "unconfirmed"}


def with_others(analysis, *columns):
    for id, column in enumerate(columns, 2):
        own = edited(START, {"data.columns.response": column}).model_copy(update={"subject": str(id)})
        analysis = with_subject(analysis, own)
    return analysis


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, []),
        (
            {"data.survey.file": {"name": "later.csv", "digest": "b"}},
            ["Survey file: survey.csv replaced by later.csv"],
        ),
        ({"data.survey.file.digest": "b"}, ["Survey file: the content of survey.csv changed"]),
        ({"data.census": SURVEY}, ["Census file: added survey.csv"]),
        ({"model.terms": ["x1", "rural"]}, ["Covariates of Model 1: added rural; removed x2"]),
        ({"data.design.threshold": 32000}, ["Poverty line: from 30,000 to 32,000"]),
        ({"model.seed": 7}, ["Seed of Model 1: from 123 (the default) to 7"]),
        ({"model.family": "auto"}, ["Kind of Model 1: from Fay-Herriot to Recommended"]),
        ({"model.name": "Textbook"}, ["Renamed Model 1 to Textbook"]),
        ({"data.survey.steps": [MORE, KEEP | {"condition": "age > 17"}]}, ["Step 2 on survey.csv changed"]),
        ({"data.survey.steps": [KEEP]}, ["Removed step 1 on survey.csv"]),
        ({"data.survey.steps": [KEEP, MORE]}, ["The order of the steps on survey.csv changed"]),
        ({"data.survey.reading.sheet": "2024"}, ["Sheet in survey.csv: set to 2024"]),
        ({"indicator.benchmark.targets|North": 5.5}, ["Targets for North: set to 5.5"]),
        ({"indicator.benchmarks|2023": {"applied": True}}, ["Benchmark for 2023: switched on"]),
        (
            {"data.survey.matches": dict.fromkeys("abcd", "x")},
            ["Matches in survey.csv: added for a, b, c and d"],
        ),
        ({"rule.caution": 20}, ["Own release rule for mean: added"]),
        (
            {"models|2": {"name": "Textbook", "terms": ["x1"]}, "chosen": "2", "active": "2"},
            [
                "Chosen model: from Model 1 to Textbook",
                "Added the model “Textbook”",
                "Covariates of Textbook, against Model 1: removed x2",
            ],
        ),
        (
            {"publisher.office": "Statistics Islet", "model.spatial": True, "data.survey.file.digest": "b"},
            [
                "Survey file: the content of survey.csv changed",
                "Spatial effects of Model 1: switched on",
                "Name of the office: set to “Statistics Islet”",
            ],
        ),
        ({"reviewed|fit": "k", "to_add": ["x"], "model.guessed": False}, []),
        ({"draft": {}, "data.unconfirmed": True, "indicator.benchmark.typed_for": "k"}, []),
    ],
)
def test_sentences(changes, expected):
    assert differences(START, edited(START, changes)) == expected


def test_results_and_the_next_release_are_only_for_the_history():
    later = edited(START, {"results|fit:1": "key", "next_release.name": "Spring"})
    assert differences(START, later) == []
    assert differences(START, later, of_history=True) == [
        "Name of the next release: set to Spring",
        "Fitted Model 1",
    ]


def test_indicators_are_told_apart_whichever_is_the_main_one():
    both = with_others(START, "earners")
    assert differences(START, both) == ["Added the indicator earners"]
    assert differences(both, START) == ["Removed the indicator earners"]
    assert differences(both, switched(both, "2")) == ["Main indicator: from income to earners"]
    later = switched(edited(switched(both, "2"), {"model.terms": ["x1"], "data.design.weights": "w"}), "1")
    assert differences(both, later) == [
        "Survey weights: set to w",
        "Covariates of Model 1 (earners): removed x2",
    ]


def test_one_change_to_many_indicators_is_one_sentence():
    many = later = with_others(START, *(f"y{number}" for number in range(199)))
    for id in many.others:
        later = with_subject(later, edited(switched(many, id), {"model.spatial": True}))
    assert differences(many, later) == ["Spatial effects of Model 1 (y0, y1, y2 and 196 more): switched on"]


def test_kinds_of_model_go_by_their_names():
    for family, kind in KINDS.items():
        before = edited(START, {"model.family": "auto" if family == "fh" else "fh"})
        assert differences(before, edited(START, {"model.family": family}))[0].endswith(f" to {kind.name}")


def examples(kind):
    """Values of a type, unvalidated: a full one, and for each leaf one that differs there alone."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return examples(arguments[0])
    if origin in (Union, UnionType):
        return [each for own in arguments if own is not type(None) for each in examples(own)] + [
            ((), None)
        ] * (type(None) in arguments)
    if origin is Literal:
        return [((), value) for value in arguments]
    if origin is tuple:
        return [(path, (value,)) for path, value in examples(arguments[0])] + [((), ())]
    if origin is dict:
        return [(path, {"1": value}) for path, value in examples(arguments[1])]
    if issubclass(kind, BaseModel):
        fields = {name: examples(field.annotation) for name, field in kind.model_fields.items()}
        full = kind.model_construct(**{name: values[0][1] for name, values in fields.items()})
        return [((), full)] + [
            ((name, *path), full.model_copy(update={name: value}))
            for name, values in fields.items()
            for path, value in values[1:]
        ]
    days = datetime.date(2024, 1, 1), datetime.date(2025, 1, 1)
    pairs = {str: ("1", "2"), int: (1, 2), float: (1.5, 2.5), bool: (False, True), datetime.date: days}
    return [((), value) for value in pairs[kind]]


def valid(analysis):
    """With the models that `chosen` may name, and the other indicator under an id of its own."""

    def own(subject):
        models = subject.models | {"2": ModelSettings()}
        return subject.model_copy(update={"models": models, "results": {"fit:1": subject.results["1"]}})

    return own(analysis).model_copy(update={"others": {"7": own(analysis.others["1"])}})


def test_every_leaf_but_bookkeeping_gives_a_sentence():
    (_, full), *variants = examples(Analysis)
    assert len(variants) > 500
    for path, variant in variants:
        for pair in ((valid(full), valid(variant)), (valid(variant), valid(full))):
            is_silent = bool(BOOKKEEPING & set(path))
            assert bool(differences(*pair, of_history=True)) != is_silent, path
            assert bool(differences(*pair)) != (
                is_silent or bool({"results", "next_release", "switched_off"} & set(path))
            ), path
