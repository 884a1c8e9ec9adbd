"""A message as a code with fields, so that no program has to read its English."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ._wording import listed

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


class Note(str):
    """It reads as its template with the fields filled in, and a list as "A, B and 12 more".

    Attributes:
        template: A literal with {placeholders}. Text from a user belongs in a field.
        code: Tells it from other notes, where a program needs to.
        fields: Text, numbers, notes and lists of those. A list called `areas` holds area ids, as text.
    """

    template: str
    code: str | None
    fields: Mapping[str, Any]

    def __new__(cls, template: str, /, code: str | None = None, **fields: Any) -> Note:
        def filled(found: re.Match[str]) -> str:
            value = fields.get(found[1], found[0])
            return listed(value) if isinstance(value, list) else str(value)

        # Not `str.format`: a template may come from an uploaded project, and must reach only its fields.
        note = super().__new__(cls, _PLACEHOLDER.sub(filled, template))
        note.template, note.code, note.fields = template, code, fields
        return note

    def __reduce__(self) -> tuple[Callable[..., Note], tuple[str, str | None]]:
        return partial(Note, **self.fields), (self.template, self.code)

    @property
    def areas(self) -> list[str]:
        """The ids of all the areas that it is about, including those that the text only counts."""
        inner = [each for value in self.fields.values() for each in _as_list(value) if isinstance(each, Note)]
        return list(dict.fromkeys([*self.fields.get("areas", ()), *(id for n in inner for id in n.areas)]))

    def with_fields(self, **fields: Any) -> Note:
        return Note(self.template, self.code, **{**self.fields, **fields})

    def by_name(self, names: Mapping[str, str]) -> Note:
        """With names for the ids that have one."""
        fields = {key: _each(value, Note, lambda n: n.by_name(names)) for key, value in self.fields.items()}
        if "areas" in fields:
            fields["areas"] = [names.get(id, id) for id in fields["areas"]]
        return self.with_fields(**fields)

    def plain(self) -> dict[str, Any]:
        """With values that JSON can hold."""
        fields = {key: _each(value, Note, Note.plain) for key, value in self.fields.items()}
        return {"template": self.template, "code": self.code, "fields": fields}

    @staticmethod
    def of(plain: Mapping[str, Any]) -> Note:
        """The reverse of `plain`."""
        fields = {key: _each(value, dict, Note.of) for key, value in plain["fields"].items()}
        return Note(plain["template"], plain["code"], **fields)


def code_of(note: str) -> str | None:
    """A note that nothing inspects may be plain text."""
    return note.code if isinstance(note, Note) else None


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _each(value: Any, kind: type, change: Callable[[Any], Any]) -> Any:
    changed = [change(each) if isinstance(each, kind) else each for each in _as_list(value)]
    return changed if isinstance(value, list) else changed[0]
