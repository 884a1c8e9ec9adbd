"""Other people's data, with the figures that their authors published."""

import pandas as pd
import pytest

from sae_dash.core import fh
from tests.samples import PUBLIC, needs_public

pytestmark = needs_public


def test_austria_gives_the_papers_figures(analyst):
    analyst.new_project().upload("survey", PUBLIC / "austria_survey.csv")
    analyst.upload("covariates", PUBLIC / "austria_census.csv").upload(
        "boundaries", PUBLIC / "austria_districts.zip"
    )
    analyst.sees("All 94 areas have a direct estimate")
    analyst.step("fit").textbook().covariates("cash", "self_empl").choose(
        "Method", "ML (maximum likelihood)"
    ).fit()
    # The coefficient is 1.05938497. The paper prints 1.05939, which is 1.059385 rounded once more.
    analyst.sees("1,371,195").sees("1.059385").sees("−847.83").sees("Amstetten", ".ag-row")
    analyst.sees("14,242.04", ".ag-row")
    analyst.step("compare").sees("46.97")
    analyst.step("benchmark").choose("The target comes from", "This same survey")
    analyst.type("Target", "20140.09").press("Apply the benchmark").sees("14,480.61", ".ag-row")
    assert analyst.step("map").choose("Show", "Estimate").drawn_areas() == [94, 94]


def test_milk_from_standard_errors_with_a_coded_category(analyst, tmp_path):
    analyst.new_project().upload("survey", PUBLIC / "milk.csv").tick("MajorArea")
    analyst.step("fit").textbook().covariates("MajorArea").fit().sees("MajorArea[4]")
    milk = pd.read_csv(PUBLIC / "milk.csv").assign(variance=lambda frame: frame["SD"] ** 2)
    expected = fh("yi ~ C(MajorArea)", milk, vardir="variance", domains="SmallArea").estimates
    exported = pd.read_csv(analyst.step("export").download("CSV", tmp_path))
    assert exported["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())
