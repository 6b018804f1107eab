"""Turns a solid into triangles that meet exactly along its edges."""

from dataclasses import dataclass, replace

import numpy as np

from ...mesh.arrays import Array, find_indices, ordered_keys
from ...mesh.geometry import dot
from ..geometry.frame import extent
from ..geometry.nurbs import Tolerances
from ..geometry.nurbs_surface import NurbsSurface, lattice
from ..geometry.solid import Face, Solid, reversed_loop
from ..geometry.surfaces import Sphere, Torus, Unknown
from .charts import Chart, make_chart
from .edge_samples import EdgeSamples
from .trimming import Triangulate, TrimError, trim

_MAX_POINTS = 2**23
# Chords of edges that run close together may cross, and finer ones may not.
_ATTEMPTS = 3


@dataclass(eq=False)
class Tessellation:
    """The triangles of a solid."""

    points: Array
    triangles: Array
    faces: Array  # the face of each triangle
    seams: Array  # the pairs of points along edges
    # This says why each face that has no triangles failed.
    failures: dict[int, str]
    # The solid has the senses that make its faces agree. Old files have wrong senses.
    solid: Solid


def tessellate(solid: Solid, tolerance: float, triangulate: Triangulate) -> Tessellation:
    """Tessellates a solid, more finely if faces fail. `tolerance` is a share of the solid's size."""
    with np.errstate(all="ignore"):
        # Each of the two directions in which a face may bend gets half of the tolerance.
        fineness = Tolerances(tolerance * _size(solid) / 2)
        best = _tessellate(solid, fineness, triangulate)
        for _ in range(_ATTEMPTS - 1):
            if all(isinstance(solid.faces[index].surface, Unknown) for index in best.failures):
                break
            fineness = Tolerances(fineness.distance / 4, fineness.angle / 2)
            finer = _tessellate(solid, fineness, triangulate)
            if len(finer.failures) < len(best.failures):
                best = finer
        return _oriented(best)


def _size(solid: Solid) -> float:
    """Estimates the diagonal of the solid's bounding box."""
    points = [solid.vertices, *(edge.curve.at(np.linspace(*edge.interval, 5)) for edge in solid.edges)]
    for face in solid.faces:
        if isinstance(face.surface, NurbsSurface):
            points.append(face.surface.points.reshape(-1, 3))
        elif isinstance(face.surface, Sphere | Torus) and len(solid.faces) == 1:
            points.append(face.surface.at(lattice(*[np.arange(4) * np.pi / 2] * 2)))
    return extent(np.vstack(points)) or 1.0


def _tessellate(solid: Solid, fineness: Tolerances, triangulate: Triangulate) -> Tessellation:
    samples = EdgeSamples(solid, fineness)
    faces = solid.faces
    points = [samples.points]
    count = len(samples.points)
    triangles = [np.empty((0, 3), int) for _ in faces]
    failures = {}
    for index, face in enumerate(faces):
        try:
            if count > _MAX_POINTS:
                raise TrimError(f"the solid has over {_MAX_POINTS} points at this tolerance")
            faces[index], triangles[index], inner = _tessellate_face(
                face, samples, count, fineness, triangulate
            )
        except TrimError as error:
            failures[index] = str(error)
            continue
        points.append(inner)
        count += len(inner)
    return Tessellation(
        np.vstack(points),
        np.vstack([np.empty((0, 3), int), *triangles]),
        np.repeat(np.arange(len(faces)), [len(rows) for rows in triangles]),
        samples.segments([(edge, 1) for edge in range(len(solid.edges))]),
        failures,
        solid.with_faces(faces),
    )


def _tessellate_face(
    face: Face, samples: EdgeSamples, first_new: int, fineness: Tolerances, triangulate: Triangulate
) -> tuple[Face, Array, Array]:
    """Returns the face with its loops turned the right way, its triangles, and the points that they add."""
    if isinstance(face.surface, Unknown):
        raise TrimError(f"its surface is of the unknown type '{face.surface.kind}'")
    rim = samples.points[samples.segments([use for loop in face.loops for use in loop])]
    if not (len(rim) or isinstance(face.surface, Sphere | Torus | NurbsSurface)):
        raise TrimError("it has no edges")
    chart = make_chart(face.surface, rim, fineness)
    choices = [_turned_by_area(face, chart, samples)]
    if any(chart.wraps) or chart.poles:
        choices = [face, replace(face, loops=face.flipped().loops)]
    for choice in choices:
        segments = samples.segments([use for loop in choice.loops for use in loop])[:, :: face.sense]
        used, local = np.unique(segments[segments[:, 0] != segments[:, 1]], return_inverse=True)
        try:
            patch = trim(chart, samples.points[used], local.reshape(-1, 2), triangulate)
            break
        except TrimError:
            if choice is choices[-1]:
                raise
    inner = np.unique(patch.triangles[patch.triangles >= len(used)])
    numbers = np.append(used, np.zeros(len(patch.inner_points), int))
    numbers[inner] = first_new + np.arange(len(inner))
    return choice, numbers[patch.triangles][:, :: face.sense], patch.inner_points[inner - len(used)]


def _turned_by_area(face: Face, chart: Chart, samples: EdgeSamples) -> Face:
    """Returns the face with its largest loop as the outline and the others as holes.

    This is right only on a chart that does not wrap.
    """
    areas = []
    for loop in face.loops:
        ends = chart.coordinates(samples.points[samples.segments(loop).ravel()])
        x, y = ends[::2].T
        next_x, next_y = ends[1::2].T
        areas.append(face.sense * (x @ next_y - y @ next_x))
    outer = max(range(len(areas)), key=lambda index: abs(areas[index]), default=0)
    loops = [
        loop if (area > 0) == (index == outer) else reversed_loop(loop)
        for index, (loop, area) in enumerate(zip(face.loops, areas, strict=True))
    ]
    return replace(face, loops=loops)


def _oriented(result: Tessellation) -> Tessellation:
    """Flips the faces that disagree with most of their shell, and everything if the solid is inside out."""
    triangles, faces = result.triangles, result.solid.faces
    flips = _disagreeing(triangles, result.faces, len(faces))
    if not result.failures and len(triangles):
        a, b, c = (result.points[triangles] - result.points[triangles[0, 0]]).transpose(1, 0, 2)
        volumes = dot(a, np.cross(b, c))
        flips ^= np.where(flips[result.faces], -volumes, volumes).sum() < 0
    return replace(
        result,
        triangles=np.where(flips[result.faces, None], triangles[:, ::-1], triangles),
        solid=result.solid.with_faces(
            [face.flipped() if flip else face for face, flip in zip(faces, flips, strict=True)]
        ),
    )


def _face_neighbours(triangles: Array, faces: Array, face_count: int) -> list[set[tuple[int, bool]]]:
    """Returns the neighbours of each face, each with whether its winding clashes with the face's."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    side_faces = np.repeat(faces, 3)
    sides = ordered_keys(starts, ends)
    neighbours: list[set[tuple[int, bool]]] = [set() for _ in range(face_count)]
    for clashes, matches in (
        (True, find_indices(sides, sides)),
        (False, find_indices(ordered_keys(ends, starts), sides)),
    ):
        is_border = (matches >= 0) & (side_faces != side_faces[matches])
        pairs = np.column_stack([side_faces, side_faces[matches]])[is_border]
        for face, neighbour in np.unique(pairs, axis=0).tolist():
            neighbours[face].add((neighbour, clashes))
            neighbours[neighbour].add((face, clashes))
    return neighbours


def _disagreeing(triangles: Array, faces: Array, face_count: int) -> Array:
    """Returns whether each face is wound against most of its shell."""
    neighbours = _face_neighbours(triangles, faces, face_count)
    flips = np.zeros(face_count, bool)
    seen = set()
    for first in range(face_count):
        if first in seen:
            continue
        shell = [first]
        seen.add(first)
        for face in shell:  # The shell grows as it is walked.
            for neighbour, clashes in sorted(neighbours[face]):
                if neighbour not in seen:
                    seen.add(neighbour)
                    shell.append(neighbour)
                    flips[neighbour] = flips[face] ^ clashes
        flips[shell] ^= flips[shell].mean() > 0.5
    return flips
