"""The faces of a mesh's primitives: from their polygons or fans where they have those, or else inferred."""

import numpy as np

from ...mesh.arrays import Array, Ragged, have_distinct_corners, offsets_from_sizes, pick
from ...mesh.fans import polygons_from_fans
from ...mesh.rebuild.faces import faces_by_shape, infer_faces
from ...mesh.rebuild.matching import ShapeMatch
from ...mesh.rebuild.ngons import split_fused_fans
from ...mesh.rebuild.normals import were_triangles
from ...mesh.rebuild.surface import keep_surface
from ...mesh.rebuild.triangles import Triangles
from ...mesh.rebuild.welding import equal_rows
from .drawn_layers import DrawnLayers
from .mesh_polygon import has_polygons, read_polygons
from .options import ReadOptions
from .primitives import Primitives, is_compressed


class PrimitiveFaces:
    """The polygons of all primitives, with corners as joined glTF vertices."""

    def __init__(
        self,
        primitives: Primitives,
        layers: DrawnLayers,
        vertex_ids: Array,
        options: ReadOptions,
        has_fans: list[bool],
    ) -> None:
        lists, plain = [], [np.empty((0, 3), np.int32)]
        # How many triangles were left out, polygons were divided, and quads and n-gons were inferred.
        self.collapsed = self.divided = self.inferred = 0
        for part, is_fans in zip(primitives.parts, has_fans, strict=True):
            triangles = _drawing(part.triangles, vertex_ids)
            self.collapsed += len(part.triangles) - len(triangles)
            if has_polygons(part.node) and not is_compressed(part.node):
                faces, divided = read_polygons(part, primitives.document, vertex_ids)
                lists.append(faces)
                self.divided += divided
            # Some builds of assimp declare fans, and then give each triangle vertices of its own.
            elif is_fans and not (
                options.rebuild and options.is_from_assimp and len(part.used) == len(part.indices)
            ):
                faces = polygons_from_fans(triangles, vertex_ids)
                lists.append(split_fused_fans(layers.positions, faces) if options.is_from_assimp else faces)
            elif options.rebuild:
                plain.append(triangles)
            else:
                lists.append(Ragged(np.arange(0, triangles.size + 1, 3, dtype=np.int32), triangles.ravel()))
        if options.rebuild and len(rows := np.concatenate(plain)):
            joined = _triangles(primitives, layers, vertex_ids, rows)
            if any(is_compressed(part.node) for part in primitives.parts):  # Draco's strips mimic a pattern.
                inferred = faces_by_shape(joined, ShapeMatch(joined))
            else:
                inferred = infer_faces(joined, options.rebuild.file_pattern)
            is_refused = were_triangles(joined, layers.normals(), inferred)
            offsets, corners = keep_surface(
                joined, inferred, is_refused, vertex_ids, options.rebuild.tessellate
            )
            lists.append(Ragged(offsets, pick(joined.corners, corners)))
            self.inferred = int(np.count_nonzero(np.diff(offsets) > 3))
        none = np.empty(0, np.int32)
        self.offsets = offsets_from_sizes(np.concatenate([none, *(np.diff(each.offsets) for each in lists)]))
        self.corners = np.concatenate([none, *(each.values for each in lists)])
        self.parts = pick(primitives.vertex_parts, pick(self.corners, self.offsets[:-1]))


def _drawing(triangles: Array, vertex_ids: Array) -> Array:
    is_distinct = have_distinct_corners(pick(vertex_ids, triangles.ravel()).reshape(-1, 3))
    return triangles if is_distinct.all() else triangles[is_distinct]


def _triangles(primitives: Primitives, layers: DrawnLayers, vertex_ids: Array, rows: Array) -> Triangles:
    """The vertices that a file shares say which triangles were joined. Some writers share none."""
    if np.bincount(rows.ravel()).max() == 1:
        kept, sets = equal_rows(
            [vertex_ids[:, None], primitives.vertex_parts[:, None], *layers.corner_data()]
        )
        rows = kept[sets].astype(np.int32)[rows]
    return Triangles(layers.positions, rows)
