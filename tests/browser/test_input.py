"""Files as analysts have them, bad input, and the project's own life."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from sae_dash.core import fh
from tests.browser.driver import Analyst
from tests.samples import areas, squares

TOWNS = [
    *("Mödling", "Baden", "Tulln", "Melk", "Amstetten", "Gmünd", "Hollabrunn", "Horn", "Korneuburg", "Krems"),
    *("Lilienfeld", "Mistelbach", "Neunkirchen", "Scheibbs", "Zwettl", "Gänserndorf", "Eferding"),
    *("Freistadt", "Gmunden", "Schärding"),
]
MISSPELT = {"Amstetten": "Amsteten", "Korneuburg": "Kornneuburg", "Gänserndorf": "Gänsendorf"}


def map_values(analyst):
    """The model's value for each shape, as plotly draws it."""
    analyst.drawn_areas()
    return analyst.page.locator("#map .js-plotly-plot").evaluate(
        """plot => Object.fromEntries(plot._fullData
            .filter(trace => trace.geo == 'geo2' && trace.coloraxis)
            .flatMap(trace => trace.locations.map((id, i) => [id, trace.customdata[i]])))"""
    )


def test_a_spreadsheet_export_with_misspelt_names_reaches_a_correct_map(analyst, tmp_path):
    data = areas("y", "y_var", "x1").head(len(TOWNS)).assign(Bezirk=TOWNS)
    typed = data[["Bezirk", "y", "y_var"]].replace({"Bezirk": MISSPELT}).iloc[::-1]
    survey, census, shapes = (tmp_path / name for name in ("Erhebung.csv", "Zensus.csv", "Bezirke.geojson"))
    text = "Einkommen nach Bezirken;;\r\n" + typed.to_csv(
        index=False, sep=";", decimal=",", lineterminator="\r\n"
    )
    survey.write_bytes(text.encode("cp1252"))
    data[["Bezirk", "x1"]].to_csv(census, index=False)
    shapes.write_text(squares(sorted(TOWNS), across=5))

    analyst.new_project().upload("survey", survey).upload("covariates", census).upload("boundaries", shapes)
    analyst.sees("3 ids of Erhebung.csv not found in Zensus.csv").sees("17 of 20 areas")
    analyst.unfold("How it was read").sees("Detected: Semicolon").sees("Detected: Comma")
    analyst.choose("“Amsteten” is", "Amstetten").sees("2 ids of Erhebung.csv").press("Match “").sees(
        "All 20 areas"
    )
    analyst.step("fit").covariates("x1").fit().step("map")
    expected = fh("y ~ x1", data, vardir="y_var", domains="Bezirk").estimates["estimate"]
    assert map_values(analyst) == expected.round().to_dict()  # the digits that the errors support
    exported = pd.read_csv(analyst.step("export").download("CSV", tmp_path), index_col="id")
    assert exported["estimate"].to_dict() == pytest.approx(expected.to_dict(), rel=1e-5)


def test_users_text_stays_text(analyst, tmp_path):
    odd = ["=1+1", "<b>x</b>", "<img src=x onerror=alert(1)>", "NA", "%{z}", "a.b|c"]
    data = (
        areas("y", "y_var", "x1").head(20).assign(area=odd + TOWNS[:14]).rename(columns={"x1": "<i>x`1.</i>"})
    )
    table, shapes = tmp_path / "a&b.csv", tmp_path / "shapes.geojson"
    data.to_csv(table, index=False)
    shapes.write_text(squares(data["area"], across=5))
    analyst.new_project().upload("survey", table).upload("boundaries", shapes)
    analyst.step("fit").covariates("<i>x`1.</i>").fit()
    for name in odd:
        expect(analyst.page.get_by_role("gridcell", name=name, exact=True)).to_be_visible()
    assert set(odd) <= map_values(analyst.step("map")).keys()
    analyst.page.locator("#map g.geo2 .choroplethlocation").nth(1).hover(force=True)
    analyst.sees("<b>x</b>", "#map .hovertext")


def test_bad_input_changes_nothing(analyst, tmp_path):
    broken, repeated = tmp_path / "broken.xlsx", tmp_path / "repeated.csv"
    broken.write_bytes(b"PK\x03\x04 and then nothing")
    repeated.write_text(
        "fips,mean_income,mean_income_var,households\n13001,1,1,9\n13001,2,1,9\n13003,3,1,9\n"
    )
    headline = analyst.example("georgia").step("fit").lead()
    analyst.step("data").upload("survey", broken).sees("broken.xlsx", "#message")
    analyst.upload("boundaries", repeated).sees("repeated.csv", "#message")
    assert analyst.step("fit").lead() == headline

    analyst.step("data").upload("survey", repeated).sees("Duplicate ids in repeated.csv")
    analyst.step("map").sees("has duplicate ids: 13001")
    analyst.step("data").press("Undo")
    assert analyst.step("fit").lead() == headline
    analyst.step("release").type("Caution above a CV of (%)", "1,500").sees("Type 1500 or 1.500", "#message")
    expect(analyst.page.get_by_label("Caution above")).to_have_value("20")


def test_typing_then_clicking_loses_neither(analyst):
    page = analyst.example("georgia").step("benchmark").choose("To", "Figures that I type").page
    analyst.choose("The target comes from", "This same survey")
    page.get_by_label("Target", exact=True).fill("61000")
    analyst.press("Apply the benchmark").sees("The areas now come to 61,000, from")

    analyst.step("export").page.get_by_label("Title of the indicator").fill("Income")
    page.keyboard.press("Tab")
    page.keyboard.type("dollars each year", delay=60)
    page.keyboard.press("Enter")
    analyst.settle().reload()
    expect(page.get_by_label("Title of the indicator")).to_have_value("Income")
    expect(page.get_by_label("Unit", exact=True)).to_have_value("dollars each year")


def test_a_second_tab_cannot_overwrite_unseen(analyst, context, server):
    analyst.example("georgia").step("release")
    second = Analyst(context, server.url).open(analyst.page.url)
    analyst.type("Caution above a CV of (%)", "15")
    second.type("Caution above a CV of (%)", "25").sees("changed in another tab", "#message")
    expect(second.page.get_by_label("Caution above")).to_have_value("15")
    second.type("Caution above a CV of (%)", "25")
    expect(analyst.reload().page.get_by_label("Caution above")).to_have_value("25")


def test_projects_are_renamed_copied_moved_and_deleted(analyst, tmp_path):
    page = analyst.example("georgia").page
    address, headline = page.url, analyst.step("fit").lead()
    file = analyst.step("export").download("Project file", tmp_path)
    page.on("dialog", lambda dialog: dialog.accept("Budget <2027>"))
    analyst.step("start").press("Rename").sees("Budget <2027>").press("Copy").sees("Budget <2027> (copy)")
    page.get_by_role("row").filter(
        has=page.get_by_role("link", name="Budget <2027>", exact=True)
    ).get_by_role("button", name="Delete").click()
    analyst.sees("are deleted", "#message")
    assert page.request.get(address).status == 404
    analyst.upload("project", file).arrive("data")
    assert analyst.step("fit").lead() == headline


def test_undo_by_keys_spares_typing_and_outlasts_a_reload(analyst):
    box = analyst.example("sids").step("release").page.get_by_label("Caution above")
    before = analyst.lead()
    after = analyst.type("Caution above a CV of (%)", "5").lead()
    assert after != before
    box.press_sequentially("9")
    box.press("Control+z")
    expect(box).to_have_value("5")
    assert analyst.settle().lead() == after
    analyst.reload().page.keyboard.press("Control+z")
    expect(box).to_have_value("20")
    assert analyst.sees("Undone.", "#message").settle().lead() == before
    analyst.page.keyboard.press("Control+Shift+z")
    expect(box).to_have_value("5")
