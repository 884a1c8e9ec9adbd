"""Benchmark targets: reading them from a file, and whether they were given for the data as they are."""

from typing import Any

from sae_dash import readers
from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.core.survey import POVERTY
from sae_dash.project.state import Analysis, BenchmarkSettings, StoredFile, subject_ids, with_subject

from ._areas import prepare_areas
from ._keys import fingerprint
from ._workspace import Workspace


def uploaded_targets(workspace: Workspace, file: StoredFile) -> dict[str, Any]:
    """Regional targets from a table with a column of regions and a column of numbers."""
    table, regions = workspace.read(file), prepare_areas(workspace).regions
    if regions is None:
        raise InputError("Choose the column of regions first.")
    known = regions.dropna().unique().tolist()
    column = readers.best_column_for(known, table)
    if column is None:
        raise InputError(f"No column of {table.name} holds the regions, such as {listed(known, 3)}.")
    numeric = [name for name in table.columns if name != column and table.kind(name) not in ("text", "empty")]
    error = next((name for name in numeric if name.casefold() in ("error", "se", "standard_error")), None)
    numeric = [name for name in numeric if name != error]
    named = [
        name for name in numeric if name.casefold() in ("target", workspace.analysis.indicator_key.casefold())
    ]
    if len(named or numeric) != 1:
        raise InputError(
            f"{table.name} needs one column of numbers beside '{column}', or one called 'target'."
        )
    typed, values = table.text(column), table.numbers((named or numeric)[0])
    if typed.duplicated().any():
        raise InputError(f"{table.name} has more than one row for {listed(typed[typed.duplicated()])}.")
    mapping = readers.match_ids(known, table.distinct(column)).mapping
    targets = {
        mapping[name]: value for name, value in values.set_axis(typed).dropna().items() if name in mapping
    }
    if lacking := [region for region in known if region not in targets]:
        raise InputError(
            f"{table.name} has no target for {listed(lacking)}. Add them, or check the spelling."
        )
    settings = {"targets": targets, "by_region": True, "source": "typed"}
    if error:
        given = table.numbers(error).set_axis(typed).dropna()
        settings |= {
            "origin": "estimate",
            "errors": {mapping[n]: v for n, v in given.items() if n in mapping},
        }
    changes = {f"indicator.benchmark.{name}": value for name, value in settings.items()}
    return targets_confirmed(workspace, by_region=True) | changes


def targets_confirmed(workspace: Workspace, *, by_region: bool | None = None) -> dict[str, Any]:
    """The change that marks the regional targets, or the single one, as meant for the data as they are now.

    Those of the other kind, if they were for other data, go: they must not pass for confirmed too.
    """
    settings = workspace.analysis.indicator.benchmark
    basis = f"{target_basis(workspace)}:{_division(workspace)}"
    by_region = settings.by_region if by_region is None else by_region
    changes: dict[str, Any] = {"typed_for": basis, "carried_over": False}
    if not targets_hold(workspace, by_region=not by_region) or settings.carried_over:
        changes["target" if by_region else "targets"] = None
    return {f"indicator.benchmark.{name}": value for name, value in changes.items()}


def targets_hold(workspace: Workspace, *, by_region: bool | None = None) -> bool:
    """Whether the typed targets were given for the data as they are now, and for these very regions."""
    settings = workspace.analysis.indicator.benchmark
    basis, _, division = (settings.typed_for or "").partition(":")
    is_regional = settings.by_region if by_region is None else by_region
    if is_regional and division and _division(workspace) not in (division, ""):
        return False
    return basis in (
        target_basis(workspace),
        target_basis(workspace, of_any_file=False),
    )  # as format 2 had it


def _division(workspace: Workspace) -> str:
    """Stands for which areas each region has: two columns may use the same labels. Empty if not known."""
    try:
        regions = prepare_areas(workspace).regions
    except InputError:
        return ""
    return "" if regions is None else fingerprint(sorted(regions.dropna().astype(str).items()))


def with_regions_noted(before: Workspace, after: Workspace) -> Analysis:
    """Targets of formats 1 and 2 do not say which regions they are for, so that is noted as those change."""
    analysis = after.analysis
    if before.data.labels.region in (None, after.data.labels.region):
        return analysis
    for id in set(subject_ids(analysis)) & set(subject_ids(before.analysis)):
        own = after.for_subject(id).analysis

        def noted(settings: BenchmarkSettings, id: str = id) -> BenchmarkSettings:
            if not settings.targets or not settings.typed_for or ":" in settings.typed_for:
                return settings
            return settings.model_copy(
                update={"typed_for": f"{settings.typed_for}:{_division(before.for_subject(id))}"}
            )

        indicators = {
            key: each.model_copy(
                update={
                    "benchmark": noted(each.benchmark),
                    "benchmarks": {k: noted(b) for k, b in each.benchmarks.items()},
                }
            )
            for key, each in own.indicators.items()
        }
        analysis = with_subject(analysis, own.model_copy(update={"indicators": indicators}))
    return analysis


def target_basis(workspace: Workspace, *, of_any_file: bool = True) -> str:
    """Changes when a target may no longer be the right one: another year, poverty line or unit.

    A target for a named period outlasts its file, so that a further year can be added.
    """
    data = workspace.data
    survey = data.survey and (data.survey.file.digest, data.survey.reading.sheet, *data.survey.steps)
    survey = survey[2:] if survey and data.period and of_any_file else survey
    if data.kind == "area":
        return fingerprint(survey, data.columns.scale in ("share", "per_cent"))
    line = data.design.line_column or data.design.threshold or (data.design.per_cent_of_median, "%")
    return fingerprint(survey, line if workspace.analysis.model.indicator in POVERTY else None)
