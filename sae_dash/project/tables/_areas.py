"""The table of areas that area-level models are fitted to, from either kind of data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from sae_dash.core import InputError
from sae_dash.core.inputs import Note, listed
from sae_dash.core.survey import INEQUALITY

from ._census_figures import cell_summary, census_means, census_summary
from ._counts import rates_from
from ._gone import refuse_gone_columns
from ._ids import area_labels, area_rows, matching_notes, reference_ids, typed_ids
from ._map_names import names_on_the_map
from ._memory import bytes_in, remembered
from ._parts import AREAS, VARIABLES
from ._units import census_has_groups, direct_fit, prepare_units
from ._variables import Variables, all_variables, can_be_covariate, unused_name
from ._variances import LEVELLED, UNCERTAINTY_LABELS, repaired, sampling_variances
from ._workspace import NotReady, Role, Workspace

NO_REGION = "(no region)"
_TOO_EQUAL = (
    "A small sample understates inequality, so these direct estimates tend to be too low. An area-level "
    "model inherits that, and the Brown test cannot see it. With a census, the empirical best predictor "
    "avoids it."
)


@dataclass(frozen=True)
class Areas:
    """Everything is by area id. Each series is named as a model's formula and messages call it."""

    direct: pd.Series
    variances: pd.Series | None  # None when only the sample sizes are known
    raw_variances: pd.Series | None  # before any remedy
    sizes: pd.Series | None
    effective_sizes: pd.Series | None
    variables: pd.DataFrame
    covariates: tuple[str, ...]  # the variables that can be one
    from_survey: frozenset[str]  # the variables that came with the direct estimates
    faults: dict[str, str]
    names: pd.Series
    regions: pd.Series | None
    population: pd.Series | None
    notes: tuple[str, ...]

    @property
    def ids(self) -> pd.Index:
        return self.direct.index

    @property
    def population_counts(self) -> pd.Series | None:
        """The population, where it is given in counts and not in shares."""
        return self.population if self.population is not None and self.population.sum() > 1.5 else None

    @property
    def sampled(self) -> pd.Series:
        return self.direct.notna()

    def by_name(self, notes: Iterable[str]) -> list[str]:
        """The notes, with names in place of the ids where they list areas."""
        notes = list(notes)
        names = self.names.to_dict() if any(isinstance(note, Note) for note in notes) else {}
        return [note.by_name(names) if isinstance(note, Note) else note for note in notes]

    def direct_table(self) -> pd.DataFrame:
        variances = self.direct * np.nan if self.variances is None else self.variances
        variances = variances.where(variances >= 0)
        # A variance of zero comes from a sample that is too small to vary, not from precision.
        cv = (np.sqrt(variances) / self.direct.abs()).replace([0, np.inf], np.nan)
        columns = {"direct": self.direct, "direct_mse": variances, "direct_cv": cv, "sampled": self.sampled}
        return pd.DataFrame({"name": self.names, **columns})


@dataclass(frozen=True)
class _DirectEstimates:
    direct: pd.Series
    variances: pd.Series | None
    sizes: pd.Series | None
    effective_sizes: pd.Series | None
    notes: list[str]


def area_tables(workspace: Workspace) -> list[Role]:
    """The uploaded tables with a row per area; where they share a column name, the first counts."""
    roles: list[Role] = ["covariates", "survey"] if workspace.data.kind == "area" else ["covariates"]
    return [role for role in roles if role in workspace.sources()]


def _own_bytes(areas: Areas) -> int:
    """Without the variables, whose memory the indicators share."""
    return bytes_in(replace(areas, variables=pd.DataFrame()))


@remembered(*AREAS, weigh=_own_bytes)
def prepare_areas(workspace: Workspace) -> Areas:
    refuse_gone_columns(workspace)
    data, ids = workspace.data, _listed_ids(workspace)
    survey = _from_microdata(workspace, ids) if data.kind == "unit" else _from_table(workspace, ids)
    variables, covariates, from_survey = _variables(workspace, ids, str(survey.direct.name))
    names = _label(workspace, data.labels.name, ids)
    if names is None and (labelled := area_labels(workspace)) is not None:
        names = labelled.reindex(ids)
    names = pd.Series(np.nan, ids, dtype="str") if names is None else names
    if names.hasnans:
        names = names.fillna(names_on_the_map(workspace, names)).fillna(ids.to_series())
    regions = _label(workspace, data.labels.region, ids)
    notes = [*matching_notes(workspace), *survey.notes]

    ignored = ids.isin(data.remedies.unsampled) & survey.direct.notna()
    if ignored.any():
        notes.append(f"Treated as unsampled by choice: {listed(names[ignored])}.")
    direct = survey.direct.mask(ignored)
    raw = variances = None if survey.variances is None else survey.variances.where(direct.notna())
    if raw is not None:
        direct, variances, done = repaired(direct, raw, survey.sizes, data.remedies.variances, names)
        variances, notes = variances.rename(raw.name), notes + done
    if direct.isna().all():
        raise InputError(f"No area has a direct estimate in '{direct.name}'. Choose another column.")
    return Areas(
        direct=direct,
        variances=variances,
        raw_variances=raw,
        sizes=survey.sizes,
        effective_sizes=survey.effective_sizes,
        variables=variables.frame,
        covariates=covariates,
        from_survey=from_survey,
        faults=variables.faults,
        names=names,
        regions=None if regions is None else regions.fillna(NO_REGION),
        population=_population(workspace, ids),
        notes=tuple(notes),
    )


def _listed_ids(workspace: Workspace) -> pd.Index:
    left_out = set(workspace.data.remedies.left_out)
    return pd.Index([id for id in reference_ids(workspace) if id not in left_out], dtype=str, name="area")


def _by_area(workspace: Workspace, role: Role, by_row: pd.Series | pd.DataFrame, ids: pd.Index) -> pd.Series:
    rows = area_rows(workspace, role)
    return by_row.loc[rows.index].set_axis(pd.Index(rows)).reindex(ids)


def survey_column(workspace: Workspace, column: str) -> pd.Series:
    """The numbers in a column of the table of estimates, by area."""
    table = workspace.table("survey")
    return _by_area(workspace, "survey", table.numbers(table.find(column)), prepare_areas(workspace).ids)


def _from_table(workspace: Workspace, ids: pd.Index) -> _DirectEstimates:
    table, columns = workspace.table("survey"), workspace.data.columns
    if columns.response is None:
        raise NotReady(f"Choose the column of {table.name} that holds the direct estimate.")
    response = table.find(columns.response)
    direct = table.numbers(response).rename(response)
    sizes = variances = None
    if columns.sample_size:
        name = table.find(columns.sample_size)
        sizes = _by_area(workspace, "survey", table.numbers(name), ids).rename(name)
    elif columns.uncertainty == "unknown":
        raise NotReady("Without sampling variances, the sample sizes are needed. Choose their column.")
    if columns.uncertainty == "count":
        if sizes is None:
            raise NotReady("Choose the column that holds the population at risk.")
        rates, variances, note = rates_from(_by_area(workspace, "survey", direct, ids), sizes, columns)
        return _DirectEstimates(rates, variances, sizes, sizes, [note])
    divisor = 100 if columns.scale == "per_cent" else 1
    if columns.uncertainty != "unknown":
        by_row = sampling_variances(table, columns, direct) / divisor**2
        variances = _by_area(workspace, "survey", by_row, ids).rename(table.find(columns.spread or ""))
    direct = _by_area(workspace, "survey", direct / divisor, ids)
    if columns.scale in ("share", "per_cent") and (outside := (direct < 0) | (direct > 1)).any():
        raise InputError(
            f"Column '{response}' is marked as a share, but is not between 0 and {divisor} in "
            f"{listed(ids[outside])}. Correct those values, or change what kind of figure it is."
        )
    notes = ["The per cents were divided by 100: results hold shares as fractions."] if divisor > 1 else []
    if variances is not None and columns.uncertainty != "variance":
        level = f", at {columns.confidence:g}% confidence" if columns.uncertainty in LEVELLED else ""
        given = f"{UNCERTAINTY_LABELS[columns.uncertainty]}{level}"
        notes.append(
            f"The sampling variances were worked out from column '{variances.name}'. It holds: {given}."
        )
    return _DirectEstimates(direct, variances, sizes, sizes, notes)


def _from_microdata(workspace: Workspace, ids: pd.Index) -> _DirectEstimates:
    indicator = workspace.analysis.model.indicator
    estimates = direct_fit(workspace, indicator).estimates.reindex(ids)
    return _DirectEstimates(
        direct=estimates["estimate"].rename(indicator),
        variances=estimates["mse"].rename("direct_variance"),
        sizes=estimates["n"].rename("sample_size"),
        effective_sizes=estimates["n_eff"].rename("effective_sample_size"),
        notes=[*prepare_units(workspace).notes, *([_TOO_EQUAL] if indicator in INEQUALITY else [])],
    )


@remembered(*VARIABLES, "data.remedies.unused_columns", "data.remedies.left_out")
def _variables_by_area(workspace: Workspace, role: Role) -> tuple[Variables, frozenset[str]]:
    """For all indicators: a table's columns, and those that can be a covariate."""
    variables = all_variables(workspace, role)
    frame = _by_area(workspace, role, variables.frame, _listed_ids(workspace))
    usable = frozenset(name for name, values in frame.items() if can_be_covariate(values))
    return Variables(frame, variables.faults), usable


def _variables(
    workspace: Workspace, ids: pd.Index, response: str
) -> tuple[Variables, tuple[str, ...], frozenset[str]]:
    """With those that can be a covariate, and those that came with the direct estimates."""
    columns, unused = workspace.data.columns, workspace.data.remedies.unused_columns
    measured = {columns.response, columns.spread, columns.upper} if workspace.data.kind == "area" else set()
    frames, found = [pd.DataFrame(index=ids)], set[str]()
    faults: dict[str, str] = {}
    covariates: list[str] = []
    from_survey: list[str] = []
    for role in area_tables(workspace):
        every, usable = _variables_by_area(workspace, role)
        skipped = {workspace.data.grouping.column, *found, *faults, *(measured if role == "survey" else ())}
        own = every.without(skipped)
        names = own.frame.columns.tolist()
        # A census figure may share its name with the survey's.
        renamed = {
            name: unused_name(f"{name}_census", [*names, *own.faults])
            for name in {response, *measured}.intersection(names)
        }
        frames.append(own.frame.rename(columns=renamed) if renamed else own.frame)
        found.update(renamed.get(name, name) for name in names)
        faults |= own.faults
        covariates += [renamed.get(name, name) for name in names if name in usable]
        from_survey += names if role == "survey" else []
    if "census" in workspace.sources():
        means = census_means(workspace).reindex(ids)
        if workspace.data.grouping.shown and means.isna().any(axis=None):  # an area has none of the group
            means = means.fillna(census_means(workspace.in_group(None)))
        frames.append(means.drop(columns=[*found, *unused], errors="ignore"))
        covariates += [name for name, values in frames[-1].items() if can_be_covariate(values)]
    frame = pd.concat([frame for frame in frames if frame.shape[1]] or frames[:1], axis=1)
    return Variables(frame, faults), tuple(covariates), frozenset(from_survey)


def _holder(workspace: Workspace, column: str) -> Role | None:
    return next((role for role in area_tables(workspace) if column in workspace.table(role).columns), None)


def regions_by(workspace: Workspace, columns: Iterable[str]) -> pd.DataFrame:
    """By area id, its region at each of these higher levels."""
    ids = prepare_areas(workspace).ids
    return pd.DataFrame({column: _label(workspace, column, ids) for column in columns}, ids).fillna(NO_REGION)


def _label(workspace: Workspace, column: str | None, ids: pd.Index) -> pd.Series | None:
    if column is None:
        return None
    if role := _holder(workspace, column):
        text = _by_area(workspace, role, workspace.table(role).labelled(column), ids)
        return text.where(text != "")
    if workspace.data.kind == "unit":
        units = prepare_units(workspace)
        for frame in (units.census, units.survey):
            if frame is not None and column in frame and column != units.id:
                if frame is units.census and units.large_census:
                    frame = units.large_census.by_area(column)
                values = frame[column].groupby(frame[units.id], observed=True)
                if (varies := values.nunique() > 1).any():
                    raise InputError(
                        f"Column '{column}' cannot label the areas: it varies within "
                        f"{listed(varies.index[varies])}. Choose another column."
                    )
                return values.first().reindex(ids).astype(str)
    raise InputError(f"No uploaded table has a column '{column}'. Choose another.")


def _varies_by_group(workspace: Workspace, column: str) -> bool:
    if _holder(workspace, column) != "survey":
        return False
    every = workspace.in_group(None)
    return bool(every.table("survey").text(column).groupby(typed_ids(every, "survey")).nunique().max() > 1)


def _population(workspace: Workspace, ids: pd.Index) -> pd.Series | None:
    # Rates add up by those at risk, whatever other population there is.
    column = None if workspace.data.is_counted else workspace.data.labels.population
    if (grouping := workspace.data.grouping).shown:
        # The area's population is not the group's, unless it comes in the group's own rows.
        is_own = column is not None and _varies_by_group(workspace, column)
        column = grouping.populations.get(grouping.shown, column if is_own else None)
        if column is None and "census" in workspace.sources() and not census_has_groups(workspace):
            return None
    if column is not None:
        role = _holder(workspace, column)
        if role is None:
            raise InputError(f"No table of areas has a column '{column}'. Choose another for the population.")
        return _by_area(workspace, role, workspace.table(role).numbers(column), ids).rename(column)
    if workspace.data.is_counted and (at_risk := workspace.data.columns.sample_size):
        return _by_area(workspace, "survey", workspace.table("survey").numbers(at_risk), ids).rename(at_risk)
    if "census" in workspace.sources():
        design = workspace.data.design
        summary = cell_summary(workspace) if design.cell_counts else census_summary(workspace)
        absent = 0 if grouping.shown else np.nan
        if design.census_sizes is None:
            return summary.rows.reindex(ids, fill_value=absent).astype(float).rename("census units")
        if summary.people is not None:  # households would be the wrong weights for figures of people
            return summary.people.reindex(ids, fill_value=absent).rename(
                design.cell_counts or "people in the census"
            )
    return None
