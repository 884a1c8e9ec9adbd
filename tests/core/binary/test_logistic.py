"""The logistic model: its three kinds of population, its weights, its limits and its refusals."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.polynomial import hermite_e
from numpy.testing import assert_allclose
from scipy import special

from benchmarks import design_based_logistic as repeated
from sae_dash.core import InputError, aggregate, benchmark, compare, direct, logistic
from sae_dash.core.binary import _census
from sae_dash.core.binary._model import RateModel
from sae_dash.core.binary._recentre import unbiased_means
from sae_dash.core.binary._settings import LogisticSettings
from sae_dash.core.inputs import Population, population_of
from sae_dash.core.results import diagnostics_of, fit_from, fit_parts, inputs_of
from sae_dash.core.survey import DesignColumns
from sae_dash.readers import neighbours_from_shapes, read_boundaries, read_table
from tests.samples import OWN, PUBLIC, needs_public

SURVEY, CENSUS, CELLS = (pd.read_csv(OWN / f"spending_{name}.csv") for name in ("survey", "census", "cells"))
SIZES = CENSUS.groupby("province").size()
AREAS = CENSUS.groupby("province", as_index=False).agg(towns=("urban", "mean"), size=("urban", "size"))
FORMULA = "stunted ~ schooling + urban"


def fit(formula=FORMULA, data=SURVEY, population=CENSUS, **options):
    return logistic(formula, data, domains="province", population=population, **options)


@cache
def full():
    return fit(clusters="village", weights="weight")


def noted(model, words):
    return any(words in note for note in model.notes)


def test_a_fit_has_the_direct_estimates_and_the_bayesian_diagnostics():
    model, found = full(), diagnostics_of(full())
    design = {"domains": "province", "clusters": "village", "weights": "weight"}
    own = direct("stunted", SURVEY, indicators=["mean"], **design).indicator("mean").estimates
    assert_allclose(model.estimates.loc[own.index, ["direct", "direct_mse"]], own[["estimate", "mse"]])
    assert list(model.estimates.index[~model.estimates["sampled"]]) == ["P22", "P23", "P24"]
    assert list(model.parameters) == ["sigma2_u", "sigma2_v"] and model.converged and model.normality.empty
    assert_allclose(found.quantiles["0.975"], model.estimates["upper"])
    assert (found.areas["rank_lower"] < found.areas["rank_upper"]).all()
    assert_allclose(found.areas["random_effect"].tail(3), 0, atol=1e-9)
    assert found.prior["used"]["model"] == "clusters" and "Logistic" in str(model.summary())


@pytest.mark.parametrize("name", ["logistic/cells", "logistic/census", "logistic/census_mse"])
def test_it_agrees_with_a_sampler(name):
    cases = json.loads((OWN / "peer_census_cases.json").read_text(encoding="utf-8"))
    (case,) = [each for each in cases if each["name"] == name]
    tables = {key: pd.read_csv(OWN / case["arguments"][key]["table"]) for key in ("data", "population")}
    model = logistic(**case["arguments"] | tables)
    for path, expected in case["expected"].items():
        found = model.estimates[path.removeprefix("estimates.")][list(expected)]
        errors = np.abs(found / list(expected.values()) - 1)
        assert errors.max() <= case["rtol"] and errors.mean() <= case["mean_rtol"]


def test_it_is_compared_aggregated_and_benchmarked():
    model = full()
    assert compare(model).df >= 20
    whole = aggregate(model, share=SIZES).iloc[0]
    assert whole["estimate"] == pytest.approx(np.average(model.estimates["estimate"], weights=SIZES))
    assert whole["lower"] < np.average(SURVEY["stunted"], weights=SURVEY["weight"]) < whole["upper"]
    assert 0.008 < whole["mse"] ** 0.5 < 0.02
    moved = benchmark(model, target=0.2, share=SIZES)
    assert np.average(moved["benchmarked"], weights=SIZES) == pytest.approx(0.2)
    with pytest.raises(InputError, match="needs the tables"):
        aggregate(fit_from(fit_parts(model)), share=SIZES)


def test_the_condensed_census_gives_the_rates_of_its_units():
    rng = np.random.default_rng(0)
    survey, census = (table.assign(z=rng.normal(size=len(table))) for table in (SURVEY, CENSUS))
    settings = LogisticSettings(formula=FORMULA + " + z", domains="province", design=DesignColumns())
    model = RateModel.of(settings, survey, census, None, None)
    X, area = model.sample.design.matrix(census) @ model.sample.basis, pd.factorize(census["province"])[0]
    doubt = X - model.profiles.covariates[area]
    sd = np.sqrt(0.8**2 + ((doubt @ model.beta_covariance) * doubt).sum(axis=1))
    nodes, mass = hermite_e.hermegauss(20)
    for level in (-5, -1.5, 2):
        chance = mass @ special.expit(level + doubt @ model.beta + np.outer(nodes, sd)) / mass.sum()
        expected = np.bincount(area, chance) / SIZES
        assert_allclose(model.profiles.rates(np.full(24, level), 0.8), expected, rtol=0.002)


def test_a_census_is_streamed_in_parts_and_by_column(monkeypatch):
    rows, asked = population_of(CENSUS, "province"), []

    def read(start, stop, columns):
        asked.append((stop - start, set(columns)))
        return rows.read(start, stop, columns)

    expected = full().estimates
    monkeypatch.setattr(_census, "_ROWS", 300)  # less than an area
    streamed = fit(
        population=Population(rows.sizes, rows.columns, read), clusters="village", weights="weight"
    )
    assert_allclose(streamed.estimates[["estimate", "mse"]], expected[["estimate", "mse"]], rtol=1e-4)
    assert_allclose(streamed.estimates["upper"], expected["upper"], rtol=0.05)
    assert sum(count for count, _ in asked) == len(CENSUS) and max(count for count, _ in asked) == 300
    assert all(columns == {"schooling", "urban", "village"} for _, columns in asked)


def test_cells_shuffled_rows_and_constant_weights_change_nothing():
    shuffled = SURVEY.sample(frac=1, random_state=1).assign(weight=7.0)
    other = fit(data=shuffled, population=CELLS, population_counts="count", weights="weight")
    assert_allclose(other.estimates[["estimate", "mse"]], fit().estimates[["estimate", "mse"]], rtol=1e-5)
    again = logistic(**other.settings, **inputs_of(other))
    pd.testing.assert_frame_equal(again.estimates, other.estimates)


def test_area_covariates_come_from_the_table_and_sizes_count_in_the_limits():
    endless = fit("stunted ~ towns", population=AREAS)
    merged = fit("stunted ~ towns", SURVEY.merge(AREAS), AREAS, population_counts="size")
    assert_allclose(merged.estimates["estimate"], endless.estimates["estimate"])
    assert noted(endless, "underlying rate") and not noted(merged, "Without the areas")
    widths = [(each.estimates["upper"] - each.estimates["lower"]).tail(3) for each in (endless, merged)]
    assert (widths[1] > widths[0]).all()
    assert noted(
        fit("stunted ~ towns", SURVEY.merge(AREAS), AREAS.assign(towns=AREAS["towns"] * 100)), "differs"
    )


def test_shares_as_counts_are_not_taken_for_sizes():
    shares = CELLS.assign(count=CELLS["count"] / CELLS.groupby("province")["count"].transform("sum"))
    model = fit(population=shares, population_counts="count")
    assert noted(model, "more units than the population")
    assert (model.estimates["upper"] < 0.5).all()


@pytest.mark.parametrize(("formula", "table"), [(FORMULA, CENSUS), ("stunted ~ towns", AREAS)])
def test_gaps_areas_without_cases_and_a_partial_population(formula, table):
    values = SURVEY["stunted"].where(SURVEY["province"] != "P01", 0).where(SURVEY["province"] != "P02")
    model = fit(formula, SURVEY.assign(stunted=values), table[table["province"] != "P05"])
    found = model.estimates
    assert "P05" not in found.index and noted(model, "lacks area P05") and noted(model, "leave out 27 rows")
    assert not found.loc["P02", "sampled"] and found["estimate"].idxmin() == "P01"
    assert found.loc["P01", "direct"] == 0 < found.loc["P01", "lower"]


def test_neighbours_inform_an_unsampled_area():
    rng, area = np.random.default_rng(3), np.repeat(np.delete(np.arange(20), 16), 60)
    survey = pd.DataFrame({"province": area, "y": rng.random(len(area)) < special.expit((area - 12) / 5)})
    survey["village"] = np.arange(len(area)) // 15
    pairs, areas = pd.DataFrame({"a": range(19), "b": range(1, 20)}), pd.DataFrame({"province": range(20)})
    model = fit("y ~ 1", survey, areas, neighbours=pairs, clusters="village")
    assert model.parameters["phi"] > 0.7
    assert model.estimates.loc[16, "estimate"] == pytest.approx(special.expit(0.8), abs=0.08)


def test_covariates_in_other_units_are_noted():
    assert noted(fit(population=CENSUS.assign(schooling=CENSUS["schooling"] * 12)), "extrapolated")
    assert not noted(full(), "extrapolated")


ZONES = SURVEY.assign(zone=np.where((SURVEY["stunted"] == 0) & (SURVEY.index % 40 == 0), "hills", "plain"))
KINDS = SURVEY.assign(kind=np.where(SURVEY["urban"], "town", "farm"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": SURVEY.assign(stunted=SURVEY["stunted"] + 1)}, "'stunted' has 2 in rows"),
        ({"data": SURVEY.assign(stunted=0)}, "0 for every unit"),
        ({"data": SURVEY[SURVEY["province"] == "P01"]}, "one area"),
        ({"data": SURVEY.assign(urban=SURVEY["stunted"] + SURVEY.index / 1e4)}, "follows exactly.*'urban'"),
        (
            {"formula": "stunted ~ urban + zone", "data": ZONES, "population": CENSUS.assign(zone="plain")},
            "always 0 in rows.*by 'zone',",
        ),
        (
            {"formula": "stunted ~ kind", "data": KINDS, "population": CENSUS.assign(kind="camp")},
            "In the population.*not fitted to: camp",
        ),
        ({"formula": "stunted ~ earners"}, "population has no column 'earners'"),
        ({"data": SURVEY.drop(columns="schooling")}, "survey has no column 'schooling'.*varies within"),
        ({"formula": "stunted ~ urban", "population": AREAS.assign(urban=0.3)}, "one row for each area"),
        ({"population": CENSUS.assign(province="X" + CENSUS["province"])}, "same ids"),
        ({"population": CENSUS.assign(urban=CENSUS["urban"].drop(4))}, "1 missing value: row 5, in area P01"),
        ({"population": CELLS.assign(count=-1), "population_counts": "count"}, "negative"),
        ({"population": CELLS.assign(count=0), "population_counts": "count"}, "counts nobody"),
    ],
)
def test_refusals_say_what_is_wrong(options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


def test_repeated_surveys_with_clusters_and_informative_weights_are_covered():
    found = repeated.run("informative both", 12)
    assert found["coverage"] >= 0.92 and found["regions"] >= 0.85 and found["benchmarked"] >= 0.92
    assert abs(found["bias"]) < 0.05 and found["rmse / direct"] < 0.85
    ignored = repeated.run("weights ignored", 1)
    assert ignored["coverage"] < 0.5 and ignored["bias"] > 0.4


def test_informative_weights_leave_no_bias_in_the_whole():
    gaps = []
    for units, model in repeated.fits("informative clusters", 8):
        sizes = units.groupby("area").size()
        sample, found = inputs_of(model)["data"], model.estimates["estimate"][model.estimates["sampled"]]
        gaps.append(
            np.average(found, weights=sizes[found.index]) - np.average(sample["y"], weights=sample["weight"])
        )
    assert abs(np.mean(gaps)) < 0.004  # the pseudo-likelihood alone is 0.007 too high


def test_the_mean_of_few_clusters_loses_most_of_a_ratio_s_bias():
    rng, area = np.random.default_rng(4), np.repeat(np.arange(20_000), 5)
    values, cluster = rng.normal(0.5, 1, len(area)), np.arange(len(area))  # a population of mean 0, tilted
    weights = np.exp(-0.5 * values)
    share = weights / np.bincount(area, weights)[area]
    plain = np.bincount(area, share * values)
    assert plain.mean() > 0.09 and abs(unbiased_means(values, share, area, cluster, area).mean()) < 0.04
    # Weights that differ only between strata are fixed by the design, and cause no bias.
    assert_allclose(unbiased_means(values, share, area, cluster, cluster), plain)


def test_the_expected_variance_of_the_direct_estimates_is_on_average_their_own():
    models = [model for _, model in repeated.fits("clusters", 6)]
    expected = pd.concat([diagnostics_of(model).areas["model_variance"] for model in models])
    own = pd.concat([model.estimates["direct_mse"] for model in models])
    assert expected.isna().equals(own.isna()) and expected.mean() == pytest.approx(own.mean(), rel=0.25)


def test_areas_that_look_alike_get_wider_limits_and_a_note():
    survey = pd.DataFrame({"province": np.arange(1200) // 40, "y": np.arange(1200) % 4 == 0})
    model = fit("y ~ 1", survey, pd.DataFrame({"province": range(30)}))
    found = model.estimates
    assert (found["upper"] - found["lower"]).mean() > 1.1 * 2 * 1.96 * found["mse"].mean() ** 0.5
    assert noted(model, "may be much too small") and not noted(fit(), "may be much too small")


def test_oversampled_rare_cases_leave_the_variances_and_the_rate():
    case, rng = repeated.Case(intercept=-3.3, by_outcome=3), np.random.default_rng(0)
    units = repeated.population(case, rng)
    design = {"domains": "area", "clusters": "cluster", "weights": "weight"}
    model = logistic("y ~ age + urban", repeated.survey(case, units, rng), population=units, **design)
    assert model.parameters["sigma2_v"] > 0.12  # truly 0.25; Kish's sizes alone give nearly 0
    assert model.estimates["estimate"].mean() == pytest.approx(units["y"].mean(), rel=0.15)


@needs_public
def test_diabetes_in_king_county():
    table = read_table(PUBLIC / "real" / "BRFSS.rda", "BRFSS.rda")
    survey = pd.DataFrame({name: table.text(name) for name in ("hracode", "diab2", "rwt_llcp", "strata")})
    survey = survey[survey["hracode"] != ""]
    survey = survey.assign(**{name: pd.to_numeric(survey[name]) for name in ("diab2", "rwt_llcp")})
    boundaries = read_boundaries({"map.rda": PUBLIC / "real" / "KingCounty.rda"})
    pairs = neighbours_from_shapes(boundaries.shapes(boundaries.text("HRA2010v2_"))).pairs
    design = {"domains": "hracode", "weights": "rwt_llcp", "strata": "strata"}
    areas = survey[["hracode"]].drop_duplicates()
    model = logistic("diab2 ~ 1", survey, population=areas, neighbours=pairs, **design)
    found = model.estimates
    assert found.loc["Auburn-North", "direct"] == pytest.approx(0.104032, abs=1e-6)
    assert len(found) == 48 and model.parameters["phi"] > 0.5 and abs(compare(model).bias) < 0.03
    assert found["mse"].mean() < 0.7 * found["direct_mse"].mean()
    assert np.isnan(compare(model).correlation)
