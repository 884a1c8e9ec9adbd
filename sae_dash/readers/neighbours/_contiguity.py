"""Neighbours worked out from the areas' shapes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
import shapely

from sae_dash.core import InputError
from sae_dash.core.inputs import Note, counted
from sae_dash.readers.boundaries import EARTH_RADIUS_KM, in_degrees, planar, side_by_side

if TYPE_CHECKING:
    from geopandas import GeoSeries

Rule = Literal["queen", "rook", "nearest", "distance"]
MOST_LINKS = 5_000_000
# The widest gap that still counts as a border, as a share of the smaller area's width.
_TIDY_GAP, _UNTIDY_GAP = 0.001, 0.02


@dataclass(frozen=True, eq=False)
class Neighbours:
    pairs: pd.DataFrame
    islands: tuple[str, ...]
    notes: tuple[str, ...]


def neighbours_from_shapes(
    shapes: "GeoSeries",
    rule: Rule = "queen",
    k: int = 4,
    distance: float | None = None,
    link_islands: bool = False,
) -> Neighbours:
    """Link areas that share a point (queen) or a border (rook), the `k` nearest, or all within `distance` km.

    Nearness is between centroids. With no `distance`, the least that leaves no island is used.
    """
    if rule not in ("queen", "rook", "nearest", "distance"):
        raise InputError(f"“{rule}” is not a rule for neighbours. Choose queen, rook, nearest or distance.")
    if len(shapes) < 2:
        raise InputError(
            "Neighbours need the boundaries of at least two areas. Check that the areas' ids match."
        )
    # In the order of the ids, so that ties in distance do not depend on the order of the file.
    shapes = shapes.iloc[np.argsort(shapes.index.astype(str).to_numpy(), kind="stable")]
    ids = shapes.index.astype(str).to_numpy()
    notes: list[str] = []
    if rule == "nearest":
        links = _nearest(_centres(shapes)[0], k)
    elif rule == "distance":
        links = _within(shapes, distance, notes)
    else:
        links = _touching(shapes, rule, notes)

    islands = np.setdiff1d(np.arange(len(ids)), links[0])
    if len(islands) and link_islands:
        geometries = planar(shapes)
        tree = shapely.STRtree(geometries)
        found, partners = tree.query_nearest(geometries[islands], exclusive=True, all_matches=False)
        links = np.hstack([links, _both_ways(np.array([islands[found], partners]))])
        joined = [
            Note("{areas} to {partner}", areas=[a], partner=Note("{areas}", areas=[b]))
            for a, b in zip(ids[islands[found]], ids[partners], strict=True)
        ]
        notes.append(
            Note(
                "Linked {count} to the nearest area: {pairs}.",
                count=counted(len(found), "island"),
                pairs=joined,
            )
        )
        islands = np.delete(islands, found)
    if len(islands):
        notes.append(
            Note(
                "No neighbour was found for {count}: {areas}.",
                count=counted(len(islands), "area"),
                areas=list(ids[islands]),
            )
        )
    areas, neighbours = np.divmod(np.unique(links[0] * len(ids) + links[1]), len(ids))
    pairs = pd.DataFrame({"area": ids[areas], "neighbour": ids[neighbours]}, dtype="str")
    return Neighbours(pairs, tuple(ids[islands]), tuple(notes))


def _both_ways(links: np.ndarray) -> np.ndarray:
    return np.hstack([links, links[::-1]])


def _touching(shapes: "GeoSeries", rule: Rule, notes: list[str]) -> np.ndarray:
    geometries = shapes.to_numpy()
    if in_degrees(geometries, shapes.crs):  # not projected, which would open gaps along straight borders
        geometries = side_by_side(geometries)
    widths = np.sqrt(shapely.area(geometries))
    reach = shapely.bounds(geometries) + np.outer(_UNTIDY_GAP * widths, [-1, -1, 1, 1])
    first, second = shapely.STRtree(geometries).query(shapely.box(*reach.T))
    once = (widths[first] < widths[second]) | ((widths[first] == widths[second]) & (first < second))
    small, large = first[once], second[once]

    geometries = shapely.transform(geometries, lambda xy: xy)  # copies: preparing is not safe across threads
    shapely.prepare(geometries)
    meet = shapely.intersects(geometries[large], geometries[small])

    def within(share: float) -> np.ndarray:
        near = meet.copy()
        near[~meet] = shapely.dwithin(
            geometries[large[~meet]], geometries[small[~meet]], share * widths[small[~meet]]
        )
        return near

    # Where most borders meet exactly, a wide tolerance would only link areas across narrow strips of others.
    share, linked = _UNTIDY_GAP, within(_UNTIDY_GAP)
    if meet.sum() >= 0.8 * linked.sum():
        share, linked = _TIDY_GAP, within(_TIDY_GAP)
    if rule == "rook":
        linked[linked] = _share_a_border(geometries, small[linked], large[linked], share * widths)
    if bridged := int((linked & ~meet).sum()):
        notes.append(
            f"Counted as neighbours: {counted(bridged, 'pair')} of areas with only a narrow gap between them."
        )
    return _both_ways(np.array([small[linked], large[linked]]))


def _share_a_border(
    geometries: np.ndarray, small: np.ndarray, large: np.ndarray, gaps: np.ndarray
) -> np.ndarray:
    """Whether each pair has a stretch of border in common, rather than just a corner."""
    shared = shapely.relate_pattern(geometries[small], geometries[large], "F***1****")
    rest = np.flatnonzero(~shared)
    needed, position = np.unique(small[rest], return_inverse=True)
    margins = shapely.buffer(geometries[needed], gaps[needed], quad_segs=2)[position]
    alongside = shapely.length(shapely.intersection(margins, shapely.boundary(geometries[large[rest]])))
    overlaps = shapely.intersection(geometries[small[rest]], geometries[large[rest]])
    depths = 2 * shapely.area(overlaps) / np.maximum(shapely.length(overlaps), np.finfo(float).tiny)
    depths = np.minimum(depths, _UNTIDY_GAP * np.sqrt(shapely.area(geometries[small[rest]])))
    # At a corner the border enters the margin and leaves it again within a few of its widths.
    shared[rest] = (alongside > 8 * (gaps[small[rest]] + depths)) | shapely.covers(
        geometries[large[rest]], geometries[small[rest]]
    )
    return shared


def _centres(shapes: "GeoSeries") -> tuple[np.ndarray, bool]:
    """Centroids in km on the globe, in three dimensions; else in thousands of the file's units."""
    from pyproj import Transformer

    geometries = shapes.to_numpy()
    degrees = in_degrees(geometries, shapes.crs)
    x, y = shapely.get_coordinates(shapely.centroid(side_by_side(geometries) if degrees else geometries)).T
    if not degrees:
        flat = np.column_stack([x, y]) / 1000
        if shapes.crs is None or not shapes.crs.is_projected:
            return flat, False
        # A projection's own metres can be far from true: Web Mercator doubles them at 60°.
        globe = shapes.crs.geodetic_crs
        angles = Transformer.from_crs(shapes.crs, globe, always_xy=True).transform(x, y)
        x, y = np.degrees(np.array(angles) * globe.axis_info[0].unit_conversion_factor)
        if not np.isfinite([x, y]).all():
            return flat, False
    x, y = np.radians(x), np.radians(y)
    return EARTH_RADIUS_KM * np.column_stack([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)]), True


def _nearest(centres: np.ndarray, k: int) -> np.ndarray:
    from scipy.spatial import KDTree

    count = len(centres)
    most = min(count - 1, MOST_LINKS // count)
    if k is None or k != int(k) or not 1 <= k <= most:
        raise InputError(
            f"The number of nearest neighbours must be a whole number from 1 to {most:,}, not {k}."
        )
    _, found = KDTree(centres).query(centres, int(k) + 1)
    # An area is not always its own first match: another may have the same centroid.
    others = np.argsort(found == np.arange(count)[:, None], axis=1, kind="stable")[:, :-1]
    return np.array([np.repeat(np.arange(count), int(k)), np.take_along_axis(found, others, axis=1).ravel()])


def _within(shapes: "GeoSeries", distance: float | None, notes: list[str]) -> np.ndarray:
    from scipy.spatial import KDTree

    centres, on_globe = _centres(shapes)
    tree, diameter = KDTree(centres), 2 * EARTH_RADIUS_KM
    if not on_globe:
        notes.append("The coordinate system is unknown, so distances are in thousands of the file's units.")
    elif shapes.crs is None:
        notes.append("Distances are in km, taking the file's coordinates as longitude and latitude.")
    if distance is None:
        radius = tree.query(centres, 2)[0][:, 1].max()
        distance = diameter * np.arcsin(min(radius / diameter, 1)) if on_globe else radius
        notes.append(
            f"Used a distance of {distance:,.4g}{' km' * on_globe}, the least that gives every area a "
            "neighbour."
        )
    elif not distance > 0:
        raise InputError(f"The distance between neighbours must be more than zero, not {distance:g}.")
    else:
        radius = diameter * np.sin(min(distance / diameter, np.pi / 2)) if on_globe else distance
    radius *= 1 + 1e-9
    if tree.count_neighbors(tree, radius) - len(centres) > MOST_LINKS:
        raise InputError(
            f"A distance of {distance:,.4g} gives more than {MOST_LINKS:,} links. "
            "Choose a shorter one, or the nearest neighbours."
        )
    return _both_ways(tree.query_pairs(radius, output_type="ndarray").T)
