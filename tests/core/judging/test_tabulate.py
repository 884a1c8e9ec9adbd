"""The one table agrees with the functions that give its parts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks.panel_data import OverTime
from sae_dash.core import InputError, aggregate, benchmark, change, ebp, tabulate, temporal
from sae_dash.core.results import with_inputs
from sae_dash.core.totals import ALL_GROUPS, AREAS, NUMBERS, WHOLE
from tests.core.area_models import REFERENCE

ARGUMENTS = OverTime(years=(2021, 2022, 2023), sigma2_t=1.5).simulate(40, np.random.default_rng(5))
DATA = ARGUMENTS["data"].assign(people=lambda rows: rows["population"] * (1 + rows.index % 4))
PEOPLE, BY = DATA.set_index(["year", "area"])["people"], DATA.groupby("area")[["region"]].first()
LABELS, COLUMNS = ("2021", "2022", "2023"), list(NUMBERS)
FITS = {
    "period": temporal(**ARGUMENTS | {"data": DATA}),
    "group": temporal(
        **ARGUMENTS | {"data": DATA, "time": None, "groups": "year", "dynamics": "independent"}
    ),
}
each_dimension = pytest.mark.parametrize("across", FITS)


def tabulated(across, **options):
    table, moves = tabulate(FITS[across], **{"share": PEOPLE, "by": BY, "change": LABELS[::2], **options})
    return table.droplevel("group" if across == "period" else "period").sort_index(), moves


def own_whole(across, label):
    return aggregate(FITS[across].indicator(label), share="people")["estimate"].item()


@each_dimension
def test_areas_regions_and_changes(across):
    fit, (table, moves) = FITS[across], tabulated(across)
    for label in LABELS:
        part = fit.indicator(label)
        sums = aggregate(part, share="people", by="region", total=True)[COLUMNS]
        assert_allclose(table.loc[label].loc[AREAS, COLUMNS], part.estimates[COLUMNS])
        assert_allclose(table.loc[label].loc["region", COLUMNS], sums[:-1], 1e-6)
        assert_allclose(table.loc[label].loc[WHOLE, COLUMNS], sums[-1:], 1e-6)
    own = change(fit, start=2021, end=2023)
    assert_allclose(moves.loc[AREAS][own.columns], own)
    assert_allclose(moves["change"], moves["end"] - moves["start"])
    assert (moves["lower"] * moves["upper"] > 0).equals(moves["p_value"] < 0.05)


@each_dimension
@pytest.mark.parametrize("error", [None, 0])
def test_one_benchmark_moves_its_own_figures_and_the_change(across, error):
    given = {"target": own_whole(across, "2023") + 0.5, "target_error": error}
    (before, _), (table, moves) = tabulated(across), tabulated(across, benchmarks={"2023": given})
    pd.testing.assert_frame_equal(table.drop("2023"), before.drop("2023"))
    found, own = (
        table.loc["2023"].loc[AREAS],
        benchmark(FITS[across].indicator(2023), share="people", **given),
    )
    assert_allclose(found["estimate"], own["benchmarked"])
    # A known target's gain comes from draws, which are others for one period than for all.
    assert_allclose(found["mse"], own["mse"], 1e-9 if error is None else 0.1)
    assert_allclose(moves["change"], moves["end"] - moves["start"])
    assert moves.loc[WHOLE, "end"].item() == pytest.approx(given["target"])
    assert (moves["lower"] * moves["upper"] > 0).equals(moves["p_value"] < 0.05)
    if error == 0:
        start = before.loc["2021"].loc[WHOLE, "mse"].item()
        assert moves.loc[WHOLE, "mse"].item() == pytest.approx(start, rel=0.15)


@pytest.mark.parametrize(("step", "verdict"), [(0, "none"), (0.01, "rise")])
def test_a_change_between_known_targets_is_exact(step, verdict):
    start = {region: 20.1 + 0.37 * region for region in BY["region"].unique()}
    targets = {"2021": start, "2023": {region: value + step for region, value in start.items()}}
    given = {label: {"target": each, "by": "region", "target_error": 0} for label, each in targets.items()}
    moves = tabulated("period", benchmarks=given)[1].loc["region"]
    assert (moves["mse"] == 0).all() and set(moves["verdict"]) == {verdict}


@pytest.mark.parametrize("benchmarked", [False, True])
def test_all_groups_together_are_the_mean_by_population(benchmarked):
    given = {"2022": {"target": own_whole("group", "2022") + 0.5, "target_error": 0}} if benchmarked else {}
    table, _ = tabulated("group", all_groups=True, benchmarks=given)
    together, cells = table.loc[ALL_GROUPS], table.drop(ALL_GROUPS).xs(AREAS, level="level")
    people = PEOPLE.sort_index().to_numpy().reshape(3, -1)
    estimates, errors = (cells[name].to_numpy().reshape(3, -1) for name in ("estimate", "mse"))
    shares = people / people.sum(axis=0)
    assert_allclose(together.loc[AREAS, "estimate"], (shares * estimates).sum(axis=0))
    assert together.loc[WHOLE, "estimate"].item() == pytest.approx(np.average(estimates, weights=people))
    # An area's groups err together, but not as one.
    mse = together.loc[AREAS, "mse"].to_numpy()
    assert ((shares**2 * errors).sum(axis=0) < mse).all()
    assert (mse < (shares * np.sqrt(errors)).sum(axis=0) ** 2).all()


def test_an_areas_groups_together_have_the_error_of_a_region_of_that_area():
    table, _ = tabulated("group", all_groups=True, by=BY.assign(region=BY.index))
    together = table.loc[ALL_GROUPS]
    assert_allclose(together.loc[AREAS, "mse"], together.loc["region", "mse"], 1e-6)


def test_areas_that_one_period_lacks_count_as_error_of_a_regions_change():
    before = tabulated("period")[1]
    # In the last year, the region has only its highest area.
    own = FITS["period"].estimates.loc["2023", "estimate"][BY["region"] == 0]
    rows = DATA[~(DATA["area"].isin(own.nsmallest(len(own) - 1).index) & (DATA["year"] == 2023))]
    fit = temporal(**ARGUMENTS | {"data": rows})
    moves = tabulate(fit, share=PEOPLE, by=BY, change=("2021", "2023"))[1]
    region, kept = moves.loc["region"].loc[0], moves.loc[AREAS].loc[own.idxmax()]
    assert region["change"] == pytest.approx(region["end"] - region["start"])
    assert region["mse"] > (region["change"] - kept["change"]) ** 2 > before.loc["region"].loc[0, "mse"]
    assert region["lower"] < kept["change"] < region["upper"]
    assert_allclose(moves.loc["region", "mse"][1:], before.loc["region", "mse"][1:], 0.2)


def test_labels_may_be_numbers_as_in_change():
    texts = tabulated("period", benchmarks={"2023": {"target": 21}})
    numbers = tabulated("period", benchmarks={2023: {"target": 21}}, change=(2021, 2023))
    for ours, theirs in zip(numbers, texts, strict=True):
        pd.testing.assert_frame_equal(ours, theirs)


def test_a_figure_for_nobody_is_suppressed_with_its_change():
    area = BY.index[0]
    table, moves = tabulated("group", empty=[("2021", area)], caution=9, suppress=9)
    assert table.index[table["flag"] != "publish"].tolist() == [("2021", AREAS, area)]
    assert moves.index[moves["flag"] != "publish"].tolist() == [(AREAS, area)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share": "people"}, "must be a pandas Series"),
        ({"by": BY["region"]}, "a DataFrame"),
        ({"rule": "cv"}, "'mse'"),
        ({"change": ("2021", "2030")}, "no period '2030'"),
        ({"all_groups": True}, "a fit by groups"),
        ({"benchmarks": {"2030": {"target": 1}}}, "benchmark for '2030'"),
        ({"benchmarks": {"2023": {"target": 21, "by": "zone"}}}, "a column of the regions"),
        ({"benchmarks": {"2023": {"target": 21, "error": 0}}}, "A benchmark takes"),
        ({"benchmarks": {"2023": {}}}, "A benchmark takes"),
        ({"benchmarks": {"2023": {"target": 21, "target_error": -1}}}, "For 2023: .* negative"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(InputError, match=message):
        tabulated("period", **options)


def test_a_poverty_maps_kept_draws_give_the_errors_of_its_own_levels():
    survey, census = (pd.read_csv(REFERENCE / name) for name in ("households.csv", "census.csv"))
    people = census.groupby("district").size()
    by = pd.DataFrame({"zone": np.arange(len(people)) % 3}, people.index).astype(str)
    options = {"indicators": ["head_count", "gini"], "transformation": "log", "L": 2, "B": 20}
    fit = ebp(
        "income ~ schooling",
        survey,
        domains="district",
        population=census,
        levels=by.reset_index(),
        **options,
    )
    stored = with_inputs(fit, {})

    def regions(indicator, by):
        return tabulate(stored.indicator(indicator), share=people, by=by)[0][len(people) :][COLUMNS]

    for indicator in ("head_count", "gini"):
        assert_allclose(regions(indicator, by), fit.indicator(indicator).levels[COLUMNS])
    # Under other names they are not recognised, and come from the draws, which have single precision.
    renamed, own = regions("head_count", "zone " + by), fit.indicator("head_count").levels
    assert_allclose(renamed[["estimate", "mse"]], own[["estimate", "mse"]], 1e-5)
    assert_allclose(renamed["upper"] - renamed["lower"], own["upper"] - own["lower"], 0.15)
