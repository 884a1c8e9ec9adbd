"""Following each column through a table's steps, so that it is known again under another name."""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, field, replace

from sae_dash.core import InputError
from sae_dash.project.state import steps

from ._combining import joined_names, stacked_names
from ._references import names_made, spelt_among, step_with
from ._running import Files, further_table


@dataclass(frozen=True)
class Trace:
    """A table after some steps, which need not all work. Each column's name leads to where it began."""

    files: Files
    role: str
    done: tuple[steps.Step, ...] = ()
    origins: dict[str, Hashable] = field(default_factory=dict)

    def names_since(self, earlier: "Trace") -> dict[str, str]:
        """From the name that a column had there to the one that it has here, where they differ."""
        now = {origin: name for name, origin in self.origins.items()}
        return {old: now[origin] for old, origin in earlier.origins.items() if now.get(origin, old) != old}

    def adopted(self, step: steps.Step, earlier: "Trace") -> steps.Step:
        """A step that was written for the earlier table, with this one's names."""
        names = self.names_since(earlier)
        if isinstance(step, steps.Stack) and names:
            pairs = dict(step.names)
            with suppress(InputError):
                other = further_table(self.files.uploaded(self.role), step, self.files)
                for theirs, ours in stacked_names(earlier.origins, step, other).items():
                    if ours in names:
                        pairs[theirs] = names[ours]
            step = step.model_copy(update={"names": {a: b for a, b in pairs.items() if a != b}})
        return step_with(step, names, earlier.origins)

    def after(self, step: steps.Step, mark: Hashable) -> "Trace":
        """`mark` stands for the step in the origins of the columns that it makes."""
        origins = dict(self.origins)
        if isinstance(step, steps.Rename):
            names = {spelt_among(origins, old): new for old, new in step.names.items()}
            origins = {names.get(name, name): origin for name, origin in origins.items()}
        for name in _used_up(step):
            origins.pop(spelt_among(self.origins, name), None)
        with suppress(InputError):  # a step that fails brings none
            origins = {name: (mark, "from", what) for name, what in self._brought(step).items()} | origins
        made = {name: (mark, field) for field, name in names_made(step).items()}
        return replace(self, done=(*self.done, step), origins=made | origins)

    def without(self, origin: Hashable) -> "Trace":
        """The column that began there is no longer known again."""
        origins = {name: object() if own == origin else own for name, own in self.origins.items()}
        return replace(self, origins=origins)

    def with_origin(self, name: str, origin: Hashable) -> "Trace":
        return replace(self, origins=self.without(origin).origins | {name: origin})

    def _brought(self, step: steps.Step) -> dict[str, Hashable]:
        if isinstance(step, steps.Widen):
            levels = self.files.tried(self.role, self.done).table.codes(step.names_from).dropna().unique()
            values = [spelt_among(self.origins, name) for name in step.values]
            return {f"{name}_{level}": (self.origins.get(name), level) for name in values for level in levels}
        if not isinstance(step, steps.Join | steps.Stack):
            return {}
        other = further_table(self.files.uploaded(self.role), step, self.files)
        names = (
            joined_names(self.origins, step, other)
            if isinstance(step, steps.Join)
            else stacked_names(self.origins, step, other)
        )
        return {ours: theirs for theirs, ours in names.items()}


def as_uploaded(files: Files, role: str) -> Trace:
    return Trace(files, role, origins={name: name for name in files.uploaded(role).columns})


def _used_up(step: steps.Step) -> tuple[str, ...]:
    if isinstance(step, steps.Widen):
        return (step.names_from, *step.values)
    return step.columns if isinstance(step, steps.Lengthen) else ()
