"""Small stored projects for tests of the store, the archive and the server."""

import hashlib
import io
import shutil
from pathlib import Path

from sae_dash.project.releases import make_preview, preview_of, publish
from sae_dash.project.state import Analysis, DataSettings, StoredFile, TableSource


def with_credit(text):
    return lambda analysis: analysis.model_copy(
        update={"data": analysis.data.model_copy(update={"credit": text})}
    )


def analysis_of(digest):
    survey = TableSource(file=StoredFile(name="survey.csv", digest=digest))
    return Analysis(data=DataSettings(survey=survey), results={"fit:1": "a1"})


def filled_project(store, owner="first", data=b"area,income\nNorth,1\n"):
    """A project with one upload and the result "a1"."""
    with store.building("Incomes", owner, analysis_of(hashlib.sha256(data).hexdigest())) as (project, folder):
        folder.add_file(io.BytesIO(data))
        folder.write_result("a1", b"estimates")
    return project


def restored_project(store, owner):
    """The committed project of format 1: a fit of y ~ x1 + x2 to the reference areas."""
    id = "0123456789abcdef"
    folder = shutil.copytree(
        Path(__file__).parents[1] / "fixtures" / "format-1", store.root / "projects" / id
    )
    (folder / "owner").write_text(f"{owner}\n")
    return store.load(id)


def linked(store, id):
    """The token of a link that shows no release."""
    return store.amend(id, lambda own: own.linked(None)).links[0].token


def released(store, id):
    """The token of a link to a new release."""
    folder = store.folder(id)
    preview = preview_of(store.load(id), folder)
    make_preview(folder, preview.arguments, lambda done, total: None)
    number = publish(store, id, preview.key, store.owner(id)).number
    return store.amend(id, lambda own: own.linked(number)).links[-1].token
