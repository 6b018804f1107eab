"""Nodes and what they hold: transforms, scenes, skins and cameras."""

from collections.abc import Iterator

import numpy as np

from .....mesh.arrays import Array
from .....storage.json_tree import BrokenRule, JsonNode
from ..document import FileDocument
from .buffers import format_of, has_data, own_index
from .meshes import numbered, target_count

TRS = ("translation", "rotation", "scale")
# As in the Khronos validator.
QUATERNION_TOLERANCE, _SHEAR_TOLERANCE = 0.00769, 5e-5
_LAST_ROW = (0, 0, 0, 1)


def node_faults(document: FileDocument, node: JsonNode) -> Iterator[BrokenRule]:
    if node["matrix"]:
        if any(node[key] for key in TRS):
            yield node["matrix"].error("must not stand beside a translation, rotation or scale")
        if not _is_trs(np.reshape(node["matrix"].numbers(), (4, 4)).T):
            yield node["matrix"].error("must be made of a translation, a rotation and a scale")
    if node["rotation"] and abs(np.linalg.norm(node["rotation"].numbers()) - 1) > QUATERNION_TOLERANCE:
        yield node["rotation"].error("must have unit length")
    if not node["mesh"]:
        yield from (node[key].error("needs a mesh") for key in ("skin", "weights") if node[key])
        return
    mesh = document.item("meshes", node["mesh"])
    if node["weights"] and len(node["weights"].value) != target_count(mesh):
        yield node["weights"].error("must have a number for each morph target")
    for primitive in mesh["primitives"] if node["skin"] else ():
        count = len(document.item("skins", node["skin"])["joints"].value)
        if not (references := numbered(primitive, "JOINTS").values()):
            yield node["skin"].error(f"needs JOINTS_0 in {primitive.path}")
        for each in references:
            if document.accessor(each).max(initial=0) >= count:
                yield each.error(f"must hold numbers below the {count} joints of {node['skin'].path}")


def _is_trs(matrix: Array) -> bool:
    axes = matrix[:3, :3]
    if (matrix[3] != _LAST_ROW).any() or np.linalg.det(axes) == 0:
        return False
    left, _, right = np.linalg.svd(axes / (scale := np.linalg.norm(axes, axis=0)))
    return bool(np.abs(left @ right * scale - axes).max() < _SHEAR_TOLERANCE * max(1, scale.max()))


def _ancestry(document: FileDocument, reference: JsonNode) -> list[int]:
    """A node and all above it."""
    line = {reference.value: None}
    while (parent := document.parents.get(next(reversed(line)))) is not None and parent not in line:
        line[parent] = None
    return list(line)


def scene_faults(document: FileDocument, scene: JsonNode) -> Iterator[BrokenRule]:
    yield from (
        each.error("must be a node with no parent")
        for each in scene["nodes"]
        if each.value in document.parents
    )
    roots = {each.value for each in scene["nodes"]}
    skinned = (each for each in document.sound_items("nodes") if each["skin"])
    for node in (each for each in skinned if _ancestry(document, own_index(each))[-1] in roots):
        joints = document.item("skins", node["skin"])["joints"]
        if any(_ancestry(document, each)[-1] not in roots for each in joints):
            yield node["skin"].error(f"must have its joints in {scene.path}")


def skin_faults(document: FileDocument, skin: JsonNode) -> Iterator[BrokenRule]:
    lines = [_ancestry(document, each) for each in skin["joints"]]
    if len({line[-1] for line in lines}) > 1:
        yield skin["joints"].error("must have a common root")
    elif skin["skeleton"] and not all(skin["skeleton"].value in line for line in lines):
        yield skin["skeleton"].error("must be a root of all the joints")
    if reference := skin["inverseBindMatrices"]:
        accessor = document.item("accessors", reference)
        if format_of(accessor) != ("MAT4", "f4"):
            yield reference.error("must be an accessor of 4 x 4 floats")
        elif has_data(accessor) and (document.accessor(reference)[:, 3::4] != _LAST_ROW).any():
            yield reference.error("must hold matrices whose last row is 0, 0, 0, 1")


def camera_faults(_document: FileDocument, camera: JsonNode) -> Iterator[BrokenRule]:
    kind = camera["type"].value
    if [key for key in ("orthographic", "perspective") if camera[key]] != [kind]:
        raise camera.error("must have the member that its type names, and not the other")
    lens = camera[kind]
    if lens["zfar"] and lens["zfar"].number() <= lens["znear"].number():
        yield lens["zfar"].error("must be greater than znear")
    yield from (lens[key].error("must not be zero") for key in ("xmag", "ymag") if lens[key].value == 0)
