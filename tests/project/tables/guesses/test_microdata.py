"""The kind of data, the design and the question."""

import numpy as np
import pandas as pd
import pytest

from sae_dash.project.checks import findings
from sae_dash.project.models import completed
from sae_dash.project.state import edited
from tests.samples import areas

ROWS = 240


def survey(**columns):
    random = np.random.default_rng(1)
    base = {
        "district": np.repeat(np.arange(101, 113), 20),
        "psu": np.repeat(np.arange(48), 5),
        "weight": random.uniform(50, 150, ROWS).round(2),
        "income": random.lognormal(8, 0.5, ROWS).round(),
    }
    return pd.DataFrame(base | {name: np.resize(values, ROWS) for name, values in columns.items()})


@pytest.mark.parametrize(
    "names",
    [
        ("Municipio", "UPM", "factor_expansión", "ingreso_pc"),
        ("commune", "grappe", "pondération", "dépenses"),
        ("município", "UPA", "peso", "renda"),
        ("kode_kab", "klaster", "bobot", "pengeluaran"),
        ("shdistrict", "hv001", "hv005", "welfare"),
        ("db040", "db060", "db090", "hy020"),
        ("PUMA", "_PSU", "_LLCPWT", "HINCP"),
    ],
)
def test_names_in_other_languages_and_surveys(bench, names):
    frame = survey().set_axis(names, axis=1).assign(year=2020, hhid=range(ROWS))
    data = bench.upload("survey", frame.iloc[:, ::-1]).analysis.data
    assert (data.survey.id, data.design.clusters, data.design.weights, data.design.response) == names
    assert (data.kind, data.design.question) == ("unit", "income")


def test_a_persons_weight_is_no_survey_weight(bench):
    assert bench.upload("survey", survey(height=[160, 175, 181])).analysis.data.design.weights is None


def test_years_of_the_same_areas_are_a_table_of_areas(bench):
    years = pd.concat([areas("area", "y").assign(year=year) for year in range(2015, 2021)])
    data = bench.upload("survey", years).analysis.data
    assert (data.kind, data.survey.id, data.columns.response) == ("area", "area", "y")


def test_the_kind_is_guessed_only_once(bench):
    bench.upload("survey", survey()).set({"data.kind": "area"}).upload("survey", survey()[1:])
    assert bench.analysis.data.kind == "area"


@pytest.mark.parametrize(
    ("values", "question", "answers", "non_answers"),
    [
        ([0, 1], "share", ["1"], []),
        ([0, 1, 8, 9], "share", ["1"], ["8", "9"]),
        ([1, 2, 99], "share", [], ["99"]),
        (["TRUE", "FALSE"], "share", ["TRUE"], []),
        (["Yes", "No", "Don’t know", "Refused"], "share", ["Yes"], ["Don’t know", "Refused"]),
        (["Sí", "No", "No sabe / no responde"], "share", ["Sí"], ["No sabe / no responde"]),
        (["1. Oui", "2. Non", "8. Ne sait pas"], "share", ["1. Oui"], ["8. Ne sait pas"]),
        (["Sim", "Não", "Não sabe"], "share", ["Sim"], ["Não sabe"]),
        (["Ya", "Tidak", "Tidak tahu"], "share", ["Ya"], ["Tidak tahu"]),
        (["poor", "not poor"], "share", ["poor"], []),
        (["piped", "well", "no facility"], "share", [], []),
        ([0, 1, 2, 3, 8, 9], "mean", [], []),
    ],
)
def test_the_question_follows_the_response(bench, values, question, answers, non_answers):
    bench.upload("survey", survey(q=values)).set({"model.indicator": "gini"})
    design = bench.set({"data.design.response": "q"}).analysis.data.design
    assert (design.question, list(design.answers), list(design.non_answers)) == (
        question,
        answers,
        non_answers,
    )
    assert bench.analysis.model.indicator == "mean"


def test_a_new_question_fills_and_clears_what_follows(bench):
    bench.upload("survey", survey(q=[0, 1, 9])).set({"data.design.response": "q"})
    design = bench.set(
        {"data.design.question": "ratio", "data.design.denominator": "income"}
    ).analysis.data.design
    assert (design.answers, design.non_answers, bench.analysis.model.indicator) == ((), ("9",), "ratio")
    design = bench.set({"data.design.question": "share"}).analysis.data.design
    assert (design.answers, design.denominator) == (("1",), None)


@pytest.mark.parametrize(
    ("factors", "method"),
    [
        (lambda psu, r: (psu != r) * 48 / 47, "jackknife"),
        (lambda psu, r: (psu + r) % 2 * 2, "brr"),
        (lambda psu, r: 0.3 + (psu + r) % 2 * 1.4, "fay"),
        (lambda psu, r: (psu + r) % 3, None),
    ],
)
def test_replicate_weights(bench, factors, method):
    frame = survey()
    family = {f"repwt{r + 1}": frame["weight"] * factors(frame["psu"], r) for r in range(48)}
    design = bench.upload("survey", pd.concat([pd.DataFrame(family), frame], axis=1)).analysis.data.design
    assert (design.weights, design.replicate_weights, design.replication) == ("weight", tuple(family), method)
    assert design.fay == (0.3 if method == "fay" else 0.5)


def test_households_or_people_is_asked_and_never_guessed(bench):
    design = bench.upload("survey", survey(hh_size=[1, 2, 5], fpc=[900])).analysis.data.design
    assert (design.unit_size, design.fpc) == (None, None)
    design = bench.remedy("households or", "For people").remedy("finite", "use it").analysis.data.design
    assert (design.unit_size, design.fpc) == ("hh_size", "fpc")


def test_guesses_are_confirmed_once(bench):
    first = findings(bench.upload("survey", survey(q=[0, 1])).workspace)[0]
    assert first.detail.startswith(
        "Each row of survey.csv is a sampled unit: 'district' identifies the area, 'income' is the "
        "income, 'weight' is the weight, and 'psu' is the cluster."
    )
    bench.remedy(first.title, "Yes").set({"data.design.clusters": None}).upload("survey", survey(q=[1, 0]))
    assert not bench.analysis.data.unconfirmed and bench.analysis.data.design.clusters is None
    assert bench.set({"data.design.response": "q"}).analysis.data.unconfirmed


def test_a_stored_project_is_not_guessed_again(bench):
    bench.upload("survey", survey(q=[0, 1]))
    stored = edited(bench.analysis, {"data.design": {"response": "q"}, "data.unconfirmed": None})
    assert completed(bench.workspace.with_analysis(stored), stored).data == stored.data
