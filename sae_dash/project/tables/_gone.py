"""No figure is worked out while a new file lacks a column that the indicator needs."""

from sae_dash.core.inputs import listed

from ._memory import Extract
from ._workspace import NotReady, Workspace


@Extract
def gone_columns(workspace: Workspace) -> tuple[tuple[str, str], ...]:
    """Each with the role of its table."""
    return tuple((each.role, each.column) for each in workspace.data.reviewed.gone if each.is_needed)


def refuse_gone_columns(workspace: Workspace) -> None:
    gone = gone_columns(workspace)
    for role, source in workspace.sources().items():
        if columns := [f"'{column}'" for own, column in gone if own == role]:
            raise NotReady(
                f"{source.file.name} has no column {listed(columns)}, which the file before it had. "
                "Say on the Data page what has become of it, or correct the file."
            )
