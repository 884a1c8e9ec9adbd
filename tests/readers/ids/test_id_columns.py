import pytest

from sae_dash.core import InputError
from sae_dash.readers import best_column_for, best_id_columns, read_lookup

SURVEY = (
    "row,state,district,n,y\n"
    "1,N,Amstetten,2,0.5\n2,N,Baden,3,1.5\n3,S,Gmnd,5,2.5\n4,S,Horn,1,3.5\n5,S,Wien,4,4.5\n"
)
MAP = "OBJECTID,BL,PB,BKZ\n1,S,WIEN,900\n2,S,HORN,311\n3,S,GMÜND,309\n4,N,BADEN,306\n5,N,AMSTETTEN,305\n"


def test_real_ids_beat_row_numbers_and_regions(table):
    assert best_id_columns(table(SURVEY), table(MAP)) == ("district", "PB")
    assert best_id_columns(table(SURVEY), table(MAP), "state") == ("state", "BL")


def test_chance_matches_are_not_offered(table):
    unrelated = table("name,n\nOslo,2\nBergen,3\nBodø,5\nMoss,1\nHamar,4\n")
    assert best_id_columns(unrelated, table(MAP)) is None


def test_areas_that_are_only_numbered_still_match(table):
    left, right = table("SmallArea,y\n1,0.5\n2,0.7\n3,0.1\n"), table("x,area\n1.5,3\n2.5,1\n3.5,2\n")
    assert best_id_columns(left, right) == ("SmallArea", "area")


def test_the_column_for_some_ids(table):
    assert best_column_for(["0305", "0306", "0900"], table(MAP)) == "BKZ"
    assert best_column_for(["x", "y"], table(MAP)) is None


@pytest.mark.parametrize(
    "content",
    [
        "note,name,code\nx,WIEN,900\ny,Horn,311\n",
        "900,Wien\n311,Horn\n",
        "code,name\n900,Wien\n311,Horn\n1,Rust\n",
    ],
)
def test_a_look_up_table_is_read_either_way_round(table, content):
    assert read_lookup(table(content), ["Wien", "Horn"], ["0900", "0311"]) == {"0900": "Wien", "0311": "Horn"}


def test_a_look_up_table_of_one_line(table):
    assert read_lookup(table("Vienna,Wien\n", header_row=0), ["Wien"], ["Vienna"]) == {"Vienna": "Wien"}


def test_a_look_up_table_that_is_unrelated_or_contradicts_itself(table):
    with pytest.raises(InputError, match="two columns"):
        read_lookup(table("a,b\nx,y\n"), ["Wien"], ["Vienna"])
    with pytest.raises(InputError, match="“Vienna” with more than one"):
        read_lookup(table("a,b\nVienna,Wien\nVienna,Horn\n"), ["Wien", "Horn"], ["Vienna"])
