"""A large map is drawn by assets/large-maps.js, and must be the map that plotly would draw."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.servers import ROOT

# Every area's fill and place: as shown, and as plotly draws the whole figure at the same zoom.
BOTH_DRAWINGS = """async () => {
    const holder = document.querySelector('#map'), shown = holder.firstChild;
    const own = document.body.appendChild(document.createElement('div'));
    const layout = {...structuredClone(shown.layout), width: shown.clientWidth};
    await Plotly.newPlot(own, {...JSON.parse(holder.dataset.figure), layout});
    const drawings = [shown, own].map(plot => {
        const origin = plot.getBoundingClientRect();
        return [...plot.querySelectorAll('.choroplethlocation')].map(path => {
            const {x, y, width, height} = path.getBoundingClientRect();
            const fill = getComputedStyle(path).fill.match(/\\d+/g).slice(0, 3).map(Number);
            const frame = path.closest('g.geo').querySelector('.bg').getBoundingClientRect();
            const whole = x > frame.x && x + width < frame.right && y > frame.y && y + height < frame.bottom;
            return [...fill, x - origin.x + width / 2, y - origin.y + height / 2, +whole];
        });
    });
    Plotly.purge(own);
    own.remove();
    return drawings;
}"""


def assert_drawn_as_by_plotly(analyst):
    shown, right = map(np.array, analyst.page.evaluate(BOTH_DRAWINGS))
    assert len(shown) == len(right) >= 3139
    assert np.abs(shown - right)[:, :3].max() <= 1
    whole = shown[:, 5] == 1  # plotly cuts the others at the frame
    assert whole.mean() > 0.8
    assert np.abs(shown - right)[whole, 3:5].max() < 0.5


def test_a_large_map_is_coloured_zoomed_and_read_as_a_small_one(analyst, tmp_path):
    page = analyst.example("us").page
    # Three small cities in Virginia are a point or a line at this scale.
    assert analyst.sees("Not on the map, for want of a shape: Falls Church").drawn_areas() == [3139]
    assert page.evaluate("document.querySelector('#map > div').data.every(trace => !trace.locations)")
    assert_drawn_as_by_plotly(analyst)

    page.get_by_text("Search by name").click()
    expect(page.get_by_role("option", name="Abbeville, SC")).to_be_visible()
    page.keyboard.type("sweetw wy")
    page.get_by_role("option", name="Sweetwater, WY").click()
    analyst.sees("Sweetwater, WY", "#map-card").settle()
    analyst.tick("Show direct beside model").choose("Colours", "Quantiles")

    def middle_of_the_chosen_area():
        box = page.locator("#map g.geo").first.locator(".choroplethlocation").last.bounding_box()
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    before = middle_of_the_chosen_area()
    page.mouse.move(*before)
    page.mouse.down()
    page.mouse.move(before[0] + 40, before[1] + 25, steps=2)
    page.mouse.up()
    after = middle_of_the_chosen_area()
    assert np.allclose(np.subtract(after, before), [40, 25], atol=1)
    assert_drawn_as_by_plotly(analyst)
    picture = {"x": after[0] - 20, "y": after[1] + 20, "width": 40, "height": 40}
    assert len(page.screenshot(clip=picture)) > 1000  # a blank one takes a few hundred bytes

    analyst.press("Close").sees("click one on the map")
    page.mouse.move(*after)
    areas = pd.read_csv(ROOT / "data" / "us_counties" / "areas.csv").set_index("county")
    expect(page.locator("#map .area-label")).to_contain_text(
        f"Sweetwater, WYDirect: {areas.at['Sweetwater, WY', 'poverty_rate']:.0%}"
    )
    page.mouse.click(*after)
    analyst.sees("Sweetwater, WY", "#map-card").settle().tick("Show direct beside model")
    saved = analyst.download("Save as SVG", tmp_path, "button").read_text()
    assert saved.count("choroplethlocation") >= 3139
    analyst.step("release").sees("of 3,142 areas")


# Hides a part from our script alone: plotly needs it, and has it back whenever it is called.
WITHOUT_A_PART = """part => {
    const react = Plotly.react;
    let restore = () => {};
    Plotly.react = async (plot, figure) => {
        restore();
        await react(plot, figure);
        if (figure.data.some(trace => trace.locations)) return void (restore = () => {});
        const path = part.split('.'), key = path.pop();
        const holder = path.reduce((each, name) => each[name], {plot, Plotly}), kept = holder[key];
        delete holder[key];
        restore = () => { holder[key] = kept; };
    };
}"""


@pytest.mark.parametrize("part", ["plot._fullLayout.geo._subplot", "Plotly.Fx.loneHover"])
def test_plotly_draws_a_large_map_itself_if_a_private_part_is_missing(analyst, part):
    page = analyst.example("us").page
    page.evaluate(WITHOUT_A_PART, part)
    analyst.choose("Colours", "Quantiles")
    given = "document.querySelector('#map > div').data.flatMap(trace => trace.locations ?? []).length"
    assert page.evaluate(given) == 3139
    assert analyst.drawn_areas() == [3139]


def test_a_map_that_cannot_be_drawn_says_so(analyst):
    page = analyst.example("georgia").page
    page.evaluate("document.querySelector('#map').dataset.figure = '{}'")
    expect(page.locator("#map .js-plotly-plot")).to_be_hidden()
    said = page.evaluate("getComputedStyle(document.querySelector('#map'), '::before').content")
    assert "could not be drawn" in said
    assert len(analyst.faults) == 1
    analyst.faults.clear()
    page.get_by_label("Colours", exact=True).select_option(label="Quantiles")
    expect(page.locator("#map .js-plotly-plot")).to_be_visible()
