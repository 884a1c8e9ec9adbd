"""From what was typed in the form to a step."""

import re

from pydantic import ValidationError

from sae_dash.core import InputError
from sae_dash.project.state import BoundarySource, StoredFile, steps


class Incomplete(InputError):
    """The form is not wrong, but not filled in yet."""


def step_of(draft: steps.Draft, boundaries: BoundarySource | None) -> steps.Step:
    try:
        return _step(_StepControls(draft), draft, draft.boundaries or boundaries)
    except ValidationError:
        raise InputError(
            "That is too long: a name can have 200 characters, and an expression 2,000."
        ) from None


class _StepControls:
    """The controls of one kind of step. Each kind has its own, so that changing the kind loses nothing."""

    def __init__(self, draft: steps.Draft) -> None:
        start = f"{draft.do}."
        self.typed = {
            key.removeprefix(start): text for key, text in draft.typed.items() if key.startswith(start)
        }

    def needed(self, control: str, request: str) -> str:
        if not self.typed.get(control):
            raise Incomplete(request)
        return self.typed[control]

    def name(self) -> str:
        return " ".join(self.needed("name", "Name the new column.").split())

    def column(self) -> str:
        return self.needed("column", "Choose a column.")

    def under(self, start: str) -> dict[str, str]:
        return {
            key.removeprefix(start): text
            for key, text in self.typed.items()
            if key.startswith(start) and text
        }

    def length(self, control: str) -> int | None:
        text = self.typed.get(control)
        if text and not re.fullmatch(r"[1-9][0-9]?", text):
            raise InputError(f"“{text}” is not a number of characters. Type a whole number from 1 to 99.")
        return int(text) if text else None


def _step(form: _StepControls, draft: steps.Draft, boundaries: BoundarySource | None) -> steps.Step:
    match draft.do:
        case "keep":
            return steps.Keep(condition=form.needed("condition", "Type a condition."))
        case "compute":
            return steps.Compute(
                expression=form.needed("expression", "Type an expression."), name=form.name()
            )
        case "recode":
            values = form.under(f"{form.column()}=")
            if not values:
                raise Incomplete("Type a new value for at least one of the old ones.")
            values = {old: "" if new.lower() == "missing" else new for old, new in values.items()}
            return steps.Recode(column=form.column(), values=values, name=form.name())
        case "band":
            return steps.Band(column=form.column(), breaks=_limits(form), name=form.name())
        case "rename":
            return steps.Rename(names={form.column(): form.name()})
        case "pair":
            return _pairing(form)
        case "build_id":
            return steps.BuildId(
                parts=_parts(form), separator=form.typed.get("separator", ""), name=form.name()
            )
        case "row_number":
            return steps.RowNumber(name=form.name())
        case "join":
            return steps.Join(file=_file(draft), reading=draft.reading, keys=_keys(form))
        case "stack":
            return steps.Stack(
                file=_file(draft),
                reading=draft.reading,
                source=form.typed.get("source") or None,
                names=form.under("="),
            )
        case "widen":
            if not (draft.keys and draft.columns):
                raise Incomplete("Tick what a row stands for, and the columns to spread.")
            across = form.needed("column", "Choose the column that names the new columns.")
            return steps.Widen(keys=draft.keys, names_from=across, values=draft.columns)
        case "lengthen":
            if len(draft.columns) < 2:
                raise Incomplete("Tick two or more columns to gather.")
            names_to = form.needed("names", "Name the column for their names.")
            values_to = form.needed("values", "Name the column for their values.")
            return steps.Lengthen(columns=draft.columns, names_to=names_to, values_to=values_to)
        case "locate" if boundaries:
            return steps.Locate(
                east=form.needed("east", "Choose the column of longitudes."),
                north=form.needed("north", "Choose the column of latitudes."),
                name=form.name(),
                degrees=not form.typed.get("system"),
                boundaries=boundaries.model_copy(
                    update={"id": form.needed("id", "Choose the boundaries' area id."), "matches": {}}
                ),
            )
    raise Incomplete("Upload the boundaries first." if draft.do == "locate" else "Choose a kind of step.")


def _file(draft: steps.Draft) -> StoredFile:
    if draft.file is None:
        raise Incomplete("Upload the further file.")
    return draft.file


def _limits(form: _StepControls) -> tuple[float, ...]:
    words = re.split(r"[;\s]+|,\s+", form.needed("breaks", "Type the limits of the bands.").strip("; "))
    for word in words:
        if not re.fullmatch(r"[-+]?\d*\.?\d+", word):
            raise InputError(f"“{word}” is not a number. Type the limits like 15; 24.5; 65.")
    return tuple(map(float, words))


def _pairing(form: _StepControls) -> steps.Rename:
    pairs = form.under("=")
    if not pairs:
        raise Incomplete("Choose at least one pair.")
    names = {other: own for own, other in pairs.items()}
    for own, other in pairs.items():
        if names[other] != own:
            raise InputError(f"“{other}” is paired with both “{own}” and “{names[other]}”. Choose one.")
    return steps.Rename(names=names)


def _parts(form: _StepControls) -> tuple[steps.IdPart, ...]:
    parts = tuple(
        steps.IdPart(
            column=column,
            width=form.length(f"width{place}"),
            first=form.length(f"first{place}"),
            last=form.length(f"last{place}"),
        )
        for place, column in sorted(form.under("column").items())
    )
    if not parts:
        raise Incomplete("Choose a column.")
    return parts


def _keys(form: _StepControls) -> dict[str, str]:
    request = "Choose the column to match on, in each file."
    ours, theirs = form.under("ours"), form.under("theirs")
    if not ours or ours.keys() != theirs.keys():
        raise Incomplete(request)
    return {ours[place]: theirs[place] for place in sorted(ours)}
