"""The error that users are meant to read."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

from ._notes import Note


class InputError(ValueError):
    """The data or the options cannot be used. The message says where, and what to do.

    A message that is a `Note` brings its code and its fields.
    """

    def __init__(self, message: str = "", *, code: str | None = None) -> None:
        note = message if isinstance(message, Note) else Note(message)
        self.note = Note(note.template, code, **note.fields) if code else note
        super().__init__(self.note)

    @property
    def code(self) -> str | None:
        return self.note.code

    @property
    def fields(self) -> Mapping[str, Any]:
        return self.note.fields

    def reworded(self, template: str, **fields: Any) -> Self:
        """A new error of the same class, code and fields. In the template, {message} is this one's."""
        new = copy(self)
        new.note = Note(template, self.code, **{**self.fields, "message": self.note, **fields})
        new.args = (new.note,)
        return new
