"""Divides a mesh into G4MF surfaces, and starts each face where the orientation rule needs it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...mesh import Domain, Mesh
from ...mesh.arrays import (
    Array,
    Indices,
    Mask,
    in_blocks,
    members_by_key,
    next_values,
    offsets_from_sizes,
    owners,
    pick,
    ranges,
)
from ...mesh.batches import Batch, in_batches
from ...mesh.geometry import cross, dot, float32_areas

# The sine of the angle below which two edges are too nearly in line to give an orientation.
_LEAST_TURN = 1e-3


@dataclass(frozen=True, eq=False)
class SurfaceLayout:
    """The part of a mesh in one surface. Its arrays index the mesh."""

    mesh: Mesh
    slot: int | None  # None for the surface of loose edges
    faces: Indices | None  # None if it has all of the mesh's
    turns: Indices  # how far along each face the corner is at which the file starts it
    triangles: Indices

    @cached_property
    def offsets(self) -> Indices:
        whole = self.mesh.face_offsets
        return whole if self.faces is None else offsets_from_sizes(whole[self.faces + 1] - whole[self.faces])

    @cached_property
    def corners(self) -> Indices:
        """Face by face, as the file starts them."""
        faces = np.arange(len(self.turns), dtype=np.int32) if self.faces is None else self.faces
        return turned_corners(self.mesh.face_offsets, faces, self.turns)

    @cached_property
    def edges(self) -> Indices | None:
        """None if it has all of the mesh's."""
        is_loose, used = self.slot is None, self.mesh.corner_edges
        is_own = np.full(len(self.mesh.edges), is_loose)
        is_own[used if is_loose or self.faces is None else self.of_corners(used)] = not is_loose
        return None if is_own.all() else np.flatnonzero(is_own).astype(np.int32)

    @cached_property
    def simplexes(self) -> Indices:
        return pick(self.mesh.corner_vertices, self.triangles)

    @cached_property
    def is_turned(self) -> bool:
        return bool(self.turns.any())

    def of_edges(self, values: Array) -> Array:
        return values if self.edges is None else pick(values, self.edges)

    def of_corners(self, values: Array) -> Array:
        return pick(values, self.corners) if self.faces is not None or self.is_turned else values


def find_turns(meshes: list[Mesh]) -> Iterator[Indices]:
    """For each mesh, how far along each face the file starts it."""
    for batch in map(Batch, in_batches(meshes)):
        yield from batch.split(_first_corners(batch.mesh), Domain.FACE)


def lay_out_surfaces(mesh: Mesh, triangles: Indices, turns: Indices) -> list[SurfaceLayout]:
    slots, surfaces = members_by_key(mesh.face_slots), []
    for slot, faces in slots.items():
        if len(slots) == 1:
            surfaces.append(SurfaceLayout(mesh, slot, None, turns, triangles))
        else:
            # Each face has two more corners than triangles.
            first_rows, end_rows = (mesh.face_offsets[each] - 2 * each for each in (faces, faces + 1))
            own = pick(triangles, ranges(first_rows, end_rows - first_rows))
            surfaces.append(SurfaceLayout(mesh, slot, faces, turns[faces], own))
    loose = SurfaceLayout(mesh, None, turns[:0], turns[:0], triangles[:0])
    if any(each.edges is None for each in surfaces) or (surfaces and not len(loose.of_edges(mesh.edges))):
        return surfaces
    return [*surfaces, loose]


def turned_corners(face_offsets: Indices, faces: Indices, turns: Array) -> Indices:
    starts = face_offsets[faces]
    sizes = face_offsets[faces + 1] - starts
    if not turns.any():
        return ranges(starts, sizes)
    return (np.repeat(starts, sizes) + ranges(turns, sizes) % np.repeat(sizes, sizes)).astype(np.int32)


def _first_corners(mesh: Mesh) -> Indices:
    """A face's first two edges give its orientation, so they have to meet at a convex corner."""
    starts, areas, vertices = mesh.face_offsets[:-1], float32_areas(mesh), mesh.corner_vertices

    def sines(here: Array, middle: Array, last: Array, area: Array) -> Array:
        first, second, third = (
            pick(mesh.positions, each).astype(np.float64) for each in (here, middle, last)
        )
        one, two, area = second - first, third - second, area.astype(np.float64)
        lengths = np.sqrt(dot(one, one) * dot(two, two) * dot(area, area))
        return dot(cross(one, two), area) / np.where(lengths > 0, lengths, 1)

    def are_unfit(first: Array, area: Array) -> Mask:
        here, middle, last = (vertices.take(first + step) for step in range(3))
        return sines(here, middle, last, area) < _LEAST_TURN

    turns = np.zeros(len(starts), np.int32)
    unfit = np.flatnonzero(in_blocks(are_unfit, starts, areas))
    if not len(unfit):
        return turns
    sizes = mesh.face_sizes[unfit]
    offsets, corners = offsets_from_sizes(sizes), ranges(starts[unfit], sizes)
    here = vertices[corners]
    middle = next_values(here, offsets)
    last = next_values(middle, offsets)
    fitness = np.minimum(
        in_blocks(sines, here, middle, last, areas[unfit].repeat(sizes, axis=0)), _LEAST_TURN
    )
    # If the second edge leads straight back, a reader can only go by the first edge's direction.
    forwards = mesh.edges[mesh.corner_edges[corners], 0] == here
    fitness = np.where(here == last, np.where(forwards, -2, -3), fitness)
    turns[unfit] = np.lexsort((-fitness, owners(offsets)))[offsets[:-1]] - offsets[:-1]
    return turns
