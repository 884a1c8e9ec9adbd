import pytest

from sae_dash.readers import match_ids


@pytest.mark.parametrize(
    ("reference", "other", "said"),
    [
        ("Gmünd", "Gmu\u0308nd", "Unicode"),
        ("Sankt Pölten", " Sankt  Pölten", "spacing"),
        ("Gießen", "GIESSEN", "case"),
        ("De Kalb", "DeKalb", "spacing"),
        ("01001", "1001", "leading zeros"),
        ("01001", "1001.0", "final .0"),
    ],
)
def test_loose_matches_are_made_and_said(reference, other, said):
    match = match_ids([reference, "B"], ["B", other])
    assert match.mapping == {"B": "B", other: reference}
    assert said in match.notes[0]
    assert reference in match.notes[0]


@pytest.mark.parametrize(
    ("reference", "other"),
    [
        (["01", "001"], ["1"]),
        (["wien"], ["Wien", "WIEN"]),
        (["1.1"], ["1.10"]),
        (["1"], ["1.000"]),
        (["1 12"], ["11 2"]),
    ],
)
def test_doubtful_matches_are_not_made(reference, other):
    match = match_ids(reference, other)
    assert (match.mapping, match.suggested) == ({}, {})
    assert (match.unmatched_reference, match.unmatched_other) == (tuple(reference), tuple(other))


def test_misspellings_are_suggested_and_used_only_once_confirmed():
    reference = ["Amstetten", "Gmünd", "Gmunden", "Sankt Pölten", "Wien", "Appling", "Zwettl"]
    other = ["Amsteten", "Gmund", "Gmunden", "St. Pölten", "Wein", "Appling County", "Total"]
    match = match_ids(reference, other)
    assert match.mapping == {"Gmunden": "Gmunden"}
    assert match.suggested == {a: b for a, b in zip(other[:-1], reference, strict=False) if a != b}
    assert match.candidates["Amsteten"][0] == "Amstetten"
    confirmed = match_ids(reference, other, match.suggested | {"Total": "no such area"})
    assert (confirmed.unmatched_other, confirmed.unmatched_reference) == (("Total",), ("Zwettl",))


def test_close_rivals_and_other_codes_are_candidates_but_not_suggestions():
    match = match_ids(["Krems (Land)", "Krems (Stadt)", "13001"], ["Krems", "13003"])
    assert set(match.candidates["Krems"]) == {"Krems (Land)", "Krems (Stadt)"}
    assert match.candidates["13003"] == ("13001",)
    assert match.suggested == {}


def test_many_unmatched_ids_still_get_their_candidates():
    match = match_ids([f"E{n:06}" for n in range(4000)], [f"W{n:06}" for n in range(4000)])
    assert match.candidates["W001234"][0] == "E001234"


@pytest.mark.parametrize("count", [50, 6000])
def test_a_name_is_found_in_a_list_of_any_length_wherever_it_differs(count):
    reference = ["Amstetten", "Zwettl", "Sankt Pölten", "Lee", *(f"District {n}" for n in range(count))]
    other = ["Omstetten", "Zwetl", "Pölten, Sankt", "County of Lee, Georgia"]
    match = match_ids(reference, [*other, *(f"Zone {n}" for n in range(count, 2 * count))])
    assert match.suggested == dict(zip(other, reference, strict=False))


def test_ids_with_no_letters_or_digits_are_like_nothing():
    match = match_ids(["-", "Wien"], ["?"])
    assert (match.candidates, match.suggested) == ({"?": ()}, {})
