"""What every output must say, and what a public one must not."""

import io
import re
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pyogrio
import pytest

from sae_dash import export
from tests.export.samples import fit_of, publication, results_of, shapes_of, totals_of
from tests.figures.samples import area_table


def unzipped(content):
    with ZipFile(io.BytesIO(content)) as archive:
        text = "".join(archive.read(name).decode() for name in archive.namelist())
    return re.sub(r"\d{4}-\d\d-\d\dT[\d:]{8}Z", "", text)  # the time of saving


def geopackage_text(each):
    content = export.geopackage_bytes(each, shapes_of(each.table))
    return pyogrio.read_dataframe(content).to_csv() + str(pyogrio.read_info(content)["layer_metadata"])


OUTPUTS = {
    "xlsx": lambda each: unzipped(export.xlsx_bytes(each)),
    "ods": lambda each: unzipped(export.ods_bytes(each)),
    "csv": lambda each: export.csv_bytes(each).decode(),
    "geojson": lambda each: export.geojson_bytes(each, shapes_of(each.table)).decode(),
    "geopackage": geopackage_text,
    "report": export.report_html,
    "briefing": export.briefing_html,
}
each_output = pytest.mark.parametrize("output", OUTPUTS)
pytestmark = pytest.mark.filterwarnings("ignore:.*non conformant file extension")


def with_other_secrets(original):
    """The same publication, but for everything that an outsider may not learn."""
    table = with_suppressed()
    totals, values = totals_of(table), ["estimate", "lower", "upper", "mse"]
    table.loc[table["flag"] == "suppress", values] *= 7
    working = ["synthetic", "gamma", "fitted", "residual", "random_effect", "truth"]
    table[[*(f"model_{name}" for name in values), *working]] *= 0.9
    # Two areas swap their survey results, which leaves the medians of the errors as they were.
    pair, columns = table.index[table["flag"] == "publish"][:2], ["direct", "direct_mse", "direct_cv"]
    table.loc[pair, columns] = table.loc[pair[::-1], columns].to_numpy()
    fit = fit_of(table, coefficients=original.fit.coefficients * 2, parameters={"sigma2_u": 5.0})
    totals.loc[totals.index[:-1], "estimate"] = 0.5
    return replace(original, results=results_of({"": (table, totals)}), fit=fit)


def with_suppressed():
    table = area_table()
    table.loc[table.index[10:16], "flag"] = "suppress"
    return table


@each_output
def test_a_public_output_does_not_depend_on_what_is_withheld(output):
    public = publication(with_suppressed(), public=True, further_map={"layer": "direct"})
    text = OUTPUTS[output](public)
    assert text == OUTPUTS[output](with_other_secrets(public))
    assert "Hidden Valley" not in text


def test_the_briefing_withholds_it_even_when_not_public():
    full = publication(with_suppressed())
    assert export.briefing_html(full) == export.briefing_html(with_other_secrets(full))
    assert export.report_html(full) != export.report_html(with_other_secrets(full))


def test_public_rows_keep_every_area_and_blank_the_suppressed():
    table = with_suppressed()
    found = pd.read_csv(io.BytesIO(export.csv_bytes(publication(table, public=True, credit=""))))
    numbers = ["estimate", "lower", "upper", "cv", "mse"]
    assert list(found) == ["id", "name", "region", *numbers, "flag"]
    for column in numbers:
        assert found[column].isna().tolist() == (table["flag"] == "suppress").tolist()


@each_output
@pytest.mark.parametrize("public", [False, True])
def test_the_credit_and_a_doubtful_fit_are_always_shown(output, public):
    sound = publication(area_table(12), public=public)
    text = OUTPUTS[output](replace(sound, fit=replace(sound.fit, converged=False, on_boundary=True)))
    for words in ("did not converge", "ended on a boundary", "The figures are simulated."):
        assert words in text
    assert "did not converge on" not in OUTPUTS[output](sound)


@each_output
@pytest.mark.parametrize("public", [False, True])
def test_estimates_with_no_mse_and_no_extras(output, public):
    unknown = dict.fromkeys(["mse", "cv", "lower", "upper"], np.nan)
    table = area_table(12, benchmarked=False).assign(**unknown, flag="suppress")
    bare = publication(
        table.drop(columns="region"), totals=totals_of(table)[:0], public=public, models=None, settings=[]
    )
    text = OUTPUTS[output](bare)
    assert ("No area has a figure" if output == "briefing" else "Area 11") in text
    assert ">nan" not in text
