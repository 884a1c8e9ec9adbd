"""Are benchmarked figures' errors honest? Simulate surveys with true targets, and print a Markdown table.

    python -m benchmarks.calibration_benchmarking [--runs 100]

MSEs are in per cent of the real MSE of the model's own figures. A false alarm is an area found clearly
above the whole by more than it truly is: the target is 2.5%. Regions that their targets fix are exact.
"""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from sae_dash.core import estimate_areas
from sae_dash.core.judging import Plan, Rule, against, cells_of, judged, with_sums
from sae_dash.core.totals import AREAS, WHOLE, Figures

COUNT, REGIONS = 48, 6
KINDS = ("amount", "share")
_FIXED = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "region": np.arange(COUNT) % REGIONS,
        "x": _FIXED.normal(size=COUNT),
        "people": _FIXED.lognormal(10, 0.6, COUNT),
        "n": np.where(np.arange(COUNT) % 11 == 10, np.nan, _FIXED.integers(10, 50, COUNT)),
    }
).rename_axis("area")


def survey(kind: str, rng: np.random.Generator) -> pd.DataFrame:
    """New true values, the spread of the units about them, and a simple random sample's estimates."""
    x, n = FRAME["x"].to_numpy(), FRAME["n"].fillna(2).to_numpy(int)
    if kind == "amount":
        truth, spread = 50 + 5 * x + rng.normal(0, 3, COUNT), np.full(COUNT, 20.0)
        y, s2 = rng.normal(truth, spread / np.sqrt(n)), spread**2 * rng.chisquare(n - 1) / (n - 1)
    else:
        truth = expit(-1.2 + 0.5 * x + rng.normal(0, 0.35, COUNT))
        y, spread = rng.binomial(n, truth) / n, np.sqrt(truth * (1 - truth))
        s2 = y * (1 - y) * n / (n - 1)
    seen = FRAME["n"].notna()
    return FRAME.assign(truth=truth, spread=spread, y=np.where(seen, y, np.nan), v=s2 / FRAME["n"])


def _means(table: pd.DataFrame, column: str, by: Any) -> pd.Series:
    return (table[column] * table["people"]).groupby(by).sum() / table["people"].groupby(by).sum()


def benchmarks(table: pd.DataFrame, rng: np.random.Generator) -> Iterator[tuple[str, dict[str, Any]]]:
    """The other source is a survey twice the size."""
    yield "none", {}
    for where, by in (("overall", np.zeros(COUNT)), ("by region", table["region"])):
        truth = _means(table, "truth", by)
        error = _means(table, "spread", by) / np.sqrt(2 * table["n"].groupby(by).sum())
        for source, own in (("known", 0 * error), ("estimated", error)):
            given: dict[str, Any] = {"target": truth + own * rng.normal(size=len(own)), "target_error": own}
            if where == "overall":
                given = {name: values.item() for name, values in given.items()}
            else:
                given["by"] = "region"
            yield f"{source}, {where}", {"": given}


def scores(figures: Figures, table: pd.DataFrame) -> dict[str, float]:
    truths = {AREAS: table["truth"], "region": _means(table, "truth", table["region"])}
    found = {}
    for name, (level, truth) in zip(("areas", "regions"), truths.items(), strict=True):
        rows, true = figures.select(level=level).table, truth.to_numpy()
        slack = 1e-9 * np.abs(true)
        found[f"{name} claimed"] = rows["mse"].mean()
        found[f"{name} real"] = ((rows["estimate"] - true) ** 2).mean()
        found[f"{name} covered"] = ((rows["lower"] <= true + slack) & (true - slack <= rows["upper"])).mean()
    areas, whole, draws = figures.rows(level=AREAS), figures.rows(level=WHOLE), figures.draws()
    true_gaps = table["truth"].to_numpy() - np.average(table["truth"], weights=table["people"])
    beside = figures.table["estimate"].to_numpy()[whole] + true_gaps
    found["alarms"] = (against(figures.table.iloc[areas], draws[areas], beside, draws[whole]) > 0).mean()
    return found


def calibrate(kind: str, runs: int, seed: int = 1) -> pd.DataFrame:
    """By benchmark, in per cent."""
    plan, rows = Plan(FRAME["people"], FRAME[["region"]], is_share=kind == "share"), []
    for run in range(runs):
        rng = np.random.default_rng([seed, KINDS.index(kind), run])
        table = survey(kind, rng)
        options = {"vardir": "v", "sample_size": "n", "indicator": "share" if plan.is_share else "mean"}
        fit = estimate_areas("y ~ x", table.reset_index(), domains="area", **options)  # type: ignore[arg-type]
        own = with_sums(fit, cells_of(fit, joint=True, seed=run), plan)
        for name, given in benchmarks(table, rng):
            found = judged(fit, own, Plan(plan.share, plan.by, benchmarks=given), Rule())
            rows.append({"target": name, **scores(found.figures, table)})
    means = pd.DataFrame(rows).groupby("target", sort=False).mean()
    for level in ("areas", "regions"):
        means[[f"{level} claimed", f"{level} real"]] /= means[f"{level} real"]["none"]
    return 100 * means


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs
    columns = "MSE: claimed | real | covered"
    print(f"| | target | areas' {columns} | regions' {columns} | false alarms |")
    print(f"|---|---|{'--:|' * 7}")
    for kind in KINDS:
        for name, row in calibrate(kind, runs).iterrows():
            cells = [
                f"{value:.{0 if key.endswith(('claimed', 'real')) else 1}f}" for key, value in row.items()
            ]
            print(f"| {kind} | {name} | {' | '.join(cells)} |", flush=True)
    print(f"\n{time.process_time() / 60:.1f} processor minutes.")


if __name__ == "__main__":
    main()
