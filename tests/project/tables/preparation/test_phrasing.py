"""Columns, conditions and expressions as readers get them."""

import io

import pandas as pd
import pytest

from sae_dash.language import speaking
from sae_dash.project.models import coefficient_in_words
from sae_dash.project.tables.preparation import ColumnNames, Phrasing
from sae_dash.readers import read_table


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    frame = pd.DataFrame({"age": [9, 30], "v2": [1, 2], "hh_size": [1, 4], "zone": ["hills", "coast"]})
    content, path = io.BytesIO(), tmp_path_factory.mktemp("labelled") / "people.dta"
    frame.to_stata(
        content,
        write_index=False,
        variable_labels={"v2": "sex"},
        value_labels={"v2": {1: "male", 2: "female"}},
    )
    path.write_bytes(content.getvalue())
    return read_table(path, path.name)


def phrasing(table, **private):
    return Phrasing(table, ColumnNames({"hh_size": "members"}, [table]), **private)


def test_a_typed_name_outranks_the_label_and_that_the_tidied_name(table):
    assert ColumnNames({"v2": "gender"}, [table])("v2") == "gender"
    names = ColumnNames({"v2": " "}, [table])
    expected = {
        "v2": "sex",
        "pct_poverty_1990": "% poverty 1990",
        "PctRural": "% rural",
        "eqIncome": "eq income",
        "dist.road": "dist road",
        "pm2.5": "pm2.5",
        "GDP per head": "GDP per head",
        "_": "_",
        "mean_v2": "mean sex",
        "share_v2_female": "share with sex “female”",
    }
    assert {name: names(name) for name in expected} == expected


@pytest.mark.parametrize(
    ("coefficient", "with_levels", "without"),
    [
        (
            "v2[female]:log(hh_size)",
            "sex (female) × the logarithm of hh size",
            "sex × the logarithm of hh size",
        ),
        ("zone[a:b]", "zone (a:b)", "zone"),
        ("ratio a:b[x]:age", "Ratio (x) × age", "Ratio × age"),
        ("cash [EUR]", "Cash", "Cash"),
        ("age_2", "age 2", "age 2"),
    ],
)
def test_coefficients(table, coefficient, with_levels, without):
    names = ColumnNames({"ratio a:b": "Ratio", "cash [EUR]": "Cash"}, [table])
    assert coefficient_in_words(coefficient, names) == with_levels
    assert coefficient_in_words(coefficient, names, levels=False) == without


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("AGE >= 15 & v2 == 2", "age is at least 15 and sex is “female”"),
        ("15 <= age < 65", "age is at least 15 and age is below 65"),
        (
            "v2 = 'male' or (age > 2020 and v2 > 1)",
            "sex is “male” or (age is above 2020 and sex is above 1 (“male”))",
        ),
        ("not (age < 15 or missing(hh_size))", "age is at least 15 and members is known"),
        ("not (age = 1 and v2 != 1)", "age is not 1 or sex is “male”"),
        ("zone in ('hills', 'coast')", "zone is “hills” or “coast”"),
        ("v2 not in (1, 2)", "sex is none of “male” and “female”"),
        ("age / (hh_size - 1) > -0.5", "(age divided by (members minus 1)) is above −0.5"),
        ("not age", "age is false"),
        ("age >=", "age >="),
    ],
)
def test_conditions(table, typed, words):
    assert phrasing(table).condition(typed) == words


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("age + hh_size + 1", "age plus members plus 1"),
        ("0 - age", "0 minus age"),
        (
            "if v2 = 1 then sqrt(age) else missing",
            "the square root of age if sex is “male”, and otherwise missing",
        ),
        ("round(max(age, 1), 2)", "the greatest of age and 1 rounded to 2 decimal places"),
        ("age < 18", "1 if age is below 18, and otherwise 0"),
    ],
)
def test_expressions(table, typed, words):
    assert phrasing(table).expression(typed) == words


def test_a_condition_is_in_the_language(table):
    with speaking("es"):
        assert phrasing(table).condition("age >= 1.5 and v2 = 2") == "age es al menos 1,5 y sex es “female”"


def test_what_is_private_is_not_quoted(table):
    own = phrasing(table, private_columns={"age"}, private_values={"hills", "female"})
    for typed, subject in {"age != 30": "age", "'hills' = zone": "zone", "v2 in (1, 2)": "sex"}.items():
        assert own.condition(typed) == f"the value of {subject} is among those chosen"
    assert own.condition("zone = 'coast'") == "zone is “coast”"
