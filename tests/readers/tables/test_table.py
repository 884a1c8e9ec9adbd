import numpy as np
import pytest

from sae_dash.core import InputError
from sae_dash.readers import AmbiguousNumbers, TableOptions


def column(*cells):
    return "area;y\n" + "".join(f"a{n};{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1.234.567", "1.234"], [1234567, 1234]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1234,567", "1,234"], [1234.567, 1.234]),
        (["1 234", "1\u202f234,5", "1'234"], [1234, 1234.5, 1234]),
        (["12,34,567", "5"], [1234567, 5]),
        (["€ 5", "-$1,200.50", "7 EUR", "£-3"], [5, -1200.5, 7, -3]),
        (["−2,5", "+3", "1,5E-03", ",5"], [-2.5, 3, 0.0015, 0.5]),
        (["1", "NA", ".", "..", "-", ":", "n/a", "#N/A", "NaN", ""], [1] + [np.nan] * 9),
    ],
)
def test_numbers_as_people_write_them(table, cells, expected):
    np.testing.assert_array_equal(table(column(*cells)).numbers("y"), expected)


@pytest.mark.parametrize("mark", ".,")
def test_an_ambiguous_number_is_never_guessed(table, mark):
    content = column("12", f"1{mark}234")
    assert table(content).kind("y") == "ambiguous"
    assert table(content).doubts
    with pytest.raises(AmbiguousNumbers, match=r"in row 3.*decimal mark"):
        table(content).numbers("y")
    assert table(content, decimal=mark).numbers("y")[1] == 1.234
    assert table(content, decimal=".,".replace(mark, "")).numbers("y")[1] == 1234


def test_between_commas_a_point_is_decimal_but_a_comma_is_ambiguous(table):
    read = table('area,y,n\nA,1.234,"1,234"\nB,2.345,7\n')
    assert read.numbers("y").tolist() == [1.234, 2.345]
    assert read.kind("n") == "ambiguous"


def test_evidence_counts_from_another_column_and_from_far_down(table):
    assert table("a;y;z\nA;1.234;0,5\nB;2.345;1\n").numbers("y").tolist() == [1234, 2345]
    assert table(column(*["1,234"] * 3000, "0,5")).numbers("y")[0] == 1.234


def test_evidence_from_another_column_is_explained(table):
    assert "“1.234” is read as 1234, because “z”" in table("a;y;z\nA;1.234;0,5\nB;2.345;1\n").notes[-1]


def test_columns_that_disagree_settle_nothing_for_a_third(table):
    read = table("a;x;y;z\nA;0.5;0,5;1.234\nB;1;2;3\n")
    assert read.numbers("x")[0] == read.numbers("y")[0] == 0.5
    assert read.kind("z") == "ambiguous"
    assert read.options.decimal is None


@pytest.mark.parametrize(
    "stray", ["secret", "<5", "12a", "Inf", "1e999", "2,5", "(3)", "1.2.3", "0x10", "12 5"]
)
def test_a_stray_is_reported_with_its_row(table, stray):
    content = "Title\n" + column("1.5", stray, "2.5")
    assert table(content).kind("y") == "mixed"
    assert table(content).strays("y") == {4: stray}
    with pytest.raises(InputError) as refusal:
        table(content).numbers("y")
    assert all(part in str(refusal.value) for part in ("survey.csv", "“y”", "row 4", stray))
    np.testing.assert_array_equal(table(content, missing_marks=(stray,)).numbers("y"), [1.5, np.nan, 2.5])


def test_many_copies_of_one_word_do_not_make_a_category(table):
    assert table(column("1.5", "2.5", *["suppressed"] * 9)).kind("y") == "mixed"
    assert table(column("north", "south", "east", "7")).kind("y") == "text"
    assert table("a;y;z\nA;;1\nB;NA;2\n").kind("y") == "empty"


def test_a_declared_number_is_missing_however_it_is_written(table):
    assert table(column("1.5", "-999", "-999.0"), missing_marks=("-999",)).numbers("y").count() == 1


def test_per_cent_signs(table):
    read = table(column("12%", "7,5 %"))
    assert read.numbers("y").tolist() == [12, 7.5]
    assert read.is_per_cent("y")
    assert not read.is_per_cent("area")
    assert "12% is read as 12" in " ".join(read.notes)
    assert "one scale" in table(column("12%", "0,13", "14%")).doubts[0]


def test_na_is_a_category_only_among_codes(table):
    assert table(column("ZA", "NA", "..", "BW")).categories("y").isna().tolist() == [
        False,
        False,
        True,
        False,
    ]
    assert table(column("urban", "NA", "", "rural")).categories("y").isna().tolist() == [
        False,
        True,
        True,
        False,
    ]


def test_finding_a_column(table):
    read = table("Area,Mean Income,x,X\nA,1,2,3\n")
    assert [read.find(name) for name in ("area", " mean_income", "X")] == ["Area", "Mean Income", "X"]
    with pytest.raises(InputError, match="Did you mean “Mean Income”"):
        read.find("mean incme")
    with pytest.raises(InputError, match="could be “x” and “X”"):
        read.find(" x")


def test_callers_cannot_change_the_table(table):
    read = table(column("1", "2"))
    numbers, text = read.numbers("y"), read.text("y")
    numbers[0], text[0] = 9, "9"
    assert (read.numbers("y")[0], read.text("y")[0]) == (1, "1")


def test_options_from_json_can_be_hashed():
    assert hash(TableOptions(missing_marks=["x"])) == hash(TableOptions(missing_marks=("x",)))
