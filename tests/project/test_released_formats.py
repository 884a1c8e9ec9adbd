"""Users have project files like this one. If it fails, add a migration: the fixture never changes."""

import pytest

from sae_dash.project import estimates, geography, tasks
from sae_dash.project.archive import read_archive
from sae_dash.project.store import Store
from sae_dash.project.workspace import Workspace
from tests.samples import ROOT


def test_a_project_file_of_format_1_opens_whole(tmp_path):
    store = Store(tmp_path)
    project = read_archive(ROOT / "tests" / "fixtures" / "format-1.saedash", store, "me")
    workspace = Workspace(project.analysis, store.folder(project.id))
    assert [model.name for model in project.analysis.models.values()] == ["Spatial", "EBP"]
    assert (project.analysis.release.caution, project.analysis.indicator.map.classes) == (25, "quantile")

    area = estimates.area_table(workspace).loc["D01"]
    assert [area["estimate"], area["benchmarked"]] == pytest.approx(
        [0.16717916901136023, 0.35398281752537364]
    )
    assert estimates.aggregates(workspace)["estimate"][["North", "South"]].tolist() == pytest.approx(
        [0.30, 0.25]
    )
    assert len(geography.shapes(workspace)) == 20

    spatial = workspace.for_model("1")
    assert estimates.model_table(spatial).at["D01", "estimate"] == pytest.approx(12104.248237233658)
    assert not tasks.stored(spatial, "selection")["trace"].empty
