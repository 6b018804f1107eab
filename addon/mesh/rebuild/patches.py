"""Finds n-gons among triangles whose order says nothing, as flat patches with no vertex inside.

Such a patch may also be a strip of quads or a fan of triangles. As in clues.py, weighted clues decide.
"""

from functools import partial

import numpy as np

from ..arrays import Array, Mask, Ragged, connected_components, group_by, in_blocks, ordered_keys, take_rows
from .matching import ShapeMatch
from .ngons import are_polygons
from .normals import have_one_normal
from .triangles import Triangles

# These were fitted by logistic regression to the tuning models of docs/rebuild.md, and rounded. The weight of
# a convex outline was set by hand, so that the cap of a cylinder returns however it was cut.
WEIGHTS = {
    "any patch": 1.4,
    "size": -1.8,
    "size if convex": 2.2,
    "branches": 9.0,
    "all in quads": -2.3,
    "breaks a quad": -3.2,
}
# The limits below are in degrees. Two neighbours in a flat patch may bend this far.
_PATCH_BEND = 0.1
_STRAIGHT = 178


def flat_patches(triangles: Triangles, match: ShapeMatch, is_chosen: Mask) -> Ragged:
    """Returns the triangles of each patch that is likelier one n-gon than the chosen quads and the rest."""
    patches = Patches(triangles, match)
    is_ngon = np.zeros(len(triangles), bool)
    if len(patches.candidates):
        scores = sum(WEIGHTS[name] * values for name, values in patches.measure(is_chosen).items())
        is_ngon[patches.candidates] = np.asarray(scores) > 0
        is_ngon[is_ngon] = are_polygons(triangles, patches.triangles_of(is_ngon))
    return patches.triangles_of(is_ngon)


class Patches:
    """The patches of triangles that are flat or shaded as if flat. Each is labelled by its first triangle."""

    def __init__(self, triangles: Triangles, match: ShapeMatch) -> None:
        self._triangles = triangles
        count = len(triangles)
        # For each possible diagonal: its two triangles, and whether they are in one patch.
        self._pairs = np.column_stack([match.sides, match.twins]) // 3
        self._is_inside = match.shapes.bends < _PATCH_BEND
        # The first of these tests rules out most pairs of a smooth mesh at little cost.
        ends = take_rows(triangles.corners, np.column_stack([match.sides, match.twins]))
        alike = np.flatnonzero(in_blocks(partial(have_one_normal, triangles.normals), ends))
        self._is_inside[alike] |= have_one_normal(triangles.normals, match.quads(alike))
        firsts, seconds = self._pairs[self._is_inside].T
        self._labels = connected_components(count, firsts, seconds)
        self._sizes = np.bincount(self._labels, minlength=count)
        inner_edges = np.bincount(self._labels[firsts], minlength=count)
        self._is_candidate = (self._sizes > 2) & (inner_edges == self._sizes - 1)
        self.candidates = np.flatnonzero(self._is_candidate)

    def triangles_of(self, is_wanted: Mask) -> Ragged:
        """Returns the triangles of each patch whose label is wanted."""
        members = np.flatnonzero(is_wanted[self._labels])
        offsets, order = group_by(
            np.cumsum(is_wanted)[self._labels[members]] - 1, np.count_nonzero(is_wanted)
        )
        return Ragged(offsets, members[order].astype(np.int32))

    def _count(self, triangles: Array) -> Array:
        """Returns how many of the triangles each candidate has."""
        return np.bincount(self._labels[triangles], minlength=len(self._labels))[self.candidates]

    def measure(self, is_chosen: Mask) -> dict[str, Array]:
        """Returns the clues of each candidate."""
        pairs, is_inside = self._pairs, self._is_inside
        sizes = self._sizes[self.candidates]
        # Ear clipping leaves triangles with three neighbours. A strip of quads has none.
        branches = np.flatnonzero(np.bincount(pairs[is_inside].ravel()) == 3)
        return {
            "any patch": np.ones(len(sizes)),
            "size": np.log(sizes),
            "size if convex": np.log(sizes) * self._are_convex(),
            "branches": self._count(branches) / sizes,
            "all in quads": self._count(pairs[is_chosen & is_inside].ravel()) == sizes,
            "breaks a quad": self._count(pairs[is_chosen & ~is_inside].ravel()) > 0,
        }

    def _are_convex(self) -> Mask:
        """Returns whether each candidate's outline never runs straight on or turns inwards."""
        members = np.flatnonzero(self._is_candidate[self._labels])
        keys = ordered_keys(np.tile(self._labels[members], 3), self._triangles.rows[members].T.ravel())
        keys, corners = np.unique(keys, return_inverse=True)
        angles = np.bincount(corners, self._triangles.angles(members).ravel())
        return self._count(keys[angles > _STRAIGHT] >> 32) == 0
