"""A fit that an earlier release stored keeps its numbers, and says so where they were wrong."""

import pandas as pd
import pytest

from sae_dash.project.models import correction_notice, current_fit, discard_if_outmoded, stored, work_for
from sae_dash.project.publishing import (
    Indicator,
    publication,
)
from sae_dash.project.state import Store, packed, read_archive
from sae_dash.project.tables import Workspace
from tests.samples import OWN, ROOT, areas


def as_released(bench, **factors):
    """The stored fit as the first release would have left it, had it got these columns wrong."""
    parts = {name: part for name, part in stored(bench.do().workspace, "fit").items() if name != "edition"}
    for table, column in (name.split("__") for name in factors):
        parts[table] = parts[table].assign(**{column: parts[table][column] * factors[f"{table}__{column}"]})
    bench.workspace.files.write_result(work_for(bench.workspace, "fit").key, packed(parts))
    return bench.workspace


def test_sound_fits_of_format_1_get_no_notice(tmp_path):
    store = Store(tmp_path)
    project = read_archive(ROOT / "tests" / "fixtures" / "format-1.saedash", store, "me")
    workspace = Workspace(project.analysis, store.folder(project.id))
    assert correction_notice(workspace.for_model("1")) == ""


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ("estimates__direct", "misread the values of"),
        ("estimates__direct_mse", "sampling variances of"),
        ("coefficients__estimate", "rows or covariates"),
    ],
)
def test_a_fit_on_misread_data_says_so_until_it_is_fitted_again(bench, wrong, words):
    workspace = as_released(bench.upload("survey", areas()), **{wrong: 1.1})
    assert words in correction_notice(workspace)
    assert words in publication(Indicator(workspace), "Test").warning
    assert current_fit(workspace).estimates["estimate"].notna().all()
    discard_if_outmoded(workspace, "fit")
    assert stored(workspace, "fit") is None
    assert correction_notice(bench.do().workspace) == ""


def test_direct_intervals_that_were_too_narrow_say_so(bench):
    bench.upload("survey", pd.read_csv(OWN / "households.csv")).set({"model.family": "direct"})
    assert "intervals" in correction_notice(as_released(bench, estimates__upper=0.99))
