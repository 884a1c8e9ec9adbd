"""The work for one more indicator does not depend on how many its table holds."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest

from sae_dash.project.checks import findings
from sae_dash.project.models import possible_subjects, ready_to_estimate, with_added_subjects
from sae_dash.readers import Table
from tests.samples import Bench


def rates(count, years):
    random = np.random.default_rng(0)
    rows = pd.MultiIndex.from_product([[f"A{i}" for i in range(20)], years], names=["area", "year"])
    columns = {"x": random.normal(size=len(rows)), "households": random.integers(30, 90, len(rows))}
    for number in range(count):
        shares = random.uniform(0.2, 0.6, len(rows))
        shares[3] = np.nan
        columns |= {f"rate_{number}": shares, f"rate_{number}_var": shares * (1 - shares) / 50}
    return pd.DataFrame(columns, rows).reset_index()


def of_areas(bench, count):
    bench.upload("survey", rates(count, [2020]).drop(columns="year"))
    return bench.set({"data.columns.response": "rate_0"})


def of_periods(bench, count):
    bench.upload("survey", rates(count, [2020, 2021, 2022]))
    return bench.set({"data.kind": "area"}).set(
        {"data.survey.id": "area", "data.survey.period": "year", "data.columns.response": "rate_0"}
    )


def of_households(bench, count):
    random = np.random.default_rng(0)
    columns = {"area": np.repeat([f"A{i}" for i in range(20)], 10), "weight": random.uniform(1, 3, 200)}
    columns |= {f"rate_{number}": random.uniform(size=200) for number in range(count)}
    bench.upload("survey", pd.DataFrame(columns)).set({"data.design.response": "rate_0"})
    return bench.upload("covariates", rates(0, [2020])[["area", "x"]])


def add(bench, name):
    assert f"column:{name}" in possible_subjects(bench.workspace)
    bench.become(with_added_subjects(bench.set({"to_add": [f"column:{name}"]}).workspace))
    return bench.workspace.for_subject(max(bench.analysis.others, key=int))


@pytest.mark.parametrize("project", [of_areas, of_periods, of_households])
def test_an_indicator_reads_as_many_columns_among_many_as_among_few(project, tmp_path, monkeypatch):
    reads, found = Counter(), []

    def count(kind, name):
        usual = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda *given: reads.update([name]) or usual(*given))

    for name in ("numbers", "text", "codes"):
        count(Table, name)
    count(pd.DataFrame, "__getitem__")
    for size in (25, 75):
        (tmp_path / str(size)).mkdir()
        bench = project(Bench(tmp_path / str(size)), size)
        findings(ready_to_estimate(add(bench, "rate_1")))
        reads.clear()
        findings(ready_to_estimate(add(bench, "rate_2")))
        found.append(reads.total())
    assert found[0] == found[1]
