"""Check the MSEs and intervals of the estimators from microdata against simulated populations.

    python benchmarks/calibration_unit.py [--effort 1.0] [--only TEXT]

Each run draws a new population from the model and a survey that misses 30% of its areas. The table gives
the bias over the root MSE, the mean estimated MSE over the true MSE (target 0.9 to 1.1) with its Monte Carlo
standard error, and the coverage of the 95% intervals (target 93% to 97%).
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sae_dash.core import Fit, bhf, composite, direct, ebp, synthetic
from sae_dash.core._direct_indicators import population_indicators

SIZE, LINE = 200, 15.0
POVERTY = ["mean", "head_count", "poverty_gap"]
SPREAD = ["gini", "quintile_share", "q10", "median"]


@dataclass(frozen=True)
class Study:
    survey: pd.DataFrame
    census: pd.DataFrame

    def truth(self, name: str, line: float) -> np.ndarray:
        return population_indicators([name], self.census["y"].to_numpy(copy=True).reshape(-1, SIZE), line)[0]

    def unit_model(self, function: Callable[..., Fit], **options: Any) -> Fit:
        return function("y ~ x + z", self.survey, domains="area", population=self.census, **options)

    def area_model(self, **options: Any) -> Fit:
        """The survey's means, with their true sampling variances."""
        areas = self.census.groupby("area").agg(x=("x", "mean"), z=("z", "mean"), s2=("y", "var"))
        areas = areas.join(self.survey.groupby("area")["y"].agg(y="mean", n="size"))
        areas = areas.assign(psi=areas["s2"] * (1 / areas["n"] - 1 / SIZE)).reset_index()
        return synthetic("y ~ x + z", areas, domains="area", vardir="psi", **options)


def simulate(world: str, areas: int, rng: np.random.Generator) -> Study:
    """A population, and a survey of 5 to 15 units in each sampled area (20 to 60 for direct estimates)."""
    area, rows = np.repeat(np.arange(areas), SIZE), np.tile(np.arange(SIZE), areas)
    x = rng.normal(0, 0.5, areas)[area] + rng.standard_normal(len(area))
    z = (rng.random(len(area)) < rng.uniform(0.2, 0.8, areas)[area]).astype(float)
    errors = rng.normal(0, 0.45, len(area)) * (
        rng.uniform(0.6, 1.4, areas)[area] if world == "unequal" else 1
    )
    if world == "clustered":
        errors += rng.normal(0, 0.2, len(area) // 2).repeat(2)
    t = 3 + 0.2 * x + 0.2 * z + rng.normal(0, 0.2, areas)[area] + errors
    y = (
        np.exp(t)
        if world in ("log", "design")
        else (1 + 0.3 * t) ** (1 / 0.3) * 2.5
        if world == "power"
        else 8 * t
    )
    census = pd.DataFrame({"area": area, "cluster": rows // 2, "x": x, "z": z, "y": y})
    census = census.assign(east=area % 10 + rows % 2 / 2, north=area // 10)
    sampled = np.arange(areas) % 10 < 7
    if world == "design":
        drawn = np.repeat(np.arange(areas), rng.integers(20, 61, areas))
        survey = census.iloc[SIZE * drawn + rng.integers(SIZE, size=len(drawn))]
    else:
        survey = census[rows < (sampled * rng.integers(5, 16, areas))[area]]
    survey = survey.assign(
        weight=rng.uniform(1, 2, len(survey)), cluster=survey["cluster"] + SIZE * survey["area"]
    )
    return Study(survey, census)


@dataclass(frozen=True)
class Case:
    """`fit` takes a study and a seed. `budget` is the number of areas simulated over all the runs."""

    model: str
    mse: str
    world: str
    budget: int
    fit: Callable[[Study, int], Fit]


def _direct(names: list[str], variance: str, budget: int) -> Case:
    options: dict[str, Any] = {"domains": "area", "strata": "area", "weights": "weight", "threshold": LINE}
    options |= {"indicators": names, "variance": variance, "B": 100}
    return Case(
        "direct", variance, "design", budget, lambda s, seed: direct("y", s.survey, seed=seed, **options)
    )


def _unit(label: str, function: Callable[..., Fit], world: str, budget: int, **options: Any) -> Case:
    options = {"mse": "bootstrap", "B": 100, **options}
    return Case(
        label, options["mse"], world, budget, lambda s, seed: s.unit_model(function, seed=seed, **options)
    )


def _area(variance: str) -> Case:
    def fit(study: Study, seed: int) -> Fit:
        return study.area_model(variance=variance, B=200, seed=seed)

    return Case(f"synthetic, area table, {variance}", "bootstrap", "normal", 12_000, fit)


def _composite(source: str, weight: str) -> Case:
    def fit(study: Study, seed: int) -> Fit:
        base = study.unit_model(synthetic, mse="none") if source == "units" else study.area_model(mse="none")
        return composite(base, weight=weight, B=100, seed=seed)

    return Case(f"composite, {source}, {weight}", "bootstrap", "normal", 8_000, fit)


CASES = [
    _direct(POVERTY, "linearised", 10_000),
    _direct(POVERTY + SPREAD, "bootstrap", 4_000),
    _unit("synthetic, common", synthetic, "normal", 8_000),
    _unit("synthetic, by_domain", synthetic, "unequal", 8_000, variance="by_domain"),
    _unit(
        "synthetic, weighted, clusters", synthetic, "clustered", 8_000, weights="weight", clusters="cluster"
    ),
    _unit(
        "synthetic, exponential",
        synthetic,
        "normal",
        4_000,
        correlation="exponential",
        coordinates=["east", "north"],
    ),
    *map(_area, ("common", "sampling")),
    *(_composite(source, weight) for source in ("units", "area table") for weight in ("by_domain", "common")),
    _unit("bhf", bhf, "normal", 12_000, mse="analytical"),
    _unit("bhf", bhf, "normal", 8_000),
    _unit("ebp", ebp, "normal", 4_000, transformation=None, indicators=POVERTY, threshold=22.0),
    _unit("ebp, log", ebp, "log", 4_000, transformation="log", indicators=POVERTY, threshold=LINE),
    _unit("ebp, log, relative line", ebp, "log", 4_000, transformation="log", indicators=["head_count"]),
    _unit("ebp, log", ebp, "log", 2_000, transformation="log", indicators=SPREAD, L=10, B=50),
    _unit(
        "ebp, box_cox",
        ebp,
        "power",
        2_000,
        transformation="box_cox",
        indicators=POVERTY,
        threshold=LINE,
        L=10,
        B=50,
    ),
]


def calibrate(case: Case, areas: int, runs: int, seed: int = 1) -> pd.DataFrame:
    """By (indicator, sampled): bias, ratio, its standard error, and coverage."""
    rng, results = np.random.default_rng([seed, areas]), []
    for run in range(runs):
        study = simulate(case.world, areas, rng)
        fit = case.fit(study, run)
        line = (
            0.6 * study.census["y"].median()
            if fit.settings.get("relative")
            else fit.settings.get("threshold", LINE)
        )
        for name in fit.indicators or ["mean"]:
            table, truth = (
                fit.estimates.loc[name] if fit.indicators else fit.estimates,
                study.truth(name, line),
            )
            error, covered = table["estimate"] - truth, (table["lower"] <= truth) & (truth <= table["upper"])
            judged = {"indicator": name, "run": run, "error": error, "square": error**2, "covered": covered}
            results.append(table[["sampled", "mse"]].assign(**judged))
    by_run = pd.concat(results).groupby(["indicator", "sampled", "run"], sort=False).mean()
    return by_run.groupby(["indicator", "sampled"], sort=False).apply(_summary)


def _summary(runs: pd.DataFrame) -> pd.Series:
    true_mse = runs["square"].mean()
    ratio = runs["mse"].mean() / true_mse
    doubt = (runs["mse"] - ratio * runs["square"]).sem() / true_mse
    bias = runs["error"].mean() / true_mse**0.5
    return pd.Series({"bias": bias, "ratio": ratio, "doubt": doubt, "coverage": runs["covered"].mean()})


def main() -> None:
    parser = argparse.ArgumentParser(description="Calibrate the MSEs of the estimators from microdata.")
    parser.add_argument("--effort", type=float, default=1.0, help="multiplies the number of runs")
    parser.add_argument("--only", default="", help="the models whose name contains this")
    arguments = parser.parse_args()
    print(
        "| model | MSE | indicator | areas | runs | kind | bias / RMSE | MSE ratio | coverage | on target |"
    )
    print("|---" * 10 + "|")
    for case in (case for case in CASES if arguments.only in case.model):
        for areas in (50, 200):
            runs = max(round(arguments.effort * case.budget / areas), 2)
            for (name, sampled), row in calibrate(case, areas, runs).iterrows():
                met = 0.9 <= round(row["ratio"], 2) <= 1.1 and 0.93 <= round(row["coverage"], 3) <= 0.97
                cells = [case.model, case.mse, name, areas, runs, "sampled" if sampled else "unsampled"]
                cells += [f"{row['bias']:+.2f}", f"{row['ratio']:.2f} ± {row['doubt']:.2f}"]
                cells += [f"{row['coverage']:.1%}", "yes" if met else "no"]
                print("|", " | ".join(map(str, cells)), "|", flush=True)
    print(f"\nCPU time: {time.process_time() / 60:.1f} minutes.")


if __name__ == "__main__":
    main()
