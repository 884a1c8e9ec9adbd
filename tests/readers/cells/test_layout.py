import pytest


@pytest.mark.parametrize(
    "last",
    ["Waidhofen an der Ybbs,,", "Wien", "\nWien,,", "Notre-Dame,,", "Source,,", "Wien,NA,NA", "Wien,x,"],
)
def test_a_last_area_without_values_is_not_a_footnote(table, last):
    read = table(f"area,y,v\nA,1,2\nB,3,4\n{last}\n")
    assert read.text("area").tolist() == ["A", "B", last.strip().split(",")[0]]


@pytest.mark.parametrize("first", ["A,,", "A,NA,NA", "A,secret,secret", "A,1,"])
def test_a_first_area_without_values_is_not_a_title(table, first):
    read = table(f"area,y,v\n{first}\nB,3,4\nC,5,6\nD,7,8\n")
    assert read.text("area").tolist() == ["A", "B", "C", "D"]


def test_an_unmarked_footnote_is_put_to_the_user(table):
    read = table("area,y\nA,1\nB,2\n\nRounded to whole euros\n")
    assert len(read) == 2
    assert "Rounded to whole euros" in read.doubts[0]


def test_the_lower_of_two_header_rows_is_used(table):
    read = table(",Income,,Poverty,\narea,mean,se,rate,error\nA,1,2,3,4\nB,5,6,7,8\n")
    assert read.columns == ("area", "mean", "se", "rate", "error")


def test_a_description_above_a_narrow_table_is_skipped(table):
    read = table("Dataset:,Income\nUnit:,euro\n\narea,y\nA,1\nB,2\nC,3\n")
    assert (read.columns, len(read)) == (("area", "y"), 3)


def test_years_can_name_columns(table):
    assert table("area,2019,2020\nA,1.5,2\nB,3,4\n").columns == ("area", "2019", "2020")


def test_a_table_without_a_header_keeps_its_first_row(table):
    read = table("A,1.5\nB,2.5\nC,3.5\n")
    assert read.numbers("Column 2").tolist() == [1.5, 2.5, 3.5]
    assert read.options.header_row == 0
    assert "no column names" in read.doubts[0]
    assert table("A,1.5\nB,2.5\nC,3.5\n", header_row=1).columns == ("A", "1.5")


def test_blank_and_repeated_names_are_made_unique(table):
    read = table(",y,y,y (2),,z\nA,1,2,3,4,5\nB,6,7,8,9,0\n")
    assert read.columns == ("Column 1", "y", "y (3)", "y (2)", "Column 5", "z")
    assert read.numbers("y (3)").tolist() == [2, 7]


def test_a_short_row_is_kept_and_pointed_out(table):
    read = table("area,y,v\nA,1,2\nB,3\nC,5,6\n")
    assert read.text("v").tolist() == ["2", "", "6"]
    assert "row 3" in read.doubts[0]
