"""Traces the outlines of the polygons that result when edges between faces are dissolved."""

import numpy as np

from .arrays import Mask, Ragged, cycles, steps_to_end
from .topology import Topology


def trace_outlines(topology: Topology, kept: Mask) -> Ragged:
    """Returns each outline as a cycle of corners.

    `kept` marks the corners whose edges stay. Every other edge is dissolved, and must be manifold.
    """
    next_corners = topology.next_corners
    # From each corner, turn about its vertex from face to face, up to a corner whose edge stays.
    _, turned_to = steps_to_end(np.where(kept, np.arange(len(kept)), next_corners[topology.radial_next]))
    kept_corners = np.flatnonzero(kept)
    next_on_outline = turned_to[next_corners[kept_corners]]
    index_among_kept = np.cumsum(kept) - 1
    offsets, order = cycles(index_among_kept[next_on_outline])
    return Ragged(offsets, kept_corners[order].astype(np.int32))
