"""Each indicator's definition, and readable names, in every output for readers."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sae_dash.export import (
    Edition,
    briefing_html,
    collection_report,
    collection_xlsx,
    report_html,
    xlsx_bytes,
)
from sae_dash.export.atlas import atlas_files
from sae_dash.language import speaking
from sae_dash.project.publishing import (
    Indicator,
    definition_of,
    indicators_of,
    named_columns,
    publication,
    release,
    undefined,
)
from sae_dash.project.tables import measure
from tests.language.test_outputs import PANEL, Shown, cells_of, of_areas
from tests.project.models.test_subjects import SURVEY, households
from tests.samples import OWN, areas

RELATIVE = {"model.indicator": "head_count", "data.design.threshold": None}


def defined(bench):
    return definition_of(Indicator(bench.workspace))


def texts_for_readers(every):
    own, atlas = every.indicators[0], atlas_files(every)
    pages = {"briefing": briefing_html(own), "report": report_html(own), "all": collection_report(every)}
    books = {"workbook": xlsx_bytes(own), "overview": collection_xlsx(every)}
    return {
        **{name: " ".join(Shown(page).texts) for name, page in pages.items()},
        **{name: " ".join(map(str, cells_of(book))) for name, book in books.items()},
        "atlas": (atlas["index.html"] + atlas["data/contents.js"]).decode(),
    }


def line_of(rows):
    rows = rows.sort_values("spending")
    return 0.6 * rows["spending"][rows["weight"].cumsum() > rows["weight"].sum() / 2].iloc[0]


def test_every_output_has_the_definition_the_line_and_the_edition(bench):
    households(bench).set({"model.indicator": "head_count", "release.public": True}).do()
    typed = {"definition": "Those below 999", "source": "Budget survey", "reference_period": "Spring 2024"}
    bench.set({f"indicator.{name}": text for name, text in typed.items()} | {"data.credit": "Maps: OSM"})
    edition, every = Edition("First round", datetime.date(2025, 3, 1)), release(bench.workspace, "P")
    every = replace(every, edition=edition, indicators=[replace(every.indicators[0], edition=edition)])
    wanted = [*typed.values(), "999. The poverty line is 1,500.", "the survey represents", "Maps: OSM"]
    for name, text in texts_for_readers(every).items():
        assert all(words in text for words in [*wanted, "First round, released on 1 March 2025"]), name
        assert ".csv" not in text, name
    page = briefing_html(every.indicators[0], downloads=[("Workbook", "a.xlsx")])
    assert '<a href="a.xlsx">Workbook</a>' in page


@pytest.mark.parametrize("family", ["auto", "fh", "direct"])
def test_a_relative_line_is_the_one_that_was_used(bench, family):
    richest = SURVEY.groupby("province")["spending"].mean().nlargest(5).index
    households(bench).set({"model.family": family}).set(RELATIVE)
    bench.set({"data.remedies.unsampled": list(map(str, richest))}).do()
    # Only the recommended model is given the units without those areas.
    line = line_of(SURVEY[~SURVEY["province"].isin(richest)] if family == "auto" else SURVEY)
    stated = f"{round(line, 2):,.15g}"
    expected = f"The poverty line is {stated}, which is 60% of the median of spending."
    assert defined(bench).poverty_line == expected
    poor = (SURVEY["spending"] < line) * SURVEY["weight"]
    shares = poor.groupby(SURVEY["province"]).sum() / SURVEY.groupby("province")["weight"].sum()
    direct = Indicator(bench.workspace).fit().estimates["direct"].dropna()
    assert np.allclose(direct, shares.rename(index=str)[direct.index])


def test_each_group_has_its_relative_line(bench):
    households(bench).set(RELATIVE).set({"data.grouping.column": "urban"})
    found = defined(bench)
    for urban, rows in SURVEY.groupby("urban"):
        assert f"{round(line_of(rows), 2):,.15g} (urban {urban})" in found.poverty_line
    assert found.population.endswith("By urban: urban 0 and urban 1.")
    alone = defined(bench.set({"model.family": "fh"}).set({"data.grouping.shown": "urban 1"}))
    assert f"is {round(line_of(rows), 2):,.15g}, which" in alone.poverty_line
    assert alone.poverty_line.endswith("in this population.") and "“urban 1”" in alone.population


def test_every_measure_is_defined_and_those_of_poverty_state_their_line(bench):
    households(bench).set({"indicator.unit": "pesos", "data.design.further_lines": [2000.5]})
    names = bench.workspace.data.design.indicators
    found = {name: definition_of(Indicator(bench.workspace.for_measure(name))) for name in names}
    assert len({(each.definition, each.poverty_line) for each in found.values()}) == len(names) == 14
    lines = [each.poverty_line for each in found.values() if each.poverty_line]
    assert lines == [f"The poverty line is {line} (pesos)." for line in ["1,500"] * 3 + ["2,000.5"] * 3]
    assert found["q10"].definition == "The value of spending that 10% are below."
    assert [found[name].unit for name in ("mean", "head_count", "median")] == ["pesos", "Per cent", "pesos"]
    bench.set({"model.indicator": "poverty_gap", "data.design.line_column": "schooling"})
    assert defined(bench).poverty_line == "Each unit has its own poverty line."
    with speaking("fr"):
        assert defined(bench).poverty_line == "Chaque unité a son propre seuil de pauvreté."


def test_shares_ratios_and_subpopulations(bench):
    survey = SURVEY.assign(water_src=np.resize(["tap", "well", "river", "unsure"], len(SURVEY)), hh_size=2)
    bench.set({"data.kind": "unit"}).upload("survey", survey).set({"data.design.response": "water_src"})
    asked = {"answers": ["tap", "well"], "non_answers": ["unsure"], "subpopulation": "schooling >= 6"}
    bench.set({f"data.design.{name}": value for name, value in asked.items()})
    bench.set({"column_names|water_src": "source of water", "data.design.unit_size": "hh_size"})
    assert defined(bench).definition == (
        "The share whose source of water is “tap” or “well”, among those with an answer, "
        "leaving out “unsure”."
    )
    assert defined(bench).population == (
        "People: each unit of the survey counts by its hh size. Only where schooling is at least 6."
    )
    title = "Share with source of water: tap or well (people, schooling is at least 6)"
    assert measure(bench.workspace).title == title
    own = publication(Indicator(bench.set({"model.family": "direct"}).do().workspace), "P")
    assert own.english_label == "Share with water_src: tap or well (people, schooling >= 6)"
    assert "rows where schooling is at least 6;" in " ".join(own.data_notes)
    assert ("Data", "subpopulation", "schooling >= 6") in own.settings
    bench.set({"data.design.response": "spending", "data.design.question": "ratio"})
    bench.set({"data.design.denominator": "hh_size"})
    assert defined(bench).definition == "The total of spending divided by the total of hh size."


def test_a_rate_of_counts(bench):
    table = areas("area", "x1").assign(infant_deaths=3, live_births=900)
    columns = {"response": "infant_deaths", "uncertainty": "count", "sample_size": "live_births"}
    found = defined(bench.upload("survey", table).set({"data.columns": columns | {"scale": "number"}}))
    assert found.definition == "The number of infant deaths per 1,000 live births."
    assert (found.unit, found.population) == ("per 1,000", "Those at risk: live births.")


def test_periods_and_what_is_left_undefined(bench):
    bench.upload("survey", PANEL.query("year <= 2021")).remedy("Duplicate ids", "Use every year")
    assert defined(bench).reference_period == "2019 to 2021"
    assert undefined(Indicator(bench.workspace)) == ["unit", "source", "population", "definition"]
    bench.set({"data.survey.steps": [{"do": "keep", "condition": "year != 2020"}], "data.credit": "LFS"})
    assert defined(bench).reference_period == "2019 and 2021"
    # A step that only picks periods says nothing of whom the figures are about.
    assert undefined(Indicator(bench.workspace)) == ["unit", "population", "definition"]
    assert defined(bench.set({"model.family": "fh"}).set({"data.period": "2019"})).reference_period == "2019"


def test_the_population_names_no_area_and_bounds_no_estimate(bench):
    table = areas().assign(
        place=lambda rows: [f"Town {n}" for n in range(len(rows))], alias=lambda r: r["place"]
    )
    conditions = [f"area != '{table['area'][0]}'", "alias != 'Town 2'", "y < 98765", "n >= 1"]
    bench.upload("survey", table).set({"data.labels.name": "place", "data.survey.id": "area"})
    bench.set({"data.survey.steps": [{"do": "keep", "condition": each} for each in conditions]})
    hidden = [f"Only where the value of {name} is among those chosen." for name in ("area", "alias", "y")]
    assert defined(bench).population == " ".join([*hidden, "Only where n is at least 1."])


def test_covariates_and_steps_have_readable_names_and_the_settings_raw_ones(bench):
    of_areas(bench).set(
        {"data.survey.steps": [{"do": "compute", "name": "pct_old", "expression": "x1 * x1"}]}
    )
    bench.set({"model.terms": ["pct_old", "x1", "x2", "x1:x2"]}).do()
    before = publication(Indicator(bench.workspace), "P")
    bench.set({"column_names": {"x1": "rainfall", "y": "yield"}})
    own = publication(Indicator(bench.workspace), "P")
    assert "regression on % old, rainfall, x2 and rainfall × x2." in own.method
    assert {"% old", "rainfall × x2"} <= set(cells_of(xlsx_bytes(own)))
    assert "Compute “% old” as rainfall times rainfall." in " ".join(own.data_notes)
    assert ("Data", "survey step 1", "Compute “pct_old” as x1 * x1") in own.settings
    assert (own.measure.title, own.english_label) == ("Yield", before.english_label)
    assert named_columns(Indicator(bench.workspace)) == ["y", "pct_old", "x1", "x2"]


def test_a_further_response_has_its_own_definition(bench):
    survey = pd.read_csv(OWN / "spending_survey.csv")[["province", "weight", "spending", "schooling"]]
    bench.set({"data.kind": "unit"}).upload("survey", survey).set({"model.family": "multivariate"})
    bench.set({"model.companions": ["schooling"], "column_names|schooling": "years at school"})
    bench.set({"indicator.definition": "What is spent."}).do()
    first, second = (publication(each, "P") for each in indicators_of(bench.workspace))
    assert first.definition.definition == "What is spent."
    assert second.definition.definition == "The mean of years at school."
    assert "regressions of years at school." in first.method
    assert "years at school" in first.gains["Indicator"].tolist()
    assert "Correlation (spending × years at school)" in cells_of(xlsx_bytes(first))
