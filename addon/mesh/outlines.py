"""Traces the outlines that are left when the edges between chosen faces are taken away."""

import numpy as np

from .arrays import Mask, Ragged, cycles, steps_to_end
from .topology import Topology


def trace_outlines(topology: Topology, kept: Mask) -> Ragged:
    """The cycles of the corners whose edges stay. Every other edge must be manifold."""
    corners, following = np.arange(len(kept)), topology.next_corners
    # Turn about a vertex, from face to face, until an edge that stays.
    _, turned_to = steps_to_end(np.where(kept, corners, following[topology.radial_next]))
    staying = np.flatnonzero(kept)
    offsets, order = cycles((np.cumsum(kept) - 1)[turned_to[following[staying]]])
    return Ragged(offsets, staying[order].astype(np.int32))
