"""The steps that prepare a table, as stored settings. Part of the stored format: see `_settings`."""

from typing import Annotated, Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from ._sources import BoundarySource, Part, Reading, StoredFile

Name = Annotated[str, Field(min_length=1, max_length=200)]
Expression = Annotated[str, Field(max_length=2000)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
Length = Annotated[int, Field(ge=1, le=100)]


class _PreparationStep(Part):
    do: str

    def files(self) -> list[StoredFile]:
        return []

    @model_serializer(mode="wrap")
    def _with_its_kind(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        # Keys leave out defaults, but two kinds of step must never share a key.
        return {"do": self.do, **serialise(self)}


class Keep(_PreparationStep):
    do: Literal["keep"] = "keep"
    condition: Expression


class Compute(_PreparationStep):
    do: Literal["compute"] = "compute"
    name: Name
    expression: Expression


class Recode(_PreparationStep):
    do: Literal["recode"] = "recode"
    name: Name
    column: str
    values: dict[str, str]  # a code or label -> the new value; "" for missing


class Band(_PreparationStep):
    do: Literal["band"] = "band"
    name: Name
    column: str
    breaks: Annotated[tuple[float, ...], Field(min_length=1)]  # each is the lowest value of a band


class Rename(_PreparationStep):
    do: Literal["rename"] = "rename"
    names: dict[str, str]  # old -> new


class IdPart(Part):
    """A column's codes: padded with zeros to `width`, then cut to the `first` and `last` characters."""

    column: str
    width: Length | None = None
    first: Length | None = None
    last: Length | None = None


class BuildId(_PreparationStep):
    do: Literal["build_id"] = "build_id"
    name: Name
    parts: Annotated[tuple[IdPart, ...], Field(min_length=1)]
    separator: str = ""


class RowNumber(_PreparationStep):
    do: Literal["row_number"] = "row_number"
    name: Name


class _WithFile(_PreparationStep):
    file: StoredFile
    reading: Reading = Reading()

    def files(self) -> list[StoredFile]:
        return [self.file]


class Join(_WithFile):
    do: Literal["join"] = "join"
    keys: Annotated[dict[str, str], Field(min_length=1)]  # a column of the table -> of the further file


class Stack(_WithFile):
    do: Literal["stack"] = "stack"
    source: Name | None = None  # a column for the name of each row's file
    names: dict[str, str] = {}  # a column of the further file -> of the table, where they differ


class Widen(_PreparationStep):
    do: Literal["widen"] = "widen"
    keys: Names  # what a row of the result stands for
    names_from: str
    values: Names


class Lengthen(_PreparationStep):
    do: Literal["lengthen"] = "lengthen"
    columns: Names
    names_to: Name
    values_to: Name


class Locate(_PreparationStep):
    do: Literal["locate"] = "locate"
    name: Name
    east: str
    north: str
    boundaries: BoundarySource
    degrees: bool = True  # otherwise in the boundaries' own system

    def files(self) -> list[StoredFile]:
        return list(self.boundaries.files)


Step = Annotated[
    Keep | Compute | Recode | Band | Rename | BuildId | RowNumber | Join | Stack | Widen | Lengthen | Locate,
    Field(discriminator="do"),
]


TableRole = Literal["survey", "covariates", "census"]
Action = Literal["insert", "edit", "up", "down", "off", "on", "remove"]


class SwitchedOff(Part):
    """Kept apart from its table's steps, so that nothing can depend on it."""

    role: TableRole
    after: Annotated[int, Field(ge=0)]  # how many of the table's steps come before it
    step: Step

    def files(self) -> list[StoredFile]:
        return self.step.files()


class Draft(Part):
    """An unsaved change to the steps. It holds whatever was typed, and no result depends on it."""

    role: TableRole = "survey"
    action: Action = "insert"
    place: Annotated[int, Field(ge=0)] | None = None  # of the step that it is for; None for a new last one
    mark: str = ""  # stands for that step, as it was
    do: str = "keep"
    typed: dict[str, str] = {}  # by control
    keys: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    as_id: bool = True
    file: StoredFile | None = None
    reading: Reading = Reading()
    boundaries: BoundarySource | None = None  # a step's own copy

    @property
    def is_form(self) -> bool:
        """Otherwise it only waits for the user to agree."""
        return self.action in ("insert", "edit") or self.place is None

    def files(self) -> list[StoredFile]:
        return [*filter(None, [self.file]), *(self.boundaries.files if self.boundaries else ())]
