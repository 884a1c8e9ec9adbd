import datetime

import pytest

from sae_dash.core import InputError
from tests.readers.samples import FIXTURES, ROWS, assert_clean, ods, ods_cell, ods_row, xlsx


def test_xlsx_with_titles_margins_and_notes(table):
    rows = [["Income by district"], [], *([None, *row] for row in ROWS), [], ["Source: a survey"]]
    read = table(xlsx({"Data": rows}))
    assert_clean(read)
    assert read.rows.tolist() == [4, 5, 6, 7]


def test_the_sheet_with_the_table_is_found_and_another_can_be_chosen(table):
    content = xlsx({"Cover": [["Income"], ["Contact:", "the office"]], "Empty": [], "Data": ROWS})
    assert_clean(table(content))
    assert (table(content).sheets, table(content).options.sheet) == (("Cover", "Empty", "Data"), "Data")
    assert table(content, sheet="cover", header_row=1).text("Income").tolist() == ["Contact:"]
    with pytest.raises(InputError, match="is empty"):
        table(content, sheet="Empty")
    with pytest.raises(InputError, match=r"no sheet “Dta”\. Did you mean “Data”"):
        table(content, sheet="Dta")


def test_stored_numbers_are_exact_and_never_ambiguous(table):
    rows = [["id", "y", "day"], [1001.0, 1.234, datetime.date(2024, 2, 1)], [36061000100.0, "2,5", True]]
    read = table(xlsx({"Data": rows}))
    assert read.text("id").tolist() == ["1001", "36061000100"]
    assert read.numbers("y").tolist() == [1.234, 2.5]
    assert read.text("day").tolist() == ["2024-02-01", "TRUE"]


def test_errors_and_uncalculated_formulas_are_not_taken_for_blanks(table):
    read = table(
        xlsx({"Data": [["a", "y"], ["A", 1], ["B", "#N/A"], ["C", "#DIV/0!"], ["D", "=1+1"], ["E", 2]]})
    )
    assert read.strays("y") == {4: "#DIV/0!", 5: "#UNCALCULATED"}


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks_saved_by_a_spreadsheet_program(table, suffix):
    content = (FIXTURES / f"survey.{suffix}").read_bytes()
    assert_clean(table(content))
    shares = table(content, sheet="Shares")
    assert shares.numbers("rate").tolist() == [7, 12.5]
    assert shares.numbers("decorated").tolist() == [7, 12.5]
    assert shares.is_per_cent("rate")
    assert shares.strays("ratio") == {3: "#DIV/0!"}


def test_the_empty_rest_of_an_ods_sheet_costs_nothing(table):
    rest = ods_cell(None, attributes='table:number-columns-repeated="16000"')
    rows = [ods_row([*map(ods_cell, row), rest]) for row in ROWS]
    assert_clean(table(ods([*rows, ods_row([rest], repeat=1_048_000)])))
