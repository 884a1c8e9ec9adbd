"""Boundary files to the areas' shapes, and those shapes made ready for a map."""

from ._coordinates import EARTH_RADIUS_KM, in_degrees, planar, side_by_side
from ._display import display_geojson
from ._read import Boundaries, read_boundaries

__all__ = [
    "EARTH_RADIUS_KM",
    "Boundaries",
    "display_geojson",
    "in_degrees",
    "planar",
    "read_boundaries",
    "side_by_side",
]
