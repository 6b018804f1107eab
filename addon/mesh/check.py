"""Checks that a mesh is safe for Blender, which trusts the arrays that it is given.

Every mesh passes this check before Blender sees it.

The check refuses what could crash or hang Blender. It accepts what `Mesh.validate()` would delete
but artists' files do hold: two faces on the same vertices, two edges on the same pair, and a face that
visits a vertex twice.
"""

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array, Indices, Mask, are_in_range, in_blocks, next_values, sizes_from_offsets
from .model import BUILT_IN, MATERIAL_INDEX, STRUCTURAL_NAMES, Attribute, Domain, Mesh

INTERPOLATIONS = ("KEY_LINEAR", "KEY_CARDINAL", "KEY_CATMULL_ROM", "KEY_BSPLINE")
_MAX_MATERIAL_SLOTS = 32767


class MeshError(ValueError):
    """A mesh breaks a rule of the model. The message names the first element that does."""


def check_mesh(mesh: Mesh) -> None:
    """Raises MeshError if the mesh's geometry or any of its layers is invalid."""
    check_geometry(mesh)
    check_layers(mesh)


def check_geometry(mesh: Mesh) -> None:
    """Checks the vertices, edges and faces. This is the first half of `check_mesh`."""
    _check_array_types(mesh)
    _refuse(~np.isfinite(mesh.positions), "vertex", "has a position that is not finite")
    check_ranges(mesh)
    _refuse(mesh.edges[:, 0] == mesh.edges[:, 1], "edge", "joins a vertex to itself")
    _check_faces(mesh)


def check_ranges(mesh: Mesh) -> None:
    """Checks that every index in the edges, faces and corners refers to an element that exists."""
    check_indices(mesh.edges, len(mesh.positions), "edge", "a vertex")
    _check_faces_cover_corners(mesh.face_offsets, len(mesh.corner_vertices))
    check_indices(mesh.corner_vertices, len(mesh.positions), "corner", "a vertex")
    check_indices(mesh.corner_edges, len(mesh.edges), "corner", "an edge")


def check_layers(mesh: Mesh) -> None:
    """Checks everything that is stored on the geometry. This is the second half of `check_mesh`."""
    for name, attribute in mesh.attributes.items():
        _check_attribute(mesh, name, attribute)
    if MATERIAL_INDEX in mesh.attributes:
        _refuse(mesh.face_slots < 0, "face", "has a negative material slot")
    if len(mesh.material_slots) > _MAX_MATERIAL_SLOTS:
        raise MeshError(f"there are more than {_MAX_MATERIAL_SLOTS} material slots")
    if mesh.custom_normals is not None:
        _check_array("custom normals", mesh.custom_normals, np.float32, (mesh.count(Domain.CORNER), 3))
        _refuse(~np.isfinite(mesh.custom_normals), "corner", "has a normal that is not finite")
    if mesh.texture_space is not None:
        _check_array("texture space", mesh.texture_space, np.float32, (2, 3))
    _check_vertex_groups(mesh)
    _check_shape_keys(mesh)


def check_indices(indices: Array, count: int, element: str, target: str) -> None:
    """Raises MeshError if an index is outside `range(count)`.

    `element` and `target` go into the message, as in "edge 3 names a vertex that does not exist".
    """
    if not are_in_range(indices, count):
        _refuse((indices < 0) | (indices >= count), element, f"names {target} that does not exist")


def _check_faces_cover_corners(offsets: Array, corner_count: int) -> None:
    if offsets[0] != 0 or offsets[-1] != corner_count:
        raise MeshError(f"faces cover corners {offsets[0]} to {offsets[-1]}, but there are {corner_count}")


def check_face_offsets(offsets: Array, corner_count: int) -> None:
    """Checks that the faces cover all corners in order, and that each has at least three."""
    _check_faces_cover_corners(offsets, corner_count)
    check_indices(offsets, corner_count + 1, "face", "a corner")
    _refuse(sizes_from_offsets(offsets) < 3, "face", "has fewer than three corners")


def _refuse(broken: Mask, element: str, problem: str) -> None:
    """Raises a MeshError that names the first element for which `broken` is true, if there is one."""
    if np.count_nonzero(broken):
        raise MeshError(f"{element} {np.argwhere(broken)[0, 0]} {problem}")


def _check_array(label: str, array: Array, dtype: DTypeLike, shape: tuple[int, ...]) -> None:
    if array.dtype != dtype or array.shape != shape:
        raise MeshError(f"{label}: expected {np.dtype(dtype)} {shape}, found {array.dtype} {array.shape}")


def _check_array_types(mesh: Mesh) -> None:
    """Checks the dtype and the shape of each geometry array."""
    offsets, corners = mesh.face_offsets, mesh.corner_vertices
    _check_array("positions", mesh.positions, np.float32, (len(mesh.positions), 3))
    _check_array("edges", mesh.edges, np.int32, (len(mesh.edges), 2))
    _check_array("face offsets", offsets, np.int32, (max(len(offsets), 1),))
    _check_array("corner vertices", corners, np.int32, (len(corners),))
    _check_array("corner edges", mesh.corner_edges, np.int32, (len(corners),))


def _check_faces(mesh: Mesh) -> None:
    """Checks the face offsets, and that each corner's edge leads to the next corner of its face."""
    offsets, corners = mesh.face_offsets, mesh.corner_vertices
    check_face_offsets(offsets, len(corners))
    edges = np.ascontiguousarray(mesh.edges)

    def have_wrong_edge(corner_edges: Indices, vertices: Indices, next_vertices: Indices) -> Mask:
        start, end = edges.take(corner_edges, axis=0).T
        return ((start != vertices) | (end != next_vertices)) & ((end != vertices) | (start != next_vertices))

    is_wrong = in_blocks(have_wrong_edge, mesh.corner_edges, corners, next_values(corners, offsets))
    _refuse(is_wrong, "corner", "has an edge that does not lead to the next corner")


def _check_attribute(mesh: Mesh, name: str, attribute: Attribute) -> None:
    if not name or name in STRUCTURAL_NAMES:
        raise MeshError(f"an attribute cannot be named '{name}'")
    if name in BUILT_IN and BUILT_IN[name] != (attribute.domain, attribute.type):
        domain, data_type = BUILT_IN[name]
        raise MeshError(f"attribute '{name}' must be {data_type.name} on each {domain.value}")
    count = mesh.count(attribute.domain)
    width = attribute.type.width
    # A string attribute has no fixed width, so any width is accepted.
    shape = (count,) if width == 1 else (count, width or attribute.values.shape[-1])
    _check_array(f"attribute '{name}'", attribute.values, attribute.type.dtype, shape)


def _check_vertex_groups(mesh: Mesh) -> None:
    for group in mesh.vertex_groups:
        label = f"vertex group '{group.name}'"
        _check_array(label, group.vertices, np.int32, (len(group.vertices),))
        _check_array(label, group.weights, np.float32, (len(group.vertices),))
        check_indices(group.vertices, len(mesh.positions), f"{label}: member", "a vertex")
        _refuse(np.diff(group.vertices, prepend=-1) <= 0, f"{label}: member", "is out of order")
        _refuse(~np.isfinite(group.weights), f"{label}: member", "has a weight that is not finite")


def _check_shape_keys(mesh: Mesh) -> None:
    for key in mesh.shape_keys:
        label = f"shape key '{key.name}'"
        _check_array(label, key.positions, np.float32, mesh.positions.shape)
        if not 0 <= key.relative_to < len(mesh.shape_keys):
            raise MeshError(f"{label} is relative to a key that does not exist")
        if key.interpolation not in INTERPOLATIONS:
            raise MeshError(f"{label} has the unknown interpolation '{key.interpolation}'")
