"""What a user has chosen about the data: the files, their columns and the remedies.

This is a stored format, under the rules in `_settings`.
"""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializationInfo, SerializerFunctionWrapHandler, model_serializer

from sae_dash.core.survey import INDICATORS, indicator_at

from ._sources import BoundarySource, Part, Reading, StoredFile
from ._summaries import Displaced, FileSummary, Gone
from .steps import Step, SwitchedOff

Uncertainty = Literal[
    "variance", "standard_error", "cv", "cv_per_cent", "margin", "limits", "unknown", "count"
]
Scale = Literal["number", "share", "per_cent"]
Question = Literal["income", "mean", "share", "total", "ratio"]
Replication = Literal["jackknife", "brr", "fay", "successive_differences", "bootstrap", "other"]
_POVERTY = ("head_count", "poverty_gap", "poverty_severity")
Replicates = Annotated[int, Field(ge=10, le=100_000)]


class TableSource(Part):
    file: StoredFile
    reading: Reading = Reading()
    id: str | None = None
    matches: dict[str, str] = {}  # confirmed: an id in this file -> the area's id
    keep_first: tuple[str, ...] = ()  # ids with several rows, of which the first counts
    steps: tuple[Step, ...] = ()
    period: str | None = None  # the column of years, quarters or dates

    @property
    def content(self) -> tuple[object, ...]:
        """All that the prepared table depends on."""
        return self.file, self.reading, self.steps


class NeighbourSettings(Part):
    rule: Literal["queen", "rook", "nearest", "distance", "file"] = "queen"
    k: Annotated[int, Field(ge=1, le=50)] = 4
    distance: Annotated[float, Field(gt=0)] | None = None
    link_islands: bool = False
    file: StoredFile | None = None
    ordered_like: str | None = None  # digest of the table whose row order a matrix without ids has
    matches: dict[str, str] = {}


class Columns(Part):
    """Where a table of direct estimates keeps them."""

    response: str | None = None
    scale: Scale | None = None  # None while the user has not said whether it is in per cent
    uncertainty: Uncertainty = "variance"
    spread: str | None = None  # the uncertainty's column; the lower limit for "limits"
    upper: str | None = None
    confidence: Annotated[float, Field(ge=50, lt=100)] = 95
    sample_size: str | None = None  # for counts: those at risk
    per: Annotated[float, Field(gt=0)] = 1000  # a count that is no share is a rate for this many at risk

    @property
    def measured(self) -> tuple[str, ...]:
        """The columns that come from the survey, and so hold for one period only."""
        return tuple(filter(None, (self.response, self.spread, self.upper, self.sample_size)))

    @property
    def has_spread(self) -> bool:
        return self.uncertainty not in ("unknown", "count")


class SurveyDesign(Part):
    """Where a household file keeps its values and design, and how to summarise it."""

    question: Question = "income"
    response: str | None = None
    answers: tuple[str, ...] = ()  # of a share: the codes that count
    non_answers: tuple[str, ...] = ()  # codes such as "don't know", whose rows have no value
    # Of a share: the codes that the user had in view. None stands for all those in the file as it is.
    reviewed: tuple[str, ...] | None = None
    denominator: str | None = None  # of a ratio
    unit_size: str | None = None  # the people in each row, where the figures are for people
    subpopulation: Annotated[str, Field(max_length=2000)] | None = None  # a condition
    weights: str | None = None
    strata: str | None = None
    clusters: str | None = None
    fpc: str | None = None  # the number of clusters in the stratum's population
    replicate_weights: tuple[str, ...] = ()
    replication: Replication | None = None  # how they were made; None until the user says
    fay: Annotated[float, Field(ge=0, lt=1)] = 0.5
    replicate_scale: Annotated[float, Field(gt=0)] | None = None  # for "other"
    cell_counts: str | None = None  # the census is a table of cells, with their sizes in this column
    further_lines: tuple[Annotated[float, Field(gt=0)], ...] = ()
    line_column: str | None = None  # each row's own poverty line
    threshold: Annotated[float, Field(gt=0)] | None = None
    per_cent_of_median: Annotated[float, Field(gt=0, le=200)] = 60
    variance: Literal["auto", "bootstrap"] = "auto"
    replicates: Replicates = 100

    @model_serializer(mode="wrap")
    def _outside_keys(self, serialise: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        # Only keys leave out the defaults, and no figure depends on what the user has seen.
        content = serialise(self)
        if info.exclude_defaults:
            content.pop("reviewed", None)
        return content

    @property
    def census_sizes(self) -> str | None:
        """The column that says how many a row of the census counts for."""
        return self.cell_counts or self.unit_size

    @property
    def indicators(self) -> tuple[str, ...]:
        """Those that answer the question. The first is the default."""
        if self.question == "income":
            lines = self.further_lines if self.threshold and not self.line_column else ()
            further = [indicator_at(name, line) for line in dict.fromkeys(lines) for name in _POVERTY]
            return (*INDICATORS, "poverty_severity", *further)
        return ("mean",) if self.question == "share" else (self.question,)


class Grouping(Part):
    """A category, such as sex, by which the indicator is estimated."""

    column: str | None = None
    shown: str | None = None
    populations: dict[str, str] = {}  # by group: its column in a table of areas


class Labels(Part):
    """Columns that describe the areas. No fit depends on them."""

    name: str | None = None
    region: str | None = None
    population: str | None = None


class Remedies(Part):
    left_out: tuple[str, ...] = ()
    unsampled: tuple[str, ...] = ()
    variances: Literal["keep", "unsampled", "fill", "smooth"] = "keep"
    unused_columns: tuple[str, ...] = ()
    categories: tuple[str, ...] = ()  # columns of codes, which look like numbers
    complete_in: tuple[str, ...] = ()  # units without a usable value in these columns are left out
    recoded: dict[str, dict[str, str]] = {}  # by column: a category of the survey -> of the census


class Truth(Part):
    """A simulated example's true values."""

    file: StoredFile
    id: str
    columns: dict[str, str]  # by indicator key
    threshold: float | None = None


class Removed(Part):
    """The settings of a file that was removed, for the next one in its place."""

    table: TableSource | None = None
    boundaries: BoundarySource | None = None
    switched_off: tuple[SwitchedOff, ...] = ()
    displaced: tuple[Displaced, ...] = ()


class Reviewed(Part):
    """By slot, the files as the user knew them before they were replaced. No result depends on it."""

    files: dict[str, FileSummary] = {}
    removed: dict[str, Removed] = {}
    gone: tuple[Gone, ...] = ()


class Guessed(Part):
    """What follows the data, as the user has neither set, confirmed nor fitted it."""

    roles: tuple[str, ...] = ()
    # By "indicator:model": a model's options follow too, but for those that are listed as chosen.
    models: dict[str, tuple[str, ...]] = {}


class DataSettings(Part):
    kind: Literal["area", "unit"] = "area"
    survey: TableSource | None = None
    covariates: TableSource | None = None
    census: TableSource | None = None
    boundaries: BoundarySource | None = None
    neighbours: NeighbourSettings = NeighbourSettings()
    period: str | None = None  # the one that is worked on, and that a model of a single period is for
    grouping: Grouping = Grouping()
    columns: Columns = Columns()
    design: SurveyDesign = SurveyDesign()
    labels: Labels = Labels()
    remedies: Remedies = Remedies()
    dismissed: tuple[str, ...] = ()  # findings of the data check that the user has accepted
    unconfirmed: bool = False  # the columns' roles are guesses that the user has not yet confirmed
    guessed: Guessed = Guessed()
    reviewed: Reviewed = Reviewed()
    truth: Truth | None = None
    credit: str = ""

    @property
    def shown(self) -> tuple[str, ...]:
        """The period and the group, where there are several."""
        return tuple(filter(None, (self.period, self.grouping.shown)))

    @property
    def variances_unknown(self) -> bool:
        return self.kind == "area" and self.columns.uncertainty == "unknown"

    @property
    def is_counted(self) -> bool:
        return self.kind == "area" and self.columns.uncertainty == "count"

    def files(self) -> list[StoredFile]:
        holders = (self.survey, self.covariates, self.census, self.neighbours, self.truth)
        shapes = self.boundaries.files if self.boundaries else ()
        waiting = (each.table for each in self.reviewed.removed.values())
        tables = filter(None, (self.survey, self.covariates, self.census, *waiting))
        joined = [file for table in tables for step in table.steps for file in step.files()]
        resting = [step for each in self.reviewed.removed.values() for step in each.switched_off]
        joined += [file for step in resting for file in step.files()]
        return [*(holder.file for holder in holders if holder and holder.file), *shapes, *joined]
