"""Start: the user's projects, a new one, and the examples."""

from collections.abc import Callable
from typing import Any

from dash import dcc, html

from sae_dash.core import InputError
from sae_dash.core.inputs import counted
from sae_dash.project.examples import EXAMPLES, create_example
from sae_dash.project.models import new_analysis
from sae_dash.project.state import Project
from sae_dash.web.services import Services

from .components import blocks, files, job_list, releases, tables
from .context import Command, Outcome, PageContext

_SMALL = "link btn-sm"


def layout(services: Services, jobs: job_list.JobList) -> list[Any]:
    user, limit = services.user(), services.settings.limits.upload_bytes
    rows = [_row(services, project) for project in services.store.list(user, ("own", "edit", "read"))]
    rows += [
        ["Cannot be opened", reason, "", blocks.buttons(_delete_button(id, "this project"))]
        for id, reason in services.store.unreadable(user).items()
    ]
    hero = [
        html.H1("Reliable figures for small areas"),
        html.P(
            "A survey has too few people in each district to publish a figure for it. "
            "A model borrows strength "
            "from census data and from neighbours. Upload your data, and leave with maps and a report."
        ),
        blocks.buttons(
            blocks.button("New project", "new-project", look="primary", symbol="plus-lg"),
            files.upload_button(
                "Open a project file", "project", services.url("/open"), limit, "btn btn-light"
            ),
        ),
    ]
    examples = [
        blocks.panel(
            example.title,
            blocks.buttons(
                blocks.button("Open this example", "example", key),
                html.A(
                    "Its files", href=services.url(f"/examples/{key}.zip"), className="btn btn-link btn-sm"
                ),
            ),
            help=example.blurb,
            classes="offer",
        )
        for key, example in EXAMPLES.items()
    ]
    projects = (
        tables.plain(["Project", "Data", "Changed", ""], rows, text_columns=3)
        if rows
        else blocks.help_text(
            "None yet. Every change is saved as you go, and your projects will be listed here."
        )
    )
    return [
        html.Div([html.Div(hero, className="hero"), _picture(services)], className="opening"),
        *blocks.present([jobs.panel("panel")]),
        html.H2("Finished examples", className="section-title"),
        blocks.columns(*examples, narrow=True),
        html.H2("Your projects", className="section-title"),
        blocks.panel("", projects),
    ]


def _picture(services: Services) -> html.Figure:
    alt = "Two maps of Georgia's counties: the survey's is patchy and has gaps, and the model's is complete."
    image = html.Img(src=services.url("/assets/start.png"), alt=alt, width=420, height=233)
    return html.Figure([image, html.Figcaption("The survey alone, and with a model. Simulated incomes.")])


def _row(services: Services, project: Project) -> list[Any]:
    survey, context = project.analysis.data.survey, PageContext(services, project)
    right = context.right
    actions = blocks.buttons(
        right != "own" and blocks.tag(f"{project.owner}'s: you may {right}"),
        right == "own"
        and blocks.button(
            "Rename", "rename", project.id, look=_SMALL, prompt="The project's name", answer=project.name
        ),
        right != "read" and blocks.button("Copy", "copy", project.id, look=_SMALL),
        right == "own" and _delete_button(project.id, f"“{project.name}”", len(project.releases)),
    )
    page = "publish" if right == "read" else "fit" if project.analysis.results else "data"
    link = dcc.Link(project.name, href=context.url(page))
    return [
        blocks.buttons(link, releases.standing(project)),
        survey.file.name if survey else "No data yet",
        blocks.ago(project.updated),
        actions,
    ]


def _delete_button(id: str, name: str, made: int = 0) -> html.Button:
    published = f" Its {counted(made, 'release')} and any public links go too." * bool(made)
    question = f"Delete {name}, with its uploaded files and results?{published} This cannot be undone."
    return blocks.button("Delete", "delete", id, look=_SMALL, confirm=question)


def _new(services: Services, _: Command) -> Outcome:
    taken = {project.name for project in services.store.list(services.user())}
    name = next(name for number in range(1, len(taken) + 2) if (name := f"Project {number}") not in taken)
    return Outcome(
        PageContext(services, services.store.create(name, services.user(), new_analysis())).url("data")
    )


def _example(services: Services, command: Command) -> Outcome:
    if command.argument not in EXAMPLES:
        raise InputError("There is no such example.")
    project = create_example(services.store, services.user(), command.argument)
    return Outcome(PageContext(services, project).url("map"))


def _rename(services: Services, command: Command) -> Outcome:
    services.store.rename(services.open(command.argument, "own").id, command.text)
    return Outcome()


def _copy(services: Services, command: Command) -> Outcome:
    copy = services.store.copy(services.open(command.argument).id, services.user())
    return Outcome(message=f"Copied as “{copy.name}”.")


def _delete(services: Services, command: Command) -> Outcome:
    services.delete(command.argument)
    return Outcome(message="The project and its files are deleted.")


ACTIONS: dict[str, Callable[[Services, Command], Outcome]] = {
    "new-project": _new,
    "example": _example,
    "rename": _rename,
    "copy": _copy,
    "delete": _delete,
    job_list.CANCEL: job_list.cancel,
}
