"""What differs between two analyses, in words. It reads no files."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from itertools import zip_longest
from typing import Any, NamedTuple

from pydantic import BaseModel

from sae_dash.core.inputs import listed
from sae_dash.core.survey import ALL_INDICATORS, indicator_label, split_indicator

from ._data_settings import TableSource
from ._setting_labels import LAST, OPAQUE, PLACES, choices_of, label_of
from ._settings import Analysis, BenchmarkSettings, IndicatorSettings, OtherSubject, Subject
from ._sources import StoredFile
from ._step_list import ListedStep, step_list, step_numbers
from ._subjects import alone, switched

_BOOKKEEPING = {
    "reviewed",
    "draft",
    "to_add",
    "active",
    "guessed",
    "typed_for",
    "unconfirmed",
}
_STEPS = {"steps", "switched_off"}  # which are told together
_UNORDERED = ("candidates", "keep")
_BY_SUBJECT = {"subject", "others", *Subject.model_fields}
# In these mappings, no entry means the same as a blank one.
_BLANKS = {"indicators": IndicatorSettings(), "benchmarks": BenchmarkSettings()}
_TASKS = {
    "fit": "Fitted {}",
    "criteria": "Worked out the criteria of {}",
    "selection": "Searched for the covariates of {}",
    "aggregate": "Added up the areas of {}",
}
_MOST_KEYS, _LONGEST_TEXT = 3, 60


class _Sentence(NamedTuple):
    """The indicators that it holds for are named between its two parts."""

    rank: int
    head: str
    tail: str = ""


@dataclass(frozen=True)
class _Setting:
    name: str = ""
    label: str = ""
    rank: int = LAST
    place: str = ""  # such as " of Model 1"
    default: Any = None
    choices: dict[str, str] = field(default_factory=dict)

    def says(self, what: str) -> _Sentence:
        return _Sentence(self.rank, self.label + self.place, f": {what}")

    def within(self, place: str) -> "_Setting":
        return replace(self, place=self.place + place)


def differences(before: Analysis, after: Analysis, *, of_history: bool = False) -> list[str]:
    """Short sentences without full stops, the most important first.

    `of_history` adds what no figure rests on: the results that were asked for, the next release, and
    the steps that stay switched off.
    """
    skipped = _BY_SUBJECT | (set() if of_history else {"next_release"})
    was, now = _all_set_aside(before), _all_set_aside(after)
    found: dict[_Sentence, list[str]] = {each: [] for each in _of_fields(was, now, skipped=skipped)}
    found |= {each: [] for each in _of_steps(before, after, of_history)}
    old, new = was.others, now.others
    for id in sorted(old.keys() & new.keys(), key=int):
        if old[id] != new[id]:
            own = _published(after, id)
            for sentence in _of_subject(old[id], new[id], own.indicator_key, of_history):
                found.setdefault(sentence, []).extend([_name(own)] * (len(new) > 1))
    for verb, analysis, ids in (("Added", after, new.keys() - old), ("Removed", before, old.keys() - new)):
        if names := [_name(_published(analysis, id)) for id in sorted(ids, key=int)]:
            words = f"{verb} the indicator{'s' * (len(names) > 1)} {listed(names)}"
            found[_Sentence(label_of(Analysis, "others")[1], words)] = []
    if before.subject != after.subject:
        first, second = (_name(_published(each, each.subject)) for each in (before, after))
        found[_setting(Analysis, "subject").says(f"from {first} to {second}")] = []
    return [
        head + f" ({listed(names, 3)})" * bool(names) + tail
        for (_, head, tail), names in sorted(found.items(), key=lambda item: item[0].rank)
    ]


def quantity_in_words(key: str) -> str:
    """Of an `indicator_key`, such as "income, poverty rate"."""
    column, *rest = key.split(":")
    if rest and split_indicator(rest[0])[0] in ALL_INDICATORS:
        rest[:1] = [indicator_label(rest[0]).lower()] * (rest[0] != "mean")
    return ", ".join([column, *rest])


def _all_set_aside(analysis: Analysis) -> Analysis:
    """Every indicator is among the `others`, and the analysis's own fields hold only what they share."""
    return switched(analysis.model_copy(update={"others": {**analysis.others, "": OtherSubject()}}), "")


def _published(analysis: Analysis, id: str) -> Analysis:
    own = alone(analysis, id)
    return own.model_copy(update={"active": own.chosen})


def _name(own: Analysis) -> str:
    name = own.indicator.title or quantity_in_words(own.indicator_key) or f"indicator {own.subject}"
    return f"{name} by {own.data.grouping.column}" if own.data.grouping.column else name


def _of_subject(old: OtherSubject, new: OtherSubject, key: str, of_history: bool) -> Iterator[_Sentence]:
    yield from _of_fields(old, new, skipped={"models", "chosen", "results", "indicators"})
    for each in dict.fromkeys([*new.indicators, *old.indicators]):
        first, second = (side.indicators.get(each, _BLANKS["indicators"]) for side in (old, new))
        yield from _of_fields(first, second, f" for {quantity_in_words(each)}" * (each != key))
    rank, was_chosen = label_of(Subject, "models")[1], old.models[old.chosen]
    if old.chosen != new.chosen:
        yield _setting(Subject, "chosen").says(f"from {was_chosen.name} to {new.models[new.chosen].name}")
    for id, model in new.models.items():
        if earlier := old.models.get(id):
            yield from _of_fields(earlier, model, f" of {model.name}", skipped={"name"})
            if earlier.name != model.name:
                yield _Sentence(LAST, f"Renamed {earlier.name} to {model.name}")
            continue
        yield _Sentence(rank, f"Added the model “{model.name}”")
        if id == new.chosen:
            place = f" of {model.name}, against {was_chosen.name}"
            yield from _of_fields(was_chosen, model, place, skipped={"name"})
    for id, model in old.models.items():
        if id not in new.models:
            yield _Sentence(rank, f"Removed the model “{model.name}”")
    if of_history:
        yield from _of_results(old, new)


def _of_results(old: Subject, new: Subject) -> Iterator[_Sentence]:
    for slot in dict.fromkeys([*new.results, *old.results]):
        task, _, rest = slot.partition(":")
        model = new.models.get(rest.partition(":")[0])
        if model and old.results.get(slot) != new.results.get(slot):
            words = _TASKS.get(task, "Worked out a result of {}")
            yield _Sentence(
                LAST, (words if slot in new.results else "Dropped a result of {}").format(model.name)
            )


def _setting(kind: type[BaseModel], name: str, place: str = "") -> _Setting:
    label, rank = label_of(kind, name)
    return _Setting(name, label, rank, place, kind.model_fields[name].default, choices_of(kind, name))


def _of_fields(
    old: BaseModel, new: BaseModel, place: str = "", *, skipped: set[str] | None = None
) -> Iterator[_Sentence]:
    for name in type(new).model_fields:
        if name in _BOOKKEEPING or name in _STEPS or name in (skipped or ()):
            continue
        if (first := getattr(old, name)) != (second := getattr(new, name)):
            yield from _values(first, second, _setting(type(new), name, place))


def _values(old: Any, new: Any, setting: _Setting) -> Iterator[_Sentence]:
    either = new if old is None else old
    if setting.name in OPAQUE:
        yield setting.says("changed")
    elif isinstance(either, BaseModel):
        yield from _records(old, new, setting)
    elif isinstance(either, dict):
        yield from _mappings(old or {}, new or {}, setting)
    elif isinstance(either, tuple):
        if not (setting.name in _UNORDERED and set(old or ()) == set(new or ())):
            yield setting.says(_lists(old or (), new or ()))
    elif isinstance(old, bool) and isinstance(new, bool):
        yield setting.says("switched on" if new else "switched off")
    else:
        yield setting.says(_from_to(_shown(old, setting), _shown(new, setting)))


def _from_to(old: str, new: str) -> str:
    if old == new:
        return "changed"
    return f"from {old} to {new}" if old and new else f"set to {new}" if new else f"no longer {old}"


def _records(old: BaseModel | None, new: BaseModel | None, setting: _Setting) -> Iterator[_Sentence]:
    was, now = _files(old), _files(new)
    if old is None or new is None:
        names = listed(file.name for file in was or now)
        yield setting.says(f"{'added' if old is None else 'removed'} {names}".strip())
        return
    if was != now:
        yield setting.says(_replaced(was, now))
    if not isinstance(new, StoredFile):
        place = PLACES.get(setting.name) or (f" in {now[0].name}" if now else "")
        yield from _of_fields(old, new, place + setting.place, skipped={"file", "files"} if now else None)


def _files(record: BaseModel | None) -> tuple[StoredFile, ...]:
    """Those that it cannot do without, and so is known by."""
    if record is None or isinstance(record, StoredFile):
        return (record,) if record else ()
    fields = type(record).model_fields
    if "file" in fields and fields["file"].is_required():
        return (dict(record)["file"],)
    return tuple(dict(record).get("files", ()))


def _replaced(old: tuple[StoredFile, ...], new: tuple[StoredFile, ...]) -> str:
    first, second = (listed(file.name for file in files) for files in (old, new))
    if {file.digest for file in old} == {file.digest for file in new}:
        return f"the content of {first} is the same, under the name {second}"
    return f"the content of {first} changed" if first == second else f"{first} replaced by {second}"


def _mappings(old: dict, new: dict, setting: _Setting) -> Iterator[_Sentence]:
    blank = _BLANKS.get(setting.name)
    keys = [key for key in dict.fromkeys([*new, *old]) if old.get(key, blank) != new.get(key, blank)]
    if len(keys) <= _MOST_KEYS or any(isinstance(each, BaseModel) for each in (old | new).values()):
        for key in keys:
            own = replace(setting.within(f" for {key}"), default=None)
            yield from _values(old.get(key, blank), new.get(key, blank), own)
        return
    kinds = {
        "added": [key for key in keys if key not in old],
        "changed": [key for key in keys if key in old and key in new],
        "removed": [key for key in keys if key not in new],
    }
    yield setting.says("; ".join(f"{verb} for {listed(each)}" for verb, each in kinds.items() if each))


def _lists(old: tuple, new: tuple) -> str:
    was, now = set(old), set(new)
    kinds = {
        "added": [_plain(each) for each in new if each not in was],
        "removed": [_plain(each) for each in old if each not in now],
    }
    return "; ".join(f"{verb} {listed(each)}" for verb, each in kinds.items() if each) or "order changed"


def _of_steps(before: Analysis, after: Analysis, of_history: bool) -> Iterator[_Sentence]:
    rank = label_of(TableSource, "steps")[1]
    said: list[str] = []
    for role in ("survey", "covariates", "census"):
        if getattr(before.data, role) and (source := getattr(after.data, role)):
            old, new = step_list(before, role), step_list(after, role)
            if of_history or source.steps != getattr(before.data, role).steps:
                said += _steps(old, new, f" on {source.file.name}", of_history)
    if of_history and not said and before.switched_off != after.switched_off:
        said = ["The switched-off steps changed"]
    return (_Sentence(rank, words) for words in said)


def _steps(old: list[ListedStep], new: list[ListedStep], on: str, of_history: bool) -> Iterator[str]:
    if old != new and sorted(map(repr, old)) == sorted(map(repr, new)):
        yield f"The order of the steps{on} changed"
        return
    was, now = ([each.step.model_dump_json() for each in entries] for entries in (old, new))
    old_numbers, new_numbers = step_numbers(old), step_numbers(new)
    for _, start, end, new_start, new_end in SequenceMatcher(None, was, now).get_opcodes():
        for first, second in zip_longest(range(start, end), range(new_start, new_end)):
            was_on, is_on = first is not None and old[first].on, second is not None and new[second].on
            is_edited = first is None or second is None or was[first] != now[second]
            if not (was_on or is_on):
                verb = "Added" if first is None else "Removed" if second is None else "Changed"
                yield from [f"{verb} a switched-off step{on}"] * (of_history and is_edited)
            elif not is_on:
                yield f"{'Removed' if second is None else 'Switched off'} step {old_numbers[first]}{on}"
            elif not was_on:
                yield f"{'Added' if first is None else 'Switched on'} step {new_numbers[second]}{on}"
            elif is_edited:
                files = tuple(old[first].step.files()), tuple(new[second].step.files())
                why = f": {_replaced(*files)}" if all(files) and files[0] != files[1] else ""
                yield f"Step {new_numbers[second]}{on} changed{why}"


def _shown(value: Any, setting: _Setting) -> str:
    if value is None or value == "":
        return ""
    if value in setting.choices:
        return setting.choices[value]
    words = _plain(value)
    if len(words) > _LONGEST_TEXT:
        words = words[:_LONGEST_TEXT].rstrip() + "…"
    return (f"“{words}”" if " " in words else words) + " (the default)" * (value == setting.default)


def _plain(value: Any) -> str:
    return f"{value:,.15g}" if isinstance(value, int | float) else str(value)
