"""What is published of a benchmarked region, and of a suppressed area."""

import re
from collections import Counter
from xml.etree import ElementTree

import pandas as pd
from playwright.sync_api import expect

from sae_dash.figures.scales import HIDDEN
from tests.samples import GEORGIA


def test_a_region_benchmarked_to_a_known_target_has_an_interval_of_no_width(analyst, tmp_path):
    def coast():
        row = analyst.page.locator("section", has_text="Regions and the whole").last.locator(
            ".ag-row", has_text="Coast"
        )
        row.scroll_into_view_if_needed()
        return row.get_by_role("gridcell")

    regions = sorted(pd.read_csv(GEORGIA / "covariates.csv")["region"].unique())
    targets = pd.DataFrame({"region": regions, "target": [50000, 54000, 70000, 58000, 55000]})
    targets.to_csv(tmp_path / "targets.csv", index=False)
    analyst.example("georgia").step("benchmark").choose("Benchmark", "Each region")
    analyst.choose("To", "Figures that I type").upload("targets", tmp_path / "targets.csv")
    assert len(set(coast().all_inner_texts()[2:5])) == 3
    analyst.type("Coast", "53000").press("Apply the benchmark").sees("Say where the target comes", "#message")
    analyst.choose("The target comes from", "A register or census (exact)").press("Apply the benchmark")
    analyst.sees("meet their target in every region")
    expect(coast()).to_have_text(["Coast", re.compile(r"\d+"), *["53,000.00"] * 3, "0.0%", "Publish"])


def saved_map(analyst, folder):
    """How many areas have each fill, and the numbers that are printed."""
    analyst.step("map").drawn_areas()
    picture = ElementTree.parse(analyst.download("Save as SVG", folder, "button")).getroot()
    shapes = picture.iterfind(".//*[@class='choroplethlocation']")
    fills = Counter(shape.get("fill") for shape in shapes)
    words = " ".join("".join(text.itertext()) for text in picture.iterfind(".//{*}text"))
    return fills, [float(number.replace(",", "")) for number in re.findall(r"\d[\d,]*\d", words)]


def test_the_saved_map_for_the_public_has_nothing_of_a_suppressed_area(analyst, tmp_path):
    analyst.example("georgia").step("release")
    analyst.type("Caution above a CV of (%)", "10").type("Suppress above a CV of (%)", "13")
    areas = pd.read_csv(analyst.step("export").download("CSV", tmp_path))
    hidden, shown = (areas["estimate"][(areas["flag"] == "suppress") == each] for each in (True, False))
    assert len(hidden) > 10 and hidden.min() < shown.min() - 1000  # or the scale would give nothing away
    blank = "rgb({}, {}, {})".format(*bytes.fromhex(HIDDEN[1:]))
    assert blank not in saved_map(analyst, tmp_path)[0]

    analyst.step("export").tick("For the public")
    for colours in ("As published", "Equal intervals", "Continuous"):
        fills, numbers = saved_map(analyst.step("map").choose("Colours", colours), tmp_path)
        assert fills.total() == 159 and fills[blank] == len(hidden)
        assert shown.min() - 1000 <= min(numbers) <= max(numbers) <= shown.max() + 1000
