"""What the data check reports, and the remedies that its findings share."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from sae_dash.project.models import formula_of
from sae_dash.project.state import value_at
from sae_dash.project.tables import Workspace, fingerprint

# An error stops a fit; a warning may bias it; a question is something that only the user can know.
Severity = Literal["error", "warning", "question"]


@dataclass(frozen=True)
class Remedy:
    label: str
    changes: dict[str, Any]


@dataclass(frozen=True)
class Finding:
    severity: Severity
    title: str
    detail: str
    remedies: tuple[Remedy, ...] = ()
    areas: tuple[str, ...] = ()  # as the user knows them: by name
    acceptance: str | None = None  # the words for accepting it as it is, where that is allowed
    fixed_code: str | None = None  # for a finding that other code looks for

    @property
    def code(self) -> str:
        """Unless fixed, it differs when the facts differ, so an accepted finding comes back for new data."""
        return self.fixed_code or fingerprint(self.title, self.detail, self.areas)[:12]


def extended(workspace: Workspace, path: str, items: Iterable[str]) -> dict[str, Any]:
    """The change that adds items to a list in the settings."""
    return {path: list(dict.fromkeys([*value_at(workspace.analysis, path), *items]))}


def leave_out_areas(workspace: Workspace, ids: Iterable[str], label: str = "Leave out these areas") -> Remedy:
    return Remedy(label, extended(workspace, "data.remedies.left_out", ids))


def leave_out_column(workspace: Workspace, column: str) -> Remedy:
    changes = extended(workspace, "data.remedies.unused_columns", [column])
    for path in ("model.terms", "selection.candidates", "selection.keep"):
        terms = formula_of("y", value_at(workspace.analysis, path)).terms
        changes[path] = [term.label for term in terms if column not in term.columns]
    return Remedy(f"Do without {column}", changes)


def columns_in_model(workspace: Workspace) -> set[str]:
    return set(formula_of("y", workspace.analysis.model.terms).columns)
