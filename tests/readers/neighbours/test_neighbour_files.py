import pytest

from sae_dash.core import InputError
from sae_dash.readers import read_neighbours
from tests.readers.samples import xlsx

CHAIN = {("A", "B"), ("B", "A"), ("B", "C"), ("C", "B")}
PAIRS = "A,B\nB,A\nB,C\nC,B\n"


@pytest.fixture
def read(stored):
    return lambda content: read_neighbours(stored(content), "neighbours")


def links(file, order=None):
    return set(map(tuple, file.pairs(order).to_numpy()))


@pytest.mark.parametrize(
    ("form", "content"),
    [
        ("pairs", PAIRS),
        ("pairs", "area,neighbour\n" + PAIRS),
        ("pairs", "Adjoining districts\n\nBezirk,Nachbar\n" + PAIRS + "D,\n"),
        ("pairs", PAIRS.replace(",", " ")),
        ("pairs", "A,B\nB,C\n"),
        ("pairs", "from,to\nA,B\nB,C\nC,C\n"),
        ("pairs", "from;to;weight\nA;B;1\nB;A;0,5\nB;C;0,5\nC;B;1\nA;C;0\n"),
        ("pairs", "from,to,weight\nA,B,1\nB,C,1\n"),
        ("pairs", ",from,to\n1,A,B\n2,B,A\n3,B,C\n4,C,B\n"),
        ("pairs", xlsx({"Pairs": [["from", "to"], *sorted(CHAIN)]})),
        ("matrix", ",A,B,C\nA,0,1,0\nB,1,0,1\nC,0,1,0\n"),
        ("matrix", "id,c,a,b\nA,,,1\nB,1,1,\nC,,,1\n"),
        ("matrix", '"A" "B" "C"\n"A" 0 1 0\n"B" 1 0 1\n"C" 0 1 0\n'),
        ("matrix", "A,B,C\n0,1,0\n0.5,0,0.5\n0,1,0\n"),
        ("matrix", "A,0,1,0\nB,1,0,1\nC,0,1,0\n"),
        ("gal", "3\nA 1\nB\nB 2\nA C\nC 1\nB\n"),
        ("gal", "0 4 areas NAME\r\nD 0\r\n\r\nA 1\r\nB\r\nB 2\r\nA C\r\nC 1\r\nB\r\n"),
    ],
    ids=range(17),
)
def test_every_form_gives_the_same_links(read, form, content):
    file = read(content)
    assert (file.form, links(file)) == (form, CHAIN)
    assert not any("unequal" in note for note in file.notes)


@pytest.mark.parametrize(
    "content",
    [
        "0,1,0\n1,0,1\n0,1,0\n",
        "0 1 0\n0.5 0 0.5\n0 1 0\n",
        "V1,V2,V3\n0,1,0\n1,0,1\n0,1,0\n",
        ",V1,V2,V3\n1,0,1,0\n2,1,0,1\n3,0,1,0\n",
    ],
)
def test_a_matrix_without_ids_needs_their_order(read, content):
    file = read(content)
    assert (file.ids, file.size, links(file, ["A", "B", "C"])) == (None, 3, CHAIN)
    with pytest.raises(InputError, match="Confirm"):
        file.pairs()
    with pytest.raises(InputError, match="there are 2 areas"):
        file.pairs(["A", "B"])


def test_numeric_ids_keep_their_zeros(read):
    expected = {("01", "02"), ("02", "01"), ("02", "03"), ("03", "02")}
    assert links(read("01,02\n02,03\n")) == expected
    assert links(read("id,01,02,03\n01,0,1,0\n02,1,0,1\n03,0,1,0\n")) == expected
    assert links(read(",X01,X02,X03\n01,0,1,0\n02,1,0,1\n03,0,1,0\n")) == expected


def test_numbered_pairs_are_not_taken_for_a_gal_file(read):
    assert links(read("0 1\n1 0\n1 2\n2 1\n")) == {("0", "1"), ("1", "0"), ("1", "2"), ("2", "1")}


def test_unequal_weights_and_one_way_links_are_noted(read):
    notes = " ".join(read(",A,B,C\nA,0,1,3\nB,1,0,1\nC,0,1,0\n").notes)
    assert "unequal" in notes
    assert "1 link in one direction only" in notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (",A,B,X\nA,0,1,0\nB,1,0,1\nC,0,1,0\n", "X only among the columns"),
        (",A,B,C\nA,0,1,0\nB,yes,0,1\nC,0,1,0\n", "Row 2 .* “yes”"),
        (",A,B,C\nA,0,-1,0\nB,1,0,1\nC,0,1,0\n", "negative"),
        ("0,0,0\n0,0,0\n0,0,0\n", "links no area"),
        ("0,1,0,0\n1,0,1,0\n", "known form"),
        ("3\nA 2\nB\nB 1\nA\nC 0\n", "Row 2 .* 2 neighbours"),
        ("3\nA 1\nB\nB 1\nA\n", "announces 3 areas"),
        ("area\nA\nB\n", "known form"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
