"""Carrying a table's new column names over to every setting that uses them.

A name belongs to one table. The design's and a model of units' belong to the survey. Any other belongs to
the first table of areas that has it, or is worked out from a column of the census.
"""

import json
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from pydantic import BaseModel

from sae_dash.core import InputError
from sae_dash.core.inputs import parse_term
from sae_dash.project.state import Analysis, DataSettings, ModelSettings, subject_ids, with_subject
from sae_dash.project.tables import Role, Workspace, groups, preparation

from ._kinds import traits_of
from ._lasso import searches_units

Record = TypeVar("Record", bound=BaseModel)
NewName = Callable[[str], str]

_ESTIMATES = ("response", "spread", "upper", "sample_size")
_DESIGN = (
    *("response", "denominator", "unit_size", "weights", "strata", "clusters", "fpc", "line_column"),
    "replicate_weights",
)


@dataclass(frozen=True)
class Renaming:
    """`workspace` is the project before it, and `columns` those that each table then had."""

    workspace: Workspace
    role: Role
    names: Mapping[str, str]
    columns: Mapping[Role, Collection[str]]
    _met: set[str] = field(default_factory=set)

    def applied(self) -> Analysis:
        """Of every indicator and model. The steps are left as they are."""
        analysis = old = self.workspace.analysis
        if not self.names:
            return old
        for own in self._subjects():
            analysis = with_subject(analysis, _with_its_groups(own, self._subject(own)))
        data, truth = analysis.data, old.data.truth
        if truth:
            data = _with(data, truth=_with(truth, columns=self.by_indicator(truth.columns)))
        left_out = tuple(map(self._published_key, old.next_release.left_out))
        return _with(
            analysis,
            data=data,
            column_names=self._in_any_table(old.column_names, derived=True),
            to_add=tuple(map(self._offer, old.to_add)),
            next_release=_with(old.next_release, left_out=left_out),
        )

    def used(self) -> set[str]:
        """The table's columns that the figures rest on."""
        watching = replace(self, _met=set())
        for own in self._subjects():
            watching._data(own.data)
            for model in own.analysis.models.values():
                watching._model(_with(model, terms=()) if model.guessed else model)
        return watching._met

    def by_indicator(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """A mapping by `indicator_key`, under the new keys."""
        current = {}
        for own in self._subjects():
            new = own.with_analysis(_with(own.analysis, data=self._data(own.data)))
            for measure in {
                *own.data.design.indicators,
                *(m.indicator for m in own.analysis.models.values()),
            }:
                keys = [each.for_measure(measure).analysis.indicator_key for each in (own, new)]
                current[keys[0]] = keys[1]
        return _rekeyed(settings, lambda key: current.get(key) or self._earlier_key(key))

    def _subjects(self) -> list[Workspace]:
        return [self.workspace.for_subject(id) for id in subject_ids(self.workspace.analysis)]

    def _of(self, role: Role | None, name: str) -> str:
        if role != self.role:
            return name
        self._met.add(spelt := preparation.spelt_among(self.columns[self.role], name))
        return self.names.get(spelt, name)

    def _of_survey(self, name: str) -> str:
        return self._of("survey", name)

    def _of_areas(self, name: str) -> str:
        order: tuple[Role, ...] = ("covariates", "census", "survey")
        holder = next((role for role in order if name in self.columns.get(role, ())), None)
        return (
            self._of(holder, name)
            if holder == "covariates"
            else self._derived(name) or self._of(holder, name)
        )

    def _derived(self, name: str) -> str | None:
        """Of a covariate that is worked out from a column, or is named apart from the survey's estimate."""
        if self.workspace.data.kind == "area":
            stem, measured = name.removesuffix("_census"), self.workspace.data.columns.measured
            if stem == name or stem not in measured or any(name in each for each in self.columns.values()):
                return None
            new = self._of("covariates", stem)
            return f"{new}_census" if new == self._of_survey(stem) else new
        for column in sorted(self.columns.get("census", ()), key=len, reverse=True):
            if name == f"mean_{column}" or name.startswith(f"share_{column}_"):
                start, _, rest = name.partition("_")
                return f"{start}_{self._of('census', column)}{rest[len(column) :]}"
        return None

    def _covariate(self, name: str) -> str:
        """Of a model of areas, where the survey's own estimate may come to share its name."""
        new, data = self._of_areas(name), self.workspace.data
        is_shared = data.kind == "area" and new in map(self._of_survey, data.columns.measured)
        return f"{new}_census" if is_shared and name in self.columns.get("covariates", ()) else new

    def _in_any_table(self, settings: Mapping[str, Any], *, derived: bool = False) -> dict[str, Any]:
        """What is set for a name holds in every table, so it stays for those that keep the name."""
        elsewhere = {name for role, names in self.columns.items() if role != self.role for name in names}

        def new(name: str) -> str:
            return self.names.get(name) or (derived and self._derived(name)) or name

        return _rekeyed(settings, new) | {name: each for name, each in settings.items() if name in elsewhere}

    def _subject(self, own: Workspace) -> Analysis:
        analysis, search = own.analysis, own.analysis.selection
        new = self._of_survey if searches_units(own) else self._covariate
        return _with(
            analysis,
            data=self._data(own.data),
            models={id: self._model(model) for id, model in analysis.models.items()},
            selection=_with(search, candidates=_terms(search.candidates, new), keep=_terms(search.keep, new)),
            indicators=replace(self, workspace=own).by_indicator(analysis.indicators),
        )

    def _data(self, data: DataSettings) -> DataSettings:
        design = _renamed(data.design, self._of_survey, *_DESIGN)
        design = _renamed(design, lambda name: self._of("census", name), "cell_counts")
        populations = {group: self._of_areas(name) for group, name in data.grouping.populations.items()}
        lists = {
            name: tuple(self._in_any_table(dict.fromkeys(getattr(data.remedies, name))))
            for name in ("unused_columns", "categories", "complete_in")
        }
        source = _renamed(getattr(data, self.role), lambda name: self._of(self.role, name), "id", "period")
        return _with(
            data,
            columns=_renamed(data.columns, self._of_survey, *_ESTIMATES),
            design=_renamed(design, self._condition, "subpopulation"),
            grouping=_with(_renamed(data.grouping, self._of_survey, "column"), populations=populations),
            labels=_renamed(data.labels, self._of_areas, "name", "region", "population"),
            remedies=_with(data.remedies, recoded=self._in_any_table(data.remedies.recoded), **lists),
            **{self.role: source},
        )

    def _condition(self, text: str) -> str:
        return preparation.expression_with(text, self._of_survey, self.columns.get("survey", ()))

    def _model(self, model: ModelSettings) -> ModelSettings:
        survey, areas = self._of_survey, self._covariate
        model = _renamed(model, survey, "error_variance", "companions")
        return _with(
            _renamed(model, self._of_areas, "east", "north", "levels"),
            terms=_terms(model.terms, survey if traits_of(model).unit_level else areas),
            covariate_errors={_term(key, areas): areas(name) for key, name in model.covariate_errors.items()},
            companion_spreads={survey(key): survey(name) for key, name in model.companion_spreads.items()},
            companion_terms={survey(key): _terms(own, areas) for key, own in model.companion_terms.items()},
            covariances={_term(key, survey): survey(name) for key, name in model.covariances.items()},
        )

    def _earlier_key(self, key: str) -> str:
        """Of what is not estimated now, whose title and targets wait for its return."""
        names = self.names if self.role == "survey" else {}
        if self.workspace.data.kind == "area" or ":" not in key:
            return names.get(key, key)
        response, measure, *rest = key.split(":")
        rest = [names.get(part) or self._condition(part) for part in rest]
        return ":".join([names.get(response, response), measure, *rest])

    def _published_key(self, key: str) -> str:
        id, _, part = key.partition(":")
        models = [
            model
            for own in self._subjects()
            if own.analysis.subject == id
            for model in own.analysis.models.values()
        ]
        return f"{id}:{self._of_survey(part)}" if any(part in model.companions for model in models) else key

    def _offer(self, code: str) -> str:
        kind, _, rest = code.partition(":")
        with suppress(ValueError, TypeError):
            if kind == "answer":
                column, *answers = json.loads(rest)
                return f"{kind}:{json.dumps([self._of_survey(column), *answers])}"
        return f"{kind}:{self._of_survey(rest)}" if kind == "column" else code


def _with_its_groups(old: Workspace, new: Analysis) -> Analysis:
    """Groups that have only codes are named after their column, as in “sex 1”."""
    was, grouping, labels = old.data.grouping.column, new.data.grouping, {}
    if was is None or was == grouping.column:
        return new
    with suppress(InputError):
        typed = set(old.table_of(old.all_rows("survey")).labelled(was).dropna().unique())
        labels = {
            name: f"{grouping.column}{name.removeprefix(was)}" for name in groups(old) if name not in typed
        }

    def label(name: str) -> str:
        """Of a group, perhaps after its period."""
        found = next((own for own in labels if name == own or name.endswith(f", {own}")), None)
        return name.removesuffix(found) + labels[found] if found else name

    grouping = _with(_renamed(grouping, label, "shown"), populations=_rekeyed(grouping.populations, label))
    indicators = {
        key: _with(own, benchmarks=_rekeyed(own.benchmarks, label)) for key, own in new.indicators.items()
    }
    change = _renamed(new.change, label, "start", "end")
    return _with(new, data=_with(new.data, grouping=grouping), indicators=indicators, change=change)


def _with(record: Record, **values: Any) -> Record:
    return record.model_copy(update=values)


def _renamed(record: Record, new: NewName, *fields: str) -> Record:
    def each(value: str | tuple[str, ...]) -> str | tuple[str, ...]:
        return new(value) if isinstance(value, str) else tuple(dict.fromkeys(map(new, value)))

    return _with(record, **{name: each(value) for name in fields if (value := getattr(record, name))})


def _rekeyed(settings: Mapping[str, Any], new: NewName) -> dict[str, Any]:
    """What moves takes the place of anything that was left under its new key."""
    keys = {key: new(key) for key in settings}
    moved = {keys[key]: value for key, value in settings.items() if keys[key] != key}
    return {keys[key]: value for key, value in settings.items()} | moved


def _term(label: str, new: NewName) -> str:
    with suppress(InputError):  # the model says why it cannot be read
        term = parse_term(label)
        factors = tuple(replace(factor, column=new(factor.column)) for factor in term.factors)
        return label if factors == term.factors else replace(term, factors=factors).label
    return label


def _terms(labels: Iterable[str], new: NewName) -> tuple[str, ...]:
    return tuple(dict.fromkeys(_term(label, new) for label in labels))
