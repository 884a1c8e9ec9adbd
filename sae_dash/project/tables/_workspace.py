"""An analysis together with its files, and the tables that are read from them."""

from dataclasses import dataclass, replace
from typing import Literal

from sae_dash.core import InputError
from sae_dash.project.state import (
    Analysis,
    BoundarySource,
    DataSettings,
    Folder,
    Reading,
    Spoilt,
    StoredFile,
    SurveyDesign,
    TableSource,
    alone,
    steps,
)
from sae_dash.readers import (
    Boundaries,
    MachineFault,
    Table,
    TableOptions,
    TooLarge,
    read_boundaries,
    read_table,
)

from ._keys import fingerprint
from ._large import LargeTable
from ._memory import Extract, remembered, upload
from ._period_rows import is_lasting, rows_shown
from .preparation import Prepared, carried_out, in_words

Role = Literal["survey", "covariates", "census"]
ROLES: tuple[Role, ...] = ("survey", "covariates", "census")


class NotReady(InputError):
    """An earlier step must come first. `step` names its page."""

    def __init__(self, message: str, step: str = "data") -> None:
        super().__init__(message)
        self.step = step


@dataclass(frozen=True)
class Rows:
    """All that decides a table: a file after its steps, in a period and a group (a column and its value)."""

    role: Role
    file: StoredFile
    reading: Reading
    done: tuple[steps.Step, ...]
    period: tuple[str, str] | None = None
    group: tuple[str, str] | None = None
    id: str | None = None  # in a table of areas, each of which has a row in every period
    measured: tuple[str, ...] = ()


@dataclass(frozen=True)
class Workspace:
    analysis: Analysis
    files: Folder

    @property
    def data(self) -> DataSettings:
        return self.analysis.data

    def with_analysis(self, analysis: Analysis) -> "Workspace":
        return replace(self, analysis=analysis)

    def for_model(self, model_id: str) -> "Workspace":
        return self.with_analysis(self.analysis.model_copy(update={"active": model_id}))

    def for_measure(self, measure: str) -> "Workspace":
        """With the active model turned to one of the measures that it estimates, such as the poverty gap."""
        analysis = self.analysis
        models = {
            **analysis.models,
            analysis.active: analysis.model.model_copy(update={"indicator": measure}),
        }
        return self.with_analysis(analysis.model_copy(update={"models": models}))

    def sources(self) -> dict[Role, TableSource]:
        """The tables that this kind of data uses."""
        roles = ROLES if self.data.kind == "unit" else ROLES[:2]
        return {role: source for role in roles if (source := getattr(self.data, role))}

    def in_period(self, period: str | None) -> "Workspace":
        """With None, the tables have the rows of every period."""
        if period == self.data.period:
            return self
        data = self.data.model_copy(update={"period": period})
        return self.with_analysis(self.analysis.model_copy(update={"data": data}))

    def in_group(self, group: str | None) -> "Workspace":
        if group == self.data.grouping.shown:
            return self
        data = self.data.model_copy(
            update={"grouping": self.data.grouping.model_copy(update={"shown": group})}
        )
        return self.with_analysis(self.analysis.model_copy(update={"data": data}))

    def whole(self) -> "Workspace":
        return self.in_period(None).in_group(None)

    def for_subject(self, id: str) -> "Workspace":
        """One of the project's indicators, alone."""
        return self.with_analysis(alone(self.analysis, id))

    def table(self, role: Role) -> Table:
        """The table after its steps, in the period that is shown; a table of estimates, in the group too."""
        return self.table_of(self.rows(role))

    def all_rows(self, role: Role) -> Rows:
        source = self._source(role)
        return Rows(role, source.file, source.reading, source.steps)

    def rows(self, role: Role) -> Rows:
        source, data = self._source(role), self.data
        of_units = (role, data.kind) == ("survey", "unit")
        period = (source.period, data.period) if source.period and data.period else None
        is_grouped = role == "survey" and not of_units and data.grouping.shown
        group = (data.grouping.column or "", data.grouping.shown or "") if is_grouped else None
        if not (period or group):
            return self.all_rows(role)
        id, measured = None if of_units else source.id, lasting_measures(self) if role == "survey" else ()
        return Rows(role, source.file, source.reading, source.steps, period, group, id, measured)

    def table_of(self, rows: Rows) -> Table:
        """It reads nothing of the analysis."""
        return _shown(self, rows) if rows.period or rows.group else self._prepared(rows).table

    def uploaded(self, role: Role) -> Table:
        source = self._source(role)
        return self.read_as(role, source.file, source.reading)

    def read_as(self, role: str, file: StoredFile, reading: Reading) -> Table:
        """Only a census may be too large for memory. Then this is an excerpt of its rows."""
        return _census(self, file, reading) if role == "census" else self.read(file, reading)

    def large_census(self) -> LargeTable | None:
        source = self.sources().get("census")
        if source is None or not self.uploaded("census").stands_for:
            return None
        return LargeTable(self.files, source.file, source.reading, source.steps)

    def prepared(self, role: Role, count: int) -> Prepared:
        """The table after its first `count` steps."""
        rows = self.all_rows(role)
        return self._prepared(replace(rows, done=rows.done[:count]))

    def _prepared(self, rows: Rows) -> Prepared:
        result = Prepared(self.read_as(rows.role, rows.file, rows.reading))
        for number, step in enumerate(rows.done, start=1):
            try:
                result = _after(self, replace(rows, done=rows.done[:number]))
            except (MachineFault, Spoilt):
                raise
            except InputError as fault:
                raise InputError(
                    f"Step {number} on {rows.file.name} ({in_words(step)}) cannot be done. {fault} "
                    "Correct the file, or edit or remove the step under “Prepare the data” on the Data page."
                ) from None
        return result

    def tried(self, role: Role, done: tuple[steps.Step, ...]) -> Prepared:
        """What the table would be after these steps in place of its own."""
        rows = replace(self.all_rows(role), done=done)
        return _after(self, rows) if done else self._prepared(rows)

    def _source(self, role: Role) -> TableSource:
        source = self.sources().get(role)
        if source is None:
            raise NotReady(f"Upload the {role} file first.")
        return source

    def read_boundaries(self, source: BoundarySource) -> Boundaries:
        return _boundaries(self, source.files, source.layer)

    def read(self, file: StoredFile, reading: Reading = Reading()) -> Table:  # noqa: B008 - frozen
        return _table(self, file, reading)

    def data_key(self, *, spatial: bool = False, poverty_line: bool = True) -> str:
        """Changes whenever the numbers that go into a fit can change."""
        data = self.data
        design = data.design
        if not poverty_line:
            design = SurveyDesign(**design.model_dump(exclude={"threshold", "per_cent_of_median"}))
        roles = design if data.kind == "unit" else data.columns
        geography = (data.boundaries, data.neighbours) if spatial else None
        parts = [*filter(None, [data.period, data.grouping.column, data.grouping.shown])]
        return fingerprint(data.kind, self.sources(), roles, data.remedies, geography, *parts)


@Extract
def lasting_measures(workspace: Workspace) -> tuple[str, ...]:
    """The indicator's columns that never change within an area, and so must be kept from passing for
    its constants. Mostly there is none, and then all indicators share the table of a period.
    """
    data = workspace.data
    if data.kind == "unit" or data.survey is None or not (data.survey.period or data.grouping.column):
        return ()
    try:
        return _lasting(workspace, workspace.all_rows("survey"), data.survey.id, data.columns.measured)
    except InputError:
        return ()


@remembered()
def _lasting(workspace: Workspace, rows: Rows, id: str | None, columns: tuple[str, ...]) -> tuple[str, ...]:
    table = workspace.table_of(rows)
    if id is None or id not in table.columns:
        return ()
    return tuple(
        name for name in columns if name in table.columns and is_lasting(table, name, table.text(id))
    )


def _read(files: Folder, file: StoredFile, reading: Reading) -> Table:
    return read_table(upload(files, file), file.name, TableOptions(**reading.model_dump()))


@remembered(made_from=lambda _, file, reading: [file])
def _table(workspace: Workspace, file: StoredFile, reading: Reading) -> Table:
    return _read(workspace.files, file, reading)


@remembered(made_from=lambda _, file, reading: [file])
def _census(workspace: Workspace, file: StoredFile, reading: Reading) -> Table:
    try:
        return _read(workspace.files, file, reading)
    except TooLarge:
        pass
    return LargeTable(workspace.files, file, reading).excerpt().table


@remembered(made_from=lambda _, files, layer: files)
def _boundaries(workspace: Workspace, files: tuple[StoredFile, ...], layer: str | None) -> Boundaries:
    return read_boundaries({file.name: upload(workspace.files, file) for file in files}, layer)


@remembered(made_from=lambda _, rows: [rows.file, *rows.done[-1].files()])
def _after(workspace: Workspace, rows: Rows) -> Prepared:
    before = workspace.table_of(replace(rows, done=rows.done[:-1]))
    if before.stands_for:
        return LargeTable(workspace.files, rows.file, rows.reading, rows.done).excerpt()
    return carried_out(before, rows.done[-1], workspace)


@remembered()
def _shown(workspace: Workspace, rows: Rows) -> Table:
    whole = workspace.table_of(Rows(rows.role, rows.file, rows.reading, rows.done))
    return rows_shown(whole, rows.period, rows.group, rows.id, rows.measured)
