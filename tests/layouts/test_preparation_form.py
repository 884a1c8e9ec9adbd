"""The form for a step, and the removal of steps that fail."""

import io
import json
from types import SimpleNamespace

import pytest

from sae_dash.layouts import preparation
from sae_dash.layouts.context import Command
from sae_dash.project.models import completed, step_change
from sae_dash.project.state import Analysis, Folder, StoredFile, View, edited, steps, value_at
from sae_dash.project.tables import Workspace, fingerprint
from tests.samples import squares

SURVEY = "area,age,lon,lat,y\nA,10,10.05,47.05,1.5\nA,30,10.05,47.05,2.5\nB,70,10.15,47.05,3.5\n"


class Page:
    """A page's context without a server."""

    def __init__(self, path):
        self.workspace = Workspace(Analysis(), Folder(path))
        self.services = SimpleNamespace(settings=SimpleNamespace(limits=SimpleNamespace(upload_bytes=1)))
        self.url, self.view = str, View()
        self.set({"data.kind": "unit", "data.survey": {"file": self.file(SURVEY), "id": "area"}})

    @property
    def stored(self):
        return self.workspace

    @property
    def analysis(self):
        return self.workspace.analysis

    def file(self, text, name="file.csv"):
        return StoredFile(name=name, digest=self.workspace.files.add_file(io.BytesIO(text.encode())))

    def value(self, path):
        return value_at(self.analysis, path)

    def change(self, change):
        self.workspace = self.workspace.with_analysis(completed(self.workspace, change(self.workspace)))

    def set(self, changes):
        self.change(lambda workspace: edited(workspace.analysis, changes))

    def press(self, action, argument=""):
        self.command = Command(action=action, argument=argument)
        return preparation.ACTIONS[action](self)


@pytest.mark.parametrize(
    ("do", "typed", "ticked", "column", "expected"),
    [
        ("compute", {"name": "z", "expression": "y * 2"}, {}, "z", ["3", "5", "7"]),
        ("recode", {"name": "z", "column": "area", "area=A": "missing"}, {}, "z", ["", "", "B"]),
        ("band", {"name": "z", "column": "age", "breaks": "30;"}, {}, "z", ["under 30", *["30 or more"] * 2]),
        ("rename", {"name": "z", "column": "area"}, {}, "z", ["A", "A", "B"]),
        ("build_id", {"name": "z", "column1": "age", "first1": "1"}, {}, "z", ["1", "3", "7"]),
        ("row_number", {"name": "z"}, {}, "z", ["1", "2", "3"]),
        ("stack", {}, {}, "area", ["A", "A", "B"] * 2),
        ("widen", {"column": "age"}, {"keys": ["area"], "columns": ["y"]}, "y_30", ["2.5", ""]),
        ("lengthen", {"names": "n", "values": "v"}, {"columns": ["age", "y"]}, "n", ["age", "y"] * 3),
        ("locate", {"name": "z", "east": "lon", "north": "lat", "id": "name"}, {}, "z", ["A", "A", "B"]),
    ],
)
def test_each_form_previews_and_adds_its_step(tmp_path, do, typed, ticked, column, expected):
    page = Page(tmp_path)
    if do == "locate":
        shapes = squares(["A", "B"])
        file = page.file(shapes if isinstance(shapes, str) else json.dumps(shapes), "areas.geojson")
        page.set({"data.boundaries": {"files": [file]}})
    key, typed = page.workspace.data_key(), {f"{do}.{control}": text for control, text in typed.items()}
    page.set({"draft": steps.Draft(do=do, typed=typed, file=page.file(SURVEY), **ticked)})
    assert "Preview: the first rows" in str(preparation.panel(page)) and page.workspace.data_key() == key
    page.press("step-add", step_change(page.workspace, page.analysis.draft).consent)
    assert page.workspace.table("survey").text(column).tolist() == expected
    assert page.analysis.draft is None and page.workspace.data_key() != key


def test_pairs_are_suggested_in_the_menus(tmp_path):
    page = Page(tmp_path)
    means = {"file": page.file("area,mean_age\nA,20\nB,60\n"), "id": "area"}
    page.set({"data.covariates": means, "data.design.response": "y", "data.design.weights": None})
    page.press("step-pair", "covariates")
    assert "Pair age with" in str(preparation.panel(page))
    page.press("step-add")
    assert page.workspace.table("covariates").columns == ("area", "age")


def test_failing_steps_can_be_removed(tmp_path):
    page, good = Page(tmp_path), steps.Keep(condition="age > 20")
    failing = [steps.Compute(name="z", expression="gone"), good, steps.Keep(condition="z > 0")]
    page.workspace = page.workspace.with_analysis(edited(page.analysis, {"data.survey.steps": failing}))
    assert "has no column “gone”" in str(preparation.panel(page))
    outcome = page.press("step-remove", f"survey 0 {fingerprint(failing[0])[:8]}")
    assert page.analysis.data.survey.steps == (good,) and "z > 0" in outcome.message
