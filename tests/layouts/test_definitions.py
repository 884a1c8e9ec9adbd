"""The panel for an indicator's definition."""

from sae_dash.layouts.components import definitions
from sae_dash.project.publishing import Indicator, definition_of
from tests.layouts.pages import context_of
from tests.project.models.test_subjects import households
from tests.samples import Bench


def placeholders(workspace, indicator):
    """By the path of each typed setting."""
    parts = definitions.panel(context_of(workspace), indicator)._traverse()
    fields = [part for part in parts if getattr(part, "data-kind", None) == "text"]
    return {getattr(field, "data-setting"): field.children[1].placeholder for field in fields}


def test_it_shows_what_is_filled_in_even_where_something_is_typed(tmp_path):
    bench = Bench(tmp_path)
    households(bench).set({"model.indicator": "head_count", "model.terms": ["mean_schooling"]})
    workspace = bench.set({"indicator.definition": "Ours.", "column_names|spending": "outlay"}).workspace
    found = placeholders(workspace, Indicator(workspace))
    assert found["indicator.definition"] == "The share whose outlay is below the poverty line."
    assert found["column_names|spending"] == "spending"
    assert found["column_names|mean_schooling"] == "mean schooling"
    assert "The poverty line is 1,500." in str(definitions.panel(context_of(workspace), Indicator(workspace)))


def test_it_edits_the_indicator_that_it_is_given(tmp_path):
    bench = Bench(tmp_path)
    workspace = households(bench).workspace
    (path,) = [p for p in placeholders(workspace, Indicator(workspace.for_measure("gini"))) if "source" in p]
    workspace = bench.set({path: "Budget survey"}).workspace
    assert definition_of(Indicator(workspace.for_measure("gini"))).source == "Budget survey"
    assert definition_of(Indicator(workspace)).source == ""
