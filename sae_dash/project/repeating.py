"""Repeating a stored project without a browser, perhaps on later data."""

import tempfile
from pathlib import Path

from sae_dash.core import InputError
from sae_dash.core.inputs import counted, listed
from sae_dash.export.revisions import revisions_xlsx

from .batch import Tell, data_notes, done, tell_all, with_language
from .command_line import Flags, reading_from
from .later_data import news_of, with_new_table, with_target, with_target_error
from .models import (
    current_fit,
    ready_to_estimate,
    work_for,
)
from .output_files import Content
from .output_folder import REVISIONS, refuse_a_mixture, write_outputs
from .publishing import (
    PROJECT_FILE,
    SCRIPT,
    Indicator,
    benchmark_notes,
    chosen,
    every_output,
    in_its_language,
    indicator_called,
    indicators_of,
    is_additive,
    publication,
    release,
    results_of,
    script_pieces,
    subject_title,
)
from .releases import BRIEFING, CONFIDENTIAL, PUBLIC, revised, revisions_against, stored_bundle
from .state import (
    Folder,
    Project,
    PublishedRelease,
    Store,
    archive_pieces,
    edited,
    read_archive,
    subject_ids,
    with_subject,
)
from .tables import (
    Workspace,
    prepare_areas,
)
from .tables.preparation import steps_in_words

_OF_THE_DRAFT = ("data", "target", "target_error", "language", "compare")


def run_project(flags: Flags, tell: Tell) -> None:
    _check(flags)
    flags["project"].stat()  # a missing file is reported as such, not as a damaged project
    with tempfile.TemporaryDirectory() as scratch:
        store = Store(Path(scratch) / "store")
        project = read_archive(flags["project"], store, "local")
        if "release" in flags:
            _write_release(project, store.folder(project.id), flags, tell)
        else:
            _repeat(project, store, flags, tell)


def _check(flags: Flags) -> None:
    if reading_from(flags) and "data" not in flags:
        raise InputError(
            "The flags for reading a file are for --data. The project keeps how its own are read."
        )
    changing = [f"--{name.replace('_', '-')}" for name in _OF_THE_DRAFT if name in flags]
    if "release" in flags and changing:
        raise InputError(f"A release never changes, so --release cannot go with {listed(changing)}.")
    if "confidential" in flags and "release" not in flags:
        raise InputError(
            "--confidential is for --release. Otherwise “For the public” in the project decides."
        )


def _release_called(project: Project, name: str) -> PublishedRelease:
    by_name = {each.name.casefold(): each for each in project.releases}
    if found := ({str(each.number): each for each in project.releases} | by_name).get(name.casefold()):
        return found
    known = listed([f"“{each.name}”" for each in project.releases], 20) or "none"
    raise InputError(f"The project has no release “{name}”. It has {known}.")


def _write_release(project: Project, folder: Folder, flags: Flags, tell: Tell) -> None:
    stored = _release_called(project, flags["release"])
    bundle, parts = stored_bundle(folder, stored), {PUBLIC: ""}
    parts |= {CONFIDENTIAL: f"{CONFIDENTIAL}/"} if "confidential" in flags else {}
    made = {
        below + name: bundle.read(part, name) or b""
        for part, below in parts.items()
        for name in bundle.names(part)
    }
    write_outputs(flags["output"], made, tell, is_public="confidential" not in flags)
    tell(f"The files of “{stored.name}” are in {flags['output']}. Its briefing is {BRIEFING}.")


def _repeat(project: Project, store: Store, flags: Flags, tell: Tell) -> None:
    folder, output = store.folder(project.id), flags["output"]
    compared = [_release_called(project, flags["compare"])] if "compare" in flags else project.releases
    earlier = stored_bundle(folder, compared[-1]) if compared else None
    workspace = with_language(chosen(Workspace(project.analysis, folder)), flags)
    if "data" in flags:
        workspace = with_new_table(workspace, flags["data"], reading_from(flags))
        tell_all(tell, news_of(workspace))
    if "target" in flags:
        workspace = with_target(workspace, flags["target"])
    if "target_error" in flags:
        workspace = with_target_error(workspace, flags["target_error"])
    workspace, failures = _all_refitted(workspace, tell)
    with in_its_language(workspace):
        lead, every = indicator_called(workspace, None), release(workspace, project.name)
        has_own = workspace.analysis.subject not in failures
        own = revised(publication(lead, project.name), workspace, earlier) if has_own else None
        of_all = revised(every, workspace, earlier)
        made: dict[str, Content] = {**every_output(own, of_all, lead, workspace, lambda name: name != SCRIPT)}
    if own and not own.public:
        made[SCRIPT] = script_pieces(lead)
    if earlier and "compare" in flags:
        made[REVISIONS] = revisions_xlsx(found := revisions_against(earlier, every, workspace))
        tell(found.finding)
    is_public, repeated = workspace.analysis.release.public, output / PROJECT_FILE
    if not is_public and not (repeated.exists() and repeated.samefile(flags["project"])):
        store.update(project.id, lambda _: workspace.analysis)
        made[PROJECT_FILE] = archive_pieces(store, project.id)
    if not has_own:
        refuse_a_mixture(output, made, " ".join(failures.values()))
    write_outputs(output, made, tell, is_public=is_public)
    several = bool(workspace.analysis.others)
    what = "every indicator that could be estimated" if several else workspace.analysis.model.name
    tell(f"The outputs of {what} are in {output}.")
    if failures:
        raise InputError(
            f"The outputs lack {counted(len(failures), 'indicator')}. {' '.join(failures.values())}"
        )


def _all_refitted(workspace: Workspace, tell: Tell) -> tuple[Workspace, dict[str, str]]:
    """And by id, why an indicator failed. That stops nothing else, unless they all do."""
    analysis, failures, told = workspace.analysis, {}, set[str]()
    for id in subject_ids(analysis):
        own = chosen(workspace.for_subject(id))
        title = f"{subject_title(own)}: " * bool(analysis.others)
        try:
            own = _refitted(ready_to_estimate(own) if title and own.analysis.model.guessed else own, tell)
            notes = [*data_notes(own), *current_fit(own).notes, *benchmark_notes(results_of(Indicator(own)))]
        except InputError as fault:
            failures[id] = f"{title}{fault}"
            continue
        tell_all(tell, [title + note for note in notes if note not in told])
        told |= set(prepare_areas(own).notes) | set(steps_in_words(own))
        analysis = with_subject(analysis, own.analysis)
    if len(failures) > len(analysis.others):
        raise InputError(" ".join(failures.values()))
    return workspace.with_analysis(analysis), failures


def _refitted(workspace: Workspace, tell: Tell) -> Workspace:
    """Every model that had been fitted, and the chosen one's totals."""
    analysis = workspace.analysis
    workspace = done(workspace, "fit")
    for id, model in analysis.models.items():
        if id != analysis.chosen and f"fit:{id}" in analysis.results:
            try:
                workspace = done(workspace.for_model(id), "fit")
            except InputError as fault:
                tell(f"{model.name} is left out of the comparison. {fault}")
    workspace = chosen(workspace)
    for own in (each.workspace for each in indicators_of(workspace) if not each.response):
        if work_for(own, "aggregate").slot in analysis.results and is_additive(own):
            work = work_for(done(own, "aggregate"), "aggregate")
            workspace = workspace.with_analysis(
                edited(workspace.analysis, {f"results|{work.slot}": work.key})
            )
    return workspace
