"""Are the area-level MSEs and intervals honest? Simulate from each model, and print a Markdown table.

    python -m benchmarks.calibration_area [--family spatial robust] [--areas 50 200] [--runs 200]

Each design has the stated number of sampled areas, and a fifth as many unsampled ones. The bias is the
mean error over the root MSE. The ratio is the mean estimated MSE over the true MSE, both averaged over
the areas. The targets are a ratio of 0.9 to 1.1, and 93% to 97% coverage by the 95% intervals.

A bootstrap that refits one replicate at a time is tried on the first few runs only. Its figures are those
of the closed-form MSE over all the runs, plus its difference from them on those few. Standard errors
follow ±. The few replicates used here cost a bootstrap up to a point of coverage.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.area_data import area_ids, planar_neighbours, spatial_effects
from sae_dash.core import fh
from sae_dash.core._options import Combination, combinations, resolve
from sae_dash.core._scales import SCALES

RHO = 0.6
# The intercept on each scale, and the standard deviation of the random effects.
LEVELS = {None: (20.0, 1.0), "log": (3.0, 0.2), "arcsin": (0.7, 0.08), "logit": (-0.8, 0.35)}

# Each family's models, as arguments of `fh`, with the MSE methods to try; None tries all that it has.
MODELS: dict[str, list[tuple[dict[str, Any], tuple[str, ...] | None]]] = {
    "standard": [
        ({"method": "reml"}, None),
        *(({"method": m}, ("analytical",)) for m in ("ml", "amrl", "ampl", "amrl_yl", "ampl_yl", "fh", "pr")),
    ],
    "transformed": [
        ({"transformation": "log"}, None),
        ({"transformation": "log", "backtransformation": "bc_sm", "method": "ml"}, ("analytical",)),
        ({"transformation": "arcsin"}, None),
        ({"transformation": "arcsin", "backtransformation": "naive"}, ("analytical",)),
        ({"transformation": "logit"}, None),
        ({"transformation": "logit", "backtransformation": "naive"}, ("analytical",)),
    ],
    "spatial": [({"spatial": True}, None), ({"spatial": True, "method": "ml"}, ("analytical",))],
    "robust": [
        ({"method": "reblup"}, None),
        ({"method": "reblupbc"}, None),
        ({"method": "reblup", "spatial": True}, None),
    ],
    "measurement_error": [({"method": "me"}, None)],
    "unknown_variances": [({"unknown_variances": True, "method": m}, None) for m in ("reml", "ml", "pr")],
}


@dataclass(frozen=True)
class Effort:
    runs: int = 200
    replicates: int = 200
    slow_runs: int = 8
    slow_replicates: int = 40


class Population:
    """Fixed covariates, sample sizes and neighbours, from which surveys are drawn.

    On the model's scale, the sampling variances run from half to four times that of the random effects.
    """

    def __init__(self, model: Combination, areas: int, seed: int) -> None:
        self.model, self.seed, self.size = model, seed, areas + areas // 5
        rng = np.random.default_rng([seed, areas])
        self.sampled = np.arange(self.size) < areas
        self.x = rng.normal(size=(2, self.size))
        self.psi = np.geomspace(0.5, 4, self.size)[rng.permutation(self.size)]
        self.pairs, self.W = planar_neighbours(self.size, rng)

    def survey(self, run: int) -> tuple[pd.DataFrame, np.ndarray]:
        """A table of direct estimates, and the true values."""
        rng = np.random.default_rng([self.seed, self.size, run, 1])
        effects, errors, noise = rng.normal(size=(3, self.size))
        if self.model.spatial:
            effects = spatial_effects(self.W, RHO, effects)
        (level, unit), scale = LEVELS[self.model.transformation], SCALES[self.model.transformation]
        truth, psi = level + unit * (self.x[0] - 0.5 * self.x[1] + effects), unit**2 * self.psi
        direct = scale.back(truth + np.sqrt(psi) * errors)
        with np.errstate(divide="ignore"):
            variance = psi / scale.slope(direct) ** 2
        columns = {
            "y": np.where(self.sampled, direct, np.nan),
            "y_var": variance,
            "n": 0.25 / psi,
            "x1": self.x[0] + np.sqrt(0.2) * noise * (self.model.method == "me"),
            "x1_var": 0.2,
            "x2": self.x[1],
        }
        return pd.DataFrame(columns, index=area_ids(self.size)), scale.inverse(truth)

    def results(self, mse: str, runs: int, replicates: int) -> np.ndarray:
        """Errors, estimated MSEs and whether the interval covers, as (3, runs, areas)."""
        model, found = self.model, []
        options: dict[str, Any] = {"sample_size": "n"} if model.unknown_variances else {"vardir": "y_var"}
        options |= {name: getattr(model, name) for name in ("method", "transformation", "backtransformation")}
        options |= {
            "eff_smpsize": "n" if model.transformation == "arcsin" else None,
            "neighbours": self.pairs if model.spatial else None,
            "covariate_errors": {"x1": "x1_var"} if model.method == "me" else None,
        }
        for run in range(runs):
            table, truth = self.survey(run)
            fit = fh("y ~ x1 + x2", table, mse=mse, B=replicates, seed=run, **options).estimates
            found.append(
                [fit["estimate"] - truth, fit["mse"], (fit["lower"] <= truth) & (truth <= fit["upper"])]
            )
        return np.array(found, dtype=float).transpose(1, 0, 2)


def title(model: Combination) -> str:
    words = [model.transformation, model.backtransformation, model.method]
    return " ".join(["spatial"] * model.spatial + [word for word in words if word])


def mean_and_error(by_run: np.ndarray) -> tuple[float, float]:
    return by_run.mean(), by_run.std(ddof=1) / np.sqrt(len(by_run))


def paired_mean(own: np.ndarray, base: np.ndarray) -> tuple[float, float]:
    """The mean of `own` and its standard error, helped by `base` where that has more runs."""
    if len(own) == len(base):
        return mean_and_error(own.mean(axis=1))
    level, level_error = mean_and_error(base.mean(axis=1))
    gap, gap_error = mean_and_error((own - base[: len(own)]).mean(axis=1))
    return level + gap, np.hypot(level_error, gap_error)


def calibrate(family: str, areas: int, effort: Effort, seed: int = 1) -> Iterator[dict[str, Any]]:
    """A row for each model, MSE method and kind of area."""
    plain = {"transformation": None, "backtransformation": None, "spatial": False, "unknown_variances": False}
    for options, wanted in MODELS[family]:
        arguments: dict[str, Any] = {**plain, "method": "reml", **options}
        model = resolve(**arguments, mse="auto")
        methods = [c.mse for c in combinations() if c == replace(model, mse=c.mse) and c.mse != "none"]
        population = Population(model, areas, seed)
        quickest = min(methods, key=lambda mse: "bootstrap" in mse)
        base = population.results(quickest, effort.runs, effort.replicates)
        for mse in wanted or methods:
            slow = "bootstrap" in mse and (model.spatial or model.method.startswith("reblup"))
            sizes = (effort.slow_runs, effort.slow_replicates) if slow else (effort.runs, effort.replicates)
            own = base if mse == quickest else population.results(mse, *sizes)
            for kind, chosen in (("sampled", population.sampled), ("unsampled", ~population.sampled)):
                errors = base[0][:, chosen]
                true, true_error = mean_and_error((errors**2).mean(axis=1))
                claimed, claimed_error = paired_mean(own[1][:, chosen], base[1][:, chosen])
                coverage, coverage_error = paired_mean(100 * own[2][:, chosen], 100 * base[2][:, chosen])
                yield {
                    "family": family,
                    "model": title(model),
                    "mse": mse,
                    "default": mse == model.mse,
                    "areas": areas,
                    "kind": kind,
                    "bias": errors.mean() / np.sqrt(true),
                    "ratio": claimed / true,
                    "ratio_error": np.hypot(claimed_error, claimed * true_error / true) / true,
                    "coverage": coverage,
                    "coverage_error": coverage_error,
                }


def cells(row: dict[str, Any]) -> list[str]:
    """A miss is in bold."""
    ratio, coverage = round(row["ratio"], 2), round(row["coverage"], 1)
    return [
        f"{row['bias']:+.2f}",
        ("{:.2f}" if 0.9 <= ratio <= 1.1 else "**{:.2f}**").format(ratio) + f" ±{row['ratio_error']:.2f}",
        ("{:.1f}" if 93 <= coverage <= 97 else "**{:.1f}**").format(coverage)
        + f" ±{row['coverage_error']:.1f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--family", choices=MODELS, nargs="+", default=list(MODELS))
    parser.add_argument("--areas", type=int, nargs="+", default=[50, 200])
    for name, value in asdict(Effort()).items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=int, default=value, help=f"default {value}")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    effort = Effort(**{name: getattr(options, name) for name in asdict(Effort())})
    print(
        "| family | model | MSE | areas | sampled: bias | ratio | coverage % "
        "| unsampled: bias | ratio | coverage % |"
    )
    print("|---" * 10 + "|")
    for family in options.family:
        for areas in options.areas:
            rows = calibrate(family, areas, effort, options.seed)
            for sampled, unsampled in zip(rows, rows, strict=True):
                mse = sampled["mse"] + " (default)" * sampled["default"]
                labels = [family.replace("_", " "), sampled["model"], mse, str(areas)]
                print("| " + " | ".join([*labels, *cells(sampled), *cells(unsampled)]) + " |", flush=True)
    print(
        f"\nMisses are in bold. {effort}, seed {options.seed}, "
        f"{time.process_time() / 60:.1f} processor minutes."
    )


if __name__ == "__main__":
    main()
