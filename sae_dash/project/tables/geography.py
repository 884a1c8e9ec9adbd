"""The boundaries and neighbours of a project's areas."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from sae_dash import readers
from sae_dash.core import InputError
from sae_dash.core.inputs import Note, among, counted
from sae_dash.project.state import BoundarySource, StoredFile
from sae_dash.readers import Boundaries, Match, NeighbourFile

from ._ids import reference_ids, reference_source, row_areas
from ._keys import fingerprint
from ._memory import remembered, upload
from ._parts import SOURCES
from ._workspace import NotReady, Workspace

if TYPE_CHECKING:
    from geopandas import GeoSeries

_SHAPES = ("data.boundaries", reference_source)
_NEIGHBOURS = (*_SHAPES, "data.neighbours", "data.remedies.left_out")


@dataclass(frozen=True)
class NeighbourPairs:
    pairs: pd.DataFrame  # area, neighbour
    islands: tuple[str, ...]
    notes: tuple[str, ...]


def boundaries(workspace: Workspace) -> Boundaries:
    return workspace.read_boundaries(_source(workspace))


@remembered(*_SHAPES)
def boundary_match(workspace: Workspace) -> Match:
    ids = [id for id in _feature_ids(workspace).unique().tolist() if id]
    return readers.match_ids(reference_ids(workspace), ids, _source(workspace).matches)


def shapes_key(workspace: Workspace) -> str:
    """For the address under which a browser keeps the outlines."""
    source, (rows, id) = _source(workspace), reference_source(workspace)
    return fingerprint(source, (rows.file, rows.reading, rows.done, id))


@remembered(*_SHAPES, made_from=lambda workspace: _source(workspace).files)
def shapes(workspace: Workspace) -> "GeoSeries":
    """Full geometry by area id. A feature that matches no area keeps its own id, to be drawn empty."""
    typed, mapping = _feature_ids(workspace), boundary_match(workspace).mapping
    if not mapping:
        raise NotReady(f"No area matches a shape in {boundaries(workspace).name}. Check its id column.")
    # The suffix keeps a stray feature from taking the id of an area that was matched elsewhere.
    strays = typed.where(typed != "") + " (unmatched)"
    return boundaries(workspace).shapes(typed.map(mapping).fillna(strays))


@remembered(*_SHAPES, made_from=lambda workspace: _source(workspace).files)
def outlines(workspace: Workspace) -> dict[str, Any]:
    """The shapes simplified for drawing, as GeoJSON."""
    return readers.display_geojson(shapes(workspace))


def has_neighbours(workspace: Workspace) -> bool:
    settings = workspace.data.neighbours
    return bool(settings.file if settings.rule == "file" else workspace.data.boundaries)


def neighbour_file(workspace: Workspace) -> NeighbourFile:
    file = workspace.data.neighbours.file
    if file is None:
        raise NotReady("Upload a file of neighbours, or take them from the boundaries.", "explore")
    return _read_neighbours(workspace, file)


@remembered(made_from=lambda _, file: [file])
def _read_neighbours(workspace: Workspace, file: StoredFile) -> NeighbourFile:
    return readers.read_neighbours(upload(workspace.files, file), file.name)


@remembered("data.neighbours", reference_source)
def neighbour_match(workspace: Workspace) -> Match:
    ids = neighbour_file(workspace).ids or ()
    return readers.match_ids(reference_ids(workspace), ids, workspace.data.neighbours.matches)


def neighbours(workspace: Workspace) -> NeighbourPairs:
    return (_listed_neighbours if workspace.data.neighbours.rule == "file" else _drawn_neighbours)(workspace)


def _neighbours(workspace: Workspace) -> NeighbourPairs:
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
    return NeighbourPairs(pairs, tuple(islands), tuple(notes))


_drawn_neighbours = remembered(*_NEIGHBOURS)(_neighbours)
# A matrix without ids goes by the order of any table's rows.
_listed_neighbours = remembered(*_NEIGHBOURS, *SOURCES, whole=True)(_neighbours)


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
                areas = areas.drop_duplicates().reset_index(drop=True)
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
