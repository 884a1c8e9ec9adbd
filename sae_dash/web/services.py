"""All that the pages need from the server."""

import importlib
import threading

from flask import abort, g

from sae_dash.core import InputError
from sae_dash.project.state import Link, Project, Right, Store

from .access import Access, NotAllowed, NotFound
from .jobs import TASKS, Jobs
from .process import log, report
from .receipts import Receipts
from .settings import Settings

# Workers wait this long after the first request, so that their imports do not hold up the first page.
_WARM_UP_DELAY_SECONDS = 2.5
_TIDY_SECONDS = 900
_RIGHTS = ("read", "edit", "own")
_SLOW_IMPORTS = (
    "scipy.special",
    "scipy.stats",
    "scipy.sparse.csgraph",
    "pyarrow.parquet",
    "geopandas",
    "pyogrio",
    "mapclassify",
    "rapidfuzz",
)


class Services:
    def __init__(self, settings: Settings, tasks: str = TASKS) -> None:
        self.settings = settings
        self.store = Store(
            settings.data_dir, exact_names=settings.auth == "proxy", history_mb=settings.history_mb
        )
        self.jobs = Jobs(self.store, settings, tasks)
        self.receipts = Receipts(self.store.root)
        self.access = Access(settings)
        self.can_sign_out = self.access.has_sessions
        self._started = threading.Lock()
        self._closed = threading.Event()

    def url(self, path: str) -> str:
        return f"{self.settings.url_prefix}/{path.lstrip('/')}"

    def user(self) -> str:
        if "user" not in g:
            abort(401)
        return str(g.user)

    def open(self, project_id: str, need: Right = "edit") -> Project:
        """A project in which the current user has that right. Every page and download gets it from here."""
        self.require(project_id, need)
        project = self.store.load(project_id)
        return project if need == "read" else self._with_frozen_links(project)

    def require(self, project_id: str, need: Right) -> Right:
        """The current user's right. Whoever has none does not learn that the project exists."""
        right = self.store.right(project_id, self.user())
        if right is None:
            raise NotFound
        if _RIGHTS.index(right) < _RIGHTS.index(need):
            owner = self.store.owner(project_id)
            raise NotAllowed(
                f"Only {owner}, who owns this project, can do that."
                if need == "own"
                else f"You may read this project, but not change it or see its rows of data. Ask {owner}."
            )
        return right

    def may_edit(self, project_id: str) -> bool:
        try:
            return self.require(project_id, "read") != "read"
        except InputError:
            return False

    def shared(self, token: str) -> tuple[Project, Link]:
        project, link = self.store.shared(token)
        if not link.follows_draft:
            return project, link
        self._with_frozen_links(project)
        return self.store.shared(token)

    def delete(self, project_id: str) -> None:
        """Delete the current user's project, even a damaged one. Its jobs stop when their records vanish."""
        self.require(project_id, "own")
        self.store.delete(project_id)
        log.info("%s deleted project %s", self.user(), project_id)

    def _with_frozen_links(self, project: Project) -> Project:
        if not any(link.follows_draft for link in project.links):
            return project
        from sae_dash.project.releases import freeze_links

        return freeze_links(self.store, project.id)

    def report(self, error: BaseException) -> str:
        """Log an unexpected exception without its message, and return the reference number."""
        return report(error)

    def start(self) -> None:
        """Warm the workers and begin tidying the data folder, in the background and only once."""
        if self._started.acquire(blocking=False):
            threading.Thread(target=self._keep_house, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self.jobs.close()

    def _freeze_all_links(self) -> None:
        """After an upgrade, so that their readers need not wait for it."""
        for id in self.store.ids():
            try:
                self._with_frozen_links(self.store.load(id))
            except InputError:
                continue
            except Exception as error:
                report(error)

    def _keep_house(self) -> None:
        pause = _WARM_UP_DELAY_SECONDS
        while not self._closed.wait(pause):
            # Each on its own: on a full disk the workers cannot start, and tidying is what makes room.
            chores = (self.jobs.start, _import_slow_modules, self._freeze_all_links, self.store.tidy)
            for chore in (*chores, self.jobs.tidy, self.receipts.tidy, self.access.sessions.tidy):
                try:
                    chore()
                except Exception as error:
                    report(error)
            pause = _TIDY_SECONDS


def _import_slow_modules() -> None:
    for module in _SLOW_IMPORTS:
        importlib.import_module(module)
