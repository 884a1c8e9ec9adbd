"""The data check on the table of areas: which there are, their labels and their covariates."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from sae_dash.core.inputs import collinear_columns, counted, listed
from sae_dash.figures import per_cent
from sae_dash.project.models import traits_of
from sae_dash.project.tables import (
    NO_REGION,
    Areas,
    Workspace,
    is_number,
    names,
    numbers_in,
    prepare_areas,
    prepare_units,
)

from ._findings import Finding, Severity, columns_in_model, leave_out_areas, leave_out_column

_TOTAL = re.compile(
    r"(grand |national |country |state )?totale?s?( .*)?|all( (areas|districts|counties|regions))?|"
    r"national|nation|(whole )?country|overall|sum|gesamt|insgesamt|ensemble|totaal|nacional",
    re.IGNORECASE,
)
_FEWEST_AREAS = 4
_FEW_AREAS = 15
_MOST_COLUMNS = 6
_WIDEST_FOR_COLLINEARITY = 200


def area_findings(workspace: Workspace) -> Iterator[Finding]:
    areas = prepare_areas(workspace)
    yield from _totals(workspace, areas)
    yield from _coverage(workspace, areas)
    yield from _labels(workspace, areas)
    yield from _covariates(workspace, areas)


def _labels(workspace: Workspace, areas: Areas) -> Iterator[Finding]:
    if areas.population is not None and (bad := ~(areas.population >= 0)).any():
        yield Finding(
            "warning",
            f"The population is missing or negative in {counted(int(bad.sum()), 'area')}",
            f"Until '{areas.population.name}' is complete, the areas cannot be benchmarked or added up.",
            (leave_out_areas(workspace, areas.ids[bad]),),
            tuple(areas.names[bad]),
        )
    counts = None if workspace.data.is_counted else areas.population_counts
    if counts is not None and areas.sizes is not None and (taken := (areas.sizes / counts).median()) > 0.5:
        yield Finding(
            "warning",
            f"The sample is {per_cent(taken)} of '{counts.name}' in the typical area",
            "Surveys seldom take so many. If that column is in thousands, or counts something else, the "
            "intervals and the counts are wrong. Choose the population under “Which column is what”.",
            acceptance="It is the population",
        )
    if areas.regions is not None and (bad := areas.regions == NO_REGION).any():
        yield Finding(
            "warning",
            f"{counted(int(bad.sum()), 'area')} without a region",
            f"Regional totals group them as “{NO_REGION}”, so their true regions are incomplete.",
            areas=tuple(areas.names[bad]),
            acceptance="Carry on",
        )


def _totals(workspace: Workspace, areas: Areas) -> Iterator[Finding]:
    total = areas.names.str.fullmatch(_TOTAL) | areas.ids.str.fullmatch(_TOTAL)
    for counts in (areas.population, areas.sizes, areas.direct):
        if counts is not None and counts.count() > 5 and counts.min() >= 0 and counts.max() > 0:
            total |= (2 * counts - counts.sum()).abs() < 0.005 * counts
    if total.any():
        yield Finding(
            "warning",
            "A total seems to be among the areas",
            "Its name, or a count equal to all the others together, suggests a national figure. "
            "As an area it would distort the model and be counted twice in totals.",
            (leave_out_areas(workspace, areas.ids[total], "Leave it out"),),
            tuple(areas.names[total]),
            acceptance="It is a real area",
        )


def _coverage(workspace: Workspace, areas: Areas) -> Iterator[Finding]:
    sampled, count = int(areas.sampled.sum()), len(areas.ids)
    learnt_from = sampled
    if traits_of(workspace.analysis.model).unit_level:  # it also learns from areas that are not listed
        units = prepare_units(workspace)
        learnt_from = units.survey[units.id].nunique()
    if learnt_from < _FEW_AREAS:
        too_few = sampled < _FEWEST_AREAS
        yield Finding(
            "error" if too_few else "warning",
            f"Only {counted(sampled, 'area')} with a direct estimate in '{areas.direct.name}'",
            "That is too few to learn reliably how much areas differ. Add areas if you can; otherwise use "
            "few covariates and an adjusted variance method.",
            areas=tuple(areas.names[areas.sampled]),
            acceptance=None if too_few else "Carry on",
        )
    if sampled < count / 2:
        yield Finding(
            "warning",
            f"{per_cent(1 - sampled / count)} of the areas are unsampled",
            "Their estimates will rest on the model alone. If the survey did cover them, check that the "
            "ids match.",
            (leave_out_areas(workspace, areas.ids[~areas.sampled], "Leave out the unsampled areas"),),
            tuple(areas.names[~areas.sampled]),
            acceptance="Estimate them from the model",
        )


def _covariates(workspace: Workspace, areas: Areas) -> Iterator[Finding]:
    used = set() if traits_of(workspace.analysis.model).unit_level else columns_in_model(workspace)
    has_own_table = len(areas.from_survey) < len(areas.variables.columns)
    described = {*workspace.data.labels.model_dump().values(), workspace.data.columns.sample_size}
    columns = [
        column
        for column in areas.covariates
        if column in used
        or not (
            column in described
            or names.uncertainty_of(column)
            or names.suggests(column, names.SAMPLE_SIZE)
            or (has_own_table and column in areas.from_survey)
        )
    ]
    columns.sort(key=lambda column: column not in used)
    numeric, matrix = numbers_in(areas.variables)
    places, in_sample = {column: place for place, column in enumerate(numeric)}, matrix[areas.sampled]
    has_gaps, varies = np.isnan(matrix).any(axis=0), np.ptp(in_sample, axis=0) > 0
    found: list[Finding] = []
    sound: list[int] = []
    for column in columns:
        place = places.get(column)
        if place is not None and not has_gaps[place] and varies[place]:
            sound.append(place)
        elif len(found) < _MOST_COLUMNS or (place is not None and not has_gaps[place]):
            if finding := _covariate(workspace, areas, column, used):
                found.append(finding)
            elif place is not None:
                sound.append(place)
    yield from found[:_MOST_COLUMNS]
    sound = sound[: max(0, min(_WIDEST_FOR_COLLINEARITY, len(in_sample) - 2))]
    values, labels = in_sample[:, sound], [numeric[place] for place in sound]
    group = collinear_columns(np.column_stack([np.ones(len(values)), values]), ["", *labels])
    if group := [column for column in group if column]:
        yield Finding(
            "error" if used.issuperset(group) else "warning",
            f"Collinear covariates: {listed(group)}",
            f"'{group[-1]}' follows exactly from the others, so one model cannot hold them all.",
            (leave_out_column(workspace, group[-1]),),
        )


def _covariate(workspace: Workspace, areas: Areas, column: str, used: set[str]) -> Finding | None:
    values: pd.Series = areas.variables[column]
    severity: Severity = "error" if column in used else "warning"
    without = leave_out_column(workspace, column)
    affected = values.isna()
    if affected.any():
        title = f"Covariate '{column}' is missing in {counted(int(affected.sum()), 'area')}"
        detail = "A model needs each of its covariates in every area."
        if traits_of(workspace.analysis.model).across and not areas.sampled[affected].any():
            severity, detail = (
                "warning",
                f"A model that uses it has no estimate there for {listed(workspace.data.shown)}.",
            )
    elif values[areas.sampled].nunique() < 2:
        if column not in used and values.nunique() < 2 and any(s.steps for s in workspace.sources().values()):
            return None  # such as the year that was kept
        detail = "It has one value in all the sampled areas, so it can explain nothing."
        return Finding(severity, f"Covariate '{column}' is constant", detail, (without,))
    elif not is_number(values) and (affected := ~values.isin(values[areas.sampled].unique())).any():
        title = f"Category {listed(values[affected].unique())} of '{column}' is only in unsampled areas"
        detail = "The survey says nothing about its effect."
    else:
        return None
    remedies = (without, leave_out_areas(workspace, areas.ids[affected]))
    return Finding(severity, title, detail, remedies, tuple(areas.names[affected]))
