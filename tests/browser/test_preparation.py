"""Preparing a table without leaving the page."""

import pandas as pd
from playwright.sync_api import expect

from tests.samples import areas


def test_steps_are_previewed_refused_added_and_removed(analyst, tmp_path):
    frame = areas()
    frame.to_csv(tmp_path / "survey.csv", index=False)
    frame[["area"]].assign(people=1000).iloc[2:].to_csv(tmp_path / "people.csv", index=False)
    analyst.new_project().upload("survey", tmp_path / "survey.csv")
    analyst.unfold("Prepare the data").press("Add a step")

    analyst.choose("Step", "Join a further file").upload("step", tmp_path / "people.csv")
    analyst.sees("2 rows found no match", ".step-form").press("Add this step")

    analyst.press("Add a step").type("Condition", "peple > 0").sees("Did you mean “people”", ".step-form")
    expect(analyst.reload().page.get_by_label("Condition", exact=True)).to_have_value("peple > 0")
    analyst.type("Condition", "people > 0").sees("Preview", ".step-form").press("Add this step")
    analyst.sees(f"From {len(frame)} to {len(frame) - 2} rows", ".prepared")

    analyst.press("Move step 2 up").sees("has no column “people”", ".step-form").press("Cancel")
    analyst.press("Remove step 1").press("Remove it, and switch off the step that fails")
    analyst.sees("Keep the rows where people > 0", ".prepared > .off").press("Remove the step")
    expect(analyst.page.locator(".prepared")).to_have_count(0)


def test_a_corrected_early_step_is_followed_by_the_later_ones(analyst, tmp_path):
    incomes = [100, 200, 300, 400, 500, 600, 700, 800, 900, 1000]
    households = [{"area": area, "income": income, "size": 2} for area in "ABC" for income in incomes]
    pd.DataFrame(households).to_csv(tmp_path / "survey.csv", index=False)
    analyst.new_project().upload("survey", tmp_path / "survey.csv").unfold("Prepare the data")
    for name, expression in (("each", "income"), ("poor", "each < 350")):
        analyst.press("Add a step").choose("Step", "Compute a column").type("Name of the new column", name)
        analyst.type("Expression", expression).press("Add this step")
    analyst.choose("Value", "poor")

    def rate_is(text):
        expect(analyst.step("direct").page.locator(".ag-row[row-index='0'] .ag-cell").nth(1)).to_have_text(
            text
        )

    rate_is("30.0%")  # 100, 200 and 300
    analyst.step("data").page.get_by_role("button", name="Edit step 1").press("Enter")
    expect(analyst.settle().page.get_by_role("heading", name="Edit step 1")).to_be_focused()
    analyst.type("Expression", "income / size").sees("Compute “poor” as each < 350", ".step-form")
    analyst.press("Save this step").sees("as income / size", ".prepared > li:first-child")
    rate_is("60.0%")  # up to 600, which is 300 each
