import io
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from sae_dash import core
from sae_dash.cli import main
from sae_dash.project.examples import create_example
from sae_dash.project.publishing import (
    area_table,
)
from sae_dash.project.state import Store, edited, write_archive
from sae_dash.project.tables import Workspace, targets_confirmed
from tests.samples import GEORGIA, OWN, Bench, areas

TABLE, HOUSEHOLDS = OWN / "areas.csv", OWN / "households.csv"
STANDARD = ["--formula", "y ~ x1 + x2", "--vardir", "y_var", "--domains", "area"]
UNITS = ["--formula", "income ~ schooling + urban", "--domains", "district"]


@pytest.fixture
def run(capsys):
    def run(*words):
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "flags",
    [
        ("--keep", "urban = 1 or " * 200 + "true"),
        ("--compute", "z" * 201 + "=1"),
        ("--row-number", "z" * 201),
    ],
)
def test_a_step_that_is_too_long_is_refused(run, flags):
    code, _, error = run("direct", HOUSEHOLDS, "--y", "income", "--domains", "district", *flags)
    assert code == 2 and "should have at most" in error


def same(printed, fit):
    table = pd.read_csv(io.StringIO(printed), index_col=list(range(fit.estimates.index.nlevels)))
    np.testing.assert_allclose(
        table.loc[fit.estimates.index, ["estimate", "mse"]], fit.estimates[["estimate", "mse"]]
    )


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        (
            "--method amrl --mse bootstrap --replicates 30 --seed 5",
            {"method": "amrl", "mse": "bootstrap", "B": 30, "seed": 5},
        ),
        (
            "--method ml --transformation log --backtransformation bc_sm",
            {"method": "ml", "transformation": "log", "backtransformation": "bc_sm"},
        ),
        ("--method reblupbc --k 2 --mult-constant 0.5", {"method": "reblupbc", "k": 2, "mult_constant": 0.5}),
        ("--method me --covariate-errors x1=x1_var", {"method": "me", "covariate_errors": {"x1": "x1_var"}}),
    ],
)
def test_fit(run, flags, options):
    code, printed, _ = run("fit", TABLE, *STANDARD, *flags.split())
    assert code == 0
    assert printed.startswith("area,direct,")
    same(printed, core.fh("y ~ x1 + x2", pd.read_csv(TABLE), vardir="y_var", domains="area", **options))


def test_spatial_arcsine_and_unknown_variances(run):
    data, pairs = pd.read_csv(TABLE), OWN / "neighbours.csv"
    flags = [
        "--vardir",
        "rate_var",
        "--eff-smpsize",
        "n",
        "--transformation",
        "arcsin",
        "--neighbours",
        pairs,
    ]
    options = {
        "vardir": "rate_var",
        "eff_smpsize": "n",
        "transformation": "arcsin",
        "neighbours": pd.read_csv(pairs),
    }
    same(
        run("fit", TABLE, "--formula", "rate ~ x1", "--domains", "area", *flags)[1],
        core.fh("rate ~ x1", data, domains="area", **options),
    )
    printed = run(
        "fit", TABLE, "--formula", "y ~ x1", "--domains", "area", "--sample-size", "n", "--replicates", 20
    )[1]
    same(printed, core.fh("y ~ x1", data, domains="area", sample_size="n", B=20))


def test_names_in_another_case_in_a_european_file(run, tmp_path):
    path = tmp_path / "export.csv"
    path.write_bytes(("Title;;\n" + areas().to_csv(index=False, sep=";", decimal=",")).encode("utf-16"))
    code, printed, notes = run(
        "fit", path, "--formula", "Y ~ X1 + X2", "--vardir", "Y_VAR", "--domains", "Area"
    )
    assert (code, printed) == run("fit", TABLE, *STANDARD)[:2]
    assert notes.startswith("Note: ")


def test_microdata(run):
    survey, design = pd.read_csv(HOUSEHOLDS), {"domains": "district", "weights": "weight"}
    printed = run(
        "direct",
        HOUSEHOLDS,
        "--y",
        "income",
        "--domains",
        "district",
        "--weights",
        "weight",
        "--indicators",
        "mean",
        "head_count",
        "--threshold",
        8000,
    )[1]
    same(printed, core.direct("income", survey, **design, indicators=["mean", "head_count"], threshold=8000))
    census = pd.read_csv(OWN / "census.csv")
    printed = run("fit", HOUSEHOLDS, *UNITS, "--model", "bhf", "--population", OWN / "census.csv")[1]
    same(printed, core.bhf(UNITS[1], survey, domains="district", population=census))
    flags = [
        "--model",
        "ebp",
        "--population",
        OWN / "census.csv",
        "--draws",
        5,
        "--replicates",
        10,
        "--threshold",
        8000,
    ]
    options = {"population": census, "L": 5, "B": 10, "threshold": 8000}
    same(run("fit", HOUSEHOLDS, *UNITS, *flags)[1], core.ebp(UNITS[1], survey, domains="district", **options))


def test_output_files(run, tmp_path):
    assert run("fit", TABLE, *STANDARD, "--output", tmp_path / "out.csv")[:2] == (0, "")
    assert (tmp_path / "out.csv").read_bytes().decode() == run("fit", TABLE, *STANDARD)[1]
    run("fit", TABLE, *STANDARD, "--output", tmp_path / "out.xlsx")
    assert len(pd.read_excel(tmp_path / "out.xlsx", "Estimates", engine="openpyxl")) == 60


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["missing.csv", *STANDARD], "missing.csv"),
        ([TABLE, *STANDARD, "--vardir", "y_vra"], "y_var"),
        ([TABLE, *STANDARD, "--formula", "y ~ x9"], "x9"),
        ([TABLE, *STANDARD, "--formula", "y ~ x1 *"], "expected"),
        ([TABLE, *STANDARD, "--domains", "zone"], "duplicate ids"),
        ([TABLE, *STANDARD, "--vardir", "rate_high_var"], "A0001"),
        ([TABLE, *STANDARD, "--method", "bayes"], "'reml'"),
        ([TABLE, *STANDARD, "--k", "2"], "--k cannot be used"),
        ([TABLE, *STANDARD, "--replicates", "-1"], "replicates"),
        ([TABLE, *STANDARD, "--output", TABLE], "one of the input files"),
        ([TABLE, "--formula", "y ~ x1", "--domains", "area"], "--vardir"),
        ([HOUSEHOLDS, *UNITS, "--model", "ebp"], "--population"),
        ([HOUSEHOLDS, *UNITS, "--model", "bhf"], "--covariates"),
    ],
)
def test_bad_input_exits_2_with_a_message(run, words, said):
    code, printed, error = run("fit", *words)
    assert (code, printed) == (2, "")
    assert said in error


def test_as_a_process_from_another_folder(tmp_path):
    command = [sys.executable, "-m", "sae_dash", "fit", "nothing.csv", *STANDARD]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "Error: nothing.csv: No such file or directory.\n")


def test_run_gives_the_dashboards_numbers_then_next_years(run, tmp_path):
    store, file, output = Store(tmp_path / "store"), tmp_path / "georgia.saedash", tmp_path / "out"
    id = create_example(store, "me", "georgia").id
    changes = {"indicator.benchmark": {"source": "typed", "target": 61000, "applied": True}}
    changes |= targets_confirmed(Workspace(store.load(id).analysis, store.folder(id)))
    analysis = store.update(id, lambda old: edited(old, changes)).analysis
    with file.open("wb") as stream:
        write_archive(store, id, stream)
    shown = area_table(Workspace(analysis, store.folder(id)))["estimate"]

    assert run("run", file, "--output", output)[0] == 0
    assert {"report.html", "estimates.xlsx", "estimates.gpkg"} <= {path.name for path in output.iterdir()}
    np.testing.assert_allclose(pd.read_csv(output / "estimates.csv")["estimate"], shown)

    later = pd.read_csv(GEORGIA / "survey.csv").eval(
        "mean_income = mean_income * 2\nmean_income_var = mean_income_var * 4"
    )
    later.to_excel(tmp_path / "later.xlsx", index=False)
    assert "earlier survey file" in run("run", file, "--data", tmp_path / "later.xlsx", "--output", output)[2]
    notes = run("run", file, "--data", tmp_path / "later.xlsx", "--target", 122000, "--output", output)[2]
    assert "earlier survey file" not in notes
    np.testing.assert_allclose(pd.read_csv(output / "estimates.csv")["estimate"], 2 * shown, rtol=1e-6)

    later.drop(columns="mean_income").to_csv(tmp_path / "other.csv", index=False)
    code, _, error = run("run", file, "--data", tmp_path / "other.csv", "--output", output)
    assert code == 2
    assert "mean_income" in error


def test_run_repeats_the_preparation_on_new_data(run, tmp_path):
    store = Store(tmp_path / "store")
    project = store.create("Years", "me")
    data = areas()
    years = pd.concat([data.assign(year=2023, y=data["y"] + 50), data.assign(year=2024)])
    bench = Bench(store.folder(project.id).path).upload("survey", years).remedy("Duplicate ids", "2024")
    store.update(project.id, lambda _: bench.set({"model.terms": ["x1"]}).do().analysis)
    with (tmp_path / "p.saedash").open("wb") as stream:
        write_archive(store, project.id, stream)
    later = years.assign(y=years["y"] * 1.1)
    later.to_csv(tmp_path / "new.txt", sep="|", index=False)
    words = ["run", tmp_path / "p.saedash", "--data", tmp_path / "new.txt", "--output", tmp_path / "out"]
    assert run(*words, "--delimiter", "|")[0] == 0
    right = core.fh("y ~ x1", later[later["year"] == 2024], vardir="y_var", domains="area").estimates
    assert pd.read_csv(tmp_path / "out" / "estimates.csv")["estimate"].tolist() == pytest.approx(
        list(right["estimate"])
    )
    with zipfile.ZipFile(tmp_path / "out" / "script.zip") as script:
        assert "year = 2024" in script.read("reproduce.py").decode()
    assert "year = 2024" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")

    later.rename(columns={"year": "wave"}).to_csv(tmp_path / "new.txt", index=False)
    code, _, told = run(*words)
    assert (code, "new.txt" in told, "year" in told) == (2, True, True)
