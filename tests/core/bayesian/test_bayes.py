"""`bayes` as its users call it. Its numbers are also held by the reference cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from sae_dash.core import InputError, aggregate, bayes, benchmark, compare
from sae_dash.core.bayesian import BayesSettings, area_posterior, flat_on_sigma, quantiles_of_draws
from sae_dash.core.results import diagnostics_of, fit_from, fit_parts, with_inputs
from tests.samples import OWN

BINOMIAL = {"likelihood": "binomial", "eff_smpsize": "n"}
POISSON = {"likelihood": "poisson", "exposure": "n"}


def shares(size=60, sigma=0.4):
    rng = np.random.default_rng(2)
    x, n = rng.normal(size=size), rng.integers(5, 120, size)
    truth = special.expit(-2 + 0.4 * x + sigma * rng.normal(size=size))
    columns = {"x": x, "n": n, "truth": truth, "y": rng.binomial(n, truth) / n, "zone": np.arange(size) % 4}
    return pd.DataFrame(columns)


def spatial_fit(table):
    links = pd.read_csv(OWN / "neighbours_split.csv")
    return bayes("rare_gaps ~ x1", table, domains="area", neighbours=links, **BINOMIAL)


@pytest.fixture(scope="module")
def spatial():
    return spatial_fit(pd.read_csv(OWN / "indicators.csv"))


def test_nothing_depends_on_the_order_of_the_rows(spatial):
    other = spatial_fit(pd.read_csv(OWN / "indicators.csv").sample(frac=1, random_state=1))
    for part in ("estimates", "areas", "quantiles"):
        pd.testing.assert_frame_equal(fit_parts(other)[part].sort_index(), fit_parts(spatial)[part])
    pd.testing.assert_frame_equal(aggregate(other, share="n"), aggregate(spatial, share="n"))


def test_a_region_of_one_area_has_that_areas_posterior(spatial):
    regions = aggregate(spatial, share="n", by="area", B=20_000).loc[spatial.estimates.index]
    for name in ("estimate", "mse", "lower", "upper"):
        assert regions[name].to_numpy() == pytest.approx(spatial.estimates[name].to_numpy(), rel=0.1)


def test_shares_of_zero_do_not_pass_for_certain(spatial):
    zeros = spatial.estimates.query("direct == 0")
    assert len(zeros) and (zeros["direct_mse"] > 0).all() and (zeros["lower"] > 0).all()
    assert compare(spatial).p_value > 0.05
    moved = benchmark(spatial, target=0.04, share="n")
    assert moved["benchmarked"] @ moved["share"] == pytest.approx(0.04)


def test_a_stored_fit_keeps_its_diagnostics_and_an_older_one_opens_without(spatial):
    parts = fit_parts(spatial)
    assert diagnostics_of(fit_from(parts)).prior["used"]["bound"] == 1
    older = diagnostics_of(fit_from({k: v for k, v in parts.items() if k not in ("prior", "quantiles")}))
    assert older.quantiles.empty and not older.prior


def test_aggregation_refuses_changed_data():
    fit = bayes("y ~ x", shares(), **BINOMIAL)
    with pytest.raises(InputError, match="has changed"):
        aggregate(with_inputs(fit, {"data": shares().assign(n=500)}), share="n")


def test_intervals_ranks_and_leave_one_out_checks_are_calibrated():
    table = shares(2000)
    fit = bayes("y ~ x", table, **BINOMIAL)
    found, areas = fit.estimates, diagnostics_of(fit).areas
    ranks = table["truth"].rank(ascending=False)
    assert table["truth"].between(found["lower"], found["upper"]).mean() == pytest.approx(0.95, abs=0.015)
    assert ranks.between(areas["rank_lower"], areas["rank_upper"]).mean() == pytest.approx(0.95, abs=0.015)
    assert found["estimate"] @ table["n"] == pytest.approx(table["y"] @ table["n"], rel=0.005)
    assert areas["outlier_score"].std() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("options", [BINOMIAL, POISSON])
def test_leaving_an_area_out_agrees_with_fitting_without_it(options):
    table = shares()
    errors = diagnostics_of(bayes("y ~ x", table, **options)).areas["loo_error"]
    for area in (0, table["y"].idxmin(), errors.idxmax()):
        without = bayes("y ~ x", table.assign(y=table["y"].drop(area)), **options).estimates["estimate"]
        assert table["y"][area] - errors[area] == pytest.approx(without[area], rel=0.015)


def test_quantiles_give_exceedance_probabilities_to_half_a_point():
    posterior = area_posterior(BayesSettings(formula="y ~ x", **BINOMIAL), shares(20))
    draws, quantiles = posterior.draws(200_000, 1), diagnostics_of(posterior.fit()).quantiles
    for table in (quantiles, quantiles_of_draws(draws, quantiles.index)):
        below = [np.interp(0.12, row, table.columns.astype(float)) for row in table.to_numpy()]
        assert below == pytest.approx((draws < 0.12).mean(axis=0), abs=0.005)


def test_dependence_on_the_prior_is_that_of_a_second_fit_and_is_noted():
    table, settings = shares(8, sigma=0.8), BayesSettings(formula="y ~ 1", **BINOMIAL)
    posterior = area_posterior(settings, table.assign(y=table["y"].drop(0)))
    second = area_posterior(settings, table.assign(y=table["y"].drop(0)), sigma_prior=posterior.priors[1])
    assert posterior.moments(other_prior=True)[0] == pytest.approx(second.moments()[0], rel=0.005)
    assert "depends on the prior" in posterior.fit().notes[0]
    assert not bayes("y ~ x", shares(500), **BINOMIAL).notes


def test_exposures_may_be_huge_or_tiny():
    table = shares().assign(n=np.logspace(-3, 10, 60), y=lambda t: t["truth"])
    fit = bayes("y ~ x", table, **POISSON)
    assert fit.converged and fit.estimates["gamma"].iloc[0] < 0.001
    assert fit.estimates["mse"].iloc[-1] == pytest.approx(table["y"].iloc[-1] / 1e10, rel=1e-3)
    rescaled = bayes("y ~ x", table.assign(n=table["n"] / 1e9, y=table["y"] * 1e9), **POISSON)
    assert rescaled.estimates["estimate"].to_numpy() == pytest.approx(
        1e9 * fit.estimates["estimate"], rel=1e-3
    )


@pytest.mark.parametrize(("options", "value"), [(BINOMIAL, 0), (BINOMIAL, 1), (POISSON, 0)])
def test_a_category_without_any_case_is_refused_by_its_areas(options, value):
    table = shares()
    table.loc[table["zone"] == 0, "y"] = value
    with pytest.raises(InputError, match=f"'y' is {value} in areas 0, .* Merge"):
        bayes("y ~ x + C(zone)", table, **options)
    with pytest.raises(InputError, match="in every sampled area"):
        bayes("y ~ x", table.assign(y=value), **options)


def test_a_category_with_hardly_a_case_or_held_only_by_a_prior_is_noted():
    table = shares()
    table.loc[table["zone"] == 0, "y"] = 0
    settings = BayesSettings(formula="y ~ C(zone)", **BINOMIAL)
    held = area_posterior(settings, table, sigma_prior=flat_on_sigma(2.5), slope_sd=2.5).fit()
    assert (held.estimates["upper"][table["zone"] == 0] < 0.02).all()
    table.loc[0, "y"] = 0.1 / table["n"][0]
    assert "say very little about areas 0, 4" in bayes("y ~ C(zone)", table, **BINOMIAL).notes[0]


def test_a_mean_that_the_data_do_not_bound_is_refused():
    table = pd.DataFrame({"y": [0.1, 0.5, 0.2, 1.5, 0.05, 0.3, None], "n": 40})
    with pytest.raises(InputError, match="too little about area 6"):
        bayes("y ~ 1", table, prior="flat", **POISSON)


def test_counts_in_place_of_rates_are_noted():
    table = shares().assign(y=lambda t: (t["y"] * t["n"]).round())
    assert "only whole numbers" in bayes("y ~ x", table, **POISSON).notes[0]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {}, "needs the sampling variances"),
        ({}, {"likelihood": "gamma"}, "not available"),
        ({}, BINOMIAL | {"vardir": "n"}, "would ignore"),
        ({}, BINOMIAL | {"transformation": "log"}, "logit scale"),
        ({}, {"vardir": "n", "transformation": "logit"}, "Choose the binomial"),
        ({"y": 12}, BINOMIAL, "Divide per cents"),
        ({"y": -1}, POISSON, "negative"),
        ({"n": 0}, BINOMIAL, "sample size in column 'n' is zero"),
        ({"y": np.nan}, BINOMIAL, "is empty"),
    ],
)
def test_bad_input_says_what_to_do(changes, options, message):
    with pytest.raises(InputError, match=message):
        bayes("y ~ x", shares().assign(**changes), **options)


def test_the_variance_is_not_understated_where_areas_have_hardly_a_case():
    rng = np.random.default_rng(3)
    counts = rng.binomial(5, special.expit(rng.normal(-3, 1, 3000)))
    settings = BayesSettings(formula="y ~ 1", **BINOMIAL)
    fit = area_posterior(settings, pd.DataFrame({"y": counts / 5, "n": 5})).fit(ranks=False)
    level, sigma, z = np.meshgrid(
        np.linspace(-3.6, -2.4, 61), np.linspace(0.3, 1.6, 66), np.linspace(-6, 6, 61), indexing="ij"
    )
    p, log_posterior = special.expit(level + sigma * z), -np.log(100) * sigma[..., 0]
    for count, areas in enumerate(np.bincount(counts)):
        log_posterior += areas * np.log((np.exp(-(z**2) / 2) * p**count * (1 - p) ** (5 - count)).sum(axis=2))
    exact = (special.softmax(log_posterior) * sigma[..., 0] ** 2).sum()
    assert fit.parameters["sigma2_u"] == pytest.approx(exact, rel=0.1)
