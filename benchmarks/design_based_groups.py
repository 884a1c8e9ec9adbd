"""Repeated clustered surveys of fixed populations, estimated by groups as a new project would.

python -m benchmarks.design_based_groups [SCHOOLS.csv]
"""

import io
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from sae_dash.core.totals import ALL_GROUPS
from sae_dash.project.models import asked_for, completed, perform
from sae_dash.project.publishing import Indicator, results_of
from sae_dash.project.state import Analysis, Folder, StoredFile, edited
from sae_dash.project.tables import Workspace


def villages(rng: np.random.Generator, rate: float) -> pd.DataFrame:
    """60 areas of 40 villages of 50 people. The sexes share much of an area's and a village's level."""
    area, village, woman = (
        np.repeat(range(60), 2000),
        np.repeat(range(2400), 50),
        rng.integers(2, size=120_000),
    )
    x = rng.normal(size=60)[area]
    effects = rng.normal(0, 0.3, 60)[area] + rng.normal(0, 0.4, 2400)[village]
    effects += woman * 0.4 + rng.normal(0, 0.15, (60, 2))[area, woman]
    y = rng.random(len(x)) < expit(np.log(rate / (1 - rate)) + 0.4 * x + effects)
    return pd.DataFrame(
        {"area": area, "cluster": village, "group": np.where(woman, "F", "M"), "x": x, "y": 1 * y}
    )


def by_village(people: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    taken = np.concatenate([40 * area + rng.choice(40, 4, replace=False) for area in range(60)])
    return people[people["cluster"].isin(taken)].groupby("cluster").sample(15, random_state=rng)


def schools(path: Path) -> pd.DataFrame:
    """Elementary schools against the rest, in the counties with 30 schools or more."""
    rows = pd.read_csv(path).rename(columns={"cname": "area"})
    rows = rows[rows.groupby("area")["area"].transform("size") >= 30]
    x = rows.groupby("area")["meals"].transform("mean")
    group = np.where(rows["stype"] == "E", "Elementary", "Other")
    return pd.DataFrame(
        {"area": rows["area"], "cluster": rows.index, "group": group, "x": x, "y": rows["api00"]}
    )


def estimated(survey: pd.DataFrame, people: pd.DataFrame, folder: Path) -> Workspace:
    sizes = people.groupby(["area", "group"]).size().unstack().add_prefix("n_")
    areas = sizes.assign(x=people.groupby("area")["x"].mean()).reset_index()
    workspace = Workspace(Analysis(), Folder(folder))

    def source(table: pd.DataFrame) -> dict[str, Any]:
        digest = workspace.files.add_file(io.BytesIO(table.to_csv(index=False).encode()))
        return {"file": StoredFile(name="table.csv", digest=digest).model_dump(), "id": "area"}

    question = {"question": "share", "answers": ["1"]} if survey["y"].max() == 1 else {"question": "mean"}
    data = {"kind": "unit", "survey": source(survey.drop(columns="x")), "covariates": source(areas)}
    data["design"] = {"response": "y", "clusters": "cluster", **question}
    workspace = workspace.with_analysis(edited(workspace.analysis, {"data": data}))
    populations = {name.removeprefix("n_"): name for name in sizes}
    changes = {
        "data.grouping": {"column": "group", "populations": populations},
        "model.terms": ["x"],
        "model.guessed": False,
    }
    workspace = workspace.with_analysis(completed(workspace, edited(workspace.analysis, changes)))
    workspace = workspace.with_analysis(asked_for(workspace, "fit"))
    perform(workspace, "fit")
    return workspace


def judged(people: pd.DataFrame, draw: Callable[[], pd.DataFrame], surveys: int) -> pd.Series:
    """In per cent: the bias, and how often the intervals of groups, areas and gaps hold the truth."""
    named, found = people.astype({"area": str}), []
    truth = named.groupby(["area", "group"])["y"].mean().unstack()
    truth[ALL_GROUPS] = named.groupby("area")["y"].mean()
    for _ in range(surveys):
        with tempfile.TemporaryDirectory() as folder:
            workspace = estimated(draw(), people, Path(folder))
            results = results_of(Indicator(workspace))
        gap, tables = results.change, {label: each.areas for label, each in results.slices.items()}
        assert gap is not None
        true = truth.reindex(gap.areas.index)
        held = {
            name: true[name].between(each["lower"], each["upper"]).mean() for name, each in tables.items()
        }
        found.append(
            {
                "bias": tables[ALL_GROUPS]["estimate"].mean() / true[ALL_GROUPS].mean() - 1,
                "areas": held.pop(ALL_GROUPS),
                "groups": np.mean(list(held.values())),
                "gaps": (true[gap.end] - true[gap.start])
                .between(gap.areas["lower"], gap.areas["upper"])
                .mean(),
            }
        )
    return 100 * pd.DataFrame(found).mean()


if __name__ == "__main__":
    random, rows = np.random.default_rng(1), {}
    for share in (0.25, 0.05):
        population = villages(random, share)
        rows[f"Villages, {share:.0%}"] = judged(population, partial(by_village, population, random), 40)
    for name in sys.argv[1:]:
        real = schools(Path(name))
        rows["Schools"] = judged(real, partial(real.groupby("area").sample, 12, random_state=random), 40)
    print(pd.DataFrame(rows).T.round(1))
