"""The data that tests of the whole product share, and an analysis driven as the pages drive it."""

import io
import json
from pathlib import Path

import pandas as pd
import pytest

from sae_dash.project.checks import findings, remedies_of
from sae_dash.project.models import asked_for, completed, current_fit, perform, with_consequences
from sae_dash.project.publishing import OUTPUTS, Indicator, publication, results_of, shown_slice
from sae_dash.project.state import Analysis, Folder, StoredFile, edited
from sae_dash.project.tables import Workspace, with_upload

ROOT = Path(__file__).parents[1]
OWN, GEORGIA = ROOT / "tests" / "reference", ROOT / "data" / "georgia"
FIELD = ROOT / "tests" / "field" / "inputs"
PUBLIC = ROOT.parent / "shared" / "reference" / "public"
needs_public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="the public reference data is not beside the project"
)


def areas(*columns):
    return pd.read_csv(OWN / "areas.csv")[list(columns or ("area", "y", "y_var", "n", "x1", "x2"))]


def squares(ids, across=10):
    """GeoJSON with a square for each id, in rows."""

    def square(position):
        x, y = 10 + position % across / 10, 47 + position // across / 10
        return [[[x, y], [x + 0.1, y], [x + 0.1, y + 0.1], [x, y + 0.1], [x, y]]]

    features = [
        {
            "type": "Feature",
            "properties": {"name": id},
            "geometry": {"type": "Polygon", "coordinates": square(i)},
        }
        for i, id in enumerate(ids)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def totals_of(workspace):
    """The regions and the whole, in the workspace's period or group."""
    results = results_of(Indicator(workspace))
    return results.slices[shown_slice(workspace, results)].totals


def change_of(workspace):
    return results_of(Indicator(workspace)).change


def every_output(workspace):
    indicator = Indicator(workspace)
    results = publication(indicator, "Test")
    return {name: kind.write(results, indicator) for name, kind in OUTPUTS.items() if kind.applies(workspace)}


class Bench:
    def __init__(self, path):
        self.workspace = Workspace(Analysis(), Folder(path))

    @property
    def analysis(self):
        return self.workspace.analysis

    def become(self, analysis):
        self.workspace = self.workspace.with_analysis(completed(self.workspace, analysis))
        return self

    def upload(self, slot, content, name=None):
        if isinstance(content, Path):
            content, name = content.read_bytes(), content.name
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        digest = self.workspace.files.add_file(
            io.BytesIO(content.encode() if isinstance(content, str) else content)
        )
        file = StoredFile(name=name or f"{slot}.csv", digest=digest)
        return self.become(with_upload(self.workspace, slot, [file]))

    def set(self, changes):
        return self.become(edited(self.analysis, with_consequences(self.workspace, changes)))

    def do(self, task="fit"):
        self.become(asked_for(self.workspace, task))
        perform(self.workspace, task)
        return self

    def fit(self):
        return current_fit(self.do().workspace)

    def finding(self, words):
        found = [finding for finding in findings(self.workspace) if words in finding.title]
        assert len(found) == 1, [finding.title for finding in findings(self.workspace)]
        return found[0]

    def remedy(self, words, label):
        (remedy,) = [r for r in remedies_of(self.workspace, self.finding(words)) if label in r.label]
        return self.become(edited(self.analysis, remedy.changes))
