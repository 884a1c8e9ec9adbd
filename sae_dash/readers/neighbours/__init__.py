"""Which areas are neighbours, from their shapes or from a file."""

from ._contiguity import Neighbours, neighbours_from_shapes
from ._links import NeighbourFile
from ._read import read_neighbours

__all__ = ["NeighbourFile", "Neighbours", "neighbours_from_shapes", "read_neighbours"]
