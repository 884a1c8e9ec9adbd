"""What holds for every figure, and what each chart must show."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
from plotly.offline import get_plotlyjs

from sae_dash import figures
from sae_dash.figures.marks import thinned
from sae_dash.figures.precision import Digits
from tests.figures.chromium import offline_page
from tests.figures.samples import (
    AWKWARD_NAMES,
    INCOME,
    LIMITS,
    RATE,
    area_table,
    every_figure,
    grid_geojson,
    validated,
    with_awkward_names,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

_PRECISION = ["mse", "cv", "lower", "upper", "direct_mse", "direct_cv"]
TABLES = {
    "usual": area_table,
    "tiny values": lambda: area_table(scale=1e-9),
    "huge, negative values": lambda: area_table(scale=-1e16),
    "three areas": lambda: area_table(3),
    "no MSE": lambda: area_table(benchmarked=False).assign(
        **dict.fromkeys(_PRECISION, np.nan), flag="suppress"
    ),
    "no random effects": lambda: area_table().assign(gamma=0.0, random_effect=0.0, residual=0.0),
    "zero estimates": lambda: area_table().assign(direct=0.0, direct_mse=0.0, direct_cv=np.inf),
}


def trace(figure, name):
    return next(each for each in validated(figure).data if (each.name or "").startswith(name))


@pytest.mark.parametrize("kind", TABLES)
def test_every_figure_is_valid_plotly(kind):
    table = TABLES[kind]()
    for name, build in every_figure(table, INCOME, grid_geojson(table.index), "/areas.json").items():
        figure = go.Figure(build().to_dict())
        assert figure.data or figure.layout.annotations, name
        assert figure.layout.title.text is None


def test_charts_do_not_grow_with_the_areas():
    table = area_table(30_000)
    for name, build in every_figure(table, RATE, grid_geojson(table.index), "/areas.json").items():
        if "map" not in name and "links" not in name:
            assert len(build().to_json()) < 150_000, name


def test_thinning_keeps_the_extremes_and_lone_points():
    x, y = np.random.default_rng(1).normal(size=(2, 30_000))
    x[7], y[7], x[8] = 3.5, 3.5, np.nan
    kept = thinned(x, y, 1000)
    assert 800 < kept.size <= 1000
    assert {7, np.nanargmin(x), np.nanargmax(x), y.argmin(), y.argmax()} <= set(kept)
    assert 8 not in kept


def test_histograms_count_every_area():
    table = area_table(500)
    for figure in (figures.direct_distribution(table, RATE), figures.direct_cvs(table, LIMITS)):
        assert sum(np.sum(bars.y) for bars in validated(figure).data) == 450


def test_boxes_hold_the_quartiles_in_per_cent():
    table = area_table()
    boxes = [
        each for each in validated(figures.precision_boxes(table, "cv", LIMITS)).data if each.type == "box"
    ]
    groups = [table["direct_cv"], table["cv"][table["sampled"]], table["cv"][~table["sampled"]]]
    for drawn, values in zip(boxes, groups, strict=True):
        expected = values.quantile([0.25, 0.5, 0.75]) * 100
        assert [*drawn.q1, *drawn.median, *drawn.q3] == pytest.approx(expected.tolist())


def test_the_fitted_line_is_least_squares():
    table = area_table().dropna(subset="direct")
    fitted = trace(figures.direct_against_model(table, INCOME), "Fitted")
    assert fitted.y == pytest.approx(np.polyval(np.polyfit(table["direct"], table["estimate"], 1), fitted.x))


def test_names_and_values_are_matched_by_id():
    table = area_table()
    by_name = table.set_index("name")
    figure = figures.models_scatter(
        table["estimate"], table["truth"][::-1], table["name"][::-1], ("A", "B"), INCOME
    )
    cloud = validated(figure).data[1]
    assert list(cloud.x) == by_name["estimate"][list(cloud.text)].tolist()
    assert list(cloud.y) == by_name["truth"][list(cloud.text)].tolist()
    quantiles = validated(figures.qq_plot(table["residual"], table["name"][::-1])).data[-1]
    assert quantiles.text[-1] == by_name["residual"].idxmax()


def test_the_density_integrates_to_one():
    curve = trace(figures.density_plot(pd.Series(np.random.default_rng(2).lognormal(size=300))), "Observed")
    assert np.trapezoid(curve.y, curve.x) == pytest.approx(1, abs=0.01)


def test_an_outlier_is_named():
    table = area_table().assign(outlier_score=0.5)
    table.loc["00004", "outlier_score"] = -4
    figure = figures.residual_plot(table["fitted"], table["outlier_score"], table["name"], 3)
    assert [label.text for label in validated(figure).layout.annotations] == ["Area 4"]


@pytest.mark.parametrize("count", [40, 159, 3143])
def test_the_ranking_shows_published_values_and_keeps_the_highlight(count):
    table = area_table(count)
    figure = figures.ranking_chart(table, RATE, figures.Whole(0.25, "25.0%"), "00021")
    area, dot = table.loc["00021"], validated(figure).data[-1]
    rank = (table["estimate"] > area["estimate"]).sum() + 1
    assert sorted([dot.x[0], dot.y[0]]) == pytest.approx(sorted([rank, area["estimate"] * 100]))
    assert list(dot.customdata[0][1:]) == pytest.approx([area["lower"] * 100, area["upper"] * 100])
    assert validated(figure).layout.shapes[0].name == "National 25.0%"


def test_the_card_of_an_unsampled_area_has_no_direct_row():
    figure = figures.area_intervals(area_table().loc["00009"], RATE, None, Digits(RATE, 1))
    assert list(validated(figure).layout.yaxis.ticktext) == ["Model", "Benchmarked"]


def test_names_show_as_typed_and_a_click_gives_the_area():
    table = with_awkward_names(area_table(len(AWKWARD_NAMES)))
    measure = figures.Measure("Income", "<i>$</i> %{y} $")
    draw = """async json => {
        const figure = JSON.parse(json);
        await Plotly.newPlot("graph", figure.data, figure.layout);
        graph.on("plotly_click", event => window.clicked = event.points[0].location);
    }"""
    with offline_page() as (page, faults):
        page.set_content("<!doctype html><div id='graph' style='width: 700px'></div>")
        page.evaluate(
            "window.PlotlyGeoAssets = {topojson: {world_110m: {type: 'Topology', objects: {}, arcs: []}}}"
        )
        page.add_script_tag(content=get_plotlyjs())
        page.evaluate(draw, figures.ranking_chart(table, measure, None).to_json())
        assert sorted(page.locator(".ytick text").all_text_contents()) == sorted(AWKWARD_NAMES)
        assert measure.unit in page.locator(".xtitle").text_content()

        view = figures.MapView(side_by_side=False, selected=table.index[2])
        marked = table.assign(flag="suppress")
        page.evaluate(
            draw, figures.area_map(marked, measure, view, grid_geojson(table.index), None).to_json()
        )
        for place in (0, 1, 2, 3):
            outline = page.locator(".choroplethlocation").nth(place).bounding_box()
            centre = outline["x"] + outline["width"] / 2, outline["y"] + outline["height"] / 2
            page.mouse.move(*centre)
            page.wait_for_function(
                "name => document.querySelector('.hovertext .line')?.textContent === name",
                arg=AWKWARD_NAMES[place],
            )
            page.mouse.click(*centre)
            page.wait_for_function("id => window.clicked === id", arg=table.index[place])
    assert not faults
