"""Who changes a project, and whether somebody else changed it first."""

from dataclasses import dataclass

from sae_dash.core import InputError

from ._project import Project


class Conflict(InputError):
    """Someone else changed the project first."""


@dataclass(frozen=True)
class Author:
    """Who makes a change: in which `tab`, by which command (`move`), and having `seen` which revision.

    `words` describe it, where the settings that it changes would not say what the user did.
    """

    user: str = ""
    tab: str = ""
    move: str = ""
    seen: int | None = None
    words: str = ""

    def oldest_safe(self, project: Project) -> int:
        """A tab need not have seen its own changes."""
        return project.editor_since if self.tab and self.tab == project.editor else project.revision

    def check_has_seen(self, project: Project) -> None:
        if self.seen is not None and not self.oldest_safe(project) <= self.seen <= project.revision:
            raise Conflict(
                "This project was changed in another tab or window, or by a colleague, so your change was "
                "not saved. The page now shows the latest state: make the change again if it still applies."
            )


NOBODY = Author()


def account_name(name: str) -> str:
    """Names ignore case."""
    return name.strip().lower()
