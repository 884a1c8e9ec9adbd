import numpy as np
import pandas as pd
import pytest

from sae_dash import figures
from sae_dash.core import InputError
from sae_dash.figures import MapView
from sae_dash.figures.layers import Layer, map_layer
from sae_dash.figures.scales import colour_scale
from tests.figures.samples import INCOME, RATE, area_table, grid_geojson, validated

TABLE = area_table(100)
GEOJSON = grid_geojson([*TABLE.index, "elsewhere"])
FULL = TABLE.assign(
    change=TABLE["estimate"] - TABLE["estimate"].mean(),
    change_verdict=["rise", "none"] * 50,
    count=900 * TABLE["estimate"],
)


def draw(table=TABLE, **view):
    return figures.area_map(table, RATE, MapView(**view), GEOJSON, "/areas.json")


def values_of(figure, geo):
    parts = [
        each
        for each in validated(figure).data
        if each.type == "choropleth" and each.geo == geo and each.coloraxis
    ]
    return pd.concat([pd.Series(part.z, list(part.locations)) for part in parts]).sort_index()


def scale_of(values, kind="amount", **view):
    return colour_scale(Layer("", {"": pd.Series(values, dtype=float)}, kind, ",.1f"), MapView(**view))


def test_direct_and_model_share_a_scale_and_a_frame():
    figure = draw(TABLE[::-1])
    assert values_of(figure, "geo").to_dict() == (TABLE["direct"].dropna() * 100).to_dict()
    assert values_of(figure, "geo2").to_dict() == (TABLE["estimate"] * 100).to_dict()
    assert validated(figure).layout.geo.lonaxis.range == validated(figure).layout.geo2.lonaxis.range
    assert "coordinates" not in figure.to_json()


def test_areas_without_data_are_drawn_and_in_the_legend():
    figure = draw()
    empty = next(
        each for each in validated(figure).data if "No direct estimate" in (each.hovertemplate or "")
    )
    assert set(empty.locations) == {*TABLE.index[~TABLE["sampled"]], "elsewhere"}
    assert "No data" in [each.name for each in validated(figure).data]


@pytest.mark.parametrize("layer", [key for key in figures.MAP_LAYERS if key != "flag"])
def test_hidden_areas_leave_no_trace_of_their_values(layer):
    table = FULL.assign(flag=["suppress"] * 10 + ["publish"] * 90)
    changed = table.copy()
    changed.loc[table.index[:10], table.select_dtypes(float).columns] *= 1.5
    view = {"layer": layer, "hide_suppressed": True, "classes": "quantile", "threshold": 20}
    assert draw(table, **view).to_json() == draw(changed, **view).to_json()


def test_the_layers_follow_the_table():
    assert figures.map_layers(FULL) == list(figures.MAP_LAYERS)
    bare = (
        area_table(benchmarked=False)
        .drop(columns="random_effect")
        .assign(mse=np.nan, cv=np.nan, upper=np.nan)
    )
    assert figures.map_layers(bare) == ["estimate", "direct", "difference", "flag"]
    with pytest.raises(InputError, match="Before and after benchmarking"):
        draw(bare, layer="benchmarked")


def test_direct_estimates_alone_are_one_map():
    survey = area_table(benchmarked=False)
    survey = survey.assign(estimate=survey["direct"], mse=survey["direct_mse"])
    assert list(map_layer(survey, RATE, MapView()).panels) == ["Direct"]


def test_exceedance_agrees_with_a_skewed_interval():
    table = pd.DataFrame({"estimate": [10.0], "lower": [8.0], "upper": [17.0]})
    chances = [figures.exceedance(table, threshold).iloc[0] for threshold in (8, 10, 17)]
    assert chances == pytest.approx([0.975, 0.5, 0.025])
    assert figures.exceedance(table.assign(lower=10.0), 9).iloc[0] == 1
    assert figures.exceedance(table.assign(lower=np.nan, upper=np.nan), 10).isna().all()


def test_the_threshold_of_a_share_is_in_per_cent_and_meets_the_published_interval():
    threshold = TABLE["upper"].iloc[0] * 100
    assert values_of(draw(layer="exceedance", threshold=threshold), "geo").iloc[0] == pytest.approx(2.5)


def test_a_users_scale_is_kept_and_the_legend_says_what_is_clamped():
    axis = validated(draw(low=15, high=30)).layout.coloraxis
    assert (axis.cmin, axis.cmax) == (15, 30)
    assert (axis.colorbar.ticktext[0], axis.colorbar.ticktext[-1]) == ("≤ 15.0%", "≥ 30.0%")
    assert validated(draw(low=0, high=100)).layout.coloraxis.colorbar.ticktext[0] == "0%"


def test_classes():
    assert scale_of(range(101), classes="quantile", count=4).ticks == (0, 25, 50, 75, 100)
    assert scale_of([0, 1, 2, 90], classes="equal", count=3).ticks == (0, 30, 60, 90)
    clumps = np.repeat([1, 2, 21, 22, 61, 62], 5000)
    assert scale_of(clumps, classes="natural", count=3).ticks == (1, 11.5, 41.5, 62)
    manual = scale_of([1, 9], classes="manual", breaks=(2.25, 7))
    assert manual.labels == ("1.00", "2.25", "7.00", "9.00")
    assert manual.classes_of([1, 2.24, 2.25, 6.99, 7]).tolist() == [0, 0, 1, 1, 2]
    assert scale_of([1, 40], classes="manual", breaks=(29,)).classes_of([0.29 * 100]).tolist() == [1]


@pytest.mark.parametrize("classes", ["continuous", "quantile", "equal", "natural"])
@pytest.mark.parametrize("values", [[0, 0, 0], [5, 5], [1, 1, 1, 1, 2], [np.nan]])
def test_a_scale_survives_ties(classes, values):
    scale = scale_of(values, classes=classes)
    assert scale.low < scale.high
    assert len(set(scale.colours_of(np.nan_to_num(values)))) == len(set(np.nan_to_num(values)))


def test_a_break_at_the_highest_value_starts_a_class():
    scale = scale_of([10, 29, 30], classes="manual", breaks=(20, 30))
    assert scale.classes_of([10, 29, 30]).tolist() == [0, 1, 2] and scale.labels == ("10", "20", "30", "30")


def test_zero_keeps_the_neutral_colour_on_a_lopsided_scale():
    neutral = scale_of([-1, 1], "signed").colours_of([0])
    assert scale_of([-1, 1], "signed", low=-1, high=5).colours_of([0]) == neutral
    assert scale_of([-3, 9], "signed", classes="manual", breaks=(-1, 1, 2, 4)).colours_of([0]) == neutral


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ({"classes": "manual"}, "at least one break"),
        ({"classes": "manual", "breaks": (20, 10)}, "10 comes after 20"),
        ({"classes": "manual", "breaks": (10, np.nan)}, "must be a number"),
        ({"classes": "manual", "breaks": tuple(range(30))}, "at most 11"),
        ({"classes": "equal", "count": 1}, "from 2 to 12"),
        ({"low": 5, "high": 5}, "larger number"),
    ],
)
def test_bad_views_are_refused(view, words):
    with pytest.raises(InputError, match=words):
        figures.area_map(TABLE, INCOME, MapView(**view), GEOJSON, None)


def test_a_link_is_drawn_once():
    pairs = pd.DataFrame([("00000", "00001"), ("00001", "00000"), ("00001", "00002"), ("00001", "unknown")])
    figure = figures.neighbour_links(GEOJSON, None, pairs, TABLE["name"], ["00005"])
    assert [each.name for each in validated(figure).data if each.name] == ["Links (2)", "No neighbours (1)"]
    assert list(validated(figure).data[0].customdata[:4]) == [1, 2, 1, 0]
