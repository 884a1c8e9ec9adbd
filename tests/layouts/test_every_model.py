"""Every valid combination of options, through the fit, the pages that show it, and the exports."""

import io
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

from sae_dash.core.area import combinations
from sae_dash.layouts.context import PageContext
from sae_dash.layouts.steps import STEPS
from sae_dash.project.models import asked_for, perform
from sae_dash.project.publishing import (
    OUTPUTS,
    Indicator,
    publication,
)
from sae_dash.project.state import View, edited
from sae_dash.web.services import Services
from sae_dash.web.settings import Settings
from tests.samples import OWN, Bench, areas, every_output, squares

COUNT = 30
# These need a request and a user. The walking test draws them.
OF_A_REQUEST = ("export", "publish", "revisions", "history")
PAGES = [slug for slug in STEPS if slug not in (*OF_A_REQUEST, "change", "gap")]


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    services = Services(Settings(data_dir=tmp_path_factory.mktemp("projects")))
    yield services
    services.close()


def project_of(services, prepare):
    project = services.store.create("Test", "me")
    bench = prepare(Bench(services.store.folder(project.id).path))
    return project, bench.workspace


@pytest.fixture(scope="module")
def shares(services):
    data = areas("area", "rate_gaps", "rate_var", "n", "x1", "x1_var", "population").head(COUNT)
    data = data.rename(columns={"rate_gaps": "rate"}).assign(x1_var=lambda frame: frame["x1_var"] / 10)
    assert data["rate"].hasnans
    benchmark = {"indicator.benchmark.source": "direct"}
    model = {"model.terms": ["x1"], "model.replicates": 10, "model.covariate_errors|x1": "x1_var"}
    shapes = squares(data["area"], across=6)
    return project_of(
        services,
        lambda bench: (
            bench.upload("survey", data).upload("boundaries", shapes, "b.json").set(model | benchmark)
        ),
    )


def shown(services, project, workspace, pages, view=None):
    workspace = workspace.with_analysis(asked_for(workspace, "fit"))
    perform(workspace, "fit")
    context = PageContext(services, project.model_copy(update={"analysis": workspace.analysis}), view=view)
    for slug in pages:
        text = to_json_plotly(STEPS[slug].layout(context))
        assert " nan" not in text, slug
    return workspace, publication(Indicator(workspace), "Test")


@pytest.mark.parametrize(
    "combination", combinations(), ids=lambda each: "-".join(map(str, asdict(each).values()))
)
def test_area_level(services, shares, combination):
    project, workspace = shares
    options = asdict(combination)
    changes = {"data.columns.uncertainty": "unknown" if options.pop("unknown_variances") else "variance"}
    changes |= {f"model.{option}": value for option, value in options.items()}
    # Every model has a bootstrap, and goes through the slower pages and outputs with that one.
    in_full = combination.mse == "bootstrap"
    changes["indicator.benchmark.applied"] = in_full
    workspace = workspace.with_analysis(edited(workspace.analysis, changes))
    # To the pages, a scale and an MSE method are independent, so the other methods are shown on one scale.
    pages = ["diagnose", "compare", "map"] if in_full or combination.transformation is None else []
    pages += ["release", "models"] if in_full else []
    workspace, results = shown(services, project, workspace, pages)

    table = pd.read_csv(io.BytesIO(OUTPUTS["estimates.csv"].write(results, Indicator(workspace))))
    assert len(table) == COUNT
    assert np.isfinite(table["estimate"]).all()
    if combination.mse != "none":
        assert (table["mse"] > 0).all()
        assert table["estimate"].between(table["lower"], table["upper"]).all()
    if in_full:
        for name in ("estimates.xlsx", "estimates.ods"):
            assert OUTPUTS[name].write(results, Indicator(workspace)).startswith(b"PK")
        assert table["id"][0].encode() in OUTPUTS["report.html"].write(results, Indicator(workspace))


@pytest.mark.parametrize(
    "changes",
    [
        {"model.family": "direct", "model.indicator": "q90"},
        {"model.family": "fh", "model.indicator": "poverty_gap", "data.remedies.variances": "fill"},
        {"model.family": "bhf"},
        {"model.family": "auto", "model.indicator": "head_count"},
        {"model.family": "auto", "model.indicator": "median"},
        {"model.family": "bayes", "model.indicator": "head_count"},
        {"model.family": "logistic", "data.design.response": "urban"},
        {"model.family": "ebp", "model.indicator": "quintile_share", "model.draws": 5},
        *(
            {"model.family": family, "model.regression": regression}
            for family in ("synthetic", "composite")
            for regression in ("common", "by_domain", "area", "area_weighted")
        ),
    ],
    ids=lambda changes: "-".join(map(str, changes.values())),
)
def test_from_microdata(services, changes):
    def prepare(bench):
        bench.set({"data.kind": "unit"}).upload("survey", OWN / "households.csv").upload(
            "census", OWN / "census.csv"
        )
        bench.upload("boundaries", squares(pd.read_csv(OWN / "districts.csv")["district"]), "b.json")
        return bench.set(changes).set({"model.replicates": 10})

    workspace, results = shown(services, *project_of(services, prepare), PAGES)
    assert results.table["estimate"].count() == (18 if changes["model.family"] == "direct" else 20)
    assert all(every_output(workspace).values())


@pytest.mark.parametrize(
    "changes",
    [
        {"data.survey.period": "year"},
        {
            "data.survey.period": "year",
            "model.spatial": True,
            "model.transformation": "log",
            "model.trend": "linear",
        },
        {"data.survey.period": "year", "model.family": "auto"},
        {"data.grouping.column": "year"},
        {"data.survey.period": "year", "model.family": "multivariate", "model.companions": ["z"]},
    ],
    ids=["time", "spatial time", "one period", "groups", "multivariate"],
)
def test_periods_groups_and_companions(services, changes):
    panel = pd.read_csv(OWN / "panel.csv").query("area <= 'A0030'").eval("z = y_walk").eval("z_var = y_var")
    panel = (
        panel[["area", "year", "x1", "y", "y_var", "z", "z_var"]].eval("y = y + 50").assign(population=500)
    )

    def prepare(bench):
        bench.upload("survey", panel).upload(
            "boundaries", squares(panel["area"].unique(), across=6), "b.json"
        )
        for path, value in changes.items():
            bench.set({path: value})
        return bench

    project, workspace = project_of(services, prepare)
    pages = [
        slug for slug, step in STEPS.items() if slug not in OF_A_REQUEST and step.applies(workspace.analysis)
    ]
    view = View().edited(workspace.analysis, {"view.map.selected": "A0003", "view.map.layer": "change"})
    workspace, results = shown(services, project, workspace, pages, view)
    assert results.table["estimate"].count() == COUNT
    assert all(every_output(workspace).values())
