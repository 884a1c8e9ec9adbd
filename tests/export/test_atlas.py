"""What the atlas's files hold, and what they must not."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sae_dash.core import InputError
from sae_dash.core.totals import ALL_AREAS, ALL_GROUPS
from sae_dash.export import Office, Release
from sae_dash.export.atlas import atlas_files, logo_uri
from sae_dash.language import LANGUAGES, speaking
from tests.export.samples import publication, results_of
from tests.figures.samples import area_table

COUNT = 60
PUBLISH, SUPPRESS, WITHHELD = 0, 2, 3
SVG = b'<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"><script>alert(1)</script></svg>'


def files_of(results, **office):
    return atlas_files(Release("Living conditions", [results], office=Office(**office)))


def data(results, name="indicator-1"):
    text = files_of(replace(results, geojson=None))[f"data/{name}.js"].decode("utf-8-sig")
    return json.loads(text[text.index("{") : text.rindex("}") + 1])


def with_figures(table, estimate, error, hidden, secret):
    """`secret` moves every number of the suppressed rows, and no other."""
    is_hidden = np.isin(np.arange(len(table)), hidden)
    estimate, error = estimate + secret * is_hidden, error * (1 + 9 * secret * is_hidden)
    limits = {"lower": estimate - 1.96 * error, "upper": estimate + 1.96 * error}
    table = table.assign(estimate=estimate, mse=error**2, cv=error / estimate, **limits)
    counts = table[["estimate", "lower", "upper"]].mul(table["population"], axis=0)
    table[["count", "count_lower", "count_upper"]] = counts
    return table.assign(flag=np.where(is_hidden, "suppress", "publish"))


def layer(hidden=(), hidden_regions=(), *, secret=0.0, seed=1, people=1000):
    """Areas and their totals. Area k lies in region k % 3."""
    table = area_table(COUNT, benchmarked=False, seed=seed).assign(population=people)
    table["direct"] += secret
    regions = table.groupby("region").agg({"estimate": "mean", "population": "sum"})
    regions.loc[ALL_AREAS] = table["estimate"].mean(), table["population"].sum()
    return (
        with_figures(table, table["estimate"], 0.02, hidden, secret),
        with_figures(regions, regions["estimate"], 0.004, hidden_regions, secret),
    )


def single(*hidden, **options):
    table, regions = layer(*hidden, **options)
    return publication(table, totals=regions)


def difference(start, end):
    change, error = end["estimate"] - start["estimate"], np.sqrt(start["mse"] + end["mse"])
    verdict = np.select([change > 2 * error, change < -2 * error], ["rise", "fall"], "none")
    flag = start["flag"].where(start["flag"] == "suppress", end["flag"])
    limits = {"lower": change - 1.96 * error, "upper": change + 1.96 * error}
    table = pd.DataFrame({"change": change, "mse": error**2, **limits, "verdict": verdict, "flag": flag})
    return table.assign(exact=False, withheld=False)


def by_sex(women=(), men=(), regions=(), secret=0.0):
    layers = {
        ALL_GROUPS: layer(sorted({*women} & {*men}), secret=secret),
        "women": layer(women, secret=secret, seed=2),
        "men": layer(men, regions, secret=secret, seed=3),
    }
    gap = ("women", "men", *map(difference, layers["women"], layers["men"]))
    return publication(layers["men"][0], results=results_of(layers, gap=gap))


@pytest.mark.parametrize("public", [False, True])
def test_no_byte_of_the_atlas_depends_on_a_suppressed_value_or_a_direct_estimate(public):
    def made(secret):
        return files_of(replace(by_sex([0, 3, 7], [3, 4, 10, 20], [1], secret), public=public))

    assert made(0.0) == made(0.5) == made(-0.05)
    assert made(0.0) != files_of(by_sex([0, 3, 7], [3, 4, 10], [1]))
    assert not any(b"Hidden Valley" in content for content in made(0.0).values())


def test_the_figures_are_the_published_ones_rounded():
    results = publication()
    found, expected = data(results), replace(results, public=True).table
    assert results.is_benchmarked and expected["estimate"].isna().any() and found["decimals"]["areas"] == 0
    for key, name in (("value", "estimate"), ("lower", "lower"), ("upper", "upper")):
        shipped = np.array(found["layers"][0]["areas"][key], dtype=float)
        np.testing.assert_array_equal(shipped, (100 * expected[name]).round())


def test_a_region_with_one_suppressed_area_is_withheld():
    found = data(single([0, 1, 4, 2]))["layers"][0]
    assert found["regions"]["flag"] == [WITHHELD, PUBLISH, WITHHELD]
    assert found["regions"]["value"][0] is found["regions"]["count"][0] is None
    assert found["areas"]["againstRegion"][3] is None and found["whole"]["count"][0] > 0


def test_the_whole_is_coarse_over_a_small_lone_part_and_withheld_over_a_large_one():
    assert data(single())["decimals"]["whole"] == 1
    small = data(single([0]))
    assert small["decimals"]["whole"] == 0 and "count" not in small["layers"][0]["whole"]
    for results in (single([0], people=[9000] + [1000] * (COUNT - 1)), single([0, 3], [0])):
        found = data(results)["layers"][0]
        assert (found["whole"]["flag"], found["whole"]["value"]) == ([WITHHELD], [None])
        assert set(found["areas"]["againstWhole"]) == {None}


@pytest.mark.parametrize("seed", range(6))
def test_no_sum_of_areas_regions_and_groups_gives_away_a_suppressed_figure(seed):
    random = np.random.default_rng(seed)
    hidden = [random.choice(12, random.integers(1, 8), replace=False) for _ in range(2)]
    layers = data(by_sex(*hidden))["layers"]
    groups, known = np.array([[1, 1], [1, 0], [0, 1]]), []
    members = {"areas": np.eye(COUNT), "regions": np.arange(COUNT) % 3 == np.arange(3)[:, None]}
    for of_groups, found in zip(groups, layers, strict=True):
        for level, rows in members.items():
            known += [
                np.kron(of_groups, rows[k]) for k, v in enumerate(found[level]["value"]) if v is not None
            ]
    derivable = np.isclose(np.diag(np.linalg.pinv(known, 1e-9) @ known), 1).reshape(2, COUNT)
    assert [set(np.flatnonzero(~row)) for row in derivable] == [set(each) for each in hidden]


def test_a_gap_needs_both_its_ends():
    found = data(by_sex([0], [1, 4]))
    assert found["layers"][0]["areas"]["flag"][:3] == [WITHHELD, WITHHELD, PUBLISH]
    assert found["change"]["areas"]["flag"][:3] == [SUPPRESS, SUPPRESS, PUBLISH]
    assert [value is None for value in found["change"]["regions"]["value"]] == [True, False, False]


def test_higher_and_lower_are_said_only_beyond_chance():
    table, regions = layer()
    score = (table["estimate"] - regions.at[ALL_AREAS, "estimate"]) / np.hypot(0.02, 0.004)
    expected = (np.sign(score) * (score.abs() > 1.96)).tolist()
    assert data(single())["layers"][0]["areas"]["againstWhole"] == expected and set(expected) == {-1, 0, 1}


def test_one_scale_covers_every_group():
    found = data(by_sex([5], [6]))
    values = [value for each in found["layers"] for value in each["areas"]["value"] if value is not None]
    edges = found["breaks"]["areas"]
    assert (edges[0], edges[-1], len(edges)) == (min(values), max(values), 7)


def test_an_indicator_with_nothing_to_publish():
    table, totals = layer(range(COUNT))
    found = data(publication(table, totals=totals[:0]))
    assert set(found["layers"][0]["areas"]["value"]) == {None} and found["breaks"] == {"areas": []}


@pytest.mark.parametrize("language", [code for code in LANGUAGES if code != "en"])
def test_another_language_changes_the_words_and_no_figure(language):
    results = by_sex([0], [1, 4])
    english, figures = data(results, "contents")["messages"], data(results)["layers"][0]
    with speaking(language):
        words, translated = data(results, "contents")["messages"], data(results)["layers"][0]
    assert words["search"] != english["search"] and translated["label"] != figures["label"]
    assert translated["areas"]["value"] == figures["areas"]["value"]
    for key, text in english.items():
        assert set(re.findall(r"{\w+}", str(words[key]))) == set(re.findall(r"{\w+}", str(text))), key


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"GIF89a",
        b"\x89PNG\r\n\x1a\n",
        b"<html><script>alert(1)</script></html>",
        b'<!DOCTYPE svg [<!ENTITY a "b">]>' + SVG,
        SVG + b" " * 500_000,
    ],
    ids=["empty", "gif", "cut short", "html", "entities", "large"],
)
def test_only_a_small_picture_is_a_logo(content):
    with pytest.raises(InputError, match="logo"):
        logo_uri(content)
    assert b"<img" not in files_of(single(), logo=content)["index.html"]


@pytest.mark.parametrize("accent", ["#ffffff", "#ffff00", "#000000", "#ff0000", "#9ad0ff", None])
def test_any_accent_gives_readable_text_and_ordered_shades(accent):
    def luminance(code):
        rgb = np.array(list(bytes.fromhex(code))) / 255
        return np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4) @ [
            0.2126,
            0.7152,
            0.0722,
        ]

    page = files_of(single(), accent=accent)["index.html"].decode()
    found = {name: luminance(code) + 0.05 for name, code in re.findall(r"--([\w-]+): #(\w{6})", page)}
    assert found["tint"] / found["accent"] >= 4.5
    assert all(found[f"class-{k}"] / found[f"class-{k + 1}"] > 1.25 for k in range(5))
