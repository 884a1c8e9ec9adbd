"""Survey and census microdata, ready for the estimators."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sae_dash import core
from sae_dash.core import Fit, InputError
from sae_dash.core.inputs import code_of, counted, label_of, listed, split_indicator
from sae_dash.core.survey import LEFT_OUT_ROWS
from sae_dash.project.state import SurveyDesign
from sae_dash.readers import Table

from ._design import design_columns, direct_arguments, value_columns, variance_columns
from ._gone import refuse_gone_columns
from ._ids import row_areas, typed_ids
from ._large_census import LargeCensus
from ._memory import remembered
from ._parts import DIRECT, UNITS
from ._period_rows import named_groups, row_groups
from ._question import question_notes, refuse_unseen_answers, survey_values
from ._variables import Variables, all_variables, can_be_covariate, read_variables
from ._workspace import Role, Workspace
from .preparation import condition_holds


@dataclass(frozen=True)
class Units:
    """The frames are indexed by the row in the file, so that messages can name it."""

    id: str
    survey: pd.DataFrame  # the units with a value, whether or not their area is listed
    out_of_domain: pd.DataFrame  # the others, which count only in the design
    unanswered: int  # how many of those lack a value without the user having left them out
    census: pd.DataFrame | None  # of a large one only some rows: take figures from `census_summary`
    covariates: tuple[str, ...]
    faults: dict[str, str]
    notes: tuple[str, ...]
    large_census: LargeCensus | None = None

    def design_rows(self, columns: Iterable[str]) -> pd.DataFrame:
        """These columns of every row of the design."""
        names = list(dict.fromkeys(columns))
        if self.out_of_domain.empty:
            return self.survey[names]
        return pd.concat([self.survey[names], self.out_of_domain[names]]).sort_index(kind="stable")


def direct_inputs(workspace: Workspace, line: float | None = None) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The data and the other arguments of `direct`, at the project's poverty line or at a further one."""
    units, design = prepare_units(workspace), workspace.data.design
    arguments = {"domains": units.id, **direct_arguments(design), **({"threshold": line} if line else {})}
    roles = [*design_columns(design).values(), *value_columns(design).values(), *variance_columns(design)]
    return units.design_rows([units.id, arguments["y"], *roles]), arguments


@remembered(*DIRECT)
def direct_fit(workspace: Workspace, indicator: str) -> Fit:
    """The direct estimates of one indicator, by area."""
    name, line = split_indicator(indicator)
    data, arguments = direct_inputs(workspace, line)
    arguments = arguments if indicator == "ratio" else arguments | {"denominator": None}
    return without_left_out_note(core.direct(data=data, indicators=name, **arguments).indicator(name))


def without_left_out_note(fit: Fit) -> Fit:
    """The core sees all rows out of the domain as rows with no value or weight. `Units.notes` says why."""
    return replace(fit, notes=tuple(note for note in fit.notes if code_of(note) != LEFT_OUT_ROWS))


def census_has_groups(workspace: Workspace) -> bool:
    """Otherwise every group gets the whole census's means, and no population from it."""
    column = workspace.data.grouping.column
    return workspace.large_census() is None and column in workspace.table("census").columns


@remembered(*UNITS, made_from=lambda workspace: [source.file for source in workspace.sources().values()])
def prepare_units(workspace: Workspace) -> Units:
    refuse_gone_columns(workspace)
    design, table = workspace.data.design, workspace.table("survey")
    refuse_unseen_answers(workspace.table_of(workspace.all_rows("survey")), design)
    areas = row_areas(workspace, "survey")
    id = table.find(workspace.sources()["survey"].id or "")
    values, response = survey_values(table, design), design.response or ""
    if len({id, response, design.weights}) < 3:
        raise InputError("The area, the value and the weight must be three different columns.")
    roles = [id, response, *design_columns(design).values(), *design.replicate_weights]
    others = _other_columns(workspace, "survey", roles)
    variables = all_variables(workspace, "survey").without(roles)
    needed = {response: values, id: areas.fillna(typed_ids(workspace, "survey")), **_design(table, design)}
    further = pd.DataFrame({name: column for name, column in needed.items() if name not in variables.frame})
    survey = pd.concat([variables.frame, further], axis=1)
    for name in needed.keys() - set(further.columns):
        survey[name] = needed[name]
    for column, levels in workspace.data.remedies.recoded.items():
        if column in variables.frame and column not in needed:
            survey[column] = survey[column].replace(levels)
    notes = question_notes(table, design)
    wanted = ~survey[id].isin(workspace.data.remedies.left_out) & _complete(
        workspace, "survey", survey, notes
    )
    if design.subpopulation:
        wanted &= condition_holds(table, design.subpopulation)
    if (grouping := workspace.data.grouping).shown:
        wanted &= row_groups(table, grouping.column or "") == grouping.shown
    answered = survey[[response, *value_columns(design).values()]].notna().all(axis=1)
    counted_in = wanted & answered & (survey[design.weights] != 0 if design.weights else True)
    if not counted_in.any():
        raise InputError(
            f"No row of {table.name} is left with a value of '{response}'. Check what is left out."
        )
    reasons = {
        f"no value of '{response}'": wanted & ~answered,
        "a weight of 0": wanted & answered & ~counted_in,
    }
    if lost := [
        f"{counted(int(rows.sum()), 'row')} with {why}" for why, rows in reasons.items() if rows.any()
    ]:
        notes.append(f"The estimates leave out {listed(lost)}. Such rows still count in the design.")
    survey = survey.set_axis(pd.Index(table.rows))
    census, large = _census(workspace, id, others, notes) if "census" in workspace.sources() else (None, None)
    known = _population_columns(workspace, census)
    return Units(
        id=id,
        survey=survey[counted_in.to_numpy()],
        out_of_domain=_out_of_domain(survey[~counted_in.to_numpy()], design),
        unanswered=int((wanted & ~answered).sum()),
        census=None if census is None else census.frame,
        covariates=tuple(c for c in variables.frame if c in known and can_be_covariate(survey[c])),
        faults=variables.faults | (census.faults if census else {}),
        notes=tuple(notes),
        large_census=large,
    )


def _design(table: Table, design: SurveyDesign) -> dict[str, pd.Series]:
    measured = [design.weights, *value_columns(design).values(), *variance_columns(design)]
    columns = {name: table.numbers(name) for name in filter(None, measured)}
    return columns | {name: _groups(table, name) for name in filter(None, (design.strata, design.clusters))}


def _groups(table: Table, column: str) -> pd.Series:
    """A stratum may be called NA, so only an empty cell is missing."""
    text = table.text(column)
    return text.where(text != "")


def _out_of_domain(rows: pd.DataFrame, design: SurveyDesign) -> pd.DataFrame:
    """Without a value. A row with no stratum or cluster has no place in the design."""
    placed = rows.dropna(subset=list(filter(None, (design.strata, design.clusters, design.fpc))))
    weights = filter(None, (design.weights, *design.replicate_weights))
    return placed.assign(**{design.response or "": np.nan}, **dict.fromkeys(weights, 0.0))


def _other_columns(workspace: Workspace, role: Role, taken: list[str]) -> list[str]:
    unused = {*taken, workspace.sources()[role].period, *workspace.data.remedies.unused_columns}
    return [column for column in workspace.table(role).columns if column not in unused]


def _population_columns(workspace: Workspace, census: Variables | None) -> set[str]:
    if census is not None:
        return set(census.frame)
    if "covariates" in workspace.sources():
        # A category's shares come as "zone[hills]".
        return {column.partition("[")[0] for column in workspace.table("covariates").columns}
    return set()


def _census(
    workspace: Workspace, id: str, survey_columns: list[str], notes: list[str]
) -> tuple[Variables, LargeCensus | None]:
    table, source = workspace.table("census"), workspace.sources()["census"]
    areas = row_areas(workspace, "census")
    # The census's own copy of the value would make the model predict it from itself.
    taken = [id, source.id or "", workspace.data.design.response or ""]
    variables = read_variables(workspace, "census", _other_columns(workspace, "census", taken))
    spelling = {column.casefold(): column for column in survey_columns if column not in table.columns}
    frame = variables.frame.rename(columns=lambda column: spelling.get(column.casefold(), column))
    frame[id] = areas
    stored = workspace.large_census()
    kept = areas.notna() & _complete(workspace, "census", frame, [] if stored else notes)
    if condition := workspace.data.design.subpopulation:
        try:
            kept &= condition_holds(table, condition)
        except InputError as fault:
            raise InputError(f"The census must be cut to the subpopulation too. {fault}") from None
    large, grouping = None, workspace.data.grouping
    if grouping.shown and census_has_groups(workspace):
        labels = frame[grouping.column].map(label_of, na_action="ignore").astype("str")
        kept &= named_groups(labels, grouping.column or "") == grouping.shown
        if not kept.any():
            raise InputError(
                f"{table.name} has no row of {grouping.shown} in '{grouping.column}'. Recode that column "
                "under “Prepare the data”, so that it agrees with the survey's."
            )
    if stored:
        origins = dict(zip(frame, variables.frame, strict=False)) | {id: table.find(source.id or "")}
        needed = tuple(column for column in workspace.data.remedies.complete_in if column in frame)
        size = workspace.data.design.census_sizes
        large = LargeCensus(stored, table, frame, origins, id, size, needed, condition)
        notes += _left_out_note(needed, large.incomplete, table)
    return Variables(frame.set_axis(pd.Index(table.rows))[kept.to_numpy()], variables.faults), large


def _complete(workspace: Workspace, role: Role, frame: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Which rows stay after the user's choice to leave out those without a usable value."""
    columns = [column for column in workspace.data.remedies.complete_in if column in frame]
    complete = frame[columns].notna().all(axis=1)
    if (weights := workspace.data.design.weights) in columns and role == "survey":
        complete &= frame[weights] >= 0
    notes += _left_out_note(columns, int((~complete).sum()), workspace.table(role))
    return complete


def _left_out_note(columns: Iterable[str], lost: int, table: Table) -> list[str]:
    note = (
        f"Left out for want of a usable value in {listed(columns)}: {counted(lost, 'row')} of {table.name}."
    )
    return [note] if lost else []
