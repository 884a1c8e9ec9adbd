"""The data check on the columns' roles: guesses to confirm, and what only the user can know."""

from collections.abc import Iterator

from sae_dash.project.tables import Workspace, guesses, names

from ._findings import Finding, Remedy

CONFIRMATION = "confirmation"
_MOST_OFFERED = 3


def confirmation(workspace: Workspace) -> Iterator[Finding]:
    if workspace.data.unconfirmed:
        detail = f"{guesses.roles_in_words(workspace)} This is a guess: change whatever is wrong."
        confirm = Remedy("Yes, these are right", {"data.unconfirmed": False})
        yield Finding("question", "Are these the right columns?", detail, (confirm,), fixed_code=CONFIRMATION)


def role_findings(workspace: Workspace) -> Iterator[Finding]:
    if workspace.data.kind == "area":
        yield from _margin_level(workspace)
    elif workspace.data.design.response:
        for check in (_unweighted, _households_or_people, _finite_population):
            yield from check(workspace)


def _margin_level(workspace: Workspace) -> Iterator[Finding]:
    columns = workspace.data.columns
    if columns.uncertainty != "margin" or columns.confidence != 95 or not columns.spread:
        return
    if "95" not in names.words(columns.spread):
        yield Finding(
            "question",
            f"Are the margins in '{columns.spread}' at 95% confidence?",
            "They are read so. Some offices, such as the US Census Bureau, publish them at 90%; "
            "the variances would then be 30% too small.",
            (Remedy("No, they are at 90%", {"data.columns.confidence": 90}),),
            acceptance="Yes, they are at 95%",
        )


def _unweighted(workspace: Workspace) -> Iterator[Finding]:
    design, table = workspace.data.design, workspace.table("survey")
    if design.weights:
        return
    taken = {design.response, design.denominator, design.unit_size, design.line_column}
    offered = [column for column in guesses.possible_weights(table) if column not in taken][:_MOST_OFFERED]
    yield Finding(
        "warning",
        "The survey has no weights",
        f"Every row of {table.name} counts alike. Unless all had the same chance of being sampled, "
        "the estimates are biased. Choose the column of weights, if there is one.",
        tuple(Remedy(f"Weight by {column}", {"data.design.weights": column}) for column in offered),
        acceptance="It needs no weights",
    )


def _households_or_people(workspace: Workspace) -> Iterator[Finding]:
    design = workspace.data.design
    taken = {design.response, design.denominator, design.weights}
    sizes = [column for column in guesses.household_sizes(workspace.table("survey")) if column not in taken]
    if sizes and not design.unit_size and design.question not in ("total", "ratio"):
        yield Finding(
            "question",
            "Are the figures for households or for people?",
            f"'{sizes[0]}' seems to count the people in a household, but each row now counts once. "
            "If the rows are households, figures for people can differ widely, since large households are "
            "often poorer. If the rows or the weights already stand for people, leave it so.",
            tuple(
                Remedy(f"For people: count each row {column} times", {"data.design.unit_size": column})
                for column in sizes[:_MOST_OFFERED]
            ),
            acceptance="Count each row once",
        )


def _finite_population(workspace: Workspace) -> Iterator[Finding]:
    design = workspace.data.design
    column = names.first_suggesting(guesses.numeric_columns(workspace.table("survey")), {"fpc"})
    if column and not (design.fpc or design.replicate_weights):
        yield Finding(
            "question",
            f"Is '{column}' a finite population correction?",
            "It is not used. Where much of a stratum was sampled, the variances are then too large.",
            (Remedy("Yes, use it", {"data.design.fpc": column}),),
            acceptance="Do without it",
        )
