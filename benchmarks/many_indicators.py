"""Does an indicator cost as much among 200 as among 20? Prints a Markdown table.

python -m benchmarks.many_indicators
"""

import io
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from sae_dash.project.models import (
    completed,
    new_analysis,
    perform,
    possible_subjects,
    ready_to_estimate,
    with_added_subjects,
)
from sae_dash.project.publishing import standing
from sae_dash.project.state import Analysis, Folder, StoredFile, edited, subject_ids, with_subject
from sae_dash.project.tables import Workspace, with_upload

SIZES = (20, 200)
AREAS = 40


def table_of_rates(indicators: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    sizes = random.integers(30, 90, AREAS)
    columns = {"area": [f"A{i}" for i in range(AREAS)], "x": random.normal(size=AREAS), "households": sizes}
    for number in range(1, indicators + 1):
        rates = random.binomial(sizes, 0.4) / sizes
        columns |= {f"rate_{number}": rates, f"rate_{number}_var": rates * (1 - rates) / sizes}
    return pd.DataFrame(columns)


def uploaded(folder: Path, table: pd.DataFrame) -> Workspace:
    workspace = Workspace(new_analysis(), Folder(folder))
    digest = workspace.files.add_file(io.BytesIO(table.to_csv(index=False).encode()))
    return _become(workspace, with_upload(workspace, "survey", [StoredFile(name="rates.csv", digest=digest)]))


def added(workspace: Workspace) -> Workspace:
    rates = [code for code in possible_subjects(workspace) if "rate" in code]
    workspace = _become(workspace, edited(workspace.analysis, {"to_add": rates}))
    return _become(workspace, with_added_subjects(workspace))


def listed(workspace: Workspace) -> Workspace:
    for id in subject_ids(workspace.analysis):
        standing(workspace.for_subject(id))
    return workspace


def estimated(workspace: Workspace) -> Workspace:
    for id in subject_ids(workspace.analysis):
        own = ready_to_estimate(workspace.for_subject(id))
        perform(own, "fit")
        workspace = workspace.with_analysis(with_subject(workspace.analysis, own.analysis))
    return workspace


def _become(workspace: Workspace, analysis: Analysis) -> Workspace:
    return workspace.with_analysis(completed(workspace, analysis))


STAGES: dict[str, Callable[[Workspace], Workspace]] = {
    "adding": added,
    "listing": listed,
    "estimating": estimated,
    "listing the estimates": listed,
    "listing them again": listed,
}


def milliseconds_each(indicators: int) -> list[float]:
    times = []
    with tempfile.TemporaryDirectory() as folder:
        workspace = uploaded(Path(folder), table_of_rates(indicators))
        for stage in STAGES.values():
            start = time.process_time()
            workspace = stage(workspace)
            times.append(1000 * (time.process_time() - start) / indicators)
    return times


def main() -> None:
    milliseconds_each(2)  # pays for the imports
    print("| for each indicator |", *(f"among {size} |" for size in SIZES))
    print("|---|" + "--:|" * len(SIZES))
    for stage, *times in zip(STAGES, *map(milliseconds_each, SIZES), strict=True):
        print(f"| {stage} |", *(f"{each:.1f} ms |" for each in times))


if __name__ == "__main__":
    main()
