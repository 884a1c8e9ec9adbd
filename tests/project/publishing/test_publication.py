"""The exported script, `sae-dash run` and a stored project all give the dashboard's numbers."""

import io
import runpy
import zipfile

import numpy as np
import pandas as pd
import pytest

from sae_dash.project.models import changed_in_view, focused
from sae_dash.project.publishing import (
    OUTPUTS,
    Indicator,
    file_name,
    indicator_called,
    publication,
)
from sae_dash.project.state import View, edited
from tests.samples import OWN, areas, every_output

BENCHMARK = {"indicator.benchmark.applied": True, "indicator.benchmark.source": "direct"}
AREA_MODELS = [
    {"model.terms": ["x1", "zone"], "indicator.benchmark.by_region": True, **BENCHMARK},
    {"model.spatial": True, "model.transformation": "log"},
    {"model.mse": "bootstrap", "model.replicates": 20, "model.seed": 7},
    {"model.method": "reblupbc", "model.k": 2},
    {"model.method": "me", "model.terms": ["x1_noisy"], "model.covariate_errors|x1_noisy": "x1_var"},
    {"data.columns.uncertainty": "unknown", "model.replicates": 20},
    {"model.family": "composite"},
    {"model.family": "synthetic", "model.regression": "area_weighted"},
]
UNIT_MODELS = [
    ("census", {"model.family": "ebp", "model.indicator": "head_count", "model.draws": 5, **BENCHMARK}),
    ("census", {"model.family": "direct", "model.indicator": "median"}),
    ("census", {"model.family": "fh", "model.indicator": "gini"}),
    ("census", {"model.family": "composite"}),
    ("covariates", {"model.family": "bhf"}),
    ("covariates", {"model.family": "synthetic", "model.regression": "by_domain"}),
]


def reproduces(bench, folder):
    workspace = bench.do().workspace
    made = every_output(workspace)
    zipfile.ZipFile(io.BytesIO(made["script.zip"])).extractall(folder)
    repeated = runpy.run_path(str(folder / "reproduce.py"))["estimates"]
    exported = io.BytesIO(made["estimates.csv"])
    table = pd.read_csv(exported, dtype={"id": str}, keep_default_na=False, na_values=[""]).set_index("id")
    table = table.dropna(subset="estimate")
    columns = ["estimate", "lower", "upper", "cv", "mse"]
    columns += ["model_estimate", "model_mse"] if workspace.analysis.indicator.benchmark.applied else []
    np.testing.assert_allclose(repeated.loc[table.index, columns], table[columns], rtol=1e-10)


@pytest.mark.parametrize("changes", AREA_MODELS, ids=str)
def test_the_script_repeats_an_area_model(bench, tmp_path, changes):
    data = areas("area", "y", "y_var", "n", "x1", "zone", "region", "population", "x1_noisy", "x1_var")
    data.loc[3, "y"] = None
    odd = {"A0001": "NA", "A0002": "007", "A0003": 'it\'s "=1"'}
    bench.upload("survey", data.replace(odd)).upload(
        "neighbours", pd.read_csv(OWN / "neighbours.csv").replace(odd)
    )
    reproduces(bench.set({"model.terms": ["x1"]}).set(changes), tmp_path / "script")


@pytest.mark.parametrize(("role", "changes"), UNIT_MODELS, ids=str)
def test_the_script_repeats_a_model_of_microdata(bench, tmp_path, role, changes):
    bench.set({"data.kind": "unit"}).upload("survey", OWN / "households.csv")
    bench.upload(role, OWN / ("census.csv" if role == "census" else "districts.csv"))
    reproduces(bench.set(changes).set({"model.replicates": 10}), tmp_path / "script")


def test_no_text_in_the_script_bundle_is_a_live_formula(bench, tmp_path):
    odd = {"A0001": "=1+1", "A0002": "'=1+1", "A0003": "@SUM(A1)", "A0004": "-7", "hills": "+cmd"}
    data = areas("area", "y", "y_var", "x1", "zone").replace(odd).rename(columns={"x1": "=x1"})
    bench.upload("survey", data).set({"model.terms": ["`=x1`", "zone"]}).do()
    bundle = OUTPUTS["script.zip"].write(None, Indicator(bench.workspace))
    zipfile.ZipFile(io.BytesIO(bundle)).extractall(tmp_path / "script")
    repeated = runpy.run_path(str(tmp_path / "script" / "reproduce.py"))["fit"]
    pd.testing.assert_frame_equal(repeated.coefficients, bench.fit().coefficients)
    assert list(repeated.estimates.index) == list(data["area"])
    for name in ("data.csv", "estimates.csv"):
        cells = pd.read_csv(tmp_path / "script" / name, header=None, dtype=str).stack()
        words = cells[pd.to_numeric(cells, errors="coerce").isna()]
        assert "'=1+1" in set(words)
        assert not words.str.match(r"[=+\-@]").any()


def test_file_names_are_harmless():
    assert file_name('../"Mödling"\r\n<2027>', "estimates.csv") == "mödling-2027-estimates.csv"


def test_looking_at_another_indicator_does_not_share_it(bench):
    bench.set({"data.kind": "unit"}).upload("survey", OWN / "households.csv")
    stored = bench.set({"model.family": "direct", "model.indicator": "median"}).do().workspace
    view = View().edited(stored.analysis, {"view.measure": "gini"})
    after, _ = changed_in_view(
        stored, view, lambda shown: edited(shown.analysis, {"indicator.unit": "index"})
    )
    stored = stored.with_analysis(after)
    assert publication(indicator_called(stored, None), "Test").measure.title.startswith("Median")
    exported = publication(Indicator(focused(stored, view)), "Test")
    assert exported.measure.title == "Gini coefficient"
    assert any("understates inequality" in note for note in exported.data_notes)


def test_the_record_says_how_the_variances_were_made(bench):
    data = areas().rename(columns={"y_var": "y_moe"}).astype({"y": object})
    data.loc[2, "y"] = "x"
    bench.upload("survey", data).set(
        {"data.columns.confidence": 90, "data.survey.reading.missing_marks": ["x"]}
    )
    results = publication(Indicator(bench.do().workspace), "Test")
    assert ("Data", "confidence level", "90%") in results.settings
    notes = " ".join(results.data_notes)
    assert "Margin of error, at 90% confidence" in notes and "missing in survey.csv: “x”" in notes
