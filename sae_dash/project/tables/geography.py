"""The boundaries and neighbours of a project's areas."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from sae_dash import readers
from sae_dash.core import InputError
from sae_dash.core.inputs import Note, among, counted
from sae_dash.project.state import BoundarySource
from sae_dash.readers import Boundaries, Match, NeighbourFile

from ._ids import reference_ids, reference_key, row_areas
from ._keys import fingerprint
from ._workspace import NotReady, Workspace

if TYPE_CHECKING:
    from geopandas import GeoSeries


@dataclass(frozen=True)
class Links:
    pairs: pd.DataFrame  # area, neighbour
    islands: tuple[str, ...]
    notes: tuple[str, ...]


def boundaries(workspace: Workspace) -> Boundaries:
    source = _source(workspace)

    def read() -> Boundaries:
        paths = {file.name: workspace.files.file(file.digest) for file in source.files}
        return readers.read_boundaries(paths, source.layer)

    return workspace.whole().remember(("boundaries", source.files, source.layer), read, *source.files)


def boundary_match(workspace: Workspace) -> Match:
    def match() -> Match:
        ids = [id for id in _feature_ids(workspace).unique().tolist() if id]
        return readers.match_ids(reference_ids(workspace), ids, _source(workspace).matches)

    return workspace.whole().remember(("boundary match", shapes_key(workspace)), match)


def shapes_key(workspace: Workspace) -> str:
    return fingerprint(_source(workspace), reference_key(workspace))


def shapes(workspace: Workspace) -> "GeoSeries":
    """Full geometry by area id. A feature that matches no area keeps its own id, to be drawn empty."""

    def merge() -> "GeoSeries":
        typed, mapping = _feature_ids(workspace), boundary_match(workspace).mapping
        if not mapping:
            raise NotReady(f"No area matches a shape in {boundaries(workspace).name}. Check its id column.")
        # The suffix keeps a stray feature from taking the id of an area that was matched elsewhere.
        strays = typed.where(typed != "") + " (unmatched)"
        return boundaries(workspace).shapes(typed.map(mapping).fillna(strays))

    return workspace.whole().remember(("shapes", shapes_key(workspace)), merge, *_source(workspace).files)


def outlines(workspace: Workspace) -> dict[str, Any]:
    """The shapes simplified for drawing, as GeoJSON."""
    return workspace.whole().remember(
        ("outlines", shapes_key(workspace)),
        lambda: readers.display_geojson(shapes(workspace)),
        *_source(workspace).files,
    )


def has_neighbours(workspace: Workspace) -> bool:
    settings = workspace.data.neighbours
    return bool(settings.file if settings.rule == "file" else workspace.data.boundaries)


def neighbour_file(workspace: Workspace) -> NeighbourFile:
    file = workspace.data.neighbours.file
    if file is None:
        raise NotReady("Upload a file of neighbours, or take them from the boundaries.", "explore")
    return workspace.whole().remember(
        ("neighbour file", file),
        lambda: readers.read_neighbours(workspace.files.file(file.digest), file.name),
        file,
    )


def neighbour_match(workspace: Workspace) -> Match:
    settings = workspace.data.neighbours
    return workspace.whole().remember(
        ("neighbour match", settings, reference_key(workspace)),
        lambda: readers.match_ids(
            reference_ids(workspace), neighbour_file(workspace).ids or (), settings.matches
        ),
    )


def neighbours(workspace: Workspace) -> Links:
    data = workspace.data
    tables = workspace.sources() if data.neighbours.rule == "file" else reference_key(workspace)
    key = ("neighbours", data.boundaries, data.neighbours, tables, data.remedies.left_out)
    return workspace.whole().remember(key, lambda: _neighbours(workspace))


def _neighbours(workspace: Workspace) -> Links:
    settings = workspace.data.neighbours
    ids = pd.Index(reference_ids(workspace)).difference(workspace.data.remedies.left_out, sort=False)
    if settings.rule == "file":
        pairs, notes = _pairs_from_file(workspace), list(neighbour_file(workspace).notes)
    else:
        drawn = shapes(workspace)
        found = readers.neighbours_from_shapes(
            drawn[among(drawn.index, ids)],
            settings.rule,
            settings.k,
            settings.distance,
            settings.link_islands,
        )
        pairs, notes = found.pairs, list(found.notes)
        if _matched_by_row_numbers(workspace):
            notes.append(
                f"The shapes are matched by “{_source(workspace).id}”, which may only number the rows of "
                f"{boundaries(workspace).name}. Check that these are the ids of your areas."
            )
        if len(undrawn := ids.difference(drawn.index)):
            notes.append(
                Note(
                    "No boundary, and so no neighbours, for {count}: {areas}.",
                    count=counted(len(undrawn), "area"),
                    areas=list(undrawn),
                )
            )
    pairs = pairs[among(pairs["area"], ids) & among(pairs["neighbour"], ids)].reset_index(drop=True)
    if pairs.empty:
        raise NotReady("No area has a neighbour. Choose another way to find neighbours.", "explore")
    islands = ids[~among(ids, pairs["area"])]
    if settings.rule == "file" and len(islands):
        notes.append(
            Note(
                "The file gives no neighbour for {count}: {areas}.",
                count=counted(len(islands), "area"),
                areas=list(islands),
            )
        )
    return Links(pairs, tuple(islands), tuple(notes))


def _matched_by_row_numbers(workspace: Workspace) -> bool:
    ids = _feature_ids(workspace).tolist()
    counting = any(ids == [str(row + first) for row in range(len(ids))] for first in (0, 1))
    return counting and _source(workspace).id in ("fid", "Row")


def _pairs_from_file(workspace: Workspace) -> pd.DataFrame:
    file, settings = neighbour_file(workspace), workspace.data.neighbours
    if file.ids is not None:
        mapping = neighbour_match(workspace).mapping
        return file.pairs().apply(lambda ids: ids.map(mapping)).dropna()
    for role, source in workspace.sources().items():
        if source.file.digest == settings.ordered_like:
            areas = row_areas(workspace, role)
            if source.period:  # the order in which the areas first appear
                areas = row_areas(workspace.whole(), role).drop_duplicates().reset_index(drop=True)
            if areas.dropna().duplicated().any():
                raise InputError(f"{source.file.name} has several rows for an area, so it gives no order.")
            placeholders = pd.Series([f"(row {row})" for row in areas.index])
            return file.pairs(areas.fillna(placeholders).tolist())
    raise NotReady(f"{file.name} has no area ids. Confirm which table has its order.")


def _source(workspace: Workspace) -> BoundarySource:
    if workspace.data.boundaries is None:
        raise NotReady("Upload the areas' boundaries first.")
    return workspace.data.boundaries


def _feature_ids(workspace: Workspace) -> pd.Series:
    file, column = boundaries(workspace), _source(workspace).id
    if column is None or column not in file.columns:
        raise NotReady(f"Choose the column of area ids in {file.name}.")
    return file.text(column)
