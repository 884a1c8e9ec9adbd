import pytest

from sae_dash.core import InputError
from sae_dash.readers import read_neighbours

LINKS = [["a", "b"], ["b", "a"], ["b", "c"], ["c", "b"]]


@pytest.mark.parametrize("header", ["0 4 map code", "4", "0 4"])
@pytest.mark.parametrize("name", ["links.gwt", "links.txt"])
def test_gwt(stored, header, name):
    read = read_neighbours(stored(f"{header}\r\na b      1.5\r\nb a 1.5\r\nb c 0\r\nc b 2e-1\r\n"), name)
    assert (read.form, read.pairs().to_numpy().tolist()) == ("gwt", LINKS)


def test_pairs_that_start_with_zero_keep_their_first_row(stored):
    read = read_neighbours(stored("0 1 1\n1 2 1\n2 3 1\n3 4 1\n4 5 1\n"), "links.txt")
    assert (read.form, read.pairs().iloc[0].tolist()) == ("pairs", ["0", "1"])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("4\n1 1 2\n2 2 1 3\n3 1 2\n4 0\n", "map.txt"),
        ("4\n3 0\n0 1 1\n1 2 0 2\n2 1 1\n", "map.dat"),
        ("4\n1\n1\n2\n2 2 1 3 3 1 2 4 0", "map.graph"),
    ],
)
def test_an_inla_graph_is_used_by_position(stored, content, name):
    read = read_neighbours(stored(content), name)
    with pytest.raises(InputError, match="Confirm"):
        read.pairs()
    assert read.pairs(list("abcd")).to_numpy().tolist() == LINKS


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        ("0 2 map id\na b 1\nb a\n", "a.gwt", "Row 3"),
        ("0 2 map id\na b 1\nb c 1\n", "a.gwt", "announces 2 areas"),
        ("3\n1 1 2\n2 1 1\n", "a.graph", "announces 3 areas"),
        ("2\n1 1 2\n2 1 5\n", "a.graph", "announces 2 areas"),
    ],
)
def test_faults_are_named(stored, content, name, message):
    with pytest.raises(InputError, match=message):
        read_neighbours(stored(content), name)
