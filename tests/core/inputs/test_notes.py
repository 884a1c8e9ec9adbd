"""Notes and errors as codes with fields."""

import copy
import json
import pickle

import numpy as np
import pandas as pd
import pytest

from sae_dash.core.inputs import InputError, Note, code_of, named_areas, named_cells, places

IDS = pd.Index(range(1, 9))
NOTE = Note("'{column}' is odd in {where}.", "odd", column="{where}", where=named_areas(IDS))


def test_a_note_reads_as_text_and_leaves_users_braces_alone():
    assert NOTE == "'{where}' is odd in 8 areas (1, 2, 3, 4, 5 and 3 more)."
    assert Note("{x.__class__} {y}", x=1) == "{x.__class__} {y}"
    assert (code_of(NOTE), code_of("Plain.")) == ("odd", None)


@pytest.mark.parametrize(
    "again",
    [
        copy.copy,
        copy.deepcopy,
        lambda note: pickle.loads(pickle.dumps(note)),
        lambda note: Note.of(json.loads(json.dumps(note.plain()))),
    ],
)
def test_a_note_keeps_its_code_and_fields(again):
    note = again(NOTE)
    assert (note, note.code, note.fields, note.areas) == (NOTE, "odd", NOTE.fields, list("12345678"))


def test_only_areas_get_names():
    cells = named_cells(IDS[:2], pd.Index(["1", "2"]), np.eye(2, dtype=bool))
    note = Note("{a}; {b}; {c}", a=places(IDS, IDS < 3), b=places(IDS, IDS < 3, "row"), c=cells)
    assert note.by_name({"1": "Oak"}) == "areas Oak and 2; rows 1 and 2; Oak (1) and 2 (2)"
    assert named_cells(IDS, pd.Index(["a"]), np.ones((8, 1), bool)).endswith("4 (a), 5 (a) and 3 more")


def test_a_reworded_error_is_a_new_one_with_the_same_class_code_and_fields():
    class Own(InputError):
        pass

    first = Own(NOTE)
    second = first.reworded("In {year}: {message}", year=2019)
    assert (str(first), str(second)) == (NOTE, f"In 2019: {NOTE}")
    assert (type(second), second.code, second.fields["column"]) == (Own, "odd", "{where}")


def test_an_error_pickles_with_its_code():
    error = pickle.loads(pickle.dumps(InputError("No {such} thing.", code="absent")))
    assert (str(error), error.code, error.fields) == ("No {such} thing.", "absent", {})
