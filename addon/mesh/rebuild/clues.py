"""Chooses quads by weighing several clues, for triangles whose order says nothing.

The choice by shape alone is a first guess. Each diagonal that it leaves in doubt gets a score, which is the
sum of its clues times their weights: the log-odds that it lies inside a quad.
"""

import numpy as np

from ..arrays import Array, Mask, take_rows
from ..geometry import dot, unit_vectors
from ..quads import angles_between, best_pairs
from .matching import ShapeMatch
from .normals import NormalFit, have_one_normal
from .triangles import Triangles

# These were fitted by logistic regression to the tuning models of docs/rebuild.md, and rounded. The first
# was then raised by 0.7, which restores more faces.
WEIGHTS = {
    "any pair": -0.2,
    "first guess": 1.8,
    "no parallel sides": -2.8,
    "wide corner": -1.5,
    "equal halves": 1.1,
    "longest side": 0.8,
    "no rivals": 1.4,
    "inner flow": 1.2,
    "border flow": 1.1,
    "one normal": -1.0,
    "one normal though bent": 3.9,
    "normals refute the guess": -4.2,
    "normals confirm the quad": 2.1,
    "normals confirm others": -1.7,
    "normals of triangles": -1.6,
}
# The matcher's scores are about this many times as large as log-odds.
_SCORE_SCALE = 10
# A pair is bent from this many degrees. Smooth normals show it from twice as many.
_BENT = 0.1


def choose_quads(triangles: Triangles, match: ShapeMatch) -> Mask:
    """Returns whether each possible diagonal lies inside a quad."""
    clues = Clues(triangles, match)
    is_chosen = match.is_chosen & clues.is_settled
    if len(clues.doubtful):
        scores = sum(WEIGHTS[name] * values for name, values in clues.measure().items())
        sides, twins = match.sides[clues.doubtful], match.twins[clues.doubtful]
        is_chosen[clues.doubtful] = best_pairs(sides, twins, _SCORE_SCALE * np.asarray(scores))
    return is_chosen


class Clues:
    """Measures the clues of the diagonals that are in doubt. Most clues range from 0 to 1."""

    def __init__(self, triangles: Triangles, match: ShapeMatch) -> None:
        self._triangles = triangles
        self._match = match
        count = len(triangles.positions)
        chosen = np.flatnonzero(match.is_chosen)
        quads = match.quads(chosen)
        self._is_inner = np.bincount(triangles.corners[triangles.twins < 0], minlength=count) == 0
        self._face_counts = np.bincount(triangles.corners, minlength=count)
        self._face_counts -= np.bincount(quads[:, ::2].ravel(), minlength=count)

        # A square quad in a regular grid is not in doubt, and so neither are its sides.
        is_regular = ~self._is_inner | (self._face_counts == 4)
        is_in_grid = is_regular[quads.T].all(axis=0) & self._is_inner[quads.T].any(axis=0)
        settled = chosen[match.is_obvious[chosen] & is_in_grid]
        is_settled = np.zeros(len(triangles), bool)
        is_settled[match.sides[settled] // 3] = is_settled[match.twins[settled] // 3] = True
        self.is_settled = is_settled[match.sides // 3] | is_settled[match.twins // 3]
        self.doubtful = np.flatnonzero(~self.is_settled)
        self._quads = match.quads(self.doubtful)
        self._is_chosen = match.is_chosen[self.doubtful]

    def measure(self) -> dict[str, Array]:
        match, doubtful = self._match, self.doubtful
        pairs = np.array([match.sides[doubtful], match.twins[doubtful]]) // 3
        is_ear = sum(self._triangles.twins[3 * pairs + side] >= 0 for side in range(3)) == 1
        clues = {
            "any pair": np.ones(len(doubtful)),
            "first guess": self._is_chosen,
            "wide corner": np.clip(match.shapes.widest_corners[doubtful] - 130, 0, 50) / 50,
            "no rivals": np.mean(is_ear, axis=0),
        }
        with np.errstate(all="ignore"):
            return clues | self._shape_clues() | self._flow_clues() | self._normal_clues()

    def _shape_clues(self) -> dict[str, Array]:
        a, b, c, d = (take_rows(self._triangles.positions, corners) for corners in self._quads.T)
        sides = (b - a, c - b, d - c, a - d)
        ab, bc, cd, da = map(unit_vectors, sides)
        splay = np.minimum(angles_between(ab, -cd), angles_between(bc, -da))
        # These lengths and areas are squared.
        diagonal = dot(c - a, c - a)
        lengths = [dot(side, side) for side in sides]
        first = lengths[0] * lengths[1] * (1 - dot(ab, bc) ** 2)
        second = lengths[2] * lengths[3] * (1 - dot(cd, da) ** 2)
        longest_counts = np.sum(
            [diagonal >= np.maximum(*lengths[:2]), diagonal >= np.maximum(*lengths[2:])], axis=0
        )
        return {
            "no parallel sides": np.sqrt(np.fmin(splay, 180) / 45),
            "equal halves": np.sqrt(np.fmax(np.minimum(first, second) / np.maximum(first, second), 0)),
            "longest side": longest_counts / 2,
        }

    def _flow_clues(self) -> dict[str, Array]:
        """Each end of a diagonal votes for it if the vertex would have too many faces with the edge there."""
        triangles, ends = self._triangles, self._quads[:, ::2]
        # A vertex on a border should have a face for each right angle that it spans.
        is_inner = self._is_inner[ends]
        is_asked = np.zeros(len(self._is_inner), bool)
        is_asked[ends[~is_inner]] = True
        corners = np.flatnonzero(take_rows(is_asked, triangles.corners))
        angles = triangles.angles(corners // 3)[corners % 3, np.arange(len(corners))]
        spans = np.bincount(triangles.corners[corners], angles, len(is_asked))[ends]
        wanted = np.where(is_inner, 4, np.maximum(np.rint(spans / 90), 1))
        votes = np.where(self._face_counts[ends] + self._is_chosen[:, None] > wanted, 0.5, -0.5)
        return {"inner flow": (votes * is_inner).sum(axis=1), "border flow": (votes * ~is_inner).sum(axis=1)}

    def _normal_clues(self) -> dict[str, Array]:
        triangles, quads = self._triangles, self._quads
        bends = self._match.shapes.bends[self.doubtful]
        is_flat_shaded = have_one_normal(triangles.normals, quads)
        is_asked = np.zeros(len(triangles.positions), bool)
        is_asked[quads[~is_flat_shaded]] = True
        fit = NormalFit.measure(triangles, self._match.triangle_faces, is_asked)
        shows_bend = (bends > 2 * _BENT) & ~is_flat_shaded
        is_confirmed = fit.needs_faces[quads].any(axis=1)
        return {
            "one normal": is_flat_shaded,
            "one normal though bent": is_flat_shaded & (bends > _BENT),
            "normals refute the guess": fit.needs_triangles[quads].mean(axis=1),
            "normals confirm the quad": is_confirmed & self._is_chosen,
            "normals confirm others": is_confirmed & ~self._is_chosen,
            "normals of triangles": shows_bend & fit.fits_triangles[quads].any(axis=1),
        }
