"""A table's steps done again after one is added, edited, moved, switched or removed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from sae_dash.core import InputError
from sae_dash.project.state import ListedStep, steps

from ._references import names_made
from ._running import Files, effect_in_words
from ._tracing import Trace, as_uploaded


@dataclass(frozen=True)
class Planned:
    """One step of the changed list."""

    step: steps.Step
    on: bool
    was: int | None  # its place before the change
    is_typed: bool = False  # it comes from the form, and so has the right names already
    effect: str = ""
    fault: str = ""  # why it had to be switched off


@dataclass(frozen=True)
class Rerun:
    planned: tuple[Planned, ...]
    names: dict[str, str]  # of the finished table's columns: old -> new
    before: tuple[str, ...]  # its columns
    after: tuple[str, ...]
    typed_name: str | None  # what the typed step's new column is called in the end

    @property
    def entries(self) -> list[ListedStep]:
        return [ListedStep(each.step, each.on) for each in self.planned]


def plan(
    entries: Sequence[ListedStep], action: steps.Action, place: int, typed: steps.Step | None
) -> list[Planned]:
    planned = [Planned(step, on, was) for was, (step, on) in enumerate(entries)]
    if typed:
        is_edit = action == "edit"
        planned[place : place + is_edit] = [Planned(typed, True, place if is_edit else None, is_typed=True)]
    elif action in ("on", "off"):
        planned[place] = replace(planned[place], on=action == "on")
    elif action == "remove":
        del planned[place]
    else:
        planned.insert(max(place - 1, 0) if action == "up" else place + 1, planned.pop(place))
    return planned


def rerun(files: Files, role: str, entries: Sequence[ListedStep], planned: Sequence[Planned]) -> Rerun:
    """Each step follows its columns' new names. One that fails is switched off, unless it is typed."""
    old = [as_uploaded(files, role)]
    for place, (step, on) in enumerate(entries):
        old.append(old[-1].after(step, place) if on else old[-1])
    trace, results, typed_origin = old[0], [], None
    for each in planned:
        if each.was is not None and not each.is_typed:
            each = replace(each, step=trace.adopted(each.step, old[each.was]))
        if each.on:
            try:
                before, after = files.tried(role, trace.done), files.tried(role, (*trace.done, each.step))
                trace = _advanced(trace, each, entries, old)
                each = replace(each, effect=effect_in_words(before.table, after))
            except InputError as fault:
                if each.is_typed:
                    raise
                each = replace(each, on=False, fault=str(fault))
        if each.is_typed:
            typed_origin = trace.origins.get(names_made(each.step).get("name", ""))
        results.append(each)
    return Rerun(
        tuple(results),
        trace.names_since(old[-1]),
        tuple(old[-1].origins),
        files.tried(role, trace.done).table.columns,
        next((name for name, origin in trace.origins.items() if origin == typed_origin), None),
    )


def _advanced(trace: Trace, each: Planned, entries: Sequence[ListedStep], old: Sequence[Trace]) -> Trace:
    """What a step makes stays the same column, whatever it is now called or made from."""
    after = trace.after(each.step, each.was)
    if each.was is None or not entries[each.was].on:
        return after
    earlier, made = entries[each.was].step, names_made(each.step)
    was_before, was_after = old[each.was].origins, old[each.was + 1].origins
    for field, old_name in names_made(earlier).items():
        if field not in made:
            continue
        is_taken = old_name not in was_before and trace.origins.get(made[field]) in was_before.values()
        if is_taken and not each.is_typed:
            raise InputError(f"It would overwrite another column, which is then called “{made[field]}” too.")
        after = after.with_origin(made[field], was_after[old_name])
    if each.is_typed and isinstance(earlier, steps.Rename) and isinstance(each.step, steps.Rename):
        # The same name for another column corrects which one was meant, so its uses stay with the name.
        for name in set(earlier.names.values()) & set(each.step.names.values()) & was_after.keys():
            if after.origins[name] != was_after[name]:
                after = after.without(was_after[name])
    return after
