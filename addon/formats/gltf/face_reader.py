"""Finds the faces that a mesh's primitives draw: from their polygons or fans, or else by inference."""

import numpy as np

from ...mesh.arrays import Array, Ragged, have_distinct_corners, offsets_from_sizes, take_rows
from ...mesh.fans import polygons_from_fans
from ...mesh.rebuild.faces import Writer, faces_by_shape, infer_faces
from ...mesh.rebuild.matching import ShapeMatch
from ...mesh.rebuild.ngons import split_fused_fans
from ...mesh.rebuild.normals import were_triangles, would_lose_facets
from ...mesh.rebuild.surface import Drawing, keep_surface
from ...mesh.rebuild.triangles import Triangles
from ...mesh.rebuild.welding import equal_rows
from .drawn_layers import DrawnLayers
from .mesh_polygon import read_polygons
from .options import ReadOptions, Rebuild
from .polygon_loops import has_polygons
from .primitives import Primitive, Primitives, uses_draco


class PrimitiveFaces:
    """The faces of all primitives of a mesh.

    `offsets` and `corners` list the joined glTF vertices of each face, and `parts` has each face's primitive.
    In `vertex_ids`, glTF vertices that are one mesh vertex have the same number.
    """

    def __init__(
        self,
        primitives: Primitives,
        layers: DrawnLayers,
        vertex_ids: Array,
        options: ReadOptions,
        has_fans: list[bool],
    ) -> None:
        # The number of triangles that were left out because they use one vertex twice.
        self.degenerate_count = 0
        # The number of polygons that had to become several faces.
        self.divided_count = 0
        # The number of quads and n-gons that were inferred from plain triangles.
        self.inferred_count = 0

        face_lists = []
        to_rebuild = [np.empty((0, 3), np.int32)]
        for part, is_in_fans in zip(primitives.parts, has_fans, strict=True):
            triangles = _without_degenerate(part.triangles, vertex_ids)
            self.degenerate_count += len(part.triangles) - len(triangles)
            if len(part.indices) and has_polygons(part.node) and not uses_draco(part.node):
                faces, divided_count = read_polygons(part, primitives.document, vertex_ids)
                face_lists.append(faces)
                self.divided_count += divided_count
            elif is_in_fans and not (options.rebuild and _has_broken_fans(part, options)):
                faces = polygons_from_fans(triangles, vertex_ids)
                if options.is_from_assimp:
                    faces = split_fused_fans(layers.positions, faces)
                face_lists.append(faces)
            elif options.rebuild:
                to_rebuild.append(triangles)
            else:
                offsets = np.arange(0, triangles.size + 1, 3, dtype=np.int32)
                face_lists.append(Ragged(offsets, triangles.ravel()))

        triangles = np.concatenate(to_rebuild)
        if options.rebuild and len(triangles):
            faces = _rebuild_faces(primitives, layers, vertex_ids, triangles, options.rebuild)
            face_lists.append(faces)
            self.inferred_count = int(np.count_nonzero(np.diff(faces.offsets) > 3))

        self.offsets, self.corners = _concatenate(face_lists)
        self.parts = take_rows(primitives.vertex_parts, take_rows(self.corners, self.offsets[:-1]))


def _without_degenerate(triangles: Array, vertex_ids: Array) -> Array:
    """Returns the triangles that use three different mesh vertices."""
    is_distinct = have_distinct_corners(take_rows(vertex_ids, triangles.ravel()).reshape(-1, 3))
    return triangles if is_distinct.all() else triangles[is_distinct]


def _has_broken_fans(part: Primitive, options: ReadOptions) -> bool:
    """Detects the builds of assimp that declare fans, and then give each triangle vertices of its own."""
    return options.is_from_assimp and len(part.used) == len(part.indices)


def _rebuild_faces(
    primitives: Primitives, layers: DrawnLayers, vertex_ids: Array, indices: Array, rebuild: Rebuild
) -> Ragged:
    """Infers quads and n-gons from plain triangles, given as rows of three joined glTF vertices."""
    triangles = Triangles(
        layers.positions, _with_shared_vertices(primitives, layers, vertex_ids, indices), layers.normals()
    )
    if any(uses_draco(part.node) for part in primitives.parts):
        # Draco's strips mimic a writer's pattern, so the order of its triangles would mislead.
        faces = faces_by_shape(triangles, ShapeMatch(triangles))
    else:
        faces = infer_faces(triangles, Writer(rebuild.file_pattern, rebuild.is_from_blender))
    is_refused = were_triangles(triangles, faces) | would_lose_facets(triangles, faces)
    drawing = Drawing(vertex_ids, layers.blended_data, rebuild.tessellate)
    offsets, corners = keep_surface(triangles, faces, is_refused, drawing)
    return Ragged(offsets, take_rows(triangles.corners, corners))


def _with_shared_vertices(
    primitives: Primitives, layers: DrawnLayers, vertex_ids: Array, triangles: Array
) -> Array:
    """Returns the triangles with their identical vertices welded, if the file's writer shared none.

    Shared vertices are what says which triangles were joined.
    """
    if np.bincount(triangles.ravel()).max() > 1:
        return triangles
    kept, groups = equal_rows([vertex_ids[:, None], primitives.vertex_parts[:, None], *layers.corner_data()])
    return kept[groups].astype(np.int32)[triangles]


def _concatenate(face_lists: list[Ragged]) -> Ragged:
    empty = np.empty(0, np.int32)
    offsets = offsets_from_sizes(np.concatenate([empty, *(np.diff(faces.offsets) for faces in face_lists)]))
    return Ragged(offsets, np.concatenate([empty, *(faces.values for faces in face_lists)]))
