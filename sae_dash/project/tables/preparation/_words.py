"""Each step in words."""

from collections.abc import Callable
from typing import assert_never

from sae_dash.project.state import steps

from ._phrasing import Phrasing


def in_words(step: steps.Step, phrasing: Phrasing | None = None) -> str:
    """A sentence without its full stop. It leaves nothing out, since the report relies on it.

    With `phrasing` it is for readers; without, its columns and expressions are as they were typed.
    """

    def named(*columns: str) -> str:
        return ", ".join(f"“{phrasing.name(column) if phrasing else column}”" for column in columns)

    match step:
        case steps.Keep():
            return f"Keep the rows where {phrasing.condition(step.condition) if phrasing else step.condition}"
        case steps.Compute():
            value = phrasing.expression(step.expression) if phrasing else step.expression
            return f"Compute {named(step.name)} as {value}"
        case steps.Recode():
            changes = ", ".join(f"{old} to {new or 'missing'}" for old, new in step.values.items())
            return f"Recode {named(step.column)} as {named(step.name)}: {changes}"
        case steps.Band():
            limits = ", ".join(f"{limit:.15g}" for limit in step.breaks)
            return f"Band {named(step.column)} as {named(step.name)}, with new bands starting at {limits}"
        case steps.Rename():
            return "Rename " + ", ".join(f"“{old}” to “{new}”" for old, new in step.names.items())
        case steps.BuildId():
            between = f", with “{step.separator}” between them" if step.separator and step.parts[1:] else ""
            parts = " and ".join(_part(part, named) for part in step.parts)
            return f"Build {named(step.name)} from {parts}{between}"
        case steps.RowNumber():
            return f"Number the rows in {named(step.name)}"
        case steps.Join():
            keys = " and ".join(f"{named(ours)} to its {named(theirs)}" for ours, theirs in step.keys.items())
            return f"Join {_file(step)}, matching {keys}"
        case steps.Stack():
            source = f", with each row's file in {named(step.source)}" if step.source else ""
            pairs = "".join(f", its “{theirs}” under {named(ours)}" for theirs, ours in step.names.items())
            return f"Add the rows of {_file(step)}{pairs}{source}"
        case steps.Widen():
            return (
                f"Make one row for each {named(*step.keys)}, with a column of {named(*step.values)} "
                f"for each {named(step.names_from)}"
            )
        case steps.Lengthen():
            return (
                f"Make a row for each of {named(*step.columns)}, named in {named(step.names_to)} "
                f"with its value in {named(step.values_to)}"
            )
        case steps.Locate():
            return (
                f"Put in {named(step.name)} the area of {step.boundaries.files[0].name} in which the point "
                f"{named(step.east)}, {named(step.north)} lies"
            )
    assert_never(step)


def _file(step: steps.Join | steps.Stack) -> str:
    return step.file.name + (f" (sheet {step.reading.sheet})" if step.reading.sheet else "")


def _part(part: steps.IdPart, named: Callable[[str], str]) -> str:
    words = named(part.column) + (f" padded with zeros to {part.width}" if part.width else "")
    for end, count in (("first", part.first), ("last", part.last)):
        if count:
            words = f"the {end} {'character' if count == 1 else f'{count} characters'} of {words}"
    return words
