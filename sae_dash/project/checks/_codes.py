"""The data check on codes and categories: those that may mean "missing", or the same as another."""

from collections.abc import Iterator

from sae_dash.core.inputs import counted, listed
from sae_dash.project.tables import Role, Rows, Workspace, borrowed_labels, remembered
from sae_dash.readers import similar_spellings

from ._findings import Finding, Remedy, columns_in_model, extended

# What the Census Bureau's API writes in place of a figure.
_JAM_VALUES = (-999999999, -888888888, -666666666, -555555555, -333333333, -222222222)
_MOST_COLUMNS = 8


def code_findings(workspace: Workspace, role: Role, measured: set[object]) -> Iterator[Finding]:
    table, remedies = workspace.table(role), workspace.data.remedies
    used = measured | columns_in_model(workspace)
    skipped = {workspace.sources()[role].id, *remedies.unused_columns}
    columns = sorted(
        (name for name in table.columns if name not in skipped), key=lambda name: name not in used
    )
    doubtful = _doubtful(workspace, workspace.rows(role))
    suspects, in_model = [name for name in columns if name in doubtful], columns_in_model(workspace)
    yield from _jam_values(workspace, role, suspects, used)
    for check in (_labelled_numbers, _spellings):
        yield from [found for name in suspects if (found := check(workspace, role, name))][:_MOST_COLUMNS]
    for column in columns:
        if column in in_model and (labels := borrowed_labels(workspace, role, column)):
            pairs = listed(f"{code} as “{label}”" for code, label in sorted(labels.items()))
            yield Finding(
                "question",
                f"Is '{column}' coded alike in the survey and the census?",
                f"{table.name} has bare codes, which are read with the other file's labels: {pairs}.",
                acceptance="Yes, the codes are the same",
            )


@remembered()
def _doubtful(workspace: Workspace, rows: Rows) -> frozenset[str]:
    """All but the columns of plain numbers, of which a table of many indicators has hundreds."""
    table = workspace.table_of(rows)
    return frozenset(
        name
        for name in table.columns
        if table.kind(name) != "number"
        or table.labelled_numbers(name)
        or table.numbers(name).min() <= _JAM_VALUES[-1]
    )


def _jam_values(workspace: Workspace, role: Role, columns: list[str], used: set[object]) -> Iterator[Finding]:
    table = workspace.table(role)
    found = {}
    for column in columns:
        if table.kind(column) == "number":
            values = table.numbers(column)
            if values.min() <= _JAM_VALUES[-1] and len(jammed := values[values.isin(_JAM_VALUES)]):
                found[column] = jammed
    if found:
        codes = sorted({f"{value:.0f}" for values in found.values() for value in values.unique()})
        marks = extended(workspace, f"data.{role}.reading.missing_marks", codes)
        yield Finding(
            "error" if used & found.keys() else "question",
            f"Codes for a missing figure in {table.name}",
            f"The US Census Bureau writes {listed(codes)} where it has no figure. {table.name} has "
            f"{'at least ' * bool(table.stands_for)}"
            f"{counted(sum(map(len, found.values())), 'such value')}, in {listed(sorted(found))}.",
            (Remedy("Treat them as missing", marks),),
            acceptance="They are real values",
        )


def _labelled_numbers(workspace: Workspace, role: Role, column: str) -> Finding | None:
    table = workspace.table(role)
    labels = table.labelled_numbers(column)
    if not labels or column in workspace.data.remedies.categories:
        return None
    # Declared by label, since 98 may be a real value in another column.
    path, shown = (
        f"data.{role}.reading.missing_marks",
        [f"{code} “{label}”" for code, label in labels.items()],
    )
    remedies = [Remedy(f"Treat {listed(shown, 3)} as missing", extended(workspace, path, labels.values()))]
    if 1 < len(labels) <= 4:  # one of them may be real, such as 0 "none"
        remedies += [
            Remedy(f"Only {text}", extended(workspace, path, [label]))
            for text, label in zip(shown, labels.values(), strict=True)
        ]
    remedies.append(Remedy("It is a category", extended(workspace, "data.remedies.categories", [column])))
    return Finding(
        "question",
        f"Labelled values among the numbers in column '{column}'",
        f"In {table.name}, the column has {listed(shown)}, read as numbers like the rest. "
        "A code for no answer would distort every figure that uses it.",
        tuple(remedies),
        acceptance="They are real values",
    )


def _spellings(workspace: Workspace, role: Role, column: str) -> Finding | None:
    table = workspace.table(role)
    if table.kind(column) != "text" or table.labels_in_use(column):
        return None
    known = workspace.data.remedies.recoded.get(column, {})
    values = table.labelled(column)
    counts = values.value_counts().rename(index=known).groupby(level=0).sum()
    if len(counts) > len(values) / 2:
        return None
    similar = similar_spellings(counts.to_dict())
    if not similar:
        return None
    path = f"data.remedies.recoded|{column}"
    least = "at least " * bool(table.stands_for)
    pairs = [
        f"“{slip}” ({least}{counted(int(counts[slip]), 'row')}) beside “{usual}”"
        for slip, usual in similar.items()
    ]
    return Finding(
        "question",
        f"Is a category of '{column}' spelt in two ways?",
        f"{table.name} has {listed(pairs)}. Each spelling counts as a category of its own.",
        tuple(
            Remedy(
                f"Merge “{slip}” into “{usual}”",
                {path: {old: usual if new == slip else new for old, new in known.items()} | {slip: usual}},
            )
            for slip, usual in list(similar.items())[:4]
        ),
        acceptance="They are different",
    )
