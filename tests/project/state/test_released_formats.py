"""Users have project files like this one. If it fails, add a migration: the fixture never changes."""

import pytest

from sae_dash import core
from sae_dash.core.results import across
from sae_dash.project.models import current_fit, stored, whole_fit, with_its_inputs
from sae_dash.project.publishing import (
    area_table,
    model_table,
)
from sae_dash.project.state import Store, read_archive
from sae_dash.project.tables import Workspace, geography
from tests.samples import ROOT, change_of, totals_of


def test_a_project_file_of_format_1_opens_whole(tmp_path):
    store = Store(tmp_path)
    project = read_archive(ROOT / "tests" / "fixtures" / "format-1.saedash", store, "me")
    workspace = Workspace(project.analysis, store.folder(project.id))
    assert [model.name for model in project.analysis.models.values()] == ["Spatial", "EBP"]
    assert (project.analysis.release.caution, project.analysis.indicator.classes.kind) == (25, "quantile")

    area = area_table(workspace).loc["D01"]
    assert [area["model_estimate"], area["estimate"]] == pytest.approx(
        [0.16717916901136023, 0.35398281752537364]
    )
    assert totals_of(workspace)["estimate"][["North", "South"]].tolist() == pytest.approx([0.30, 0.25])
    assert len(geography.shapes(workspace)) == 20

    spatial = workspace.for_model("1")
    assert model_table(spatial).at["D01", "estimate"] == pytest.approx(12104.248237233658)
    assert not stored(spatial, "selection")["trace"].empty


def test_a_project_file_of_format_2_opens_with_its_periods_groups_and_indicators(tmp_path):
    store = Store(tmp_path)
    project = read_archive(ROOT / "tests" / "fixtures" / "format-2.saedash", store, "me")
    workspace = Workspace(project.analysis, store.folder(project.id))
    assert (project.analysis.publisher.language, workspace.data.shown) == ("es", ("2022", "urban 0"))
    expected = {
        "1": [2292.7545328868755, 59115.1825097494],
        "2": [0.16870767367111256, 0.0047327381641813215],
    }
    for id, numbers in expected.items():
        own = workspace.for_subject(id)
        assert [
            area_table(own).at["P01", "estimate"],
            change_of(own).areas.at["P01", "mse"],
        ] == pytest.approx(numbers)

    by_group = workspace.for_subject("2")
    fit = whole_fit(by_group)
    assert (across(fit), fit.estimates.index.names[0]) == ("group", "group")
    assert fit.indicators == ("urban 0", "urban 1")
    part = with_its_inputs(by_group, current_fit(by_group))
    total = core.aggregate(part, share=part.estimates["estimate"] * 0 + 1)
    assert total["estimate"].item() == pytest.approx(part.estimates["estimate"].mean())
