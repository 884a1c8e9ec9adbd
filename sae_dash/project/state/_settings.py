"""Everything that a user has chosen in an analysis, as validated, storable data.

This is a stored format. A field may be added with a default; a default, a name or a meaning may
change only with a migration, because result keys leave out the values that equal their default.
"""

import datetime
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from sae_dash.core.survey import INDICATORS

from ._data_settings import Columns, DataSettings, Grouping, Remedies, Replicates, SurveyDesign
from ._sources import Part, StoredFile
from .steps import Draft, SwitchedOff

Family = Literal[
    "auto",
    "bayes",
    "logistic",
    "fh",
    "direct",
    "synthetic",
    "composite",
    "bhf",
    "ebp",
    "temporal",
    "multivariate",
    "groups",
]
Words = Annotated[str, Field(max_length=200)]
Sentences = Annotated[str, Field(max_length=1000)]
Id = Annotated[str, Field(pattern=r"^[0-9]{1,6}$")]


class ModelSettings(Part):
    name: Annotated[str, Field(min_length=1, max_length=80)] = "Model 1"
    family: Family = "fh"
    indicator: str = "mean"  # with microdata: what is modelled, or shown where a fit has several
    indicators: tuple[str, ...] = ()  # what a fit of several works out; the usual ones if empty
    terms: tuple[str, ...] = ()
    intercept: bool = True
    guessed: bool = True  # the terms follow the data until the user chooses or fits them
    transformation: str | None = None
    backtransformation: str | None = None
    spatial: bool = False
    method: str = "reml"
    mse: str = "analytical"
    replicates: Replicates | None = None
    seed: Annotated[int, Field(ge=0)] = 123
    k: Annotated[float, Field(gt=0)] = 1.345
    mult_constant: Annotated[float, Field(gt=0)] = 1
    covariate_errors: dict[str, str] = {}
    regression: Literal["common", "by_domain", "area", "area_weighted"] = "common"
    correlation: Literal["exponential", "gaussian"] | None = None
    east: str | None = None
    north: str | None = None
    composite_weight: Literal["by_domain", "common"] = "by_domain"
    effective_sizes: Literal["given", "variances"] = "given"  # of a table of shares, on the arcsine scale
    likelihood: Literal["normal", "binomial", "poisson"] | None = None  # None for what suits the data
    prior: Literal["pc", "flat"] = "pc"
    weighted: bool = False  # a model of units uses the survey's weights
    cluster_effects: bool = False
    error_variance: tuple[str, ...] = ()  # the columns that the units' variance depends on
    levels: tuple[str, ...] = ()  # columns of regions, which the same run estimates
    draws: Annotated[int, Field(ge=1, le=10_000)] = 50
    dynamics: Literal["ar1", "independent", "random_walk"] = "ar1"
    trend: Literal["periods", "linear", "none"] = "periods"  # what all areas share
    sampling_correlation: Annotated[float, Field(gt=-1, lt=1)] = 0
    pooled: bool = False  # the sampling variances
    companions: tuple[str, ...] = ()  # the columns of further indicators, to borrow from
    companion_spreads: dict[str, str] = {}
    companion_terms: dict[str, tuple[str, ...]] = {}
    covariances: dict[str, str] = {}  # by "a:b": the column of sampling covariances


class SelectionSettings(Part):
    criterion: str = "BIC"
    direction: Literal["backward", "forward", "both"] = "both"
    candidates: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    method: Literal["stepwise", "lasso"] = "stepwise"
    guessed: bool = True
    replicates: Replicates = 200


class BenchmarkSettings(Part):
    """Targets are in the units that the pages show: per cent for shares."""

    applied: bool = False
    by_region: bool = False
    source: Literal["typed", "direct"] = "typed"
    target: float | None = None
    targets: dict[str, float] = {}
    # Where typed targets come from: a register or census, another source's estimate, or this survey.
    origin: Literal["known", "estimate", "survey"] | None = None
    error: Annotated[float, Field(gt=0)] | None = None  # the standard error of an estimate
    errors: dict[str, Annotated[float, Field(gt=0)]] = {}
    method: Literal["raking", "ratio", "mse_adj"] = "ratio"
    typed_for: str | None = None  # stands for the data that the targets were given for
    carried_over: bool = False  # `sae-dash run` applied them to later data


ClassCount = Annotated[int, Field(ge=2, le=9)]


class MapClasses(Part):
    """Of the estimates, on every published map."""

    kind: Literal["quantile", "equal", "natural", "manual"] = "quantile"
    count: ClassCount = 6
    breaks: tuple[float, ...] = ()


class MapSettings(Part):
    layer: str = "estimate"
    side_by_side: bool = True
    classes: Literal["published", "continuous", "quantile", "equal", "natural", "manual"] = "published"
    count: ClassCount = 5
    breaks: tuple[float, ...] = ()
    low: float | None = None
    high: float | None = None
    threshold: float | None = None
    hide_suppressed: bool = False
    selected: str | None = None


class IndicatorSettings(Part):
    """What is in one indicator's units, and so must never carry over to another."""

    title: Words | None = None
    unit: Words = ""
    better: Literal["higher", "lower"] | None = None
    # Each of these four is filled in from what is known, unless the user has typed it.
    reference_period: Words | None = None
    source: Sentences | None = None
    population: Sentences | None = None
    definition: Sentences | None = None
    benchmark: BenchmarkSettings = BenchmarkSettings()
    benchmarks: dict[str, BenchmarkSettings] = {}  # in its place, by period and group
    classes: MapClasses = MapClasses()
    map: MapSettings | None = None  # a further one for the report


class ChangeSettings(Part):
    """The periods, or the groups, that are compared. None is the first, or the last."""

    start: str | None = None
    end: str | None = None


class RuleSettings(Part):
    """Limits on the CV, in per cent."""

    # What is judged: the MSE alone, the larger of it and the interval, or a share by the NCHS rule.
    rule: Literal["mse", "interval", "nchs"] = "mse"
    caution: Annotated[float, Field(gt=0)] = 20
    suppress: Annotated[float, Field(gt=0)] = 33.3


class ReleaseSettings(RuleSettings):
    public: bool = False


class PublisherSettings(Part):
    """For all that is published."""

    language: Literal["en", "es", "fr", "pt", "id"] = "en"
    office: Words = ""
    # For every indicator that has none of its own.
    source: Sentences | None = None
    reference_period: Words | None = None
    accent: Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")] | None = None
    logo: StoredFile | None = None


class NextRelease(Part):
    """The release that is being prepared."""

    name: Annotated[str, Field(min_length=1, max_length=80)] | None = None
    date: datetime.date | None = None  # None is the day on which it is prepared
    left_out: tuple[str, ...] = ()  # indicators, by their keys


class Subject(Part):
    """What each of a project's indicators has for itself."""

    models: dict[Id, ModelSettings] = {"1": ModelSettings()}
    active: str = "1"  # the model that is worked on; as stored, the chosen one
    chosen: str = "1"  # the model that is published
    selection: SelectionSettings = SelectionSettings()
    indicators: dict[str, IndicatorSettings] = {}
    exceptions: dict[str, RuleSettings] = {}  # to the project's release rule, by measure
    change: ChangeSettings = ChangeSettings()
    results: dict[str, str] = {}  # by slot, such as "fit:1": the key of the result last asked for
    reviewed: dict[str, str] = {}  # by page: the key of what it showed when the user moved on


class OtherSubject(Subject):
    """An indicator that is not the one worked on, with its own part of the data's settings."""

    columns: Columns = Columns()
    question: SurveyDesign = SurveyDesign()
    grouping: Grouping = Grouping()
    remedies: Remedies = Remedies()


class Analysis(Subject):
    """The indicator that is worked on, and what it shares with the others. Stored, it is the main one."""

    data: DataSettings = DataSettings()
    draft: Draft | None = None  # a preparation step that is being filled in
    switched_off: tuple[SwitchedOff, ...] = ()  # preparation steps
    subject: Id = "1"
    others: dict[Id, OtherSubject] = {}
    to_add: tuple[str, ...] = ()  # indicators that are ticked, and not yet added
    release: ReleaseSettings = ReleaseSettings()
    publisher: PublisherSettings = PublisherSettings()
    column_names: dict[str, Words] = {}  # by column: what readers are to call it
    next_release: NextRelease = NextRelease()

    @field_validator("switched_off")
    @classmethod
    def _go_with_their_table(
        cls, resting: tuple[SwitchedOff, ...], info: ValidationInfo
    ) -> tuple[SwitchedOff, ...]:
        return tuple(each for each in resting if getattr(info.data.get("data"), each.role, None))

    @model_validator(mode="after")
    def _models_exist(self) -> Self:
        if not {self.active, self.chosen} <= self.models.keys():
            raise ValueError("that model has been deleted")
        return self

    @property
    def model(self) -> ModelSettings:
        return self.models[self.active]

    @property
    def rule(self) -> RuleSettings:
        return self.exceptions.get(self.model.indicator, self.release)

    @property
    def indicator_key(self) -> str:
        """Names the quantity that the active model shows."""
        if self.data.kind == "area":
            return self.data.columns.response or ""
        design = self.data.design
        of_what = {"share": sorted(design.answers), "ratio": [design.denominator or ""]}.get(
            design.question, []
        )
        for_whom = filter(None, (design.unit_size, design.subpopulation))
        return ":".join(map(str, (design.response, self.model.indicator, *of_what, *for_whom)))

    @property
    def fitted_indicators(self) -> tuple[str, ...]:
        """Those that the active model works out, if it has several at once."""
        design = self.data.design
        return self.model.indicators or (
            tuple(INDICATORS) if design.question == "income" else design.indicators
        )

    @property
    def indicator(self) -> IndicatorSettings:
        own = self.indicators.get(self.indicator_key, IndicatorSettings())
        if not self.data.shown:
            return own
        return own.model_copy(
            update={"benchmark": own.benchmarks.get(", ".join(self.data.shown), BenchmarkSettings())}
        )

    def digests(self) -> set[str]:
        holders = (self.data, self.draft, *self.switched_off)
        files = [file for holder in holders if holder for file in holder.files()]
        return {file.digest for file in (*files, self.publisher.logo) if file}

    def result_keys(self) -> set[str]:
        return {key for subject in (self, *self.others.values()) for key in subject.results.values()}
