"""How the old file was read, carried over to the new one."""

from collections.abc import Sequence
from contextlib import suppress

from sae_dash.core import InputError
from sae_dash.project.state import BoundarySource, FileSummary, Reading, StoredFile

from .._workspace import Role, Workspace

_DETECTED = ("encoding", "delimiter", "decimal", "header_row")


def kept_reading(
    workspace: Workspace, role: str, reading: Reading, old: FileSummary, file: StoredFile
) -> Reading:
    """Without the options that the new file's format does not have."""
    with suppress(InputError):  # its card says why
        if reading.sheet or len(old.sheets) > 1:
            table = workspace.read_as(role, file, reading.model_copy(update={"sheet": None}))
            sheet = _kept_part(reading.sheet, old, table.sheets, table.options.sheet)
            reading = reading.model_copy(update={"sheet": sheet})
        used = workspace.read_as(role, file, reading).options
        idle = [name for name in ("encoding", "delimiter", "header_row") if getattr(used, name) is None]
        reading = reading.model_copy(update=dict.fromkeys(idle))
    return reading


def kept_layer(workspace: Workspace, source: BoundarySource, old: FileSummary) -> str | None:
    file = workspace.read_boundaries(source.model_copy(update={"layer": None}))
    layer = _kept_part(source.layer, old, file.layers, file.layer)
    # A lone layer is named after its file.
    return None if len(file.layers) <= 1 and layer not in file.layers else layer


def _kept_part(chosen: str | None, old: FileSummary, parts: Sequence[str], usual: str | None) -> str | None:
    """Of several sheets, the one that was read, whether the user chose it or only let it stand."""
    if not parts:
        return None
    return chosen or (old.sheet if len(old.sheets) > 1 and old.sheet != usual else None)


def other_sheets(workspace: Workspace, role: Role) -> tuple[str, ...]:
    """Those that the file has, if the one to be read is not among them."""
    source = workspace.sources()[role]
    if source.reading.sheet is None:
        return ()
    with suppress(InputError):
        workspace.uploaded(role)
        return ()
    with suppress(InputError):
        sheets = workspace.read_as(
            role, source.file, source.reading.model_copy(update={"sheet": None})
        ).sheets
        return () if source.reading.sheet in sheets else sheets
    return ()


def other_layers(workspace: Workspace) -> tuple[str, ...]:
    """The same, for the boundaries."""
    source = workspace.data.boundaries
    if source is None or source.layer is None:
        return ()
    with suppress(InputError):
        workspace.read_boundaries(source)
        return ()
    with suppress(InputError):
        layers = workspace.read_boundaries(source.model_copy(update={"layer": None})).layers
        return () if source.layer in layers else tuple(layers)
    return ()


def detected(workspace: Workspace, role: Role) -> Reading | None:
    """What would be detected for the options that the user has set."""
    source = workspace.sources()[role]
    chosen = [name for name in _DETECTED if getattr(source.reading, name) is not None]
    with suppress(InputError):
        if chosen:
            plain = source.reading.model_copy(update=dict.fromkeys(chosen))
            options = workspace.read_as(role, source.file, plain).options
            return Reading(**{name: getattr(options, name) for name in chosen})
    return None


def misfits(workspace: Workspace, role: Role) -> dict[str, object]:
    """By kept option, what the new file seems to need instead, where the old one seemed otherwise."""
    old, kept = workspace.data.reviewed.files[role].detected, workspace.sources()[role].reading
    new = detected(workspace, role) or Reading()
    return {
        name: value
        for name in _DETECTED
        if (value := getattr(new, name)) not in (None, getattr(kept, name), getattr(old, name))
    }
