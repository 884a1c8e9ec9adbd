"""A stored release on the Publish page: its files, its links and its review."""

from datetime import UTC, datetime
from typing import Any, cast, get_args

from dash import html
from flask import request

from sae_dash.core import InputError
from sae_dash.language import date_in_words
from sae_dash.project.releases import CONFIDENTIAL, PUBLIC, Bundle, stored_bundle
from sae_dash.project.state import Link, Project, PublishedRelease, Review, Verdict
from sae_dash.web.process import log

from ..context import Action, Outcome, PageContext, needs
from . import blocks, forms, tables

_SMALL = "light btn-sm"
_ABOUT_THE_DRAFT = (
    "The other pages show the draft as it is now. The confidential report has this release's diagnostics."
)
_FILES = {
    "estimates.xlsx": "Excel",
    "estimates.ods": "ODS",
    "estimates.csv": "CSV",
    "change.csv": "Change or gap as CSV",
    "report.html": "Report",
    "estimates.gpkg": "GeoPackage",
    "estimates.geojson": "GeoJSON",
    "all-indicators.xlsx": "All in Excel",
    "all-indicators.csv": "All as CSV",
    "all-indicators.html": "Report of all",
    "all-indicators.gpkg": "All as GeoPackage",
    "atlas.zip": "Atlas",
}
_VERDICTS: dict[Verdict, tuple[str, str]] = {
    "approved": ("Approved", "publish"),
    "sent_back": ("Sent back", "suppress"),
    "comment": ("Comment", ""),
}


def finding(context: PageContext) -> str:
    """About the latest."""
    project, latest = context.project, context.project.releases[-1]
    if any(link.release == latest.number for link in project.links):
        return (
            f"“{latest.name}” is public"
            + ", though it has been sent back" * (latest.verdict == "sent_back")
            + "."
        )
    state = {"approved": "is approved, and has no link yet", "sent_back": "has been sent back"}
    waiting = "awaits approval" if _needs_approval(context, latest) else "is stored, and has no link yet"
    shown = [project.release(link.release).name for link in project.links if link.release]
    return f"“{latest.name}” {state.get(latest.verdict or '', waiting)}." + (
        f" Readers still see “{shown[-1]}”." if shown else ""
    )


def standing(project: Project) -> html.Span | None:
    """Of the latest, for a list of projects."""
    if not project.releases:
        return None
    latest = project.releases[-1]
    is_public = any(link.release == latest.number for link in project.links)
    words, tone = _VERDICTS[latest.verdict] if latest.verdict else ("No link", "")
    if is_public and latest.verdict != "sent_back":
        words, tone = "Public", "publish"
    return blocks.tag(f"{latest.name}: {words.lower()}", tone)


def card(context: PageContext, release: PublishedRelease) -> html.Section:
    has_people, number = context.services.access.has_people, str(release.number)
    links = [link for link in context.project.links if link.release == release.number]
    tags = [
        release.verdict and blocks.tag(*_VERDICTS[release.verdict]),
        blocks.tag("Public", "publish") if links else blocks.tag("No link"),
    ]
    try:
        bundle = stored_bundle(context.stored.files, release)
        compare = blocks.button("Compare with the draft", "compare-release", number, look="light")
        body = [contents(bundle, context.url(f"releases/{number}/"), "Open the release", compare)]
        record = _record(bundle, number)
    except InputError as fault:
        body, record = [blocks.callout(str(fault), "error")], None
    return blocks.panel(
        release.name,
        *body,
        context.right == "own" and _links(context, release, links),
        (has_people or bool(release.reviews)) and _review(context, release),
        record,
        help=f"Dated {date_in_words(release.date)}. Stored {_moment(release.at)}"
        + f" by {release.by}" * has_people
        + ".",
        aside=blocks.buttons(*tags),
    )


def contents(bundle: Bundle, home: str, label: str, *more: Any) -> html.Div:
    def row(title: str, part: str, below: str) -> html.Div | None:
        held = bundle.names(part)
        links = [
            html.A(words, href=f"{home}{below}{name}", className="btn btn-link btn-sm")
            for name, words in _FILES.items()
            if name in held
        ]
        return (
            blocks.buttons(blocks.tag(title, "publish" if part == PUBLIC else "caution"), *links)
            if links
            else None
        )

    opening = html.A([blocks.icon("easel2"), label], href=home, target="_blank", className="btn btn-light")
    parts = [
        blocks.buttons(opening, *more),
        row("For readers", PUBLIC, ""),
        row("Confidential", CONFIDENTIAL, f"{CONFIDENTIAL}/"),
    ]
    return html.Div(blocks.present(parts), className="stack gap-1")


def _record(bundle: Bundle, number: str) -> html.Details:
    record = bundle.record()
    rows: list[list[Any]] = [
        ["Made with", f"sae-dash {record.version}"],
        ["Indicators", "; ".join(record.indicators)],
    ]
    rows += [[file.name, html.Code(f"SHA-256 {file.digest}")] for file in record.data]
    rows.append(["In doubt at the time", blocks.notes(record.doubts) or "Nothing"])
    return blocks.fold(f"record-{number}", "Its record", tables.plain([], rows, text_columns=2))


def _needs_approval(context: PageContext, release: PublishedRelease) -> bool:
    return context.services.settings.require_approval and release.verdict != "approved"


def _links(context: PageContext, release: PublishedRelease, own: list[Link]) -> html.Div:
    number, offers = str(release.number), list[Any]()
    if _needs_approval(context, release):
        offers.append(not own and blocks.help_text(_approval_in_words(context)))
    else:
        is_disputed = release.verdict == "sent_back"
        warning = (
            {"confirm": "This release was sent back. Make it public all the same?"} if is_disputed else {}
        )
        offers.append(
            not own and blocks.button("Create a public link", "link", number, look=_SMALL, **warning)
        )
        offers += [_move(context, link, release) for link in context.project.links if link not in own]
    if not release.was_linked:
        question = f"Discard “{release.name}” and its reviews? This cannot be undone."
        offers.append(
            blocks.button("Discard", "discard-release", number, look="link btn-sm", confirm=question)
        )
    parts = [*(_address(context, link) for link in own), any(offers) and blocks.buttons(*offers)]
    return html.Div(blocks.present(parts), className="stack gap-2")


def _approval_in_words(context: PageContext) -> str:
    if context.services.access.has_people:
        return "A colleague must approve it before it can have a public link."
    return "This server requires approval before a public link, which takes accounts. Ask whoever runs it."


def _move(context: PageContext, link: Link, release: PublishedRelease) -> html.Button:
    now = f"from “{context.project.release(link.release).name}”" if link.release else "that shows nothing"
    disputed = " It was sent back." * (release.verdict == "sent_back")
    question = f"Whoever has that link will see “{release.name}” from now on.{disputed} Move it?"
    return blocks.button(
        f"Move the link {now} here", "link", f"{release.number} {link.token}", look=_SMALL, confirm=question
    )


def _address(context: PageContext, link: Link) -> html.Div:
    address = request.host_url.rstrip("/") + context.services.url(f"/shared/{link.token}")
    question = "Withdraw this link? Its address will never work again."
    return blocks.buttons(
        html.A(html.Code(address), href=address, className="share-link"),
        blocks.button("Withdraw the link", "unlink", link.token, look="link btn-sm", confirm=question),
    )


def empty_links(context: PageContext) -> html.Section | None:
    links = [link for link in context.project.links if link.release is None and not link.follows_draft]
    if not links or context.right != "own":
        return None
    help = "It had no current results to show when releases came in. Publish one, then move the link to it."
    return blocks.panel("A link that shows nothing", *(_address(context, link) for link in links), help=help)


def _review(context: PageContext, release: PublishedRelease) -> html.Div:
    number, user = release.number, context.services.user()
    parts: list[Any] = [html.H3("Review"), *map(_said, release.reviews)]
    if context.services.access.has_people:
        may_judge = not release.is_own_work_of(user)
        parts += [
            forms.text(context, f"view.typed|review {number}", f"Your comment on {release.name}"),
            blocks.buttons(
                may_judge and blocks.button("Approve", "review", f"{number} approved", look="primary btn-sm"),
                may_judge and blocks.button("Send back", "review", f"{number} sent_back", look=_SMALL),
                blocks.button("Add the comment", "review", f"{number} comment", look=_SMALL),
                may_judge and blocks.help_text(_ABOUT_THE_DRAFT),
            ),
        ]
    return html.Div(parts, className="stack gap-2")


def _said(review: Review) -> html.Div:
    origin = " It came with a project file, so it decides nothing here." * review.is_imported
    head = blocks.buttons(
        html.Strong(review.by),
        blocks.tag(*_VERDICTS[review.verdict]),
        blocks.help_text(f"{_moment(review.at)}.{origin}"),
    )
    return html.Div(blocks.present([head, review.text and html.P(review.text, className="m-0 text-break")]))


def _moment(moment: datetime) -> str:
    moment = moment.astimezone(UTC)
    return f"{date_in_words(moment.date())}, {moment:%H:%M} UTC"


@needs("own")
def _link(context: PageContext) -> Outcome:
    number, _, token = context.command.argument.partition(" ")

    def change(project: Project) -> Project:
        if _needs_approval(context, release := project.release(number)):
            raise InputError(_approval_in_words(context))
        return project.linked(release.number, token or None)

    name = context.services.store.amend(context.project.id, change).release(number).name
    log.info(
        "%s made release %s of project %s public", context.services.user(), int(number), context.project.id
    )
    return Outcome(message=f"Whoever has the link now sees “{name}”.")


@needs("own")
def _unlink(context: PageContext) -> Outcome:
    context.services.store.amend(context.project.id, lambda own: own.unlinked(context.command.argument))
    return Outcome(message="The link is withdrawn.")


@needs("own")
def _discard(context: PageContext) -> None:
    number = context.project.release(context.command.argument).number
    context.services.store.amend(context.project.id, lambda own: own.without_release(number))


@needs("read")
def _give_review(context: PageContext) -> None:
    which, _, verdict = context.command.argument.partition(" ")
    if verdict not in get_args(Verdict) or not context.services.access.has_people:
        raise InputError("Reviews are for servers with accounts.")
    number, user = context.project.release(which).number, context.services.user()
    box = f"view.typed|review {number}"
    text = (context.value(box) or "").strip()
    context.services.store.amend(
        context.project.id, lambda own: own.reviewed(number, user, cast(Verdict, verdict), text)
    )
    context.look({box: None})


@needs("read")
def _compare(context: PageContext) -> Outcome:
    context.look({"view.release": context.project.release(context.command.argument).number})
    return Outcome(context.url("revisions"))


ACTIONS: dict[str, Action] = {
    "link": _link,
    "unlink": _unlink,
    "discard-release": _discard,
    "review": _give_review,
    "compare-release": _compare,
}
