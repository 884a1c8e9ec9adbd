"""A project's record, and the changes to its releases and links. The store saves what these return."""

import secrets
from datetime import UTC, datetime
from typing import Any

from pydantic import AwareDatetime, BaseModel, ConfigDict

from sae_dash.core import InputError

from ._folder import NotFound
from ._releases import LONGEST_COMMENT, Link, PublishedRelease, Review, Verdict
from ._settings import Analysis
from ._view import View

FORMAT = 3
_PASSING: dict[str, Any] = {
    **dict.fromkeys(("reviewed", "draft", "to_add"), True),
    "others": {"__all__": {"reviewed"}},
}


def essence(analysis: Analysis) -> str:
    """Without what changes as the user looks round or fills in a form, and reaches no output."""
    return analysis.model_dump_json(exclude=_PASSING)


class Project(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: int = FORMAT
    id: str
    name: str
    owner: str
    revision: int = 1  # counts changes to the analysis only
    point: int = 0  # where in its history it stands
    created: AwareDatetime
    updated: AwareDatetime
    analysis: Analysis
    # Formats 1 and 2 kept the data from before the last replaced file. It starts the history.
    earlier: Analysis | None = None
    view: View = View()  # the last one used, from which a new tab starts
    releases: tuple[PublishedRelease, ...] = ()
    releases_made: int = 0  # so that a discarded one's number, and address, is never given again
    links: tuple[Link, ...] = ()
    editor: str = ""  # made every change after the revision `editor_since`
    editor_since: int = 1

    def release(self, number: int | str) -> PublishedRelease:
        for release in self.releases:
            if str(release.number) == str(number):
                return release
        raise NotFound("This project has no such release.")

    @property
    def next_number(self) -> int:
        return max([self.releases_made, *(release.number for release in self.releases)]) + 1

    def check_new_name(self, name: str) -> None:
        if any(release.name.casefold() == name.casefold() for release in self.releases):
            raise InputError(f"There is already a release called “{name}”. Give this one another name.")

    def with_release(self, release: PublishedRelease) -> "Project":
        self.check_new_name(release.name)
        return self.model_copy(
            update={"releases": (*self.releases, release), "releases_made": release.number}
        )

    def without_release(self, number: int) -> "Project":
        if self.release(number).was_linked:
            raise InputError(
                "This release has been public, so it stays on record. Withdraw its link instead."
            )
        return self.model_copy(update={"releases": tuple(r for r in self.releases if r.number != number)})

    def reviewed(self, number: int, by: str, verdict: Verdict, text: str) -> "Project":
        release = self.release(number)
        if verdict != "comment" and release.is_own_work_of(by):
            raise InputError("Somebody other than its author must approve a release, or send it back.")
        if verdict != "approved" and not text:
            raise InputError("Type a comment first." + " Say what must change." * (verdict == "sent_back"))
        if len(text) > LONGEST_COMMENT:
            raise InputError(f"A comment can have up to {LONGEST_COMMENT:,} characters. Shorten it.")
        if [(each.by, each.verdict, each.text) for each in release.reviews[-1:]] == [(by, verdict, text)]:
            return self
        review = Review(by=by, at=datetime.now(UTC), verdict=verdict, text=text)
        return self._changed(number, reviews=(*release.reviews, review))

    def linked(self, number: int | None, token: str | None = None) -> "Project":
        """With the link `token` moved to a release, or else with a link to it."""
        if token is None and any(link.release == number for link in self.links):
            return self
        if token is not None and all(link.token != token for link in self.links):
            raise InputError("That link has been withdrawn.")
        link = Link(token=token or self.id + secrets.token_hex(20), release=number)
        links = [link if each.token == token else each for each in self.links] + [link] * (token is None)
        project = self if number is None else self._changed(number, was_linked=True)
        return project.model_copy(update={"links": tuple(links)})

    def unlinked(self, token: str | None = None) -> "Project":
        """Without that link, or without any."""
        return self.model_copy(update={"links": tuple(k for k in self.links if token not in (None, k.token))})

    def _changed(self, number: int, **changes: object) -> "Project":
        new = self.release(number).model_copy(update=changes)
        return self.model_copy(
            update={"releases": tuple(new if each.number == number else each for each in self.releases)}
        )
