import numpy as np
import pandas as pd
import pyreadstat
import pytest

from sae_dash.readers import TableOptions, match_ids, read_table, rearranging, similar_spellings


@pytest.fixture
def labelled(tmp_path):
    def read(codes, labels, **options):
        path = tmp_path / "file"
        pyreadstat.write_sav(
            pd.DataFrame({"a": codes}),
            str(path),
            column_labels=["District"],
            variable_value_labels={"a": labels},
        )
        return read_table(path, "file", TableOptions(**options))

    return read


@pytest.mark.parametrize("codes", [[1, 2, 3, 9], ["1", "2", "3", "9"]])
def test_codes_labels_and_title(labelled, codes):
    labels = dict(zip(codes, ["East", "West", "West", "Refused"], strict=True))
    table = labelled(codes, labels, missing_marks=("refused",))
    assert (table.title("a"), table.kind("a"), table.labels("a")["3"]) == ("District", "text", "West")
    assert table.codes("a").fillna("").tolist() == ["1", "2", "3", ""]
    assert table.categories("a").fillna("").tolist() == ["East", "West (2)", "West (3)", ""]
    assert table.numbers("a").fillna(0).tolist() == [1, 2, 3, 0]
    by_code = labelled(codes, labels, coded_values="codes")
    assert by_code.text("a").tolist() == by_code.categories("a").tolist() == ["1", "2", "3", "9"]
    assert by_code.labelled("a")[0] == "East"


def test_files_that_number_their_names_differently_match_by_name(labelled):
    census = labelled([1, 2, 3, 4], {1: "Aa", 2: "Bb", 3: "Cc", 4: "Dd"}, coded_values="codes")
    survey = labelled([1, 2, 3], {1: "Bb", 2: "Dd", 3: "Misspelt"}, coded_values="codes")
    match = match_ids(census.distinct("a"), survey.distinct("a"))
    assert (match.mapping, match.unmatched_other) == ({"1": "2", "2": "4"}, ("3",))
    assert match_ids(census.distinct("a"), survey.distinct("a"), {"3": "1"}).mapping["3"] == "1"


def test_files_with_the_same_codes_in_two_languages_match_by_code(labelled):
    first, second = labelled([1, 2], {1: "North", 2: "South"}), labelled([1, 2], {1: "Nord", 2: "Sud"})
    assert match_ids(first.distinct("a"), second.distinct("a")).mapping == {"Nord": "North", "Sud": "South"}


def test_categories_that_only_look_alike_stay_apart(table):
    words = ["a", "A", "<5", ">5", "zone II", "zone III", "male", "female"]
    assert (
        table("id,x\n" + "".join(f"r{i},{w}\n" for i, w in enumerate(words))).categories("x").tolist()
        == words
    )
    assert similar_spellings(dict(zip(words, [50, 1] * 4, strict=True))) == {"A": "a"}


def test_rearranged_columns_keep_their_labels_figures_and_spellings(labelled, table):
    coded = labelled([1, 2, 9], {1: "East", 2: "West", 9: "Refused"}, missing_marks=("Refused",))
    typed = table("id,rate,zone\na,1.5 e,coast\nb,2.5,coast\nc,3.5 p,COAST\n")
    columns = {"side": rearranging.columns_of(coded)["a"], **rearranging.columns_of(typed)}
    order = np.array([2, 0])
    new = rearranging.rebuilt(
        typed, {f"{name}2": part.at(order) for name, part in columns.items()}, order + 2
    )
    assert (new.kind("side2"), new.labelled("side2").fillna("").tolist()) == ("text", ["", "East"])
    np.testing.assert_array_equal(new.numbers("side2"), [np.nan, 1])
    assert new.numbers("rate2").tolist() == [3.5, 1.5]
    assert new.categories("zone2").tolist() == ["coast", "coast"]
