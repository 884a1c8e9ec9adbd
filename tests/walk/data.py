"""The seeded files that the walks upload. The checks take regions and populations from here."""

from functools import cache

import numpy as np
import pandas as pd

from tests.samples import squares

IDS = [f"A{number:02}" for number in range(1, 13)]
NAMES = "Alder Birch Cedar Dogwood Elmira Fircone Ginkgo Hazel Ironwood Juniper Kapok Larch".split()  # noqa: SIM905
YEARS = ["2020", "2021", "2022", "2023", "2024"]
# A03 and A09 are too imprecise to publish, and the survey missed A06.
_SIZES = np.array([90, 60, 3, 120, 45, 0, 70, 25, 4, 80, 14, 55])
_LEVEL = np.array([0.9, -0.5, -2.3, 1.6, 0.2, -0.3, 1.1, -1.0, -1.9, 0.5, -0.8, 0.0])


@cache
def areas():
    random = np.random.default_rng(1)
    people = random.integers(800, 9000, 12)
    first = (people * random.uniform(0.3, 0.7, 12)).round().astype(int)
    columns = {
        "area": IDS,
        "name": NAMES,
        "region": ["Northia"] * 6 + ["Southia"] * 5 + ["Islet"],
        "zone": ["Eastia", "Westia"] * 6,
        "population": people,
        "households": random.integers(300, 4000, 12),
        "first_people": first,
        "second_people": people - first,
        "x1": (_LEVEL + random.normal(0, 0.7, 12)).round(3),
        "x2": random.normal(0, 1, 12).round(3),
    }
    return pd.DataFrame(columns)


def _estimates(seed, shift=0.0):
    random, sizes = np.random.default_rng(seed), np.where(_SIZES, _SIZES, np.nan)
    table = pd.DataFrame({"area": IDS, "n": sizes})
    for name, middle, slope, spread in (("income", 310, 105, 230), ("spending", 205, 60, 150)):
        error = spread / np.sqrt(sizes)
        true = middle * (1 + shift) + slope * _LEVEL + random.normal(0, slope / 6, 12)
        table[name] = np.abs(true + random.normal(0, 0.5, 12) * error).round(3)
        table[f"{name}_var"] = (error**2).round(3)
    share = (0.3 + shift / 2 + 0.11 * _LEVEL + random.normal(0, 0.02, 12)).clip(0.04, 0.9)
    table["poverty"] = np.where(_SIZES, share.round(4), np.nan)
    table["poverty_var"] = (share * (1 - share) / sizes).round(7)
    return table


def _years(count, groups=(None,)):
    parts = [
        _estimates(10 * place + order, 0.07 * place + 0.25 * order).assign(year=year, place=group)
        for place, year in enumerate(YEARS[:count])
        for order, group in enumerate(groups)
    ]
    return pd.concat(parts).dropna(axis=1, how="all").dropna(subset="n")


def _units(sizes, seed):
    random, place = np.random.default_rng(seed), np.repeat(np.arange(12), sizes)
    schooling, owner = random.normal(0, 1, len(place)).round(2), np.arange(len(place)) % 2
    level = 5.6 + 0.3 * _LEVEL[place] + 0.3 * schooling + 0.3 * owner + random.normal(0, 0.4, len(place))
    income = np.exp(level).round(2)
    columns = {"schooling": schooling, "owner": owner, "income": income, "poor": (income < 280).astype(int)}
    return pd.DataFrame(
        {"area": np.array(IDS)[place], **columns, "weight": random.integers(20, 40, len(place))}
    )


def _deaths():
    births = _SIZES * 90 + 60
    deaths = np.random.default_rng(5).poisson(births * 0.01 * np.exp(0.5 * _LEVEL))
    return pd.DataFrame({"area": IDS, "deaths": deaths, "births": births})


_TABLES = {
    "areas.csv": areas,
    "estimates.csv": lambda: _estimates(2),
    "households.csv": lambda: _units(np.where(_SIZES, _SIZES // 2 + 3, 0), 3),
    "people.csv": lambda: _units(_SIZES * 2, 6),
    "all-people.csv": lambda: _units(np.maximum(_SIZES * 2, 10), 7),
    "census.csv": lambda: _units(np.arange(12) % 5 * 12 + 70, 4)[["area", "schooling", "owner"]],
    "deaths.csv": _deaths,
    **{f"years-{count}.csv": lambda count=count: _years(count) for count in (3, 4, 5)},
    **{f"places-{count}.csv": lambda count=count: _years(count, ("rural", "urban")) for count in (3, 4)},
}


def _corrected(table):
    """Populations and those at risk stay, as the checks take them from the first files."""
    table = table.copy()
    for name in table.columns.intersection(["income", "poverty", "x1"]):
        table[name] = (table[name] * np.where(table["area"] == "A02", 1.1, 1)).round(4)
    for name in table.columns.intersection(["deaths", "weight"]):
        table[name] += table["area"] == "A02"
    return table


def _with_a_new_answer(table):
    return table.assign(poor=table["poor"].mask(np.arange(len(table)) % 37 == 5, 9))


_NEW_NAMES = {"income": "earnings", "poverty": "poor_share", "poor": "is_poor", "deaths": "died", "x1": "z1"}
# A file's later versions are called such as "renamed~people.csv".
VERSIONS = {
    "corrected": _corrected,
    "renamed": lambda table: table.rename(columns=_NEW_NAMES),
    "answered": _with_a_new_answer,
}


@cache
def table(name):
    version, _, first = name.rpartition("~")
    return VERSIONS[version](table(first)) if version else _TABLES[name]()


def content(name):
    return (squares(IDS, across=4) if name == "map.json" else table(name).to_csv(index=False)).encode()
