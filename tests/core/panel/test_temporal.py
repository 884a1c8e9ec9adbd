"""`temporal` and `change`: their results, their notes, and what they refuse."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.panel_data import OverTime
from sae_dash.core import InputError, aggregate, benchmark, change, compare, tabulate, temporal
from sae_dash.core.panel import _precision
from sae_dash.core.results import diagnostics_of, fit_from, fit_parts, inputs_of, with_inputs
from sae_dash.core.totals import error_draws
from sae_dash.project.state._results import packed, unpacked

YEARS = (2019, 2020, 2021, 2022)


def simulated(areas=40, **model):
    return OverTime(**{"years": YEARS, "sigma2_t": 1.5} | model).simulate(areas, np.random.default_rng(5))


ARGUMENTS = simulated()
DATA = ARGUMENTS["data"]


def fitted(data=DATA, **changes):
    return temporal(**ARGUMENTS | {"data": data} | changes)


SHARES = DATA.groupby("area")["population"].first()


def sums_change(fit, share=SHARES, by=None, level="All areas"):
    return tabulate(fit, share=share, by=by, change=("2019", "2022"))[1].loc[level]


@pytest.fixture(scope="module")
def fit():
    return fitted()


def test_estimates_are_by_period_and_area(fit):
    assert fit.estimates.index.names == ["period", "area"] and fit.indicators == tuple(map(str, YEARS))
    assert fit.estimates[["estimate", "mse", "lower", "upper"]].notna().all().all()
    assert not fit.estimates["sampled"].xs("A000009", level="area").any()
    assert "Periods:" in fit.summary() and fit.settings["mse"] == "analytical"
    pd.testing.assert_frame_equal(temporal(**fit.settings, **inputs_of(fit)).estimates, fit.estimates)
    with pytest.raises(InputError, match="no period '2030'"):
        fit.indicator(2030)
    with pytest.raises(InputError, match="several periods"):
        compare(fit)


def test_one_period_is_a_fit_like_any_other(fit):
    one, rows = fit.indicator(2021), DATA[DATA["year"] == 2021].set_index("area")
    np.testing.assert_array_equal(one.estimates["direct"], rows["y"])
    assert diagnostics_of(one).areas.index.equals(rows.index) and one.settings["period"] == "2021"
    assert compare(one).df == rows["y"].count() and compare(one).bias_p_value > 0.05
    moved = benchmark(one, target=21, share="population")
    assert np.average(moved["benchmarked"], weights=rows["population"]) == pytest.approx(21)


def test_row_order_units_and_the_spelling_of_periods_do_not_matter(fit):
    quarters = dict(zip(YEARS, ("Q3 2019", "Q4 2019", "Q1 2020", "Q2 2020"), strict=True))
    rows = DATA.assign(year=DATA["year"].map(quarters), y=1e6 * DATA["y"] + 1e12, y_var=1e12 * DATA["y_var"])
    other = fitted(rows.sample(frac=1, random_state=1))
    assert other.indicators == tuple(quarters.values()) and "1 quarter" in other.notes[0]
    np.testing.assert_allclose(change(other).sort_index() / [1e6, 1e12, 1e6, 1e6, 1], change(fit), 1e-3, 1e-4)


def test_a_cell_without_a_row_has_no_estimate_and_moves_no_other(fit):
    absent = DATA["y"].isna() & (DATA["year"] == 2022)
    other = fitted(DATA[~absent])
    assert len(other.estimates) == (~absent).sum() and any("There is no row" in note for note in other.notes)
    np.testing.assert_allclose(other.estimates["mse"], fit.estimates["mse"][other.estimates.index], 1e-5)
    assert f"leaves out {absent.sum()} areas" in change(other).attrs["notes"][0]
    ends = [aggregate(other.indicator(year), share=SHARES)["estimate"].item() for year in (2019, 2022)]
    assert sums_change(other)["change"].item() == pytest.approx(ends[1] - ends[0])
    assert len(change(other)) == 40 - absent.sum()


@pytest.mark.parametrize("model", [{"transformation": "logit"}, {"rho": 0.6}], ids=str)
def test_a_stored_fit_gives_changes_without_its_tables(model, tmp_path):
    fit, path = temporal(**simulated(**model)), tmp_path / "fit.zip"
    path.write_bytes(packed(fit_parts(fit)))
    stored = fit_from(unpacked(path))
    pd.testing.assert_frame_equal(change(stored, start=2020), change(fit, start="2020"))
    assert stored.settings == fit.settings and stored.summary() == fit.summary()
    tables = dict(inputs_of(fit))
    with pytest.raises(InputError, match="needs the tables"):
        sums_change(stored)
    again = sums_change(with_inputs(stored, tables))
    pd.testing.assert_frame_equal(again, sums_change(fit))
    tables["data"] = tables["data"].assign(y=0.99 * tables["data"]["y"])
    with pytest.raises(InputError, match="data has changed"):
        sums_change(with_inputs(stored, tables))


@pytest.mark.parametrize("transformation", [None, "log", "arcsin", "logit"])
def test_changes_agree_with_the_levels_and_with_their_tests(transformation):
    fit = temporal(**simulated(transformation=transformation))
    moved, levels = change(fit), fit.estimates["estimate"]
    np.testing.assert_allclose(moved["change"], levels["2022"] - levels["2019"])
    clear = moved["p_value"] < 0.05
    assert clear.equals(moved["lower"] * moved["upper"] > 0) and 0 < clear.sum() < len(clear)
    back = change(fit, start=2022, end=2019)
    np.testing.assert_allclose(back[["upper", "lower"]], -moved[["lower", "upper"]], 1e-7)
    # A region of one area is that area.
    np.testing.assert_allclose(
        sums_change(fit, by=SHARES.index.to_frame(), level="area")["mse"], moved["mse"], 1e-6
    )
    alone = aggregate(fit.indicator(2020), share="population", by="area")
    np.testing.assert_allclose(alone["mse"], fit.estimates["mse"]["2020"], 1e-6)


def test_each_period_has_its_own_shares():
    rows = DATA.assign(population=DATA["population"] * (1 + DATA["region"] * (DATA["year"] - 2019)))
    fit = fitted(rows)
    ends = [aggregate(fit.indicator(year), share="population")["estimate"].item() for year in (2019, 2022)]
    moved = sums_change(fit, rows.set_index(["year", "area"])["population"])
    assert moved["change"].item() == pytest.approx(ends[1] - ends[0])


def test_drawn_errors_have_nearly_the_estimates_mses():
    one = temporal(**simulated(rho=0.6)).indicator(2020)
    errors = np.vstack(list(error_draws(one, 2000, 1).blocks))
    assert ((errors**2).mean(axis=0) / one.estimates["mse"]).between(0.7, 1.1).all()


def test_very_large_spatial_effects_cost_no_precision():
    fit = temporal(**OverTime(sigma2_u=1e6, rho=0.95).simulate(50, np.random.default_rng(0)))
    table = fit.estimates["2019":"2019"]
    assert ((table["upper"] - table["lower"]) / np.sqrt(table["mse"])).between(3.9, 4.5).all()
    alone = aggregate(fit.indicator(2019), share="population", by="area")
    np.testing.assert_allclose(alone["mse"], table["mse"], 1e-2)


def test_many_areas_with_neighbours_do_without_the_second_order_term(monkeypatch):
    arguments = simulated(200, rho=0.6)
    whole = temporal(**arguments)
    monkeypatch.setattr(_precision, "SECOND_ORDER_MOST", 100)
    short = temporal(**arguments)
    assert any("leaves out the small term" in note for note in short.notes)
    assert (short.estimates["mse"] / whole.estimates["mse"]).between(0.9, 1).all()
    np.testing.assert_allclose(*(change(each).eval("upper - lower") for each in (short, whole)), 0.03)


def test_estimates_alone_are_the_same_estimates():
    arguments = simulated(transformation="log")
    bare = temporal(**arguments, mse="none")
    np.testing.assert_allclose(bare.estimates["estimate"], temporal(**arguments).estimates["estimate"])
    assert bare.estimates["mse"].isna().all() and change(bare).drop(columns="change").isna().all().all()


def test_a_variance_of_zero_is_reported_and_leaves_room_in_the_intervals():
    fit = fitted(DATA.assign(y_var=30 * DATA["y_var"]))
    assert fit.on_boundary and fit.parameters == {"sigma2_u": 0, "sigma2_t": 0, "rho_t": 0}
    assert sum("is estimated as 0" in note for note in fit.notes) == 2
    assert change(fit).eval("(upper - change) / mse**0.5").min() > 2.2


def test_unequal_gaps_allow_no_negative_correlation():
    rows = simulated(rho_t=-0.8)["data"]
    assert fitted(rows).parameters["rho_t"] < -0.6
    fit = fitted(rows.assign(year=rows["year"].map(dict(zip(YEARS, (2000, 2004, 2009, 2015), strict=True)))))
    assert fit.parameters["rho_t"] == 0 and fit.on_boundary
    assert "4 years" in fit.notes[0] and "held at 0 or above" in fit.notes[0]


def test_a_common_trend_that_the_formula_lacks_is_noted(fit):
    rows = DATA.assign(y=DATA["y"] + 3 * (DATA["year"] == 2020))
    assert any("Add C(year)" in note for note in fitted(rows, formula="y ~ x + year").notes)
    assert not any("Add C(year)" in note for note in fit.notes)


def test_many_shares_of_zero_are_noted():
    arguments = simulated(transformation="arcsin")
    rows = arguments["data"].assign(y=lambda rows: rows["y"].mask(rows.index % 5 == 0, 0))
    assert any("exactly 0 or 1" in note for note in temporal(**arguments | {"data": rows}).notes)


def test_progress_rises_to_its_end():
    seen = []
    temporal(**simulated(rho=0.6), progress=lambda done, total: seen.append(done / total))
    assert seen == sorted(seen) and seen[-1] == 1


def second_row(**values):
    rows = DATA.copy()
    rows.loc[1, ["y", *values]] = [20, *values.values()]
    return rows


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (pd.concat([DATA, DATA[5:6]]), {}, r"same period: A000001 \(2020\)"),
        (DATA[DATA["year"] == 2020], {}, "single period, 2020"),
        (DATA[DATA["year"] < 2021], {}, "at least three periods"),
        (DATA.assign(area=range(len(DATA))), {}, "same ids in every period"),
        (second_row(y_var=0), {}, r"is zero in area A000000 \(2020\)"),
        (second_row(y_var=np.nan), {}, r"is missing in area A000000 \(2020\)"),
        (second_row(x=np.nan), {}, r"'x' has no value in area A000000 \(2020\)"),
        (DATA.assign(y=DATA["y"].mask(DATA["year"] == 2022)), {}, "No sampled area has category 2022"),
        (DATA, {"transformation": "logit"}, "shares between 0 and 1"),
        (DATA, {"transformation": "arcsin"}, "effective sample sizes"),
        (DATA, {"sampling_correlation": 1}, "at least 0 and below 1"),
        (DATA, {"dynamics": "ar2"}, "Choose 'ar1', 'independent' or 'random_walk'"),
        (DATA, {"time": "yaer"}, "Did you mean 'year'"),
    ],
)
def test_bad_input_is_named(data, changes, message):
    with pytest.raises(InputError, match=message):
        fitted(data, **changes)


def test_a_change_needs_two_periods(fit):
    with pytest.raises(InputError, match="two different periods"):
        change(fit, start=2022)
    with pytest.raises(InputError, match="all its periods"):
        change(fit.indicator(2022))
