"""Running an analysis without a browser, through the same code as the pages."""

import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from sae_dash.core import InputError
from sae_dash.core.inputs import listed
from sae_dash.export import frame_csv
from sae_dash.project.tables import geography

from .checks import findings
from .command_line import Flags, workspace_from
from .models import (
    Task,
    asked_for,
    layers_of,
    perform,
    traits_of,
    whole_fit,
    with_selected_terms,
)
from .output_files import write_together
from .publishing import (
    OUTPUTS,
    Indicator,
    gains_table,
    in_its_language,
    publication,
    results_of,
)
from .state import Folder, edited
from .tables import (
    Workspace,
    prepare_areas,
)
from .tables.preparation import steps_in_words

Tell = Callable[[str], None]
_BY_SUFFIX = {".xlsx": "estimates.xlsx", ".ods": "estimates.ods", ".html": "report.html"}


def fit_files(flags: Flags, tell: Tell) -> str:
    """The estimates as CSV; or nothing, once they are written to the file that the flags name."""
    with tempfile.TemporaryDirectory() as scratch:
        workspace = with_language(workspace_from(flags, Folder(Path(scratch))), flags)
        model, output = workspace.analysis.model, flags.get("output")
        if traits_of(model).only_the_mean and model.indicator != "mean":
            raise InputError(f"--model {model.family} on units estimates only the mean.")
        _refuse_overwriting(flags)
        if "language" in flags and not (output and output.suffix.lower() in _BY_SUFFIX):
            tell("A CSV table is the same in every language. --language is for .html, .xlsx and .ods.")
        if "lasso" in flags:
            workspace = with_selected_terms(workspace)
            tell(f"The lasso keeps {listed(workspace.analysis.model.terms, 100) or 'no covariate'}.")
        workspace = done(workspace, "fit")
        fit = whole_fit(workspace)
        tell_all(tell, [*_reading_notes(workspace), *data_notes(workspace), *fit.notes])
        made: dict[Path, bytes] = {}
        if "levels_output" in flags:
            made[flags["levels_output"]] = frame_csv(fit.levels).encode()
        elif "levels" in flags and not (output and output.suffix.lower() in _BY_SUFFIX):
            tell("The higher levels are not in this table. Name a file for them with --levels-output.")
        if "change_output" in flags:
            change = results_of(Indicator(workspace)).change
            assert change is not None
            made[flags["change_output"]] = frame_csv(change.rows()).encode()
        if (gains := gains_table(workspace)) is not None:
            tell_all(
                tell, ["; ".join(f"{h}: {c}" for h, c in row.items()) + "." for _, row in gains.iterrows()]
            )
        layers = layers_of(workspace)
        if fixed := (layers.view(None) if layers else workspace).data.shown:
            tell(f"The estimates are for {listed(fixed)} alone.")
        if output and output.suffix.lower() in _BY_SUFFIX:
            if len(fit.indicators) > 1 and traits_of(model).all_indicators:
                raise InputError(f"A {output.suffix} file holds one indicator. Name it with --indicators.")
            with in_its_language(workspace):
                results = publication(Indicator(workspace), flags["file"].stem)
                made[output] = OUTPUTS[_BY_SUFFIX[output.suffix.lower()]].write(results, Indicator(workspace))
            write_together(made)
            return ""
    table, id = fit.estimates, workspace.sources()["survey"].id
    part = traits_of(model).across or "indicator"
    text = frame_csv(table.rename_axis([part, id] if fit.indicators else id))
    if output:
        made[output] = text.encode()
    write_together(made)
    return "" if output else text


def with_language(workspace: Workspace, flags: Flags) -> Workspace:
    changes = {"publisher.language": flags["language"]} if "language" in flags else {}
    return workspace.with_analysis(edited(workspace.analysis, changes))


def _refuse_overwriting(flags: Flags) -> None:
    paths = {flag: path for flag, path in flags.items() if isinstance(path, Path)}
    inputs = [path for flag, path in paths.items() if not flag.endswith("output")]
    for flag, path in paths.items():
        if flag.endswith("output") and path.exists() and any(map(path.samefile, inputs)):
            raise InputError(f"{path} is one of the input files. Choose another name for the output.")


def done(workspace: Workspace, task: Task) -> Workspace:
    workspace = workspace.with_analysis(asked_for(workspace, task))
    perform(workspace, task)
    return workspace


def _reading_notes(workspace: Workspace) -> list[str]:
    return [note for role in workspace.sources() for note in workspace.table(role).notes]


def data_notes(workspace: Workspace) -> list[str]:
    notes = [*steps_in_words(workspace), *prepare_areas(workspace).notes]
    if traits_of(workspace.analysis.model).spatial:
        notes += geography.neighbours(workspace).notes
    for finding in findings(workspace):
        # Those about columns that the model does not use would only be noise here.
        if finding.acceptance:
            title = finding.title if finding.title.endswith("?") else f"{finding.title}."
            where = f" Where: {listed(finding.areas)}." if finding.areas else ""
            notes.append(f"{title} {finding.detail}{where}")
    return notes


def tell_all(tell: Tell, notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        tell(note)
