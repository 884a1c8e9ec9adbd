"""What a project records of its releases, their reviews and its links. Part of the stored format."""

import datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from ._sources import Part

Verdict = Literal["comment", "approved", "sent_back"]
LONGEST_COMMENT = 2000


class Review(Part):
    by: str
    at: AwareDatetime
    verdict: Verdict
    text: Annotated[str, Field(max_length=LONGEST_COMMENT)] = ""
    # Anybody can type one into a project file, so it is shown, but decides nothing here.
    is_imported: bool = False


class PublishedRelease(Part):
    """Its content is the bundle with this digest, which nothing changes."""

    number: int
    name: str
    date: datetime.date
    digest: str
    by: str
    at: AwareDatetime
    reviews: tuple[Review, ...] = ()
    was_linked: bool = False
    imported_by: str | None = None

    @property
    def verdict(self) -> Verdict | None:
        """Each reviewer's last word counts, and one objection outweighs any approval."""
        last = {r.by: r.verdict for r in self.reviews if r.verdict != "comment" and not r.is_imported}
        return "sent_back" if "sent_back" in last.values() else "approved" if last else None

    def is_own_work_of(self, user: str) -> bool:
        return user in (self.by, self.imported_by)

    def imported(self, user: str) -> "PublishedRelease":
        reviews = tuple(review.model_copy(update={"is_imported": True}) for review in self.reviews)
        return self.model_copy(update={"reviews": reviews, "imported_by": user})


class Link(Part):
    token: str
    release: int | None = None
    # Made before there were releases, and not yet frozen on what it showed.
    follows_draft: bool = False
