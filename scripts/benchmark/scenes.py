"""Builds the benchmark's scenes. They are seeded, so every run measures the same meshes."""

from collections.abc import Callable
from functools import partial

import bpy
import numpy as np

from polykeep.blender import model_to_mesh
from polykeep.blender.access import active_scene
from polykeep.mesh import (
    ActiveLayers,
    Attribute,
    AttributeType,
    Domain,
    Mesh,
    ShapeKey,
    VertexGroup,
    mesh_from_polygons,
)
from polykeep.mesh.arrays import Array, offsets_from_sizes

from .plan import BUNDLED_GROUPS
from .small_things import BUILDERS_BY_KIND, add_bundled_group

# The share of edges that get a seam, and the share that get a crease.
_MARKED_EDGES = 0.02
# The faces that fill a strip of eight cells, as steps along and across it.
STRIP = (
    [(0, 0), (1, 0), (1, 1), (0, 1)],
    [(1, 0), (2, 0), (2, 1)],
    [(1, 0), (2, 1), (1, 1)],
    [(2, 0), (3, 0), (4, 0), (4, 1), (3, 1), (2, 1)],
    [(4, 0), (5, 0), (5, 1), (4, 1)],
    [(5, 0), (6, 0), (7, 0), (7, 1), (6, 1)],
    [(5, 0), (6, 1), (5, 1)],
    [(7, 0), (8, 0), (8, 1), (7, 1)],
)
QUAD = STRIP[:1]


def torus(name: str, rings: int, sides: int, tile: tuple[list[tuple[int, int]], ...], seed: int = 0) -> Mesh:
    """Returns a smooth torus covered with a tile of faces, with a UV map and some seams and creases.

    A seed other than 0 also shuffles the vertices.
    """
    random = np.random.default_rng(seed)
    u, v = np.divmod(np.arange(rings * sides), sides)
    along = u * 2 * np.pi / rings
    across = v * 2 * np.pi / sides
    thickness = random.uniform(0.2, 0.3)
    radius = 1 + thickness * np.cos(across)
    points = np.column_stack([radius * np.cos(along), radius * np.sin(along), thickness * np.sin(across)])

    steps = np.concatenate(tile).astype(np.int32)
    starts_tile = u % steps[:, 0].max() == 0
    corner_u = (u[starts_tile, None] + steps[:, 0]).ravel()
    corner_v = (v[starts_tile, None] + steps[:, 1]).ravel()
    order = random.permutation(len(points)) if seed else np.arange(len(points))
    sizes = np.tile([len(face) for face in tile], starts_tile.sum())
    vertices = np.argsort(order)[corner_u % rings * sides + corner_v % sides]
    mesh = mesh_from_polygons(name, points[order], offsets_from_sizes(sizes), vertices)

    uvs = np.column_stack([corner_u / rings, corner_v / sides]).astype(np.float32)
    seams, creased = random.random((2, len(mesh.edges))) < _MARKED_EDGES
    mesh.attributes = {
        "UVMap": Attribute(Domain.CORNER, AttributeType.FLOAT2, uvs),
        "uv_seam": Attribute(Domain.EDGE, AttributeType.BOOLEAN, seams),
        "crease_edge": Attribute(Domain.EDGE, AttributeType.FLOAT, creased.astype(np.float32)),
    }
    mesh.active = ActiveLayers.first_of(mesh)
    return mesh


def _add_object(model: Mesh) -> bpy.types.Object:
    obj = bpy.data.objects.new(model.name, model_to_mesh(model))
    active_scene().collection.objects.link(obj)
    return obj


def _add_torus(rings: int, sides: int) -> None:
    _add_object(torus("Torus", rings, sides, QUAD))


def _add_objects() -> None:
    """Adds 2,000 small tori. No two have the same arrays, so that a file cannot share any."""
    for index in range(2000):
        obj = _add_object(torus(f"Part {index}", 25, 20, QUAD, seed=index + 1))
        obj.location = (*divmod(index, 50), 0)


def _add_character() -> None:
    """Adds a mesh with mixed faces, materials, vertex groups and shape keys.

    Each vertex is in up to four groups, with weights that all differ. Each key moves a tenth of the vertices.
    """
    mesh = torus("Character", 800, 250, STRIP)
    random = np.random.default_rng(0)
    count = len(mesh.positions)
    along = np.arange(count) / count

    def vertices_near(middle: float, reach: float) -> Array:
        return np.flatnonzero(np.abs(along - middle) < reach).astype(np.int32)

    slots = np.arange(mesh.count(Domain.FACE), dtype=np.int32) // 1000 % 4
    mesh.attributes["material_index"] = Attribute(Domain.FACE, AttributeType.INT, slots)
    mesh.material_slots = ["Skin", "Cloth", "Hair", "Metal"]
    for index in range(60):
        members = vertices_near((index + 0.5) / 60, 2 / 60)
        weights = random.random(len(members), np.float32)
        mesh.vertex_groups.append(VertexGroup(f"Group {index}", members, weights))
    mesh.shape_keys = [ShapeKey("Basis", mesh.positions)]
    for index in range(20):
        moved = mesh.positions.copy()
        moved[vertices_near((index + 0.5) / 20, 0.05)] *= 1.05
        mesh.shape_keys.append(ShapeKey(f"Key {index}", moved))
    _add_object(mesh)


def _circle(count: int) -> Array:
    angles = np.arange(count) * 2 * np.pi / count
    return np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])


def _add_ngon(corners: int) -> None:
    _add_object(mesh_from_polygons("N-gon", _circle(corners), [0, corners], np.arange(corners)))


def _add_book(pages: int) -> None:
    """Adds triangles that all share one edge, like the pages of a book."""
    corners = np.column_stack([np.zeros(pages), np.ones(pages), 2 + np.arange(pages)])
    points = np.vstack([(0, 0, -1), (0, 0, 1), _circle(pages)])
    _add_object(mesh_from_polygons("Book", points, 3 * np.arange(pages + 1), corners.ravel()))


_BUILDERS: dict[str, Callable[[], None]] = {
    "torus-100k": partial(_add_torus, 400, 250),
    "torus-1m": partial(_add_torus, 1000, 1000),
    "torus-10m": partial(_add_torus, 4000, 2500),
    "objects": _add_objects,
    "character": _add_character,
    "ngon-10k": partial(_add_ngon, 10_000),
    "ngon-100k": partial(_add_ngon, 100_000),
    "edge-10k": partial(_add_book, 10_000),
    "edge-100k": partial(_add_book, 100_000),
    **{scene: partial(add_bundled_group, group) for scene, group in BUNDLED_GROUPS.items()},
}


def build(name: str) -> None:
    """Adds the objects of a scene. That of many small things is named by their kind and their number."""
    if name in _BUILDERS:
        _BUILDERS[name]()
    else:
        kind, count = name.split("-")
        BUILDERS_BY_KIND[kind](int(count))
