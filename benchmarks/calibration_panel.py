"""Are the intervals of `temporal` and `multivariate` honest? Simulate, and print a Markdown table.

    python -m benchmarks.calibration_panel [--models ar1 spatial] [--areas 50 200] [--runs 200]

Each cell has the coverage of the 95% intervals with its standard error, and then the mean estimated MSE
over the true one. The target is 93% to 97%. A step is the change between the last two periods, a span that
from the first to the last, and regions are four groups of areas and the whole.
"""

import argparse
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.panel_data import Indicators, OverTime
from sae_dash.core import Fit, aggregate, change, multivariate, tabulate, temporal
from sae_dash.core.totals import AREAS

MODELS: dict[str, OverTime | Indicators] = {
    "ar1": OverTime(),
    "independent": OverTime(dynamics="independent"),
    "random walk": OverTime(dynamics="random_walk", sigma2_t=0.3),
    "ML": OverTime(method="ml"),
    "rotating, unequal gaps": OverTime(sampling_correlation=0.5, years=(2015, 2017, 2020, 2021, 2023, 2024)),
    "three periods": OverTime(years=(2022, 2023, 2024)),
    "log": OverTime(transformation="log"),
    "arcsine": OverTime(transformation="arcsin"),
    "logit": OverTime(transformation="logit"),
    "spatial": OverTime(rho=0.6),
    "little change": OverTime(sigma2_t=0.1),
    "2 indicators": Indicators(),
    "2 indicators, ML": Indicators(method="ml"),
    "5 indicators": Indicators(units=dict.fromkeys("abcde", 1.0)),
}
TARGETS = ("sampled", "unsampled", "step", "span", "regions", "regions' span")
Scored = Iterator[tuple[str, pd.DataFrame, np.ndarray]]


class Result(NamedTuple):
    coverage: float
    std_error: float
    ratio: float


def _levels(estimates: pd.DataFrame, truth: np.ndarray) -> Scored:
    sampled = estimates["sampled"].to_numpy()
    yield "sampled", estimates[sampled], truth[sampled]
    yield "unsampled", estimates[~sampled], truth[~sampled]


def _by_region(areas: pd.DataFrame, values: np.ndarray) -> np.ndarray:
    region, people = areas["region"].to_numpy(), areas["population"].to_numpy()
    means = np.bincount(region, people * values) / np.bincount(region, people)
    return np.append(means, np.average(values, weights=people))


def regions_change(fit: Fit, areas: pd.DataFrame, start: str, end: str) -> pd.DataFrame:
    """Of the regions, and then of the whole."""
    areas = areas.set_index("area")
    _, moved = tabulate(fit, share=areas["population"], by=areas[["region"]], change=(start, end))
    assert moved is not None
    return moved.drop(AREAS, level="level")


def _over_time(arguments: dict[str, Any], regions: bool) -> Scored:
    fit, data = temporal(**arguments), arguments["data"]
    count = len(fit.indicators)
    truth, areas = data["truth"].to_numpy().reshape(-1, count).T, data[::count]
    yield from _levels(fit.estimates, truth.ravel())
    yield "step", change(fit, start=fit.indicators[-2]), truth[-1] - truth[-2]
    yield "span", change(fit), truth[-1] - truth[0]
    if regions:
        last = aggregate(fit.indicator(fit.indicators[-1]), share="population", by="region", total=True)
        yield "regions", last, _by_region(areas, truth[-1])
        moved = regions_change(fit, areas, fit.indicators[0], fit.indicators[-1])
        yield "regions' span", moved, _by_region(areas, truth[-1] - truth[0])


def _indicators(arguments: dict[str, Any], regions: bool) -> Scored:
    fit, data = multivariate(**arguments), arguments["data"]
    truth = np.array([data[f"{name}_truth"] for name in fit.indicators])
    # In a common unit, so that each indicator counts in the ratio.
    unit = np.repeat(truth.mean(axis=1), len(data))
    common = fit.estimates.assign(mse=fit.estimates["mse"] / unit**2)
    common[["estimate", "lower", "upper"]] /= unit[:, None]
    yield from _levels(common, truth.ravel() / unit)
    if regions:
        first = aggregate(fit.indicator(fit.indicators[0]), share="population", by="region", total=True)
        yield "regions", first, _by_region(data, truth[0])


def calibrate(name: str, areas: int, runs: int, regions: bool = True, seed: int = 1) -> dict[str, Result]:
    model, sums = MODELS[name], dict[str, list[list[float]]]()
    score = _over_time if isinstance(model, OverTime) else _indicators
    for run in range(runs):
        rng = np.random.default_rng([seed, list(MODELS).index(name), areas, run])
        for target, table, truth in score(model.simulate(areas, rng), regions):
            errors = table["change" if "change" in table else "estimate"].to_numpy() - truth
            covered = (table["lower"].to_numpy() <= truth) & (truth <= table["upper"].to_numpy())
            sums.setdefault(target, []).append(
                [len(truth), covered.sum(), table["mse"].sum(), errors @ errors]
            )
    found = {}
    for target, rows in sums.items():
        count, covered, estimated, actual = np.array(rows).T
        coverage = covered.sum() / count.sum()
        error = np.linalg.norm(covered - coverage * count) / count.sum()
        found[target] = Result(100 * coverage, 100 * error, estimated.sum() / actual.sum())
    return found


def _cell(result: Result | None) -> str:
    if result is None:
        return ""
    coverage = (
        f"{result.coverage:.1f}" if 93 <= round(result.coverage, 1) <= 97 else f"**{result.coverage:.1f}**"
    )
    return f"{coverage} ±{result.std_error:.1f}, {result.ratio:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(MODELS))
    parser.add_argument("--areas", nargs="+", type=int, default=[50, 200])
    parser.add_argument("--runs", type=int, default=200, help="at 50 areas; four times the areas get half")
    options = parser.parse_args()
    print(f"| model | areas | {' | '.join(TARGETS)} |\n|---|--:|{'--:|' * len(TARGETS)}")
    for name in options.models:
        for areas in options.areas:
            found = calibrate(name, areas, max(round(options.runs * (50 / areas) ** 0.5), 2))
            print(
                f"| {name} | {areas} | {' | '.join(_cell(found.get(each)) for each in TARGETS)} |", flush=True
            )


if __name__ == "__main__":
    main()
