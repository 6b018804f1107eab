"""Checks nodes and their transforms, and scenes, skins and cameras."""

from collections.abc import Iterator

import numpy as np

from .....mesh.arrays import Array
from .....storage.json_tree import BrokenRule, JsonNode
from ..document import FileDocument
from .buffers import format_of, has_data, reference_to
from .meshes import attribute_sets, target_count

TRS = ("translation", "rotation", "scale")
# The Khronos validator uses these tolerances.
QUATERNION_TOLERANCE = 0.00769
_SHEAR_TOLERANCE = 5e-5
_LAST_ROW = (0, 0, 0, 1)


def node_faults(document: FileDocument, node: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a node's transform, morph weights and skin."""
    yield from _transform_faults(node)
    if not node["mesh"]:
        for key in ("skin", "weights"):
            if node[key]:
                yield node[key].error("needs a mesh")
        return
    mesh = document.item("meshes", node["mesh"])
    if node["weights"] and len(node["weights"].value) != target_count(mesh):
        yield node["weights"].error("must have a number for each morph target")
    if node["skin"]:
        for primitive in mesh["primitives"]:
            yield from _joint_faults(document, node["skin"], primitive)


def _transform_faults(node: JsonNode) -> Iterator[BrokenRule]:
    if node["matrix"]:
        if any(node[key] for key in TRS):
            yield node["matrix"].error("must not be given together with a translation, rotation or scale")
        if not _is_trs(np.reshape(node["matrix"].numbers(), (4, 4)).T):
            yield node["matrix"].error("must be made of a translation, a rotation and a scale")
    if node["rotation"] and abs(np.linalg.norm(node["rotation"].numbers()) - 1) > QUATERNION_TOLERANCE:
        yield node["rotation"].error("must have unit length")


def _joint_faults(document: FileDocument, skin_index: JsonNode, primitive: JsonNode) -> Iterator[BrokenRule]:
    """Yields a fault if a skinned primitive has no joints, or names a joint that the skin lacks."""
    joint_count = len(document.item("skins", skin_index)["joints"].value)
    references = attribute_sets(primitive, "JOINTS").values()
    if not references:
        yield skin_index.error(f"needs JOINTS_0 in {primitive.path}")
    for reference in references:
        if document.accessor(reference).max(initial=0) >= joint_count:
            yield reference.error(f"must hold numbers below the {joint_count} joints of {skin_index.path}")


def _is_trs(matrix: Array) -> bool:
    """Tells whether a matrix can be split into a translation, a rotation and a scale, with no shear."""
    axes = matrix[:3, :3]
    if (matrix[3] != _LAST_ROW).any() or np.linalg.det(axes) == 0:
        return False
    scale = np.linalg.norm(axes, axis=0)
    left, _, right = np.linalg.svd(axes / scale)
    nearest_rotation = left @ right
    return bool(np.abs(nearest_rotation * scale - axes).max() < _SHEAR_TOLERANCE * max(1, scale.max()))


def _path_to_root(document: FileDocument, reference: JsonNode) -> list[int]:
    """Returns the indices of a node and of its ancestors, ending with its root. A cycle ends the list."""
    # The dict serves as an ordered set.
    path = {reference.value: None}
    parent = document.parents.get(reference.value)
    while parent is not None and parent not in path:
        path[parent] = None
        parent = document.parents.get(parent)
    return list(path)


def scene_faults(document: FileDocument, scene: JsonNode) -> Iterator[BrokenRule]:
    """Yields a fault for each root of a scene that has a parent, and each skin with joints outside it."""
    for root in scene["nodes"]:
        if root.value in document.parents:
            yield root.error("must be a node with no parent")
    roots = {root.value for root in scene["nodes"]}

    def is_in_scene(reference: JsonNode) -> bool:
        return _path_to_root(document, reference)[-1] in roots

    for node in document.intact_items("nodes"):
        if node["skin"] and is_in_scene(reference_to(node)):
            joints = document.item("skins", node["skin"])["joints"]
            if not all(map(is_in_scene, joints)):
                yield node["skin"].error(f"must have its joints in {scene.path}")


def skin_faults(document: FileDocument, skin: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a skin's hierarchy of joints and of its inverse bind matrices."""
    paths = [_path_to_root(document, joint) for joint in skin["joints"]]
    if len({path[-1] for path in paths}) > 1:
        yield skin["joints"].error("must have a common root")
    elif skin["skeleton"] and not all(skin["skeleton"].value in path for path in paths):
        yield skin["skeleton"].error("must be a root of all the joints")
    if reference := skin["inverseBindMatrices"]:
        accessor = document.item("accessors", reference)
        if format_of(accessor) != ("MAT4", "f4"):
            yield reference.error("must be an accessor of 4 x 4 floats")
        elif has_data(accessor) and (document.accessor(reference)[:, 3::4] != _LAST_ROW).any():
            yield reference.error("must hold matrices whose last row is 0, 0, 0, 1")


def camera_faults(_document: FileDocument, camera: JsonNode) -> Iterator[BrokenRule]:
    """Yields the faults of a camera's projection, clipping range and magnification."""
    camera_type = camera["type"].value
    if [key for key in ("orthographic", "perspective") if camera[key]] != [camera_type]:
        raise camera.error("must have the member that its type names, and not the other")
    projection = camera[camera_type]
    if projection["zfar"] and projection["zfar"].number() <= projection["znear"].number():
        yield projection["zfar"].error("must be greater than znear")
    for key in ("xmag", "ymag"):
        if projection[key].value == 0:
            yield projection[key].error("must not be zero")
